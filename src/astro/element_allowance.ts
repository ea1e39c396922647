/** How far from the truth public element sets may be. */
import { SECONDS_PER_DAY } from "./constants.ts";
import { type MeanElements, perigeeHeightM, semiMajorAxisM } from "./elements.ts";

/** Old elements go wrong mostly by running early or late, so that part of a distance is kept apart. Both are RMS. */
export interface Separation {
  readonly alongTrackM: number;
  readonly offTrackM: number;
}

/** An error in km, as a + b × days + c × days². */
type Growth = readonly [a: number, b: number, c: number];

/**
 * What public element sets rarely exceed: several times their usual error, which is about a kilometre when fresh in
 * low orbit, a few higher up, and some tens after a week where drag or station-keeping act.
 */
const ELEMENT_ERRORS: Readonly<Record<"low" | "high", { along: Growth; off: Growth }>> = {
  low: { along: [10, 15, 5], off: [3, 1, 0] },
  high: { along: [15, 5, 0.5], off: [6, 1, 0] },
};
/** Under this perigee height, drag matters. */
const LOW_PERIGEE_M = 1_000_000;
/** Elements that may be out by more than this share of their radius, 6°, say nothing of where an object is. */
const MAX_ALONG_TRACK_SHARE = 0.1;

function grownM([a, b, c]: Growth, ageS: number): number {
  const days = Math.abs(ageS) / SECONDS_PER_DAY;
  return 1000 * (a + b * days + c * days ** 2);
}

/** How far from the truth SGP4 elements may be, `ageS` from their epoch. */
export function elementAllowance(elements: MeanElements, ageS: number): Separation {
  const { along, off } = ELEMENT_ERRORS[perigeeHeightM(elements) < LOW_PERIGEE_M ? "low" : "high"];
  return {
    alongTrackM: Math.min(grownM(along, ageS), MAX_ALONG_TRACK_SHARE * semiMajorAxisM(elements)),
    offTrackM: grownM(off, ageS),
  };
}
