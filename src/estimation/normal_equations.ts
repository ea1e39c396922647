import { logChoices } from "../base/statistics.ts";
import { independentCount, type WeightedBlock, type WeightedResiduals, weightedSquares } from "./weighting.ts";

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
  for (const block of blocks) if (block.totalWeight > 0) addBlock(block, information, gradient);
  return { information, gradient, logLikelihood: logLikelihoodOf(blocks) };
}

/** Rows are taken four at a time, which is what makes this loop, the engine's busiest, quick. */
function addBlock(weighted: WeightedBlock, information: Float64Array, gradient: Float64Array): void {
  const { block: { columns }, weights, residuals, partials } = weighted, size = gradient.length;
  const width = columns.length, last = weights.length - 1;
  for (let row = 0; row <= last; row++) {
    const pull = weights[row]! > 0 ? weights[row]! * residuals[row]! : 0;
    for (let a = 0; a < width; a++) gradient[columns[a]!]! += pull * partials[row * width + a]!;
  }
  for (let row = 0; row <= last; row += 4) {
    const p = row * width, q = Math.min(last, row + 1) * width;
    const r = Math.min(last, row + 2) * width, s = Math.min(last, row + 3) * width;
    const wp = weights[row]!, wq = row + 1 > last ? 0 : weights[row + 1]!;
    const wr = row + 2 > last ? 0 : weights[row + 2]!, ws = row + 3 > last ? 0 : weights[row + 3]!;
    for (let a = 0; a < width; a++) {
      const fp = wp * partials[p + a]!,
        fq = wq * partials[q + a]!,
        fr = wr * partials[r + a]!,
        fs = ws * partials[s + a]!;
      const first = columns[a]!;
      const line = first * size;
      for (let b = 0; b <= a; b++) {
        const second = columns[b]!, at = second <= first ? line + second | 0 : second * size + first;
        information[at]! += fp * partials[p + b | 0]! + fq * partials[q + b | 0]! + fr * partials[r + b | 0]! +
          fs * partials[s + b | 0]!;
      }
    }
  }
}

/** Inliers are normal, and outliers uniform over their level's garbage width. */
export function logLikelihoodOf(blocks: readonly WeightedResiduals[]): number {
  let sum = 0;
  const counts = new Map<string, { outliers: number; total: number }>();
  for (const weighted of blocks) {
    const { block, weights, totalWeight } = weighted, { name, garbageWidth } = block.noise;
    let used = 0, kept = 0, logWeights = 0;
    for (let row = 0; row < weights.length; row++) {
      if (block.spreads[row]! < Infinity) used++;
      if (weights[row]! > 0) kept++, logWeights += Math.log(weights[row]!);
    }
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

/** The equations with some parameters moved by these amounts and held there, so that the data says nothing of them. */
export function withHeld(equations: NormalEquations, shifts: ReadonlyMap<number, number>): NormalEquations {
  const information = equations.information.slice();
  const gradient = equations.gradient.slice();
  const size = gradient.length;
  let { logLikelihood } = equations;
  for (const [held, shift] of shifts) {
    logLikelihood += shift * (gradient[held]! - 0.5 * information[held * size + held]! * shift);
    for (let other = 0; other < size; other++) {
      const at = Math.max(held, other) * size + Math.min(held, other);
      gradient[other]! -= information[at]! * shift;
      information[at] = 0;
    }
    gradient[held] = 0;
  }
  return { information, gradient, logLikelihood };
}
