/** The orbits that Doppler is fitted with. */
import {
  BSTAR,
  eccentricity,
  ECCENTRICITY_X,
  ECCENTRICITY_Y,
  type Equinoctial,
  feelsDrag,
  isSearchable,
  toMeanElements,
} from "../../../astro/equinoctial.ts";
import type { Instant } from "../../../astro/instant.ts";
import { KeplerOrbit, PARTIALS_SIZE, STATE_SIZE } from "../../../astro/kepler.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import type { Start } from "../../../estimation/least_squares.ts";
import type { Parameter, Propagator, StateHistory } from "../../../estimation/problem.ts";
import { DIFFERENCE_STEPS, Sgp4Propagator } from "../../../estimation/sgp4_propagator.ts";

/** Half of all low satellites have less. The scale is estimated, so an eccentric orbit pays only its logarithm. */
const USUAL_ECCENTRICITY = 0.003;
/** Drag only ever slows. A wandering frequency can look like thrust, which therefore needs the stronger evidence. */
const USUAL_BSTAR = { mean: 2e-4, sigma: 2e-4 } as const;
const ECCENTRICITY_GROUP = "eccentricity";
/** Doppler is linear in the orbit over far more than ranges are. */
export const LINEAR_REACH_M = 500;

/** SGP4, with priors on the eccentricity and the drag, which one station's Doppler hardly shows. */
export class DopplerPropagator implements Propagator {
  readonly parameters: readonly Parameter[];
  readonly linearReachM = LINEAR_REACH_M;
  readonly #exact: Sgp4Propagator;

  /** With `isRough` the partials are Kepler's, at a third of the cost. */
  constructor(near: Equinoctial, private readonly epoch: Instant, private readonly isRough = false) {
    this.#exact = new Sgp4Propagator(near, epoch);
    this.parameters = this.#exact.parameters.map((parameter, k) =>
      k === ECCENTRICITY_X || k === ECCENTRICITY_Y
        ? { name: parameter.name, mean: 0, sigma: USUAL_ECCENTRICITY, group: ECCENTRICITY_GROUP }
        : k === BSTAR
        ? { ...parameter, ...USUAL_BSTAR }
        : parameter
    );
  }

  static startAt(orbit: Equinoctial, eccentricityError = 0): Start {
    const scale = Math.max(1, Math.hypot(eccentricity(orbit), eccentricityError) / USUAL_ECCENTRICITY);
    return { values: Sgp4Propagator.valuesOf(orbit), scales: new Map([[ECCENTRICITY_GROUP, scale]]) };
  }

  propagate(orbit: Equinoctial, timesS: Float64Array): StateHistory | undefined {
    if (!this.isRough) return this.#exact.propagate(orbit, timesS);
    const states = statesAt(orbit, this.epoch, timesS), step = DIFFERENCE_STEPS[BSTAR];
    const dragged = feelsDrag(orbit) ? statesAt(orbit.with(BSTAR, orbit[BSTAR]! + step), this.epoch, timesS) : states;
    if (!states || !dragged) return undefined;
    const partials = new Float64Array(timesS.length * PARTIALS_SIZE), kepler = new KeplerOrbit();
    kepler.set(orbit);
    timesS.forEach((timeS, k) => {
      kepler.moveTo(timeS);
      kepler.writePartials(partials, k * PARTIALS_SIZE);
      for (let axis = 0, at = k * STATE_SIZE; axis < STATE_SIZE; axis++, at++) {
        partials[k * PARTIALS_SIZE + BSTAR * STATE_SIZE + axis] = (dragged[at]! - states[at]!) / step;
      }
    });
    return { states, partials };
  }
}

/** Undefined where SGP4 has no state at some time. */
function statesAt(orbit: Equinoctial, epoch: Instant, timesS: Float64Array): Float64Array | undefined {
  if (!isSearchable(orbit)) return undefined;
  const sgp4 = new Sgp4Orbit(toMeanElements(orbit, epoch)), states = new Float64Array(timesS.length * STATE_SIZE);
  return timesS.every((timeS, k) => sgp4.writeState(timeS, states, k * STATE_SIZE)) ? states : undefined;
}
