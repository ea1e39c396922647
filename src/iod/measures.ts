/** The paper's two measures of an estimate against a reference. Both are NaN where SGP4 cannot follow either orbit. */
import { type MeanElements, periodS } from "../astro/elements.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { norm, subtract } from "../astro/vector.ts";
import { rms } from "../base/statistics.ts";
import { sightLine } from "../observation/measurement_model.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { epochKey } from "../observation/selection.ts";

const ORBIT_SAMPLES = 100;

export interface Hearings {
  readonly observations: Iterable<Pick<Observation, "time" | "station">>;
  readonly stations: Stations;
}

/**
 * The largest difference in TDOA between two orbits, in metres, over the stations that heard each epoch (eq. 18).
 * The estimate gives the right cycle counts where this is under half of c × the period.
 */
export function maxTdoaErrorM(
  estimate: MeanElements,
  reference: MeanElements,
  { observations, stations }: Hearings,
): number {
  const orbits = [new Sgp4Orbit(estimate), new Sgp4Orbit(reference)];
  let worstM = 0;
  for (const rows of Map.groupBy(observations, ({ time }) => epochKey(time)).values()) {
    const errorsM = rows.filter(({ station }) => stations.has(station)).map(({ station, time }) => {
      const [estimatedM, referenceM] = orbits.map((orbit) =>
        sightLine(orbit, stations.get(station)!, time)?.rangeM ?? NaN
      );
      return estimatedM! - referenceM!;
    });
    worstM = Math.max(worstM, Math.max(...errorsM) - Math.min(...errorsM));
  }
  return worstM;
}

/** The RMS distance between two orbits, in metres, over one revolution centred on the estimate's epoch (eq. 19). */
export function orbitRmsErrorM(estimate: MeanElements, reference: MeanElements): number {
  const orbits = [new Sgp4Orbit(estimate), new Sgp4Orbit(reference)];
  return rms(Array.from({ length: ORBIT_SAMPLES }, (_, sample) => {
    const offsetS = (sample / (ORBIT_SAMPLES - 1) - 0.5) * periodS(reference);
    const [a, b] = orbits.map((orbit) => orbit.stateAt(estimate.epoch, offsetS));
    return a && b ? norm(subtract(a.positionM, b.positionM)) : NaN;
  }));
}
