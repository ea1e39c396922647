/** The JSON API. Every key here is promised for good; docs/monitoring.md describes them. */
import { orbitKind } from "../../astro/elements.ts";
import { ecefToGeodetic } from "../../astro/frames.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { VERSION } from "../../base/version.ts";
import type { Residual } from "../../iod/solution.ts";
import { type ResultJson, resultsJson } from "../../report/result_json.ts";
import { summariseMatch } from "../../catalog/match.ts";
import { passJson } from "../../report/pass_formats.ts";
import { offsetsJson } from "../../report/survey_json.ts";
import { tracksIn } from "../../catalog/survey/object.ts";
import { currentLack, frequencyOf, nextPass } from "./outlook.ts";
import { assessHealth, receiverState } from "./health.ts";
import { API_VERSION, type SignalJson, type StatusJson } from "./api_types.ts";
import { resultsOf, sortedByName, verdictName } from "./signals.ts";
import type { FleetStatus, SignalStatus, StationSnapshot, SurveyStatus } from "../status.ts";

function roundS(seconds: number | undefined): number | undefined {
  return seconds === undefined ? undefined : Math.round(seconds * 10) / 10;
}

/** All results are made together, since their catalogue numbers depend on each other. */
function resultsBySignal(snapshot: StationSnapshot): Map<string, ResultJson> {
  return new Map(resultsJson(resultsOf(snapshot)).map((result) => [result.signal, result]));
}

function signalSummary(signal: SignalStatus, snapshot: StationSnapshot, result: ResultJson | undefined): SignalJson {
  const { name, solution, lastHeard, match } = signal;
  const resolved = solution?.verdict.status === "resolved" ? solution.orbit : undefined;
  const pass = nextPass(signal, snapshot);
  return {
    signal: name,
    status: verdictName(signal),
    reason: currentLack(signal, snapshot),
    reason_code: result?.reason_code,
    identification: result?.identification,
    observations: signal.observations,
    heard_by: signal.heardBy,
    last_heard: lastHeard && formatIsoUtc(lastHeard),
    solution_age_s: roundS(signal.solutionAgeS),
    frequency_hz: frequencyOf(signal),
    next_pass: pass && passJson(pass, frequencyOf(signal)),
    ...(resolved && {
      orbit_kind: orbitKind(resolved.elements),
      orbit_sigma_m: result?.orbit_sigma_m,
      omm: result?.omm,
      tle: result?.tle,
      match: result?.match,
      match_summary: match === undefined ? undefined : summariseMatch(match),
    }),
    peer_results: signal.peerResults.map(({ station, status, distanceM, disagrees }) => ({
      station,
      status,
      distance_m: distanceM,
      disagrees,
    })),
  };
}

function sourcesJson(snapshot: StationSnapshot): Pick<StatusJson, "receivers" | "peers" | "stations"> {
  return {
    receivers: snapshot.receivers.map((receiver) => ({
      label: receiver.label,
      state: receiverState(receiver, snapshot),
      detail: receiver.detail,
      observations: receiver.observations,
      observation_age_s: roundS(receiver.observationAgeS),
      counters: receiver.counters,
    })),
    peers: sortedByName(snapshot.peers).map((peer) => ({
      name: peer.name,
      url: peer.url,
      state: peer.state,
      detail: peer.detail,
      observations: peer.observations,
      observation_age_s: roundS(peer.observationAgeS),
      bytes_sent: peer.bytesSent,
      bytes_received: peer.bytesReceived,
    })),
    stations: [...snapshot.stations].map(([name, ecefM]) => {
      const { latitudeDeg, longitudeDeg, heightM } = ecefToGeodetic(ecefM);
      return { name, latitude_deg: latitudeDeg, longitude_deg: longitudeDeg, height_m: heightM };
    }),
  };
}

export function statusJson(snapshot: StationSnapshot): StatusJson {
  const { state, summary, problems, dataAgeS } = assessHealth(snapshot);
  const { observations, bytes, maxBytes, windowS } = snapshot.store;
  const results = resultsBySignal(snapshot);
  return {
    api_version: API_VERSION,
    earshot_version: VERSION,
    station: snapshot.name,
    time: formatIsoUtc(snapshot.now),
    uptime_s: Math.floor(snapshot.uptimeS),
    health: { state, summary, problems, data_age_s: roundS(dataAgeS), stale_after_s: snapshot.staleAfterS },
    ...sourcesJson(snapshot),
    signals: sortedByName(snapshot.signals).map((signal) => signalSummary(signal, snapshot, results.get(signal.name))),
    events: snapshot.events.map(({ id, time, level, kind, message, signal }) => ({
      id,
      time: formatIsoUtc(time),
      level,
      kind,
      message,
      signal,
    })),
    store: { observations, bytes, max_bytes: maxBytes, window_s: windowS },
    fleet: snapshot.fleet && fleetJson(snapshot.fleet),
    survey: snapshot.survey && surveyJson(snapshot.survey),
    counters: snapshot.counters,
  };
}

function surveyJson({ tracks, unassociated, objects, ageS, stations }: SurveyStatus): StatusJson["survey"] {
  return { tracks, unassociated, objects, age_s: roundS(ageS)!, stations: stations.map(offsetsJson) };
}

function fleetJson(fleet: FleetStatus): StatusJson["fleet"] {
  const { role, isConnected, problem, isBehind, bytesSent, bytesReceived, solvers, partitions } = fleet;
  const traffic = { bytes_sent: bytesSent, bytes_received: bytesReceived };
  return { role, connected: isConnected, detail: problem, behind: isBehind, ...traffic, solvers, partitions };
}

function residualJson(residual: Residual): object {
  return {
    time: formatIsoUtc(residual.time),
    station: residual.station,
    range_m: residual.rangeM,
    doppler_hz: residual.dopplerHz,
    range_outlier: residual.isRangeOutlier,
    doppler_outlier: residual.isDopplerOutlier,
  };
}

/** `signal` is one of the snapshot's, with its residuals. */
export function signalJson(snapshot: StationSnapshot, signal: SignalStatus): object {
  const result = resultsBySignal(snapshot).get(signal.name);
  return {
    api_version: API_VERSION,
    ...signalSummary(signal, snapshot, result),
    result,
    tracks: signal.object && tracksIn(signal.object).map(({ station, track, end }) => (
      { station, track, end: formatIsoUtc(end) }
    )),
    residuals: signal.solution?.orbit?.residuals.map(residualJson) ?? [],
  };
}
