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
  readonly partials: readonly number[];
}

export function noiseOf(noise: Weighting["noise"], level: NoiseLevel): Noise {
  return noise.get(level.name) ?? { sigma: level.sigma, factors: new Map(), redundancy: Infinity };
}

export function sigmasOf({ noise: level, spreads, sources }: Block, noise: Weighting["noise"]): number[] {
  const { sigma, factors } = noiseOf(noise, level);
  return spreads.map((spread, row) => spread * Math.max(level.floor, sigma * (factors.get(sources[row]!) ?? 1)));
}

export function weigh(blocks: readonly Block[], { noise, outliers }: Weighting): WeightedBlock[] {
  return blocks.map((block, index) => {
    const sigmas = sigmasOf(block, noise), flags = outliers[index];
    const weights = sigmas.map((sigma, row) => flags?.[row] ? 0 : 1 / sigma ** 2);
    const totalWeight = weights.reduce((sum, weight) => sum + weight, 0);
    if (!block.hasCommonTerm) {
      return { block, sigmas, weights, totalWeight, residuals: block.residuals, partials: block.partials };
    }
    const shares = weights.map((weight) => totalWeight > 0 ? weight / totalWeight : 1 / weights.length);
    const residuals = centred(block.residuals, shares), partials = centred(block.partials, shares);
    return { block, sigmas, weights, totalWeight, residuals, partials };
  });
}

/** Each column of a table less its weighted mean. */
function centred(table: readonly number[], shares: readonly number[]): number[] {
  const rows = shares.length, width = table.length / rows, result = table.slice();
  for (let column = 0; column < width; column++) {
    let mean = 0;
    for (let row = 0; row < rows; row++) if (shares[row]! > 0) mean += shares[row]! * table[row * width + column]!;
    for (let row = 0; row < rows; row++) result[row * width + column]! -= mean;
  }
  return result;
}

export function weightedSquares({ residuals, weights }: WeightedBlock): number {
  return weights.reduce((sum, weight, row) => weight > 0 ? sum + weight * residuals[row]! ** 2 : sum, 0);
}

/** How many independent measurements so many of a block's rows are. */
export function independentCount({ hasCommonTerm }: Block, rows: number): number {
  return hasCommonTerm ? Math.max(0, rows - 1) : rows;
}
