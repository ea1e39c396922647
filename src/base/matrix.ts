/** Small dense square matrices, row by row in a Float64Array. Only what returns a matrix allocates. */

/** With more than this a step is too short to be of use. */
export const MAX_DAMPING = 1e3;

/** Writes L of `matrix` = L Lᵀ, reading only the lower triangle. False unless the matrix is positive definite. */
export function cholesky(matrix: Float64Array, size: number, lower: Float64Array): boolean {
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      let sum = matrix[row * size + column]!;
      for (let k = 0; k < column; k++) sum -= lower[row * size + k]! * lower[column * size + k]!;
      if (column < row) lower[row * size + column] = sum / lower[column * size + column]!;
      else if (sum > 0) lower[row * size + row] = Math.sqrt(sum);
      else return false;
    }
  }
  return true;
}

/** The same with the diagonal raised by the share `damping`, and by more where rounding has made it indefinite. */
export function choleskyRaised(matrix: Float64Array, size: number, lower: Float64Array, damping = 0): boolean {
  for (let raise = damping; raise < MAX_DAMPING; raise = Math.max(100 * raise, 1e-14)) {
    lower.set(matrix);
    for (let k = 0; k < size; k++) lower[k * size + k]! *= 1 + raise;
    if (cholesky(lower, size, lower)) return true;
  }
  return false;
}

/** The inverse of any matrix, by Gauss-Jordan elimination with partial pivoting. */
export function invert(matrix: Float64Array, size: number): Float64Array {
  const rows = Array.from({ length: size }, (_, row) => {
    const augmented = new Float64Array(2 * size);
    augmented.set(matrix.subarray(row * size, (row + 1) * size));
    augmented[size + row] = 1;
    return augmented;
  });
  for (let column = 0; column < size; column++) {
    const remaining = rows.splice(column).sort((a, b) => Math.abs(b[column]!) - Math.abs(a[column]!));
    const pivot = remaining[0]!.map((value) => value / remaining[0]![column]!);
    rows.push(pivot, ...remaining.slice(1));
    for (const row of rows) {
      const factor = row[column]!;
      if (row !== pivot) pivot.forEach((value, k) => row[k]! -= factor * value);
    }
  }
  return Float64Array.from(rows.flatMap((row) => [...row.subarray(size)]));
}

/** Solves L Lᵀ x = b in place, for the b at `vector[at]`. */
export function solveCholesky(lower: Float64Array, size: number, vector: Float64Array, at = 0): void {
  for (let row = 0; row < size; row++) {
    let sum = vector[at + row]!;
    for (let k = 0; k < row; k++) sum -= lower[row * size + k]! * vector[at + k]!;
    vector[at + row] = sum / lower[row * size + row]!;
  }
  for (let row = size - 1; row >= 0; row--) {
    let sum = vector[at + row]!;
    for (let k = row + 1; k < size; k++) sum -= lower[k * size + row]! * vector[at + k]!;
    vector[at + row] = sum / lower[row * size + row]!;
  }
}

export function invertCholesky(lower: Float64Array, size: number, inverse: Float64Array): void {
  inverse.fill(0);
  for (let row = 0; row < size; row++) {
    inverse[row * size + row] = 1;
    solveCholesky(lower, size, inverse, row * size);
  }
}

export function logDeterminantCholesky(lower: Float64Array, size: number): number {
  let sum = 0;
  for (let k = 0; k < size; k++) sum += 2 * Math.log(lower[k * size + k]!);
  return sum;
}

/** vᵀ M v for the v at `vectors[at]`. */
export function quadraticForm(matrix: Float64Array, size: number, vectors: Float64Array, at = 0): number {
  let total = 0;
  for (let row = 0; row < size; row++) {
    let sum = 0;
    for (let column = 0; column < size; column++) sum += matrix[row * size + column]! * vectors[at + column]!;
    total += sum * vectors[at + row]!;
  }
  return total;
}

/** Adds weight × v vᵀ to the lower triangle, for the v at `vectors[at]`. */
export function addOuterProduct(
  matrix: Float64Array,
  size: number,
  vectors: Float64Array,
  at: number,
  weight: number,
): void {
  for (let row = 0; row < size; row++) {
    const factor = weight * vectors[at + row]!;
    for (let column = 0; column <= row; column++) matrix[row * size + column]! += factor * vectors[at + column]!;
  }
}

/** The trace of A B, for symmetric matrices given by their lower triangles. */
export function traceOfProduct(a: Float64Array, b: Float64Array, size: number): number {
  let sum = 0;
  for (let row = 0; row < size; row++) {
    for (let column = 0; column <= row; column++) {
      sum += (column === row ? 1 : 2) * a[row * size + column]! * b[row * size + column]!;
    }
  }
  return sum;
}
