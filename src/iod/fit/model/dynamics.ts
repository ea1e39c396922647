/** The numerical orbit as a fit sees it. */
import { TWO_PI } from "../../../astro/constants.ts";
import { type EarthOrientationTable, orientationAt, RAD_PER_ARCSECOND } from "../../../astro/earth_orientation.ts";
import { type Equinoctial, isSearchable, MEAN_MOTION, perigeeRadiusM, toState } from "../../../astro/equinoctial.ts";
import { THRUST_TERMS } from "../../../astro/forces/force_model.ts";
import { degreeNeeded } from "../../../astro/forces/gravity_field.ts";
import { addSeconds } from "../../../astro/instant.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { type NumericalOrbit, propagateNumerically, stepRadOf } from "../../../astro/numerical_orbit.ts";
import type { Parameter, Propagator, StateHistory } from "../../../estimation/problem.ts";
import { DIFFERENCE_STEPS, ELEMENT_NAMES } from "../../../estimation/sgp4_propagator.ts";
import { type ForcePriors, forcePriors, type ForceSetting } from "./force_priors.ts";
import { manoeuvreParameters, type ModelledManoeuvre, thrustOf, thrustPartials } from "./manoeuvre.ts";

/** How closely an orbit follows the real one. It need be no better than the measurements can show. */
export interface Fidelity {
  /** Harmonics of the gravity field are left out where they move the satellite by less than this in a revolution. */
  readonly leastGravityM: number;
  /** The same for forces that change over hours. */
  readonly leastForceM: number;
  /** Those may grow to so many times their usual size. More would take up the manoeuvres that a rough fit is to find. */
  readonly maxForceScale: number;
  readonly leastStepsPerTurn?: number;
  /** A correction is made by the partials while it departs from its tangent by less than this. */
  readonly tangentErrorM: number;
  /** What all that leaves out adds up to. */
  readonly errorM: number;
}

/** At 60 steps to a turn the integrator is good to about a metre a day. */
export const FIDELITIES = {
  full: { leastGravityM: 0.001, leastForceM: 1, maxForceScale: Infinity, tangentErrorM: 0.5, errorM: 0 },
  rough: { leastGravityM: 4, leastForceM: 50, maxForceScale: 3, leastStepsPerTurn: 60, tangentErrorM: 10, errorM: 30 },
  doppler: {
    leastGravityM: 20,
    leastForceM: 200,
    maxForceScale: Infinity,
    leastStepsPerTurn: 48,
    tangentErrorM: 50,
    errorM: 200,
  },
} as const satisfies Record<string, Fidelity>;

export interface Dynamics extends ForceSetting {
  /** When the elements hold, from the reference. `near` is osculating there. */
  readonly epochS: number;
  readonly orientation: EarthOrientationTable;
  readonly fidelity: Fidelity;
  /** In time order. */
  readonly manoeuvres: readonly ModelledManoeuvre[];
  /** Where more is known of the elements beforehand than their range. */
  readonly elementPriors?: readonly Parameter[];
}

/** Tides move the pole by about this within a day, which a daily table does not show. */
const LEAST_POLE_SIGMA_RAD = 0.0005 * RAD_PER_ARCSECOND;
const POLE_NAMES = ["pole x", "pole y"];
/** Moving a large burn by t seconds departs from the tangent by this times t². */
const BURN_BEND_MPS2 = 0.005;
/** A step of the integrator costs so many SGP4 states, and one more for so many harmonics. */
const STEP_COST = { states: 5, harmonicsPerState: 150 } as const;

/** The parameters are the osculating elements at the epoch, the size of each force, each manoeuvre's, and the pole. */
export class NumericalPropagator implements Propagator {
  readonly parameters: readonly Parameter[];
  readonly linearReachM: number;
  /** An error of the orbit that no parameter stands for. */
  readonly unmodelledM: number;
  readonly #forces: ForcePriors;
  /** Where each manoeuvre's parameters begin, and then the pole's. */
  readonly #firsts: readonly number[];

