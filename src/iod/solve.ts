import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { SignalSample } from "../observation/selection.ts";
import { type Arc, buildArc, middleOf } from "./data/arc.ts";
import { hopBasins } from "./search/basin_hopping/search.ts";
import { BudgetExhausted, EvaluationBudget } from "../estimation/budget.ts";
import { SearchSchedule } from "./search/schedule.ts";
import { narrowToOneOrbit } from "./consistent_part.ts";
import { selectEpochs } from "./data/epochs.ts";
import { describeOrbit, evaluationsToDescribe } from "./fitted_orbit.ts";
import { createWorkspace, type Workspace } from "./search/arc_search.ts";
import { budgetOf, type SolveOptions } from "./options.ts";
import { advanced, fromMeanElements } from "../astro/equinoctial.ts";
import type { FittedOrbit, Solution, StationFault, Verdict } from "./solution.ts";
import { removeFaultyStations } from "./station_faults.ts";
import { type Judgement, lastObjection, shortage, unresolved } from "./verdict/verdict.ts";

interface Outcome extends Judgement {
  readonly stationFaults?: readonly StationFault[];
  readonly isPartial?: boolean;
  readonly isWarmStart?: boolean;
}

/**
 * Finds the orbit of one signal with no prior knowledge of it, or says why it cannot. Observations of other signals
 * are passed over. The result depends only on the set of observations and the options, not on their order.
 */
export function solveSignal(
  signal: string,
  observations: Iterable<Observation>,
  stations: Stations,
  options: SolveOptions = {},
): Solution {
  const { method = "least-squares", seed = 1 } = options, limits = budgetOf(options);
  const sample = SignalSample.of(signal, observations);
  const { epochs, ambiguityS, carrierHz, notes } = selectEpochs(sample, stations, limits.maxEpochs);
  const arc = buildArc(epochs, middleOf(epochs), SPEED_OF_LIGHT_MPS * ambiguityS);
  const budget = new EvaluationBudget(limits.maxEvaluations), workspace = createWorkspace(arc, budget, seed);

  const lack = shortage(arc);
  const outcome: Outcome = lack ? { verdict: lack } : search(arc, workspace, options);
  const { best, evidence, stationFaults = [], isPartial = false, isWarmStart = false } = outcome;
  const orbit = best && describeOrbit(best, { arc, stationFaults, isPartial, carrierHz }, workspace);
  const verdict = outcome.verdict.status === "resolved"
    ? lastObjection(orbit, best!) ?? outcome.verdict
    : outcome.verdict;
  return {
    signal,
    verdict,
    orbit,
    evidence,
    notes: [...notes, ...partialNotes(verdict, orbit, arc)],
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
}

/** The three stages and the verdict, then the removal of whatever does not belong to the orbit. */
function search(arc: Arc, workspace: Workspace, { method, warmStart }: SolveOptions): Outcome {
  const { budget } = workspace, schedule = new SearchSchedule(arc, workspace), limit = budget.limit;
  budget.limit -= evaluationsToDescribe(arc);
  try {
    const warm = warmStart &&
      schedule.tryStarts([advanced(fromMeanElements(warmStart), secondsBetween(arc.reference, warmStart.epoch))]);
    const found = warm ?? (method === "basin-hopping" ? hopBasins(schedule, workspace) : schedule.searchBlind());
    return {
      ...found.verdict.status === "resolved" ? purify(found, workspace) : found,
      isWarmStart: warm !== undefined,
    };
  } catch (error) {
    if (!(error instanceof BudgetExhausted)) throw error;
    const soFar = schedule.whole.judge();
    const reason = `The budget of ${limit} evaluations ran out before the search could finish; a larger one may help.` +
      (soFar.verdict.status === "unresolved" && soFar.best ? ` So far: ${soFar.verdict.reason}` : "");
    return { ...soFar, verdict: unresolved("budget-exhausted", reason) };
  } finally {
    budget.limit = limit;
  }
}

/** Takes out faulty stations, and epochs that belong to another orbit. */
function purify(resolved: Judgement, workspace: Workspace): Outcome {
  const { best, faults } = removeFaultyStations(resolved.best!, workspace.fitter);
  return { ...narrowToOneOrbit({ ...resolved, best }, workspace), stationFaults: faults };
}

function partialNotes(verdict: Verdict, orbit: FittedOrbit | undefined, arc: Arc): string[] {
  if (verdict.status !== "resolved" || !orbit?.isPartial) return [];
  const { start, end } = orbit.span, isOutdated = secondsBetween(arc.epochs.at(-1)![0]!.time, end) > 1;
  return [
    `This orbit explains only part of the data, between ${formatIsoUtc(start)} and ${formatIsoUtc(end)}. The rest ` +
    "points to a manoeuvre, a second transmitter under the same name, or a great many bad measurements.",
    ...isOutdated ? ["The latest data does not fit it, so the transmitter may no longer be on this orbit."] : [],
  ];
}
