/** A candidate as the rest of the program sees it. */
import { RAD_PER_DEG, SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { toMeanElements } from "../../astro/equinoctial.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { median, rms } from "../../base/statistics.ts";
import { OUTLIER_SIGMAS } from "../../estimation/outlier_filter.ts";
import { sightLine } from "../../observation/measurement_model.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import type { FittedOrbit, Residual } from "../solution.ts";
import type { Candidate } from "../fit/association/foreign_passes.ts";
import { oscillatorOf } from "../fit/measurements/doppler_model.ts";
import { LOWEST_SIN_ELEVATION, sight } from "../data/pass_residuals.ts";
import type { DopplerData, Pass } from "../data/passes.ts";
import type { DopplerReport, PassReport, PassSample } from "../doppler/result.ts";
import type { Uncertainty } from "../doppler/uncertainty.ts";

const CURVE_POINTS = 33;
const SIGMA_PER_MEDIAN_SIZE = 1.4826;
const NEXT_PASS = { stepS: 60, withinS: SECONDS_PER_DAY, sinElevation: Math.sin(10 * RAD_PER_DEG) } as const;

export function fittedOrbit(candidate: Candidate, uncertainty: Uncertainty, data: DopplerData): FittedOrbit {
  const { orbit, passes, fit } = candidate;
  const residuals = passes.flatMap(({ station, points }, k) =>
    points.map(({ timeS }, row): Residual => ({
      time: addSeconds(data.epoch, timeS),
      station,
      dopplerHz: rangeRateToDopplerHz(fit.blocks[k]!.residuals[row]!, data.referenceHz),
      isRangeOutlier: false,
      isDopplerOutlier: !fit.blocks[k]!.isInlier[row],
    }))
  );
  return {
    elements: toMeanElements(orbit, data.epoch),
    ...uncertainty,
    residuals: residuals.sort((a, b) => secondsBetween(a.time, b.time)),
    stationFaults: [],
    transmitterClock: {},
    span: { start: passes[0]!.start, end: lastEnd(passes) },
    isPartial: false,
  };
}

export function lastEnd(passes: readonly Pass[]): Instant {
  return passes.map(({ end }) => end).reduce((a, b) => secondsBetween(b, a) > 0 ? b : a);
}

export function passReports(data: DopplerData, candidate?: Candidate): PassReport[] {
  const orbit = candidate && new Sgp4Orbit(toMeanElements(candidate.orbit, data.epoch));
  const toHz = (rateMps: number): number => rangeRateToDopplerHz(rateMps, data.referenceHz);
  const leftBy = (points: Pass["points"]): number[] | undefined =>
    orbit && sight(orbit, points)?.map(({ rateMps }, k) => points[k]!.rateMps - rateMps);
  return data.passes.map((pass) => {
    const { station, start, end, rowCount, middleS, durationS, points, rows } = pass, startS = middleS - durationS / 2;
    const sample = (timeS: number, rateMps: number): PassSample => [tenths(timeS - startS), tenths(toHz(rateMps))];
    const measured = rows.map(({ timeS, rateMps }) => sample(timeS, rateMps));
    const isFitted = candidate?.passes.includes(pass) ?? false, left = leftBy(points);
    const report = { station, start, end, observations: rowCount, isFitted, measured };
    if (!left) return { ...report, modelled: [] };
    const line = isFitted ? oscillatorOf(candidate!.fit.values, pass) : { levelMps: median(left), driftMps2: 0 };
    const added = (timeS: number): number => line.levelMps + line.driftMps2 * (timeS - middleS);
    const places = Array.from({ length: CURVE_POINTS }, (_, k) => startS + durationS * k / (CURVE_POINTS - 1))
      .map((timeS) => ({ timeS, siteTemeM: ecefToTeme(pass.siteEcefM, addSeconds(data.epoch, timeS)) }));
    const modelled = (sight(orbit!, places) ?? []).flatMap(({ rateMps, sinElevation }, k) =>
      sinElevation > LOWEST_SIN_ELEVATION ? [sample(places[k]!.timeS, rateMps + added(places[k]!.timeS))] : []
    );
    if (!isFitted) return { ...report, modelled };
    return {
      ...report,
      frequencyHz: data.referenceHz * (1 - line.levelMps / SPEED_OF_LIGHT_MPS),
      driftHzPerS: toHz(line.driftMps2),
      rmsHz: -toHz(trimmedRms((leftBy(rows) ?? []).map((leftMps, k) => leftMps - added(rows[k]!.timeS)))),
      modelled,
    };
  });
}

function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}

/** Without the values that normal noise could not give. */
export function trimmedRms(values: readonly number[]): number {
  const limit = OUTLIER_SIGMAS * SIGMA_PER_MEDIAN_SIZE * median(values.map(Math.abs));
  return rms(values.filter((value) => Math.abs(value) <= limit));
}

export function nextPassOf(candidate: Candidate, { epoch, passes }: DopplerData): DopplerReport["nextPass"] {
  const orbit = new Sgp4Orbit(toMeanElements(candidate.orbit, epoch)), end = lastEnd(passes);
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
