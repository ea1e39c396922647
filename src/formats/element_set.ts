import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";

/** One orbit with its labels, as a TLE or an OMM holds it. */
export interface ElementSet {
  readonly name?: string;
  /** The catalogue number, which an OMM may leave out. */
  readonly noradId?: number;
  /** The international designator, as `1998-067A`. */
  readonly objectId?: string;
  readonly elements: MeanElements;
  /** Only earshot's own results say what the object transmits on. */
  readonly carrierHz?: number;
}

/** An element set that is ready to be written. */
export interface PublishedOrbit extends ElementSet {
  readonly name: string;
  readonly noradId: number;
  /** What a TLE gives in place of a catalogue number that it cannot hold. */
  readonly tleNumber?: number;
  /** The last epoch of the data. */
  readonly asOf: Instant;
  /** 6 × 6, of TEME position (m) and velocity (m/s) at the epoch. */
  readonly covariance?: readonly (readonly number[])[];
}

/** What a reader makes of one record: the set, or what is wrong with it. `place` is a line or a record number. */
export type ElementRecord = ElementSet | { readonly place: number | string; readonly problem: string };

/** The most that an OMM can hold. */
export const MAX_NORAD_ID = 999_999_999;
export const DESIGNATOR_HINT = "an international designator, such as 2019-084J";

export function isDesignator(text: string): boolean {
  return /^(?:19[5-9]|20[0-5])\d-\d{3}[A-Z]{1,3}$/.test(text);
}

/** A period of 72 minutes, well below the ground. */
const MAX_MEAN_MOTION_REV_PER_DAY = 20;
/** Marks SGP4-XP elements, which look the same but mean something else. */
const XP_EPHEMERIS_TYPE = 4;

/** Why SGP4 cannot use these elements, if it cannot. */
export function elementsProblem(elements: MeanElements, ephemerisType: number): string | undefined {
  const { meanMotionRevPerDay, eccentricity, inclinationDeg } = elements;
  if (ephemerisType === XP_EPHEMERIS_TYPE) return "these are SGP4-XP elements (ephemeris type 4); use SGP4 elements";
  if (!(meanMotionRevPerDay > 0 && meanMotionRevPerDay <= MAX_MEAN_MOTION_REV_PER_DAY)) {
    return `the mean motion, ${meanMotionRevPerDay}, is not between 0 and ${MAX_MEAN_MOTION_REV_PER_DAY} revolutions a day`;
  }
  if (!(eccentricity >= 0 && eccentricity < 1)) return `the eccentricity, ${eccentricity}, is not between 0 and 1`;
  if (!(inclinationDeg >= 0 && inclinationDeg <= 180)) {
    return `the inclination, ${inclinationDeg}, is not between 0 and 180 degrees`;
  }
  const anglesDeg = [elements.ascendingNodeDeg, elements.perigeeArgumentDeg, elements.meanAnomalyDeg];
  return anglesDeg.every((angleDeg) => Math.abs(angleDeg) <= 360) ? undefined : "an angle is beyond 360 degrees";
}
