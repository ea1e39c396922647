/** Fits S-curves to rows that do not say which curve they are on, by expectation-maximisation. */
import { CURVE_NOISE_MPS, type FlybyCurve, flybyRateMps, improvedCurve } from "./flyby.ts";
import type { WeightedPoint } from "./normal_points.ts";

/** Each row lies on one of the curves, with Student's t errors of three degrees, or else is clutter. */
export interface CurveMixture {
  readonly curves: readonly FlybyCurve[];
  /** Of the rows, for each curve. Clutter has the rest. */
  readonly shares: readonly number[];
  /** The scale of the errors, for a row of weight 1. */
  readonly noiseMps: number;
  /** Clutter is spread evenly over this range. */
  readonly clutterWidthMps: number;
}

export interface ScoredMixture extends CurveMixture {
  readonly logLikelihood: number;
  /** For each curve and row, the probability that the row is on it. */
  readonly memberships: readonly Float64Array[];
  /** For each curve and row. */
  readonly residualsMps: readonly Float64Array[];
}

const DEGREES = 3;
const DENSITY_AT_ZERO = 2 / (Math.PI * Math.sqrt(DEGREES));
const MAX_ITERATIONS = 40;
const CONVERGED_LOG_LIKELIHOOD = 0.3;

/** Per m/s. */
export function errorDensity(errorMps: number, noiseMps: number): number {
  const swell = 1 + (errorMps / noiseMps) ** 2 / DEGREES;
  return DENSITY_AT_ZERO / (noiseMps * swell * swell);
}

export function scoreMixture(mixture: CurveMixture, rows: readonly WeightedPoint[]): ScoredMixture {
  const { curves, shares, noiseMps, clutterWidthMps } = mixture;
  const clutterDensity = shares.reduce((left, share) => left - share, 1) / clutterWidthMps;
  const memberships = curves.map(() => new Float64Array(rows.length));
  const residualsMps = curves.map(() => new Float64Array(rows.length));
  let logLikelihood = 0;
  for (let k = 0; k < rows.length; k++) {
    const { timeS, rateMps, weight } = rows[k]!;
    let density = clutterDensity;
    for (let curve = 0; curve < curves.length; curve++) {
      const residualMps = rateMps - flybyRateMps(curves[curve]!, timeS);
      residualsMps[curve]![k] = residualMps;
      memberships[curve]![k] = shares[curve]! * errorDensity(residualMps, noiseMps / Math.sqrt(weight));
      density += memberships[curve]![k]!;
    }
    for (const membership of memberships) membership[k]! /= density;
    logLikelihood += Math.log(density);
  }
  return { curves, shares, noiseMps, clutterWidthMps, logLikelihood, memberships, residualsMps };
}

export function fitMixture(start: ScoredMixture, rows: readonly WeightedPoint[]): ScoredMixture {
  let best = start;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const next = scoreMixture(improvedMixture(best, rows), rows);
    const gain = next.logLikelihood - best.logLikelihood;
    if (gain > 0) best = next;
    if (!(gain > CONVERGED_LOG_LIKELIHOOD)) break;
  }
  return best;
}

function improvedMixture(mixture: ScoredMixture, rows: readonly WeightedPoint[]): CurveMixture {
  const { memberships, residualsMps, noiseMps, clutterWidthMps } = mixture;
  const weights = new Float64Array(rows.length);
  const counts = memberships.map((membership) => membership.reduce((sum, share) => sum + share, 0));
  let squares = 0;
  let totalWeight = 0;
  const curves = mixture.curves.map((curve, index) => {
    for (let k = 0; k < rows.length; k++) {
      const square = rows[k]!.weight * (residualsMps[index]![k]! / noiseMps) ** 2;
      const weight = memberships[index]![k]! * (DEGREES + 1) / (DEGREES + square);
      weights[k] = weight * rows[k]!.weight / noiseMps ** 2;
      squares += weight * square;
      totalWeight += weight;
    }
    return improvedCurve(curve, rows, weights);
  });
  return {
    curves,
    // Laplace's rule keeps every share, clutter's too, above zero.
    shares: counts.map((count) => (count + 1) / (rows.length + curves.length + 1)),
    // Dividing by the weights, not the rows, converges faster to the same scale.
    noiseMps: Math.max(CURVE_NOISE_MPS, noiseMps * Math.sqrt(squares / totalWeight)),
    clutterWidthMps,
  };
}
