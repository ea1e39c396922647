import { MAX_COASTING_BSTAR } from "../../astro/equinoctial.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { stateIn } from "../../astro/sgp4.ts";
import { norm, subtract } from "../../astro/vector.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import { estimate, type Fit, hasArrived, sigmaOf, type Start } from "../../estimation/least_squares.ts";
import { correctedStates } from "../../estimation/linearisation.ts";
import type { Scales } from "../../estimation/posterior.ts";
import type { Parameter, Propagator } from "../../estimation/problem.ts";
import { type SerialCorrelation, serialCorrelation } from "../../estimation/serial_correlation.ts";
import type { Observable } from "../data/arc.ts";
import { EMPIRICAL_GROUP, MAX_EMPIRICAL_SCALE, THRUST, type ThrustParameter } from "./dynamics.ts";
import { faultErrors, type ModelledFault } from "./measurements/station_errors.ts";
import { blocksOf, TdoaModel, type TdoaModelOptions } from "./measurements/tdoa_model.ts";

/** One account of an arc's measurements: how the transmitter moves, and what else the stations hear. */
export interface Account extends TdoaModelOptions {
  readonly propagator: Propagator;
  readonly faults: readonly ModelledFault[];
}

/** An account, fitted. */
export interface OrbitFit {
  readonly account: Account;
  readonly fit: Fit;
}

export const MAX_FIT_ITERATIONS = 15;
/** Forces and errors beyond this many times their usual size are strained. */
const STRAINED_SCALE = 5;

export function fitAccount(
  account: Account,
  start: Start,
  budget: EvaluationBudget,
  maxIterations = MAX_FIT_ITERATIONS,
): OrbitFit | undefined {
  const errorSources = [...account.errorSources, ...account.faults.map(faultErrors)];
  const problem = { propagator: account.propagator, models: [new TdoaModel({ ...account, errorSources })] };
  const fit = estimate(problem, { start, budget, maxIterations });
  return fit && { account, fit };
}

/** The same fit, carried on. */
export function refit(
  { account, fit: start }: OrbitFit,
  budget: EvaluationBudget,
  maxIterations = MAX_FIT_ITERATIONS,
): OrbitFit | undefined {
  const fit = estimate(start.problem, { start, budget, maxIterations });
  return fit && { account, fit };
}

/** The transmitter's state at each epoch. */
export function statesOf({ fit }: OrbitFit): Float64Array {
  return correctedStates(fit.references[0]!, fit.vector);
}

export function noiseLevelsOf({ fit: { noise } }: OrbitFit): Record<Observable, number> {
  return { range: noise.get("range")!.sigma, rate: noise.get("rate")!.sigma };
}

/** Whether the orbit bends away from the fit's last step, which was taken along its tangent, by less than the noise. */
export function holdsTangent(orbitFit: OrbitFit): boolean {
  const before = orbitFit.fit.references[0]!.history.states, after = statesOf(orbitFit);
  let bendM = 0;
  for (let at = 0; at < after.length; at += STATE_SIZE) {
    const { positionM } = stateIn(before, at);
    bendM = Math.max(bendM, norm(subtract(stateIn(after, at).positionM, positionM)) ** 2 / (2 * norm(positionM)));
  }
  return bendM < noiseLevelsOf(orbitFit).range / 2;
}

/** Whether the fit ended in the middle of a step too long to be believed. */
export function isUnderway(orbitFit: OrbitFit): boolean {
  return !hasArrived(orbitFit.fit) && !holdsTangent(orbitFit);
}

export function correlationOf({ fit, account: { arc } }: OrbitFit, observable: Observable): SerialCorrelation {
  return serialCorrelation(blocksOf(fit, arc, observable));
}

export function isStrained({ group }: Parameter, scales: Scales): boolean {
  return (scales.get(group!) ?? 1) > STRAINED_SCALE;
}

/** Whether it needs empirical forces as large as any that a coasting satellite could feel. */
export function isBeyondPhysics({ fit }: OrbitFit): boolean {
  return fit.scales.get(EMPIRICAL_GROUP) === MAX_EMPIRICAL_SCALE;
}

/** Whether it clearly needs a push along the track that air and sunlight cannot give. SGP4 has only B* for that. */
export function isThrusting({ fit }: OrbitFit): boolean {
  const { parameters, values } = fit;
  const thrust = parameters.find((it): it is ThrustParameter => it.name === THRUST), sizeMps2 = values.get(THRUST)!;
  if (!thrust) return Math.abs(values.get("bstar")!) > MAX_COASTING_BSTAR;
  const [least, most] = thrust.coastingMps2;
  return Math.max(least - sizeMps2, sizeMps2 - most) > sigmaOf(fit, THRUST);
}

/** How many of its residuals it takes to say as much as one independent one. */
export function inflationOf(orbitFit: OrbitFit): number {
  return correlationOf(orbitFit, "range").inflation;
}
