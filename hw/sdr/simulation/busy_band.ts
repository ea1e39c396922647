import { TWO_PI } from "../../../src/astro/constants.ts";
import type { Random } from "../../../src/base/random.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { AFSK, bpsk, CARRIER, fsk, lora, type Modulation, MORSE, qpsk, VOICE } from "./modulations.ts";
import { synthesise } from "./synthesis.ts";

/** The keying is worked out at least this often, and the Doppler that often. */
const KEYING_RATE_HZ = 200_000;
const DOPPLER_RATE_HZ = 1000;
/** A table of phases this long leaves spurs about 80 dB down. */
const PHASES = 2 ** 14;
const COSINES = new Float32Array(PHASES).map((_, k) => Math.cos(TWO_PI * k / PHASES));

export interface Emitter {
  readonly modulation: Modulation;
  readonly cn0DbHz: number;
  readonly bursts?: { readonly everyS: number; readonly lengthS: number };
}

export interface BandSource extends Emitter {
  /** Above the centre; NaN while it is not heard. */
  frequencyAt(timeS: number): number;
}

/** Satellites take these in turn. */
export const SATELLITE_EMITTERS: readonly Emitter[] = [
  { modulation: bpsk(9600), cn0DbHz: 52 },
  { modulation: MORSE, cn0DbHz: 40 },
  { modulation: fsk(9600, 2400), cn0DbHz: 54, bursts: { everyS: 4.1, lengthS: 0.6 } },
  { modulation: VOICE, cn0DbHz: 55 },
  { modulation: AFSK, cn0DbHz: 54, bursts: { everyS: 5.7, lengthS: 1.5 } },
  { modulation: bpsk(1200), cn0DbHz: 46 },
  { modulation: fsk(4800, 3000), cn0DbHz: 52, bursts: { everyS: 3.3, lengthS: 0.8 } },
  { modulation: qpsk(4800), cn0DbHz: 50 },
  { modulation: CARRIER, cn0DbHz: 36 },
  { modulation: lora(62_500), cn0DbHz: 56, bursts: { everyS: 6.9, lengthS: 1.5 } },
];

/** A repeater, a sensor and a spur. */
export const GROUND_EMITTERS: readonly Emitter[] = [
  { modulation: VOICE, cn0DbHz: 66, bursts: { everyS: 50, lengthS: 20 } },
  { modulation: fsk(2400, 5000), cn0DbHz: 58, bursts: { everyS: 5.3, lengthS: 0.1 } },
  { modulation: CARRIER, cn0DbHz: 44 },
];

/** Signals in white noise of unit power, as one stream that goes on from call to call. */
export class BusyBand {
  #sample = 0;
  readonly #states: { readonly seed: number; readonly burstPhase: number; cycles: number }[];

  constructor(
    private readonly sources: readonly BandSource[],
    private readonly sampleRateHz: number,
    private readonly random: Random,
  ) {
    this.#states = sources.map(() => ({ seed: random.index(2 ** 31), burstPhase: random.uniform(), cycles: 0 }));
  }

  next(count: number): ComplexArray {
    const samples = synthesise(count, [], this.random);
    const stride = Math.ceil(this.sampleRateHz / DOPPLER_RATE_HZ);
    for (let index = 0; index < this.sources.length; index++) {
      for (let from = 0; from < count; from += stride) {
        this.#add(samples.subarray(2 * from, 2 * (from + stride)), index, (this.#sample + from) / this.sampleRateHz);
      }
    }
    this.#sample += count;
    return samples;
  }

  /** Adds one source to samples so few that its Doppler does not change. */
  #add(samples: ComplexArray, index: number, startS: number): void {
    const { sampleRateHz } = this;
    const { modulation, cn0DbHz, bursts, frequencyAt } = this.sources[index]!;
    const state = this.#states[index]!;
    const frequencyHz = frequencyAt(startS + samples.length / 4 / sampleRateHz);
    const isOn = !bursts || (startS + state.burstPhase * bursts.everyS) % bursts.everyS < bursts.lengthS;
    if (!isOn || Number.isNaN(frequencyHz)) return;
    const amplitude = Math.sqrt(10 ** (cn0DbHz / 10) / sampleRateHz);
    const hold = 2 * Math.max(1, Math.floor(sampleRateHz / KEYING_RATE_HZ));
    let { cycles } = state;
    for (let from = 0; from < samples.length; from += hold) {
      const { re, im, shiftHz } = modulation(startS + from / 2 / sampleRateHz, state.seed);
      const step = (frequencyHz + shiftHz) / sampleRateHz;
      for (let k = from; k < Math.min(samples.length, from + hold); k += 2) {
        const phase = Math.floor(cycles * PHASES);
        const cos = amplitude * COSINES[phase & (PHASES - 1)]!;
        const sin = amplitude * COSINES[(phase - PHASES / 4) & (PHASES - 1)]!;
        samples[k]! += re * cos - im * sin;
        samples[k + 1]! += re * sin + im * cos;
        cycles += step;
      }
    }
    state.cycles = cycles % 1;
  }
}
