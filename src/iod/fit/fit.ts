/** Stage 4: a candidate fitted with real physics. */
import { assumedOrientation, type EarthOrientationTable, rowsCovering } from "../../astro/earth_orientation.ts";
import { toMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds } from "../../astro/instant.ts";
import { Sgp4Orbit, stateIn } from "../../astro/sgp4.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";
import type { Candidate } from "../propose/tdoa/polished_orbit.ts";
import type { Arc } from "../data/arc.ts";
import { type DynamicsOptions, NumericalPropagator, STRONG_THRUST_MPS2, THRUST } from "./dynamics.ts";
import { ionosphere } from "./measurements/ionosphere.ts";
import {
  type Account,
  correlationOf,
  fitAccount,
  holdsTangent,
  isBeyondPhysics,
  isUnderway,
  noiseLevelsOf,
  type OrbitFit,
  refit,
  statesOf,
} from "./estimate.ts";
import { sightsOf } from "./measurements/sight.ts";
import { DELAY_GROUP, HEALTHY, smallStationErrors, stationDelays } from "./measurements/station_errors.ts";
import { correctFaultyStations } from "./stations/station_faults.ts";
import { transmitterClock } from "./transmitter_clock.ts";
import { troposphere } from "./measurements/troposphere.ts";

export interface Refinement extends OrbitFit {
  readonly candidate: Candidate;
}

export interface RefineOptions {
  readonly budget: EvaluationBudget;
  readonly earthOrientation?: EarthOrientationTable;
}

/**
 * No real satellite flies SGP4 through a vacuum, so the data has to show that by a thousand to one. Against a rough
 * orbit, which has no atmosphere either, it has to show it twice over.
 */
const SIMULATION_LOG_ODDS = Math.log(1000);
/** Simulated stations are ideal, or nearly. */
const SIMULATED_DELAY_M = 1;
/** For a fit that only starts another, or may soon be put aside. */
const ROUGH_ITERATIONS = 2;
/** For a fit that is still travelling, as along the geostationary belt when clocks are off. */
const VALLEY_ITERATIONS = 30;

/**
 * Fits a numerical orbit, heard through an atmosphere by stations with errors of their own. SGP4 is kept only where it
 * explains the data far better, as it does a simulation's. Undefined where neither can follow the orbit.
 */
export function refine(candidate: Candidate, arc: Arc, options: RefineOptions): Refinement | undefined {
  const { budget } = options, sgp4 = fitSgp4(candidate, arc, budget), first = sgp4 && fitRoughly(sgp4, options);
  const simulated = (): Refinement | undefined => {
    const settled = sgp4?.fit.isConverged ? sgp4 : sgp4 && refit(sgp4, budget);
    return settled && { ...correctFaultyStations(settled, budget), candidate };
  };
  if (!first || (isPlain(sgp4) && logOddsByNoise(sgp4, first) > 2 * SIMULATION_LOG_ODDS)) {
    return simulated();
  }
  const rough = refit(first, budget, ROUGH_ITERATIONS) ?? first, full = fitFully(rough, options);
  if (!full) return simulated();
  // No station is at fault for an orbit that physics cannot follow.
  if (isBeyondPhysics(full) && full.fit.logEvidence > sgp4.fit.logEvidence) return { ...full, candidate };
  const real = { ...correctFaultyStations(full, budget), candidate };
  if (isPlain(real) && real.account.faults.length === 0 && real.fit.logEvidence > sgp4.fit.logEvidence) return real;
  // Ranges may come with the atmosphere taken out, and that alone must not speak for SGP4.
  const other = simulated(), toBeat = Math.max(real.fit.logEvidence, rough.fit.logEvidence) + SIMULATION_LOG_ODDS;
  return other && other.fit.logEvidence > toBeat ? other : real;
}

function isPlain(orbitFit: OrbitFit): boolean {
  return correlationOf(orbitFit, "range").isWhite;
}

