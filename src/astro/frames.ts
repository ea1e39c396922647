import { gstime } from "satellite.js";
import { RAD_PER_DEG, SECONDS_PER_DAY } from "./constants.ts";
import type { Instant } from "./instant.ts";
import { wholeUnixSeconds } from "./utc.ts";
import { dot, norm, subtract, turnAboutZ, type Vector3 } from "./vector.ts";
import { wrapPositive } from "./wrap.ts";

const WGS84_RADIUS_M = 6_378_137;
const WGS84_ECCENTRICITY_SQUARED = 6.69437999014e-3;
const JULIAN_DATE_OF_1970 = 2_440_587.5;
/** The Earth's rate plus the precession of the equinox. */
export const GMST_RATE_RAD_PER_S = 7.2921158553e-5;
const GEODETIC_ITERATIONS = 6;

/** Greenwich mean sidereal time, taking UT1 as UTC: the turn from Earth-fixed axes to TEME. */
export function gmstRad(instant: Instant): number {
  const unixS = wholeUnixSeconds(instant);
  const day = Math.floor(unixS / SECONDS_PER_DAY);
  // A Julian date resolves only 40 µs, so the time of day is added apart.
  const sinceMidnightS = unixS - day * SECONDS_PER_DAY + instant.nanosecond / 1e9;
  return gstime(day + JULIAN_DATE_OF_1970) + sinceMidnightS * GMST_RATE_RAD_PER_S;
}

export function temeToEcef(temeM: Vector3, instant: Instant): Vector3 {
  return turnAboutZ(temeM, -gmstRad(instant));
}

export function ecefToTeme(ecefM: Vector3, instant: Instant): Vector3 {
  return turnAboutZ(ecefM, gmstRad(instant));
}

/** A place on WGS 84. */
export interface Geodetic {
  readonly latitudeDeg: number;
  readonly longitudeDeg: number;
  readonly heightM: number;
}

function normalRadiusM(sinLatitude: number): number {
  return WGS84_RADIUS_M / Math.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sinLatitude ** 2);
}

export function geodeticToEcef({ latitudeDeg, longitudeDeg, heightM }: Geodetic): Vector3 {
  const sinLatitude = Math.sin(latitudeDeg * RAD_PER_DEG);
  const radiusM = normalRadiusM(sinLatitude);
  const fromAxisM = (radiusM + heightM) * Math.cos(latitudeDeg * RAD_PER_DEG);
  const zM = (radiusM * (1 - WGS84_ECCENTRICITY_SQUARED) + heightM) * sinLatitude;
  return turnAboutZ([fromAxisM, 0, zM], longitudeDeg * RAD_PER_DEG);
}

export function ecefToGeodetic([xM, yM, zM]: Vector3): Geodetic {
  const fromAxisM = Math.hypot(xM, yM);
  let latitudeRad = Math.atan2(zM, fromAxisM);
  for (let k = 0; k < GEODETIC_ITERATIONS; k++) {
    const sin = Math.sin(latitudeRad);
    latitudeRad = Math.atan2(zM + WGS84_ECCENTRICITY_SQUARED * normalRadiusM(sin) * sin, fromAxisM);
  }
  const sin = Math.sin(latitudeRad);
  return {
    latitudeDeg: latitudeRad / RAD_PER_DEG,
    longitudeDeg: Math.atan2(yM, xM) / RAD_PER_DEG,
    heightM: fromAxisM * Math.cos(latitudeRad) + zM * sin - WGS84_RADIUS_M ** 2 / normalRadiusM(sin),
  };
}

export interface LookAngles {
  /** Clockwise from north. */
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

/** Where a target stands in a site's sky. */
export function lookAngles(siteEcefM: Vector3, targetEcefM: Vector3): LookAngles {
  const { latitudeDeg, longitudeDeg } = ecefToGeodetic(siteEcefM);
  const sight = turnAboutZ(subtract(targetEcefM, siteEcefM), -longitudeDeg * RAD_PER_DEG);
  const sin = Math.sin(latitudeDeg * RAD_PER_DEG), cos = Math.cos(latitudeDeg * RAD_PER_DEG);
  return {
    azimuthDeg: wrapPositive(Math.atan2(sight[1], dot(sight, [-sin, 0, cos])) / RAD_PER_DEG, 360),
    elevationDeg: Math.asin(Math.min(1, dot(sight, [cos, 0, sin]) / norm(sight))) / RAD_PER_DEG,
  };
}
