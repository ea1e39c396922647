/** Which passes are one transmitter's: a fit without those of its neighbours, and its odds against chance. */
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { type Fit, hasArrived, type Start } from "../../../estimation/least_squares.ts";
import { priorSigma } from "../../../estimation/posterior.ts";
import type { Propagator } from "../../../estimation/problem.ts";
import { medianDeviation, NEAR_MPS } from "../../data/pass_residuals.ts";
import type { Pass } from "../../data/passes.ts";
import { firstOfTwins } from "../../data/twins.ts";
import {
  COINCIDENT,
  DOPPLER_NOISE,
  LOG_FOREIGN_CHANCE,
  PASS_TIMING,
  passPrefix,
  ROOMY_SCALES,
  UNRELATED,
} from "../measurements/doppler_model.ts";
import { type Estimate, fitModel, fittedPasses, inflationOf, statesOf } from "../model/estimate.ts";
import { outvotedPasses } from "../stations/station_clocks.ts";
import { findNeighbourPasses } from "./neighbour_passes.ts";

const MAX_REFITS = 6;
/** A pass is suspected when it is this many standard deviations out. */
const SUSPECT_SIGMAS = 2.5;
const MAX_SUSPECTS = 3;
/** An oscillator has its wild passes too, as after an eclipse, so shape alone has to make a strong case. */
const MISSHAPEN_LOG_ODDS = Math.log(1e4);
const MAX_NOISE_RISE = 2;
/** An orbit has to explain this share of the passes. */
export const LEAST_SHARE_EXPLAINED = 0.66;

/** How early or late a pass typically is. */
export function timingErrorS({ parameters, scales }: Fit): number {
  return priorSigma(parameters.find(({ group }) => group === PASS_TIMING)!, scales);
}

/** Leaves out each pass that is a neighbour's, on a wrong clock or of the wrong shape, until there is none. */
export function withoutForeignPasses(first: Estimate, budget: EvaluationBudget): Estimate {
  let estimate = first;
  let doubt: Float64Array = new Float64Array(first.model.propagator.parameters.length ** 2);
  for (let round = 0; round < MAX_REFITS; round++) {
    const { model, fit } = estimate;
    const neighbours = findNeighbourPasses(estimate);
    const foreign = [neighbours.passes, outvotedPasses(estimate)].find((some) => some.length > 0) ??
      misshapen(estimate, budget);
    const leftOut = new Set([...model.leftOut ?? [], ...foreign.map((pass) => model.doppler!.passes.indexOf(pass))]);
    const fewer = foreign.length > 0 ? fitModel({ ...model, leftOut }, fit, { budget }) : undefined;
    const refitted = fewer && hasArrived(fewer.fit) ? fewer : undefined;
    if (!refitted || neighbours.passes.length > 0) doubt = doubt.map((value, k) => value + neighbours.covariance[k]!);
    if (!refitted) break;
    estimate = refitted;
  }
  return { ...estimate, associationCovariance: doubt };
}

/** The fit with every pass whose curve is near its own, so that the choice among them can be weighed afresh. */
export function withNearPasses(estimate: Estimate, budget: EvaluationBudget): Estimate {
  const { model, fit } = estimate;
  const isFar = (look: number): boolean => !(medianDeviation(fit.blocks[look]!.residuals) < NEAR_MPS);
  const leftOut = new Set([...model.leftOut ?? []].filter(isFar));
  if (leftOut.size === (model.leftOut?.size ?? 0)) return estimate;
  const scales = new Map(
    [...fit.scales].map(([group, scale]) => [group, Math.max(scale, ROOMY_SCALES.get(group) ?? 0)]),
  );
  return fitModel({ ...model, leftOut }, { ...fit, scales }, { budget }) ?? estimate;
}

/**
 * The passes that are likelier to have been at another time and distance. A few suspects are freed in turn, even after
 * one that gains nothing, because two such passes hide each other in the estimated size of the oscillator's terms.
 */
