import type { Block, NoiseLevel } from "./problem.ts";

/** The noise of one kind of measurement, as estimated. */
export interface Noise {
  /** Of a typical receiver. */
  readonly sigma: number;
  /** Each receiver's noise over that. */
  readonly factors: ReadonlyMap<string, number>;
  /** The independent measurements that fit, beyond those that the parameters absorb. */
  readonly redundancy: number;
}

/** What decides each row's weight. */
export interface Weighting {
  /** By the level's name. */
  readonly noise: ReadonlyMap<string, Noise>;
  /** For each block and row. */
  readonly outliers: readonly (readonly boolean[])[];
}

/** A block with its weights, and with the common term taken out of its residuals and partials. */
export interface WeightedBlock {
  readonly block: Block;
  readonly sigmas: readonly number[];
  /** One over the variance; 0 for an outlier. */
  readonly weights: readonly number[];
  readonly totalWeight: number;
  readonly residuals: readonly number[];
  readonly partials: Float64Array;
}

export function noiseOf(noise: Weighting["noise"], level: NoiseLevel): Noise {
  return noise.get(level.name) ?? { sigma: level.sigma, factors: new Map(), redundancy: Infinity };
}

export function sigmasOf({ noise: level, spreads, sources }: Block, noise: Weighting["noise"]): number[] {
  const { sigma, factors } = noiseOf(noise, level), sigmas: number[] = [];
  for (let row = 0; row < spreads.length; row++) {
    sigmas.push(spreads[row]! * Math.max(level.floor, sigma * (factors.get(sources[row]!) ?? 1)));
  }
  return sigmas;
}

export function weigh(blocks: readonly Block[], { noise, outliers }: Weighting): WeightedBlock[] {
  const pool = new Float64Array(blocks.reduce((sum, { partials }) => sum + partials.length, 0));
  let used = 0;
  return blocks.map((block, index) => {
    const sigmas = sigmasOf(block, noise), flags = outliers[index], weights: number[] = [];
    let totalWeight = 0;
    for (let row = 0; row < sigmas.length; row++) {
      weights.push(flags?.[row] ? 0 : 1 / sigmas[row]! ** 2);
      totalWeight += weights[row]!;
    }
    const partials = pool.subarray(used, used += block.partials.length), residuals = block.residuals.slice();
    partials.set(block.partials);
    const weighted = { block, sigmas, weights, totalWeight, residuals, partials };
    if (block.hasCommonTerm) centre(weighted);
    return weighted;
  });
}

/** Takes the weighted mean from the residuals and from each column of partials; the plain mean where all are outliers. */
function centre({ weights, totalWeight, residuals, partials }: WeightedBlock & { residuals: number[] }): void {
  const rows = weights.length, width = partials.length / rows;
  const shares = weights.map((weight) => totalWeight > 0 ? weight / totalWeight : 1 / rows);
  let mean = 0;
  for (let row = 0; row < rows; row++) if (shares[row]! > 0) mean += shares[row]! * residuals[row]!;
  for (let row = 0; row < rows; row++) residuals[row]! -= mean;
  for (let column = 0; column < width; column++) {
    mean = 0;
    for (let row = 0, at = column; row < rows; row++, at += width) mean += shares[row]! * partials[at]!;
    for (let at = column; at < partials.length; at += width) partials[at]! -= mean;
  }
}

export function weightedSquares({ residuals, weights }: WeightedBlock): number {
  let sum = 0;
  for (let row = 0; row < weights.length; row++) if (weights[row]! > 0) sum += weights[row]! * residuals[row]! ** 2;
  return sum;
}

/** How many independent measurements so many of a block's rows are. */
export function independentCount({ hasCommonTerm }: Block, rows: number): number {
  return hasCommonTerm ? Math.max(0, rows - 1) : rows;
}
