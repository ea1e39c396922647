import {
  type Complex,
  type ComplexArray,
  cyclesOf,
  elementOf,
  innerProduct,
  minus,
  phasor,
  power,
  ZERO,
} from "../dsp/complex.ts";
import { Resampler } from "../dsp/resampler.ts";
import { weightedSum } from "./fold.ts";

const RESAMPLER_LOBES = 8;
/** What repeats is first sought in slices of this many samples, and then judged over this many. */
const SEED_SAMPLES = 48;
const JUDGED_SAMPLES = 12;
const PASSES = 4;
/** A sample is known where it repeats this many sigmas beyond chance, and with this share of the best place's power. */
const MIN_SIGMAS = 6;
const MIN_SHARE = 0.3;

/** The part of a frame that is the same each time. */
export interface KnownPart {
  /** From its first sample to its last, with zeros where the frames differ. */
  readonly samples: ComplexArray;
  /** How many samples a whole frame would have. */
  readonly size: number;
  readonly frames: number;
  /** Its power over the noise left in it. */
  readonly snr: number;
}

/** Lays the frames on one another, each turned to a common phase, and keeps the places where they agree. */
export function findKnownPart(samples: ComplexArray, periodSamples: number): KnownPart | undefined {
  const size = Math.round(periodSamples), count = Math.floor(samples.length / 2 / periodSamples);
  const even = new Float32Array(2 * size * count);
  new Resampler(periodSamples / size, RESAMPLER_LOBES).resample(samples, even);
  let frames = framesOf(even, size, 0);
  const seed = mostRepeated(frames), width = Math.min(SEED_SAMPLES, size);
  // The frames are cut anew far from the known part, since each may have a phase of its own.
  const cutAt = (seed + (size >> 1)) % size, seedAt = size - (size >> 1);
  frames = framesOf(even, size, cutAt);

  let shape: ComplexArray = new Float32Array(2 * size), turns: Complex[] = frames.map(() => ZERO), snr = 0;
  shape.set(frames[frames.length >> 1]!.subarray(2 * seedAt, 2 * (seedAt + width)), 2 * seedAt);
  for (let pass = 0; pass < PASSES; pass++) {
    const isKnown = (k: number): boolean => power(elementOf(shape, k)) > 0;
    // Each frame's own part in the sum is left out, or noise would agree with itself.
    turns = frames.map((frame, index) => {
      let own = 0;
      for (let k = 0; k < size; k++) if (isKnown(k)) own += power(elementOf(frame, k));
      const turn = turns[index]!, part = { re: own * turn.re, im: own * turn.im };
      return phasor(cyclesOf(minus(innerProduct(frame, shape), part)));
    });
    const sum = weightedSum(frames, turns), judged = judge(sum, frames);
    const keeps = pass < PASSES / 2 - 1 ? isKnown : judged.isKnown;
    shape = sum.map((part, k) => keeps(k >> 1) ? part : 0);
    snr = judged.snr;
  }
  const trimmed = withoutLongestGap(shape);
  return trimmed && { samples: trimmed, size, frames: frames.length, snr };
}

function framesOf(samples: ComplexArray, size: number, first: number): ComplexArray[] {
  return Array.from({ length: Math.floor((samples.length / 2 - first) / size) }, (_, index) => {
    return samples.subarray(2 * (first + index * size), 2 * (first + (index + 1) * size));
  });
}

/** Where the slice starts that is most like itself from each frame to the next, whatever its phase. */
function mostRepeated(frames: readonly ComplexArray[]): number {
  const size = frames[0]!.length / 2;
  let best = { from: 0, score: -1 };
  for (let from = 0; from + SEED_SAMPLES <= size; from += SEED_SAMPLES / 4) {
    const slices = frames.map((frame) => frame.subarray(2 * from, 2 * (from + SEED_SAMPLES)));
    const score = slices.slice(1).reduce((sum, slice, k) => sum + power(innerProduct(slice, slices[k]!)), 0);
    if (score > best.score) best = { from, score };
  }
  return best.from;
}

/** In frames that differ, the sum has the power of its parts. Where they agree it has that many times more. */
function judge(sum: ComplexArray, frames: readonly ComplexArray[]): { isKnown(k: number): boolean; snr: number } {
  const size = sum.length / 2, count = frames.length, parts = new Float32Array(size);
  for (const frame of frames) for (let k = 0; k < size; k++) parts[k]! += frame[2 * k]! ** 2 + frame[2 * k + 1]! ** 2;
  const shares = parts.map((_, middle) => {
    let summed = 0, apart = 0;
    for (let k = middle + size - JUDGED_SAMPLES / 2; k <= middle + size + JUDGED_SAMPLES / 2; k++) {
      summed += power(elementOf(sum, k % size));
      apart += parts[k % size]!;
    }
    return (summed / apart - 1) / (count - 1) || 0;
  });
  // About half the samples are independent.
  const byChance = MIN_SIGMAS / (count - 1) / Math.sqrt(JUDGED_SAMPLES / 2);
  const limit = Math.max(byChance, MIN_SHARE * shares.reduce((a, b) => Math.max(a, b)));
  const known = shares.filter((share) => share > limit), share = known.reduce((a, b) => a + b, 0) / known.length;
  return { isKnown: (k) => shares[k]! > limit, snr: count * share / Math.max(1e-3, 1 - share) };
}

/** The frame turned round to start after its longest unknown stretch, which is left off. */
function withoutLongestGap(shape: ComplexArray): ComplexArray | undefined {
  const size = shape.length / 2;
  let longest = { end: 0, length: 0 };
  for (let k = 0, length = 0; k < 2 * size; k++) {
    length = power(elementOf(shape, k % size)) > 0 ? 0 : length + 1;
    if (length > longest.length) longest = { end: k + 1, length };
  }
  if (longest.length >= size) return undefined;
  return new Float32Array(2 * (size - longest.length)).map((_, k) => shape[(2 * longest.end + k) % shape.length]!);
}
