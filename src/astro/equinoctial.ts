import { EARTH_J2, EARTH_MU_M3_PER_S2, EARTH_RADIUS_M, RAD_PER_DEG, SECONDS_PER_DAY, TWO_PI } from "./constants.ts";
import type { MeanElements } from "./elements.ts";
import type { Instant } from "./instant.ts";
import type { TemeState } from "./sgp4.ts";
import { addScaled, cross, dot, norm, scale, type Vector3 } from "./vector.ts";
import { wrapCentred, wrapPositive } from "./wrap.ts";

/**
 * An orbit as the fits see it: equinoctial SGP4 mean elements at a reference time, indexed by the constants
 * below. Like Poincaré elements they are regular for circular and equatorial orbits, and their partials are simpler.
 */
export type Equinoctial = Float64Array;

/** Radians per second. */
export const MEAN_MOTION = 0;
/** e cos(ω + Ω) and e sin(ω + Ω). */
export const ECCENTRICITY_X = 1;
export const ECCENTRICITY_Y = 2;
/** tan(i/2) cos Ω and tan(i/2) sin Ω. */
export const TILT_X = 3;
export const TILT_Y = 4;
/** M + ω + Ω, in radians. */
export const MEAN_LONGITUDE = 5;
export const BSTAR = 6;
export const ELEMENT_COUNT = 7;

/** The orbits that are searched: from the top of the atmosphere to a period of five days. */
export const MIN_PERIGEE_RADIUS_M = EARTH_RADIUS_M + 100_000;
const MIN_MEAN_MOTION_RAD_PER_S = TWO_PI / (5 * SECONDS_PER_DAY);
const MAX_DRAG_PERIGEE_RADIUS_M = EARTH_RADIUS_M + 3_000_000;
/** Most satellites below this perigee height have a B* under this. */
const USUAL_BSTAR = { value: 2e-3, perigeeHeightM: 600_000 } as const;
/** SGP4 turns to its deep-space theory at a period of 225 minutes. */
const DEEP_SPACE_RAD_PER_S = TWO_PI / (225 * 60);
/** Newton's method needs no more from Danby's start. */
const KEPLER_ITERATIONS = 12;
const NEAR_EQUATORIAL_TILT = Math.tan(0.5 * RAD_PER_DEG / 2);

export function axisM(orbit: Equinoctial): number {
  return Math.cbrt(EARTH_MU_M3_PER_S2 / orbit[MEAN_MOTION]! ** 2);
}

function meanMotionAt(radiusM: number): number {
  return Math.sqrt(EARTH_MU_M3_PER_S2 / radiusM ** 3);
}

export function eccentricity(orbit: Equinoctial): number {
  return Math.sqrt(orbit[ECCENTRICITY_X]! ** 2 + orbit[ECCENTRICITY_Y]! ** 2);
}

export function tilt(orbit: Equinoctial): number {
  return Math.sqrt(orbit[TILT_X]! ** 2 + orbit[TILT_Y]! ** 2);
}

export function cosInclination(orbit: Equinoctial): number {
  return 2 / (1 + tilt(orbit) ** 2) - 1;
}

export function perigeeRadiusM(orbit: Equinoctial): number {
  return axisM(orbit) * (1 - eccentricity(orbit));
}

export function isSearchable(orbit: Equinoctial): boolean {
  return orbit[MEAN_MOTION]! >= MIN_MEAN_MOTION_RAD_PER_S && perigeeRadiusM(orbit) >= MIN_PERIGEE_RADIUS_M;
}

export function feelsDrag(orbit: Equinoctial): boolean {
  return perigeeRadiusM(orbit) < MAX_DRAG_PERIGEE_RADIUS_M;
}

/** Hardly any catalogued satellite that coasts has more. */
export const MAX_COASTING_BSTAR = 0.01;

/** The B* that is usual at this orbit's perigee. Higher up it is larger, as it stands in for sunlight and thrust. */
export function usualBstar(orbit: Equinoctial): number {
  const heightM = Math.min(MAX_DRAG_PERIGEE_RADIUS_M, perigeeRadiusM(orbit)) - EARTH_RADIUS_M;
  // SGP4's air thins with the fourth power of the height.
  return USUAL_BSTAR.value * Math.max(1, heightM / USUAL_BSTAR.perigeeHeightM) ** 4;
}

