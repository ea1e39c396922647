/**
 * A square-root information filter (Bierman, 1977). Each row holds its partials in some unknowns, and then any signals.
 * Once the unknowns are rotated out, what is left of each signal is the part that earlier rows could not foretell.
 */
export class InnovationFilter {
  /** Upper triangular in the unknowns, row by row. */
  readonly #root: Float64Array;

  constructor(private readonly unknowns: number, private readonly width: number) {
    this.#root = new Float64Array(unknowns * width);
  }

  /** Takes in a row of unit noise, and leaves the signals' innovations in it. No row so far may have been longer. */
  absorb(row: Float64Array): void {
    const root = this.#root;
    for (let pivot = 0; pivot < this.unknowns; pivot++) {
      if (row[pivot] === 0) continue;
      const at = pivot * this.width;
      const length = Math.sqrt(root[at + pivot]! ** 2 + row[pivot]! ** 2);
      const cos = root[at + pivot]! / length;
      const sin = row[pivot]! / length;
      for (let k = pivot; k < row.length; k++) {
        const kept = root[at + k]!;
        root[at + k] = cos * kept + sin * row[k]!;
        row[k] = cos * row[k]! - sin * kept;
      }
    }
  }
}
