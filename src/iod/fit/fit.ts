/** A candidate fitted with real physics, through whatever manoeuvres the data shows. */
import type { EarthOrientationTable } from "../../astro/earth_orientation.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import type { Dataset } from "../data/dataset.ts";
import { withNearPasses, withoutForeignPasses } from "./association/foreign_passes.ts";
import { findNeighbourEpochs } from "./association/neighbour_epochs.ts";
import {
  coastingStart,
  explainEnd,
  grow,
  withAgreeingLooks,
  withSpoiltEndRegrown,
  withStrayEpochs,
} from "./manoeuvres/growth.ts";
import { logOddsOver, revise } from "./manoeuvres/revision.ts";
import { ATMOSPHERE, atmosphereIn, realErrors } from "./measurements/real_errors.ts";
import {
  DELAY_GROUP,
  HEALTHY,
  SIMULATED_DELAY_M,
  stationDelays,
  withLeastDelays,
} from "./measurements/station_errors.ts";
import { FIDELITIES } from "./model/dynamics.ts";
import {
  basisOf,
  type Candidate,
  correlationOf,
  type Estimate,
  fitModel,
  fittedPasses,
  holdsTangent,
  isBeyondPhysics,
  isUnderway,
  manoeuvresOf,
  noiseLevelsOf,
  numericalOf,
  statesOf,
  withRoomForThrust,
} from "./model/estimate.ts";
import { DRAG } from "./model/force_priors.ts";
import { explainedLooks, hasStrays, LEAST_LOOKS, outside, unbrokenStretch } from "./model/looks.ts";
import { transmitterClock } from "./model/transmitter_clock.ts";
import { withSoloDoppler } from "./solo_doppler.ts";
import { numericalCandidate } from "./start.ts";
import { withoutInconsistentStations } from "./stations/inconsistent_stations.ts";
import { correctFaultyStations, withoutMendedFaults } from "./stations/station_faults.ts";

export interface FitSetting {
  readonly data: Dataset;
  readonly budget: EvaluationBudget;
  readonly earthOrientation?: EarthOrientationTable;
}

/**
 * No real satellite flies SGP4 through a vacuum, so the data has to show that by a thousand to one. Against a rough
 * orbit, which has no atmosphere either, it has to show it twice over.
 */
const SIMULATION_LOG_ODDS = Math.log(1000);
/** For a fit that only starts another, or may soon be put aside. */
const ROUGH_ITERATIONS = 2;
/** For a fit that is still travelling, as along the geostationary belt when clocks are off. */
const VALLEY_ITERATIONS = 30;

/** Undefined where no orbit can be followed from the candidate's. */
export function fit(candidate: Candidate, setting: FitSetting): Estimate | undefined {
  return basisOf(candidate.model) === "tdoa" ? fitEpochs(candidate, setting) : fitPasses(candidate, setting);
}

function fitPasses(candidate: Candidate, { budget, earthOrientation }: FitSetting): Estimate | undefined {
  const isWarm = numericalOf(candidate.model) !== undefined;
  const numerical = isWarm ? candidate : numericalCandidate(candidate, FIDELITIES.doppler, earthOrientation);
  const first = numerical && fitModel(numerical.model, numerical.start, { budget });
  if (!first) return undefined;
  const grown = grow(isWarm ? first : coastingStart(first, budget), budget);
  const near = withNearPasses(grown, budget);
  // Passes that are early or late together may show a burn. One alone cannot tell that from a neighbour.
  const sorted = withoutForeignPasses(
    fittedPasses(near.model).length > fittedPasses(grown.model).length + 1 ? revise(near, budget) : near,
    budget,
  );
  const revised = sorted.fit === grown.fit ? sorted : revise(withAgreeingLooks(sorted, budget) ?? sorted, budget);
  const estimate = revised === sorted ? sorted : withoutForeignPasses(revised, budget);
  const freshBurn = hasStrays(estimate) ? explainEnd(estimate, 1, budget) : undefined;
  return { ...estimate, freshBurn, earlyBurn: explainEnd(estimate, -1, budget) };
}

