import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { budgetOf, type SolveOptions } from "../../iod/options.ts";
import type { Solution } from "../../iod/solution.ts";
import { solveSignal } from "../../iod/solve.ts";
import type { References } from "../../observation/references.ts";
import { formatTime } from "../../report/wording.ts";
import type { Database } from "../store/database.ts";
import { epochMs } from "../store/rows.ts";
import { gather } from "./gather.ts";
import { isContradiction, isResolved } from "./standing.ts";

/** The solver is offered this many times the epochs that it will fit, so that it has a choice. */
const EPOCHS_OFFERED_PER_FITTED = 2;

export interface AttemptOptions {
  readonly signal: string;
  readonly windowS: number;
  readonly options: SolveOptions;
  /** As in the signal's standing. */
  readonly since?: Instant;
  readonly resolvedUntil?: Instant;
}

export interface Solved {
  readonly solution: Solution;
  readonly dataEnd: Instant;
  readonly since?: Instant;
}

/**
 * Solves a signal as it is now. Given a manoeuvre, the solver may rightly resolve the orbit before it, but a station
 * must not go on calling that one resolved: it solves the data after it instead, until that is enough.
 */
export function attemptSignal(database: Database, attempt: AttemptOptions, references?: References): Solved {
  const whole = solveSince(database, attempt, references);
  const departure = isContradiction(whole.solution) ? attempt.resolvedUntil : departureOf(whole.solution);
  if (!departure || secondsBetween(whole.dataEnd, departure) <= 0) return whole;

  const options = { ...attempt.options, warmStart: undefined };
  const later = solveSince(database, { ...attempt, options, since: departure }, references);
  if (isResolved(later.solution) && !departureOf(later.solution)) return later;
  const reason = `the data after ${formatTime(departure)} does not fit the orbit before it, and does not yet give ` +
    "a new one; the transmitter may have manoeuvred, or another may have taken its name";
  return {
    ...whole,
    solution: { ...whole.solution, verdict: { status: "unresolved", code: "inconsistent-data", reason } },
  };
}

function solveSince(database: Database, attempt: AttemptOptions, references?: References): Solved {
  const { signal, windowS, options, since } = attempt;
  const maxEpochs = EPOCHS_OFFERED_PER_FITTED * budgetOf(options).maxEpochs;
  const { observations, stations, notes } = gather(database, { signal, windowS, maxEpochs, since, references });
  const solution = solveSignal(signal, observations, stations, options);
  const dataEnd = observations.at(-1)?.time ?? { gpsSecond: 0, nanosecond: 0 };
  return { solution: { ...solution, notes: [...solution.notes, ...notes] }, dataEnd, since };
}

/** The last epoch that a resolved orbit explains, where later data speaks against it. */
function departureOf(solution: Solution): Instant | undefined {
  if (!isResolved(solution)) return undefined;
  const { span: { end }, residuals, stationFaults } = solution.orbit!;
  const faulty = new Set(stationFaults.map(({ station }) => station));
  const later = residuals.filter(({ time, station }) => secondsBetween(time, end) > 0 && !faulty.has(station));
  // A station that shared an epoch only with a faulty one is an outlier through no fault of the orbit.
  const telling = Map.groupBy(later, ({ time }) => epochMs(time)).values().filter((epoch) => epoch.length >= 2);
  return telling.some((epoch) => epoch.every((it) => it.isRangeOutlier || it.isDopplerOutlier)) ? end : undefined;
}
