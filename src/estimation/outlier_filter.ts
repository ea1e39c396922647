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
const MAX_SHARING_ROUNDS = 100;
const SHARING_TOLERANCE = 1e-3;
/** A row with less redundancy than this says nothing of its own noise. */
const LEAST_REDUNDANCY = 1e-6;

export function residualsAfter(
  { block, residuals, partials, sigmas, weights, totalWeight }: WeightedBlock,
  { step }: Posterior,
  covariance: Float64Array,
): BlockResiduals {
  const { columns } = block, width = columns.length, size = step.length, last = weights.length - 1;
  const after: number[] = [], modelVariances: number[] = [], redundancies: number[] = [], isInlier: boolean[] = [];
  // Four rows at a time, as in the normal equations.
  for (let row = 0; row <= last; row += 4) {
    const p = row * width, q = Math.min(last, row + 1) * width;
    const r = Math.min(last, row + 2) * width, s = Math.min(last, row + 3) * width;
    let vp = 0, vq = 0, vr = 0, vs = 0;
    for (let a = 0; a < width; a++) {
      const line = columns[a]! * size, half = 0.5 * covariance[line + columns[a]!]!;
      let sp = half * partials[p + a]!,
        sq = half * partials[q + a]!,
        sr = half * partials[r + a]!,
        ss = half * partials[s + a]!;
      for (let b = 0; b < a; b++) {
        const entry = covariance[line + columns[b]! | 0]!;
        sp += entry * partials[p + b | 0]!, sq += entry * partials[q + b | 0]!;
        sr += entry * partials[r + b | 0]!, ss += entry * partials[s + b | 0]!;
      }
      vp += sp * partials[p + a]!,
        vq += sq * partials[q + a]!,
        vr += sr * partials[r + a]!,
        vs += ss * partials[s + a]!;
    }
    modelVariances.push(2 * vp, 2 * vq, 2 * vr, 2 * vs);
  }
  modelVariances.length = weights.length;
  for (let row = 0; row <= last; row++) {
    let residual = residuals[row]!;
    for (let a = 0; a < width; a++) residual -= partials[row * width + a]! * step[columns[a]!]!;
    const absorbed = weights[row]! * (modelVariances[row]! + (block.hasCommonTerm ? 1 / totalWeight : 0));
    after.push(residual);
    isInlier.push(weights[row]! > 0);
    redundancies.push(weights[row]! > 0 ? Math.max(0, 1 - absorbed) : 0);
  }
  return { block, residuals: after, sigmas, modelVariances, redundancies, isInlier };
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
    let total = 0, sum = 0, count = 0, worst = -1, worstSize = 0;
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
      const size = Math.abs(residuals[row]! - (hasCommonTerm ? sum / total : 0));
      if (size ** 2 <= gate ** 2 * variance) continue;
      if (!hasCommonTerm) isOutlier[row] = true;
      else if (size > worstSize) worst = row, worstSize = size;
    }
    if (worst < 0) return isOutlier;
    isOutlier[worst] = true;
  }
}

/** Starts from the median, so that outliers which are still among the inliers cannot hide each other. */
function estimateNoise(blocks: readonly BlockResiduals[], before: Noise): Noise {
  // Each residual's square is taken in units of the noise that its receiver had before.
  const receivers = new Map<string, Receiver>(), owners: Receiver[] = [], squares: number[] = [], shares: number[] = [];
  for (const { block: { sources, spreads }, residuals, redundancies } of blocks) {
    for (let row = 0; row < sources.length; row++) {
      if (!(redundancies[row]! > LEAST_REDUNDANCY)) continue;
      let receiver = receivers.get(sources[row]!);
      if (!receiver) {
        receiver = { factor: before.factors.get(sources[row]!) ?? 1, squares: 0, redundancy: 0 };
        receivers.set(sources[row]!, receiver);
      }
      owners.push(receiver);
      shares.push(redundancies[row]!);
      squares.push((residuals[row]! / (spreads[row]! * before.sigma * receiver.factor)) ** 2 / redundancies[row]!);
    }
  }
  const redundancy = shares.reduce((sum, share) => sum + share, 0);
  if (redundancy < 1) return { ...before, redundancy };
  let variance = median(squares) / MEDIAN_OF_NORMAL_SIZE ** 2, limit = Infinity;
  for (let round = 0; round < TRIMMING_ROUNDS; round++) {
    let sum = 0, kept = 0;
    limit = outlierGate(redundancy) ** 2 * variance;
    for (let k = 0; k < squares.length; k++) {
      if (squares[k]! <= limit) sum += shares[k]! * squares[k]!, kept += shares[k]!;
    }
    variance = Math.max(Number.EPSILON, sum / kept);
  }
  for (let k = 0; k < squares.length; k++) {
    if (squares[k]! <= limit) owners[k]!.squares += shares[k]! * squares[k]!, owners[k]!.redundancy += shares[k]!;
  }
  const { typical, factors } = shareAmong([...receivers.values()], variance);
  return {
    sigma: before.sigma * Math.sqrt(typical),
    factors: new Map([...receivers.keys()].map((source, k) => [source, factors[k]!])),
    redundancy,
  };
}

/** The variance of a typical receiver, and each one's factor on its sigma. Either depends on the other. */
function shareAmong(receivers: readonly Receiver[], variance: number): { typical: number; factors: number[] } {
  const redundancy = receivers.reduce((sum, own) => sum + own.redundancy, 0);
  const squares = receivers.map((own) => own.squares * own.factor ** 2);
  const factorsAt = (typical: number): number[] =>
    receivers.map((own, k) =>
      Math.sqrt((TYPICAL_RECEIVER_SAMPLES + squares[k]! / typical) / (TYPICAL_RECEIVER_SAMPLES + own.redundancy))
    );
  let typical = variance;
  for (let round = 0, change = Infinity; round < MAX_SHARING_ROUNDS && change > SHARING_TOLERANCE; round++) {
    const next = factorsAt(typical).reduce((sum, factor, k) => sum + squares[k]! / factor ** 2, 0) / redundancy;
    change = Math.abs(next / typical - 1);
    typical = Math.max(Number.EPSILON, next);
  }
  return { typical, factors: factorsAt(typical) };
}

interface Receiver {
  readonly factor: number;
  squares: number;
  redundancy: number;
}

/** Minus ln of the prior on the receivers' factors. */
export function receiverCost(noise: Iterable<Noise>): number {
  let cost = 0;
  for (const { factors } of noise) {
    for (const it of factors.values()) cost += hyperpriorCost(it, TYPICAL_RECEIVER_SAMPLES);
  }
  return cost;
}
