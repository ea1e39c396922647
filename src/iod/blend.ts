import { addOuterProduct, cholesky, solveCholesky } from "../base/matrix.ts";
import type { Random } from "../base/random.ts";
import { rms } from "../base/statistics.ts";
import { type Arc, pairsOfStation } from "./data/arc.ts";
import type { PairResiduals } from "./search/pair_fit/pair_residuals.ts";
import { ELEMENT_COUNT } from "../astro/equinoctial.ts";

const SIZE = ELEMENT_COUNT;
const RANDOM_SPLITS = 40;
/** Neighbours that leave less than this cannot be told from the differences between healthy stations. */
const MIN_NEIGHBOUR_SIGMA_M = 18;
const MIN_SPARE = 4;
const MIN_PAIRS_FOR_VARIANCE = 8;
const MAX_SWAPS = 10;
const MIN_LOG_ODDS = 10;
/** The manoeuvre may lie at any cut this near the best, so the epochs between those cuts are given to neither side. */
const LIKELY_CUT_LOG_ODDS = 5;
const EITHER_SIDE = 2;

export interface Split {
  /** Each epoch's side: 0, 1, or another number where that cannot be told. */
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
export function splitBlend(range: PairResiduals, arc: Arc, random: Random): Split | undefined {
  const epochs = arc.epochs.map((_, epoch) => normalEquationsOf(range, epoch)), fit = new TwoWayFit(epochs);
  const spare = epochs.reduce((sum, { count }) => sum + count, 0) - 2 * SIZE;
  if (spare < MIN_SPARE) return undefined;
  // These fits know nothing of the FDOA, so they are set against one such fit to all the epochs, not against the orbit.
  const sigma = Math.sqrt(fit.squares(new Uint8Array(epochs.length)) / (spare + SIZE));
  const ratioOf = (squares: number): number =>
    sigma / Math.max(range.minSigma, Math.sqrt(Math.max(0, squares) / spare));

  const ratios = epochs.map((_, cut) =>
    cut === 0 ? 1 : ratioOf(fit.squares(new Uint8Array(epochs.length).fill(1, cut)))
  );
  const noiseRatio = Math.max(...ratios), logGain = (ratio: number): number => spare * Math.log(ratio);
  const isLikelyCut = (ratio: number): boolean => logGain(ratio) >= logGain(noiseRatio) - LIKELY_CUT_LOG_ODDS;
  const sides = new Uint8Array(epochs.length).fill(EITHER_SIDE, ratios.findIndex(isLikelyCut))
    .fill(1, ratios.findLastIndex(isLikelyCut));
  const logOdds = logGain(noiseRatio) * range.sigma ** 2 / worstVariance(range, arc) - Math.log(epochs.length);
  let best = logOdds > MIN_LOG_ODDS ? { sides, noiseRatio } : undefined;
  // Free choice fits anything better, so it has to pay for its choices and still beat the best cut.
  let toBeat = Math.max(0, logGain(noiseRatio)) + epochs.length * Math.LN2 + MIN_LOG_ODDS;
  for (let start = 0; range.sigma > MIN_NEIGHBOUR_SIGMA_M && start < RANDOM_SPLITS; start++) {
    const sides = Uint8Array.from(epochs, () => random.index(2)), noiseRatio = ratioOf(fit.settle(sides));
    if (logGain(noiseRatio) <= toBeat) continue;
    best = { sides, noiseRatio };
    toBeat = logGain(noiseRatio);
  }
  return best;
}

/** A second orbit soaks up a noisy station's errors, so a gain in fit counts only against the noisiest's variance. */
function worstVariance(range: PairResiduals, arc: Arc): number {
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

function normalEquationsOf(range: PairResiduals, epoch: number): EpochEquations {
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
