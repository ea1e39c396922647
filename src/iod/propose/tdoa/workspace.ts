import { Random } from "../../../base/random.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Arc } from "../../data/arc.ts";
import { BUDGET_PRESETS } from "../../options.ts";
import { CycleBeam } from "./cycle_beam.ts";
import { PairFitter } from "./pair_fit/pair_fitter.ts";
import { PairModel } from "./pair_fit/pair_model.ts";
import { StageLog } from "./stage_log.ts";

/** All that one solve works with, allocated once for its whole arc. */
export interface Workspace {
  readonly budget: EvaluationBudget;
  /** The evaluations by which it paces itself. A budget that is cut short stops the same search, and changes nothing. */
  readonly patience: number;
  /** Where nothing has fitted better than chance after so many evaluations, it gives up. */
  readonly hopelessAfter: number;
  readonly model: PairModel;
  readonly fitter: PairFitter;
  readonly beam: CycleBeam;
  readonly random: Random;
  readonly stages: StageLog;
}

/** Sparse data can take a third of the standard preset's share before anything fits, so a smaller preset gets as much. */
const HOPELESS_SHARE = 0.04;

export function createWorkspace(
  arc: Arc,
  budget: EvaluationBudget,
  { seed, patience }: { seed: number; patience: number },
): Workspace {
  const model = new PairModel(arc, budget), fitter = new PairFitter(model);
  const beam = new CycleBeam(model.range, budget);
  const hopelessAfter = HOPELESS_SHARE * Math.max(patience, BUDGET_PRESETS.standard.maxEvaluations);
  return {
    budget,
    patience,
    hopelessAfter,
    model,
    fitter,
    beam,
    random: new Random(seed),
    stages: new StageLog(budget),
  };
}
