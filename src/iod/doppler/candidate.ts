/** The full fit of an orbit to its passes, without those of its neighbours, and its odds against chance. */
import type { Equinoctial } from "../../astro/equinoctial.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import { estimate, type Fit, type Start } from "../../estimation/estimate.ts";
import { priorSigma } from "../../estimation/posterior.ts";
import type { Propagator } from "../../estimation/problem.ts";
import { serialCorrelation } from "../../estimation/serial_correlation.ts";
import {
  type DopplerModelOptions,
  NEIGHBOUR,
  OneWayDoppler,
  PASS_BEND,
  PASS_TIMING,
  passPrefix,
  UNRELATED,
} from "./model.ts";
import type { DopplerData, Pass } from "./passes.ts";
import { DopplerPropagator, fixedOrbit } from "./propagators.ts";
import { noiseMpsOf, orbitOf, type RoughFit } from "./rough_fit.ts";
import { LOG_STRANGER_CHANCE } from "./scan.ts";

export interface Candidate {
  readonly orbit: Equinoctial;
  readonly passes: readonly Pass[];
  readonly fit: Fit;
  /** How many of its residuals it takes to say as much as one independent one. */
  readonly inflation: number;
  readonly restlessness: number;
}

export interface FitContext {
  readonly data: DopplerData;
  readonly budget: EvaluationBudget;
}

const MAX_ITERATIONS = 16;
/** A fit starts with room for a restless oscillator, since a size falls to what the data shows more surely than it rises. */
const START_SCALES = [["station offset", 3], ["pass offset", 10], ["pass drift", 5], ["usual drift", 5], [
  PASS_BEND,
  10,
], [
  PASS_TIMING,
  5,
]] as const;
/** An oven-controlled or atomic oscillator, which has to be ten thousand times likelier to be believed. */
const STEADY = { restlessness: 0.01, noiseMps: 1, logOdds: Math.log(1e4) } as const;
/** A pass is suspected when it is this many standard deviations out. */
const SUSPECT_SIGMAS = 3;
/** More error than this in the passes' times may be a blend of two satellites, however evenly it is shared. */
export const USUAL_TIMING_S = 0.6;
/** An orbit has to explain this share of the passes. */
export const LEAST_SHARE_EXPLAINED = 0.6;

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
    scales: new Map([...rough.fit.scales, ...START_SCALES.map(([group, scale]) => [group, scale] as const)]),
  };
  // Without its offsets and drifts, every row would start as an outlier.
  const settings = { noiseMps: Math.max(context.data.noiseMps, noiseMpsOf(rough.fit)), restlessness };
  const fit = fitPasses(rough.passes, propagator, settings, { ...start, outliers: roughOutliers(rough) }, context);
  return fit && candidateOf(fit, rough.passes, restlessness);
}

/** The likelier of a free-running oscillator's fit and, where the data is fine enough to tell, a disciplined one's. */
export function fitCandidate(rough: RoughFit, context: FitContext): Candidate | undefined {
  const free = fitFully(rough, context);
  const steady = context.data.noiseMps < STEADY.noiseMps ? fitFully(rough, context, STEADY) : undefined;
  const isSteady = steady && free &&
    (steady.fit.logEvidence - free.fit.logEvidence) / steady.inflation > STEADY.logOdds;
  return isSteady ? withoutNeighbours(steady, context) : free && withoutNeighbours(free, context);
}

/** The rough fit saw only some of the points, so none is held against the start. */
function roughOutliers({ passes }: RoughFit): boolean[][] {
  return passes.map(({ points }) => points.map(() => false));
}

function candidateOf(fit: Fit, passes: readonly Pass[], restlessness: number): Candidate {
  return { orbit: orbitOf(fit), passes, fit, inflation: serialCorrelation(fit.blocks).inflation, restlessness };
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

/**
 * Frees the most suspect pass to be a neighbour's, then the next, and keeps the likeliest of these fits. It looks past
 * a step that gains nothing, because two such passes hide each other in the estimated size of the timing errors.
 */
export function withoutNeighbours(candidate: Candidate, context: FitContext): Candidate {
  const { passes, restlessness, inflation } = candidate, { propagator } = candidate.fit.problem;
  const settings = { noiseMps: context.data.noiseMps, restlessness }, freed = new Set<Pass>();
  let fit: Fit | undefined = candidate.fit, best = { fit, freed: new Set(freed), score: 0 };
  while (passes.length - freed.size > Math.max(2, passes.length / 2)) {
    const sigmas: number[] = passes.map((pass, k) => freed.has(pass) ? -Infinity : strangeness(fit!, pass, k));
    const worst = Math.max(...sigmas);
    if (worst < SUSPECT_SIGMAS && timingErrorS(fit) < USUAL_TIMING_S) break;
    freed.add(passes[sigmas.indexOf(worst)]!);
    fit = fitPasses(passes, propagator, { ...settings, freed: { passes: freed, freedom: NEIGHBOUR } }, fit, context);
    if (!fit) break;
    const score = (fit.logEvidence - candidate.fit.logEvidence) / Math.sqrt(inflation) +
      freed.size * LOG_STRANGER_CHANCE;
    if (score > best.score) best = { fit, freed: new Set(freed), score };
  }
  if (best.freed.size === 0) return candidate;
  const kept = passes.filter((pass) => !best.freed.has(pass));
  const outliers = best.fit.outliers.filter((_, k) => !best.freed.has(passes[k]!));
  const last = fitPasses(kept, propagator, settings, { ...best.fit, outliers }, context);
  return last ? candidateOf(last, kept, restlessness) : candidate;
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
