import { type Combination, Factorisation } from "./factorisation.ts";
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
  readonly factorisation: Factorisation;
  /** ln of the density of the measurements with the parameters integrated out, by Laplace's approximation. */
  readonly logEvidence: number;
}

/** The scales are left as they are once another update promises less than this, in ln of the evidence. */
const SCALE_TOLERANCE = 0.2;

export function priorSigma({ sigma, group }: Parameter, scales: Scales): number {
  return sigma * (group === undefined ? 1 : scales.get(group) ?? 1);
}

/** The part of a parameter that those before it do not foretell. Its prior is independent of all others. */
function innovationOf(parameters: readonly Parameter[], index: number): Combination {
  const earlier = parameters[index]!.regression?.map((coefficient, k) => [index - 1 - k, -coefficient] as const);
  return [[index, 1], ...earlier ?? []];
}

function departureOf(innovation: Combination, parameters: readonly Parameter[], values: Float64Array): number {
  return innovation.reduce((sum, [index, weight]) => sum + weight * (values[index]! - parameters[index]!.mean), 0);
}

/** Minus ln of the prior's density, up to a constant. */
export function priorCost({ parameters, scales, values }: Priors): number {
  return parameters.reduce((sum, parameter, k) => {
    const departure = departureOf(innovationOf(parameters, k), parameters, values);
    return sum + 0.5 * (departure / priorSigma(parameter, scales)) ** 2;
  }, 0);
}

/** Each parameter's prior as a measurement of unit noise. */
export function priorRows({ parameters, scales, values }: Priors): { partials: Combination; residual: number }[] {
  return parameters.map((parameter, k) => {
    const sigma = priorSigma(parameter, scales);
    const innovation = innovationOf(parameters, k);
    return {
      partials: innovation.map(([index, weight]) => [index, weight / sigma] as const),
      residual: -departureOf(innovation, parameters, values) / sigma,
    };
  });
}

/** How far the data, and not the prior, has fixed a parameter: from 0 to 1. */
export function determinedShare(posterior: Posterior, parameters: readonly Parameter[], index: number): number {
  const { factorisation, scales } = posterior;
  const variance = factorisation.varianceOf(innovationOf(parameters, index));
  return Math.max(0, 1 - variance / priorSigma(parameters[index]!, scales) ** 2);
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
  const { parameters, scales, values } = priors;
  const size = values.length;
  const total = information.slice();
  const pull = gradient.slice();
  let logPrior = 0;
  parameters.forEach((parameter, k) => {
    const sigma = priorSigma(parameter, scales);
    const innovation = innovationOf(parameters, k);
    const departure = departureOf(innovation, parameters, values);
    for (const [row, weight] of innovation) {
      pull[row]! -= weight * departure / sigma ** 2;
      for (const [column, other] of innovation) {
        if (column <= row) total[row * size + column]! += weight * other / sigma ** 2;
      }
    }
    logPrior -= Math.log(sigma) + 0.5 * (departure / sigma) ** 2;
  });
  const factorisation = Factorisation.of(total, parameters.map(({ isLocal }) => isLocal === true));
  if (!factorisation) return undefined;
  const step = factorisation.solve(pull);
  const gain = 0.5 * step.reduce((sum, part, k) => sum + part * pull[k]!, 0);
  const groups = new Set(parameters.flatMap(({ group }) => group ?? []));
  const scaleCost = [...groups].reduce((sum, group) => sum + hyperpriorCost(scales.get(group) ?? 1, 1), 0);
  const logEvidence = logLikelihood + logPrior + gain - scaleCost - 0.5 * factorisation.logDeterminant;
  return Number.isFinite(logEvidence) ? { scales, step, gain, factorisation, logEvidence } : undefined;
}

/** Minus ln of the prior on a factor, which counts as so many samples of size 1 (a scaled inverse chi-square). */
export function hyperpriorCost(factor: number, samples: number): number {
  return 0.5 * samples * (1 / factor ** 2 + 2 * Math.log(factor) - 1);
}

/**
 * MacKay's update: a group's variance is its sum of squares over the number of its parameters that the data determines.
 * The stated sigma counts as one more sample, so it stands where the data is silent, and yields where it is not.
 */
function betterScales(posterior: Posterior, { parameters, values }: Priors): { scales: Scales; gain: number } {
  const solved = values.map((value, k) => value + posterior.step[k]!);
  const sums = new Map<string, { squares: number; determined: number; maxScale?: number }>();
  parameters.forEach((parameter, k) => {
    if (parameter.group === undefined) return;
    const sum = sums.get(parameter.group) ?? { squares: 1, determined: 1, maxScale: parameter.maxScale };
    sum.squares += (departureOf(innovationOf(parameters, k), parameters, solved) / parameter.sigma) ** 2;
    sum.determined += determinedShare(posterior, parameters, k);
    sums.set(parameter.group, sum);
  });
  const scales = new Map(posterior.scales);
  let gain = 0;
  for (const [group, { squares, determined, maxScale = Infinity }] of sums) {
    const scale = Math.min(maxScale, Math.sqrt(squares / determined));
    gain += hyperpriorCost((scales.get(group) ?? 1) / scale, determined);
    scales.set(group, scale);
  }
  return { scales, gain };
}
