/** A fit holds its elements amid the looks that it rests on, where no manoeuvre that is found later can move them. */
import { type Equinoctial, fromState } from "../../../astro/equinoctial.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { addSeconds, type Instant, secondsBetween } from "../../../astro/instant.ts";
import { inertialStateAt, type NumericalOrbit } from "../../../astro/numerical_orbit.ts";
import { stateIn } from "../../../astro/sgp4.ts";
import type { Parameter } from "../../../estimation/problem.ts";
import { ELEMENT_NAMES } from "../../../estimation/sgp4_propagator.ts";
import { type Candidate, type Estimate, numericalOf, orbitValuesOf } from "./estimate.ts";
import { THRUST } from "./force_priors.ts";

/** The osculating elements and the steady thrust that continue an orbit from another moment. */
export function valuesAt(
  orbit: NumericalOrbit,
  time: Instant,
): { near: Equinoctial; values: Map<string, number> } | undefined {
  const state = inertialStateAt(orbit, time);
  if (!state) return undefined;
  const near = fromState(stateIn(state));
  const values = new Map(ELEMENT_NAMES.slice(0, STATE_SIZE).map((name, k) => [name, near[k]!]));
  return { near, values: values.set(THRUST, steadyThrustMps2(orbit, secondsBetween(time, orbit.epoch))) };
}

/** Along the track, at a time from the epoch. Burns apart. */
export function steadyThrustMps2(
  { forces: { sizes: [, , steadyMps2], thrusts = [] } }: NumericalOrbit,
  timeS: number,
): number {
  const switched = thrusts.filter(({ startS, endS }) =>
    endS === undefined ? timeS >= startS! : startS === undefined && timeS < endS
  );
  return switched.reduce((sum, { accelerationMps2: [, alongMps2] }) => sum + alongMps2, steadyMps2!);
}

/** The same priors about other values, each as far from its mean as before. */
export function priorsAbout(near: Equinoctial, priors: readonly Parameter[], values: Float64Array): Parameter[] {
  return priors.slice(0, STATE_SIZE).map((prior, k) => ({ ...prior, mean: near[k]! + prior.mean - values[k]! }));
}

/** The same orbit, with its elements at another time. Undefined where it does not get there. */
export function withEpochAt(estimate: Estimate, epochS: number): Candidate | undefined {
  const { model, fit } = estimate;
  const before = numericalOf(model)!;
  const { reference, elementPriors } = before.dynamics;
  const moved = valuesAt(before.orbitAt(orbitValuesOf(estimate)), addSeconds(reference, epochS));
  if (!moved) return undefined;
  const { near } = moved;
  const propagator = before.with({
    epochS,
    near,
    elementPriors: elementPriors && priorsAbout(near, elementPriors, fit.vector),
  });
  const start = {
    values: new Map([...fit.values, ...moved.values]),
    scales: fit.scales,
    noise: fit.noise,
    outliers: fit.outliers,
  };
  return { model: { ...model, propagator }, start };
}
