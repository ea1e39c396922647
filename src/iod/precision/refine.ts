/** Stage 4: a candidate fitted with real physics. */
import { assumedOrientation, type EarthOrientationTable, rowsCovering } from "../../astro/earth_orientation.ts";
import { toMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds } from "../../astro/instant.ts";
import { Sgp4Orbit, stateIn } from "../../astro/sgp4.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";
import type { Candidate } from "../cycles/candidate.ts";
import type { Arc } from "../data/arc.ts";
import { type DynamicsOptions, NumericalPropagator, STRONG_THRUST_MPS2, THRUST } from "./dynamics.ts";
import { ionosphere } from "./ionosphere.ts";
import { type Account, correlationOf, fitAccount, type OrbitFit, sigmasOf, statesOf } from "./orbit_fit.ts";
import { sightsOf } from "./sight.ts";
import { DELAY_GROUP, HEALTHY, smallStationErrors, stationDelays } from "./station_errors.ts";
import { correctFaultyStations } from "./station_faults.ts";
import { transmitterClock } from "./transmitter_clock.ts";
import { troposphere } from "./troposphere.ts";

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
const ROUGH_ITERATIONS = 4;

/**
 * Fits a numerical orbit, heard through an atmosphere by stations with errors of their own. SGP4 is kept only where it
 * explains the data far better, as it does a simulation's. Undefined where neither can follow the orbit.
 */
export function refine(candidate: Candidate, options: RefineOptions): Refinement | undefined {
  const { budget } = options, sgp4 = fitSgp4(candidate, budget);
  if (!sgp4) return undefined;
  const corrected = correctFaultyStations(sgp4, budget), simulated = { ...corrected, candidate };
  const leadOver = ({ fit }: OrbitFit): number => corrected.fit.logEvidence - fit.logEvidence;
  const rough = fitRoughly(corrected, options);
  if (!rough || (leadOver(rough) > 2 * SIMULATION_LOG_ODDS && correlationOf(corrected, "range").isWhite)) {
    return simulated;
  }
  const full = fitFully(rough, options), real = full && correctFaultyStations(full, budget);
  return !real || leadOver(real) > SIMULATION_LOG_ODDS ? simulated : { ...real, candidate };
}

export function fitSgp4(candidate: Candidate, budget: EvaluationBudget): OrbitFit | undefined {
  const { arc, orbit, footprint, tdoa, fdoa } = candidate, sights = sightsOf(arc, footprint.states);
  const account: Account = {
    arc,
    sights,
    propagator: new Sgp4Propagator(orbit, arc.reference),
    errorSources: [stationDelays(sights, SIMULATED_DELAY_M)],
    sigmas: { range: tdoa.sigma, rate: fdoa.sigma },
    transmitterDrift: 0,
    faults: [],
  };
  const first = fitAccount(account, Sgp4Propagator.startAt(orbit), budget, 1);
  if (!first) return undefined;
  const { biasS, drift = 0 } = transmitterClock(first.fit, arc);
  // Only the code's own rate counts here, and a carrier alone does not show it.
  const transmitterDrift = biasS === undefined ? 0 : drift;
  return fitAccount({ ...account, transmitterDrift }, first.fit, budget);
}

function fitRoughly({ account, fit }: OrbitFit, options: RefineOptions): OrbitFit | undefined {
  const { arc, sights } = account, elements = toMeanElements(fit.vector, arc.reference);
  const near = new Sgp4Orbit(elements).stateAt(arc.reference);
  if (!near) return undefined;
  const propagator = new NumericalPropagator(near, { ...dynamicsOf(arc, options), isRough: true });
  const errorSources = [stationDelays(sights, HEALTHY.delayM)];
  // A scale that starts too wide narrows at once. One that starts too narrow can leave its share to pass for noise.
  const thrustScale = STRONG_THRUST_MPS2 / propagator.parameters.find(({ name }) => name === THRUST)!.sigma;
  const scales = new Map([...fit.scales, [THRUST, thrustScale], [DELAY_GROUP, fit.noise.get("range")!.sigma]]);
  const start = { values: fit.values, noise: fit.noise, outliers: fit.outliers, scales };
  return fitAccount({ ...account, propagator, errorSources }, start, options.budget, ROUGH_ITERATIONS);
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
  const full = { ...account, sights, propagator, errorSources, sigmas: sigmasOf(rough) };
  return fitAccount(full, fit, options.budget);
}

function dynamicsOf(arc: Arc, { earthOrientation }: RefineOptions): DynamicsOptions {
  const spanS = [arc.timesS[0]!, arc.timesS.at(-1)!] as const, rows = orientationOver(arc, earthOrientation);
  return { epoch: arc.reference, spanS, orientation: rows.length > 0 ? rows : [assumedOrientation(arc.reference)] };
}

/** None where the table does not cover the data. */
export function orientationOver({ reference, timesS }: Arc, table: EarthOrientationTable = []): EarthOrientationTable {
  return rowsCovering(table, addSeconds(reference, timesS[0]!), addSeconds(reference, timesS.at(-1)!));
}
