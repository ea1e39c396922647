/**
 * A false TDOA near the perigee, or at an end of the data, can bend the orbit until it fits. Its own residual is then
 * small, and its error passes for noise in all the others. Only leaving it out shows it.
 */
import { ELEMENT_COUNT } from "../../../astro/equinoctial.ts";
import { logChoices } from "../../../base/statistics.ts";
import type { Noise } from "./pair_fit/noise.ts";
import type { PairResiduals } from "./pair_fit/pair_residuals.ts";
import { MIN_REDUNDANCY } from "../../data/shortage.ts";

const SIZE = ELEMENT_COUNT;
/** No more outliers can hide each other than there are elements to bend. */
const MAX_MASKED = SIZE;

/** What the fit would be without its masked outliers, to first order. */
export interface Unmasking {
  readonly correction: Float64Array;
  readonly sigma: number;
}

/**
 * Leaves out the inlier that accounts for most of the squares, and then the next, by rank-one changes to the fit.
 * `covariance` and `noise` are those of the fit. Undefined where no such set makes the TDOA likelier.
 */
export function unmaskOutliers(channel: PairResiduals, covariance: Float64Array, noise: Noise): Unmasking | undefined {
  const { partials, pairs: { share } } = channel, perVariance = 1 / channel.sigma ** 2;
  const kept = channel.inliers(), residuals = kept.map((pair) => channel.residuals[pair]!);
  const widened = covariance.slice(), gain = new Float64Array(SIZE), correction = new Float64Array(SIZE);
  const project = (pair: number): number => {
    for (let row = 0; row < SIZE; row++) {
      let sum = 0;
      for (let k = 0; k < SIZE; k++) sum += widened[row * SIZE + k]! * partials[pair * SIZE + k]!;
      gain[row] = sum;
    }
    return alongGain(pair);
  };
  const alongGain = (pair: number): number => {
    let sum = 0;
    for (let k = 0; k < SIZE; k++) sum += gain[k]! * partials[pair * SIZE + k]!;
    return sum;
  };
  // The variance that each residual has, which is less than the noise by what the orbit takes up.
  const variances = kept.map((pair) => 1 / (share[pair]! * perVariance) - project(pair));
  let { outliers } = noise, redundancy = noise.inliers - channel.absorbed;
  let best: Unmasking | undefined, bestScore = redundancy * noise.logGain - noise.logChoices;
  for (let count = 0; count < MAX_MASKED; count++) {
    let worst = -1, worstSquare = 0;
    for (let k = 0; k < kept.length; k++) {
      const square = residuals[k]! ** 2 / variances[k]!;
      if (square > worstSquare) worst = k, worstSquare = square;
    }
    if (worst < 0) break;
    const [pair] = kept.splice(worst, 1), [residual] = residuals.splice(worst, 1);
    const [variance] = variances.splice(worst, 1);
    outliers += share[pair!]!, redundancy -= share[pair!]!;
    if (redundancy < MIN_REDUNDANCY) break;
    project(pair!);
    for (let row = 0; row < SIZE; row++) {
      correction[row]! -= gain[row]! * residual! / variance!;
      for (let k = 0; k < SIZE; k++) widened[row * SIZE + k]! += gain[row]! * gain[k]! / variance!;
    }
    let squares = 0;
    for (let k = 0; k < kept.length; k++) {
      const shared = alongGain(kept[k]!);
      residuals[k]! += shared * residual! / variance!;
      variances[k]! -= shared ** 2 / variance!;
      squares += share[kept[k]!]! * residuals[k]! ** 2;
    }
    const sigma = Math.max(channel.minSigma, Math.sqrt(squares / redundancy));
    const score = redundancy * (noise.logGain + Math.log(noise.sigma / sigma)) -
      logChoices(outliers, noise.inliers + noise.outliers);
    if (score > bestScore) best = { correction: correction.slice(), sigma }, bestScore = score;
  }
  return best;
}
