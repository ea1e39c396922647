/** Results for programs. Every key here is promised for good; docs/outputs.md describes them. */
import { apogeeHeightM, orbitKind, perigeeHeightM, periodS } from "../astro/elements.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { PublishedOrbit } from "../formats/element_set.ts";
import { type OmmJson, toOmmJson } from "../formats/omm.ts";
import { formatTleLines } from "../formats/tle.ts";
import type { FittedOrbit, ReasonCode, Residual, Solution, StationFault } from "../iod/solution.ts";
import { dopplerJson, identificationJson } from "./doppler_json.ts";
import { type Candidate, marginM, type Match } from "../catalog/match.ts";
import type { NearMatch } from "../catalog/near_match.ts";
import type { ManoeuvreRecord } from "./manoeuvre_log.ts";
import { manoeuvresOf } from "./orbit_reach.ts";
import { manoeuvreJson, preciseJson } from "./precise_json.ts";
import { labelOrbits, type SignalResult } from "./signal_result.ts";
import { isOutlier, residualsByStation } from "./station_residuals.ts";

/** Raised only if a key has to change its meaning. */
export const RESULT_FORMAT_VERSION = 1;

/** A key whose value is undefined is left out of the text. */
type JsonObject = Readonly<Record<string, unknown>>;

export interface ResultJson extends JsonObject {
  readonly signal: string;
  readonly status: "resolved" | "unresolved";
  readonly reason?: string;
  readonly reason_code?: ReasonCode;
  readonly omm?: OmmJson;
  readonly tle?: readonly [string, string];
  readonly orbit_sigma_m?: number;
  readonly match?: JsonObject | null;
  readonly identification?: JsonObject;
}

/** An estimate of an error or a distance deserves no more figures than this. */
const ESTIMATE_DIGITS = 6;

function estimate(value: number | undefined): number | undefined {
  return value !== undefined && Number.isFinite(value) ? Number(value.toPrecision(ESTIMATE_DIGITS)) : undefined;
}

function candidateJson(candidate: Candidate): JsonObject {
  return {
    norad_id: candidate.noradId ?? null,
    name: candidate.name,
    object_id: candidate.objectId,
    distance_m: estimate(candidate.distanceM),
    misfit: estimate(candidate.misfit),
    element_age_s: Math.round(candidate.elementAgeS),
  };
}

function matchJson(match: Match): JsonObject {
  const common = { status: match.status, margin_m: estimate(marginM(match)) };
  if (match.status === "ambiguous") {
    return { norad_id: null, ...common, candidates: match.candidates.map(candidateJson) };
  }
  return { ...candidateJson(match.object), ...common, runner_up: match.runnerUp && candidateJson(match.runnerUp) };
}

function nearMatchJson({ noradId, name, objectId, distanceM, shift, chanceFits }: NearMatch): JsonObject {
  return {
    norad_id: noradId ?? null,
    name,
    object_id: objectId,
    distance_m: estimate(distanceM),
    shift: shift.kind,
    ...shift.kind === "clock"
      ? { clock_offset_s: estimate(shift.offsetS) }
      : { longitude_offset_deg: estimate(shift.offsetDeg) },
    chance_fits: estimate(chanceFits),
  };
}

function faultJson(fault: StationFault): JsonObject {
  return {
    station: fault.station,
    kind: fault.kind,
    clock_offset_s: fault.clockOffsetS,
    frequency_offset_hz: fault.frequencyOffsetHz,
    position_offset_m: fault.positionOffsetM?.map(estimate),
  };
}

/** Each gives only the residual that is out. */
function outliersJson(residuals: readonly Residual[]): JsonObject[] {
  return residuals.filter(isOutlier).map((residual) => ({
    time: formatIsoUtc(residual.time),
    station: residual.station,
    range_residual_m: residual.isRangeOutlier ? estimate(residual.rangeM) : undefined,
    doppler_residual_hz: residual.isDopplerOutlier ? estimate(residual.dopplerHz) : undefined,
  }));
}

