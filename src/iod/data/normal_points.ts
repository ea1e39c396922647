/** Condenses a pass, however many rows it has, into a few normal points, as laser ranging does. */
import { median, rms } from "../../base/statistics.ts";
import { fitFlyby, type Flyby, flybyRateMps, type RatePoint } from "./flyby.ts";

export interface WeightedPoint extends RatePoint {
  /** Of a row, its stated precision relative to the others; of a normal point, the sum over its rows. */
  readonly weight: number;
}

export interface CondensedPass {
  readonly flyby: Flyby;
  readonly points: readonly WeightedPoint[];
  /** One row's scatter about its neighbours. */
  readonly noiseMps: number;
}

const FLYBY_POINTS = 16;
/** Over longer than this, what the flyby curve leaves is no longer a straight line. */
const LONGEST_BIN_S = 60;
/** Rows are screened against the median of so many on each side. */
const SCREEN_REACH = 4;
const SCREEN_SIGMAS = 4;
/** The lower quartile of the size of a normal error. It still holds when most triples of rows have an outlier. */
const QUARTILE_OF_NORMAL_SIZE = 0.3186;
const LEAST_NOISE_MPS = 1e-3;

/** The median time and the median rate of a stretch lie on the curve, as it only rises. */
export function medianPoints(rows: readonly RatePoint[]): RatePoint[] {
  return binned(rows, FLYBY_POINTS).map((bin) => ({
    timeS: median(bin.map(({ timeS }) => timeS)),
    rateMps: median(bin.map(({ rateMps }) => rateMps)),
  }));
}

/** `rows` are three or more, in time order. */
export function condense(rows: readonly WeightedPoint[], count: number): CondensedPass {
  const flyby = fitFlyby(medianPoints(rows), 0);
  const left = rows.map(({ timeS, rateMps, weight }) => ({
    timeS,
    rateMps: rateMps - flybyRateMps(flyby, timeS),
    weight,
  }));
  const sizes = offLineMps(left);
  const noiseMps = trimmedSigma(offLineMps(screened(left, sizes[sizes.length >> 2]! / QUARTILE_OF_NORMAL_SIZE)));
  const points = binned(screened(left, noiseMps), count).map(middleOf).map(meanOf)
    .map((point) => ({ ...point, rateMps: point.rateMps + flybyRateMps(flyby, point.timeS) }));
  return { flyby, points, noiseMps };
}

/** The rows in up to `count` equal stretches of time; each by itself where they are no more than that. */
function binned<T extends RatePoint>(rows: readonly T[], count: number): T[][] {
  if (rows.length <= count) return rows.map((row) => [row]);
  const firstS = rows[0]!.timeS, widthS = (rows.at(-1)!.timeS - firstS) / count;
  return [...Map.groupBy(rows, ({ timeS }) => Math.min(count - 1, Math.floor((timeS - firstS) / widthS))).values()];
}

function middleOf(bin: readonly WeightedPoint[]): readonly WeightedPoint[] {
  if (bin.at(-1)!.timeS - bin[0]!.timeS <= LONGEST_BIN_S) return bin;
  const middleS = bin[bin.length >> 1]!.timeS;
  return bin.filter(({ timeS }) => Math.abs(timeS - middleS) <= LONGEST_BIN_S / 2);
}

function meanOf(bin: readonly WeightedPoint[]): WeightedPoint {
  let weight = 0, timeS = 0, rateMps = 0;
  for (const row of bin) weight += row.weight, timeS += row.weight * row.timeS, rateMps += row.weight * row.rateMps;
  return { timeS: timeS / weight, rateMps: rateMps / weight, weight };
}

/** Each row's distance to the line through its two neighbours, scaled to one row's noise; the least first. */
function offLineMps(rows: readonly WeightedPoint[]): Float64Array {
  return Float64Array.from({ length: rows.length - 2 }, (_, k) => {
    const before = rows[k]!, row = rows[k + 1]!, after = rows[k + 2]!;
    const share = (row.timeS - before.timeS) / (after.timeS - before.timeS) || 0;
    const offMps = row.rateMps - (1 - share) * before.rateMps - share * after.rateMps;
    return Math.abs(offMps) / Math.sqrt(1 / row.weight + (1 - share) ** 2 / before.weight + share ** 2 / after.weight);
  }).sort();
}

/** The RMS of those sorted sizes that are not far beyond their median. */
function trimmedSigma(sizes: Float64Array): number {
  const limit = 2 * SCREEN_SIGMAS * sizes[sizes.length >> 1]!;
  return Math.max(LEAST_NOISE_MPS, rms(sizes.filter((size) => size <= limit)));
}

/** A short pass is left as it is, for the fit to judge. */
function screened(rows: readonly WeightedPoint[], noiseMps: number): readonly WeightedPoint[] {
  const width = 2 * SCREEN_REACH + 1;
  if (rows.length < 2 * width) return rows;
  const rates = Float64Array.from(rows, ({ rateMps }) => rateMps);
  const kept = rows.filter(({ rateMps, weight }, k) => {
    const from = Math.max(0, Math.min(rows.length - width, k - SCREEN_REACH));
    const limitMps = SCREEN_SIGMAS * noiseMps / Math.sqrt(weight);
    let above = 0, below = 0;
    for (let other = from; other < from + width; other++) {
      if (rates[other]! > rateMps + limitMps) above++;
      else if (rates[other]! < rateMps - limitMps) below++;
    }
    return Math.max(above, below) <= SCREEN_REACH;
  });
  return kept.length >= width ? kept : rows;
}
