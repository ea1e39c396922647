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

/** A block with its weights, and with the common term taken out of its residuals. */
export interface WeightedResiduals {
  readonly block: Block;
  readonly sigmas: readonly number[];
  /** One over the variance; 0 for an outlier. */
  readonly weights: readonly number[];
  readonly totalWeight: number;
  readonly residuals: readonly number[];
}

/** The same, with its partials likewise. */
export interface WeightedBlock extends WeightedResiduals {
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

/** The blocks' partials are taken over, not copied, as they are most of a fit's memory. */
export function weigh(blocks: readonly Block[], { noise, outliers }: Weighting): WeightedBlock[] {
  return blocks.map((block, index) => {
    const partials = block.partials instanceof Float64Array ? block.partials : Float64Array.from(block.partials);
    const weighted = { ...weighResiduals(block, noise, outliers[index]), partials };
    if (block.hasCommonTerm) centre(partials, weighted);
    return weighted;
  });
}

export function weighResiduals(
  block: Block,
  noise: Weighting["noise"],
  outliers: readonly boolean[] = [],
): WeightedResiduals {
  const sigmas = sigmasOf(block, noise), weights: number[] = [];
  let totalWeight = 0;
  for (let row = 0; row < sigmas.length; row++) {
    weights.push(outliers[row] ? 0 : 1 / sigmas[row]! ** 2);
    totalWeight += weights[row]!;
  }
  let mean = 0;
  for (let row = 0; block.hasCommonTerm && row < weights.length; row++) {
    if (weights[row]! > 0 || totalWeight === 0) {
      mean += shareOf(weights[row]!, totalWeight, weights.length) * block.residuals[row]!;
    }
  }
  return { block, sigmas, weights, totalWeight, residuals: block.residuals.map((residual) => residual - mean) };
}

/** A row's share of its block's mean. Where all are outliers they share alike. */
function shareOf(weight: number, totalWeight: number, rows: number): number {
  return totalWeight > 0 ? weight / totalWeight : 1 / rows;
}

/** Takes the weighted mean from each column. */
function centre(partials: Float64Array, { weights, totalWeight }: WeightedResiduals): void {
  const rows = weights.length, width = partials.length / rows;
  const shares = weights.map((weight) => shareOf(weight, totalWeight, rows));
  for (let column = 0; column < width; column++) {
    let mean = 0;
    for (let row = 0, at = column; row < rows; row++, at += width) mean += shares[row]! * partials[at]!;
    for (let at = column; at < partials.length; at += width) partials[at]! -= mean;
  }
}

export function weightedSquares({ residuals, weights }: WeightedResiduals): number {
  let sum = 0;
  for (let row = 0; row < weights.length; row++) if (weights[row]! > 0) sum += weights[row]! * residuals[row]! ** 2;
  return sum;
}

/** How many independent measurements so many of a block's rows are. */
export function independentCount({ hasCommonTerm }: Block, rows: number): number {
  return hasCommonTerm ? Math.max(0, rows - 1) : rows;
}
