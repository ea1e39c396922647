import { type MeanElements, orbitKind } from "../../astro/elements.ts";
import type { Instant } from "../../astro/instant.ts";
import type { HeardObject } from "../../catalog/survey/object.ts";
import type { FittedOrbit, Solution } from "../../iod/solution.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { watchSignal, type WatchState } from "../../report/signal_watch.ts";
import { formatDistance, formatTime, ORBIT_KIND_NAMES } from "../../report/wording.ts";
import type { News } from "../event.ts";

/** A signal that the survey has made of nameless tracks. With no arc it is remembered, and not heard just now. */
export interface StationObject extends HeardObject {
  readonly firstHeard: Instant;
}

/** What one solve came to. Residuals travel apart from it. */
export interface Attempt {
  readonly result: SignalResult;
  /** The newest epoch that the solver was given. */
  readonly dataEnd: Instant;
  /** Where the result was not found blind: the owner's elements, or the signal's own from before a gap. */
  readonly prior?: MeanElements;
  /** Whose tracks were solved, where the signal is the survey's. */
  readonly object?: StationObject;
}

/** The last resolved orbit, as the next solve takes it. */
export interface LastEstimate extends Pick<Attempt, "prior">, Pick<Solution, "basis"> {
  readonly orbit: FittedOrbit;
}

/** What a station makes of a signal. Its verdict is always that of the latest attempt. Plain data, and stored. */
export interface Standing extends Attempt {
  /** While the verdict is unresolved: the last resolved result, unless newer data contradicts it. */
  readonly earlier?: SignalResult;
  /** Where the last resolved orbit's data ended, contradicted or not. */
  readonly resolvedUntil?: Instant;
  /** While newer data contradicts that orbit. It is never handed on, but a burn is found by starting from it. */
  readonly withdrawn?: LastEstimate;
  readonly watch?: WatchState;
  /** The same while there is no orbit to hold others against. Solvers of earlier releases refuse a `watch` that has no baseline. */
  readonly earlyWatch?: WatchState;
}

export function isResolved({ verdict }: Solution): boolean {
  return verdict.status === "resolved";
}

/** Whether the data speaks against any one orbit, as opposed to saying too little. */
export function isContradiction({ verdict, orbit }: Solution): boolean {
  if (verdict.status === "resolved") return false;
  return verdict.code === "no-fit" || verdict.code === "inconsistent-data" || orbit?.isPartial === true;
}

/** The result whose orbit may be handed on. It is never a best guess. */
export function trustedResult(standing: Standing | undefined): SignalResult | undefined {
  return standing && isResolved(standing.result.solution) ? standing.result : standing?.earlier;
}

export function watchOf(standing: Standing | undefined): WatchState | undefined {
  return standing?.watch ?? standing?.earlyWatch;
}

export function lastEstimate(standing: Standing | undefined): LastEstimate | undefined {
  const { orbit, basis } = trustedResult(standing)?.solution ?? {};
  return orbit ? { orbit, basis, prior: standing!.prior } : standing?.withdrawn;
}

/** The standing after an attempt, and what the operator must be told of the change. */
export function nextStanding(previous: Standing | undefined, attempt: Attempt): { standing: Standing; events: News[] } {
  const { solution } = attempt.result;
  const { signal } = solution;
  const watched = watchSignal(watchOf(previous), attempt.result);
  const earlier = isResolved(solution) || isContradiction(solution) ? undefined : trustedResult(previous);
  const standing = {
    ...attempt,
    prior: earlier ? previous!.prior : attempt.prior,
    earlier,
    withdrawn: isResolved(solution) || earlier ? undefined : lastEstimate(previous),
    resolvedUntil: isResolved(solution) ? solution.orbit?.span.end : previous?.resolvedUntil,
    ...watched.state?.baseline ? { watch: watched.state } : { earlyWatch: watched.state },
  };
  const findings = watched.events.map(({ kind, message, data }): News => ({
    level: kind === "identified" ? "info" : "warning",
    kind,
    message: `${signal} ${message}`,
    data,
  }));
  return { standing, events: [...verdictEvents(previous, standing), ...findings].map((it) => ({ ...it, signal })) };
}

/** Undefined unless an orbit had been handed on. */
export function withdrawalOf(standing: Standing | undefined, cause: string): News | undefined {
  if (!standing || !(trustedResult(standing) ?? standing.result.listed)) return undefined;
  const { signal } = standing.result.solution;
  const message = `${signal}: its orbit is withdrawn, because ${cause}`;
  return { level: "warning", kind: "orbit-withdrawn", message, signal };
}

/** Where the orbit rests on data that no longer counts. Nothing starts from it or is held against it. Its burns stay. */
export function withoutOrbit(standing: Standing, cause: string): Standing {
  const { result, dataEnd, object } = standing;
  const earlyWatch = { isUnmatched: false, manoeuvres: watchOf(standing)?.manoeuvres };
  const reason = `Its orbit was withdrawn, because ${cause}.`;
  const { signal, data, search } = result.solution;
  const verdict = { status: "unresolved", code: "too-few-measurements", reason } as const;
  const solution = { signal, verdict, notes: [], data: { ...data, stations: [] }, search };
  return { result: { solution, label: result.label }, dataEnd, earlyWatch, object };
}

function verdictEvents(previous: Standing | undefined, standing: Standing): News[] {
  const { signal, verdict, orbit } = standing.result.solution;
  const wasResolved = previous !== undefined && isResolved(previous.result.solution);
  if (verdict.status === "resolved") {
    const kind = orbitKind(orbit!.elements);
    const message = `${signal} is resolved: ${ORBIT_KIND_NAMES[kind]}, good to ${formatDistance(orbit!.sigmaM)}`;
    const data = { orbit_kind: kind, orbit_sigma_m: Math.round(orbit!.sigmaM) };
    return wasResolved ? [] : [{ level: "info", kind: "orbit-resolved", message, data }];
  }
  const data = { reason_code: verdict.code };
  if (trustedResult(previous) && !standing.earlier) {
    const message = `${signal}: newer data contradicts its orbit, which is withdrawn. ${verdict.reason}`;
    return [{ level: "warning", kind: "orbit-withdrawn", message, data }];
  }
  if (!wasResolved) return [];
  const message = `${signal} is no longer resolved, and the files keep its orbit as of ` +
    `${formatTime(standing.resolvedUntil!)} UTC. ${verdict.reason}`;
  return [{ level: "warning", kind: "orbit-unconfirmed", message, data }];
}
