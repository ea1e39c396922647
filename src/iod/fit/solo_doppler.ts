import type { EvaluationBudget } from "../../estimation/budget.ts";
import { estimate } from "../../estimation/least_squares.ts";
import { logLikelihoodOf } from "../../estimation/normal_equations.ts";
import type { MeasurementModel } from "../../estimation/problem.ts";
import { weighResiduals } from "../../estimation/weighting.ts";
import { MAX_FIT_ITERATIONS, type OrbitFit } from "./estimate.ts";

/** One-way Doppler is limited by the transmitter's oscillator, and rarely fixes an orbit better than this. */
export const BEST_OF_SOLO_DOPPLER_M = 100;
/** Half of a chi-square with six degrees of freedom passes this once in ten thousand times. */
const MAX_LOG_LIKELIHOOD_LOST = 14;

/**
 * The fit with the Doppler that no two stations shared. Undefined where that pulls the orbit away from the TDOA, as
 * another satellite's passes or those across a manoeuvre do.
 */
export function withSoloDoppler<Given extends OrbitFit>(
  given: Given,
  model: MeasurementModel,
  budget: EvaluationBudget,
): Given | undefined {
  const { fit: before } = given, problem = { ...before.problem, models: [...before.problem.models, model] };
  const fit = estimate(problem, { start: before, budget, maxIterations: MAX_FIT_ITERATIONS });
  if (!fit?.isConverged) return undefined;
  const logLikelihood = ({ blocks }: typeof fit): number =>
    logLikelihoodOf(
      before.outliers.map((outliers, k) =>
        weighResiduals({ ...blocks[k]!.block, residuals: blocks[k]!.residuals }, before.noise, outliers)
      ),
    );
  return logLikelihood(before) - logLikelihood(fit) < MAX_LOG_LIKELIHOOD_LOST ? { ...given, fit } : undefined;
}
