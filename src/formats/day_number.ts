/** Times written as one number, in UTC. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { addSeconds, type Instant } from "../astro/instant.ts";
import { instantFromUnixMs, wholeUnixSeconds } from "../astro/utc.ts";

const MJD_OF_1970 = 40_587;
/** From the first satellite to the year 2200. */
const MJD_RANGE = [36_115, 124_593] as const;
/** From 1973 on, so that seconds of a day, a week or a year are not taken for Unix time. */
const UNIX_RANGE_S = [1e8, 7_258_118_400] as const;

function instantFromUnixS(unixS: number): Instant {
  const wholeS = Math.floor(unixS);
  // A double holds these times to about a microsecond.
  return addSeconds(instantFromUnixMs(1000 * wholeS), Math.round((unixS - wholeS) * 1e6) / 1e6);
}

/** Undefined for a number that is no date of the space age. */
export function instantFromMjd(mjd: number): Instant | undefined {
  return mjd >= MJD_RANGE[0] && mjd < MJD_RANGE[1]
    ? instantFromUnixS((mjd - MJD_OF_1970) * SECONDS_PER_DAY)
    : undefined;
}

export function instantToMjd(time: Instant): number {
  return MJD_OF_1970 + (wholeUnixSeconds(time) + time.nanosecond / 1e9) / SECONDS_PER_DAY;
}

/** Seconds since 1970, or milliseconds: their ranges do not meet. */
export function instantFromUnixTime(value: number): Instant | undefined {
  const unixS = value < UNIX_RANGE_S[1] ? value : value / 1000;
  return unixS >= UNIX_RANGE_S[0] && unixS < UNIX_RANGE_S[1] ? instantFromUnixS(unixS) : undefined;
}

/** A spreadsheet's day numbers stay below this until 2036, and as MJD it is 1995. */
const LEAST_UNLABELLED_MJD = 50_000;

/** A number that does not say which kind it is. */
export function instantFromBareNumber(value: number): Instant | undefined {
  return value >= LEAST_UNLABELLED_MJD ? instantFromMjd(value) ?? instantFromUnixTime(value) : undefined;
}

/** What 1 stands for in a number that is a time: a day, a second or a millisecond. */
export function secondsPerUnit(value: number): number {
  if (value < MJD_RANGE[1]) return SECONDS_PER_DAY;
  return value < UNIX_RANGE_S[1] ? 1 : 0.001;
}
