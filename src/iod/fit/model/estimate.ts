/** The one estimate, whatever was measured and however the transmitter moves. */
import { TWO_PI } from "../../../astro/constants.ts";
import { MEAN_MOTION, metresPerUnit } from "../../../astro/equinoctial.ts";
import type { Instant } from "../../../astro/instant.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { stateIn } from "../../../astro/sgp4.ts";
import { norm, subtract } from "../../../astro/vector.ts";
import { estimate, type Fit, type FitOptions, hasArrived, type Start } from "../../../estimation/least_squares.ts";
import { correctedStates } from "../../../estimation/linearisation.ts";
import type { Scales } from "../../../estimation/posterior.ts";
import type { Block, MeasurementModel, Parameter, Problem, Propagator } from "../../../estimation/problem.ts";
import { type SerialCorrelation, serialCorrelation } from "../../../estimation/serial_correlation.ts";
import type { Observable } from "../../data/arc.ts";
import type { Pass } from "../../data/passes.ts";
import type { OneWayDoppler } from "../measurements/doppler_model.ts";
import type { TdoaModel } from "../measurements/tdoa_model.ts";
import { NumericalPropagator } from "./dynamics.ts";
import { EMPIRICAL_GROUP, MAX_EMPIRICAL_SCALE, STRONG_THRUST_MPS2, THRUST } from "./force_priors.ts";
import type { ModelledManoeuvre } from "./manoeuvre.ts";

/**
 * How the transmitter moves, and what the stations hear of it. Its **looks** are the epochs in common view or, where
 * there are none, the passes of Doppler.
 */
export interface Model {
  readonly propagator: Propagator;
  readonly tdoa: TdoaModel;
  readonly doppler?: OneWayDoppler;
  /** The looks, by index, that are only predicted. */
  readonly leftOut?: ReadonlySet<number>;
  /** Those of another transmitter, which the fit is not even to try. */
  readonly foreign?: ReadonlySet<number>;
  /** A factor on the noise of a look's rows, while the orbit is still far from them. */
  readonly widening?: (look: number, block: Block) => number;
}

export type Measurements = Pick<Model, "tdoa" | "doppler">;

/** What every search hands to the fit. */
export interface Candidate {
  readonly model: Model;
  readonly start: Start;
  /** The last solve has held SGP4 against real physics, and kept it. */
  readonly wasSgp4Kept?: boolean;
}

/** A model, fitted. */
export interface Estimate {
  readonly model: Model;
  readonly fit: Fit;
  /** What doubt about which passes are this transmitter's adds to the covariance of the propagator's parameters. */
  readonly associationCovariance?: Float64Array;
  /** Where the newest looks do not fit, and are too few to prove a burn: a fit that allows for one. */
  readonly freshBurn?: Estimate;
  /** The same of the first looks. */
  readonly earlyBurn?: Estimate;
}

const MAX_FIT_ITERATIONS = 15;
/** Forces and errors beyond this many times their usual size are strained. */
const STRAINED_SCALE = 5;

export function fitModel(model: Model, start: Start, options: Omit<FitOptions, "start">): Estimate | undefined {
  const fit = estimate(problemOf(model), { maxIterations: MAX_FIT_ITERATIONS, ...options, start });
  return fit && { model, fit };
}

/** Its blocks begin with one for each look. Where those are epochs, one more for each follows, of the rates. */
export function problemOf(model: Model): Problem {
  const [first, ...others] = basisOf(model) === "tdoa" ? [model.tdoa, model.doppler] : [model.doppler];
  return { propagator: model.propagator, models: [weighted(first!, model), ...others.flatMap((it) => it ?? [])] };
}

function weighted(measurements: MeasurementModel, model: Model): MeasurementModel {
  const { widening } = model;
  const leftOut = new Set([...model.leftOut ?? [], ...model.foreign ?? []]);
  if (leftOut.size === 0 && !widening) return measurements;
  const looks = lookTimesS(model).length;
  const widen = (block: Block, index: number): Block => {
    const factor = leftOut.has(index % looks) ? Infinity : widening?.(index % looks, block) ?? 1;
    return factor === 1 ? block : { ...block, spreads: block.spreads.map((spread) => spread * factor) };
  };
  const { parameters, timesS } = measurements;
  const fittedS = Array.from(lookTimesS(model)).filter((_, look) => !leftOut.has(look));
  return {
    parameters,
    timesS,
    fittedS: [Math.min(...fittedS), Math.max(...fittedS)],
    measure: (...point) => measurements.measure(...point).map(widen),
  };
}

export function basisOf({ tdoa }: Measurements): "tdoa" | "doppler" {
  return tdoa.timesS.length > 0 ? "tdoa" : "doppler";
}

/** The moment from which all its times are counted. */
export function referenceOf({ tdoa }: Measurements): Instant {
  return tdoa.options.arc.reference;
}

export function lookTimesS(model: Measurements): ArrayLike<number> {
  return basisOf(model) === "tdoa" ? model.tdoa.timesS : model.doppler!.middlesS;
}

