import { orbitKind } from "../../astro/elements.ts";
import type { Instant } from "../../astro/instant.ts";
import type { Solution } from "../../iod/solution.ts";
import type { Level } from "../../net/reporter.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { watchSignal, type WatchState } from "../../report/signal_watch.ts";
import { formatDistance, formatTime, ORBIT_KIND_NAMES } from "../../report/wording.ts";

/** What one solve came to. Residuals travel apart from it. */
export interface Attempt {
  readonly result: SignalResult;
  /** The newest epoch that the solver was given. */
  readonly dataEnd: Instant;
  /** Earlier data belongs to an orbit that the transmitter has left. */
  readonly since?: Instant;
}

/** What a station makes of a signal. Its verdict is always that of the latest attempt. Plain data, and stored. */
export interface Standing extends Attempt {
  /** While the verdict is unresolved: the last resolved result, unless newer data contradicts it. */
  readonly earlier?: SignalResult;
  /** Where the last resolved orbit's data ended, contradicted or not. */
  readonly resolvedUntil?: Instant;
  readonly watch?: WatchState;
}

export interface SignalEvent {
  readonly level: Level;
  readonly kind: string;
  readonly message: string;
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

/** The standing after an attempt, and what the operator must be told of the change. */
export function nextStanding(
  previous: Standing | undefined,
  attempt: Attempt,
): { standing: Standing; events: SignalEvent[] } {
  const { solution } = attempt.result;
  const watched = watchSignal(previous?.watch, attempt.result);
  const standing = {
    ...attempt,
    earlier: isResolved(solution) || isContradiction(solution) ? undefined : trustedResult(previous),
    resolvedUntil: isResolved(solution) ? solution.orbit?.span.end : previous?.resolvedUntil,
    watch: watched.state,
  };
  const warnings = watched.events.map(({ kind, message }) => ({
    level: "warning" as const,
    kind,
    message: `${solution.signal} ${message}`,
  }));
  return { standing, events: [...verdictEvents(previous, standing), ...warnings] };
}

function verdictEvents(previous: Standing | undefined, standing: Standing): SignalEvent[] {
  const { signal, verdict, orbit } = standing.result.solution;
  const wasResolved = previous !== undefined && isResolved(previous.result.solution);
  if (verdict.status === "resolved") {
    const kind = ORBIT_KIND_NAMES[orbitKind(orbit!.elements)];
    const message = `${signal} is resolved: ${kind}, good to ${formatDistance(orbit!.sigmaM)}`;
    return wasResolved ? [] : [{ level: "info", kind: "orbit-resolved", message }];
  }
  if (trustedResult(previous) && !standing.earlier) {
    const message = `${signal}: newer data contradicts its orbit, which is withdrawn. ${verdict.reason}`;
    return [{ level: "warning", kind: "orbit-withdrawn", message }];
  }
  if (wasResolved) {
    const message = `${signal} is no longer resolved, and the files keep its orbit as of ` +
      `${formatTime(standing.resolvedUntil!)} UTC. ${verdict.reason}`;
    return [{ level: "warning", kind: "orbit-unconfirmed", message }];
  }
  return previous ? [] : [{ level: "debug", kind: "signal-unresolved", message: `${signal}: ${verdict.reason}` }];
}
