import { PLANE_SCAN_STATES, planesThatSdp4TipsOnto } from "../../astro/sdp4_planes.ts";
import type { Arc } from "../data/arc.ts";
import { assess, type Candidate } from "./candidate.ts";
import { smoothView } from "./cycle_search.ts";
import type { PairFitter } from "../search/pair_fit/pair_fitter.ts";
import { type View, wholeView } from "../search/pair_fit/pair_model.ts";
import { type Equinoctial, isNearEquatorialDeepSpace } from "../../astro/equinoctial.ts";

/** New data has to fit within this factor of the noise found so far, or count as outliers. */
const EXTENSION_SLACK = 2;

/** SGP4, with the partials that it needs for this orbit. */
function finalView(orbit: Equinoctial, arc: Arc): View {
  return wholeView(arc, isNearEquatorialDeepSpace(orbit) ? "sgp4-exact" : "sgp4");
}

/** Fits TDOA and FDOA together, finding their noise and outliers. The channels' sigmas are where it starts from. */
function refit(fitter: PairFitter, orbit: Equinoctial, view: View): number {
  const roughCost = fitter.fit(orbit, { view, loss: "soft", noise: "estimate", maxIterations: 25, tolerance: 0.5 });
  if (!Number.isFinite(roughCost)) return Infinity;
  return fitter.fit(orbit, { view, loss: "gated", noise: "estimate", maxIterations: 15, tolerance: 0.1 });
}

/** A candidate fitted again, to other data. Leaves the model measuring it. */
function refitTo(arc: Arc, { orbit: start, tdoa, fdoa }: Candidate, fitter: PairFitter): Candidate | undefined {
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
  fitter.model.budget.spend(PLANE_SCAN_STATES);
  for (const start of planesThatSdp4TipsOnto(orbit, arc.reference)) {
    range.sigma = startSigmaM;
    const cost = refit(fitter, start, exact);
    if (cost >= leastCost) continue;
    leastCost = cost;
    orbit.set(start);
  }
  range.sigma = startSigmaM;
  return Number.isFinite(refit(fitter, orbit, exact));
}
