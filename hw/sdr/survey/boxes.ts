/** The search for what stands above both its sides in a spectrogram: a greatest-of CFAR, at every width and length. */
import type { AveragedSpectrogram, FrameRange } from "./log_spectrum.ts";
import { nextRise, type Stretch, stretchesOf } from "./stretches.ts";

/** A line under a window is this wide. */
const MIN_WIDTH_BINS = 2;
/** Each width that is tried is this much more than the last. */
const WIDTH_RATIO = 1.25;
const PLACES_PER_WIDTH = 8;
/** The noise is read on each side over a quarter of the width, so that a neighbour seldom falls in it. */
const FLANK_SHARE = 0.25;
const MIN_FLANK_BINS = 8;
/** Noise reaches this about once a second in a megahertz. The tracks sort that out. */
const MIN_SIGMAS = 4.5;
/** A receiver's passband ripples by about half a decibel, however long it is averaged. */
const RIPPLE = Math.LN10 * 0.05;
/** A side that falls by this share of a box's height is the slope of a larger hump, and no floor. */
const MAX_FLANK_FALL = 1 / 3;
/** A box is cut in so many parts. Where more than that many of them sink to the floor, it holds several signals. */
const PARTS = 16;
const MAX_EMPTY_PARTS = 3;

/** Bins from the first up to the end. */
export interface BinRange {
  readonly firstBin: number;
  readonly endBin: number;
}

export interface Box extends BinRange, FrameRange {
  /** Its height over the higher side, in the noise's standard deviations. */
  readonly sigmas: number;
}

/** The most that are wanted, and the widest. */
export interface Limits {
  readonly count: number;
  readonly widthHz: number;
}

interface Placed extends BinRange {
  readonly stretch: Stretch;
}

interface Candidate extends Placed {
  readonly sigmas: number;
}

/** The boxes that are signals in their own right, the clearest first. One may lie inside another, as a spur on a hump. */
export function findBoxes(gram: AveragedSpectrogram, { count, widthHz }: Limits): Box[] {
  const stretches = stretchesOf(gram);
  const candidates: Candidate[] = [];
  const widestBins = Math.min(gram.bins - 2, widthHz / gram.binHz);
  for (let width = MIN_WIDTH_BINS; width <= widestBins; width = Math.ceil(width * WIDTH_RATIO)) {
    for (const peak of peaksOfWidth(stretches, width)) candidates.push(peak);
  }
  const kept: Candidate[] = [];
  for (const candidate of candidates.sort((a, b) => b.sigmas - a.sigmas)) {
    if (kept.length === count) break;
    if (isDistinct(candidate, kept) && !hasGaps(candidate)) kept.push(candidate);
  }
  return kept.map(({ firstBin, endBin, sigmas, stretch: { firstFrame, endFrame } }) => {
    return { firstBin, endBin, firstFrame, endFrame, sigmas };
  });
}

export function flankBins(widthBins: number): number {
  return Math.max(MIN_FLANK_BINS, Math.round(FLANK_SHARE * widthBins));
}

/** The places at which a box of one width stands higher than at the places beside it, each in its best stretch. */
function peaksOfWidth(stretches: readonly Stretch[], width: number): Candidate[] {
  const stride = Math.ceil(width / PLACES_PER_WIDTH);
  const flank = flankBins(width);
  const best = new Map<number, Candidate>();
  for (const stretch of stretches.filter(({ leastWidth }) => width >= leastWidth)) {
    const sigma = Math.sqrt(stretch.variance * (1 / width + 1 / (2 * flank)));
    const rise = { stride, width, flank, least: Math.max(RIPPLE, MIN_SIGMAS * sigma) };
    for (let bin = nextRise(stretch, 1, rise); bin >= 0; bin = nextRise(stretch, bin + stride, rise)) {
      const sigmas = heightOf({ firstBin: bin, endBin: bin + width, stretch }) / sigma;
      if (sigmas > (best.get(bin)?.sigmas ?? 0)) best.set(bin, { firstBin: bin, endBin: bin + width, stretch, sigmas });
    }
  }
  const sigmasAt = (firstBin: number): number => best.get(firstBin)?.sigmas ?? 0;
  return [...best.values()].filter(({ firstBin, sigmas }) =>
    sigmas > sigmasAt(firstBin - stride) && sigmas >= sigmasAt(firstBin + stride)
  );
}

