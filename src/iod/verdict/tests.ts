import type { EvaluationBudget } from "../../estimation/budget.ts";
import type { Dataset } from "../data/dataset.ts";
import type { Estimate } from "../fit/model/estimate.ts";
import type { FittedOrbit, Verdict } from "../solution.ts";

/** What one kind of measurement shows of an estimate. Each verdict is an objection, or undefined where there is none. */
export interface MeasurementTests {
  /** ln of the odds of the measurements under it, against their having nothing to do with the orbit. */
  logOddsAgainstChance(estimate: Estimate): number;
  /** ln of how much likelier one estimate is than another. */
  logMargin(estimate: Estimate, rival: Estimate): number;
  /** ln of the odds over rivals that no search can list, where there are such. */
  unlistedLogMargin(estimate: Estimate): number | undefined;
  /** Two estimates that are never further apart than this are one. */
  sameOrbitM(estimate: Estimate): number;
  redundancy(estimate: Estimate): number;
  /** Where the data is not all of one transmitter, or of sound stations. */
  inconsistency(estimate: Estimate): Verdict | undefined;
  /** `log10Spare` is by how much its odds against chance pass the limit. */
  chance(estimate: Estimate, log10Spare: number): Verdict | undefined;
  rivalry(estimate: Estimate, isUnlisted: boolean): Verdict;
  weakness(estimate: Estimate, orbit: FittedOrbit | undefined): Verdict | undefined;
  /** Whether it fits so well that the search need try nothing more. */
  leavesNoDoubt(estimate: Estimate): boolean;
}

export type TestsFor = (data: Dataset, budget: EvaluationBudget) => MeasurementTests;
