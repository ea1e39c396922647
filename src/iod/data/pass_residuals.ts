/** One pass against one orbit, with no fit of the orbit. */
import { STATE_SIZE } from "../../astro/kepler.ts";
import type { Sgp4Orbit } from "../../astro/sgp4.ts";
import { median } from "../../base/statistics.ts";
import { LeadingSightLine } from "./leading_sight_line.ts";
import type { NormalPoint } from "./passes.ts";

/** Refraction and a hilltop let a signal be heard some degrees below the horizon. */
export const LOWEST_SIN_ELEVATION = -0.07;

/** A curve this near to an orbit's may be its own: some 20 s early or late, or with a strong drift. */
export const NEAR_MPS = 600;

type Place = Pick<NormalPoint, "timeS" | "siteTemeM">;

export interface Sighted {
  readonly rateMps: number;
  readonly sinElevation: number;
}

/** What the orbit gives at each point. `epochS` is the points' epoch, from that of its elements. */
export function sight(orbit: Sgp4Orbit, points: readonly Place[], epochS = 0): Sighted[] | undefined {
  const state = new Float64Array(STATE_SIZE), line = new LeadingSightLine(), sighted: Sighted[] = [];
  for (const point of points) {
    if (!orbit.writeState(epochS + point.timeS, state, 0)) return undefined;
    line.traceAhead(state, 0, point, 0);
    sighted.push({ rateMps: line.rateMps, sinElevation: line.sinElevation });
  }
  return sighted;
}

export function isInView(sighted: readonly Sighted[]): boolean {
  return median(sighted.map(({ sinElevation }) => sinElevation)) > LOWEST_SIN_ELEVATION;
}

/** The median distance of values from their median. */
export function medianDeviation(values: readonly number[]): number {
  const middle = median(values);
  return median(values.map((value) => Math.abs(value - middle)));
}