function fitEpochs(candidate: Candidate, setting: FitSetting): Estimate | undefined {
  const { data, budget } = setting;
  const whole = numericalOf(candidate.model) ? resume(candidate, setting) : refine(candidate, setting);
  const neighbour = whole && !explainsNothing(whole) ? findNeighbourEpochs(whole) : undefined;
  const own = neighbour ? refineWithout(neighbour, candidate, setting) : whole;
  return own && withSoloDoppler(withoutInconsistentStations(own, budget), data, budget);
}

function refineWithout(foreign: Set<number>, { model, start }: Candidate, setting: FitSetting): Estimate | undefined {
  const own = (numericalOf(model) ? resume : refine)({ model: { ...model, foreign }, start }, setting);
  if (!own) return undefined;
  const leftOut = foreign.union(new Set(own.model.leftOut));
  const apart = { ...own, model: { ...own.model, foreign: undefined, leftOut } };
  // A fit that one false row has bent shows two sides as well, and then most of the other side agrees after all.
  return { ...apart, ...withAgreeingLooks(apart, setting.budget) };
}

function resume({ model, start }: Candidate, { budget }: FitSetting): Estimate | undefined {
  const full = fitModel(model, start, { budget });
  return full && complete(withoutMendedFaults(full, budget), budget);
}

/** SGP4 is kept only where it explains the data far better than real physics, as it does a simulation's. */
function refine(candidate: Candidate, setting: FitSetting): Estimate | undefined {
  const { budget } = setting;
  const sgp4 = screen(candidate, budget);
  if (!sgp4 || explainsNothing(sgp4)) return sgp4;
  const simulated = (): Estimate => withStrayEpochs(correctFaultyStations(settle(sgp4, budget), budget), budget);
  if (candidate.wasSgp4Kept && explainedLooks(sgp4).every(Boolean) && isPlain(sgp4)) return simulated();
  const first = fitRoughly(sgp4, setting);
  const isWhole = !first?.model.leftOut?.size && explainedLooks(sgp4).at(-1);
  if (!first || (isWhole && isPlain(sgp4) && logOddsByNoise(sgp4, first) > 2 * SIMULATION_LOG_ODDS)) return simulated();
  const rough = fitModel(first.model, first.fit, { budget, maxIterations: ROUGH_ITERATIONS }) ?? first;
  const full = fitFully(growRoughly(rough, budget), budget);
  if (!full) return simulated();
  const real = complete(full, budget);
  const isSound = isBeyondPhysics(real) || (isPlain(real) && real.model.tdoa.faults.length === 0);
  if (isSound && logOddsOver(real, manoeuvresOf(real.model).length > 0 ? settle(sgp4, budget) : sgp4) > 0) return real;
  // Ranges may come with the atmosphere taken out, and that alone must not speak for SGP4.
  const other = simulated();
  const isSimulated = [real, rough].every((it) => logOddsOver(other, it, 1) > SIMULATION_LOG_ODDS);
  return isSimulated ? { ...other, freshBurn: real.freshBurn } : real;
}

function explainsNothing(estimate: Estimate): boolean {
  return !explainedLooks(estimate).some((isExplained, look) => isExplained && !estimate.model.foreign?.has(look));
}

function settle(estimate: Estimate, budget: EvaluationBudget): Estimate {
  return estimate.fit.isConverged ? estimate : fitModel(estimate.model, estimate.fit, { budget }) ?? estimate;
}

function isPlain(estimate: Estimate): boolean {
  return correlationOf(estimate).isWhite;
}

/** ln of how much likelier the TDOA is under one fit than under another, each at its own noise level. */
function logOddsByNoise(one: Estimate, other: Estimate): number {
  return other.fit.noise.get("range")!.redundancy * Math.log(noiseLevelsOf(other).range / noiseLevelsOf(one).range);
}

