/**
 * A moment in GPS time, which has no leap seconds. It is two whole numbers because one double of seconds since 1980
 * resolves only 71 m of light travel. It is plain data, so it crosses to a worker as it is.
 */
export interface Instant {
  /** Whole seconds since 1980-01-06T00:00:00 GPS. */
  readonly gpsSecond: number;
  /** 0 to 999,999,999. */
  readonly nanosecond: number;
}

export const SECONDS_PER_WEEK = 604_800;
const NANOSECONDS_PER_SECOND = 1e9;

/** The instant `extraS` after a whole GPS second, to the nearest nanosecond. */
export function instantFromGps(gpsSecond: number, extraS = 0): Instant {
  return addSeconds({ gpsSecond, nanosecond: 0 }, extraS);
}

export function addSeconds(instant: Instant, seconds: number): Instant {
  const wholeS = Math.floor(seconds);
  const nanoseconds = instant.nanosecond + Math.round((seconds - wholeS) * NANOSECONDS_PER_SECOND);
  const carryS = nanoseconds >= NANOSECONDS_PER_SECOND ? 1 : 0;
  return { gpsSecond: instant.gpsSecond + wholeS + carryS, nanosecond: nanoseconds - carryS * NANOSECONDS_PER_SECOND };
}

/** `later` minus `earlier`, in seconds. It also serves as a sort order. */
export function secondsBetween(later: Instant, earlier: Instant): number {
  return later.gpsSecond - earlier.gpsSecond + (later.nanosecond - earlier.nanosecond) / NANOSECONDS_PER_SECOND;
}
