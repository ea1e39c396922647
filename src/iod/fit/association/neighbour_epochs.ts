/** Looks in a fit's TDOA residuals for a way to share the epochs between two nearby transmitters that take turns. */
import { STATE_SIZE } from "../../../astro/kepler.ts";
import { cholesky, solveCholesky } from "../../../base/matrix.ts";
import { Random } from "../../../base/random.ts";
import type { BlockResiduals } from "../../../estimation/outlier_filter.ts";
import type { WeightedBlock } from "../../../estimation/weighting.ts";
import { HEALTHY } from "../measurements/station_errors.ts";
import { type Estimate, inflationOf, noiseLevelsOf } from "../model/estimate.ts";

/** Either propagator's first parameters fix the orbit. */
const SIZE = STATE_SIZE;
const RANDOM_STARTS = 16;
const MAX_SWAPS = 10;
/** One name in a hundred has two transmitters, and that has to be ten thousand times likelier right than wrong. */
const NEIGHBOUR_LOG_ODDS = Math.log(100 * 1e4);

/** The epochs of the transmitter that was not heard last. Undefined where there is only one. */
export function findNeighbourEpochs(estimate: Estimate): Set<number> | undefined {
  const { model, fit } = estimate;
  // Two that differ by less than a healthy station's delay are one, for all that the stations can tell.
  if (noiseLevelsOf(estimate).range < HEALTHY.delayM) return undefined;
  const epochs = Array.from(model.tdoa.timesS, (_, k) => normalEquationsOf(fit.linear.blocks[k]!, fit.blocks[k]!));
  const twoWay = new TwoWayFit(epochs);
  const spare = fit.noise.get("range")!.redundancy - SIZE;
  const whole = twoWay.squares(new Uint8Array(epochs.length));
  // Residuals at the floor of the noise hold nothing to find.
  if (spare < 1 || whole < spare / 2) return undefined;
  const random = new Random(epochs.length);
  const bestFrom = (starts: readonly Uint8Array[]): { sides: Uint8Array; squares: number } =>
    starts.map((sides) => ({ sides, squares: Math.max(Number.EPSILON * whole, twoWay.settle(sides)) }))
      .reduce((a, b) => b.squares < a.squares ? b : a);
  const first = bestFrom(Array.from({ length: RANDOM_STARTS }, () => Uint8Array.from(epochs, () => random.index(2))));
  const logGain = 0.5 * spare * Math.log(whole / first.squares) - epochs.length * Math.LN2;
  // Any smooth pattern, such as that of a burn that the fit lacks, has two sides too.
  if (logGain / inflationOf(estimate) < NEIGHBOUR_LOG_ODDS) return undefined;
  // Where the two give the same TDOA for a moment, the sides may have changed places.
  const { sides } = bestFrom(epochs.map((_, cut) => first.sides.map((side, epoch) => epoch < cut ? side ^ 1 : side)));
  return new Set([...sides.keys()].filter((epoch) => sides[epoch] !== sides.at(-1)));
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
): EpochEquations {
  const information = zeros(SIZE * SIZE), gradient = zeros(SIZE), width = block.columns.length;
  let squares = 0;
  weights.forEach((weight, row) => {
    if (weight === 0) return;
    const residual = residuals[row]!;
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
