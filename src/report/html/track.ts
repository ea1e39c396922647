import { temeToEcef } from "../../astro/frames.ts";
import { periodS } from "../../astro/elements.ts";
import { addSeconds, type Instant } from "../../astro/instant.ts";
import type { Sgp4Orbit } from "../../astro/sgp4.ts";
import type { Vector3 } from "../../astro/vector.ts";

/** An orbit as the map and the sky plot draw it. */
export interface PlottedOrbit {
  readonly name: string;
  readonly orbit: Sgp4Orbit;
  /** A class of the style sheet. */
  readonly colour: string;
  readonly link?: string;
}

/** With more orbits than this in one plot, tracks would hide each other, so only positions are drawn. */
export const MAX_TRACKS = 8;
const STEPS_PER_REVOLUTION = 240;

/** Undefined where SGP4 has no state, as after decay. */
export function positionEcefM(orbit: Sgp4Orbit, time: Instant): Vector3 | undefined {
  const state = orbit.stateAt(time);
  return state && temeToEcef(state.positionM, time);
}

/** Earth-fixed positions from `start` onward, or backward for a negative count. It ends early where the orbit does. */
export function trackEcefM(orbit: Sgp4Orbit, start: Instant, revolutions: number): Vector3[] {
  const steps = Math.ceil(Math.abs(revolutions) * STEPS_PER_REVOLUTION) || 1;
  const stepS = revolutions * periodS(orbit.elements) / steps;
  const track: Vector3[] = [];
  for (let k = 0; k <= steps; k++) {
    const position = positionEcefM(orbit, addSeconds(start, k * stepS));
    if (!position) break;
    track.push(position);
  }
  return track;
}
