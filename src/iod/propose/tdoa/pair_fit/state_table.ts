import { DIFFERENCE_STEPS } from "../../../../estimation/sgp4_propagator.ts";
import type { Instant } from "../../../../astro/instant.ts";
import { Sgp4Orbit } from "../../../../astro/sgp4.ts";
import type { EvaluationBudget } from "../../../../estimation/budget.ts";
import { KeplerOrbit, PARTIALS_SIZE, STATE_SIZE } from "../../../../astro/kepler.ts";
import {
  BSTAR,
  ELEMENT_COUNT,
  type Equinoctial,
  feelsDrag,
  isSearchable,
  toMeanElements,
} from "../../../../astro/equinoctial.ts";

/**
 * How an orbit is propagated:
 * - `kepler`: Kepler and secular J2, for searching;
 * - `sgp4`: SGP4, with the partials of `kepler`, which are near enough to converge on;
 * - `sgp4-exact`: SGP4, with its own partials by finite differences.
 */
export type Propagation = "kepler" | "sgp4" | "sgp4-exact";

/** Which states are wanted: those at `timesS[from]` up to, not including, `timesS[to]`. */
export interface StateRequest {
  readonly propagation: Propagation;
  readonly from: number;
  readonly to: number;
  /** The time at which `kepler` parameters hold, where that is not the reference. */
  readonly originS?: number;
  readonly withoutPartials?: boolean;
}

/** Seconds from the reference, at which the parameters hold. */
export interface Timeline {
  readonly reference: Instant;
  readonly timesS: Float64Array;
}

/** A transmitter's states at a list of times, and their partials in the parameters, in buffers that are reused. */
export class StateTable {
  readonly states: Float64Array;
  readonly partials: Float64Array;
  readonly #kepler = new KeplerOrbit();
  readonly #nudged = new Float64Array(ELEMENT_COUNT);

  constructor(capacity: number, private readonly budget: EvaluationBudget) {
    this.states = new Float64Array(capacity * STATE_SIZE);
    this.partials = new Float64Array(capacity * PARTIALS_SIZE);
  }

  /** False for an orbit outside the search, or one that SGP4 cannot follow. */
  propagate(orbit: Equinoctial, timeline: Timeline, request: StateRequest): boolean {
    const { reference, timesS } = timeline, { propagation, from, to, withoutPartials } = request;
    this.budget.spend(to - from);
    if (!isSearchable(orbit)) return false;
    if (propagation === "kepler" || (propagation === "sgp4" && !withoutPartials)) {
      this.#propagateKepler(orbit, timesS, request);
    }
    if (propagation === "kepler") return true;
    const sgp4 = new Sgp4Orbit(toMeanElements(orbit, reference));
    for (let k = from; k < to; k++) if (!sgp4.writeState(timesS[k]!, this.states, k * STATE_SIZE)) return false;
    if (withoutPartials) return true;
    for (let parameter = propagation === "sgp4" ? BSTAR : 0; parameter < ELEMENT_COUNT; parameter++) {
      if (!this.#differentiate(orbit, parameter, timeline, request)) return false;
    }
    return true;
  }

  #propagateKepler(orbit: Equinoctial, timesS: Float64Array, request: StateRequest): void {
    const { from, to, originS = 0, withoutPartials } = request, kepler = this.#kepler;
    kepler.set(orbit);
    for (let k = from; k < to; k++) {
      kepler.moveTo(timesS[k]! - originS);
      kepler.writeState(this.states, k * STATE_SIZE);
      if (!withoutPartials) kepler.writePartials(this.partials, k * PARTIALS_SIZE);
    }
  }

  #differentiate(
    orbit: Equinoctial,
    parameter: number,
    { reference, timesS }: Timeline,
    { from, to }: StateRequest,
  ): boolean {
    const { partials, states } = this, offset = parameter * STATE_SIZE;
    if (parameter === BSTAR && !feelsDrag(orbit)) {
      for (let k = from; k < to; k++) partials.fill(0, k * PARTIALS_SIZE + offset, (k + 1) * PARTIALS_SIZE);
      return true;
    }
    this.budget.spend(to - from);
    const step = DIFFERENCE_STEPS[parameter]!;
    this.#nudged.set(orbit);
    this.#nudged[parameter]! += step;
    const nudged = new Sgp4Orbit(toMeanElements(this.#nudged, reference));
    for (let k = from; k < to; k++) {
      const at = k * PARTIALS_SIZE + offset;
      if (!nudged.writeState(timesS[k]!, partials, at)) return false;
      for (let axis = 0; axis < STATE_SIZE; axis++) {
        partials[at + axis] = (partials[at + axis]! - states[k * STATE_SIZE + axis]!) / step;
      }
    }
    return true;
  }
}
