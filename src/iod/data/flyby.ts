/** The S-curve of one pass, fitted with no orbit: when the transmitter was nearest, and how fast its Doppler swept. */
import { addOuterProduct, cholesky, solveCholesky } from "../../base/matrix.ts";

export interface RatePoint {
  readonly timeS: number;
  /** The range rate, with whatever the oscillators add to it. */
  readonly rateMps: number;
}

/** The range rate to a body on a circle, with an oscillator's offset and drift. */
export interface FlybyCurve {
  readonly closestS: number;
  /** The least distance over the speed. */
  readonly widthS: number;
  readonly speedMps: number;
  readonly offsetMps: number;
  readonly driftMps2: number;
  readonly turnRadPerS: number;
}

/** All but the rate of turn are fitted, so it takes more points than this to check the curve. */
export const FLYBY_TERMS = 5;

export interface Flyby extends FlybyCurve {
  readonly closestSigmaS: number;
  /** ln of the range acceleration at closest approach, in m/s². */
  readonly logSlope: number;
  readonly logSlopeSigma: number;
}

/** What is usual for a low satellite. The data overrides each where it can. */
const LOW_ORBIT_RAD_PER_S = 1.05e-3;
const SPEED_MPS = { mean: 6700, sigma: 700 } as const;
const DRIFT_SIGMA_MPS2 = 1.5;
const OFFSET_SIGMA_MPS = 1e5;
/** From overhead at 180 km to the horizon of a high orbit. */
const NARROWEST_S = 22;
const WIDEST_S = 700;
/** Closest approach may lie so far outside what was recorded. */
const OVERHANG_S = 300;
const TIME_STEPS = 48;
const WIDTH_STEPS = 14;
/** The grid is only so fine; and the curve follows a real pass only so well. */
const GRID_NOISE_MPS = 150;
export const CURVE_NOISE_MPS = 10;
const REWEIGHINGS = 3;
const MAX_REFINEMENTS = 60;

function shape(sinceS: number, widthS: number, turnRadPerS: number): number {
  const half = 0.5 * turnRadPerS * sinceS, chordS = 2 * Math.sin(half) / turnRadPerS;
  return chordS * Math.cos(half) / Math.sqrt(widthS * widthS + chordS * chordS);
}

export function flybyRateMps(curve: FlybyCurve, timeS: number): number {
  const sinceS = timeS - curve.closestS;
  return curve.offsetMps + curve.driftMps2 * sinceS + curve.speedMps * shape(sinceS, curve.widthS, curve.turnRadPerS);
}

/** One Gauss-Newton step towards the points, each weighted by one over its variance. */
export function improvedCurve(curve: FlybyCurve, points: readonly RatePoint[], weights: Float64Array): FlybyCurve {
  const { closestS, widthS, speedMps, offsetMps, driftMps2, turnRadPerS } = curve;
  const normal = new Float64Array(FLYBY_TERMS ** 2);
  const step = new Float64Array(FLYBY_TERMS);
  // In the offset, the drift, the speed, the time of closest approach and ln of the width.
  const partials = new Float64Array(FLYBY_TERMS);
  // The drift and the speed have priors. The time and the width are only kept from moving far in one step.
  [OFFSET_SIGMA_MPS, DRIFT_SIGMA_MPS2, SPEED_MPS.sigma, widthS, 1].forEach((sigma, term) => {
    normal[term * (FLYBY_TERMS + 1)] = sigma ** -2;
  });
  step[1] = -driftMps2 / DRIFT_SIGMA_MPS2 ** 2;
  step[2] = (SPEED_MPS.mean - speedMps) / SPEED_MPS.sigma ** 2;
  for (let k = 0; k < points.length; k++) {
    const sinceS = points[k]!.timeS - closestS;
    const half = 0.5 * turnRadPerS * sinceS;
    const sin = Math.sin(half);
    const chordS = 2 * sin / turnRadPerS;
    const distanceS = Math.sqrt(widthS * widthS + chordS * chordS);
    const form = chordS * Math.cos(half) / distanceS;
    partials[0] = 1;
    partials[1] = sinceS;
    partials[2] = form;
    partials[3] = -driftMps2 - speedMps * (1 - 2 * sin * sin - form * form) / distanceS;
    partials[4] = -speedMps * form * (widthS / distanceS) ** 2;
    const residualMps = points[k]!.rateMps - offsetMps - driftMps2 * sinceS - speedMps * form;
    addOuterProduct(normal, FLYBY_TERMS, partials, 0, weights[k]!);
    for (let term = 0; term < FLYBY_TERMS; term++) step[term]! += weights[k]! * residualMps * partials[term]!;
  }
  if (!cholesky(normal, FLYBY_TERMS, normal)) return curve;
  solveCholesky(normal, FLYBY_TERMS, step);
  return {
    closestS: closestS + step[3]!,
    widthS: widthS * Math.exp(step[4]!),
    speedMps: speedMps + step[2]!,
    offsetMps: offsetMps + step[0]!,
    driftMps2: driftMps2 + step[1]!,
    turnRadPerS,
  };
}

interface Trial extends FlybyCurve {
  /** Minus ln of the posterior, with Cauchy errors. */
  readonly cost: number;
}

