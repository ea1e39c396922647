import type { Instant } from "../astro/instant.ts";
import { instantFromUnixMs } from "../astro/utc.ts";

/** It may jump, so it only ever labels things. */
export function hostClock(): Instant {
  return instantFromUnixMs(Date.now());
}

/** Seconds on a clock that never jumps. Everything that the station times goes by it. */
export function monotonicS(): number {
  return performance.now() / 1000;
}

/** How long ago something happened, if it has. */
export function ageS(happenedAtS: number | undefined): number | undefined {
  return happenedAtS === undefined ? undefined : monotonicS() - happenedAtS;
}
