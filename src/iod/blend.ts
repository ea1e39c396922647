import { addOuterProduct, cholesky, solveCholesky } from "../base/matrix.ts";
import type { Random } from "../base/random.ts";
import { rms } from "../base/statistics.ts";
import { type Arc, pairsOfStation } from "./arc.ts";
import type { Channel } from "./channel.ts";
import { PARAMETER_COUNT } from "./parameters.ts";

const SIZE = PARAMETER_COUNT;
const RANDOM_SPLITS = 40;
/** Neighbours that leave less than this cannot be told from the differences between healthy stations. */
const MIN_NEIGHBOUR_SIGMA_M = 18;
const MIN_SPARE = 4;
const MIN_PAIRS_FOR_VARIANCE = 8;
const MAX_SWAPS = 10;
const MIN_LOG_ODDS = 10;

export interface Split {
  /** Each epoch's side, 0 or 1. */
  readonly sides: Uint8Array;
  /** How many times lower the noise is with an orbit for each side. */
  readonly noiseRatio: number;
}

/**
 * Looks for signs that the residuals last measured are those of a blend: one orbit fitted between two. It fits two
 * linear corrections: to the epochs before and after each moment, as for a small manoeuvre, and with each epoch free to
 * join either, as for two neighbours under one name. Returns the best split, where it explains far more
 * than chance would.
 */
export function splitBlend(range: Channel, arc: Arc, random: Random): Split | undefined {
  const epochCount = arc.epochs.length, noisiestStationRatio = worstVariance(range, arc) / range.sigma ** 2;
  const epochs = Array.from({ length: epochCount }, (_, epoch) => normalEquationsOf(range, epoch));
  const spare = epochs.reduce((sum, { count }) => sum + count, 0) - 2 * range.absorbed, fit = new TwoWayFit(epochs);
  if (spare < MIN_SPARE) return undefined;
  let best: Split | undefined, bestLogOdds = MIN_LOG_ODDS;
  const weigh = (sides: Uint8Array, squares: number, logChoices: number, unevenness: number): void => {
    const noiseRatio = range.sigma / Math.max(range.minSigma, Math.sqrt(Math.max(0, squares) / spare));
    const logOdds = spare * Math.log(noiseRatio) / unevenness - logChoices;
    if (logOdds > bestLogOdds) best = { sides, noiseRatio }, bestLogOdds = logOdds;
  };
  for (let cut = 1; cut < epochCount; cut++) {
    const sides = new Uint8Array(epochCount).fill(1, cut);
    weigh(sides, fit.squares(sides), Math.log(epochCount), noisiestStationRatio);
  }
  for (let start = 0; range.sigma > MIN_NEIGHBOUR_SIGMA_M && start < RANDOM_SPLITS; start++) {
    const sides = Uint8Array.from(epochs, () => random.index(2));
    weigh(sides, fit.settle(sides), epochCount * Math.LN2, 1);
  }
  return best;
}

/** A second orbit soaks up a noisy station's errors, so a gain in fit counts only against the noisiest's variance. */
function worstVariance(range: Channel, arc: Arc): number {
  const variances = arc.stations.map((_, station) => {
    const own = pairsOfStation(arc, range.pairs, station).filter((pair) => !range.isOutlier(pair));
    return own.length < MIN_PAIRS_FOR_VARIANCE ? 0 : rms(own.map((pair) => range.residuals[pair]!)) ** 2;
  });
  return Math.max(range.sigma ** 2, ...variances);
}

interface EpochEquations {
  readonly information: Float64Array;
  readonly gradient: Float64Array;
  readonly squares: number;
  readonly count: number;
}

function normalEquationsOf(range: Channel, epoch: number): EpochEquations {
  const { residuals, partials, pairs: { epochStart, share } } = range;
  const information = new Float64Array(SIZE * SIZE), gradient = new Float64Array(SIZE);
  let squares = 0, count = 0;
  for (let pair = epochStart[epoch]!; pair < epochStart[epoch + 1]!; pair++) {
    if (range.isOutlier(pair)) continue;
    addOuterProduct(information, SIZE, partials, pair * SIZE, share[pair]!);
    for (let k = 0; k < SIZE; k++) gradient[k]! += share[pair]! * residuals[pair]! * partials[pair * SIZE + k]!;
    squares += share[pair]! * residuals[pair]! ** 2;
    count += share[pair]!;
  }
  return { information, gradient, squares, count };
}

class TwoWayFit {
  readonly #corrections = [new Float64Array(SIZE), new Float64Array(SIZE)] as const;
  readonly #factor = new Float64Array(SIZE * SIZE);

  constructor(private readonly epochs: readonly EpochEquations[]) {}

  /** The sum of squares left when each side has its own correction. */
  squares(sides: Uint8Array): number {
    if (!this.#fitSide(sides, 0) || !this.#fitSide(sides, 1)) return Infinity;
    return this.epochs.reduce((sum, epoch, k) => sum + squaresAfter(epoch, this.#corrections[sides[k] as 0 | 1]), 0);
  }

  /** The same, after epochs have moved between the sides until none wants to. */
  settle(sides: Uint8Array): number {
    for (let swap = 0;; swap++) {
      const squares = this.squares(sides), [first, second] = this.#corrections;
      const wanted = this.epochs.map((epoch) => Number(squaresAfter(epoch, second) < squaresAfter(epoch, first)));
      if (swap === MAX_SWAPS || wanted.every((side, k) => side === sides[k])) return squares;
      sides.set(wanted);
    }
  }

  #fitSide(sides: Uint8Array, side: 0 | 1): boolean {
    const factor = this.#factor.fill(0), correction = this.#corrections[side].fill(0);
    for (let epoch = 0; epoch < sides.length; epoch++) {
      if (sides[epoch] !== side) continue;
      const { information, gradient } = this.epochs[epoch]!;
      for (let k = 0; k < SIZE * SIZE; k++) factor[k]! += information[k]!;
      for (let k = 0; k < SIZE; k++) correction[k]! += gradient[k]!;
    }
    // A side may be too small to fix every parameter.
    for (let k = 0; k < SIZE; k++) factor[k * SIZE + k] = factor[k * SIZE + k]! * (1 + 1e-12) + 1;
    if (!cholesky(factor, SIZE, factor)) return false;
    solveCholesky(factor, SIZE, correction);
    return true;
  }
}

function squaresAfter({ information, gradient, squares }: EpochEquations, correction: Float64Array): number {
  for (let row = 0; row < SIZE; row++) {
    let sum = 0.5 * information[row * SIZE + row]! * correction[row]! - gradient[row]!;
    for (let k = 0; k < row; k++) sum += information[row * SIZE + k]! * correction[k]!;
    squares += 2 * sum * correction[row]!;
  }
  return squares;
}
