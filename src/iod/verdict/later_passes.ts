/** After the last epoch in common view, one station alone may have heard the transmitter run early or late. */
import { secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { rms } from "../../base/statistics.ts";
import { OUTLIER_SIGMAS } from "../../estimation/outlier_filter.ts";
import type { Dataset } from "../data/dataset.ts";
import { medianDeviation, sight } from "../data/pass_residuals.ts";
import type { NormalPoint } from "../data/passes.ts";
import { LONGEST_LOW_PASS_S } from "../propose/doppler/high_starts.ts";
import { FORECAST_S } from "../publish/published_elements.ts";
import type { FittedOrbit } from "../solution.ts";

/** What a poor oscillator adds to a pass beyond a steady drift, and what that and a recorder add to its timing. */
const OSCILLATOR = { bendMps: 30, timingS: 3 } as const;
const LOW_ORBIT_SPEED_MPS = 7500;
const SIGMAS_PER_MEDIAN_DEVIATION = 1.48;

/** Whether the last such pass leaves the orbit. An oscillator wanders too far in a high orbit's pass for that to show. */
export function missesLastPass(orbit: FittedOrbit, data: Dataset): boolean {
  const doubted = orbit.stationFaults.map(({ station }) => station);
  const later = data.laterDoppler();
  const pass = later?.passes.findLast(({ station }) =>
    data.arc.stations.includes(station) && !doubted.includes(station)
  );
  if (!later || !pass || pass.durationS > LONGEST_LOW_PASS_S) return false;
  const { points } = pass;
  const sgp4 = new Sgp4Orbit(orbit.elements);
  const epochS = secondsBetween(later.epoch, orbit.elements.epoch);
  const onTime = sight(sgp4, points, epochS);
  const early = sight(sgp4, points, epochS + 1);
  if (!onTime || !early) return true;
  const missesMps = withoutDrift(points, points.map(({ rateMps }, k) => rateMps - onTime[k]!.rateMps));
  const perLeadMps2 = rms(withoutDrift(points, early.map(({ rateMps }, k) => rateMps - onTime[k]!.rateMps)));
  const forecasts = Math.max(1, secondsBetween(pass.end, orbit.span.end) / FORECAST_S);
  const leadS = OSCILLATOR.timingS + OUTLIER_SIGMAS * orbit.forecastSigmaM! * forecasts ** 2 / LOW_ORBIT_SPEED_MPS;
  const noiseMps = later.noiseMps * rms(points.map(({ spread }) => spread));
  const allowedMps = Math.hypot(OUTLIER_SIGMAS * noiseMps, OSCILLATOR.bendMps, leadS * perLeadMps2);
  return SIGMAS_PER_MEDIAN_DEVIATION * medianDeviation(missesMps) > allowedMps;
}

/** Values less the straight line that fits them. */
function withoutDrift(points: readonly NormalPoint[], values: readonly number[]): number[] {
  const meanOf = (numbers: readonly number[]): number => numbers.reduce((sum, it) => sum + it, 0) / numbers.length;
  const middleS = meanOf(points.map(({ timeS }) => timeS));
  const timesS = points.map(({ timeS }) => timeS - middleS);
  const slope = meanOf(timesS.map((timeS, k) => timeS * values[k]!)) / rms(timesS) ** 2;
  const mean = meanOf(values);
  return values.map((value, k) => value - mean - slope * timesS[k]!);
}
