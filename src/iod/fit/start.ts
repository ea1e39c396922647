/** From a search's SGP4 orbit to a numerical one. */
import { assumedOrientation, type EarthOrientationTable, rowsCovering } from "../../astro/earth_orientation.ts";
import { ELEMENT_COUNT, fromState, toMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds, type Instant } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { startingValues } from "../../estimation/least_squares.ts";
import { type Fidelity, NumericalPropagator } from "./model/dynamics.ts";
import { priorsAbout } from "./model/epoch.ts";
import { basisOf, type Candidate, lookTimesS, type Measurements, problemOf, referenceOf } from "./model/estimate.ts";
import { DRAG, forcesOfBstar, THRUST, USUAL_AREA_M2_PER_KG } from "./model/force_priors.ts";

/** Undefined where SGP4 has no state amid the looks that are fitted. */
export function numericalCandidate(
  { model, start }: Candidate,
  fidelity: Fidelity,
  earthOrientation?: EarthOrientationTable,
): Candidate | undefined {
  const reference = referenceOf(model);
  const fittedS = Array.from(lookTimesS(model)).filter((_, look) => !model.leftOut?.has(look));
  const epochS = Math.round(fittedS[fittedS.length >> 1]!);
  const orbit = startingValues(problemOf(model), start).slice(0, ELEMENT_COUNT);
  const state = new Sgp4Orbit(toMeanElements(orbit, reference)).stateAt(reference, epochS);
  if (!state) return undefined;
  const near = fromState(state);
  const { areaM2PerKg, thrustMps2 } = forcesOfBstar(orbit);
  const spanS = spanOf(model);
  const propagator = new NumericalPropagator({
    near,
    reference,
    epochS,
    spanS,
    orientation: orientationFor(reference, spanS, earthOrientation),
    fidelity,
    manoeuvres: [],
    dragAreaM2PerKg: USUAL_AREA_M2_PER_KG,
    elementPriors: priorsAbout(near, model.propagator.parameters, orbit),
  });
  const values = new Map(start.values);
  propagator.dynamics.elementPriors!.forEach(({ name }, k) => values.set(name, near[k]!));
  values.set(DRAG, areaM2PerKg).set(THRUST, thrustMps2);
  const scales = new Map(start.scales);
  for (const { name, mean, sigma } of propagator.parameters.filter(({ name }) => name === DRAG || name === THRUST)) {
    scales.set(name, Math.max(1, Math.abs(values.get(name)! - mean) / sigma));
  }
  return { model: { ...model, propagator }, start: { values, scales, noise: start.noise, outliers: start.outliers } };
}

/** The first and last time at which a model needs the transmitter. */
export function spanOf(model: Measurements): readonly [number, number] {
  const { timesS } = basisOf(model) === "tdoa" ? model.tdoa : model.doppler!;
  return [timesS[0]!, timesS.at(-1)!];
}

/** The table's rows for a span or, where it does not cover that, the best that can be said without it. */
export function orientationFor(
  reference: Instant,
  [firstS, lastS]: readonly [number, number],
  table: EarthOrientationTable = [],
): EarthOrientationTable {
  const rows = rowsCovering(table, addSeconds(reference, firstS), addSeconds(reference, lastS));
  return rows.length > 0 ? rows : [assumedOrientation(reference)];
}
