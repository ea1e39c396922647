/** Each pass against an estimate, as the rest of the program sees it. */
import { RAD_PER_DEG, SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { firstNodeAfter } from "../../astro/interpolation.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { median, rms } from "../../base/statistics.ts";
import { OUTLIER_SIGMAS } from "../../estimation/outlier_filter.ts";
import { sightLine } from "../../observation/measurement_model.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import { LeadingSightLine } from "../data/leading_sight_line.ts";
import { type Estimate, statesOf } from "../fit/model/estimate.ts";
import { oscillatorOf } from "../fit/measurements/doppler_model.ts";
import { LOWEST_SIN_ELEVATION, type Sighted } from "../data/pass_residuals.ts";
import type { DopplerData, NormalPoint, Pass } from "../data/passes.ts";
import type { DopplerReport, PassReport, PassSample } from "../doppler_report.ts";

const CURVE_POINTS = 33;
const SIGMA_PER_MEDIAN_SIZE = 1.4826;
const NEXT_PASS = { stepS: 60, withinS: SECONDS_PER_DAY, sinElevation: Math.sin(10 * RAD_PER_DEG) } as const;

export function lastEnd(passes: readonly Pass[]): Instant {
  return passes.map(({ end }) => end).reduce((a, b) => secondsBetween(b, a) > 0 ? b : a);
}

export function passReports(data: DopplerData, estimate?: Estimate): PassReport[] {
  const toHz = (rateMps: number): number => rangeRateToDopplerHz(rateMps, data.referenceHz);
  const sightOf = estimate && sighter(estimate);
  return data.passes.map((pass, look) => {
    const { station, start, end, rowCount, middleS, durationS, points, rows } = pass;
    const startS = middleS - durationS / 2;
    const sample = (timeS: number, rateMps: number): PassSample => [tenths(timeS - startS), tenths(toHz(rateMps))];
    const measured = rows.map(({ timeS, rateMps }) => sample(timeS, rateMps));
    const isFitted = estimate !== undefined && !estimate.model.leftOut?.has(look);
    const report = { station, start, end, observations: rowCount, isFitted, measured };
    if (!sightOf) return { ...report, modelled: [] };
    const leftBy = (some: Pass["points"]): number[] => some.map((it) => it.rateMps - sightOf(it).rateMps);
    const line = isFitted
      ? oscillatorOf(estimate.fit.values, pass)
      : { levelMps: median(leftBy(points)), driftMps2: 0 };
    const added = (timeS: number): number => line.levelMps + line.driftMps2 * (timeS - middleS);
    const modelled = Array.from({ length: CURVE_POINTS }, (_, k) => startS + durationS * k / (CURVE_POINTS - 1))
      .flatMap((timeS) => {
        const { rateMps, sinElevation } = sightOf({
          timeS,
          siteTemeM: ecefToTeme(pass.siteEcefM, addSeconds(data.epoch, timeS)),
        });
        return sinElevation > LOWEST_SIN_ELEVATION ? [sample(timeS, rateMps + added(timeS))] : [];
      });
    if (!isFitted) return { ...report, modelled };
    return {
      ...report,
      frequencyHz: data.referenceHz * (1 - line.levelMps / SPEED_OF_LIGHT_MPS),
      driftHzPerS: toHz(line.driftMps2),
      rmsHz: -toHz(trimmedRms(leftBy(rows).map((leftMps, k) => leftMps - added(rows[k]!.timeS)))),
      modelled,
    };
  });
}

/** What the orbit gives at any moment of a pass, from its state at the nearest normal point. */
function sighter(estimate: Estimate): (place: Pick<NormalPoint, "timeS" | "siteTemeM">) => Sighted {
  const { timesS } = estimate.model.doppler!;
  const states = statesOf(estimate);
  const line = new LeadingSightLine();
  return (place) => {
    const later = firstNodeAfter(timesS, place.timeS);
    const nearest = place.timeS - (timesS[later - 1] ?? -Infinity) < (timesS[later] ?? Infinity) - place.timeS
      ? later - 1
      : later;
    line.traceAhead(states, nearest * STATE_SIZE, place, place.timeS - timesS[nearest]!);
    return { rateMps: line.rateMps, sinElevation: line.sinElevation };
  };
}

function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}

/** Without the values that normal noise could not give. */
export function trimmedRms(values: readonly number[]): number {
  const limit = OUTLIER_SIGMAS * SIGMA_PER_MEDIAN_SIZE * median(values.map(Math.abs));
  return rms(values.filter((value) => Math.abs(value) <= limit));
}

export function nextPassOf(elements: MeanElements, { passes }: DopplerData): DopplerReport["nextPass"] {
  const orbit = new Sgp4Orbit(elements), end = lastEnd(passes);
  const sites = new Map(passes.map(({ station, siteEcefM }) => [station, siteEcefM])), hasSet = new Set<string>();
  for (let sinceS = 0; sinceS < NEXT_PASS.withinS; sinceS += NEXT_PASS.stepS) {
    const time = addSeconds(end, sinceS);
    for (const [station, siteM] of sites) {
      const sinElevation = sightLine(orbit, siteM, time)?.sinElevation ?? -1;
      if (sinElevation < 0) hasSet.add(station);
      else if (sinElevation > NEXT_PASS.sinElevation && hasSet.has(station)) return { station, time };
    }
  }
  return undefined;
}
