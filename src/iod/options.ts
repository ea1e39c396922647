import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import type { MeanElements } from "../astro/elements.ts";
import type { FittedOrbit, Method } from "./solution.ts";

export const METHODS: readonly Method[] = ["least-squares", "basin-hopping"];

/** What one solve may spend. */
export interface Budget {
  /** One evaluation is one transmitter state at one epoch. */
  readonly maxEvaluations: number;
  /** The most epochs that are fitted, however many come in. */
  readonly maxEpochs: number;
  /** Crowded epochs are fewer, so that they hold about this many rows in all. */
  readonly maxRows: number;
}

export const BUDGET_PRESETS = {
  quick: { maxEvaluations: 500_000, maxEpochs: 128, maxRows: 512 },
  standard: { maxEvaluations: 5_000_000, maxEpochs: 256, maxRows: 1024 },
  thorough: { maxEvaluations: 50_000_000, maxEpochs: 512, maxRows: 2048 },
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
  /** The same from an earlier solution's orbit, whose forces, manoeuvres and station errors are then started from too. */
  readonly previous?: FittedOrbit;
  /** Elements to improve where there is too little Doppler for a blind solve. The solution then says so. */
  readonly prior?: MeanElements;
  /** From the IERS. Without it, or where it does not cover the data, the pole is estimated. */
  readonly earthOrientation?: EarthOrientationTable;
}

/** The paper's search has no derivatives to follow, so a preset allows it this many times the evaluations. */
const BASIN_HOPPING_ALLOWANCE = 10;

/** The limits that the options ask for. */
export function budgetOf({ method, budget = "standard", maxEvaluations, maxEpochs }: SolveOptions): Budget {
  if (method && !METHODS.includes(method)) throw new RangeError(`method must be one of ${METHODS.join(", ")}`);
  if (!Object.hasOwn(BUDGET_PRESETS, budget)) {
    throw new RangeError(`budget must be one of ${Object.keys(BUDGET_PRESETS).join(", ")}`);
  }
  const preset = BUDGET_PRESETS[budget];
  maxEvaluations ??= preset.maxEvaluations * (method === "basin-hopping" ? BASIN_HOPPING_ALLOWANCE : 1);
  const maxRows = maxEpochs === undefined ? preset.maxRows : Infinity;
  maxEpochs ??= preset.maxEpochs;
  if (!Number.isSafeInteger(maxEvaluations) || maxEvaluations < 1) {
    throw new RangeError(`maxEvaluations must be a whole number above 0, not ${maxEvaluations}`);
  }
  if (!Number.isInteger(maxEpochs) || maxEpochs < MIN_EPOCH_LIMIT || maxEpochs > MAX_EPOCH_LIMIT) {
    throw new RangeError(
      `maxEpochs must be a whole number from ${MIN_EPOCH_LIMIT} to ${MAX_EPOCH_LIMIT}, not ${maxEpochs}`,
    );
  }
  return { maxEvaluations, maxEpochs, maxRows };
}
