/** The one interface behind which every kind of signal is measured. A kind is a folder, listed in detectors.ts. */
import { addSeconds, type Instant } from "../../../src/astro/instant.ts";
import { nextGridTime } from "../../../src/observation/grid.ts";
import type { Observation } from "../../../src/observation/observation.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import type { Baseband } from "../dsp/spectrum.ts";
import type { Look } from "./look.ts";

const NANOSECOND_S = 1e-9;

/** An observation that lacks only its station. */
export type Measurement = Omit<Observation, "station">;

/** One station's samples of a band about an epoch. Plain data, so it crosses to a worker as it is. */
export interface Excerpt extends Baseband {
  /** The time of the first sample, from the epoch. */
  readonly startS: number;
}

/** A channel's samples at one of its epochs. */
export interface EpochExcerpt {
  readonly time: Instant;
  readonly signal: string;
  readonly excerpt: Excerpt;
}

/** Samples `from` up to `to`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** Samples without a gap, counted from the first, and where what is found in them goes. */
export interface Run {
  /** Infinity while a live stream lasts. */
  readonly sampleCount: number;
  /** The spacing of the epochs. */
  readonly stepS: number;
  /** A run that holds no time of the grid is measured at its start, instead of being passed over. */
  readonly allowsOffGrid: boolean;
  /** A live stream's time tags may step, so these two hold for the samples that came last. */
  timeOf(sample: number): Instant;
  sampleAt(time: Instant): number;
  report(measurements: readonly Measurement[]): void;
  /** Hands on all that the passband held, to be joined into tracks. */
  survey(look: Look): void;
  /** Hands on samples that can be measured only against another station's. */
  offer(excerpt: EpochExcerpt): void;
  /** Something that the user should know. The same words are passed on once only. */
  warn(message: string): void;
}

/**
 * A detector's work on one run. It yields each span that it needs, and is given those samples once they have come. It
 * must neither change nor keep them, and no span may start before the one before it.
 */
export type Listening<Result = void> = Generator<Span, Result, ComplexArray>;

export interface Detector {
  /** A shorter run is of no use to it. */
  readonly shortestRunS: number;
  /** Runs come in the order of time. One may break off at any span. */
  listen(run: Run): Listening;
}

/** The times of the grid that a run holds. */
export function* epochsOf(run: Run, stepS: number = run.stepS): Generator<Instant> {
  const start = run.timeOf(0);
  let time = nextGridTime(addSeconds(start, -NANOSECOND_S), stepS);
  if (run.allowsOffGrid && run.sampleAt(time) >= run.sampleCount) yield start;
  for (; run.sampleAt(time) < run.sampleCount; time = nextGridTime(time, stepS)) yield time;
}

/** `count` samples about a place, moved and then cut to lie within the first `total`. */
export function spanAround(middle: number, count: number, total: number): Span {
  const from = Math.max(0, Math.min(total - count, Math.round(middle - count / 2)));
  return { from, to: Math.min(total, from + count) };
}

/** A sigma, to the three figures that are worth printing. */
export function rounded(sigma: number): number {
  return Number(sigma.toPrecision(3));
}

export function decibels(ratio: number): number | undefined {
  return ratio > 0 && ratio < Infinity ? Math.round(100 * Math.log10(ratio)) / 10 : undefined;
}
