/** Where the parabola through values at -1, 0 and 1 has its top. Without a top nearer than `limit`, that far uphill. */
export function parabolaPeak(before: number, at: number, after: number, limit = 1): number {
  const bend = 2 * at - before - after, rise = (after - before) / 2;
  return Math.abs(rise) < limit * bend ? rise / bend : limit * Math.sign(rise);
}

/** Where `score` is highest between -`reach` and `reach`, from a scan at `step` and a parabola through the best. */
export function scanForPeak(score: (x: number) => number, reach: number, step: number): number {
  let best = 0, bestScore = -Infinity;
  for (let k = -Math.floor(reach / step); k * step <= reach; k++) {
    const value = score(k * step);
    if (value > bestScore) [best, bestScore] = [k * step, value];
  }
  return best + step * parabolaPeak(score(best - step), bestScore, score(best + step));
}
