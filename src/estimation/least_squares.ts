/** Robust batch least squares: Gauss-Newton, with the noise, the outliers and the priors' scales estimated on the way. */
import type { EvaluationBudget } from "./budget.ts";
import { type Linearisation, linearise, type ReferenceOrbit } from "./linearisation.ts";
import { formNormalEquations, type NormalEquations } from "./normal_equations.ts";
import {
  type BlockResiduals,
  OUTLIER_SIGMAS,
  receiverCost,
  residualsAfter,
  reweigh,
  screenStart,
} from "./outlier_filter.ts";
import { type Posterior, priorCost, type Scales, solvePosterior } from "./posterior.ts";
import { type Parameter, parametersOf, type Problem } from "./problem.ts";
import {
  sigmasOf,
  weigh,
  weighResiduals,
  type WeightedBlock,
  type WeightedResiduals,
  weightedSquares,
  type Weighting,
} from "./weighting.ts";

/** Where a fit begins. An earlier fit is one, as it stands or with some parts changed. */
export interface Start extends Partial<Weighting> {
  /** By name. Any other parameter starts at its prior's mean. */
  readonly values?: ReadonlyMap<string, number>;
  readonly scales?: Scales;
  readonly references?: readonly ReferenceOrbit[];
}

/** A solved problem. Nothing changes it afterwards. */
export interface Fit extends Required<Start> {
  readonly problem: Problem;
  readonly parameters: readonly Parameter[];
  /** `values`, in the order of `parameters`. */
  readonly vector: Float64Array;
  /** Of `vector`, row by row. */
  readonly covariance: Float64Array;
  /** Each model's blocks in turn. */
  readonly blocks: readonly BlockResiduals[];
  /** ln of the density of the measurements under this model. It compares between fits to the same rows. */
  readonly logEvidence: number;
  readonly isConverged: boolean;
  /** The last linear problem, from which other priors or fewer rows can be tried at little cost. */
  readonly linear: LinearProblem;
}

export interface LinearProblem {
  readonly values: Float64Array;
  readonly blocks: readonly WeightedBlock[];
  readonly equations: NormalEquations;
  readonly posterior: Posterior;
}

export interface FitOptions {
  readonly start?: Start;
  readonly maxIterations?: number;
  /** Each iteration spends one evaluation for each of the models' times. */
  readonly budget?: EvaluationBudget;
  /** Whether the scales stay as the start has them. */
  readonly holdsScales?: boolean;
}

const USUAL_MAX_ITERATIONS = 20;
const SCALE_UPDATES_PER_ITERATION = 4;
/** A fit has converged when another iteration would change ln of the evidence by less than this, and it finds no new outlier. */
const LOG_TOLERANCE = 0.5;
/** Rows on the edge of being outliers can go in and out for ever, so a fit also ends when so many iterations gain nothing. */
const MAX_IDLE_ITERATIONS = 4;
/** A step that fails is tried again at this share of its length. */
const STEP_SHRINKAGE = 0.25;
/** A row costs about the square of its columns and this many more, and so many of those products take as long as SGP4. */
const ROW_OVERHEAD = 30;
const PRODUCTS_PER_STATE = 300;

/** Undefined where the start gives no orbit. */
export function estimate(problem: Problem, options: FitOptions = {}): Fit | undefined {
  const { start = {}, maxIterations = USUAL_MAX_ITERATIONS, budget, holdsScales } = options;
  const times = problem.models.reduce((sum, it) => sum + it.timesS.length, 0);
  let values = startingValues(problem, start);
  let last: Iteration | undefined;
  // The last two fits that were better than the one before. Two can take turns at being so.
  let advances: readonly Fit[] = [];
  let idle = 0;
  for (let iteration = 0; iteration < maxIterations && idle < MAX_IDLE_ITERATIONS; iteration++) {
    const known = last?.fit.references ?? start.references;
    const here = linearise(problem, values, known);
    budget?.spend(times, costOf(problem, here, known));
    const next = here && iterate(problem, here, last?.onward ?? start, holdsScales ? 0 : SCALE_UPDATES_PER_ITERATION);
    if (!last && !next) return undefined;
    if (!next || (last && isSetback(next.fit, last))) {
      const from = last!.fit.linear.values;
      values = values.map((value, k) => from[k]! + STEP_SHRINKAGE * (value - from[k]!));
      continue;
    }
    if (isSettled(next)) return { ...next.fit, isConverged: true };
    last = next, values = next.fit.vector;
    idle = advances.every((earlier) => isAdvance(next.fit, earlier)) ? 0 : idle + 1;
    if (advances.length === 0 || isAdvance(next.fit, advances.at(-1)!)) {
      advances = [advances.at(-1) ?? next.fit, next.fit];
    }
  }
  return idle < MAX_IDLE_ITERATIONS ? last?.fit : advances.at(-1);
}

