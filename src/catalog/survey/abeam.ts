/** A first look at how a satellite passes a station, as if on a circle. */
import { EARTH_RADIUS_M, EARTH_RATE_RAD_PER_S, TWO_PI } from "../../astro/constants.ts";
import { apogeeHeightM, type MeanElements } from "../../astro/elements.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds } from "../../astro/instant.ts";
import type { TemeState } from "../../astro/sgp4.ts";
import { cross, dot, norm, scale, type Vector3 } from "../../astro/vector.ts";
import { wrapPositive } from "../../astro/wrap.ts";
import type { Curve, Sky } from "./sky.ts";

/** What it leaves out: the Earth's turning, the eccentricity, refraction. */
export const SLACK = { timeS: 30, logSlope: 0.2, horizonRad: 0.07 } as const;
export const GATE_SIGMAS = 3;

export interface Abeam {
  readonly offPlaneRad: number;
  /** How long ago it was abeam of the station, or with a minus how soon it will be. */
  readonly aheadS: number;
  /** How far it has to go until it next is. */
  readonly behindRad: number;
  /** ln of the slope of its range rate there. */
  readonly logSlope: number;
}

/** From the Earth's centre to the station, at the curve's closest approach. */
export function upOf({ siteEcefM, flyby }: Curve, sky: Sky): Vector3 {
  const siteM = ecefToTeme(siteEcefM, addSeconds(sky.epoch, flyby.closestS));
  return scale(siteM, 1 / norm(siteM));
}

/** A station that is further than this from the orbit's plane cannot hear it. */
export function horizonRadOf(elements: MeanElements): number {
  return Math.acos(Math.min(1, 1 / (1 + apogeeHeightM(elements) / EARTH_RADIUS_M))) + SLACK.horizonRad;
}

export function abeamOf({ positionM, velocityMps }: TemeState, up: Vector3): Abeam {
  const radiusM = norm(positionM);
  const momentum = cross(positionM, velocityMps);
  const normal = scale(momentum, 1 / norm(momentum));
  const turnRadPerS = norm(momentum) / radiusM ** 2 - EARTH_RATE_RAD_PER_S * normal[2];
  const offPlaneRad = Math.abs(Math.asin(dot(up, normal)));
  const aheadRad = Math.atan2(dot(cross(up, positionM), normal), dot(up, positionM));
  const product = EARTH_RADIUS_M * radiusM * Math.cos(offPlaneRad);
  const rangeM = Math.sqrt(EARTH_RADIUS_M ** 2 + radiusM ** 2 - 2 * product);
  return {
    offPlaneRad,
    aheadS: aheadRad / turnRadPerS,
    behindRad: wrapPositive(-aheadRad, TWO_PI),
    logSlope: Math.log(product * turnRadPerS ** 2 / rangeM),
  };
}
