import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import { advanced, type Equinoctial, fromMeanElements, toMeanElements } from "../astro/equinoctial.ts";
import { secondsBetween } from "../astro/instant.ts";
import { BudgetExhausted, EvaluationBudget } from "../estimation/budget.ts";
import type { MeasurementModel } from "../estimation/problem.ts";
import type { Stations } from "../observation/observation.ts";
import type { SignalSample } from "../observation/selection.ts";
import type { Findings } from "./propose/tdoa/ranking.ts";
import { type Arc, buildArc, middleOf } from "./data/arc.ts";
import { selectEpochs } from "./data/epochs.ts";
import { bestGuess, determine, type Outcome, type Setting } from "./determine.ts";
import { soloDopplerModel } from "./doppler/solve.ts";
import { notesOn } from "./publish/notes.ts";
import { budgetOf, type SolveOptions } from "./options.ts";
import { MAX_FIT_ITERATIONS } from "./fit/estimate.ts";
import { createWorkspace, type Workspace } from "./propose/tdoa/arc_search.ts";
import { hopBasins } from "./propose/tdoa/basin_hopping/search.ts";
import { SearchSchedule } from "./propose/tdoa/schedule.ts";
import type { Solution } from "./solution.ts";
import { shortage, unresolved } from "./data/shortage.ts";

/** A state of stage 4 costs about a hundred of the search's, so it may have only this share of the evaluations. */
const STAGE_4_SHARE = 0.05;

export interface TdoaJob {
  readonly signal: string;
  readonly sample: SignalSample;
  readonly stations: Stations;
  readonly budget: EvaluationBudget;
  /** Whether to do without the blind search, which has been run already. */
  readonly isWarmStartAlone?: boolean;
}

export interface TdoaSolution {
  readonly solution: Solution;
  /** The orbit that fits the FDOA best, whatever the TDOA says of it. */
  readonly fdoaOrbit?: MeanElements;
}

/** The orbit from what stations measured together. */
export function solveTdoa(job: TdoaJob, options: SolveOptions): TdoaSolution {
  const { signal, sample, stations, budget } = job, limits = budgetOf(options);
  const { method = "least-squares", seed = 1, earthOrientation } = options;
  const { epochs, ambiguityS, carrierHz, notes } = selectEpochs(sample, stations, limits);
  const arc = buildArc(epochs, middleOf(epochs), SPEED_OF_LIGHT_MPS * ambiguityS);
  const patience = Math.max(limits.maxEvaluations, budgetOf({ method, budget: options.budget }).maxEvaluations);
  const workspace = createWorkspace(arc, budget, { seed, patience });

  const soloDoppler = (): MeasurementModel | undefined => soloDopplerModel(sample, stations, arc.reference);
  const lack = shortage(arc), setting = { workspace, budget, earthOrientation, carrierHz, soloDoppler, breaks: 0 };
  const { isWarmStart = false, fdoaOrbit, ...outcome }: Solved = lack
    ? { verdict: lack }
    : solveArc(arc, { ...options, ...job }, setting);
  const solution: Solution = {
    signal,
    ...outcome,
    // Only a resolved orbit is worth integrating again.
    orbit: outcome.verdict.status === "resolved"
      ? outcome.orbit
      : outcome.orbit && { ...outcome.orbit, precise: undefined },
    notes: [...notes, ...notesOn(outcome, arc, earthOrientation)],
    data: {
      observationsOffered: sample.offered,
      observationsUsed: arc.rows.length,
      epochs: arc.epochs.length,
      stations: arc.stations,
      carrierHz,
      ambiguityS,
    },
    search: {
      method,
      seed,
      isWarmStart,
      evaluations: budget.spent,
      evaluationLimit: limits.maxEvaluations,
      stages: workspace.stages.reports((carrierHz ?? 0) / SPEED_OF_LIGHT_MPS),
    },
  };
  return { solution, fdoaOrbit: fdoaOrbit && toMeanElements(fdoaOrbit, arc.reference) };
}

type SearchOptions = Pick<SolveOptions, "method" | "warmStart"> & Pick<TdoaJob, "isWarmStartAlone">;
type Solved = Outcome & { readonly isWarmStart?: boolean; readonly fdoaOrbit?: Equinoctial };

/** Stages 1 to 3 search, and stage 4 judges what they find, until an orbit is resolved or the budget is spent. */
function solveArc(arc: Arc, options: SearchOptions, setting: Setting): Solved {
  const { workspace, budget } = setting, schedule = new SearchSchedule(arc, workspace), { limit } = budget;
  const keptForBestGuess = (MAX_FIT_ITERATIONS + 1) * arc.epochs.length;
  const stage4 = new EvaluationBudget(STAGE_4_SHARE * workspace.patience, budget);
  budget.limit -= keptForBestGuess;
  try {
    const outcome = determine(search(schedule, options, workspace), schedule, { ...setting, budget: stage4 });
    const { rounds, leader } = schedule.whole;
    return { ...outcome, isWarmStart: options.warmStart !== undefined && rounds === 0, fdoaOrbit: leader?.orbit };
  } catch (error) {
    if (!(error instanceof BudgetExhausted)) throw error;
    budget.limit = limit;
    const reason = `The budget of ${limit} evaluations ran out before the search could finish; a larger one may help.`;
    const guess = limit - budget.spent >= keptForBestGuess ? bestGuess(arc, schedule.whole.findings(), setting) : {};
    return { ...guess, verdict: unresolved("budget-exhausted", reason) };
  } finally {
    budget.limit = limit;
  }
}

function* search(
  schedule: SearchSchedule,
  { method, warmStart, isWarmStartAlone }: SearchOptions,
  workspace: Workspace,
): Generator<Findings> {
  if (warmStart) {
    const sinceS = secondsBetween(schedule.arc.reference, warmStart.epoch);
    yield* schedule.tryStarts([advanced(fromMeanElements(warmStart), sinceS)]);
  }
  if (isWarmStartAlone) return;
  yield* method === "basin-hopping" ? hopBasins(schedule, workspace) : schedule.searchBlind();
}
