/** The full fit of an orbit to its passes, without those of its neighbours, and its odds against chance. */
import { ELEMENT_COUNT, type Equinoctial, toMeanElements } from "../../../astro/equinoctial.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import { median } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { estimate, type Fit, type Start } from "../../../estimation/least_squares.ts";
import { priorSigma } from "../../../estimation/posterior.ts";
import type { Propagator } from "../../../estimation/problem.ts";
import { serialCorrelation } from "../../../estimation/serial_correlation.ts";
import {
  COINCIDENT,
  type DopplerModelOptions,
  OneWayDoppler,
  PASS_TIMING,
  passPrefix,
  ROOMY_SCALES,
  UNRELATED,
} from "../measurements/doppler_model.ts";
import { medianDeviation, sight } from "../../data/pass_residuals.ts";
import type { DopplerData, Pass } from "../../data/passes.ts";
import { DopplerPropagator, fixedOrbit } from "../doppler_propagators.ts";
import { noiseMpsOf, orbitOf, type RoughFit } from "../../propose/doppler/rough_fit.ts";
import { LOG_STRANGER_CHANCE } from "../../propose/doppler/scan.ts";
import { outvotedPasses } from "../stations/station_clocks.ts";
import { findStrangers } from "./neighbour_passes.ts";

export interface Candidate {
  readonly orbit: Equinoctial;
  readonly passes: readonly Pass[];
  readonly fit: Fit;
  /** How many of its residuals it takes to say as much as one independent one. */
  readonly inflation: number;
  readonly restlessness: number;
  /** What doubt about its passes adds to the covariance of its elements. */
  readonly doubt: Float64Array;
}

export interface FitContext {
  readonly data: DopplerData;
  readonly budget: EvaluationBudget;
}

const MAX_ITERATIONS = 16;
const MAX_REFITS = 6;
/** Five sigmas, in median deviations. */
const OUTLIER_DEVIATIONS = 7.4;
/** An oven-controlled or atomic oscillator, which has to be ten thousand times likelier to be believed. */
const STEADY = { restlessness: 0.01, noiseMps: 1, logOdds: Math.log(1e4) } as const;
/** A pass is suspected when it is this many standard deviations out. */
const SUSPECT_SIGMAS = 2.5;
const MAX_SUSPECTS = 3;
/** An oscillator has its wild passes too, as after an eclipse, so shape alone has to make a strong case. */
const MISSHAPEN_LOG_ODDS = Math.log(1e4);
/** An orbit has to explain this share of the passes. */
export const LEAST_SHARE_EXPLAINED = 0.66;

export function timingErrorS({ parameters, scales }: Fit): number {
  return priorSigma(parameters.find(({ group }) => group === PASS_TIMING)!, scales);
}

/** `propagator` is for a fit that rests on an earlier orbit. */
export function fitFully(
  rough: RoughFit,
  context: FitContext,
  { restlessness = 1, propagator = new DopplerPropagator(rough.orbit, context.data.epoch) as Propagator } = {},
): Candidate | undefined {
  const start = {
    values: new Map([...rough.fit.values].slice(0, propagator.parameters.length)),
    scales: new Map([...rough.fit.scales, ...ROOMY_SCALES]),
    outliers: startOutliers(rough, context.data),
  };
  const settings = { noiseMps: Math.max(context.data.noiseMps, noiseMpsOf(rough.fit)), restlessness };
  const fit = fitPasses(rough.passes, propagator, settings, start, context);
  return fit && candidateOf(fit, rough.passes, restlessness);
}

/** The likelier of a free-running oscillator's fit and, where the data is fine enough to tell, a disciplined one's. */
export function fitCandidate(rough: RoughFit, context: FitContext): Candidate | undefined {
  const free = fitFully(rough, context);
  const steady = context.data.noiseMps < STEADY.noiseMps ? fitFully(rough, context, STEADY) : undefined;
  const isSteady = steady && free &&
    (steady.fit.logEvidence - free.fit.logEvidence) / steady.inflation > STEADY.logOdds;
  return isSteady ? withoutStrangers(steady, context) : free && withoutStrangers(free, context);
}

/** By each pass's scatter about the rough orbit, which still holds its drift. */
function startOutliers({ orbit, passes }: RoughFit, { epoch }: DopplerData): boolean[][] {
  const sgp4 = new Sgp4Orbit(toMeanElements(orbit, epoch));
  return passes.map(({ points }) => {
    const leftMps = sight(sgp4, points)?.map(({ rateMps }, k) => points[k]!.rateMps - rateMps) ?? [];
    const middleMps = median(leftMps), limitMps = OUTLIER_DEVIATIONS * medianDeviation(leftMps);
    return points.map((_, k) => Math.abs(leftMps[k]! - middleMps) > limitMps);
  });
}

