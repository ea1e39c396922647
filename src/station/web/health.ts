import { secondsBetween } from "../../astro/instant.ts";
import { formatDuration } from "../../base/duration.ts";
import type { PlacedTrack } from "../../catalog/survey/association.ts";
import { describeFault, formatAge, formatCount, formatRoughDuration, listNames } from "../../report/wording.ts";
import { disputants } from "./signals.ts";
import type { PeerStatus, ReceiverStatus, SignalStatus, StationSnapshot } from "../status.ts";

export const HEALTH_STATES = ["healthy", "degraded", "starting", "failing"] as const;
export type HealthState = typeof HEALTH_STATES[number];

export interface Health {
  readonly state: HealthState;
  /** One sentence on whether data is flowing. */
  readonly summary: string;
  /** What needs attention, each with its cure where one is known. */
  readonly problems: readonly string[];
  /** Of the newest observation from the station's own receivers, or from its peers if it has no receiver. */
  readonly dataAgeS?: number;
}

/** Whether fresh data is being stored, whatever else may be wrong. */
export function isWorking(state: HealthState): boolean {
  return state === "healthy" || state === "degraded";
}

/** A source that has never delivered counts from the station's start. */
function isStale(ageS: number | undefined, { uptimeS, staleAfterS }: StationSnapshot): boolean {
  return (ageS ?? uptimeS) > staleAfterS;
}

/** What the receiver says of itself, unless it claims to be receiving and nothing comes. */
export function receiverState(receiver: ReceiverStatus, snapshot: StationSnapshot): ReceiverStatus["state"] | "silent" {
  const isOpen = receiver.state === "receiving" || receiver.state === "opening";
  return isOpen && isStale(receiver.observationAgeS, snapshot) ? "silent" : receiver.state;
}

function receiverProblem(receiver: ReceiverStatus, snapshot: StationSnapshot): string | undefined {
  const { label, detail, observationAgeS = snapshot.uptimeS } = receiver;
  const state = receiverState(receiver, snapshot);
  if (state === "failing") return `Receiver ${label} is failing${detail ? `: ${withoutLabel(detail, label)}` : ""}`;
  if (state !== "silent") return recentLoss(receiver, snapshot);
  return `Receiver ${label} has given no observation for ${formatRoughDuration(observationAgeS)}; ` +
    "check its antenna, and that a transmitter is in view";
}

const LOSS_CAUSES: Readonly<Record<string, string>> = {
  epochs_skipped: "this computer cannot keep up; lower the sample rate, or measure fewer signals",
  epochs_failed: "an epoch could not be measured; the log says why",
};

/** A loss counts for as long as data counts as fresh, so one that keeps coming back is never out of sight. */
function recentLoss({ label, loss }: ReceiverStatus, { staleAfterS }: StationSnapshot): string | undefined {
  if (!loss || loss.ageS > staleAfterS) return undefined;
  const cause = LOSS_CAUSES[loss.counter] ??
    "its samples had no sure time; lower the sample rate, and check the link and this computer's clock";
  return `Receiver ${label} lost data ${formatAge(loss.ageS)}: ${cause}`;
}

/** Messages for the log start with their place, which need not be said twice. */
export function withoutLabel(message: string, label: string): string {
  return message.startsWith(`${label}: `) ? message.slice(label.length + 2) : message;
}

function peerProblem(peer: PeerStatus, snapshot: StationSnapshot): string | undefined {
  const { name, state, detail, observationAgeS } = peer;
  if (state === "relayed") return undefined;
  if (state !== "connected") return `Peer ${name} is not connected${detail ? `: ${detail}` : ""}`;
  // A peer that has never sent an observation of its own may have no receiver.
  if (observationAgeS === undefined || !isStale(observationAgeS, snapshot)) return undefined;
  return `Peer ${name} is connected, but has had no new observation for ${formatRoughDuration(observationAgeS)}`;
}

function missingPosition({ name, stations, receivers }: StationSnapshot): string | undefined {
  if (stations.has(name) || receivers.every(({ observations }) => observations === 0)) return undefined;
  return "This station's data cannot be used, as no position is known; give one in [station]";
}

function disagreement({ signals }: StationSnapshot): string | undefined {
  const disputed = signals.filter((signal) => disputants(signal).length > 0).map(({ name }) => name);
  return disputed.length === 0 ? undefined : `Peers found another orbit for ${listNames(disputed)}`;
}

function unsurveyed({ survey }: StationSnapshot): string | undefined {
  if (!survey?.tracksLeftOut) return undefined;
  return `The survey is at its limit, and leaves out the oldest ${formatCount(survey.tracksLeftOut, "track")}; ` +
    "search a narrower band, or share the work out over a fleet";
}

const FAULT_CURES: Readonly<Record<string, string>> = {
  "position": "the position in [station]",
  "clock-offset": "the receiver's clock and cable delay",
  "frequency-offset": "the receiver's oscillator",
  "inconsistent": "the position, the clock and the antenna",
};

