/** EME2000, and its ties to TEME and the Earth: IAU 1976 precession and IAU 1980 nutation. */
import { IAU_1980 } from "pious-squid/dist/data/values/iau1980.js";
import { EARTH_RATE_RAD_PER_S, SECONDS_PER_DAY } from "./constants.ts";
import { type EarthOrientation, RAD_PER_ARCSECOND } from "./earth_orientation.ts";
import { GMST_RATE_RAD_PER_S, gmstRad } from "./frames.ts";
import type { Instant } from "./instant.ts";
import { axesTurned, inverse, product, rotate, type Rotation } from "./rotation.ts";
import type { TemeState } from "./sgp4.ts";
import { gpsMinusUtcS } from "./utc.ts";
import { addScaled, cross, type Vector3 } from "./vector.ts";

/** Noon of 2000-01-01 in Terrestrial Time, which is 51.184 s ahead of GPS time. */
const J2000_GPS_SECOND = 630_763_200 - 51.184;
const DAYS_PER_CENTURY = 36_525;
/** The table's amplitudes are in these. */
const NUTATION_UNIT_RAD = 1e-4 * RAD_PER_ARCSECOND;

/** Polynomials in centuries since J2000, in arcseconds. */
const PRECESSION = {
  zeta: [0, 2306.2181, 0.30188, 0.017998],
  theta: [0, 2004.3109, -0.42665, -0.041833],
  z: [0, 2306.2181, 1.09468, 0.018203],
} as const;
const OBLIQUITY = [84_381.448, -46.815, -0.00059, 0.001813] as const;
/** Delaunay's arguments: l, l', F, D and Ω. */
const ARGUMENTS = [
  [485_866.733, 1_717_915_922.633, 31.31, 0.064],
  [1_287_099.804, 129_596_581.224, -0.577, -0.012],
  [335_778.877, 1_739_527_263.137, -13.257, 0.011],
  [1_072_261.307, 1_602_961_601.328, -6.891, 0.019],
  [450_160.28, -6_962_890.539, 7.455, 0.008],
] as const;

export function daysSinceJ2000({ gpsSecond, nanosecond }: Instant): number {
  return (gpsSecond - J2000_GPS_SECOND + nanosecond / 1e9) / SECONDS_PER_DAY;
}

export function eme2000ToTeme(time: Instant): Rotation {
  const centuries = daysSinceJ2000(time) / DAYS_PER_CENTURY;
  const angleRad = (terms: readonly number[]): number =>
    terms.reduceRight((sum, term) => sum * centuries + term, 0) * RAD_PER_ARCSECOND;
  const argumentsRad = ARGUMENTS.map(angleRad), obliquityRad = angleRad(OBLIQUITY);
  let inLongitudeRad = 0, inObliquityRad = 0;
  for (const term of IAU_1980) {
    const phaseRad = argumentsRad.reduce((sum, argumentRad, k) => sum + term[k]! * argumentRad, 0);
    inLongitudeRad += (term[5]! + term[6]! * centuries) * Math.sin(phaseRad) * NUTATION_UNIT_RAD;
    inObliquityRad += (term[7]! + term[8]! * centuries) * Math.cos(phaseRad) * NUTATION_UNIT_RAD;
  }
  return product(
    axesTurned("z", inLongitudeRad * Math.cos(obliquityRad)),
    axesTurned("x", -obliquityRad - inObliquityRad),
    axesTurned("z", -inLongitudeRad),
    axesTurned("x", obliquityRad),
    axesTurned("z", -angleRad(PRECESSION.z)),
    axesTurned("y", angleRad(PRECESSION.theta)),
    axesTurned("z", -angleRad(PRECESSION.zeta)),
  );
}

/** Position and velocity on axes that the context names. */
export type State = TemeState;

const EARTH_SPIN_RAD_PER_S: Vector3 = [0, 0, EARTH_RATE_RAD_PER_S];

function rotateState(rotation: Rotation, { positionM, velocityMps }: State): State {
  return { positionM: rotate(rotation, positionM), velocityMps: rotate(rotation, velocityMps) };
}

/** With `sense` 1 an Earth-fixed velocity becomes an inertial one on the same axes, and with -1 the reverse. */
function withEarthSpin({ positionM, velocityMps }: State, sense: 1 | -1): State {
  return { positionM, velocityMps: addScaled(velocityMps, cross(EARTH_SPIN_RAD_PER_S, positionM), sense) };
}

/** From axes that turn about the true pole to those fixed in the crust. */
function polarMotion(poleXRad: number, poleYRad: number): Rotation {
  return [[1, 0, poleXRad], [0, 1, -poleYRad], [-poleXRad, poleYRad, 1]];
}

/** earshot's TEME is the ITRF turned by `gmstRad`, as tracking programs take it, so this needs no Earth orientation. */
export function temeStateToItrf(state: TemeState, time: Instant): State {
  return withEarthSpin(rotateState(axesTurned("z", gmstRad(time)), state), -1);
}

export function itrfStateToEme2000(state: State, { time, poleXRad, poleYRad, ut1MinusGpsS }: EarthOrientation): State {
  const siderealRad = gmstRad(time) + GMST_RATE_RAD_PER_S * (ut1MinusGpsS + gpsMinusUtcS(time));
  const inertial = withEarthSpin(rotateState(inverse(polarMotion(poleXRad, poleYRad)), state), 1);
  return rotateState(inverse(product(axesTurned("z", siderealRad), eme2000ToTeme(time))), inertial);
}
