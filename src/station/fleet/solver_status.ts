import { secondsBetween } from "../../astro/instant.ts";
import { MAX_SIGNALS } from "../../observation/observation.ts";
import { formatCount, formatNumber, formatRoughDuration, listNames } from "../../report/wording.ts";
import { ageS, hostClock, monotonicS } from "../clocks.ts";
import type { Config } from "../config.ts";
import type { Journal } from "../journal/journal.ts";
import type { Log } from "../log.ts";
import type { Lookout } from "../lookout/lookout.ts";
import { earthOrientationOf } from "../web/startup.ts";
import type { Tracker } from "../orbits/tracker.ts";
import { readRows } from "../store/object_rows.ts";
import { withResiduals } from "../store/orbit_table.ts";
import { watchOf } from "../store/standing.ts";
import type { SignalStatus, StationSnapshot, StatusSource } from "../status.ts";
import type { BrokerLink } from "./broker.ts";
import type { FleetBook } from "./fleet_book.ts";
import type { NoticedCause } from "./notices.ts";
import type { FleetRoster } from "./roster_file.ts";
import type { Share } from "./share.ts";

export interface SolverParts {
  readonly config: Config;
  readonly link: BrokerLink;
  readonly share: Share;
  readonly journal: Journal;
  readonly lookout: Lookout;
  readonly book: FleetBook;
  readonly tracker: Tracker;
  readonly log: Log;
  readonly startedAtS: number;
  roster(): FleetRoster;
  /** The names of the solvers that are alive, and when a new record last came. */
  readonly state: { readonly solvers: readonly string[]; readonly observedAtS?: number };
}

/** A solver as its status page sees it, with the signals of the whole fleet. */
export function solverStatus(parts: SolverParts): StatusSource {
  return {
    journal: parts.journal,
    observations: (signal, range) => {
      const object = parts.tracker.objectOf(signal);
      return parts.share.storeOf(signal)?.use(({ database }) => readRows(database, { signal, object }, range)) ?? [];
    },
    earthOrientation: earthOrientationOf(parts),
    snapshot: () => snapshotOf(parts),
    solution(signal) {
      const { standing, residuals } = parts.book.results.bySignal.get(signal) ?? {};
      return standing && residuals && withResiduals(standing.result.solution, residuals);
    },
  };
}

function signalStatus({ share, book, tracker }: SolverParts, name: string): SignalStatus {
  const { standing, solvedAt, hearing } = book.results.bySignal.get(name) ?? {};
  return {
    name,
    ...hearing && !share.isSolvable(name) ? hearing : tracker.hearingOf(name),
    object: tracker.objectOf(name) ?? standing?.object,
    ...standing?.result,
    solutionAgeS: solvedAt && Math.max(0, secondsBetween(hostClock(), solvedAt)),
    earlier: standing?.earlier,
    manoeuvres: watchOf(standing)?.manoeuvres,
    peerResults: [],
  };
}

function warnings({ config, state, tracker, log }: SolverParts): string[] {
  const missing = config.fleet!.solvers.filter((name) => state.solvers.length > 0 && !state.solvers.includes(name));
  const crowded = tracker.unfollowed.length > 0 &&
    `Its share has more than ${formatNumber(MAX_SIGNALS)} signals, so ${
      formatCount(tracker.unfollowed.length, "rare one")
    } cannot be solved; add a solver`;
  return [
    ...missing.map((name) =>
      `Solver ${name} is not running, so the others hold its share; start it, or take it off fleet.solvers`
    ),
    ...crowded ? [crowded] : [],
    ...log.lasting,
  ];
}

const REFUSAL_CURES: Readonly<Record<NoticedCause, string>> = {
  unknown_key: "the roster has no such key; add it as a [[peer]], or as [[removed]] if it has left, and send SIGHUP",
  wrong_version: "they are of a later version; upgrade earshot here",
};

function shortfalls({ config, share, roster }: SolverParts): string[] {
  const lagS = Math.max(0, ...share.shards.values().map(({ lagS }) => lagS ?? 0));
  const missed = [...share.refused].filter(([id]) => !roster().removed.has(id));
  const found = [...Map.groupBy(missed, ([, cause]) => cause)].map(([cause, stations]) =>
    `The records of ${listNames(stations.map(([id]) => `station ${id}`))} are not used, as ${REFUSAL_CURES[cause]}`
  );
  if (share.isReading) found.push("It is still reading its share of the fleet's stream");
  else if (lagS > config.status.staleAfterS) {
    found.push(`It has not caught up with the fleet's stream for ${formatRoughDuration(lagS)}; add a solver`);
  }
  return found;
}

function snapshotOf(parts: SolverParts): StationSnapshot {
  const { config, link, share, book, tracker, log, state } = parts;
  const shards = [...share.shards.values()], results = [...book.results.bySignal.values()];
  const holdings = shards.flatMap(({ roster }) => [...roster.holdings().values()]);
  return {
    name: config.name,
    now: hostClock(),
    uptimeS: monotonicS() - parts.startedAtS,
    staleAfterS: config.status.staleAfterS,
    stations: new Map([
      ...results.flatMap(({ positions }) => positions ?? []),
      ...shards.flatMap(({ roster }) => [...roster.positions]),
    ]),
    receivers: [],
    peers: [],
    signals: [...new Set([...book.results.bySignal.keys(), ...tracker.signals()])].sort().map((name) =>
      signalStatus(parts, name)
    ),
    survey: tracker.surveyStatus(),
    events: log.recent,
    store: {
      observations: holdings.reduce((sum, { observations }) => sum + observations, 0),
      tracks: holdings.reduce((sum, { tracks }) => sum + tracks, 0),
      bytes: shards.reduce((sum, { store }) => sum + store.bytes, 0),
      maxBytes: config.store.maxBytes,
      windowS: config.store.windowS,
      problem: shards.find(({ store }) => store.problem)?.store.problem,
    },
    fleet: {
      role: "solver",
      isConnected: link.isConnected,
      problem: link.problem ?? book.problem ?? shards.find(({ problem }) => problem)?.problem,
      bytesSent: link.bytesSent,
      bytesReceived: link.bytesReceived,
      isBehind: !book.hasCaughtUp || share.isReading || shards.some(({ lagS }) => lagS !== undefined),
      shortfalls: shortfalls(parts),
      observationAgeS: ageS(state.observedAtS),
      solvers: state.solvers,
      partitions: shards.length,
    },
    warnings: [...warnings(parts), ...parts.lookout.problems()],
    eventCounts: parts.journal.counts,
    counters: log.counters,
  };
}
