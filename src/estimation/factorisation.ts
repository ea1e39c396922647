/**
 * The Cholesky factor of an information matrix. Parameters that belong to one block alone are eliminated first, which
 * leaves the Schur complement for the rest. Their rows stay as short as their block, so the cost of a pass is fixed.
 */
import { MAX_DAMPING } from "../base/matrix.ts";

/** A sum of parameters, by index, each times a coefficient. */
export type Combination = readonly (readonly [index: number, coefficient: number])[];

export class Factorisation {
  /** L⁻¹, in the order of elimination. */
  readonly #inverse: Float64Array;
  readonly logDeterminant: number;

  /**
   * @param order The parameters in the order of elimination.
   * @param places Each parameter's place in that order.
   * @param firsts Where each row of the factor, and of its inverse, begins.
   */
  private constructor(
    private readonly order: Int32Array,
    private readonly places: Int32Array,
    private readonly firsts: Int32Array,
    lower: Float64Array,
  ) {
    this.#inverse = invertLower(lower, firsts);
    this.logDeterminant = firsts.reduce((sum, _, k) => sum + 2 * Math.log(lower[k * firsts.length + k]!), 0);
  }

  /** From a lower triangle. Undefined where it holds NaN. */
  static of(information: Float64Array, isLocal: readonly boolean[]): Factorisation | undefined {
    const size = isLocal.length;
    const order = Int32Array.from(isLocal.keys()).sort((a, b) => Number(isLocal[b]) - Number(isLocal[a]) || a - b);
    const places = new Int32Array(size);
    order.forEach((index, place) => places[index] = place);
    const firsts = new Int32Array(size);
    const lower = new Float64Array(size * size);
    // Rounding can make the matrix indefinite, and the diagonal is then raised a little.
    for (let raise = 0; raise < MAX_DAMPING; raise = Math.max(100 * raise, 1e-14)) {
      for (let row = 0; row < size; row++) {
        firsts[row] = row;
        for (let column = 0; column <= row; column++) {
          const value =
            information[Math.max(order[row]!, order[column]!) * size + Math.min(order[row]!, order[column]!)]!;
          lower[row * size + column] = column === row ? value * (1 + raise) : value;
          if (value !== 0 && firsts[row] === row) firsts[row] = firsts[column]!;
        }
      }
      if (factorise(lower, firsts)) return new Factorisation(order, places, firsts, lower);
    }
    return undefined;
  }

  /** Writes L⁻¹ v, whose square is vᵀ P v for the covariance P. */
  whiten(vector: Float64Array, out: Float64Array): void {
    const { order, firsts } = this;
    const size = order.length;
    const inverse = this.#inverse;
    for (let k = 0; k < size; k++) out[k] = vector[order[k]!]!;
    for (let row = size - 1; row >= 0; row--) {
      let sum = 0;
      for (let k = firsts[row]!; k <= row; k++) sum += inverse[row * size + k]! * out[k]!;
      out[row] = sum;
    }
  }

  /** P v. */
  solve(vector: Float64Array): Float64Array {
    const { order, firsts } = this;
    const size = order.length;
    const white = new Float64Array(size);
    const solved = new Float64Array(size);
    this.whiten(vector, white);
    for (let row = 0; row < size; row++) {
      for (let k = firsts[row]!; k <= row; k++) solved[order[k]!]! += this.#inverse[row * size + k]! * white[row]!;
    }
    return solved;
  }

  varianceOf(combination: Combination): number {
    const { places } = this;
    const size = places.length;
    let variance = 0;
    for (let row = Math.min(...combination.map(([index]) => places[index]!)); row < size; row++) {
      let sum = 0;
      for (let k = 0; k < combination.length; k++) {
        sum += combination[k]![1] * this.#inverse[row * size + places[combination[k]![0]]!]!;
      }
      variance += sum * sum;
    }
    return variance;
  }

