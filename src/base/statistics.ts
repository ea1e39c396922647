/** The median; NaN for no values. */
export function median(values: ArrayLike<number>): number {
  if (values.length === 1) return values[0]!;
  const sorted = new Float64Array(values).sort();
  const middle = sorted.length >> 1;
  return sorted.length % 2 === 1 ? sorted[middle]! : (sorted[middle - 1]! + sorted[middle]!) / 2;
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
