/** What is believed of a satellite before its tracks are seen. Every question of the survey is a choice among these. */
import { SECONDS_PER_DAY, TWO_PI } from "../../astro/constants.ts";
import { elementAllowance } from "../../astro/element_allowance.ts";
import type { MeanElements } from "../../astro/elements.ts";
import {
  axisM,
  BSTAR,
  eccentricity,
  type Equinoctial,
  fromMeanElements,
  MEAN_LONGITUDE,
  MEAN_MOTION,
  metresPerUnit,
  tilt,
  TILT_X,
  TILT_Y,
  usualBstar,
} from "../../astro/equinoctial.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { NEIGHBOUR } from "../neighbour.ts";
import { levelOfHz } from "./level.ts";
import { PASS_ERRORS, STRANGER } from "./shape.ts";
import type { Curve, Sky } from "./sky.ts";

/** Independent Gaussians of the seven elements, and then of the transmitter's level. */
export interface Prior {
  readonly epoch: Instant;
  readonly means: Float64Array;
  readonly sigmas: Float64Array;
  /** ln of the odds that there is such a satellite. */
  readonly logOdds: number;
  /** How many tracks it is known to have besides. */
  readonly tracksBefore: number;
}

/** A Gaussian of this sigma is, at its peak, as dense as a flat prior of unit width. */
const FLAT_SIGMA = 1 / Math.sqrt(TWO_PI);
/** Low orbits make from 10 to 16.4 revolutions a day. */
const MOTION_RANGE_RAD_PER_S = 6.4 * TWO_PI / SECONDS_PER_DAY;
/** Nine in ten low satellites are within twice this. */
const USUAL_ECCENTRICITY = 0.005;
/** An element set's allowance is what it rarely exceeds. */
export const SIGMAS_PER_ALLOWANCE = 3;
/** A clock may be so far out and not be shown to be wrong. */
export const SOUND_CLOCK_S = 0.5;
/** Beforehand, a transmitter is as likely to be listed as not. */
const LOG_LISTED_SHARE = Math.log(0.5);
/** In the half day beyond the tracks that are known: about 2 m/s once in a hundred days, and 20 m/s in a thousand. */
const BURNS = [
  { leadS: 15, leadSPerDay: 70, offTrackM: 8000, logOdds: Math.log(0.01) },
  { leadS: 150, leadSPerDay: 700, offTrackM: 80_000, logOdds: Math.log(0.001) },
] as const;

/** Any low satellite. Its flat priors are stood in for near `orbit`, which is at the sky's epoch. */
export function unknownSatellite(orbit: Equinoctial, curve: Curve, sky: Sky): Prior {
  const eccentricitySigma = Math.max(USUAL_ECCENTRICITY, eccentricity(orbit) / 2);
  // Poles are spread evenly over the sphere, of which the tilt is a stereographic map.
  const tiltSigma = (1 + tilt(orbit) ** 2) * Math.SQRT1_2;
  return {
    epoch: sky.epoch,
    means: Float64Array.of(
      orbit[MEAN_MOTION]!,
      0,
      0,
      orbit[TILT_X]!,
      orbit[TILT_Y]!,
      orbit[MEAN_LONGITUDE]!,
      0,
      curve.restMps,
    ),
    sigmas: Float64Array.of(
      FLAT_SIGMA * MOTION_RANGE_RAD_PER_S,
      eccentricitySigma,
      eccentricitySigma,
      tiltSigma,
      tiltSigma,
      FLAT_SIGMA * TWO_PI,
      usualBstar(orbit),
      STRANGER.offsetMps,
    ),
    logOdds: sky.logOddsOfSatellite(curve) + Math.log((USUAL_ECCENTRICITY / eccentricitySigma) ** 2),
    tracksBefore: 0,
  };
}

/** One of `among` listed objects. */
export function listedSatellite(elements: MeanElements, curve: Curve, sky: Sky, among: number): Prior {
  const { means, sigmas } = heldTo(elements, 0, sky);
  return {
    epoch: elements.epoch,
    means: Float64Array.of(...means, curve.restMps),
    sigmas: Float64Array.of(...sigmas, STRANGER.offsetMps),
    logOdds: sky.logOddsOfSatellite(curve, among) + LOG_LISTED_SHARE,
    tracksBefore: 0,
  };
}

