import type { Band } from "./band.ts";
import { MIN_TRANSFORM } from "./fourier.ts";
import { parabolaPeak } from "./peak.ts";
import { PowerSums } from "./power_sums.ts";
import { type Baseband, blockFloors, type Spectrogram, spectrogramOf } from "./spectrum.ts";

/** From one drift to the next, a line's ends move this many bins. The window's response is two bins wide. */
const DRIFT_STEP_BINS = 1;
/** Lines that come this near each other are one line, seen along two drifts. */
const SAME_LINE_BINS = 2;
/** Peaks are ranked against the median of this many bins around them. */
const FLOOR_BINS = 32;

/** A straight line through the spectrogram. Its frequency is that at the middle of the samples. */
export interface Drift {
  readonly frequencyHz: number;
  readonly rateHzPerS: number;
  /** How far from these the line may really be. */
  readonly reachHz: number;
  readonly rateReachHzPerS: number;
  /** From its power in the frames. It may be a third too low, where the line falls between bins and drifts. */
  readonly amplitude: number;
}

export interface DriftSearch {
  readonly band: Band;
  readonly maxRateHzPerS: number;
  readonly count: number;
}

/**
 * The strongest lines, found by summing the power of short transforms along every drift. The transforms are as long as
 * the fastest drift allows. Nothing here says whether a line is more than noise.
 */
export function strongestDrifts(baseband: Baseband, { band, maxRateHzPerS, count }: DriftSearch): Drift[] {
  const longest = Math.min(baseband.samples.length / 2, 1.5 * baseband.sampleRateHz / Math.sqrt(maxRateHzPerS));
  if (longest < MIN_TRANSFORM) return [];
  const gram = spectrogramOf(baseband, 2 ** Math.floor(Math.log2(longest))), { bins, binHz, lowHz } = gram;
  const halfS = (gram.frames - 1) * gram.hopS / 2, rateStep = DRIFT_STEP_BINS * binHz / halfS;
  const from = Math.max(0, Math.floor((band.lowHz - lowHz) / binHz) - 1);
  const to = Math.min(bins, Math.ceil((band.highHz - lowHz) / binHz) + 2);
  if (to - from < 3) return [];
  const { highest, labels: drifts } = sumAlongDrifts(gram, from, to, Math.round(maxRateHzPerS / rateStep));

  const floors = blockFloors(highest, FLOOR_BINS),
    contrastAt = (k: number): number => highest[k]! / floors[Math.floor(k / FLOOR_BINS)]!;
  const tops: number[] = [], chosen: number[] = [];
  for (let k = 1; k < highest.length - 1; k++) {
    if (highest[k]! > highest[k - 1]! && highest[k]! >= highest[k + 1]! && contrastAt(k) > 1) tops.push(k);
  }
  const meet = (a: number, b: number): boolean =>
    Math.abs(a - b) <= SAME_LINE_BINS + DRIFT_STEP_BINS * Math.abs(drifts[a]! - drifts[b]!);
  for (const top of tops.sort((a, b) => contrastAt(b) - contrastAt(a))) {
    if (chosen.length < count && !chosen.some((other) => meet(top, other))) chosen.push(top);
  }
  return chosen.map((k) => ({
    frequencyHz: lowHz + (from + k + parabolaPeak(highest[k - 1]!, highest[k]!, highest[k + 1]!)) * binHz,
    rateHzPerS: drifts[k] === 0 ? 0 : drifts[k]! * rateStep,
    reachHz: binHz,
    rateReachHzPerS: Math.min(maxRateHzPerS, 1.5 * rateStep),
    amplitude: Math.sqrt(highest[k]! * (1 - 1 / contrastAt(k)) / gram.frames) / (bins / 2),
  }));
}

/** For each bin at the middle frame, the highest sum along any drift, and which drift that is. */
function sumAlongDrifts(
  { powers, frames, bins }: Spectrogram,
  from: number,
  to: number,
  maxDrift: number,
): ReturnType<PowerSums["result"]> {
  const margin = DRIFT_STEP_BINS * maxDrift, pitch = to - from + 2 * margin;
  const sums = new PowerSums(frames * pitch, to - from);
  const first = Math.max(0, from - margin), end = Math.min(bins, to + margin);
  for (let frame = 0; frame < frames; frame++) {
    sums.source.set(powers.subarray(frame * bins + first, frame * bins + end), frame * pitch + first - (from - margin));
  }
  // The slowest drifts go first, so that they win where a short burst fits all alike.
  for (let turn = 0; turn <= 2 * maxDrift; turn++) {
    const drift = turn % 2 ? (turn + 1) / 2 : -turn / 2;
    for (let frame = 0; frame < frames; frame++) {
      sums.add(
        frame * pitch + margin + (drift && Math.round(DRIFT_STEP_BINS * drift * (2 * frame / (frames - 1) - 1))),
      );
    }
    sums.keep(drift);
  }
  return sums.result();
}