function candidateOf(fit: Fit, passes: readonly Pass[], restlessness: number): Candidate {
  const { inflation } = serialCorrelation(fit.blocks);
  return { orbit: orbitOf(fit), passes, fit, inflation, restlessness, doubt: new Float64Array(ELEMENT_COUNT ** 2) };
}

function fitPasses(
  passes: readonly Pass[],
  propagator: Propagator,
  options: DopplerModelOptions,
  start: Start,
  { budget }: FitContext,
  maxIterations = MAX_ITERATIONS,
): Fit | undefined {
  return estimate({ propagator, models: [new OneWayDoppler(passes, options)] }, { start, budget, maxIterations });
}

/** Refits without each pass that is a neighbour's, on a wrong clock or of the wrong shape, until there is none. */
export function withoutStrangers(first: Candidate, context: FitContext): Candidate {
  let candidate = first, doubt = first.doubt;
  for (let round = 0; round < MAX_REFITS; round++) {
    const strangers = findStrangers(candidate.fit);
    const mistimed = [strangers.indices, outvotedPasses(candidate)].find((some) => some.length > 0);
    const indices = mistimed ?? misshapen(candidate, context);
    const refitted = indices.length > 0 ? without(indices, candidate, context) : undefined;
    if (!refitted || strangers.indices.length > 0) doubt = doubt.map((value, k) => value + strangers.doubt[k]!);
    if (!refitted) break;
    candidate = refitted;
  }
  return { ...candidate, doubt };
}

function without(indices: readonly number[], candidate: Candidate, context: FitContext): Candidate | undefined {
  const { fit, restlessness } = candidate, isKept = (_: unknown, k: number): boolean => !indices.includes(k);
  const passes = candidate.passes.filter(isKept), start = { ...fit, outliers: fit.outliers.filter(isKept) };
  const options = { noiseMps: context.data.noiseMps, restlessness };
  const refit = fitPasses(passes, fit.problem.propagator, options, start, context);
  return refit && candidateOf(refit, passes, restlessness);
}

/**
 * The passes that are likelier to have been at another time and distance. A few suspects are freed in turn, even after
 * one that gains nothing, because two such passes hide each other in the estimated size of the oscillator's terms.
 */
function misshapen(candidate: Candidate, context: FitContext): readonly number[] {
  const { passes, restlessness, inflation } = candidate, indices: number[] = [];
  let fit: Fit | undefined = candidate.fit, best = { indices: [] as number[], logOdds: MISSHAPEN_LOG_ODDS };
  while (indices.length < Math.min(MAX_SUSPECTS, passes.length - 2)) {
    const sigmas: number[] = passes.map((pass, k) => indices.includes(k) ? 0 : strangeness(fit!, pass, k));
    const index = sigmas.indexOf(Math.max(...sigmas));
    if (sigmas[index]! < SUSPECT_SIGMAS) break;
    indices.push(index);
    const freed = { passes: new Set(indices.map((k) => passes[k]!)), freedom: COINCIDENT };
    const start: Start = { ...fit, outliers: fit.outliers.with(index, fit.outliers[index]!.map(() => false)) };
    fit = fitPasses(
      passes,
      fit.problem.propagator,
      { noiseMps: context.data.noiseMps, restlessness, freed },
      start,
      context,
    );
    if (!fit) break;
    const logOdds = (fit.logEvidence - candidate.fit.logEvidence) / inflation + indices.length * LOG_STRANGER_CHANCE;
    if (logOdds > best.logOdds) best = { indices: [...indices], logOdds };
  }
  return best.indices;
}

/** The furthest that one of a pass's own terms lies from what the other passes foretell, in standard deviations. */
function strangeness({ parameters, scales, vector, covariance, blocks }: Fit, pass: Pass, index: number): number {
  const prefix = passPrefix(pass), { isInlier } = blocks[index]!;
  let worst = isInlier.filter((is) => !is).length > isInlier.length / 4 ? 2 * SUSPECT_SIGMAS : 0;
  parameters.forEach((parameter, k) => {
    if (!parameter.name.startsWith(prefix)) return;
    const explained = priorSigma(parameter, scales) ** 2 - covariance[k * parameters.length + k]!;
    if (explained > 0) worst = Math.max(worst, Math.abs(vector[k]!) / Math.sqrt(explained));
  });
  return worst;
}

/** ln of the odds that the passes are of this one orbit, against each being of a satellite of its own. */
export function logOddsAgainstChance({ orbit, passes, fit, restlessness }: Candidate, context: FitContext): number {
  const { epoch, noiseMps } = context.data;
  const options = { noiseMps, restlessness, freed: { passes: new Set(passes), freedom: UNRELATED } };
  // Timing is then each pass's own affair, and what this orbit needed of it must not count against chance.
  const scales = new Map([...fit.scales].filter(([group]) => group !== PASS_TIMING));
  const apart = fitPasses(passes, fixedOrbit(orbit, epoch), options, { ...fit, scales }, context, 2);
  return apart ? fit.logEvidence - apart.logEvidence : -Infinity;
}
