import { choleskyRaised, invertLower, logDeterminantCholesky, solveCholesky } from "../base/matrix.ts";
import type { NormalEquations } from "./normal_equations.ts";
import type { Parameter } from "./problem.ts";

/** The factor on the sigmas of each group of parameters; 1 for a group that is not listed. */
export type Scales = ReadonlyMap<string, number>;

/** The priors of a problem, and the point about which its normal equations were formed. */
export interface Priors {
  readonly parameters: readonly Parameter[];
  readonly scales: Scales;
  readonly values: Float64Array;
}

/** Normal equations solved with their priors. */
export interface Posterior {
  readonly scales: Scales;
  readonly step: Float64Array;
  /** How much the step raises ln of the posterior density. */
  readonly gain: number;
  /** L⁻¹, where the inverse of the covariance is L Lᵀ. */
  readonly inverseFactor: Float64Array;
  /** ln of the density of the measurements with the parameters integrated out, by Laplace's approximation. */
  readonly logEvidence: number;
}

/** The scales are left as they are once another update promises less than this, in ln of the evidence. */
const SCALE_TOLERANCE = 0.2;

export function priorSigma({ sigma, group }: Parameter, scales: Scales): number {
  return sigma * (group === undefined ? 1 : scales.get(group) ?? 1);
}

/** Minus ln of the prior's density, up to a constant. */
export function priorCost({ parameters, scales, values }: Priors): number {
  return parameters.reduce((sum, it, k) => sum + 0.5 * ((values[k]! - it.mean) / priorSigma(it, scales)) ** 2, 0);
}

/** Solves, and re-estimates the groups' scales up to `scaleUpdates` times. Undefined where the equations hold NaN. */
export function solvePosterior(equations: NormalEquations, priors: Priors, scaleUpdates = 0): Posterior | undefined {
  for (let update = 0;; update++) {
    const posterior = solveOnce(equations, priors);
    if (!posterior || update === scaleUpdates) return posterior;
    const { scales, gain } = betterScales(posterior, priors);
    if (gain < SCALE_TOLERANCE) return posterior;
    priors = { ...priors, scales };
  }
}

function solveOnce({ information, gradient, logLikelihood }: NormalEquations, priors: Priors): Posterior | undefined {
  const { parameters, scales, values } = priors, size = values.length;
  const total = information.slice(), pull = gradient.slice(), factor = new Float64Array(size * size);
  let logPriorWidth = 0;
  parameters.forEach((parameter, k) => {
    const sigma = priorSigma(parameter, scales);
    total[k * size + k]! += 1 / sigma ** 2;
    pull[k]! += (parameter.mean - values[k]!) / sigma ** 2;
    logPriorWidth += Math.log(sigma);
  });
  if (!choleskyRaised(total, size, factor)) return undefined;
  const step = pull.slice();
  solveCholesky(factor, size, step);
  const gain = 0.5 * step.reduce((sum, part, k) => sum + part * pull[k]!, 0);
  const groups = new Set(parameters.flatMap(({ group }) => group ?? []));
  const scaleCost = [...groups].reduce((sum, group) => sum + hyperpriorCost(scales.get(group) ?? 1, 1), 0);
  const logEvidence = logLikelihood - priorCost(priors) + gain - logPriorWidth - scaleCost -
    0.5 * logDeterminantCholesky(factor, size);
  if (!Number.isFinite(logEvidence)) return undefined;
  return { scales, step, gain, inverseFactor: invertLower(factor, size), logEvidence };
}

/** Minus ln of the prior on a factor, which counts as so many samples of size 1 (a scaled inverse chi-square). */
export function hyperpriorCost(factor: number, samples: number): number {
  return 0.5 * samples * (1 / factor ** 2 + 2 * Math.log(factor) - 1);
}

/**
 * MacKay's update: a group's variance is its sum of squares over the number of its parameters that the data determines.
 * The stated sigma counts as one more sample, so it stands where the data is silent, and yields where it is not.
 */
function betterScales({ step, inverseFactor }: Posterior, priors: Priors): { scales: Scales; gain: number } {
  const { parameters, values } = priors, size = values.length;
  const sums = new Map<string, { squares: number; determined: number; maxScale?: number }>();
  parameters.forEach((parameter, k) => {
    if (parameter.group === undefined) return;
    let variance = 0;
    for (let row = k; row < size; row++) variance += inverseFactor[row * size + k]! ** 2;
    const sum = sums.get(parameter.group) ?? { squares: 1, determined: 1, maxScale: parameter.maxScale };
    sum.squares += ((values[k]! + step[k]! - parameter.mean) / parameter.sigma) ** 2;
    sum.determined += Math.max(0, 1 - variance / priorSigma(parameter, priors.scales) ** 2);
    sums.set(parameter.group, sum);
  });
  const scales = new Map(priors.scales);
  let gain = 0;
  for (const [group, { squares, determined, maxScale = Infinity }] of sums) {
    const scale = Math.min(maxScale, Math.sqrt(squares / determined));
    gain += hyperpriorCost((scales.get(group) ?? 1) / scale, determined);
    scales.set(group, scale);
  }
  return { scales, gain };
}
