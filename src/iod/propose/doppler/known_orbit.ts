/** Doppler against elements that someone else has published: for a prior, and for each object of a catalogue. */
import { SECONDS_PER_DAY } from "../../../astro/constants.ts";
import { elementAllowance } from "../../../astro/element_allowance.ts";
import { type MeanElements, periodS, semiMajorAxisM } from "../../../astro/elements.ts";
import {
  advanced,
  BSTAR,
  type Equinoctial,
  fromMeanElements,
  fromState,
  MEAN_LONGITUDE,
  MEAN_MOTION,
  metresPerUnit,
} from "../../../astro/equinoctial.ts";
import { type Instant, secondsBetween } from "../../../astro/instant.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import { meanElementsThrough } from "../../../astro/mean_elements.ts";
import { estimate } from "../../../estimation/least_squares.ts";
import type { Propagator } from "../../../estimation/problem.ts";
import { Sgp4Propagator } from "../../../estimation/sgp4_propagator.ts";
import { spreadOut } from "../../../observation/selection.ts";
import type { Estimate } from "../../fit/model/estimate.ts";
import { type FitContext, fitOscillators } from "./screening.ts";
import { OneWayDoppler } from "../../fit/measurements/doppler_model.ts";
import { isInView, medianDeviation, sight } from "../../data/pass_residuals.ts";
import type { DopplerData, Pass } from "../../data/passes.ts";
import { LINEAR_REACH_M } from "../../fit/model/doppler_propagators.ts";
import { orbitOf } from "./rough_fit.ts";

/** The allowance is what elements rarely exceed. */
const SIGMAS_PER_ALLOWANCE = 3;
const ALONG_TRACK = "error along the track";
export const OFF_TRACK = "error off the track";
const ALIGNMENT = { passes: 6, points: 5, pointsOfOnePass: 9, stepS: 10, rounds: 4 } as const;
/** A pass that is further out than this, or hidden, counts as just so far. */
export const LOST_MPS = 1000;

/** The same orbit with its elements taken at `epoch`, so that SGP4 gives the same state there. */
export function movedToEpoch(elements: MeanElements, epoch: Instant): Equinoctial | undefined {
  const state = new Sgp4Orbit(elements).stateAt(epoch);
  if (!state) return undefined;
  return meanElementsThrough(
    fromState(state),
    epoch,
    advanced(fromMeanElements(elements), secondsBetween(epoch, elements.epoch)),
  );
}

/** The furthest that elements of this age may run ahead or behind. */
export function leadAllowanceS(elements: MeanElements, ageS: number): number {
  return elementAllowance(elements, ageS).alongTrackM / semiMajorAxisM(elements) * periodS(elements) / (2 * Math.PI);
}

export interface Alignment {
  /** How far the satellite runs ahead of its elements. */
  readonly leadS: number;
  /** A typical distance of the passes from their curves, each pass's frequency apart. */
  readonly misfitMps: number;
}

/** The lead of at most `reachS` at which the elements best follow the passes. */
export function align(orbit: Sgp4Orbit, { passes, epoch }: DopplerData, reachS: number): Alignment {
  const epochS = secondsBetween(epoch, orbit.elements.epoch);
  const some = spreadOut(passes, ALIGNMENT.passes).map(({ points }) =>
    spreadOut(points, passes.length > 1 ? ALIGNMENT.points : ALIGNMENT.pointsOfOnePass)
  );
  const at = (leadS: number): Alignment => {
    let sum = 0;
    for (const [k, points] of some.entries()) {
      // It has to follow most of the passes.
      if (k > some.length / 2 && sum === k * LOST_MPS) return { leadS, misfitMps: LOST_MPS };
      const sighted = sight(orbit, points, epochS + leadS);
      sum += sighted && isInView(sighted)
        ? Math.min(LOST_MPS, medianDeviation(points.map(({ rateMps }, k) => rateMps - sighted[k]!.rateMps)))
        : LOST_MPS;
    }
    return { leadS, misfitMps: sum / some.length };
  };
  const better = (a: Alignment, b: Alignment): Alignment => b.misfitMps < a.misfitMps ? b : a;
  const steps = Math.ceil(reachS / (2 * ALIGNMENT.stepS));
  let best = at(0), stepS = reachS / steps;
  for (let step = 1; step <= steps; step++) best = [at(-step * stepS), at(step * stepS)].reduce(better, best);
  for (let round = 0; round < ALIGNMENT.rounds && best.misfitMps < LOST_MPS; round++) {
    stepS /= 2;
    best = [best.leadS - stepS, best.leadS + stepS].filter((it) => Math.abs(it) <= reachS).map(at).reduce(better, best);
  }
  return best;
}

export function ledBy(orbit: Equinoctial, leadS: number): Equinoctial {
  return orbit.with(MEAN_LONGITUDE, orbit[MEAN_LONGITUDE]! + orbit[MEAN_MOTION]! * leadS);
}

export interface KnownOrbit {
  readonly elements: MeanElements;
  /** The elements at the data's epoch. */
  readonly orbit: Equinoctial;
  readonly leadS: number;
  /** Whether the errors may be larger than its age suggests, where the data shows that. */
  readonly isDoubtful: boolean;
}

/** SGP4, held to the elements as tightly as their age allows. */
function heldPropagator({ elements, orbit, isDoubtful }: KnownOrbit, epoch: Instant): Propagator {
  const free = new Sgp4Propagator(orbit, epoch), ageS = Math.abs(secondsBetween(epoch, elements.epoch));
  const { alongTrackM, offTrackM } = elementAllowance(elements, ageS), unitsM = metresPerUnit(orbit, SECONDS_PER_DAY);
  // An error in the mean motion is measured by how far it carries the satellite in a day.
  const dailyM = Math.max(
    elementAllowance(elements, ageS + SECONDS_PER_DAY).alongTrackM - alongTrackM,
    alongTrackM * SECONDS_PER_DAY / (ageS + SECONDS_PER_DAY),
  );
  const alongM = new Map([[MEAN_MOTION, dailyM], [MEAN_LONGITUDE, alongTrackM]]);
  const parameters = free.parameters.map(({ name, sigma: usualSigma, group }, k) => {
    const mean = orbit[k]!, allowed = (alongM.get(k) ?? offTrackM) / unitsM[k]!;
    if (k === BSTAR) return { name, mean, sigma: Math.hypot(usualSigma / 2, mean / 3), group };
    if (!isDoubtful) return { name, mean, sigma: allowed / SIGMAS_PER_ALLOWANCE };
    return { name, mean, sigma: allowed, group: alongM.has(k) ? ALONG_TRACK : OFF_TRACK };
  });
  return { parameters, linearReachM: LINEAR_REACH_M, propagate: (values, timesS) => free.propagate(values, timesS) };
}

export function fitKnown(known: KnownOrbit, passes: readonly Pass[], context: FitContext): Estimate | undefined {
  const { data, budget } = context, propagator = heldPropagator(known, data.epoch);
  const models = [new OneWayDoppler(passes, { noiseMps: data.noiseMps, isRough: true })];
  const led = ledBy(known.orbit, known.leadS), sigmaRad = propagator.parameters[MEAN_LONGITUDE]!.sigma;
  const scales = new Map([[ALONG_TRACK, Math.hypot(1, known.leadS * led[MEAN_MOTION]! / sigmaRad)]]);
  const fit = estimate({ propagator, models }, { start: { values: Sgp4Propagator.valuesOf(led), scales }, budget });
  return fit && fitOscillators({ orbit: orbitOf(fit), passes, fit }, context, { propagator });
}
