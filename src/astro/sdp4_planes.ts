import { RAD_PER_DEG, TWO_PI } from "./constants.ts";
import { type Equinoctial, fromState, tilt, TILT_X, TILT_Y, toMeanElements } from "./equinoctial.ts";
import type { Instant } from "./instant.ts";
import { Sgp4Orbit } from "./sgp4.ts";

const NODE_STEPS = 36;
/** SDP4's lunar and solar terms tip a synchronous orbit by up to about 0.04°. */
const TILT_STEPS_EACH_WAY = 6;
const TILT_STEP = 0.008 * RAD_PER_DEG / 2;
const PLANE_STARTS = 4;
/** The SGP4 states that one scan costs. */
export const PLANE_SCAN_STATES = NODE_STEPS * (2 * TILT_STEPS_EACH_WAY + 1);

/**
 * Near the equator SDP4 tips the plane by as much as the inclination, in a way that depends on the node, so several
 * mean planes give the same true one and drift apart only slowly. This finds them by scanning, for the fit to choose.
 */
export function planesThatSdp4TipsOnto(orbit: Equinoctial, epoch: Instant): Equinoctial[] {
  const nearest = Array.from({ length: NODE_STEPS }, (_, nodeStep) => {
    let best = { orbit, miss: Infinity };
    for (let step = -TILT_STEPS_EACH_WAY; step <= TILT_STEPS_EACH_WAY; step++) {
      const size = tilt(orbit) + step * TILT_STEP, trial = orbit.slice();
      if (size <= 0) continue;
      trial[TILT_X] = size * Math.cos(TWO_PI * nodeStep / NODE_STEPS);
      trial[TILT_Y] = size * Math.sin(TWO_PI * nodeStep / NODE_STEPS);
      const state = new Sgp4Orbit(toMeanElements(trial, epoch)).stateAt(epoch);
      const tipped = state && fromState(state);
      const miss = tipped ? Math.hypot(tipped[TILT_X]! - orbit[TILT_X]!, tipped[TILT_Y]! - orbit[TILT_Y]!) : Infinity;
      if (miss < best.miss) best = { orbit: trial, miss };
    }
    return best;
  });
  return nearest
    .filter(({ miss }, k) => miss <= nearest.at(k - 1)!.miss && miss <= nearest[(k + 1) % NODE_STEPS]!.miss)
    .sort((a, b) => a.miss - b.miss)
    .slice(0, PLANE_STARTS)
    .map((plane) => plane.orbit.slice());
}
