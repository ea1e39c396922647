/** Up to this many values are sorted by insertion in one buffer, as a new typed array costs more than the sort. */
const FEW_VALUES = new Float64Array(32);

/** The median; NaN for no values. */
export function median(values: ArrayLike<number>): number {
  const { length } = values;
  if (length === 0) return NaN;
  const sorted = length <= FEW_VALUES.length ? sortedFew(values) : new Float64Array(values).sort();
  const middle = length >> 1;
  return length % 2 === 1 ? sorted[middle]! : (sorted[middle - 1]! + sorted[middle]!) / 2;
}

/** NaN goes last, as in a typed array's own sort. */
function sortedFew(values: ArrayLike<number>): Float64Array {
  for (let count = 0; count < values.length; count++) {
    const value = values[count]!;
    let at = count;
    for (; at > 0 && (FEW_VALUES[at - 1]! > value || Number.isNaN(FEW_VALUES[at - 1])); at--) {
      FEW_VALUES[at] = FEW_VALUES[at - 1]!;
    }
    FEW_VALUES[at] = value;
  }
  return FEW_VALUES;
}

/** Root mean square; NaN for no values. */
export function rms(values: ArrayLike<number>): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += values[k]! ** 2;
  return Math.sqrt(sum / values.length);
}

/** ln of the number of ways to choose how many of `total` are outliers, and which; by the entropy bound. */
export function logChoices(outliers: number, total: number): number {
  if (outliers < 1e-9 || outliers >= total) return 0;
  const inliers = total - outliers;
  return Math.log(1 + outliers) - outliers * Math.log(outliers / total) - inliers * Math.log(inliers / total);
}

/** The chance of at least `hits` in `trials`. */
export function binomialTail(hits: number, trials: number, chance: number): number {
  let term = (1 - chance) ** trials, tail = hits === 0 ? term : 0;
  for (let k = 1; k <= trials; k++) {
    term *= (trials - k + 1) / k * chance / (1 - chance);
    if (k >= hits) tail += term;
  }
  return tail;
}