function fitJson(orbit: FittedOrbit): JsonObject {
  return {
    start: formatIsoUtc(orbit.span.start),
    end: formatIsoUtc(orbit.span.end),
    partial: orbit.isPartial,
    tdoa_noise_m: estimate(orbit.tdoaNoiseM),
    fdoa_noise_hz: estimate(orbit.fdoaNoiseHz),
    stations: residualsByStation(orbit.residuals).map((residuals) => ({
      station: residuals.station,
      observations: residuals.observations,
      delay_m: estimate(orbit.stationDelays?.find(({ station }) => station === residuals.station)?.delayM),
      range_rms_m: estimate(residuals.rangeRmsM),
      doppler_rms_hz: estimate(residuals.dopplerRmsHz),
      range_outliers: residuals.rangeOutliers,
      doppler_outliers: residuals.dopplerOutliers,
    })),
  };
}

function orbitJson(orbit: FittedOrbit, published: PublishedOrbit): JsonObject {
  const { elements, transmitterClock } = orbit;
  return {
    omm: toOmmJson(published),
    tle: formatTleLines(published),
    orbit_sigma_m: estimate(orbit.sigmaM),
    forecast_sigma_m: estimate(orbit.forecastSigmaM),
    precise: preciseJson(orbit, estimate),
    manoeuvre: orbit.manoeuvre && manoeuvreJson(orbit.manoeuvre, estimate),
    manoeuvres: manoeuvresOf(orbit).map((manoeuvre) => manoeuvreJson(manoeuvre, estimate)),
    orbit_kind: orbitKind(elements),
    period_s: periodS(elements),
    perigee_height_m: Math.round(perigeeHeightM(elements)),
    apogee_height_m: Math.round(apogeeHeightM(elements)),
    covariance_teme_m_mps: orbit.covariance,
    transmitter_clock: { bias_s: transmitterClock.biasS, drift: transmitterClock.drift },
    station_faults: orbit.stationFaults.map(faultJson),
    outliers: outliersJson(orbit.residuals),
    fit: fitJson(orbit),
  };
}

export function manoeuvreRecordJson({ number, manoeuvre, isRetracted = false }: ManoeuvreRecord): JsonObject {
  return { id: number, retracted: isRetracted, ...manoeuvreJson(manoeuvre, estimate) };
}

function dataJson(data: Solution["data"]): JsonObject {
  return {
    observations_offered: data.observationsOffered,
    observations_used: data.observationsUsed,
    epochs: data.epochs,
    stations: data.stations,
    carrier_hz: data.carrierHz,
    ambiguity_s: data.ambiguityS,
  };
}

function searchJson(search: Solution["search"]): JsonObject {
  return {
    method: search.method,
    seed: search.seed,
    warm_start: search.isWarmStart,
    evaluations: search.evaluations,
    evaluation_limit: search.evaluationLimit,
    stages: search.stages.map((stage) => ({
      stage: stage.stage,
      evaluations: stage.evaluations,
      hypotheses: stage.hypotheses,
      fdoa_rms_hz: estimate(stage.fdoaRmsHz),
      tdoa_rms_m: estimate(stage.tdoaRmsM),
    })),
  };
}

function resultJson(result: SignalResult, published: PublishedOrbit | undefined): ResultJson {
  const { solution, match, nearMatch, identification } = result;
  const { signal, verdict, orbit, evidence } = solution;
  return {
    signal,
    status: verdict.status,
    ...(verdict.status === "unresolved" && { reason: verdict.reason, reason_code: verdict.code }),
    basis: solution.basis ?? "tdoa",
    match: match && matchJson(match),
    near_match: nearMatch && nearMatchJson(nearMatch),
    identification: identification && identificationJson(identification),
    ...(orbit && published && orbitJson(orbit, published)),
    ...(solution.doppler && dopplerJson(solution.doppler)),
    evidence: evidence && {
      log10_false_alarms: estimate(evidence.log10FalseAlarms),
      log10_margin: estimate(evidence.log10Margin),
      redundancy: evidence.redundancy,
    },
    notes: solution.notes,
    data: dataJson(solution.data),
    search: searchJson(solution.search),
  };
}

/** The `results` list. It takes all results at once so that no two get the same analyst number. */
export function resultsJson(results: readonly SignalResult[]): ResultJson[] {
  const orbits = labelOrbits(results);
  return results.map((result) => resultJson(result, orbits.get(result.solution.signal)));
}

export function formatResultsJson(results: readonly SignalResult[]): string {
  return `${JSON.stringify({ version: RESULT_FORMAT_VERSION, results: resultsJson(results) }, null, 2)}\n`;
}
