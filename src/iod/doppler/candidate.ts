/** The full fit of an orbit to its passes, without those of its neighbours, and its odds against chance. */
import { ELEMENT_COUNT, type Equinoctial, toMeanElements } from "../../astro/equinoctial.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { median } from "../../base/statistics.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import { estimate, type Fit, type Start } from "../../estimation/estimate.ts";
import { priorSigma } from "../../estimation/posterior.ts";
import type { Propagator } from "../../estimation/problem.ts";
import { serialCorrelation } from "../../estimation/serial_correlation.ts";
import {
  COINCIDENT,
  type DopplerModelOptions,
  OneWayDoppler,
  PASS_TIMING,
  passPrefix,
  ROOMY_SCALES,
  UNRELATED,
} from "./model.ts";
import { medianDeviation, sight } from "./pass_residuals.ts";
import type { DopplerData, Pass } from "./passes.ts";
import { DopplerPropagator, fixedOrbit } from "./propagators.ts";
import { noiseMpsOf, orbitOf, type RoughFit } from "./rough_fit.ts";
import { LOG_STRANGER_CHANCE } from "./scan.ts";
import { outvotedPasses } from "./station_clocks.ts";
import { findStrangers } from "./strangers.ts";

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
const SUSPECT_SIGMAS = 3;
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

/** The most suspect pass, if it is likelier to have been at another distance. */
function misshapen({ passes, fit, restlessness, inflation }: Candidate, context: FitContext): number[] {
  const sigmas = passes.map((pass, k) => strangeness(fit, pass, k)), index = sigmas.indexOf(Math.max(...sigmas));
  if (passes.length < 3 || sigmas[index]! < SUSPECT_SIGMAS) return [];
  const freed = { passes: new Set([passes[index]!]), freedom: COINCIDENT };
  const options = { noiseMps: context.data.noiseMps, restlessness, freed };
  const outliers = fit.outliers.with(index, fit.outliers[index]!.map(() => false));
  const other = fitPasses(passes, fit.problem.propagator, options, { ...fit, outliers }, context);
  return other && (other.logEvidence - fit.logEvidence) / inflation + LOG_STRANGER_CHANCE > 0 ? [index] : [];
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
