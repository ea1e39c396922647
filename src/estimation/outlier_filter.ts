/** Tells noise from outliers, and estimates the noise, in the residuals that a step will leave. */
import { median } from "../base/statistics.ts";
import { hyperpriorCost, type Posterior } from "./posterior.ts";
import type { Block } from "./problem.ts";
import { type Noise, noiseOf, sigmasOf, type WeightedBlock, type Weighting } from "./weighting.ts";

/** A block's rows against a solution. */
export interface BlockResiduals {
  readonly block: Block;
  /** Less the mean of the inliers, where the block has a common term. */
  readonly residuals: readonly number[];
  readonly sigmas: readonly number[];
  /** The variance of the modelled value. */
  readonly modelVariances: readonly number[];
  /** The share of each row's noise that stays in its residual; 0 for a row that is not fitted. */
  readonly redundancies: readonly number[];
  readonly isInlier: readonly boolean[];
}

/** Normal noise is this far out less than once in a million rows. */
export const OUTLIER_SIGMAS = 5;
const MEDIAN_OF_NORMAL_SIZE = 0.6745;
const TRIMMING_ROUNDS = 3;
/** The belief that a receiver is typical counts as so many of its own residuals. */
const TYPICAL_RECEIVER_SAMPLES = 10;
/** A row with less redundancy than this says nothing of its own noise. */
const LEAST_REDUNDANCY = 1e-6;

export function residualsAfter(
  { block, residuals, partials, sigmas, weights, totalWeight }: WeightedBlock,
  { step }: Posterior,
  covariance: Float64Array,
): BlockResiduals {
  const { columns } = block, width = columns.length, size = step.length;
  const after = residuals.slice(), modelVariances = residuals.map(() => 0);
  for (let a = 0; a < width; a++) {
    const first = columns[a]!, line = first * size;
    for (let row = 0, at = 0; row < after.length; row++, at += width) {
      const partial = partials[at + a]!;
      if (partial === 0) continue;
      let sum = 0.5 * covariance[line + first]! * partial;
      for (let b = 0; b < a; b++) sum += covariance[line + columns[b]!]! * partials[at + b]!;
      modelVariances[row]! += 2 * sum * partial;
      after[row]! -= partial * step[first]!;
    }
  }
  const redundancies = weights.map((weight, row) =>
    weight > 0 ? Math.max(0, 1 - weight * (modelVariances[row]! + (block.hasCommonTerm ? 1 / totalWeight : 0))) : 0
  );
  return { block, residuals: after, sigmas, modelVariances, redundancies, isInlier: weights.map((it) => it > 0) };
}

/** A row's residual in its own standard deviations, where it has been fitted and is not merely absorbed. */
export function standardised({ residuals, sigmas, redundancies }: BlockResiduals, row: number): number | undefined {
  return redundancies[row]! > LEAST_REDUNDANCY
    ? residuals[row]! / (sigmas[row]! * Math.sqrt(redundancies[row]!))
    : undefined;
}

/** The outliers of a start, by the noise that is assumed for it. */
export function screenStart(blocks: readonly Block[], noise: Weighting["noise"]): Weighting["outliers"] {
  return blocks.map((block) => {
    const sigmas = sigmasOf(block, noise);
    return findOutliers(block, block.residuals, sigmas, () => 0, OUTLIER_SIGMAS);
  });
}

/** New noise levels from the inliers, and new outliers by those levels. */
export function reweigh(blocks: readonly BlockResiduals[], earlier: Weighting["noise"]): Weighting {
  const noise = new Map<string, Noise>(), changes = new Map<string, number>();
  for (const [name, own] of Map.groupBy(blocks, ({ block }) => block.noise.name)) {
    const level = own[0]!.block.noise, before = noiseOf(earlier, level), after = estimateNoise(own, before);
    noise.set(name, { ...after, sigma: Math.max(level.floor, after.sigma) });
    changes.set(name, noise.get(name)!.sigma / before.sigma);
  }
  const outliers = blocks.map(({ block, residuals, modelVariances, isInlier, sigmas: earlierSigmas }) => {
    const { name } = block.noise, sigmas = sigmasOf(block, noise);
    // The fit leans towards an inlier, and knows nothing of an outlier.
    const modelVariance = (row: number): number =>
      modelVariances[row]! * (isInlier[row] ? -((sigmas[row]! / earlierSigmas[row]!) ** 2) : changes.get(name)! ** 2);
    return findOutliers(block, residuals, sigmas, modelVariance, outlierGate(noise.get(name)!.redundancy));
  });
  return { noise, outliers };
}

