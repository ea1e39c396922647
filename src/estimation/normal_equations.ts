import { logChoices } from "../base/statistics.ts";
import { independentCount, type WeightedBlock, weightedSquares } from "./weighting.ts";

/** What some measurements say of the parameters, about the point at which they were linearised. */
export interface NormalEquations {
  /** Lower triangle. */
  readonly information: Float64Array;
  readonly gradient: Float64Array;
  /** ln of the density of the measurements at that point, outliers included. */
  readonly logLikelihood: number;
}

const LOG_TWO_PI = Math.log(2 * Math.PI);

export function formNormalEquations(blocks: readonly WeightedBlock[], size: number): NormalEquations {
  const information = new Float64Array(size * size), gradient = new Float64Array(size);
  for (const block of blocks) addBlock(block, information, gradient);
  return { information, gradient, logLikelihood: logLikelihoodOf(blocks) };
}

function addBlock(weighted: WeightedBlock, information: Float64Array, gradient: Float64Array): void {
  const { block: { columns }, weights, residuals, partials } = weighted, size = gradient.length;
  const width = columns.length, rows = weights.length;
  for (let a = 0; a < width; a++) {
    const first = columns[a]!;
    for (let row = 0; row < rows; row++) {
      const at = row * width, factor = weights[row]! * partials[at + a]!;
      if (factor === 0 || weights[row] === 0) continue;
      gradient[first]! += factor * residuals[row]!;
      for (let b = 0; b < width; b++) {
        const second = columns[b]!;
        if (second <= first) information[first * size + second]! += factor * partials[at + b]!;
      }
    }
  }
}

/** Inliers are normal, and outliers uniform over their level's garbage width. */
export function logLikelihoodOf(blocks: readonly WeightedBlock[]): number {
  let sum = 0;
  const counts = new Map<string, { outliers: number; total: number }>();
  for (const weighted of blocks) {
    const { block, weights, totalWeight } = weighted, { name, garbageWidth } = block.noise;
    let used = 0, kept = 0, logWeights = 0;
    weights.forEach((weight, row) => {
      if (block.spreads[row]! < Infinity) used++;
      if (weight > 0) kept++, logWeights += Math.log(weight);
    });
    const total = independentCount(block, used), inliers = independentCount(block, kept);
    if (block.hasCommonTerm && kept > 0) logWeights -= Math.log(totalWeight);
    sum += 0.5 * (logWeights - inliers * LOG_TWO_PI - weightedSquares(weighted));
    sum -= (total - inliers) * Math.log(garbageWidth);
    if (!counts.has(name)) counts.set(name, { outliers: 0, total: 0 });
    counts.get(name)!.outliers += total - inliers;
    counts.get(name)!.total += total;
  }
  for (const { outliers, total } of counts.values()) sum -= logChoices(outliers, total);
  return sum;
}
