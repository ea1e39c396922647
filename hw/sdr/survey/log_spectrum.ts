import { doubles } from "../dsp/scratch.ts";
import type { Spectrogram } from "../dsp/spectrum.ts";

/** Bins about this wide resolve the slowest telemetry, and hold a low satellite's carrier for a good part of a second. */
export const SURVEY_BIN_HZ = 50;
/** Transforms that overlap by half under a Hann window are worth this share of as many independent ones. */
export const OVERLAP_EFFICIENCY = 18 / 19;
/** Under a Hann window neighbouring bins share their noise, so a sum of many varies this much more. */
export const BIN_CORRELATION = 35 / 18;
/** Stands in for the power of digital silence, which has no logarithm. */
export const LEAST_POWER = 1e-30;

/** A spectrogram whose noise is known well enough to say what stands out of it. */
export interface AveragedSpectrogram extends Spectrogram {
  /** How many independent spectra each frame is the mean of. */
  readonly averages: number;
  /** The middle of the first frame, and the end of the last, from the start. */
  readonly firstFrameS: number;
  readonly durationS: number;
  /** Turns the sum of some bins into the mean power of the samples. */
  readonly powerScale: number;
}

/** Frames from the first up to the end. */
export interface FrameRange {
  readonly firstFrame: number;
  readonly endFrame: number;
}

/** The variance of the logarithm of a mean of so many powers of noise: the trigamma function, by its series. */
export function logVarianceOf(averages: number): number {
  return 1 / averages + 1 / (2 * averages ** 2) + 1 / (6 * averages ** 3);
}

/** Sums of the values before each place, so that any band's mean is one subtraction. */
export function runningSums(values: Float32Array): Float64Array {
  const sums = doubles(values.length + 1);
  for (let k = 0; k < values.length; k++) sums[k + 1] = sums[k]! + values[k]!;
  return sums;
}

/** Takes logarithms in place. They make a hump stand out by its width, and keep a strong line from outweighing it. */
export function toLogarithms(powers: Float32Array): Float32Array {
  for (let k = 0; k < powers.length; k++) powers[k] = Math.log(powers[k]! + LEAST_POWER);
  return powers;
}
