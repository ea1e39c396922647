import type { MeanElements } from "../astro/elements.ts";
import type { Method } from "./solution.ts";

export const METHODS: readonly Method[] = ["least-squares", "basin-hopping"];

/** What one solve may spend. */
export interface Budget {
  /** One evaluation is one transmitter state at one epoch. */
  readonly maxEvaluations: number;
  /** The most epochs that are fitted, however many come in. */
  readonly maxEpochs: number;
}

export const BUDGET_PRESETS = {
  quick: { maxEvaluations: 500_000, maxEpochs: 64 },
  standard: { maxEvaluations: 5_000_000, maxEpochs: 128 },
  thorough: { maxEvaluations: 50_000_000, maxEpochs: 256 },
} as const satisfies Record<string, Budget>;

export type BudgetPreset = keyof typeof BUDGET_PRESETS;

/** The range that `maxEpochs` may take. */
export const MIN_EPOCH_LIMIT = 8;
export const MAX_EPOCH_LIMIT = 1024;

export interface SolveOptions {
  /** Default `least-squares`. */
  readonly method?: Method;
  /** Default 1. */
  readonly seed?: number;
  /** Default `standard`. */
  readonly budget?: BudgetPreset;
  /** These override the preset. */
  readonly maxEvaluations?: number;
  readonly maxEpochs?: number;
  /** An earlier orbit of this signal to try first. Where it fails, the blind search runs. */
  readonly warmStart?: MeanElements;
}
