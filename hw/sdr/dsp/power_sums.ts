import { type Loaded, loadVectorKernel, type VectorKernel } from "./kernel.ts";

type ArrayName = "source" | "totals" | "highest" | "labels";

let shared: Loaded<VectorKernel, ArrayName> | undefined;

/**
 * The inner loop of a search. For each hypothesis, shifted rows of power are summed, and each place keeps its highest
 * sum and the hypothesis that gave it. All searches of a thread share one memory, so one must end before the next.
 */
export class PowerSums {
  /** For the caller to fill. */
  readonly source: Float32Array;
  readonly #loaded: Loaded<VectorKernel, ArrayName>;
  /** The width, rounded up to whole vectors. */
  readonly #padded: number;

  constructor(sourceLength: number, private readonly width: number) {
    const padded = this.#padded = 4 * Math.ceil(width / 4), { source = [], totals = [] } = shared?.arrays ?? {};
    if (!shared || source.length < sourceLength + 4 || totals.length < padded) {
      const wide = Math.max(padded, totals.length), long = Math.max(sourceLength + 4, source.length);
      shared = loadVectorKernel({ source: long, totals: wide, highest: wide, labels: wide });
    }
    this.#loaded = shared;
    this.source = shared.arrays.source.fill(0, 0, sourceLength + 4).subarray(0, sourceLength);
    shared.arrays.totals.fill(0, 0, padded);
    shared.arrays.highest.fill(-1, 0, padded);
  }

  /** Adds the row that starts at a place in `source`. */
  add(from: number): void {
    const { kernel, arrays: { totals, source } } = this.#loaded;
    kernel.accumulate(totals.byteOffset, source.byteOffset + 4 * from, this.#padded);
  }

  /** Ends a hypothesis. `isRelative` takes its sums as multiples of their mean. */
  keep(label: number, isRelative = false): void {
    const { kernel, arrays: { totals, highest, labels } } = this.#loaded, count = this.#padded;
    const gain = isRelative ? count / kernel.total(totals.byteOffset, count) : 1;
    kernel.keepHighest(highest.byteOffset, labels.byteOffset, totals.byteOffset, gain, label, count);
    totals.fill(0, 0, count);
  }

  result(): { readonly highest: Float32Array; readonly labels: Float32Array } {
    const { highest, labels } = this.#loaded.arrays;
    return { highest: highest.slice(0, this.width), labels: labels.slice(0, this.width) };
  }
}
