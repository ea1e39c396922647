import { PLANE_SCAN_STATES, planesThatSdp4TipsOnto } from "../../../astro/sdp4_planes.ts";
import { type Arc, withoutRows } from "../../data/arc.ts";
import { shortage } from "../../data/shortage.ts";
import { assess, type PolishedOrbit } from "./polished_orbit.ts";
import { smoothView } from "./cycle_search.ts";
import { unmaskOutliers } from "./masked_outliers.ts";
import type { Noise } from "./pair_fit/noise.ts";
import type { PairFitter } from "./pair_fit/pair_fitter.ts";
import { type View, wholeView } from "./pair_fit/pair_model.ts";
import {
  BSTAR,
  ELEMENT_COUNT,
  type Equinoctial,
  isNearEquatorialDeepSpace,
  MAX_COASTING_BSTAR,
  usualBstar,
} from "../../../astro/equinoctial.ts";

/** New data has to fit within this factor of the noise found so far, or count as outliers. */
const EXTENSION_SLACK = 2;
const MAX_UNMASKINGS = 3;
const ROUGH_FIT = { loss: "soft", noise: "estimate", maxIterations: 25, tolerance: 0.5 } as const;

/** SGP4, with the partials that it needs for this orbit. */
function finalView(orbit: Equinoctial, arc: Arc): View {
  return wholeView(arc, isNearEquatorialDeepSpace(orbit) ? "sgp4-exact" : "sgp4");
}

/** Fits TDOA and FDOA together, finding their noise and outliers. The channels' sigmas are where it starts from. */
function refit(fitter: PairFitter, orbit: Equinoctial, view: View): number {
  const roughCost = fitter.fit(orbit, { view, ...ROUGH_FIT });
  if (!Number.isFinite(roughCost)) return Infinity;
  return fitter.fit(orbit, { view, loss: "gated", noise: "estimate", maxIterations: 15, tolerance: 0.1 });
}

/** The same, and again without the outliers that the fit has bent itself to, for as long as that makes it likelier. */
function refitUnmasked(fitter: PairFitter, orbit: Equinoctial, view: View): boolean {
  if (!Number.isFinite(refit(fitter, orbit, view))) return false;
  const { model, model: { range, rate } } = fitter;
  const scoreOf = ({ inliers, logGain, logChoices }: Noise): number =>
    (inliers - range.absorbed) * logGain - logChoices;
  for (let round = 0; round < MAX_UNMASKINGS; round++) {
    const noise = range.adoptNoise(), score = scoreOf(noise), rateSigma = rate.sigma;
    fitter.updateCovariance(orbit, { loss: "gated" });
    const unmasking = unmaskOutliers(range, fitter.covariance, noise);
    if (!unmasking) break;
    const trial = orbit.map((value, k) => value + unmasking.correction[k]!);
    range.sigma = unmasking.sigma;
    if (Number.isFinite(refit(fitter, trial, view)) && scoreOf(range.adoptNoise()) > score) orbit.set(trial);
    else {
      range.sigma = noise.sigma, rate.sigma = rateSigma;
      return model.measure(orbit, view);
    }
  }
  return true;
}

/** A candidate fitted again, to other data. Leaves the model measuring it. */
function refitTo(arc: Arc, { orbit: start, tdoa, fdoa }: PolishedOrbit, fitter: PairFitter): PolishedOrbit | undefined {
  const orbit = start.slice();
  fitter.model.range.sigma = tdoa.sigma;
  fitter.model.rate.sigma = fdoa.sigma;
  return refitUnmasked(fitter, orbit, finalView(orbit, arc)) ? assess(fitter, orbit, arc) : undefined;
}

/** The same, taking in only what fits about as well as the candidate's own data. */
export function extendTo(arc: Arc, candidate: PolishedOrbit, fitter: PairFitter): PolishedOrbit | undefined {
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
 * A false detection spoils both range and Doppler, and the fit may have bent itself to one of the two. This fits the
 * rows that are sound in both. Where those fit much more finely, it takes in the rest again.
 */
export function withoutFalseDetections(candidate: PolishedOrbit, fitter: PairFitter): PolishedOrbit | undefined {
  const { arc, suspectRows, tdoa } = candidate;
  if (suspectRows.size === 0) return undefined;
  const sound = withoutRows(arc, (row) => suspectRows.has(row));
  const fitted = shortage(sound) ? undefined : refitTo(sound, candidate, fitter);
  return fitted && EXTENSION_SLACK * fitted.tdoa.sigma < tdoa.sigma ? extendTo(arc, fitted, fitter) : undefined;
}

/**
 * Two passes hardly part B* from the period, and a fit can stall far along that valley. This fits a candidate whose B*
 * is that large again, with B* first held to its usual size.
 */
export function asCoasting(
  { orbit: start, arc }: PolishedOrbit,
  fitter: PairFitter,
  startSigmaM: number,
): PolishedOrbit | undefined {
  if (Math.abs(start[BSTAR]!) <= MAX_COASTING_BSTAR) return undefined;
  const orbit = start.with(BSTAR, 0), perSigma = new Float64Array(ELEMENT_COUNT).with(BSTAR, 1 / usualBstar(start));
  const view = finalView(orbit, arc), tether = { centre: orbit.slice(), perSigma };
  fitter.model.range.sigma = startSigmaM;
  const cost = fitter.fit(orbit, { view, ...ROUGH_FIT, tether });
  return Number.isFinite(cost) && refitUnmasked(fitter, orbit, view) ? assess(fitter, orbit, arc) : undefined;
}

/**
 * Stage 3, second half: fits an orbit whose cycle counts are about right to all the data, with SGP4 and light time.
 * Leaves the model measuring it. False where it cannot be propagated.
 */
export function polish(fitter: PairFitter, orbit: Equinoctial, arc: Arc, startSigmaM: number): boolean {
  const { range } = fitter.model, view = smoothView(orbit, arc, true);
  range.sigma = startSigmaM;
  if (!refitUnmasked(fitter, orbit, view)) return false;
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
  return refitUnmasked(fitter, orbit, exact);
}
