import { TWO_PI } from "../../../src/astro/constants.ts";
import type { Band } from "../dsp/band.ts";
import { type ComplexArray, elementOf, innerProduct, power, powersOf } from "../dsp/complex.ts";
import { Resampler } from "../dsp/resampler.ts";
import { Spectrum } from "../dsp/spectrum.ts";
import type { KnownFrame } from "./frame.ts";

/** The band that is listened to holds this share of the known part's power. */
const BAND_POWER_SHARE = 0.98;
/** A piece is at most about this many symbols. A longer one would need more Doppler bins, and gain little. */
const MAX_PIECE_SYMBOLS = 128;
const MAX_PIECES = 256;
const RESAMPLER_LOBES = 8;

/** The spectrum of a frame's known part, about its carrier. */
export interface FrameSpectrum {
  readonly band: Band;
  /** The RMS distance from the mean frequency, which sets how well a delay can be told. */
  readonly rmsHz: number;
  /** As wide as a flat spectrum of the same RMS: about the symbol rate. */
  readonly symbolRateHz: number;
}

/** A stretch of the known part that is correlated as a whole. */
export interface Piece {
  /** From the frame's first sample. */
  readonly offset: number;
  readonly samples: ComplexArray;
  readonly energy: number;
  /** How many of its samples are known. */
  readonly known: number;
  /** The middle of its energy, in samples from its first, and the variance about that. */
  readonly middle: number;
  readonly variance: number;
}

export function spectrumOfFrame({ samples, sampleRateHz }: KnownFrame): FrameSpectrum {
  const padded = new Float32Array(Math.max(samples.length, 2048));
  padded.set(samples);
  const spectrum = Spectrum.of({ samples: padded, sampleRateHz, centerHz: 0 }, { fadeShare: 0 });
  const powers = powersOf(spectrum.bins),
    total = powers.reduce((a, b) => a + b),
    tail = (1 - BAND_POWER_SHARE) / 2 * total;
  let low = 0, high = powers.length - 1;
  for (let sum = powers[low]!; sum < tail;) sum += powers[++low]!;
  for (let sum = powers[high]!; sum < tail;) sum += powers[--high]!;
  const { variance } = momentsOf(powers.subarray(low, high + 1)), rmsHz = Math.sqrt(variance) * spectrum.binHz;
  const band = { lowHz: spectrum.frequencyOf(low - 1), highHz: spectrum.frequencyOf(high + 1) };
  return { band, rmsHz, symbolRateHz: Math.sqrt(12) * rmsHz };
}

function momentsOf(weights: Float32Array): { readonly middle: number; readonly variance: number } {
  const total = weights.reduce((a, b) => a + b),
    middle = weights.reduce((sum, weight, k) => sum + k * weight, 0) / total;
  return { middle, variance: weights.reduce((sum, weight, k) => sum + (k - middle) ** 2 * weight, 0) / total };
}

/** A frame's known part at a receiver's rate, cut into pieces over which Doppler can be taken as constant. */
export class Template {
  readonly pieces: readonly Piece[];
  readonly sampleCount: number;
  /** The half-width of the correlation peak, in samples. */
  readonly peakWidth: number;

  constructor(
    frame: KnownFrame,
    readonly spectrum: FrameSpectrum,
    readonly sampleRateHz: number,
    maxRateHzPerS: number,
  ) {
    const step = frame.sampleRateHz / sampleRateHz,
      count = this.sampleCount = Math.ceil(frame.samples.length / 2 / step);
    const samples = new Float32Array(2 * count);
    new Resampler(step, RESAMPLER_LOBES).resample(frame.samples, samples);
    const isKnown = (k: number): boolean => power(elementOf(frame.samples, Math.round(k * step))) > 0;
    for (let k = 0; k < count; k++) if (!isKnown(k)) samples.fill(0, 2 * k, 2 * k + 2);

    const longestS = Math.min(MAX_PIECE_SYMBOLS / spectrum.symbolRateHz, 1 / Math.sqrt(maxRateHzPerS));
    const longest = Math.max(8, Math.ceil(longestS * sampleRateHz)), pieces: Piece[] = [];
    for (let from = 0; from < count; from++) {
      if (!isKnown(from)) continue;
      // A piece takes in what would otherwise be a stub after it.
      let to = Math.min(count, from + Math.ceil(1.25 * longest));
      if (to < count && isKnown(to)) to = from + longest;
      while (!isKnown(to - 1)) to--;
      pieces.push(pieceOf(samples.subarray(2 * from, 2 * to), from));
      from = to - 1;
    }
    this.pieces = pieces.sort((a, b) => b.energy - a.energy).slice(0, MAX_PIECES);
    this.peakWidth = sampleRateHz / (TWO_PI * spectrum.rmsHz);
  }

  get knownSymbols(): number {
    return this.pieces.reduce((sum, { known }) => sum + known, 0) * this.spectrum.symbolRateHz / this.sampleRateHz;
  }
}

function pieceOf(samples: ComplexArray, offset: number): Piece {
  const powers = powersOf(samples), known = powers.reduce((count, value) => count + +(value > 0), 0);
  return { offset, samples, known, energy: innerProduct(samples, samples).re, ...momentsOf(powers) };
}
