import {
  BSTAR,
  ELEMENT_COUNT,
  type Equinoctial,
  feelsDrag,
  isNearEquatorialDeepSpace,
  isSearchable,
  MEAN_MOTION,
  perigeeRadiusM,
  toMeanElements,
} from "../astro/equinoctial.ts";
import type { Instant } from "../astro/instant.ts";
import { PARTIALS_SIZE, STATE_SIZE } from "../astro/kepler.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import type { Start } from "./least_squares.ts";
import type { Parameter, Propagator, StateHistory } from "./problem.ts";

/** Each moves a transmitter by some metres: far above rounding, far below curvature. */
export const DIFFERENCE_STEPS = [1e-11, 2e-7, 2e-7, 1e-7, 1e-7, 2e-7, 1e-6] as const;
export const ELEMENT_NAMES = [
  "mean motion",
  "eccentricity x",
  "eccentricity y",
  "tilt x",
  "tilt y",
  "mean longitude",
  "bstar",
];
/** Most catalogued satellites have a smaller B*. One under steady thrust has far more, so the scale is estimated. */
const USUAL_BSTAR = 5e-4;

/** SGP4, in the elements of `Equinoctial` at `epoch`. A fit starts at `near`, and its vector begins with the elements. */
export class Sgp4Propagator implements Propagator {
  readonly parameters: readonly Parameter[];
  readonly linearReachM: number;

  constructor(near: Equinoctial, readonly epoch: Instant) {
    // A correction of this size departs from its tangent by a millimetre, or more where SDP4 is not smooth.
    this.linearReachM = isNearEquatorialDeepSpace(near) ? 30 : Math.sqrt(0.002 * perigeeRadiusM(near));
    // Each element is known beforehand only to about its whole range.
    this.parameters = ELEMENT_NAMES.map((name, k) =>
      k === BSTAR
        ? { name, mean: 0, sigma: USUAL_BSTAR, group: name }
        : { name, mean: near[k]!, sigma: k === MEAN_MOTION ? near[k]! : 1 }
    );
  }

  /** A fit's start, B* included. */
  static valuesOf(orbit: Equinoctial): Map<string, number> {
    return new Map(ELEMENT_NAMES.map((name, k) => [name, orbit[k]!]));
  }

  /** The same, with B*'s prior wide enough to hold it. */
  static startAt(orbit: Equinoctial): Start {
    const scale = Math.max(1, Math.abs(orbit[BSTAR]!) / USUAL_BSTAR);
    return { values: Sgp4Propagator.valuesOf(orbit), scales: new Map([[ELEMENT_NAMES[BSTAR]!, scale]]) };
  }

  propagate(orbit: Equinoctial, timesS: Float64Array): StateHistory | undefined {
    if (!isSearchable(orbit)) return undefined;
    const states = new Float64Array(timesS.length * STATE_SIZE),
      partials = new Float64Array(timesS.length * PARTIALS_SIZE);
    const sgp4 = new Sgp4Orbit(toMeanElements(orbit, this.epoch));
    if (!timesS.every((timeS, k) => sgp4.writeState(timeS, states, k * STATE_SIZE))) return undefined;
    for (let element = 0; element < (feelsDrag(orbit) ? ELEMENT_COUNT : BSTAR); element++) {
      const step = DIFFERENCE_STEPS[element]!;
      const nudged = new Sgp4Orbit(toMeanElements(orbit.with(element, orbit[element]! + step), this.epoch));
      for (let k = 0, at = element * STATE_SIZE; k < timesS.length; k++, at += PARTIALS_SIZE) {
        if (!nudged.writeState(timesS[k]!, partials, at)) return undefined;
        for (let axis = 0; axis < STATE_SIZE; axis++) {
          partials[at + axis] = (partials[at + axis]! - states[k * STATE_SIZE + axis]!) / step;
        }
      }
    }
    return { states, partials };
  }
}
