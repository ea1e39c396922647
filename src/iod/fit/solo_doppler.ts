import type { EvaluationBudget } from "../../estimation/budget.ts";
import type { Fit } from "../../estimation/least_squares.ts";
import { logLikelihoodOf } from "../../estimation/normal_equations.ts";
import { weighResiduals } from "../../estimation/weighting.ts";
import type { Dataset } from "../data/dataset.ts";
import { OneWayDoppler } from "./measurements/doppler_model.ts";
import { elementSigmaM, type Estimate, fitModel } from "./model/estimate.ts";

/** One-way Doppler is limited by the transmitter's oscillator, and rarely fixes an orbit better than this. */
const BEST_OF_SOLO_DOPPLER_M = 100;
/** Half of a chi-square with six degrees of freedom passes this once in ten thousand times. */
const MAX_LOG_LIKELIHOOD_LOST = 14;

/**
 * A loose estimate with the Doppler that no two stations shared, unless that pulls the orbit away from the TDOA, as
 * another satellite's passes do.
 */
export function withSoloDoppler(given: Estimate, data: Dataset, budget: EvaluationBudget): Estimate {
  const solo = elementSigmaM(given) > BEST_OF_SOLO_DOPPLER_M ? data.soloDoppler() : undefined;
  if (!solo) return given;
  const before = given.fit;
  const doppler = new OneWayDoppler(solo.passes, { noiseMps: solo.noiseMps });
  const joint = fitModel({ ...given.model, doppler }, before, { budget });
  if (!joint?.fit.isConverged) return given;
  const logLikelihood = ({ blocks }: Fit): number =>
    logLikelihoodOf(
      before.outliers.map((outliers, k) =>
        weighResiduals({ ...blocks[k]!.block, residuals: blocks[k]!.residuals }, before.noise, outliers)
      ),
    );
  if (!(logLikelihood(before) - logLikelihood(joint.fit) < MAX_LOG_LIKELIHOOD_LOST)) return given;
  // Rivals are weighed by the rows that they all have.
  return { ...given, model: joint.model, fit: { ...joint.fit, logEvidence: before.logEvidence } };
}
