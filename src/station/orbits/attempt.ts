import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { budgetOf, type SolveOptions } from "../../iod/options.ts";
import type { FittedOrbit, Solution } from "../../iod/solution.ts";
import { solveSignal } from "../../iod/solve.ts";
import type { References } from "../../observation/references.ts";
import { formatTime } from "../../report/wording.ts";
import type { Database } from "../store/database.ts";
import { contradictedAfter } from "./contradiction.ts";
import { gather, type Gathered } from "./gather.ts";
import { isContradiction, isResolved } from "../store/standing.ts";

/** Most signals that can be solved need less of the budget than this, and a hopeless one takes it all. */
const GLANCE_SHARE = 0.05;

export interface AttemptOptions {
  readonly signal: string;
  readonly windowS: number;
  readonly options: SolveOptions;
  /** As in the signal's standing. */
  readonly since?: Instant;
  readonly resolvedUntil?: Instant;
  /** The orbit that the station hands on at present. */
  readonly trusted?: FittedOrbit;
}

export interface Solved {
  readonly solution: Solution;
  readonly dataEnd: Instant;
  readonly gathered: Gathered;
  readonly since?: Instant;
}

/**
 * Solves a signal as it is now. An orbit that the solver resolves stands. Where there is none and the data has left the
 * last one, another transmitter may have the name, so the station forgets the data before.
 */
export function attemptSignal(database: Database, attempt: AttemptOptions, references?: References): Solved {
  const { departure, ...whole } = solveSince(database, attempt, references);
  if (!departure || secondsBetween(whole.dataEnd, departure) <= 0) return whole;

  const afresh = { ...attempt, options: { ...attempt.options, previous: undefined }, since: departure };
  const { departure: _, ...later } = solveSince(database, afresh, references);
  if (isResolved(later.solution)) return later;
  const reason =
    `The data after ${formatTime(departure)} UTC does not fit the orbit before it, and does not yet give ` +
    "a new one. The transmitter may have manoeuvred, or another may have taken its name.";
  return {
    ...whole,
    solution: { ...whole.solution, verdict: { status: "unresolved", code: "inconsistent-data", reason } },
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

/** `departure` is where the data leaves the orbit that was trusted until now. */
function solveSince(
  database: Database,
  attempt: AttemptOptions,
  references?: References,
): Solved & { departure?: Instant } {
  const { signal, windowS, options, since, resolvedUntil } = attempt;
  const { maxEpochs } = budgetOf(options);
  const gathered = gather(database, { signal, windowS, maxEpochs, since, references });
  const solution = solveSignal(signal, gathered.observations, gathered.stations, options);
  const departure = isResolved(solution) ? undefined : departureFromEarlier(solution, attempt, gathered);
  const dataEnd = gathered.observations.at(-1)?.time ?? resolvedUntil ?? { gpsSecond: 0, nanosecond: 0 };
  return {
    solution: { ...solution, notes: [...solution.notes, ...gathered.notes] },
    dataEnd,
    gathered,
    since,
    departure,
  };
}

/** For data that gives no orbit: where it leaves the last one that was resolved, if it does. */
function departureFromEarlier(
  solution: Solution,
  { trusted, resolvedUntil }: AttemptOptions,
  gathered: Gathered,
): Instant | undefined {
  const contradicted = trusted && contradictedAfter(trusted, gathered);
  if (contradicted) return contradicted;
  const first = gathered.observations[0]?.time;
  const holdsEarlierData = first && resolvedUntil && secondsBetween(resolvedUntil, first) >= 0;
  // With none trusted it is withdrawn already, and its data can foil the search in ways that look like no contradiction.
  return holdsEarlierData && (!trusted || isContradiction(solution)) ? resolvedUntil : undefined;
}
