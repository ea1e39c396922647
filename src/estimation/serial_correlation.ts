import { type BlockResiduals, standardised } from "./outlier_filter.ts";

/** Whether residuals are plain noise, or follow a pattern that the model has not caught. */
export interface SerialCorrelation {
  readonly isWhite: boolean;
  /** The share of their variance that is pattern. */
  readonly share: number;
  /** How many such residuals it takes to say as much as one independent one; 1 where they are white. */
  readonly inflation: number;
}

/** A pattern has to stand this many standard deviations above what noise would show. */
const SIGNIFICANCE_SIGMAS = 3;

/** From how each receiver's residual resembles its one before, taken as a first-order autoregression. */
export function serialCorrelation(blocks: readonly BlockResiduals[]): SerialCorrelation {
  const latest = new Map<string, number>();
  let products = 0, squares = 0, steps = 0;
  for (const own of blocks) {
    own.block.sources.forEach((source, row) => {
      const size = standardised(own, row), before = latest.get(source);
      if (size === undefined) return;
      latest.set(source, size);
      if (before === undefined) return;
      products += before * size;
      squares += (before ** 2 + size ** 2) / 2;
      steps += own.redundancies[row]!;
    });
  }
  const correlation = products / squares;
  if (!(correlation * Math.sqrt(steps) > SIGNIFICANCE_SIGMAS)) return { isWhite: true, share: 0, inflation: 1 };
  return { isWhite: false, share: correlation, inflation: Math.min(steps, (1 + correlation) / (1 - correlation)) };
}
