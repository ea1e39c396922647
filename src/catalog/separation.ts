/** What it takes to compare a solved orbit with another. */
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import type { FittedOrbit } from "../iod/solution.ts";

export type OrbitEstimate = Pick<FittedOrbit, "elements" | "sigmaM" | "span">;

export function middleOf({ start, end }: FittedOrbit["span"]): Instant {
  return addSeconds(start, secondsBetween(end, start) / 2);
}
