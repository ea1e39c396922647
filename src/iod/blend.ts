import { addOuterProduct, cholesky, solveCholesky } from "../base/matrix.ts";
import type { Random } from "../base/random.ts";
import type { Channel } from "./channel.ts";
import { PARAMETER_COUNT } from "./parameters.ts";

const SIZE = PARAMETER_COUNT;
const TIME_SPLITS = [0.15, 0.3, 0.5, 0.7, 0.85] as const;
const RANDOM_SPLITS = 6;
const MAX_SWAPS = 10;
/** Noise alone falls by a factor of about 1.7 when each epoch may choose between two fits. */
const MIN_NOISE_RATIO = 2.5;
const MIN_LOG_ODDS = 10;

/**
 * Looks for signs that the residuals last measured are those of a blend: one orbit fitted between two, as before and
 * after a small manoeuvre, or two neighbours under one name. It fits two linear corrections, letting each epoch join
 * the one that suits it. Returns each epoch's side, 0 or 1, where that explains far more than chance would.
 */
export function splitBlend(range: Channel, epochCount: number, random: Random): Uint8Array | undefined {
  const epochs = Array.from({ length: epochCount }, (_, epoch) => normalEquationsOf(range, epoch));
  const count = epochs.reduce((sum, epoch) => sum + epoch.count, 0), spare = count - 2 * range.absorbed;
  if (spare < 4 || range.sigma < range.minOutlier) return undefined;
  const starts = [
    ...TIME_SPLITS.map((share) => Uint8Array.from(epochs, (_, epoch) => Number(epoch >= share * epochCount))),
    ...Array.from({ length: RANDOM_SPLITS }, () => Uint8Array.from(epochs, () => random.index(2))),
  ];
  const fitter = new TwoWayFit(epochs);
  const best = starts.map((sides) => ({ sides, squares: fitter.settle(sides) }))
    .reduce((least, next) => next.squares < least.squares ? next : least);
  const noiseRatio = range.sigma / Math.max(range.minSigma, Math.sqrt(best.squares / spare));
  const logOdds = spare * Math.log(noiseRatio) - epochCount * Math.LN2;
  return noiseRatio >= MIN_NOISE_RATIO && logOdds >= MIN_LOG_ODDS ? best.sides : undefined;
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

  /** Moves epochs between the sides until none wants to move. Returns the sum of squares left. */
  settle(sides: Uint8Array): number {
    let total = Infinity;
    for (let swap = 0, hasMoved = true; swap < MAX_SWAPS && hasMoved; swap++) {
      if (!this.#fitSide(sides, 0) || !this.#fitSide(sides, 1)) return Infinity;
      hasMoved = false;
      total = 0;
      for (let epoch = 0; epoch < sides.length; epoch++) {
        const first = squaresAfter(this.epochs[epoch]!, this.#corrections[0]);
        const second = squaresAfter(this.epochs[epoch]!, this.#corrections[1]);
        hasMoved ||= sides[epoch] !== Number(second < first);
        sides[epoch] = Number(second < first);
        total += Math.min(first, second);
      }
    }
    return Math.max(0, total);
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