/** The mean of as much of a range as the spectrum has. NaN where it has none. */
function levelOf({ sums }: Stretch, from: number, to: number): number {
  const first = Math.max(0, from);
  const end = Math.min(sums.length - 1, to);
  return (sums[end]! - sums[first]!) / (end - first);
}

function floorOf({ stretch, firstBin, endBin }: Placed): number {
  const flank = flankBins(endBin - firstBin);
  return Math.max(levelOf(stretch, firstBin - flank, firstBin), levelOf(stretch, endBin, endBin + flank));
}

function heightOf(box: Placed): number {
  return levelOf(box.stretch, box.firstBin, box.endBin) - floorOf(box);
}

/** Whether it is more than another view of what has been kept. */
function isDistinct(box: Candidate, kept: readonly Candidate[]): boolean {
  const met = kept.filter(({ firstBin, endBin }) => firstBin < box.endBin && endBin > box.firstBin);
  const inner = met.filter((other) => standsOn(other, box));
  if (!met.every((other) => inner.includes(other) || standsOn(box, other))) return false;
  return inner.length === 0 || standsWithout(box, inner);
}

/** Whether a box lies inside another with room for its sides, and rises there from a level floor. */
function standsOn(inner: Candidate, outer: BinRange): boolean {
  const { stretch, firstBin, endBin } = inner;
  const flank = flankBins(endBin - firstBin);
  const hasRoom = endBin - firstBin + 2 * flank <= outer.endBin - outer.firstBin;
  if (!hasRoom || firstBin < outer.firstBin || endBin > outer.endBin) return false;
  const fallBelow = levelOf(stretch, firstBin - flank, firstBin) -
    levelOf(stretch, firstBin - 2 * flank, firstBin - flank);
  const fallAbove = levelOf(stretch, endBin, endBin + flank) - levelOf(stretch, endBin + flank, endBin + 2 * flank);
  return Math.min(fallBelow, fallAbove) < MAX_FLANK_FALL * heightOf(inner);
}

/** Whether a box still stands out when the boxes inside it are left out. */
function standsWithout(box: Candidate, inner: readonly BinRange[]): boolean {
  const { sums, variance } = box.stretch;
  let total = 0;
  let count = 0;
  for (let bin = box.firstBin; bin < box.endBin; bin++) {
    if (inner.some(({ firstBin, endBin }) => bin >= firstBin - 1 && bin <= endBin)) continue;
    total += sums[bin + 1]! - sums[bin]!;
    count++;
  }
  const sigma = Math.sqrt(variance * (1 / count + 1 / (2 * flankBins(box.endBin - box.firstBin))));
  return total / count - floorOf(box) > Math.max(RIPPLE, MIN_SIGMAS * sigma);
}

function hasGaps(box: Candidate): boolean {
  const { stretch, firstBin, endBin } = box;
  const partBins = (endBin - firstBin) / PARTS;
  if (partBins < 1) return false;
  const noise = Math.max(RIPPLE, MIN_SIGMAS * Math.sqrt(stretch.variance / partBins));
  // An empty part is as good as the floor, and surely lower than the rest.
  const empty = floorOf(box) + Math.min(noise, heightOf(box) - noise);
  const edge = (part: number): number => firstBin + Math.round(part * partBins);
  const levels = Array.from({ length: PARTS }, (_, part) => levelOf(stretch, edge(part), edge(part + 1)));
  return levels.filter((level) => level < empty).length > MAX_EMPTY_PARTS;
}