/** Student's t at the chance of `OUTLIER_SIGMAS`, closely: a noise level that rests on little convicts nothing. */
function outlierGate(redundancy: number): number {
  const degrees = Math.min(1e6, redundancy + 1);
  return Math.sqrt(degrees * Math.expm1(OUTLIER_SIGMAS ** 2 / degrees));
}

/** Drops the row that is furthest out, until the rest agree. */
function findOutliers(
  { hasCommonTerm, spreads }: Block,
  residuals: readonly number[],
  sigmas: readonly number[],
  modelVariance: (row: number) => number,
  gate: number,
): boolean[] {
  const isOutlier = residuals.map((residual) => !Number.isFinite(residual));
  for (;;) {
    let total = 0, sum = 0, count = 0, worst = -1, worstSquare = gate ** 2;
    for (let row = 0; row < residuals.length; row++) {
      if (isOutlier[row] || spreads[row] === Infinity) continue;
      count++, total += 1 / sigmas[row]! ** 2, sum += residuals[row]! / sigmas[row]! ** 2;
    }
    // Between two rows that disagree there is no telling which is wrong.
    if (hasCommonTerm && count < 2) {
      return isOutlier.map((_, row) => spreads[row]! < Infinity && isOutlier.includes(true));
    }
    for (let row = 0; row < residuals.length; row++) {
      if (isOutlier[row] || spreads[row] === Infinity) continue;
      const own = sigmas[row]! ** 2 - (hasCommonTerm ? 1 / total : 0);
      const variance = Math.max(own + modelVariance(row), LEAST_REDUNDANCY * own);
      const square = (residuals[row]! - (hasCommonTerm ? sum / total : 0)) ** 2 / variance;
      if (square <= worstSquare) continue;
      if (hasCommonTerm) worst = row, worstSquare = square;
      else isOutlier[row] = true;
    }
    if (worst < 0) return isOutlier;
    isOutlier[worst] = true;
  }
}

interface Sample {
  readonly source: string;
  /** The square of the standardised residual. */
  readonly square: number;
  readonly redundancy: number;
}

/** Starts from the median, so that outliers which are still among the inliers cannot hide each other. */
function estimateNoise(blocks: readonly BlockResiduals[], before: Noise): Noise {
  const samples: Sample[] = [];
  for (const own of blocks) {
    own.block.sources.forEach((source, row) => {
      const size = standardised(own, row), redundancy = own.redundancies[row]!;
      // A row at the floor was weighed by that, not by its receiver's noise.
      const floored = own.sigmas[row]! / (own.block.spreads[row]! * before.sigma * (before.factors.get(source) ?? 1));
      if (size !== undefined) samples.push({ source, square: (size * floored) ** 2, redundancy });
    });
  }
  const redundancy = totalOf(samples).redundancy;
  if (redundancy < 1) return { ...before, redundancy };
  let variance = median(samples.map(({ square }) => square)) / MEDIAN_OF_NORMAL_SIZE ** 2, kept = samples;
  for (let round = 0; round < TRIMMING_ROUNDS; round++) {
    const limit = outlierGate(redundancy) ** 2 * variance;
    kept = samples.filter(({ square }) => square <= limit);
    const total = totalOf(kept);
    variance = Math.max(Number.EPSILON, total.squares / total.redundancy);
  }
  const factors = new Map<string, number>();
  for (const [source, own] of Map.groupBy(kept, ({ source }) => source)) {
    const total = totalOf(own), squares = total.squares * (before.factors.get(source) ?? 1) ** 2 / variance;
    factors.set(
      source,
      Math.sqrt((TYPICAL_RECEIVER_SAMPLES + squares) / (TYPICAL_RECEIVER_SAMPLES + total.redundancy)),
    );
  }
  return { sigma: before.sigma * Math.sqrt(variance), factors, redundancy };
}

function totalOf(samples: readonly Sample[]): { squares: number; redundancy: number } {
  let squares = 0, redundancy = 0;
  for (const sample of samples) squares += sample.square * sample.redundancy, redundancy += sample.redundancy;
  return { squares, redundancy };
}

/** Minus ln of the prior on the receivers' factors. */
export function receiverCost(noise: Iterable<Noise>): number {
  let cost = 0;
  for (const { factors } of noise) {
    for (const it of factors.values()) cost += hyperpriorCost(it, TYPICAL_RECEIVER_SAMPLES);
  }
  return cost;
}
