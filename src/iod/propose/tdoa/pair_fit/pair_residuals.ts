import { wrapCentred } from "../../../../astro/wrap.ts";
import { addOuterProduct } from "../../../../base/matrix.ts";
import type { Differences } from "../../../data/arc.ts";
import { estimateNoise, type Noise } from "./noise.ts";
import { OUTLIER_SIGMAS } from "../../../../estimation/outlier_filter.ts";
import { ELEMENT_COUNT } from "../../../../astro/equinoctial.ts";

/** `soft` (Student's t) lets far residuals pull a little, for a poor start; `gated` is least squares on the inliers. */
export type Loss = "soft" | "gated";

const T_DEGREES = 2;

/** The cost of a residual of `square` sigmas squared, under the soft loss. */
export function softCost(square: number): number {
  return 0.5 * (T_DEGREES + 1) * Math.log(1 + square / T_DEGREES);
}

/** That residual's weight in the normal equations. */
export function softWeight(square: number): number {
  return (T_DEGREES + 1) / (T_DEGREES + square);
}

export interface Floors {
  /** Of one station. */
  readonly minSigma: number;
  /** Of a difference. */
  readonly minOutlier: number;
}

/** One observable, TDOA or FDOA, against the orbit last measured: residuals, their partials, and their noise. */
export class PairResiduals {
  /** Modelled range or rate of each row, and its partials. */
  readonly rowValues: Float64Array;
  readonly rowPartials: Float64Array;
  /** Observed minus modelled for each pair, wrapped, and scaled to one typical station; likewise the model's partials. */
  readonly residuals: Float64Array;
  readonly partials: Float64Array;
  /** This channel's part of the normal matrix; lower triangle. */
  readonly information: Float64Array = new Float64Array(ELEMENT_COUNT * ELEMENT_COUNT);
  /** The noise of one typical station that the cost assumes. */
  sigma = 1;
  /** Set while a fit to part of the data is tried on the rest, which must then fit as well or count as outliers. */
  maxSigma = Infinity;
  /** How many of the parameters this channel determines. */
  absorbed = 0;
  pairs: Differences;
  /** The pairs that were measured. */
  from = 0;
  to = 0;
  readonly minSigma: number;
  /** No smaller residual is an outlier; scaled, like the residuals, to one station. */
  readonly minOutlier: number;
  readonly #squares: Float64Array;

  /** Buffers are sized for `pairs`; any smaller set may take their place. */
  constructor(pairs: Differences, rowCount: number, floors: Floors) {
    this.minSigma = floors.minSigma;
    this.pairs = pairs;
    this.rowValues = new Float64Array(rowCount);
    this.rowPartials = new Float64Array(rowCount * ELEMENT_COUNT);
    this.residuals = new Float64Array(pairs.count);
    this.partials = new Float64Array(pairs.count * ELEMENT_COUNT);
    this.#squares = new Float64Array(pairs.count);
    // A fair share of a cycle is an outlier in any case.
    this.minOutlier = Math.min(floors.minOutlier, pairs.garbageWidth / 20) / Math.SQRT2;
  }

  /** Forms the residuals of epochs `from` to `to`, out of the rows' modelled values. */
  difference(pairs: Differences, from: number, to: number, withPartials: boolean): void {
    this.pairs = pairs;
    this.from = pairs.epochStart[from]!;
    this.to = pairs.epochStart[to]!;
    const { first, second, observed, perSpread, modulus } = pairs, { rowValues, rowPartials, partials } = this;
    for (let pair = this.from; pair < this.to; pair++) {
      const a = first[pair]!, b = second[pair]!, scale = perSpread[pair]!;
      this.residuals[pair] = scale * wrapCentred(observed[pair]! - rowValues[a]! + rowValues[b]!, modulus);
      if (!withPartials) continue;
      for (let k = 0; k < ELEMENT_COUNT; k++) {
        partials[pair * ELEMENT_COUNT + k] = scale *
          (rowPartials[a * ELEMENT_COUNT + k]! - rowPartials[b * ELEMENT_COUNT + k]!);
      }
    }
  }

  /** The number of independent differences measured. */
  independent(): number {
    let total = 0;
    for (let pair = this.from; pair < this.to; pair++) total += this.pairs.share[pair]!;
    return total;
  }

  isOutlier(pair: number): boolean {
    return Math.abs(this.residuals[pair]!) > this.#gate();
  }

  inliers(): number[] {
    const inliers: number[] = [];
    for (let pair = this.from; pair < this.to; pair++) if (!this.isOutlier(pair)) inliers.push(pair);
    return inliers;
  }

  #gate(): number {
    return Math.max(OUTLIER_SIGMAS * this.sigma, this.minOutlier);
  }

  /** Minus the log-likelihood at the present sigma, up to a constant. */
  cost(loss: Loss): number {
    const { residuals, pairs: { share } } = this, perVariance = 1 / this.sigma ** 2;
    const gateSquare = this.#gate() ** 2 * perVariance;
    let total = 0;
    for (let pair = this.from; pair < this.to; pair++) {
      const square = residuals[pair]! ** 2 * perVariance;
      total += share[pair]! * (loss === "soft" ? softCost(square) : 0.5 * Math.min(square, gateSquare));
    }
    return total;
  }

  /** Sets `information`, and adds this channel's pull on the parameters to `gradient`. */
  accumulate(loss: Loss, gradient: Float64Array): void {
    const { residuals, partials, information, pairs: { share } } = this, perVariance = 1 / this.sigma ** 2;
    information.fill(0);
    for (let pair = this.from; pair < this.to; pair++) {
      const residual = residuals[pair]!, at = pair * ELEMENT_COUNT;
      if (loss === "gated" && this.isOutlier(pair)) continue;
      const weight = share[pair]! * perVariance * (loss === "soft" ? softWeight(residual ** 2 * perVariance) : 1);
      addOuterProduct(information, ELEMENT_COUNT, partials, at, weight);
      for (let k = 0; k < ELEMENT_COUNT; k++) gradient[k]! += weight * residual * partials[at + k]!;
    }
  }

  /** Moves sigma towards the scale that suits the soft loss. Cheap, and sound however poor the orbit still is. */
  trackScale(floor: number, steps: number): void {
    const { residuals, pairs: { share } } = this, independent = this.independent();
    const redundancy = Math.max(independent - (ELEMENT_COUNT - 1), 0.5 * independent, 1);
    for (let step = 0; step < steps; step++) {
      let sum = 0;
      for (let pair = this.from; pair < this.to; pair++) {
        const square = residuals[pair]! ** 2;
        sum += share[pair]! * square * softWeight(square / this.sigma ** 2);
      }
      this.sigma = Math.max(floor, Math.sqrt(sum / redundancy));
    }
  }

  /** Noise and outliers as the residuals show them, with the sigma held between the given bounds. */
  estimateNoise(minSigma = this.minSigma, maxSigma = Infinity): Noise {
    const squares = this.#squares.subarray(this.from, this.to);
    for (let k = 0; k < squares.length; k++) squares[k] = this.residuals[this.from + k]! ** 2;
    const { absorbed, minOutlier, pairs: { garbageWidth } } = this;
    return estimateNoise(squares.sort(), {
      independent: this.independent(),
      absorbed,
      garbageWidth,
      minSigma,
      maxSigma,
      minOutlier,
    });
  }

  /** Estimates the noise, and makes it the one that the cost assumes. */
  adoptNoise(): Noise {
    const noise = this.estimateNoise(this.minSigma, this.maxSigma);
    this.sigma = noise.sigma;
    return noise;
  }
}