/** Here SDP4's lunar and solar terms are as large as the inclination itself, and it is not smooth in the elements. */
export function isNearEquatorialDeepSpace(orbit: Equinoctial): boolean {
  return orbit[MEAN_MOTION]! < DEEP_SPACE_RAD_PER_S && tilt(orbit) < NEAR_EQUATORIAL_TILT;
}

/** 0.75 n J2 (R/p)². The node turns at -2 cos i times this, and the perigee at 5 cos² i - 1 times. */
export function precessionRadPerS(orbit: Equinoctial): number {
  const semiLatusRectumM = axisM(orbit) * (1 - eccentricity(orbit) ** 2);
  return 0.75 * orbit[MEAN_MOTION]! * EARTH_J2 * (EARTH_RADIUS_M / semiLatusRectumM) ** 2;
}

function turnPair(orbit: Equinoctial, xIndex: number, angleRad: number): void {
  const x = orbit[xIndex]!, y = orbit[xIndex + 1]!;
  orbit[xIndex] = x * Math.cos(angleRad) - y * Math.sin(angleRad);
  orbit[xIndex + 1] = x * Math.sin(angleRad) + y * Math.cos(angleRad);
}

/** The same orbit with its elements taken `laterS` later, under Kepler and secular J2. */
export function advanced(orbit: Equinoctial, laterS: number): Equinoctial {
  const turnRad = precessionRadPerS(orbit) * laterS, cos = cosInclination(orbit);
  const nodeRad = -2 * cos * turnRad, perigeeRad = nodeRad + (5 * cos * cos - 1) * turnRad;
  const later = orbit.slice();
  turnPair(later, TILT_X, nodeRad);
  turnPair(later, ECCENTRICITY_X, perigeeRad);
  later[MEAN_LONGITUDE] = wrapCentred(orbit[MEAN_LONGITUDE]! + orbit[MEAN_MOTION]! * laterS + perigeeRad, TWO_PI);
  return later;
}

/** Roughly how many metres one unit of each element moves the transmitter, within `reachS` of the reference. */
export function metresPerUnit(orbit: Equinoctial, reachS: number): Float64Array {
  const sizeM = axisM(orbit), tiltM = 2 * sizeM / (1 + tilt(orbit) ** 2);
  return Float64Array.of(sizeM * Math.max(reachS, 1 / orbit[MEAN_MOTION]!), sizeM, sizeM, tiltM, tiltM, sizeM, 0);
}

/** A rough distance between two orbits, for telling whether two searches ended in the same place. */
export function separationM(a: Equinoctial, b: Equinoctial, reachS: number): number {
  const unitsM = metresPerUnit(a, reachS);
  let square = 0;
  for (let k = 0; k < ELEMENT_COUNT; k++) {
    square += (unitsM[k]! * wrapCentred(a[k]! - b[k]!, k === MEAN_LONGITUDE ? TWO_PI : 0)) ** 2;
  }
  return Math.sqrt(square);
}

export function toMeanElements(orbit: Equinoctial, epoch: Instant): MeanElements {
  const nodeRad = Math.atan2(orbit[TILT_Y]!, orbit[TILT_X]!);
  const perigeeRad = Math.atan2(orbit[ECCENTRICITY_Y]!, orbit[ECCENTRICITY_X]!);
  return {
    epoch,
    meanMotionRevPerDay: orbit[MEAN_MOTION]! * SECONDS_PER_DAY / TWO_PI,
    eccentricity: eccentricity(orbit),
    inclinationDeg: 2 * Math.atan(tilt(orbit)) / RAD_PER_DEG,
    ascendingNodeDeg: wrapPositive(nodeRad / RAD_PER_DEG, 360),
    perigeeArgumentDeg: wrapPositive((perigeeRad - nodeRad) / RAD_PER_DEG, 360),
    meanAnomalyDeg: wrapPositive((orbit[MEAN_LONGITUDE]! - perigeeRad) / RAD_PER_DEG, 360),
    bstar: orbit[BSTAR]!,
  };
}