function misshapen(estimate: Estimate, budget: EvaluationBudget): readonly Pass[] {
  const { model } = estimate;
  const doppler = model.doppler!;
  const fitted = fittedPasses(model);
  const inflation = inflationOf(estimate);
  const suspects: Pass[] = [];
  let best = { passes: [] as Pass[], logOdds: MISSHAPEN_LOG_ODDS };
  let fit: Fit | undefined = estimate.fit;
  while (fit && suspects.length < Math.min(MAX_SUSPECTS, fitted.length - 2)) {
    const before: Fit = fit;
    const sigmas = doppler.passes.map((pass, k) =>
      fitted.includes(pass) && !suspects.includes(pass) ? worstInnovation(before, pass, k) : 0
    );
    const index = sigmas.indexOf(Math.max(...sigmas));
    if (!(sigmas[index]! >= SUSPECT_SIGMAS)) break;
    suspects.push(doppler.passes[index]!);
    const freed = doppler.with({ freed: { passes: new Set(suspects), freedom: COINCIDENT } });
    const start: Start = { ...before, outliers: before.outliers.with(index, before.outliers[index]!.map(() => false)) };
    fit = fitModel({ ...model, doppler: freed }, start, { budget })?.fit;
    const logOdds = (fit?.logEvidence! - estimate.fit.logEvidence) / inflation + suspects.length * LOG_FOREIGN_CHANCE;
    if (logOdds > best.logOdds) best = { passes: [...suspects], logOdds };
  }
  return best.passes;
}

/** The furthest that one of a pass's own terms lies from what the other passes foretell, in standard deviations. */
function worstInnovation({ parameters, scales, vector, covariance, blocks }: Fit, pass: Pass, index: number): number {
  const prefix = passPrefix(pass);
  const { isInlier } = blocks[index]!;
  let worst = isInlier.filter((is) => !is).length > isInlier.length / 4 ? 2 * SUSPECT_SIGMAS : 0;
  parameters.forEach((parameter, k) => {
    if (!parameter.name.startsWith(prefix)) return;
    const explained = priorSigma(parameter, scales) ** 2 - covariance[k * parameters.length + k]!;
    if (explained > 0) worst = Math.max(worst, Math.abs(vector[k]!) / Math.sqrt(explained));
  });
  return worst;
}

/** ln of the odds that the passes are of this one orbit, against each being of a satellite of its own. */
export function logOddsOfOneOrbit(whole: Estimate, budget: EvaluationBudget): number {
  const estimate = withoutTwins(whole, budget);
  if (!estimate) return -Infinity;
  const { model, fit } = estimate;
  const history = { states: statesOf(estimate), partials: new Float64Array(0) };
  const propagator: Propagator = { parameters: [], linearReachM: 0, propagate: () => history };
  const doppler = model.doppler!.with({ freed: { passes: new Set(fittedPasses(model)), freedom: UNRELATED } });
  // Timing is then each pass's own affair, and what this orbit needed of it must not count against chance.
  const scales = new Map([...fit.scales].filter(([group]) => group !== PASS_TIMING));
  const apart = fitModel({ ...model, propagator, doppler }, { ...fit, scales }, { budget, maxIterations: 2 });
  if (!apart) return -Infinity;
  // Passes that are each on their own fit no worse, unless the fit has promised what its orbit does not keep.
  const isKept = noiseOf(apart.fit) < MAX_NOISE_RISE * noiseOf(fit);
  return Math.min(fit.logEvidence - apart.fit.logEvidence, isKept ? Infinity : 0);
}

function withoutTwins(estimate: Estimate, budget: EvaluationBudget): Estimate | undefined {
  const { model, fit } = estimate;
  const fitted = fittedPasses(model);
  const distinct = firstOfTwins(fitted.toSorted((a, b) => b.durationS - a.durationS));
  if (distinct.length === fitted.length) return estimate;
  const leftOut = new Set(model.doppler!.passes.flatMap((pass, look) => distinct.includes(pass) ? [] : look));
  return fitModel({ ...model, leftOut }, fit, { budget });
}

function noiseOf({ noise }: Fit): number {
  return noise.get(DOPPLER_NOISE)!.sigma;
}

/** An estimate, with ln of its odds against chance. */
export interface Weighed {
  readonly estimate: Estimate;
  readonly logOdds: number;
}

/** Fits to different passes are compared through chance, with each pass that one leaves out held against it. */
export function logMarginOfPasses(a: Weighed, b: Weighed): number {
  const [ofA, ofB] = [fittedPasses(a.estimate.model), fittedPasses(b.estimate.model)];
  if (areSamePasses(ofA, ofB)) return a.estimate.fit.logEvidence - b.estimate.fit.logEvidence;
  return a.logOdds - b.logOdds - LOG_FOREIGN_CHANCE * (ofA.length - ofB.length);
}

export function areSamePasses(a: readonly Pass[], b: readonly Pass[]): boolean {
  return a.length === b.length && a.every((pass) => b.includes(pass));
}
