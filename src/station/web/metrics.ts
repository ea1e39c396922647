/** Metrics in Prometheus's text format 0.0.4. Every name and label here is promised for good. */
import { instantToUnixMs } from "../../astro/utc.ts";
import { printable } from "../../base/input_error.ts";
import { VERSION } from "../../base/version.ts";
import { assessHealth, HEALTH_STATES, isWorking, receiverState } from "./health.ts";
import { disputants, verdictName, VERDICTS } from "./signals.ts";
import type { SignalStatus, StationSnapshot } from "../status.ts";

type Labels = Readonly<Record<string, string>>;
/** A sample without a value is left out. */
type Sample = readonly [labels: Labels, value: number | boolean | undefined];

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, text]) => `${name}="${printable(text).replace(/[\\"]/g, "\\$&")}"`);
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}

/** A name that ends in `_total` is a counter, and any other a gauge. */
function family(name: string, help: string, samples: readonly Sample[] | Sample[1]): string {
  const lines = (typeof samples === "object" ? samples : [[{}, samples] as const])
    .filter(([, value]) => Number.isFinite(Number(value)))
    .map(([labels, value]) => `earshot_${name}${formatLabels(labels)} ${Number(value)}\n`);
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return lines.length === 0 ? "" : `# HELP earshot_${name} ${help}\n# TYPE earshot_${name} ${type}\n${lines.join("")}`;
}

/** Makes families with one sample for each item. */
function familiesOver<Item>(items: readonly Item[], labelsOf: (item: Item, index: number) => Labels) {
  return (name: string, help: string, valueOf: (item: Item) => Sample[1]): string =>
    family(name, help, items.map((item, k) => [labelsOf(item, k), valueOf(item)]));
}

function counterSamples(counters: Readonly<Record<string, number>>, labels: Labels = {}): Sample[] {
  return Object.entries(counters).map(([event, count]) => [{ ...labels, event }, count]);
}

function stationMetrics(snapshot: StationSnapshot): string[] {
  const { state, dataAgeS } = assessHealth(snapshot);
  const { store, survey } = snapshot;
  return [
    family("info", "The station's name and version.", [[{ station: snapshot.name, version: VERSION }, 1]]),
    family("working", "1 while fresh data is being stored, as /healthz says.", isWorking(state)),
    family("health", "1 for the present state.", HEALTH_STATES.map((each) => [{ state: each }, each === state])),
    family("data_age_seconds", "Time since the last observation arrived.", dataAgeS),
    family("uptime_seconds", "Time since the station started.", snapshot.uptimeS),
    family("resident_memory_bytes", "Resident memory of the process.", Deno.memoryUsage().rss),
    family("store_observations", "Observations in the store.", store.observations),
    family("store_bytes", "Size of the store.", store.bytes),
    family("store_max_bytes", "The cap on the size of the store.", store.maxBytes),
    family("survey_tracks", "Nameless tracks in the last survey.", survey?.tracks),
    family("survey_unassociated_tracks", "Those that belong to no object.", survey?.unassociated),
    family("survey_objects", "Objects that the survey has made signals of.", survey?.objects),
    family("events_total", "What the station has done, refused or dropped.", counterSamples(snapshot.counters)),
    family(
      "journal_events_total",
      "Events that the station has told of, such as manoeuvre, cross-tag and overdue.",
      Object.entries(snapshot.eventCounts ?? {}).map(([kind, count]) => [{ kind }, count]),
    ),
  ];
}

function receiverMetrics(snapshot: StationSnapshot): string[] {
  const { receivers } = snapshot;
  // Two receivers may have the same label, and Prometheus would refuse the second's samples.
  const labelsOf = ({ label }: { label: string }, k: number): Labels => ({ number: String(k + 1), receiver: label });
  const each = familiesOver(receivers, labelsOf);
  return [
    each("receiver_up", "1 while the receiver delivers.", (it) => receiverState(it, snapshot) === "receiving"),
    each("receiver_observations_total", "Observations from the receiver.", (it) => it.observations),
    each("receiver_data_age_seconds", "Time since the receiver's last observation.", (it) => it.observationAgeS),
    family(
      "receiver_events_total",
      "What the receiver has dropped, skipped or repaired.",
      receivers.flatMap((receiver, k) => counterSamples(receiver.counters, labelsOf(receiver, k))),
    ),
  ];
}

function peerMetrics({ peers }: StationSnapshot): string[] {
  const each = familiesOver(peers, ({ name }) => ({ peer: name }));
  return [
    each(
      "peer_connected",
      "1 while the link is up.",
      (it) => it.state === "relayed" ? undefined : it.state === "connected",
    ),
    each(
      "peer_observations",
      "The peer's own observations in the store.",
      (it) => it.observations,
    ),
    each("peer_data_age_seconds", "Time since the peer's last new observation.", (it) => it.observationAgeS),
    each("peer_sent_bytes_total", "Bytes sent to the peer.", (it) => it.bytesSent),
    each("peer_received_bytes_total", "Bytes received from the peer.", (it) => it.bytesReceived),
  ];
}

function lastManoeuvreUnixS({ manoeuvres = [] }: SignalStatus): number {
  const made = manoeuvres.filter(({ isRetracted }) => !isRetracted);
  return Math.max(...made.map(({ manoeuvre }) => instantToUnixMs(manoeuvre.time) / 1000));
}

function signalMetrics({ signals }: StationSnapshot): string[] {
  const each = familiesOver(signals, ({ name }) => ({ signal: name }));
  const groups = Map.groupBy(signals, verdictName);
  return [
    family("signals", "Signals by verdict.", VERDICTS.map((status) => [{ status }, groups.get(status)?.length ?? 0])),
    each("signal_resolved", "1 while the signal is resolved.", (it) => verdictName(it) === "resolved"),
    each("signal_observations", "Observations of the signal in the store.", (it) => it.observations),
    each("signal_stations", "Stations that have heard the signal.", (it) => it.heardBy.length),
    each("signal_disagreeing_peers", "Peers that resolved it to another orbit.", (it) => disputants(it).length),
    each(
      "signal_orbit_sigma_meters",
      "One-sigma position error of the resolved orbit.",
      (it) => verdictName(it) === "resolved" ? it.solution?.orbit?.sigmaM : undefined,
    ),
    each("signal_last_manoeuvre_timestamp_seconds", "Time of the signal's latest manoeuvre.", lastManoeuvreUnixS),
    each(
      "signal_last_heard_timestamp_seconds",
      "Time tag of the signal's newest observation.",
      (it) => it.lastHeard && instantToUnixMs(it.lastHeard) / 1000,
    ),
  ];
}

export function formatMetrics(snapshot: StationSnapshot): string {
  return [stationMetrics, receiverMetrics, peerMetrics, signalMetrics].flatMap((part) => part(snapshot)).join("");
}