/** The parameters at the elements' own epoch. */
export function fromMeanElements(elements: Omit<MeanElements, "epoch">): Equinoctial {
  const nodeRad = elements.ascendingNodeDeg * RAD_PER_DEG;
  const perigeeRad = nodeRad + elements.perigeeArgumentDeg * RAD_PER_DEG;
  const size = Math.tan(elements.inclinationDeg * RAD_PER_DEG / 2);
  return Float64Array.of(
    elements.meanMotionRevPerDay * TWO_PI / SECONDS_PER_DAY,
    elements.eccentricity * Math.cos(perigeeRad),
    elements.eccentricity * Math.sin(perigeeRad),
    size * Math.cos(nodeRad),
    size * Math.sin(nodeRad),
    perigeeRad + elements.meanAnomalyDeg * RAD_PER_DEG,
    elements.bstar,
  );
}

/** The two axes in the orbit's plane from which equinoctial angles are counted. */
export function planeAxes(tiltX: number, tiltY: number): readonly [Vector3, Vector3] {
  const per = 1 / (1 + tiltX ** 2 + tiltY ** 2), mixed = 2 * tiltX * tiltY * per;
  return [
    [(1 + tiltX ** 2 - tiltY ** 2) * per, mixed, -2 * tiltY * per],
    [mixed, (1 - tiltX ** 2 + tiltY ** 2) * per, 2 * tiltX * per],
  ];
}

/** The Kepler orbit through a state, with its elements at that moment. An unbound state gives NaN. */
export function fromState({ positionM, velocityMps }: TemeState): Equinoctial {
  const radiusM = norm(positionM), momentum = cross(positionM, velocityMps);
  const semiMajorAxisM = 1 / (2 / radiusM - dot(velocityMps, velocityMps) / EARTH_MU_M3_PER_S2);
  const tiltX = -momentum[1] / (norm(momentum) + momentum[2]), tiltY = momentum[0] / (norm(momentum) + momentum[2]);
  const [xAxis, yAxis] = planeAxes(tiltX, tiltY);
  const toPerigee = addScaled(scale(cross(velocityMps, momentum), 1 / EARTH_MU_M3_PER_S2), positionM, -1 / radiusM);
  const eSinE = dot(positionM, velocityMps) / Math.sqrt(EARTH_MU_M3_PER_S2 * semiMajorAxisM);
  const eCosE = 1 - radiusM / semiMajorAxisM;
  const trueMinusEccentricRad = 2 * Math.atan2(eSinE, 1 + Math.sqrt(1 - dot(toPerigee, toPerigee)) - eCosE);
  const trueLongitudeRad = Math.atan2(dot(positionM, yAxis), dot(positionM, xAxis));
  return Float64Array.of(
    meanMotionAt(semiMajorAxisM),
    dot(toPerigee, xAxis),
    dot(toPerigee, yAxis),
    tiltX,
    tiltY,
    trueLongitudeRad - trueMinusEccentricRad - eSinE,
    0,
  );
}

/** The inverse of `fromState`: position, then velocity. */
export function toState(orbit: Equinoctial): number[] {
  const e = eccentricity(orbit);
  const perigeeRad = Math.atan2(orbit[ECCENTRICITY_Y]!, orbit[ECCENTRICITY_X]!);
  const meanRad = wrapCentred(orbit[MEAN_LONGITUDE]! - perigeeRad, TWO_PI);
  let anomalyRad = meanRad + 0.85 * e * Math.sign(meanRad);
  for (let k = 0; k < KEPLER_ITERATIONS; k++) {
    anomalyRad -= (anomalyRad - e * Math.sin(anomalyRad) - meanRad) / (1 - e * Math.cos(anomalyRad));
  }
  const [xAxis, yAxis] = planeAxes(orbit[TILT_X]!, orbit[TILT_Y]!);
  const toPerigee = addScaled(scale(xAxis, Math.cos(perigeeRad)), yAxis, Math.sin(perigeeRad));
  const onward = addScaled(scale(yAxis, Math.cos(perigeeRad)), xAxis, -Math.sin(perigeeRad));
  const inPlane = (x: number, y: number): Vector3 => addScaled(scale(toPerigee, x), onward, y * Math.sqrt(1 - e * e));
  const sizeM = axisM(orbit);
  const speedMps = sizeM * orbit[MEAN_MOTION]! / (1 - e * Math.cos(anomalyRad));
  return [
    ...inPlane(sizeM * (Math.cos(anomalyRad) - e), sizeM * Math.sin(anomalyRad)),
    ...inPlane(-speedMps * Math.sin(anomalyRad), speedMps * Math.cos(anomalyRad)),
  ];
}
