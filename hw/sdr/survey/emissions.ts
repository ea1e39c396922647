import { type Band, bandAround, middleOf, widthOf } from "../dsp/band.ts";
import { floats, withScratch } from "../dsp/scratch.ts";
import { medianInPlace } from "../dsp/spectrum.ts";
import type { Span } from "../stream/detector.ts";
import { type Box, findBoxes, flankBins, type Limits } from "./boxes.ts";
import { centreOfSymmetry } from "./centre.ts";
import {
  type AveragedSpectrogram,
  BIN_CORRELATION,
  type FrameRange,
  logVarianceOf,
  runningSums,
  toLogarithms,
} from "./log_spectrum.ts";

/** An emission's edges are where its spectrum falls to this share of its height above the floor. */
const EDGE_SHARE = 0.3;
const OCCUPIED_SHARE = 0.94;
const CUT_WIDTHS = 1.25;
/** It is on while its power is at least this share of the way from the floor to its mean. */
const ON_SHARE = 0.4;

/** A line or a hump in the spectrum for a time. Only its motion, or its modulation, shows that it is a signal. */
export interface Emission {
  /** Between its edges; holding nearly all its power; and as far as it stands out of the noise. */
  readonly band: Band;
  readonly occupied: Band;
  readonly extent: Band;
  readonly fromS: number;
  readonly toS: number;
  /** The middle of its energy in time, and the frequency about which it is symmetric. */
  readonly middleS: number;
  readonly centreHz: number;
  readonly centreSigmaHz: number;
  /** The power to a hertz beside it, and its own power above that. */
  readonly floorPerHz: number;
  readonly power: number;
  /** How far it stands out of the noise. */
  readonly sigmas: number;
}

/** Bursts of any length and signals of any width, the clearest first. A receiver's passband may be among them. */
export function findEmissions(gram: AveragedSpectrogram, limits: Limits): Emission[] {
  return withScratch(() => findBoxes(gram, limits))
    .map((box) => withScratch(() => emissionIn(box, gram)))
    .filter(({ power, floorPerHz }) => power > 0 && floorPerHz > 0);
}

/** The band to cut out for following an emission's phase: with its skirts, or all the lines of an idle pattern. */
export function cutOf({ band, occupied }: Emission): Band {
  return bandAround(middleOf(band), Math.max(CUT_WIDTHS * widthOf(band), widthOf(occupied)) / 2);
}

function emissionIn(box: Box, gram: AveragedSpectrogram): Emission {
  const { binHz, hopS, firstFrameS, powerScale } = gram;
  const widthBins = box.endBin - box.firstBin;
  const flank = flankBins(widthBins);
  const margin = flank + (widthBins >> 1);
  const near = { from: Math.max(0, box.firstBin - margin), to: Math.min(gram.bins, box.endBin + margin) };
  const inside = { from: box.firstBin - near.from, to: box.endBin - near.from };
  const floorOf = (means: Float32Array): number =>
    Math.max(
      medianInPlace(means.slice(Math.max(0, inside.from - flank), inside.from)),
      medianInPlace(means.slice(inside.to, inside.to + flank)),
    );
  const on = framesOn(box, gram, floorOf(meanSpectrum(gram, box, near)));
  const means = meanSpectrum(gram, on, near);
  const floor = floorOf(means);
  const { edges, occupied, total } = edgesOf(means.map((mean) => mean - floor), inside);
  const centre = centreOfSymmetry(toLogarithms(means), {
    middleBin: (inside.from + inside.to) / 2,
    widthBins,
    sigmas: box.sigmas,
    variance: BIN_CORRELATION * logVarianceOf((on.endFrame - on.firstFrame) * gram.averages),
  });
  const hertzAt = (bin: number): number => gram.lowHz + (near.from + bin - 0.5) * binHz;
  const bandOf = ({ from, to }: Span): Band => ({ lowHz: hertzAt(from), highHz: hertzAt(to) });
  return {
    band: bandOf(edges),
    occupied: bandOf(occupied),
    extent: bandOf(inside),
    fromS: on.firstFrame === 0 ? 0 : firstFrameS + (on.firstFrame - 0.5) * hopS,
    toS: on.endFrame === gram.frames ? gram.durationS : firstFrameS + (on.endFrame - 0.5) * hopS,
    middleS: firstFrameS + on.middleFrame * hopS,
    centreHz: hertzAt(centre.bin),
    centreSigmaHz: centre.sigmaBins * binHz,
    floorPerHz: floor * powerScale / binHz,
    power: total * powerScale,
    sigmas: box.sigmas,
  };
}