/** The resolved orbit of a transmitter that was heard before these tracks. */
export interface RememberedOrbit {
  readonly elements: MeanElements;
  readonly sigmaM: number;
  readonly frequencyHz: number;
}

/** It is known to be there, and so is its frequency. */
export function rememberedSatellite({ elements, sigmaM, frequencyHz }: RememberedOrbit, sky: Sky): Prior {
  const { means, sigmas } = heldTo(elements, sigmaM, sky);
  return {
    epoch: elements.epoch,
    means: Float64Array.of(...means, levelOfHz(frequencyHz)),
    sigmas: Float64Array.of(...sigmas, PASS_ERRORS.offsetMps),
    logOdds: -Math.log(sky.expectedPasses + 1),
    tracksBefore: 0,
  };
}

/** As tightly as the elements' age and their own error allow. */
function heldTo(elements: MeanElements, ownSigmaM: number, sky: Sky): Pick<Prior, "means" | "sigmas"> {
  const orbit = fromMeanElements(elements);
  const ageS = Math.abs(secondsBetween(sky.epoch, elements.epoch));
  const speedMps = axisM(orbit) * orbit[MEAN_MOTION]!;
  const leadSigmaS = (atS: number): number =>
    elementAllowance(elements, atS).alongTrackM / speedMps / SIGMAS_PER_ALLOWANCE;
  const days = Math.max(1, ageS / SECONDS_PER_DAY);
  const errors = {
    leadS: Math.hypot(leadSigmaS(ageS / 2), SOUND_CLOCK_S, ownSigmaM / speedMps),
    leadSPerDay: (leadSigmaS(days * SECONDS_PER_DAY) - leadSigmaS(0)) / days,
    offTrackM: Math.hypot(elementAllowance(elements, ageS).offTrackM / SIGMAS_PER_ALLOWANCE, ownSigmaM),
  };
  return { means: orbit, sigmas: elementSigmas(orbit, errors) };
}

/** An unlisted satellite on the path of a listed one. */
export function neighbourOf(listed: Prior): Prior {
  const further = elementSigmas(listed.means, { ...NEIGHBOUR, offTrackM: 0 }).with(BSTAR, 0);
  return {
    ...listed,
    sigmas: listed.sigmas.map((sigma, k) => Math.hypot(sigma, further[k] ?? 0)),
    logOdds: listed.logOdds + NEIGHBOUR.logOdds,
  };
}

/** A known satellite across a manoeuvre of each size, the smallest first. `values` are its elements and its level. */
export function manoeuvredSatellites(values: Float64Array, epoch: Instant, tracksBefore: number): Prior[] {
  return BURNS.map((burn) => {
    const sigmas = Float64Array.of(...elementSigmas(values, burn), PASS_ERRORS.offsetMps);
    return { epoch, means: values, sigmas, logOdds: burn.logOdds, tracksBefore };
  });
}

/** What that has to beat: another satellite on the same path and frequency, which has not been heard before. */
export function neighbourInstead({ means, epoch }: Prior, sky: Sky): Prior {
  const [near] = manoeuvredSatellites(means, epoch, 0);
  return neighbourOf({ ...near!, logOdds: -Math.log(sky.expectedPasses + 1) });
}

interface OrbitErrors {
  readonly leadS: number;
  readonly leadSPerDay: number;
  readonly offTrackM: number;
}

function elementSigmas(orbit: Equinoctial, { leadS, leadSPerDay, offTrackM }: OrbitErrors): Float64Array {
  const sigmas = metresPerUnit(orbit, 0).map((unitM) => offTrackM / unitM);
  sigmas[MEAN_MOTION] = orbit[MEAN_MOTION]! * leadSPerDay / SECONDS_PER_DAY;
  sigmas[MEAN_LONGITUDE] = orbit[MEAN_MOTION]! * leadS;
  // The air's density is known to about a third, and a B* near zero may only be a poor one.
  sigmas[BSTAR] = Math.hypot(orbit[BSTAR]! / 3, usualBstar(orbit) / 8);
  return sigmas;
}
