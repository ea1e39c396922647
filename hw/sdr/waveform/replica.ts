import { TWO_PI } from "../../../src/astro/constants.ts";
import { wrapPositive } from "../../../src/astro/wrap.ts";
import {
  type Complex,
  type ComplexArray,
  elementOf,
  power,
  scaled,
  setElement,
  shiftFrequency,
} from "../dsp/complex.ts";
import { circularCorrelation, inverseFourier, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { passband, type Tuning } from "../stream/tuning.ts";
import { harmonicsOf, type Waveform, type WaveformSet } from "./waveform.ts";

/** Table entries to a cycle of the highest harmonic. Straight lines between them are then right to 2% at worst. */
const ENTRIES_PER_CYCLE = 16;
/** Harmonics this far below the strongest are the rounding of an empty bin. */
const NEGLIGIBLE_POWER = 1e-12;
/** Noise would often put a second peak with this share of the power above the true one. */
const TWIN_POWER = 0.7;

/**
 * A waveform as one receiver hears it: cut to its passband, and scaled to unit power. What is left of its carrier is
 * taken out, as that fits every delay alike and would bury the peak.
 */
export class Replica {
  readonly signal: string;
  /** Power before the scaling. Zero where nothing of the waveform is in the passband. */
  readonly powerInBand: number;
  /** The highest harmonic that is heard, on either side of the carrier. */
  readonly reach: number;
  /** The amplitudes of harmonics -`reach` to `reach`. */
  readonly #harmonics: ComplexArray;
  #table?: ComplexArray;

  constructor(waveform: Waveform, { carrierHz, periodS }: WaveformSet, tuning: Tuning) {
    const { lowHz, highHz } = passband(tuning), harmonicAt = harmonicsOf(waveform);
    const lowest = Math.floor((lowHz - carrierHz) * periodS) + 1;
    const band = Array.from({ length: Math.ceil((highHz - carrierHz) * periodS) - lowest }, (_, index) => {
      return { harmonic: lowest + index, amplitude: harmonicAt(lowest + index) };
    }).filter(({ harmonic }) => harmonic !== 0);
    this.signal = waveform.signal;
    this.powerInBand = band.reduce((sum, { amplitude }) => sum + power(amplitude), 0);
    const heard = band.filter(({ amplitude }) => power(amplitude) > NEGLIGIBLE_POWER * this.powerInBand);
    this.reach = heard.reduce((most, { harmonic }) => Math.max(most, Math.abs(harmonic)), 0);
    this.#harmonics = new Float32Array(2 * (2 * this.reach + 1));
    for (const { harmonic, amplitude } of heard) {
      setElement(this.#harmonics, this.reach + harmonic, scaled(amplitude, this.powerInBand ** -0.5));
    }
  }

  #harmonic(harmonic: number): Complex {
    return elementOf(this.#harmonics, this.reach + harmonic);
  }

  /** One period as `size` samples, a power of two, without the harmonics that so few cannot hold. */
  sampled(size: number): ComplexArray {
    const spectrum = new Float32Array(2 * size), reach = Math.min(this.reach, size / 2 - 1);
    for (let k = -reach; k <= reach; k++) setElement(spectrum, wrapPositive(k, size), scaled(this.#harmonic(k), size));
    return inverseFourier(spectrum);
  }

  /** One period, sampled finely enough to interpolate. It is made when first needed, as most codes are never heard. */
  get table(): ComplexArray {
    return this.#table ??= this.sampled(powerOfTwoAtLeast(ENTRIES_PER_CYCLE * this.reach));
  }

  /** How many harmonics about the carrier hold the given share of the power. */
  harmonicsHolding(share: number): number {
    let held = 0, reach = 0;
    while (held < share && reach < this.reach) {
      reach++;
      held += power(this.#harmonic(reach)) + power(this.#harmonic(-reach));
    }
    return 2 * reach + 1;
  }

  /** Whether another delay fits nearly as well: as it is (a repeat), or with a cycle more to the period (a chirp). */
  hasTwinPeak(): boolean {
    const size = powerOfTwoAtLeast(4 * this.reach), original = this.sampled(size), width = this.peakWidth() * size;
    return [0, 1].some((cyclesPerPeriod) => {
      const shifted = original.slice();
      shiftFrequency(shifted, cyclesPerPeriod / size);
      const correlation = circularCorrelation(shifted, original);
      for (let delay = Math.ceil(width); delay <= size - width; delay++) {
        if (power(elementOf(correlation, delay)) > TWIN_POWER * size ** 2) return true;
      }
      return false;
    });
  }

  /** The half-width of the correlation peak, in periods: one over the RMS bandwidth in radians per period. */
  peakWidth(): number {
    let mean = 0, meanSquare = 0;
    for (let k = -this.reach; k <= this.reach; k++) {
      mean += k * power(this.#harmonic(k));
      meanSquare += k * k * power(this.#harmonic(k));
    }
    return 1 / (TWO_PI * Math.sqrt(Math.max(0, meanSquare - mean * mean)));
  }
}