export function startingValues(problem: Problem, { values }: Start): Float64Array {
  return Float64Array.from(parametersOf(problem), ({ name, mean }) => values?.get(name) ?? mean);
}

/** Of one iteration, in SGP4 states. */
function costOf({ propagator }: Problem, here: Linearisation | undefined, known: Start["references"] = []): number {
  if (!here) return propagator.cost ?? 0;
  const flown = here.references.filter((it) => it.timesS.length > 0 && !known.includes(it));
  const flightCost = flown.reduce((sum, it) => sum + (propagator.cost ?? it.timesS.length * it.values.length), 0);
  const products = here.blocks.reduce(
    (sum, it) => sum + it.residuals.length * (it.columns.length + ROW_OVERHEAD) ** 2,
    0,
  );
  return flightCost + products / PRODUCTS_PER_STATE;
}

interface Iteration {
  readonly fit: Fit;
  /** The weights and scales for the next one. */
  readonly onward: Weighting & { readonly scales: Scales };
}

function iterate(
  problem: Problem,
  { values, blocks, references }: Linearisation,
  { noise = new Map(), outliers = screenStart(blocks, noise), scales = new Map() }: Start,
  scaleUpdates: number,
): Iteration | undefined {
  const parameters = parametersOf(problem);
  const weighted = weigh(blocks, { noise, outliers }), equations = formNormalEquations(weighted, values.length);
  const posterior = solvePosterior(equations, { parameters, scales, values }, scaleUpdates);
  if (!posterior) return undefined;
  const vector = values.map((value, k) => value + posterior.step[k]!);
  const covariance = posterior.factorisation.covariance();
  const after = weighted.map((block) => residualsAfter(block, posterior, covariance)), onward = reweigh(after, noise);
  const fit: Fit = {
    problem,
    parameters,
    values: new Map(parameters.map(({ name }, k) => [name, vector[k]!])),
    vector,
    covariance,
    scales: posterior.scales,
    noise: onward.noise,
    outliers,
    references,
    blocks: after,
    logEvidence: posterior.logEvidence - receiverCost(noise.values()),
    isConverged: false,
    linear: { values, blocks: weighted, equations, posterior },
  };
  return { fit, onward: { ...onward, scales: posterior.scales } };
}

/**
 * A short arc leaves a narrow, curved valley, and a good step along it ends up on its side. So a step has failed only
 * where even the next one, back to the floor, promises to end higher than it began.
 */
function isSetback({ parameters, scales, linear }: Fit, { fit: { linear: before }, onward }: Iteration): boolean {
  const cost = (blocks: readonly WeightedResiduals[], values: Float64Array): number =>
    blocks.reduce((sum, block) => sum + 0.5 * weightedSquares(block), priorCost({ parameters, scales, values }));
  if (linear.posterior.gain < LOG_TOLERANCE) return false;
  const floor = cost(linear.blocks, linear.values) - linear.posterior.gain;
  return floor >
    cost(before.blocks.map(({ block }, k) => weighResiduals(block, onward.noise, onward.outliers[k])), before.values) +
      LOG_TOLERANCE;
}

/** The evidence of a step that has not arrived is only a promise. */
function isAdvance(fit: Fit, best: Fit): boolean {
  return fit.logEvidence > best.logEvidence + LOG_TOLERANCE || (hasArrived(fit) && !hasArrived(best));
}

/** Whether another iteration would have nothing to add, with the noise and the outliers that this one has found. */
function isSettled({ fit, onward }: Iteration): boolean {
  if (!(fit.linear.posterior.gain < LOG_TOLERANCE)) return false;
  let noiseGain = 0;
  for (const { block, sigmas, redundancies } of fit.blocks) {
    sigmasOf(block, onward.noise).forEach((sigma, row) => {
      if (redundancies[row]! > 0) noiseGain += redundancies[row]! * Math.log(sigma / sigmas[row]!) ** 2;
    });
  }
  return noiseGain < LOG_TOLERANCE &&
    onward.outliers.every((flags, block) => flags.every((flag, row) => flag === fit.outliers[block]![row]));
}

/** Whether a fit's last step was within its own errors. After a longer one, all that it gives is taken along a tangent. */
export function hasArrived({ linear }: Fit): boolean {
  return linear.posterior.gain < 0.5 * OUTLIER_SIGMAS ** 2;
}

/** The standard deviation of a parameter. */
export function sigmaOf({ parameters, covariance }: Fit, name: string): number {
  const index = parameters.findIndex((parameter) => parameter.name === name);
  return Math.sqrt(covariance[index * parameters.length + index] ?? NaN);
}
