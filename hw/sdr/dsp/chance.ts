/** Half of a normal distribution lies within this many sigmas of its mean. */
export const NORMAL_MEDIAN_SIGMAS = 0.6745;

/**
 * The natural logarithm of the chance that noise power, averaged over `looks` independent looks, is `ratio` times its
 * mean or more. It is an upper bound on the tail of the gamma distribution, and a tight one where the chance is small.
 */
export function logChanceOfNoise(ratio: number, looks: number): number {
  if (!(ratio > 1)) return 0;
  const logDensity = looks * (Math.log(ratio) + 1 - ratio) + Math.log(looks / (2 * Math.PI)) / 2;
  return Math.min(0, logDensity - Math.log(looks * (ratio - 1) + 1));
}