  constructor(readonly dynamics: Dynamics) {
    const { near, reference, orientation, fidelity, manoeuvres } = dynamics;
    const radPerS = near[MEAN_MOTION]!;
    const elements = dynamics.elementPriors ?? ELEMENT_NAMES.slice(0, STATE_SIZE).map((name, k) => (
      { name, mean: near[k]!, sigma: k === MEAN_MOTION ? radPerS : 1 }
    ));
    this.#forces = forcePriors(dynamics, fidelity);
    const parameters = [...elements, ...this.#forces.parameters];
    const linearReachS = Math.sqrt(fidelity.tangentErrorM / BURN_BEND_MPS2);
    this.#firsts = [
      parameters.length,
      ...manoeuvres.map((it) => parameters.push(...manoeuvreParameters(it, { radPerS, linearReachS }))),
    ];
    const poleSigmaRad = Math.max(LEAST_POLE_SIGMA_RAD, orientationAt(orientation, reference).poleSigmaRad);
    this.parameters = [...parameters, ...POLE_NAMES.map((name) => ({ name, mean: 0, sigma: poleSigmaRad }))];
    this.unmodelledM = Math.hypot(this.#forces.gravityErrorM, fidelity.errorM);
    this.linearReachM = Math.sqrt(perigeeRadiusM(near) * fidelity.tangentErrorM);
  }

  with(changes: Partial<Dynamics>): NumericalPropagator {
    return new NumericalPropagator({ ...this.dynamics, ...changes });
  }

  get cost(): number {
    const { near, spanS: [firstS, lastS] } = this.dynamics;
    const orbit = this.orbitAt(Float64Array.from(this.parameters, ({ mean }) => mean));
    const steps = (lastS - firstS) * near[MEAN_MOTION]! / (stepRadOf(orbit) || TWO_PI);
    const harmonics = degreeNeeded(perigeeRadiusM(near), orbit.forces.leastGravityMps2) ** 2 / 2;
    return steps * (STEP_COST.states + harmonics / STEP_COST.harmonicsPerState);
  }

  orbitAt(values: Float64Array): NumericalOrbit {
    const { near, reference, epochS, orientation, fidelity, manoeuvres } = this.dynamics;
    const firsts = this.#firsts;
    const fromEpoch = (timesS: readonly number[]): number[] => timesS.map((timeS) => timeS - epochS);
    return {
      version: 1,
      epoch: addSeconds(reference, epochS),
      state: toState(values),
      forces: {
        leastGravityMps2: fidelity.leastGravityM * near[MEAN_MOTION]! ** 2,
        nodesS: fromEpoch(this.#forces.nodesS),
        dragNodesS: fromEpoch(this.#forces.dragNodesS),
        sizes: [...values.subarray(STATE_SIZE, firsts[0])],
        thrusts: manoeuvres.map((it, k) => thrustOf(it, values.subarray(firsts[k]), epochS)),
      },
      leastStepsPerTurn: fidelity.leastStepsPerTurn,
      orientation,
      poleOffsetRad: [...values.subarray(firsts.at(-1), this.parameters.length)],
    };
  }

  propagate(values: Float64Array, timesS: Float64Array): StateHistory | undefined {
    if (!isSearchable(values)) return undefined;
    const orbit = this.orbitAt(values);
    const flight = propagateNumerically(orbit, timesS.map((it) => it - this.dynamics.epochS), { withPartials: true });
    if (!flight?.states.every(Number.isFinite)) return undefined;
    return { ...flight, partials: this.#inParameters(flight.partials, values, orbit) };
  }

  /** The integrator's partials are in the state at the epoch and in each thrust's own terms. */
  #inParameters(given: Float64Array, values: Float64Array, { forces: { thrusts = [] } }: NumericalOrbit): Float64Array {
    const firsts = this.#firsts;
    const poleAt = firsts[0]! + THRUST_TERMS * thrusts.length;
    const stride = (poleAt + POLE_NAMES.length) * STATE_SIZE;
    const ownStride = this.parameters.length * STATE_SIZE;
    const own = new Float64Array(given.length / stride * ownStride);
    const mixtures = [
      ...statePartials(values).map((weights, to) => ({ from: 0, to, weights })),
      ...thrusts.flatMap((thrust, k) =>
        thrustPartials(this.dynamics.manoeuvres[k]!, thrust).map((weights, part) => (
          { from: firsts[0]! + THRUST_TERMS * k, to: firsts[k]! + part, weights }
        ))
      ),
    ];
    for (let at = 0, ownAt = 0; at < given.length; at += stride, ownAt += ownStride) {
      own.set(given.subarray(at + STATE_SIZE ** 2, at + firsts[0]! * STATE_SIZE), ownAt + STATE_SIZE ** 2);
      own.set(given.subarray(at + poleAt * STATE_SIZE, at + stride), ownAt + firsts.at(-1)! * STATE_SIZE);
      for (const { from, to, weights } of mixtures) {
        for (let k = 0; k < weights.length; k++) {
          const source = at + (from + k) * STATE_SIZE;
          const target = ownAt + to * STATE_SIZE;
          for (let axis = 0; axis < STATE_SIZE; axis++) own[target + axis]! += weights[k]! * given[source + axis]!;
        }
      }
    }
    return own;
  }
}

/** For each osculating element, what one unit of it adds to the state. */
export function statePartials(values: Equinoctial): number[][] {
  const elements = values.slice(0, STATE_SIZE);
  return Array.from(elements, (value, k) => {
    // A central difference can take a step this much longer, which leaves less to rounding.
    const step = 100 * DIFFERENCE_STEPS[k]!;
    const below = toState(elements.with(k, value - step));
    return toState(elements.with(k, value + step)).map((above, axis) => (above - below[axis]!) / (2 * step));
  });
}