/** The best curve of a given time and width. Its other three terms are linear. */
function curveFitter(points: readonly RatePoint[]): (closestS: number, widthS: number, noiseMps: number) => Trial {
  const turnRadPerS = Math.min(LOW_ORBIT_RAD_PER_S, 1 / (points.at(-1)!.timeS - points[0]!.timeS));
  const shapes = new Float64Array(points.length), weights = new Float64Array(points.length);
  const normal = new Float64Array(9), factor = new Float64Array(9), terms = new Float64Array(3);
  return (closestS, widthS, noiseMps) => {
    for (let k = 0; k < points.length; k++) shapes[k] = shape(points[k]!.timeS - closestS, widthS, turnRadPerS);
    weights.fill(0.01 / noiseMps ** 2);
    let cost = 0;
    for (let round = 0; round < REWEIGHINGS; round++) {
      normal.fill(0), terms.fill(0);
      normal[0] = OFFSET_SIGMA_MPS ** -2, normal[4] = DRIFT_SIGMA_MPS2 ** -2, normal[8] = SPEED_MPS.sigma ** -2;
      terms[2] = SPEED_MPS.mean * normal[8];
      for (let k = 0; k < points.length; k++) {
        const { timeS, rateMps } = points[k]!, sinceS = timeS - closestS, weight = weights[k]!, form = shapes[k]!;
        normal[0]! += weight, normal[3]! += weight * sinceS, normal[4]! += weight * sinceS * sinceS;
        normal[6]! += weight * form, normal[7]! += weight * form * sinceS, normal[8]! += weight * form * form;
        terms[0]! += weight * rateMps, terms[1]! += weight * sinceS * rateMps, terms[2]! += weight * form * rateMps;
      }
      cholesky(normal, 3, factor);
      solveCholesky(factor, 3, terms);
      let product = 1;
      for (let k = 0; k < points.length; k++) {
        const { timeS, rateMps } = points[k]!;
        const residualMps = rateMps - terms[0]! - terms[1]! * (timeS - closestS) - terms[2]! * shapes[k]!;
        const swell = 1 + 0.5 * (residualMps / noiseMps) ** 2;
        weights[k] = 1 / (swell * noiseMps ** 2);
        product *= swell;
      }
      cost = Math.log(product);
    }
    const offsetMps = terms[0]!, driftMps2 = terms[1]!, speedMps = terms[2]!;
    cost += 0.5 * ((driftMps2 / DRIFT_SIGMA_MPS2) ** 2 + ((speedMps - SPEED_MPS.mean) / SPEED_MPS.sigma) ** 2);
    return { closestS, widthS, speedMps, offsetMps, driftMps2, turnRadPerS, cost };
  };
}

/** `points` are a dozen or two, in time order and about zero in rate. */
export function fitFlyby(points: readonly RatePoint[], noiseMps: number): Flyby {
  const fit = curveFitter(points), firstS = points[0]!.timeS - OVERHANG_S, durationS = points.at(-1)!.timeS - firstS;
  const stepS = (durationS + OVERHANG_S) / TIME_STEPS;
  const logStep = Math.log(Math.max(WIDEST_S, durationS / 2) / NARROWEST_S) / WIDTH_STEPS;
  const grid: Trial[] = [];
  for (let time = 0; time <= TIME_STEPS; time++) {
    for (let width = 0; width <= WIDTH_STEPS; width++) {
      const widthS = NARROWEST_S * Math.exp(width * logStep);
      grid.push(fit(firstS + time * stepS, widthS, Math.hypot(noiseMps, GRID_NOISE_MPS)));
    }
  }
  const coarse = grid.reduce((a, b) => b.cost < a.cost ? b : a);
  const fitFinely = (closestS: number, widthS: number): Trial =>
    fit(closestS, Math.max(NARROWEST_S, widthS), Math.hypot(noiseMps, CURVE_NOISE_MPS));
  const best = descend(fitFinely, coarse, stepS / 2, logStep / 2), logSlope = logSlopeOf(best);
  let total = 0, timeSquares = 0, slopeSquares = 0;
  for (const trial of grid) {
    const weight = Math.exp(coarse.cost - trial.cost);
    total += weight;
    timeSquares += weight * (trial.closestS - best.closestS) ** 2;
    slopeSquares += weight * (logSlopeOf(trial) - logSlope) ** 2;
  }
  return {
    ...best,
    closestSigmaS: Math.sqrt(timeSquares / total),
    logSlope,
    logSlopeSigma: Math.sqrt(slopeSquares / total),
  };
}

function logSlopeOf({ speedMps, widthS }: FlybyCurve): number {
  return Math.log(Math.max(1, speedMps) / widthS);
}

/** A compass search, in steps that halve whenever none of them helps. */
function descend(fit: (closestS: number, widthS: number) => Trial, from: Trial, stepS: number, logStep: number): Trial {
  let best = fit(from.closestS, from.widthS);
  for (let round = 0, share = 1; round < MAX_REFINEMENTS && share > 0.005; round++) {
    const before = best;
    for (const sign of [share, -share]) {
      const later = fit(best.closestS + sign * stepS, best.widthS);
      if (later.cost < best.cost) best = later;
      const wider = fit(best.closestS, best.widthS * Math.exp(sign * logStep));
      if (wider.cost < best.cost) best = wider;
    }
    if (best === before) share /= 2;
  }
  return best;
}