/** ln of how much likelier the TDOA is under one fit than under another, each at its own noise level. */
function logOddsByNoise(one: OrbitFit, other: OrbitFit): number {
  return other.fit.noise.get("range")!.redundancy * Math.log(noiseLevelsOf(other).range / noiseLevelsOf(one).range);
}

export function fitSgp4({ orbit, tdoa, fdoa }: Candidate, arc: Arc, budget: EvaluationBudget): OrbitFit | undefined {
  const propagator = new Sgp4Propagator(orbit, arc.reference), history = propagator.propagate(orbit, arc.timesS);
  if (!history) return undefined;
  const sights = sightsOf(arc, history.states),
    references = [{ propagator, timesS: arc.timesS, values: orbit, history }];
  const account: Account = {
    arc,
    sights,
    propagator,
    errorSources: [stationDelays(sights, SIMULATED_DELAY_M)],
    sigmas: { range: tdoa.sigma, rate: fdoa.sigma },
    transmitterDrift: 0,
    faults: [],
  };
  const first = fitAccount(account, { ...Sgp4Propagator.startAt(orbit), references }, budget, 1);
  if (!first) return undefined;
  const { biasS, drift = 0 } = transmitterClock(first.fit, arc);
  // Only the code's own rate counts here, and a carrier alone does not show it.
  const transmitterDrift = biasS === undefined ? 0 : drift;
  return fitAccount({ ...account, transmitterDrift }, first.fit, budget, ROUGH_ITERATIONS);
}

function fitRoughly({ account, fit }: OrbitFit, options: RefineOptions): OrbitFit | undefined {
  const { arc, sights } = account, elements = toMeanElements(fit.vector, arc.reference);
  const near = new Sgp4Orbit(elements).stateAt(arc.reference);
  if (!near) return undefined;
  const propagator = new NumericalPropagator(near, { ...dynamicsOf(arc, options), isRough: true });
  const errorSources = [stationDelays(sights, HEALTHY.delayM)];
  // A scale that starts too wide narrows at once. One that starts too narrow can leave its share to pass for noise.
  const thrustScale = STRONG_THRUST_MPS2 / propagator.parameters.find(({ name }) => name === THRUST)!.sigma;
  const delayScale = Math.max(fit.noise.get("range")!.sigma / SIMULATED_DELAY_M, fit.scales.get(DELAY_GROUP) ?? 1);
  const scales = new Map([...fit.scales, [THRUST, thrustScale], [DELAY_GROUP, delayScale]]);
  const start = { values: fit.values, noise: fit.noise, outliers: fit.outliers, scales };
  const first = fitAccount({ ...account, propagator, errorSources }, start, options.budget, 1);
  return first && (holdsTangent(first) ? first : refit(first, options.budget));
}

function fitFully(rough: OrbitFit, options: RefineOptions): OrbitFit | undefined {
  const { account, fit } = rough, { arc } = account, sights = sightsOf(arc, statesOf(rough));
  const propagator = new NumericalPropagator(stateIn(fit.vector), dynamicsOf(arc, options));
  const errorSources = [
    stationDelays(sights, HEALTHY.delayM),
    smallStationErrors(sights),
    troposphere(sights),
    ionosphere(sights),
  ];
  const full = { ...account, sights, propagator, errorSources, sigmas: noiseLevelsOf(rough) };
  const first = fitAccount(full, fit, options.budget);
  return first && isUnderway(first) ? refit(first, options.budget, VALLEY_ITERATIONS) : first;
}

function dynamicsOf(arc: Arc, { earthOrientation }: RefineOptions): DynamicsOptions {
  const spanS = [arc.timesS[0]!, arc.timesS.at(-1)!] as const, rows = orientationOver(arc, earthOrientation);
  return { epoch: arc.reference, spanS, orientation: rows.length > 0 ? rows : [assumedOrientation(arc.reference)] };
}

/** None where the table does not cover the data. */
export function orientationOver({ reference, timesS }: Arc, table: EarthOrientationTable = []): EarthOrientationTable {
  return rowsCovering(table, addSeconds(reference, timesS[0]!), addSeconds(reference, timesS.at(-1)!));
}
