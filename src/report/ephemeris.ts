/** An orbit as a table of states: that of its elements, or the precise one. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import { periodS } from "../astro/elements.ts";
import { addSeconds, type Instant, instantFromGps, secondsBetween } from "../astro/instant.ts";
import { type Covariance, formatCcsdsTime, type StateFrame } from "../formats/ccsds.ts";
import { type Ephemeris, formatOem } from "../formats/oem.ts";
import type { FittedOrbit } from "../iod/solution.ts";
import { segmentTimesS, usualStepS } from "./ephemeris_times.ts";
import { type Reach, reachOfElements, reachOfPreciseOrbit } from "./orbit_reach.ts";
import { FrameChange, temeStatesAt } from "./orbit_states.ts";
import { labelOrbits, type SignalResult } from "./signal_result.ts";

export interface EphemerisOptions {
  readonly frame: StateFrame;
  /** The precise orbit, where there is one, in place of the elements'. */
  readonly isPrecise?: boolean;
  /** For an orbit that was fitted without it. */
  readonly earthOrientation?: EarthOrientationTable;
}

const MAX_STEPS_EACH_WAY = 24_999;

/** One message for each resolved result, or for the one that `signal` names. */
export function* formatEphemerides(
  results: readonly SignalResult[],
  options: EphemerisOptions & { readonly signal?: string },
): Generator<string> {
  const labelled = labelOrbits(results);
  for (const { solution: { signal, verdict, orbit } } of results) {
    if (verdict.status !== "resolved" || !orbit || signal !== (options.signal ?? signal)) continue;
    yield formatOem(labelled.get(signal)!, ephemerisOf(orbit, options));
  }
}

function ephemerisOf(orbit: FittedOrbit, { frame, isPrecise = false, earthOrientation }: EphemerisOptions): Ephemeris {
  const reach = isPrecise ? reachOfPreciseOrbit(orbit) : reachOfElements(orbit);
  const numerical = isPrecise ? orbit.precise?.numerical : undefined;
  const change = new FrameChange(frame, orbit, earthOrientation);
  const segmentTimes = timesOf(orbit, reach, isPrecise);
  const times = segmentTimes.flat();
  const teme = temeStatesAt(orbit, numerical, times);

  // An orbit that is decaying has no states beyond some time.
  const middle = Math.max(0, times.findLastIndex((time) => secondsBetween(time, orbit.elements.epoch) <= 0));
  if (!teme[middle]) throw new RangeError("this orbit has no state at its own epoch");
  const from = teme.lastIndexOf(undefined, middle) + 1;
  const to = [...teme, undefined].indexOf(undefined, middle);
  const states = new Map(times.slice(from, to).map((time, k) => [time, change.state(teme[from + k]!, time)]));
  const segments = segmentTimes
    .map((own) => own.filter((time) => states.has(time)).map((time) => ({ time, ...states.get(time)! })))
    .filter((segment) => segment.length > 0);

  const throughTime = isPrecise ? orbit.precise?.covariances : undefined;
  const atEpoch = numerical ? [] : [{ time: orbit.elements.epoch, frame: "teme" as const, matrix: orbit.covariance }];
  const covariances = throughTime
    ?.map(({ time, covariance }) => ({ time, frame, matrix: change.covariance(covariance, time) }));
  const comments = [...isPrecise ? accuracyComments(orbit) : [], ...reachComments(reach), ...change.comments];
  return { frame, segments, covariances: covariances ?? atEpoch, comments };
}

function timesOf({ elements }: FittedOrbit, reach: Reach, isPrecise: boolean): Instant[][] {
  const { span, manoeuvres, notBefore, notAfter } = reach;
  const origin = instantFromGps(elements.epoch.gpsSecond);
  const sinceOriginS = (time: Instant): number => secondsBetween(time, origin);
  const revolutionS = periodS(elements);
  const stepS = usualStepS(elements);
  const limitS = MAX_STEPS_EACH_WAY * stepS;

  const leadS = isPrecise ? revolutionS - sinceOriginS(span.start) : SECONDS_PER_DAY;
  const startS = Math.max(-limitS, notBefore ? sinceOriginS(notBefore) : -stepS * Math.ceil(leadS / stepS));
  const forecastS = Math.max(SECONDS_PER_DAY, isPrecise ? revolutionS : 0);
  const endS = Math.min(limitS, notAfter ? sinceOriginS(notAfter) : Math.max(0, sinceOriginS(span.end)) + forecastS);
  const breaksS = manoeuvres
    .flatMap(({ time, start, end }) => start && end ? [start, end] : [time])
    .map(sinceOriginS)
    .sort((a, b) => a - b);
  return segmentTimesS({ startS, endS, isOpenEnded: !notAfter, breaksS }, stepS)
    .map((timesS) => timesS.map((timeS) => addSeconds(origin, timeS)));
}

function accuracyComments(orbit: FittedOrbit): string[] {
  const { sigmaM, spanSigmaM, covariances } = orbit.precise ?? { sigmaM: orbit.sigmaM };
  const last = covariances?.at(-1);
  const lines = [`One-sigma position error over a revolution amid the data: ${sigmaM.toFixed(1)} m`];
  if (spanSigmaM !== undefined) lines.push(`RMS over all of the data: ${spanSigmaM.toFixed(1)} m`);
  if (!last) return [...lines, "The error grows before and after the data, often to many times that"];
  const forecast = `${formatCcsdsTime(last.time)}: ${positionSigmaM(last.covariance).toFixed(1)} m`;
  return [...lines, `In the forecast, if it makes no new manoeuvre, at ${forecast}`];
}

function positionSigmaM(covariance: Covariance): number {
  return Math.sqrt(covariance[0]![0]! + covariance[1]![1]! + covariance[2]![2]!);
}

function reachComments({ span, manoeuvres, notBefore, notAfter }: Reach): string[] {
  const lines = [`Fitted to data from ${formatCcsdsTime(span.start)} to ${formatCcsdsTime(span.end)}`];
  if (manoeuvres.length > 0) lines.push("A new segment starts at each burn, and where thrust starts or ends");
  if (notBefore) lines.push("The table reaches no further back, as this orbit does not explain what came before");
  if (notAfter) lines.push("The table ends before a manoeuvre that this orbit lacks");
  return lines;
}