interface StationProblem {
  readonly station: string;
  readonly message: string;
}

/** What the orbits and the survey show of the stations, as the one called `name` tells it. */
export function stationFaults(
  name: string,
  signals: readonly Pick<SignalStatus, "solution" | "object">[],
): StationProblem[] {
  return [...wrongClocks(name, signals), ...misfits(name, signals)];
}

/** A station's latest track shows how its clock is now. */
function wrongClocks(name: string, signals: readonly Pick<SignalStatus, "object">[]): StationProblem[] {
  const latest = new Map<string, PlacedTrack>();
  for (const { arcs, checkedClocks } of signals.flatMap(({ object }) => object ?? [])) {
    const checked = new Set(checkedClocks);
    for (const track of arcs.flatMap(({ tracks }) => tracks).filter(({ station }) => checked.has(station))) {
      if (secondsBetween(track.end, latest.get(track.station)?.end ?? track.end) >= 0) latest.set(track.station, track);
    }
  }
  return [...latest.values()].filter(({ clockS }) => clockS !== 0).map(({ station, clockS }) => {
    const whose = station === name ? "This station's" : `Peer ${station}'s`;
    const error = `${Math.abs(clockS).toFixed(1)} s ${clockS > 0 ? "fast" : "slow"}`;
    const message = `${whose} clock is ${error}, by the listed objects that it hears. ` +
      "The survey corrects for that; set the clock, as by NTP";
    return { station, message };
  });
}

/** Only resolved orbits count: against a mere guess, any station can look faulty. */
function misfits(name: string, signals: readonly Pick<SignalStatus, "solution">[]): StationProblem[] {
  const findings = signals.flatMap(({ solution }) => {
    const faults = solution?.verdict.status === "resolved" ? solution.orbit?.stationFaults ?? [] : [];
    return faults.map((fault) => ({ signal: solution!.signal, fault }));
  });
  return [...Map.groupBy(findings, ({ fault }) => fault.station)].map(([station, found]) => {
    const { fault } = found[0]!, fits = listNames(found.map(({ signal }) => signal));
    const [who, where] = station === name ? ["This station", ""] : [`Peer ${station}`, " there"];
    const cure = FAULT_CURES[fault.kind] ?? FAULT_CURES.inconsistent;
    return {
      station,
      message: `${who} does not fit the orbit of ${fits}: ${describeFault(fault)}. Check ${cure}${where}`,
    };
  });
}

function dataFlow(snapshot: StationSnapshot, dataAgeS: number | undefined): Pick<Health, "state" | "summary"> {
  const { receivers, store, uptimeS, staleAfterS } = snapshot;
  const from = snapshot.fleet?.role === "solver" ? " from the fleet" : receivers.length === 0 ? " from a peer" : "";
  if (store.problem !== undefined) return { state: "failing", summary: "Nothing can be stored." };
  if (isStale(dataAgeS, snapshot)) {
    const hasEnded = receivers.length > 0 && receivers.every(({ state }) => state === "finished");
    const summary = `No observation has arrived${from} for ${formatRoughDuration(dataAgeS ?? uptimeS)}; ` +
      (hasEnded ? "every source has reached its end." : `the limit is ${formatDuration(staleAfterS)}.`);
    return { state: "failing", summary };
  }
  if (dataAgeS === undefined) return { state: "starting", summary: `Waiting for the first observation${from}.` };
  return { state: "healthy", summary: `The last observation${from} arrived ${formatAge(dataAgeS)}.` };
}

/** Health is first of all the age of the last good observation: nothing is green while no data flows. */
export function assessHealth(snapshot: StationSnapshot): Health {
  const { name, receivers, peers, store, fleet } = snapshot;
  const sources = fleet?.role === "solver" ? [fleet] : receivers.length > 0 ? receivers : peers;
  // A fleet's orbits name the faults of stations that are none of this one's business.
  const isNeighbour = ({ station }: { station: string }) => station === name || peers.some((it) => it.name === station);
  const agesS = sources.flatMap(({ observationAgeS }) => observationAgeS ?? []);
  const dataAgeS = agesS.length === 0 ? undefined : Math.min(...agesS);
  const problems = [
    store.problem,
    ...receivers.map((receiver) => receiverProblem(receiver, snapshot)),
    fleet?.problem && `The fleet cannot be reached: ${fleet.problem}`,
    ...fleet?.shortfalls ?? [],
    missingPosition(snapshot),
    ...snapshot.warnings ?? [],
    ...stationFaults(name, snapshot.signals).filter(isNeighbour).map(({ message }) => message),
    disagreement(snapshot),
    unsurveyed(snapshot),
    ...peers.map((peer) => peerProblem(peer, snapshot)),
  ].filter((problem) => problem !== undefined);
  const { state, summary } = dataFlow(snapshot, dataAgeS);
  return { state: state === "healthy" && problems.length > 0 ? "degraded" : state, summary, problems, dataAgeS };
}