export function numericalOf({ propagator }: Model): NumericalPropagator | undefined {
  return propagator instanceof NumericalPropagator ? propagator : undefined;
}

/** About what the orbit's is. */
export function periodOf({ propagator }: Model): number {
  return TWO_PI / propagator.parameters[MEAN_MOTION]!.mean;
}

export function manoeuvresOf(model: Model): readonly ModelledManoeuvre[] {
  return numericalOf(model)?.dynamics.manoeuvres ?? [];
}

/** The burns that lead to some looks before it is known what did. */
export function bridgeOf(model: Model): ModelledManoeuvre[] {
  return manoeuvresOf(model).filter(({ isPinned }) => isPinned);
}

/** Whether it takes the atmosphere for noise. */
export function isRough({ tdoa }: Model): boolean {
  return tdoa.options.floors !== undefined;
}

/** Whether it has switches that one engine's push explains. */
export function hasEngine(model: Model): boolean {
  return manoeuvresOf(model).some(({ expected }) => expected !== undefined);
}

export function fittedPasses({ doppler, leftOut }: Model): Pass[] {
  return doppler?.passes.filter((_, look) => !leftOut?.has(look)) ?? [];
}

/** About how well the position is known near the epoch, from the elements alone. */
export function elementSigmaM({ fit: { vector, covariance } }: Estimate): number {
  const unitsM = metresPerUnit(vector, 0).subarray(0, STATE_SIZE);
  return Math.sqrt(unitsM.reduce((sum, unitM, k) => sum + unitM ** 2 * covariance[k * vector.length + k]!, 0));
}

/** The values of the propagator's own parameters. */
export function orbitValuesOf({ model, fit }: Estimate): Float64Array {
  return fit.vector.slice(0, model.propagator.parameters.length);
}

/** The transmitter's state at each epoch, or each point of Doppler. */
export function statesOf({ fit }: Estimate): Float64Array {
  return correctedStates(fit.references[0]!, fit.vector);
}

export function noiseLevelsOf({ fit: { noise } }: Estimate): Record<Observable, number> {
  return { range: noise.get("range")!.sigma, rate: noise.get("rate")!.sigma };
}

/** Whether the orbit bends away from the fit's last step, which was taken along its tangent, by less than the noise. */
export function holdsTangent(estimate: Estimate): boolean {
  const rangeNoise = estimate.fit.noise.get("range");
  if (!rangeNoise) return false;
  const before = estimate.fit.references[0]!.history.states;
  const after = statesOf(estimate);
  let bendM = 0;
  for (let at = 0; at < after.length; at += STATE_SIZE) {
    const { positionM } = stateIn(before, at);
    bendM = Math.max(bendM, norm(subtract(stateIn(after, at).positionM, positionM)) ** 2 / (2 * norm(positionM)));
  }
  return bendM < rangeNoise.sigma / 2;
}

/** Whether the fit ended in the middle of a step too long to be believed. */
export function isUnderway(estimate: Estimate): boolean {
  return !hasArrived(estimate.fit) && !holdsTangent(estimate);
}

/** Of the ranges, or of the Doppler where the orbit rests on that. */
export function correlationOf({ model, fit }: Estimate): SerialCorrelation {
  return serialCorrelation(fit.blocks.slice(0, lookTimesS(model).length));
}

/** How many of its residuals it takes to say as much as one independent one. Noise that is held high allows for some. */
export function inflationOf(estimate: Estimate): number {
  const { model, fit } = estimate;
  const blocks = fit.blocks.slice(0, lookTimesS(model).length);
  const { name, floor } = blocks[0]!.block.noise;
  const { sigma, redundancy } = fit.noise.get(name)!;
  const { inflation } = correlationOf(estimate);
  if (sigma > floor) return inflation;
  const squares = blocks.flatMap(({ residuals, sigmas, isInlier }) =>
    residuals.map((residual, row) => isInlier[row] ? (residual / sigmas[row]!) ** 2 : 0)
  );
  return Math.max(1, inflation * Math.min(1, squares.reduce((sum, it) => sum + it, 0) / Math.max(1, redundancy)));
}

export function isStrained({ group }: Pick<Parameter, "group">, scales: Scales): boolean {
  return (scales.get(group!) ?? 1) > STRAINED_SCALE;
}

/** A scale that starts too wide narrows at once. One that starts too narrow can leave its share to pass for noise. */
export function withRoomForThrust({ model, start }: Candidate): Map<string, number> {
  const { sigma } = model.propagator.parameters.find(({ name }) => name === THRUST)!;
  return new Map(start.scales).set(THRUST, STRONG_THRUST_MPS2 / sigma);
}

/** Whether it needs empirical forces as large as any that a coasting satellite could feel. */
export function isBeyondPhysics({ fit }: Estimate): boolean {
  return fit.scales.get(EMPIRICAL_GROUP) === MAX_EMPIRICAL_SCALE;
}
