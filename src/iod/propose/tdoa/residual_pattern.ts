import { type Arc, effectOf, pairsOfStation } from "../../data/arc.ts";
import type { PairResiduals } from "./pair_fit/pair_residuals.ts";
import type { Noise } from "./pair_fit/noise.ts";

/** Whether residuals are noise, or follow a pattern, and how many independent checks on the orbit they amount to. */
export interface ResidualPattern {
  readonly isWhite: boolean;
  /** The share of their variance that is pattern. */
  readonly share: number;
  readonly checks: number;
}

/** A pattern has to stand this many standard deviations above what noise would show. */
const SIGNIFICANCE_SIGMAS = 3;
const OFFSET_SWEEPS = 25;
const MIN_INLIER_SHARE = 0.4;

/**
 * The errors of SGP4, of station clocks and of a wrong orbit all change slowly, so many such residuals say little more
 * than a few. They are counted as one check for each station's constant offset, but for one that the orbit may absorb,
 * plus what their changes of sign show of the part that is not constant.
 */
export function patternOf(channel: PairResiduals, arc: Arc, noise: Noise): ResidualPattern {
  const redundancy = Math.max(0, noise.inliers - channel.absorbed);
  const inliers = channel.inliers();
  const { correlation, correlationSigmas, signChangeRate } = persistence(channel, arc, inliers);
  const { offsets, explainedShare } = stationOffsets(channel, arc, inliers);
  // Fisher's z for the variance that the offsets explain.
  const rest = redundancy - offsets, varianceRatio = (explainedShare / offsets) / ((1 - explainedShare) / rest);
  const offsetSigmas = rest >= 3 ? Math.log(varianceRatio) / Math.sqrt(2 / offsets + 2 / rest) : 0;
  const isWhite = !(correlationSigmas > SIGNIFICANCE_SIGMAS || offsetSigmas > SIGNIFICANCE_SIGMAS);
  if (isWhite) return { isWhite, share: 0, checks: redundancy };
  // White noise changes sign at every other step, and each fitted parameter forces one change of its own.
  const signChecks = Math.max(0, 2 * (signChangeRate * noise.inliers - channel.absorbed));
  return {
    isWhite,
    share: Math.max(correlation || 0, explainedShare),
    checks: Math.min(redundancy, Math.max(0, offsets - 1) + (1 - explainedShare) * signChecks),
  };
}

/** How each station's residual resembles its one before. */
function persistence(
  { pairs, residuals }: PairResiduals,
  arc: Arc,
  inliers: readonly number[],
): { correlation: number; correlationSigmas: number; signChangeRate: number } {
  const ofRow = new Float64Array(arc.rows.length), latest = new Float64Array(arc.stations.length);
  for (const pair of inliers) {
    ofRow[pairs.first[pair]!]! += pairs.share[pair]! * residuals[pair]!;
    ofRow[pairs.second[pair]!]! -= pairs.share[pair]! * residuals[pair]!;
  }
  let steps = 0, signChanges = 0, products = 0, squares = 0;
  ofRow.forEach((residual, row) => {
    if (residual === 0) return;
    const before = latest[arc.rowStation[row]!]!;
    latest[arc.rowStation[row]!] = residual;
    if (before === 0) return;
    steps++;
    if (before * residual < 0) signChanges++;
    products += before * residual;
    squares += (before ** 2 + residual ** 2) / 2;
  });
  const independentSteps = steps * pairs.independent / arc.rows.length;
  return {
    correlation: products / squares,
    correlationSigmas: products / squares * Math.sqrt(independentSteps),
    signChangeRate: signChanges / steps || 0,
  };
}

/** Fits a constant to each station, by Gauss-Seidel: how many are independent, and what share of the squares they explain. */
function stationOffsets(
  { pairs, residuals }: PairResiduals,
  arc: Arc,
  inliers: readonly number[],
): { offsets: number; explainedShare: number } {
  const left = residuals.slice(0, pairs.count), touching = arc.stations.map((): number[] => []);
  for (const pair of inliers) {
    touching[arc.rowStation[pairs.first[pair]!]!]!.push(pair);
    touching[arc.rowStation[pairs.second[pair]!]!]!.push(pair);
  }
  const squares = (): number => inliers.reduce((sum, pair) => sum + pairs.share[pair]! * left[pair]! ** 2, 0);
  const before = squares();
  for (let sweep = 0; sweep < OFFSET_SWEEPS; sweep++) {
    touching.forEach((own, station) => {
      let pull = 0, weight = 0;
      for (const pair of own) {
        const effect = effectOf(arc, pairs, station, pair);
        pull += pairs.share[pair]! * effect * left[pair]!;
        weight += pairs.share[pair]! * effect ** 2;
      }
      for (const pair of own) left[pair]! -= effectOf(arc, pairs, station, pair) * pull / weight;
    });
  }
  // A station whose inliers may be luck checks nothing.
  const isHeld = (own: readonly number[], station: number): boolean =>
    own.length > MIN_INLIER_SHARE * pairsOfStation(arc, pairs, station).length;
  const offsets = touching.filter(isHeld).length - 1;
  return { offsets: Math.max(0, offsets), explainedShare: 1 - squares() / before || 0 };
}
