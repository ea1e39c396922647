import { RAD_PER_DEG, TWO_PI } from "../../astro/constants.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import type { Arc } from "../data/arc.ts";
import { assess, type Candidate } from "./candidate.ts";
import { smoothView } from "./cycle_search.ts";
import type { PairFitter } from "../search/pair_fit/pair_fitter.ts";
import { type View, wholeView } from "../search/pair_fit/pair_model.ts";
import {
  type Equinoctial,
  fromState,
  isNearEquatorialDeepSpace,
  tilt,
  TILT_X,
  TILT_Y,
  toMeanElements,
} from "../../astro/equinoctial.ts";

const NODE_STEPS = 36;
/** SDP4's lunar and solar terms tip a synchronous orbit by up to about 0.04°. */
const TILT_STEPS_EACH_WAY = 6;
const TILT_STEP = 0.008 * RAD_PER_DEG / 2;
const PLANE_STARTS = 4;
/** New data has to fit within this factor of the noise found so far, or count as outliers. */
export const EXTENSION_SLACK = 2;

/** SGP4, with the partials that it needs for this orbit. */
export function finalView(orbit: Equinoctial, arc: Arc): View {
  return wholeView(arc, isNearEquatorialDeepSpace(orbit) ? "sgp4-exact" : "sgp4");
}

/** Fits TDOA and FDOA together, finding their noise and outliers. The channels' sigmas are where it starts from. */
function refit(fitter: PairFitter, orbit: Equinoctial, view: View): number {
  const roughCost = fitter.fit(orbit, { view, loss: "soft", noise: "estimate", maxIterations: 25, tolerance: 0.5 });
  if (!Number.isFinite(roughCost)) return Infinity;
  return fitter.fit(orbit, { view, loss: "gated", noise: "estimate", maxIterations: 15, tolerance: 0.005 });
}

/** A candidate fitted again, to other data. Leaves the model measuring it. */
export function refitTo(arc: Arc, { orbit: start, tdoa, fdoa }: Candidate, fitter: PairFitter): Candidate | undefined {
  const orbit = start.slice();
  fitter.model.range.sigma = tdoa.sigma;
  fitter.model.rate.sigma = fdoa.sigma;
  return Number.isFinite(refit(fitter, orbit, finalView(orbit, arc))) ? assess(fitter, orbit, arc) : undefined;
}

/** The same, taking in only what fits about as well as the candidate's own data. */
export function extendTo(arc: Arc, candidate: Candidate, fitter: PairFitter): Candidate | undefined {
  const { range, rate } = fitter.model;
  range.maxSigma = EXTENSION_SLACK * candidate.tdoa.sigma;
  rate.maxSigma = EXTENSION_SLACK * candidate.fdoa.sigma;
  try {
    return refitTo(arc, candidate, fitter);
  } finally {
    range.maxSigma = rate.maxSigma = Infinity;
  }
}

/**
 * Stage 3, second half: fits an orbit whose cycle counts are about right to all the data, with SGP4 and light time.
 * Leaves the model measuring it. False where it cannot be propagated.
 */
export function polish(fitter: PairFitter, orbit: Equinoctial, arc: Arc, startSigmaM: number): boolean {
  const { range } = fitter.model, view = smoothView(orbit, arc, true);
  range.sigma = startSigmaM;
  if (!Number.isFinite(refit(fitter, orbit, view))) return false;
  if (view.propagation !== "kepler") return true;
  const exact = wholeView(arc, "sgp4-exact");
  let leastCost = Infinity;
  for (const start of planesThatSdp4TipsOnto(fitter, orbit, arc)) {
    range.sigma = startSigmaM;
    const cost = refit(fitter, start, exact);
    if (cost >= leastCost) continue;
    leastCost = cost;
    orbit.set(start);
  }
  range.sigma = startSigmaM;
  return Number.isFinite(refit(fitter, orbit, exact));
}

/**
 * Near the equator SDP4 tips the plane by as much as the inclination, in a way that depends on the node, so several
 * mean planes give the same true one and drift apart only slowly. This finds them by scanning, for the fit to choose.
 */
function planesThatSdp4TipsOnto(fitter: PairFitter, orbit: Equinoctial, arc: Arc): Equinoctial[] {
  const nearest = Array.from({ length: NODE_STEPS }, (_, nodeStep) => {
    let best = { orbit, miss: Infinity };
    for (let step = -TILT_STEPS_EACH_WAY; step <= TILT_STEPS_EACH_WAY; step++) {
      const size = tilt(orbit) + step * TILT_STEP, trial = orbit.slice();
      if (size <= 0) continue;
      trial[TILT_X] = size * Math.cos(TWO_PI * nodeStep / NODE_STEPS);
      trial[TILT_Y] = size * Math.sin(TWO_PI * nodeStep / NODE_STEPS);
      fitter.model.budget.spend(1);
      const state = new Sgp4Orbit(toMeanElements(trial, arc.reference)).stateAt(arc.reference);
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
