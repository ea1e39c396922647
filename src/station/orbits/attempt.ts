import type { MeanElements } from "../../astro/elements.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { longestArcOf } from "../../catalog/survey/object.ts";
import { budgetOf, type SolveOptions } from "../../iod/options.ts";
import type { Solution, Verdict } from "../../iod/solution.ts";
import { solveSignal } from "../../iod/solve.ts";
import type { References } from "../../observation/references.ts";
import { formatTime } from "../../report/wording.ts";
import type { Database } from "../store/database.ts";
import { isResolved, type LastEstimate, type StationObject } from "../store/standing.ts";
import { contradictedAfter } from "./contradiction.ts";
import { gather, type Gathered, gatherObject } from "./gather.ts";
import { carriedPrior, startFrom } from "./last_estimate.ts";

/** Most signals that can be solved need less of the budget than this, and a hopeless one takes it all. */
const GLANCE_SHARE = 0.05;

const NOT_HEARD: Verdict = {
  status: "unresolved",
  code: "no-common-view",
  reason: "No station has heard it within the window.",
};

export interface AttemptOptions {
  readonly signal: string;
  /** Where the signal is the survey's. */
  readonly object?: StationObject;
  readonly windowS: number;
  readonly options: SolveOptions;
  readonly last?: LastEstimate;
  readonly usesWarmStart?: boolean;
  /** The elements that the owner has given for this data, if any. */
  givenPrior?(gathered: Gathered): MeanElements | undefined;
}

export interface Solved {
  readonly solution: Solution;
  readonly dataEnd: Instant;
  readonly gathered: Gathered;
  /** The elements that the orbit rests on, if it was not found blind. */
  readonly prior?: MeanElements;
}

/** Solves a signal as it is now. */
export function attemptSignal(database: Database, attempt: AttemptOptions, references?: References): Solved {
  const { signal, object, windowS, options, last, usesWarmStart } = attempt;
  const gathered = object
    ? gatherObject(database, { signal, object })
    : gather(database, { signal, windowS, maxEpochs: budgetOf(options).maxEpochs, references });
  const { observations, stations, notes } = gathered;
  const start = usesWarmStart && last ? startFrom(last.orbit) : undefined;
  const carried = start && observations[0] && carriedPrior(last!, observations[0].time);
  // Once the data has given an orbit by itself, other people's elements must not outvote it.
  const given = !last || last.prior || carried ? attempt.givenPrior?.(gathered) : undefined;
  const prior = given && !(carried && secondsBetween(carried.epoch, given.epoch) > 0) ? given : carried;
  const warmStart = (object && longestArcOf(object)?.elements) ?? start?.warmStart;
  const solved = solveSignal(signal, observations, stations, { ...options, ...start, warmStart, prior });
  const solution = last ? heldAgainst(last, solved, gathered) : solved;
  // The solver would speak of common view.
  const verdict = observations.length + notes.length === 0 ? NOT_HEARD : solution.verdict;
  return {
    solution: { ...solution, verdict, notes: [...solution.notes, ...notes] },
    dataEnd: observations.at(-1)?.time ?? last?.orbit.span.end ?? { gpsSecond: 0, nanosecond: 0 },
    gathered,
    prior: solution.doppler?.priorEpoch && prior,
  };
}

/**
 * An attempt on a small part of the budget, so that new signals need not queue behind long searches. An orbit that it
 * resolves is the one that the full budget would give. Where a search ends without one, it gives nothing.
 */
export function glanceAtSignal(
  database: Database,
  attempt: AttemptOptions,
  references?: References,
): Solved | undefined {
  const evaluationLimit = budgetOf(attempt.options).maxEvaluations;
  const options = { ...attempt.options, maxEvaluations: Math.ceil(GLANCE_SHARE * evaluationLimit) };
  const solved = attemptSignal(database, { ...attempt, options }, references), { solution } = solved;
  if (!isResolved(solution) && solution.search.evaluations > 0) return undefined;
  return { ...solved, solution: { ...solution, search: { ...solution.search, evaluationLimit } } };
}

/** Data that is too little for an orbit of its own can still show that the last one no longer holds. */
function heldAgainst({ orbit }: LastEstimate, solution: Solution, gathered: Gathered): Solution {
  const departure = isResolved(solution) ? undefined : contradictedAfter(orbit, gathered);
  if (!departure) return solution;
  const reason = `The data after ${formatTime(departure)} UTC does not fit the orbit before it, and does not yet ` +
    "give a new one. The transmitter may have manoeuvred, or another may have taken its name.";
  return { ...solution, verdict: { status: "unresolved", code: "inconsistent-data", reason } };
}
