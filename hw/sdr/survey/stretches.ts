import { type Loaded, loadVectorKernel, type VectorKernel } from "../dsp/kernel.ts";
import {
  type AveragedSpectrogram,
  BIN_CORRELATION,
  type FrameRange,
  LEAST_POWER,
  logVarianceOf,
} from "./log_spectrum.ts";

/** Each length of burst that is tried is this many times shorter than the last. */
const LENGTH_RATIO = 4;
/** A burst with fewer cells of time and frequency than this holds too few symbols to be measured by itself. */
const MIN_BURST_CELLS = 64;

let shared: Loaded<VectorKernel, "frame" | "totals" | "sums"> | undefined;

/** The log power of some frames. */
export interface Stretch extends FrameRange {
  /** The sum of all bins before each. It lies in the kernel's memory, until the next spectrogram is cut up. */
  readonly sums: Float64Array;
  /** The variance of a mean over many bins, times their number. */
  readonly variance: number;
  /** Narrower boxes are not tried in it. */
  readonly leastWidth: number;
}

/** A box, and what it must stand above. */
export interface Rise {
  readonly stride: number;
  readonly width: number;
  readonly flank: number;
  readonly least: number;
}

/** All the frames, and ever shorter parts of them that overlap by half. */
export function stretchesOf({ powers, frames, bins, averages }: AveragedSpectrogram): Stretch[] {
  const ranges = [...rangesOf(frames)];
  const padded = 4 * Math.ceil(bins / 4);
  const sumFloats = 2 * (bins + 1) * ranges.length;
  const held = shared?.arrays ?? { frame: [], sums: [] };
  if (!shared || held.frame.length < padded || held.sums.length < sumFloats) {
    const wide = Math.max(padded, held.frame.length);
    shared = loadVectorKernel({ frame: wide, totals: wide, sums: Math.max(sumFloats, held.sums.length) });
  }
  const { kernel, arrays } = shared;
  return ranges.map(({ firstFrame, endFrame }, index) => {
    arrays.totals.fill(0, 0, padded);
    for (let frame = firstFrame; frame < endFrame; frame++) {
      arrays.frame.set(powers.subarray(frame * bins, (frame + 1) * bins));
      kernel.accumulate(arrays.totals.byteOffset, arrays.frame.byteOffset, padded);
    }
    const sums = new Float64Array(arrays.sums.buffer, arrays.sums.byteOffset + 8 * (bins + 1) * index, bins + 1);
    kernel.sumLogarithms(arrays.totals.byteOffset, LEAST_POWER, sums.byteOffset, bins);
    const spectra = (endFrame - firstFrame) * averages;
    const leastWidth = index === 0 ? 0 : MIN_BURST_CELLS / spectra;
    return { firstFrame, endFrame, sums, variance: BIN_CORRELATION * logVarianceOf(spectra), leastWidth };
  });
}

/** The first bin from the given one on, in strides, at which a box stands above both its flanks; -1 for none. */
export function nextRise({ sums }: Stretch, bin: number, { stride, width, flank, least }: Rise): number {
  return shared!.kernel.nextRise(sums.byteOffset, sums.length - 1, bin, stride, width, flank, least);
}

function* rangesOf(frames: number): Generator<FrameRange> {
  for (let length = frames; length >= 1; length = Math.floor(length / LENGTH_RATIO)) {
    const hop = Math.ceil(length / 2);
    for (let start = 0; start < frames - length + hop; start += hop) {
      const firstFrame = Math.min(start, frames - length);
      yield { firstFrame, endFrame: firstFrame + length };
    }
  }
}
