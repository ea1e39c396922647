import { logChoices } from "../../../../base/statistics.ts";

/** ln of the width over which a normal error of unit sigma is, in effect, spread: √(2πe). */
const LOG_NORMAL_WIDTH = 0.5 * Math.log(2 * Math.PI * Math.E);

/** Residuals, explained as normal noise plus garbage. Counts are of independent differences. */
export interface Noise {
  /** Of one typical station. */
  readonly sigma: number;
  readonly inliers: number;
  readonly outliers: number;
  /** ln of how much likelier each inlier is under this noise than as garbage. */
  readonly logGain: number;
  /** ln of the number of ways to choose the outliers. */
  readonly logChoices: number;
}

export interface NoiseProblem {
  /** How many independent differences the residuals stand for. */
  readonly independent: number;
  /** How many of those the orbit's parameters have used up. */
  readonly absorbed: number;
  readonly garbageWidth: number;
  readonly minSigma: number;
  readonly maxSigma: number;
  /** No smaller residual is an outlier. */
  readonly minOutlier: number;
}

/**
 * Finds the noise level and the share of outliers together, by trying every cut of the sorted residuals. Only
 * residuals beyond those that the parameters absorb earn anything, so a few exactly fitted points never pass for low
 * noise, and garbage comes out as noise nearly as wide as itself.
 */
export function estimateNoise(sortedSquares: Float64Array, problem: NoiseProblem): Noise {
  const { independent, absorbed, minSigma, maxSigma, minOutlier } = problem;
  // Residuals are scaled to one station, and so is the width.
  const width = problem.garbageWidth / Math.SQRT2, logWidth = Math.log(width) - LOG_NORMAL_WIDTH;
  const count = sortedSquares.length, share = independent / count;
  let best: Noise = {
    sigma: Math.min(maxSigma, width / Math.sqrt(12)),
    inliers: 0,
    outliers: independent,
    logGain: 0,
    logChoices: 0,
  };
  let bestScore = -Infinity, sum = 0;
  for (let kept = 1; kept <= count; kept++) {
    sum += share * sortedSquares[kept - 1]!;
    const inliers = kept * share, redundancy = inliers - absorbed;
    if (redundancy < 1) continue;
    const variance = Math.max(minSigma ** 2, sum / redundancy);
    if (variance > maxSigma ** 2) break;
    // A cut through the middle of the noise is not scored, unless the next residual would break the ceiling.
    const next = sortedSquares[kept] ?? Infinity, isLast = sum + share * next > (redundancy + share) * maxSigma ** 2;
    if (!isLast && next < Math.max(9 * variance, minOutlier ** 2)) continue;
    const outliers = (count - kept) * share;
    const logGain = logWidth - 0.5 * Math.log(variance), choices = logChoices(outliers, independent);
    const score = redundancy * logGain - choices;
    if (score <= bestScore) continue;
    bestScore = score;
    best = { sigma: Math.sqrt(variance), inliers, outliers, logGain, logChoices: choices };
  }
  return best;
}
