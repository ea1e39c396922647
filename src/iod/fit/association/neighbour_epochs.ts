/** Looks in a fit's TDOA residuals for the way to share the epochs between two nearby orbits. It only proposes. */
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { cholesky, solveCholesky } from "../../../base/matrix.ts";
import { Random } from "../../../base/random.ts";
import { type BlockResiduals, OUTLIER_SIGMAS } from "../../../estimation/outlier_filter.ts";
import type { Parameter } from "../../../estimation/problem.ts";
import type { WeightedBlock } from "../../../estimation/weighting.ts";
import type { OrbitFit } from "../estimate.ts";
import type { TwoOrbits } from "../../precision/manoeuvres/two_orbits.ts";

/** Either propagator's first parameters fix the orbit. */
const SIZE = STATE_SIZE;
const RANDOM_STARTS = 16;
const MAX_SWAPS = 10;
/** A manoeuvre may lie at any cut this near the best, so the epochs between those cuts are given to neither side. */
const LIKELY_CUT_LOG_ODDS = 5;
export const EITHER_SIDE = 2;

export interface Split {
  /** For each epoch: 0, 1, or `EITHER_SIDE`. */
  readonly sides: Uint8Array;
  /** Whether the sides follow each other, as around a manoeuvre, or take turns, as two neighbours do. */
  readonly isInTime: boolean;
  /** ln of the number of splits that it was chosen from. */
  readonly logChoices: number;
}

export interface SplitOptions {
  /** What a split has to gain, beyond what the choice of it is worth. */
  readonly leastLogOdds: number;
  /** Whether what a parameter has absorbed is to be put back into the residuals first. */
  undone(parameter: Parameter): boolean;
}

export function proposeSplit(
  { fit, account: { arc } }: OrbitFit,
  { leastLogOdds, undone }: SplitOptions,
): Split | undefined {
  const absorbed = fit.parameters.map((it, k) => k >= SIZE && undone(it) ? fit.vector[k]! - it.mean : 0);
  const epochs = arc.epochs.map((_, k) => normalEquationsOf(fit.linear.blocks[k]!, fit.blocks[k]!, absorbed));
  const count = epochs.length, twoWay = new TwoWayFit(epochs), spare = fit.noise.get("range")!.redundancy - SIZE;
  if (spare < 1) return undefined;
  const whole = twoWay.squares(new Uint8Array(count));
  const logGain = (squares: number): number =>
    0.5 * spare * Math.log(whole / Math.max(Number.EPSILON * whole, squares));
  // Residuals at the floor of the noise hold nothing to find.
  if (whole < spare / 2) return undefined;

  const gains = twoWay.squaresByCut().map(logGain), gain = Math.max(...gains);
  let best = likeliestCut(gains), bestLogOdds = gain - best.logChoices;
  const random = new Random(count), logChoices = count * Math.LN2;
  for (let start = 0; start < RANDOM_STARTS; start++) {
    const sides = Uint8Array.from(epochs, () => random.index(2)), logOdds = logGain(twoWay.settle(sides)) - logChoices;
    if (logOdds > bestLogOdds) best = { sides, isInTime: false, logChoices }, bestLogOdds = logOdds;
  }
  return bestLogOdds > leastLogOdds ? best : undefined;
}

/** The cut that suits a fit of two orbits as they stand. Unlike a proposal, it also hears the outliers. */
export function recut({ fit, account: { arc, propagator } }: OrbitFit): Split {
  const { parameters, isSecond } = propagator as TwoOrbits, jump = fit.vector.subarray(parameters.length - SIZE);
  // For each epoch, ln of how much likelier it is under the first orbit than under the second.
  const leads = [...arc.timesS].map((timeS, epoch) => {
    const { residuals, sigmas } = fit.blocks[epoch]!, { block, partials } = fit.linear.blocks[epoch]!;
    const sense = isSecond(timeS) ? 1 : -1,
      cost = (size: number): number => 0.5 * Math.min(size ** 2, OUTLIER_SIGMAS ** 2);
    return residuals.reduce((sum, own, row) => {
      let other = own;
      for (let k = 0; k < SIZE; k++) other += sense * partials[row * block.columns.length + k]! * jump[k]!;
      return sum + sense * (cost(own / sigmas[row]!) - cost(other / sigmas[row]!));
    }, 0);
  });
  let sum = 0;
  return likeliestCut(leads.map((_, cut) => sum += leads[cut - 1] ?? 0));
}

/** From ln of the likelihood of each cut, by the index of the first epoch after it. */
function likeliestCut(gains: readonly number[]): Split {
  const least = Math.max(...gains) - LIKELY_CUT_LOG_ODDS, isLikely = (gain: number): boolean => gain >= least;
  const sides = new Uint8Array(gains.length).fill(EITHER_SIDE, gains.findIndex(isLikely)).fill(
    1,
    gains.findLastIndex(isLikely),
  );
  return { sides, isInTime: true, logChoices: Math.log(gains.length) };
}