function meanSpectrum(gram: AveragedSpectrogram, { firstFrame, endFrame }: FrameRange, bins: Span): Float32Array {
  const means = floats(bins.to - bins.from);
  const share = 1 / (endFrame - firstFrame);
  for (let frame = firstFrame; frame < endFrame; frame++) {
    const at = frame * gram.bins + bins.from;
    for (let k = 0; k < means.length; k++) means[k]! += share * gram.powers[at + k]!;
  }
  return means;
}

/** The run of frames in which the band's power is nearer the box's than the floor, by Kadane's method. */
function framesOn(box: Box, gram: AveragedSpectrogram, floor: number): FrameRange & { middleFrame: number } {
  const excesses = new Float64Array(gram.frames).map((_, frame) => {
    let sum = 0;
    for (let bin = box.firstBin; bin < box.endBin; bin++) sum += gram.powers[frame * gram.bins + bin]!;
    return sum / (box.endBin - box.firstBin) - floor;
  });
  const onLevel = excesses.subarray(box.firstFrame, box.endFrame).reduce((a, b) => a + b) /
    (box.endFrame - box.firstFrame);
  let best = { sum: 0, firstFrame: box.firstFrame, endFrame: box.endFrame };
  let run = { sum: 0, firstFrame: 0, endFrame: 0 };
  excesses.forEach((excess, frame) => {
    const gain = Math.min(excess, 2 * onLevel) - ON_SHARE * onLevel;
    run = { sum: Math.max(0, run.sum) + gain, firstFrame: run.sum > 0 ? run.firstFrame : frame, endFrame: frame + 1 };
    if (run.sum > best.sum) best = run;
  });
  const weights = excesses.subarray(best.firstFrame, best.endFrame).map((excess) => Math.max(0, excess));
  const moment = weights.reduce((sum, weight, k) => sum + weight * k, 0);
  return { ...best, middleFrame: best.firstFrame + (moment / weights.reduce((a, b) => a + b) || 0) };
}

/** The outermost places at which the smoothed power over the floor crosses the edge level, and what it occupies. */
function edgesOf(excess: Float32Array, inside: Span): { edges: Span; occupied: Span; total: number } {
  const widthBins = inside.to - inside.from;
  const first = Math.max(0, inside.from - Math.ceil(widthBins / 4));
  const own = excess.subarray(first, inside.to + Math.ceil(widthBins / 4));
  const sums = runningSums(own);
  const reach = widthBins >> 4;
  const smooth = own.map((_, k) =>
    (sums[Math.min(own.length, k + reach + 1)]! - sums[Math.max(0, k - reach)]!) / (2 * reach + 1)
  );
  const level = EDGE_SHARE * smooth.reduce((a, b) => Math.max(a, b));
  const low = smooth.findIndex((value) => value >= level);
  const high = smooth.findLastIndex((value) => value >= level);
  const beyond = (inner: number, outer: number): number =>
    smooth[outer] === undefined ? 0.5 : (smooth[inner]! - level) / (smooth[inner]! - smooth[outer]);
  const total = sums.at(-1)!;
  const tail = (1 - OCCUPIED_SHARE) / 2 * total;
  return {
    edges: { from: first + low + 0.5 - beyond(low, low - 1), to: first + high + 0.5 + beyond(high, high + 1) },
    occupied: {
      from: first + sums.findLastIndex((sum) => sum < tail),
      to: first + sums.findIndex((sum) => sum > total - tail),
    },
    total,
  };
}
