import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { Network } from "../../net/network.ts";
import type { Config } from "../config.ts";
import { conditions } from "./conditions.ts";
import type { TrustedResult } from "../fleet/signed_result.ts";
import type { StationMember } from "../fleet/station_member.ts";
import type { Journal } from "../journal/journal.ts";
import type { Log } from "../log.ts";
import type { Lookout } from "../lookout/lookout.ts";
import { monotonicS } from "../clocks.ts";
import type { OrbitBook } from "../orbits/orbit_book.ts";
import { isResolved, watchOf } from "../store/standing.ts";
import type { Tracker } from "../orbits/tracker.ts";
import type { ReceiverHost } from "./receiver_host.ts";
import type { Roster } from "../store/roster.ts";
import { readSolution } from "../store/orbit_table.ts";
import { hearingOfObject, readRows } from "../store/object_rows.ts";
import { earthOrientationOf } from "../web/startup.ts";
import type { Hearsay } from "./hearsay.ts";
import type { Store } from "../store/store.ts";
import type { PeerStatus, SignalStatus, StationSnapshot, StatusSource } from "../status.ts";

export interface StationParts {
  readonly config: Config;
  readonly store: Store;
  readonly network: Network;
  readonly hearsay: Hearsay;
  readonly roster: Roster;
  readonly journal: Journal;
  readonly lookout: Lookout;
  readonly book: OrbitBook;
  readonly tracker: Tracker;
  readonly hosts: readonly ReceiverHost[];
  readonly log: Log;
  readonly startedAtS: number;
  fleet(): StationMember | undefined;
  now(): Instant;
}

/** The station as its status page sees it. */
export function statusSource(parts: StationParts): StatusSource {
  const { store, book, tracker } = parts;
  return {
    journal: parts.journal,
    observations: (signal, range) =>
      store.use(({ database }) => readRows(database, { signal, object: tracker.objectOf(signal) }, range)) ?? [],
    earthOrientation: earthOrientationOf(parts),
    snapshot: () => snapshotOf(parts),
    solution(signal) {
      if (fleetResult(parts, signal, parts.fleet()?.results)) return undefined;
      const latest = book.standings.get(signal)?.result.solution;
      // While the disk is full, the stored solution may be out of date.
      return store.problem ? latest : store.use(({ database }) => readSolution(database, signal)) ?? latest;
    },
  };
}

function snapshotOf(parts: StationParts): StationSnapshot {
  const { config, store, roster, tracker, hosts, log } = parts, fetched = parts.fleet()?.results;
  return {
    name: config.name,
    now: parts.now(),
    uptimeS: monotonicS() - parts.startedAtS,
    staleAfterS: config.status.staleAfterS,
    stations: roster.positions,
    receivers: hosts.map((host) => host.status()),
    peers: peerStatuses(parts),
    signals: [...new Set([...tracker.signals(), ...fetched?.keys() ?? []])].sort().map((signal) => {
      const own = signalStatus(parts, signal), result = fleetResult(parts, signal, fetched);
      return result ? withFleetResult(own, result, parts.now()) : own;
    }),
    fleet: parts.fleet()?.status(),
    survey: tracker.surveyStatus(),
    events: log.recent,
    store: {
      observations: roster.holdings().values().reduce((sum, { observations }) => sum + observations, 0),
      tracks: roster.trackShares()[0]!.tracks,
      bytes: store.bytes,
      maxBytes: store.settings.maxBytes,
      windowS: store.settings.windowS,
      problem: store.problem,
    },
    warnings: [...conditions(parts).map(({ message }) => message), ...log.lasting, ...parts.lookout.problems()],
    eventCounts: parts.journal.counts,
    counters: log.counters,
  };
}

function peerStatuses({ config, network, hearsay, roster, startedAtS }: StationParts): PeerStatus[] {
  const holdings = roster.holdings(), peers = network.peerStates(), hasLink = peers.some(({ isLinked }) => isLinked);
  return peers.map(({ peer: { name, url }, isLinked, problem: ownProblem, bytesSent, bytesReceived }) => {
    const observationAgeS = roster.observationAgeS(name);
    const { observations = 0, tracks = 0 } = holdings.get(name) ?? {};
    // After a restart, what the store holds of a peer stands for it until newer data is overdue.
    const ageS = observationAgeS ?? (observations + tracks > 0 ? monotonicS() - startedAtS : Infinity);
    const problem = ownProblem ?? (isLinked ? undefined : hearsay.absenceOf(name, observationAgeS));
    const isRelayed = !url && !problem && hasLink && ageS <= config.status.staleAfterS;
    const state = isLinked ? "connected" : isRelayed ? "relayed" : url && !problem ? "connecting" : "disconnected";
    return { name, url, state, detail: problem, observationAgeS, observations, tracks, bytesSent, bytesReceived };
  });
}

function signalStatus({ book, tracker }: StationParts, name: string): SignalStatus {
  const standing = book.standings.get(name), verdict = standing?.result.solution.verdict;
  // While it waits for its turn, "no two stations hear it" would stand beside the two that now do.
  const isOutdated = verdict?.status === "unresolved" && verdict.code === "no-common-view" &&
    tracker.hasNewStation(name);
  return {
    name,
    ...tracker.hearingOf(name),
    object: tracker.objectOf(name),
    ...!isOutdated && { ...standing?.result, solutionAgeS: book.solutionAgeS(name) },
    earlier: standing?.earlier,
    manoeuvres: watchOf(standing)?.manoeuvres,
    peerResults: book.peerResults.of(name),
  };
}

/** The fleet's result for a signal, unless the station has resolved it by itself. */
function fleetResult(
  { book }: StationParts,
  signal: string,
  fetched?: ReadonlyMap<string, TrustedResult>,
): TrustedResult | undefined {
  const own = book.standings.get(signal)?.result.solution;
  return own && isResolved(own) ? undefined : fetched?.get(signal);
}

function withFleetResult(own: SignalStatus, { standing, solver, solvedAt }: TrustedResult, now: Instant): SignalStatus {
  const { result, earlier, object } = standing;
  const { name, peerResults } = own;
  const { observations, heardBy, lastHeard } = object ? hearingOfObject(object) : own;
  const solution = {
    ...result.solution,
    notes: [`This is the fleet's result, from its solver ${solver}.`, ...result.solution.notes],
  };
  const solutionAgeS = Math.max(0, secondsBetween(now, solvedAt));
  return {
    name,
    observations,
    heardBy,
    lastHeard,
    peerResults,
    ...result,
    solution,
    earlier,
    object,
    solutionAgeS,
    manoeuvres: watchOf(standing)?.manoeuvres,
  };
}