interface EpochEquations {
  readonly information: readonly number[];
  readonly gradient: readonly number[];
  readonly squares: number;
}

/** A typed array of this size is slow to make, and there is one for each epoch. */
function zeros(count: number): number[] {
  return new Array<number>(count).fill(-0);
}

function normalEquationsOf(
  { block, weights, partials }: WeightedBlock,
  { residuals }: BlockResiduals,
  absorbed: readonly number[],
): EpochEquations {
  const information = zeros(SIZE * SIZE), gradient = zeros(SIZE), width = block.columns.length;
  let squares = 0;
  weights.forEach((weight, row) => {
    if (weight === 0) return;
    const residual = block.columns.reduce(
      (sum, it, k) => sum + partials[row * width + k]! * absorbed[it]!,
      residuals[row]!,
    );
    for (let a = 0; a < SIZE; a++) {
      const factor = weight * partials[row * width + a]!;
      gradient[a]! += factor * residual;
      for (let b = 0; b <= a; b++) information[a * SIZE + b]! += factor * partials[row * width + b]!;
    }
    squares += weight * residual ** 2;
  });
  return { information, gradient, squares };
}

class TwoWayFit {
  readonly #sums = [new Sum(), new Sum()] as const;
  readonly #lead = new Float64Array(SIZE * SIZE);

  constructor(private readonly epochs: readonly EpochEquations[]) {}

  /** The sum of squares left when each side has its own correction. */
  squares(sides: Uint8Array): number {
    for (const sum of this.#sums) sum.clear();
    this.epochs.forEach((epoch, k) => this.#sums[sides[k] as 0 | 1].add(epoch));
    return this.#sums[0].solve() + this.#sums[1].solve();
  }

  /** The same for each cut in time, by the index of the first epoch after it. */
  squaresByCut(): number[] {
    const running = (epochs: readonly EpochEquations[]): number[] => {
      const sum = new Sum();
      return [0, ...epochs.map((epoch) => sum.add(epoch).solve())];
    };
    const before = running(this.epochs), after = running(this.epochs.toReversed()).reverse();
    return this.epochs.map((_, cut) => before[cut]! + after[cut]!);
  }

  /** The same, after epochs have moved between the sides until none wants to. */
  settle(sides: Uint8Array): number {
    const { epochs } = this, [first, second] = this.#sums, lead = this.#lead;
    let squares = this.squares(sides);
    for (let swap = 0, isMoving = true; swap < MAX_SWAPS && isMoving; swap++) {
      // An epoch's squares under the two corrections differ by a linear form in its equations.
      const a = first.correction, b = second.correction;
      for (let row = 0, at = 0; row < SIZE; row++) {
        for (let k = 0; k <= row; k++) lead[at++] = (k === row ? 1 : 2) * (a[row]! * a[k]! - b[row]! * b[k]!);
      }
      isMoving = false;
      for (let epoch = 0; epoch < epochs.length; epoch++) {
        const { information, gradient } = epochs[epoch]!;
        let saving = 0;
        for (let row = 0, at = 0; row < SIZE; row++) {
          saving -= 2 * gradient[row]! * (a[row]! - b[row]!);
          for (let k = 0; k <= row; k++) saving += information[row * SIZE + k]! * lead[at++]!;
        }
        if (Number(saving > 0) !== sides[epoch]) sides[epoch]! ^= 1, isMoving = true;
      }
      if (isMoving) squares = this.squares(sides);
    }
    return squares;
  }
}

/** The equations of one side. */
class Sum implements EpochEquations {
  readonly information = zeros(SIZE * SIZE);
  readonly gradient = zeros(SIZE);
  readonly correction = new Float64Array(SIZE);
  squares = 0;
  readonly #factor = new Float64Array(SIZE * SIZE);

  clear(): void {
    this.information.fill(0), this.gradient.fill(0), this.squares = 0;
  }

  add({ information, gradient, squares }: EpochEquations): this {
    const own = this.information;
    for (let row = 0; row < SIZE; row++) {
      for (let at = row * SIZE; at <= row * SIZE + row; at++) own[at]! += information[at]!;
      this.gradient[row]! += gradient[row]!;
    }
    this.squares += squares;
    return this;
  }

  /** Sets `correction`, and returns the squares that it leaves. */
  solve(): number {
    const factor = this.#factor;
    factor.set(this.information);
    // A side may be too small to fix every parameter.
    for (let k = 0; k < SIZE; k++) factor[k * SIZE + k] = factor[k * SIZE + k]! * (1 + 1e-12) + Number.MIN_VALUE;
    if (!cholesky(factor, SIZE, factor)) return this.correction.fill(0), this.squares;
    this.correction.set(this.gradient);
    solveCholesky(factor, SIZE, this.correction);
    return squaresAfter(this, this.correction);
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