  /** P, whole and row by row. */
  covariance(): Float64Array {
    const { order, firsts } = this;
    const size = order.length;
    const covariance = new Float64Array(size * size);
    const line = new Float64Array(size);
    const sum = new RowSum(this.#inverse, firsts);
    for (let a = 0; a < size; a++) {
      sum.begin(line.fill(0), 0);
      for (let row = a; row < size; row++) sum.add(row, this.#inverse[row * size + a]!, a);
      sum.end();
      for (let b = 0; b <= a; b++) {
        covariance[order[a]! * size + order[b]!] = line[b]!;
        covariance[order[b]! * size + order[a]!] = line[b]!;
      }
    }
    return covariance;
  }
}

/** Adds multiples of a lower triangle's rows to a line, four at a time, which is twice as quick as one by one. */
class RowSum {
  readonly #starts = new Int32Array(4);
  readonly #factors = new Float64Array(4);
  #count = 0;
  #first = 0;
  #last = 0;
  #line: Float64Array = new Float64Array(0);
  #at = 0;

  constructor(private readonly rows: Float64Array, private readonly firsts: Int32Array) {}

  begin(line: Float64Array, at: number): void {
    this.#line = line;
    this.#at = at;
  }

  /** Columns after `last` may be left out. It must not fall from one call to the next. */
  add(row: number, factor: number, last: number): void {
    if (factor === 0) return;
    this.#first = this.#count === 0 ? this.firsts[row]! : Math.min(this.#first, this.firsts[row]!);
    this.#last = last;
    this.#starts[this.#count] = row * this.firsts.length;
    this.#factors[this.#count] = factor;
    if (++this.#count === 4) this.end();
  }

  end(): void {
    if (this.#count === 0) return;
    const { rows } = this;
    const line = this.#line;
    const at = this.#at;
    const starts = this.#starts;
    const factors = this.#factors;
    for (; this.#count < 4; this.#count++) factors[this.#count] = 0;
    const p = starts[0]!, q = starts[1]!, r = starts[2]!, s = starts[3]!;
    const fp = factors[0]!, fq = factors[1]!, fr = factors[2]!, fs = factors[3]!;
    for (let k = this.#first, last = this.#last; k <= last; k++) {
      line[at + k | 0]! += fp * rows[p + k | 0]! + fq * rows[q + k | 0]! + fr * rows[r + k | 0]! +
        fs * rows[s + k | 0]!;
    }
    this.#count = 0;
  }
}

/** Cholesky's method in place, within each row's envelope. False unless the matrix is positive definite. */
function factorise(lower: Float64Array, firsts: Int32Array): boolean {
  const size = firsts.length;
  for (let row = 0; row < size; row++) {
    const at = row * size;
    for (let column = firsts[row]!; column <= row; column++) {
      const other = column * size;
      let sum = lower[at + column]!;
      let k = Math.max(firsts[row]!, firsts[column]!);
      for (; k + 1 < column; k += 2) {
        sum -= lower[at + k | 0]! * lower[other + k | 0]! + lower[at + k + 1 | 0]! * lower[other + k + 1 | 0]!;
      }
      if (k < column) sum -= lower[at + k]! * lower[other + k]!;
      if (column < row) lower[at + column] = sum / lower[other + column]!;
      else if (sum > 0) lower[at + row] = Math.sqrt(sum);
      else return false;
    }
  }
  return true;
}

/** It widens `firsts` where the inverse reaches further than the factor. */
function invertLower(lower: Float64Array, firsts: Int32Array): Float64Array {
  const size = firsts.length;
  const inverse = new Float64Array(size * size);
  const sum = new RowSum(inverse, firsts);
  for (let row = 0; row < size; row++) {
    const at = row * size;
    const perDiagonal = 1 / lower[at + row]!;
    sum.begin(inverse, at);
    for (let k = firsts[row]!; k < row; k++) {
      if (lower[at + k] !== 0) firsts[row] = Math.min(firsts[row]!, firsts[k]!);
      sum.add(k, -lower[at + k]! * perDiagonal, k);
    }
    sum.end();
    inverse[at + row] = perDiagonal;
  }
  return inverse;
}
