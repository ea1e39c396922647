/** Seconds on a clock that never jumps. Everything that the station times goes by it. */
export function monotonicS(): number {
  return performance.now() / 1000;
}

/** How long ago something happened, if it has. */
export function ageS(happenedAtS: number | undefined): number | undefined {
  return happenedAtS === undefined ? undefined : monotonicS() - happenedAtS;
}