/** A TDOA candidate's own SGP4 orbit, fitted to all the epochs. */
export function screen({ model, start }: Candidate, budget: EvaluationBudget): Estimate | undefined {
  const first = fitModel(model, start, { budget, maxIterations: 1 });
  if (!first) return undefined;
  const tdoa = model.tdoa.with({ transmitterDrift: codeDriftOf(first) });
  return fitModel({ ...model, tdoa }, first.fit, { budget, maxIterations: ROUGH_ITERATIONS });
}

/** Only the code's own rate counts, and a carrier alone does not show it. */
function codeDriftOf({ model, fit }: Estimate): number {
  const { biasS, drift = 0 } = transmitterClock(fit, model.tdoa.arc);
  return biasS === undefined ? 0 : drift;
}

/** On the stretch that SGP4 explains, with the forces that show most and no atmosphere. */
function fitRoughly(sgp4: Estimate, { budget, earthOrientation }: FitSetting): Estimate | undefined {
  const { model, fit } = sgp4;
  const isExplained = explainedLooks(sgp4);
  const { from, to } = unbrokenStretch(isExplained);
  const stretch = { from: from < LEAST_LOOKS ? 0 : from, to: isExplained.length - to < LEAST_LOOKS ? Infinity : to };
  const tdoa = model.tdoa.with({ errorSources: [stationDelays(model.tdoa.options.sights, HEALTHY.delayM)] });
  const own = { ...model, tdoa, leftOut: outside(stretch, model) };
  const numerical = numericalCandidate({ model: own, start: fit }, FIDELITIES.rough, earthOrientation);
  if (!numerical) return undefined;
  const delayScale = Math.max(fit.noise.get("range")!.sigma / SIMULATED_DELAY_M, fit.scales.get(DELAY_GROUP) ?? 1);
  const scales = withRoomForThrust(numerical).set(DELAY_GROUP, delayScale);
  const first = fitModel(numerical.model, { ...numerical.start, scales }, { budget, maxIterations: 1 });
  return first && (holdsTangent(first) ? first : fitModel(first.model, first.fit, { budget }));
}

/** A rough orbit is cheap, so it finds the manoeuvres that stand out from the atmosphere. */
function growRoughly(rough: Estimate, budget: EvaluationBudget): Estimate {
  const { model, fit } = rough;
  if (!model.leftOut?.size && noiseLevelsOf(rough).range < ATMOSPHERE.range) return rough;
  const floored = fitModel(
    { ...model, tdoa: model.tdoa.with({ floors: atmosphereIn(model.tdoa.options.sights) }) },
    fit,
    { budget },
  );
  return floored ? grow(coastingStart(floored, budget), budget) : rough;
}

function fitFully(rough: Estimate, budget: EvaluationBudget): Estimate | undefined {
  const { model, fit } = rough;
  const propagator = numericalOf(model)!.with({ fidelity: FIDELITIES.full, dragAreaM2PerKg: fit.values.get(DRAG)! });
  const tdoa = model.tdoa.with({
    ...realErrors(model.tdoa.arc, statesOf(rough)),
    sigmas: noiseLevelsOf(rough),
    transmitterDrift: codeDriftOf(rough),
    floors: undefined,
  });
  const values = withLeastDelays(fit, tdoa.arc.range.modulus);
  const first = fitModel({ ...model, propagator, tdoa }, { ...fit, values }, { budget });
  return first && isUnderway(first)
    ? fitModel(first.model, first.fit, { budget, maxIterations: VALLEY_ITERATIONS })
    : first;
}

/** The faulty stations, and then the manoeuvres, that only the full model shows. */
function complete(full: Estimate, budget: EvaluationBudget): Estimate {
  // No station is at fault for an orbit that physics cannot follow.
  const corrected = isBeyondPhysics(full) ? full : correctFaultyStations(full, budget);
  const { freshBurn, ...grown } = withSpoiltEndRegrown(grow(corrected, budget), budget);
  const estimate = withStrayEpochs(grown, budget);
  return {
    ...estimate,
    freshBurn: freshBurn ?? explainEnd(estimate, 1, budget),
    earlyBurn: explainEnd(estimate, -1, budget),
  };
}
