import { type Instant, instantFromGps } from "./instant.ts";

/** 1980-01-06 in seconds since 1970. */
const GPS_ORIGIN_UNIX_S = 315_964_800;

/** The first UTC midnight after each leap second since GPS time began (IERS Bulletin C). */
const LEAP_MONTHS = "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 " +
  "1999-01 2006-01 2009-01 2012-07 2015-07 2017-01";
const KNOWN_LEAPS_UNIX_S = LEAP_MONTHS.split(" ").map((month) => Date.parse(`${month}-01T00:00:00Z`) / 1000);

let leapsUnixS: readonly number[] = KNOWN_LEAPS_UNIX_S;

/**
 * Sets the leap seconds announced after this build, each as the UTC midnight that follows it (`2029-01-01`).
 * The table belongs to the thread, so a worker has to be told too.
 */
export function setLaterLeapSeconds(dates: readonly string[]): void {
  const lastKnownUnixS = KNOWN_LEAPS_UNIX_S.at(-1)!;
  const later = dates.map((date) => {
    const unixS = /^\d{4}-\d\d-01$/.test(date) ? Date.parse(`${date}T00:00:00Z`) / 1000 : NaN;
    if (Number.isNaN(unixS)) throw new RangeError("a leap second is named by the day after it, such as 2029-01-01");
    return unixS;
  });
  const unknown = new Set(later.filter((unixS) => unixS > lastKnownUnixS));
  leapsUnixS = [...KNOWN_LEAPS_UNIX_S, ...[...unknown].sort((a, b) => a - b)];
}

function leapsBeforeUnix(unixS: number): number {
  let count = leapsUnixS.length;
  while (count > 0 && unixS < leapsUnixS[count - 1]!) count--;
  return count;
}

/** GPS time minus UTC, in seconds. A leap second counts from its own start. */
export function gpsMinusUtcS(instant: Instant): number {
  const labelS = instant.gpsSecond + GPS_ORIGIN_UNIX_S;
  let count = leapsUnixS.length;
  while (count > 0 && labelS < leapsUnixS[count - 1]! + count - 1) count--;
  return count;
}

/** From UTC as computers count it: milliseconds since 1970, leap seconds left out. */
export function instantFromUnixMs(unixMs: number): Instant {
  const unixS = Math.floor(unixMs / 1000);
  return instantFromGps(unixS - GPS_ORIGIN_UNIX_S + leapsBeforeUnix(unixS), (unixMs - unixS * 1000) / 1000);
}

/** Whole UTC seconds since 1970. A leap second repeats 23:59:59. */
export function wholeUnixSeconds(instant: Instant): number {
  return instant.gpsSecond + GPS_ORIGIN_UNIX_S - gpsMinusUtcS(instant);
}

export function instantToUnixMs(instant: Instant): number {
  return wholeUnixSeconds(instant) * 1000 + instant.nanosecond / 1e6;
}

export interface CalendarTime {
  readonly year: number;
  /** 1 to 12. */
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  /** With its fraction; from 60 only in a UTC leap second. */
  readonly second: number;
}

/** A date and time read on a UTC or a GPS clock. Undefined where the calendar has no such moment. */
export function instantFromCalendar(time: CalendarTime, timeScale: "utc" | "gps"): Instant | undefined {
  const { year, month, day, hour, minute, second } = time;
  const midnight = new Date(Date.UTC(year, month - 1, day));
  const isDate = midnight.getUTCFullYear() === year && midnight.getUTCDate() === day;
  if (!(isDate && hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && second >= 0)) return undefined;
  const minuteUnixS = midnight.getTime() / 1000 + hour * 3600 + minute * 60;
  const isUtc = timeScale === "utc";
  const minuteLengthS = isUtc && second >= 60 && leapsUnixS.includes(minuteUnixS + 60) ? 61 : 60;
  if (second >= minuteLengthS) return undefined;
  return instantFromGps(minuteUnixS - GPS_ORIGIN_UNIX_S + (isUtc ? leapsBeforeUnix(minuteUnixS) : 0), second);
}

const ISO_UTC = /^(\d{4})-(\d\d)-(\d\d)T(\d\d):(\d\d):(\d\d(?:\.\d+)?)Z?$/;

/** Strict ISO 8601 UTC, as `2024-04-12T00:00:00.000Z`; the fraction and the Z are optional. */
export function parseIsoUtc(text: string): Instant | undefined {
  const match = ISO_UTC.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second] = match;
  const time = { year: +year!, month: +month!, day: +day!, hour: +hour!, minute: +minute!, second: +second! };
  return instantFromCalendar(time, "utc");
}

/** ISO 8601 UTC with 3, 6 or 9 decimals, as few as lose nothing. */
export function formatIsoUtc(instant: Instant): string {
  const unixS = wholeUnixSeconds(instant);
  const isLeapSecond = unixS === wholeUnixSeconds({ gpsSecond: instant.gpsSecond - 1, nanosecond: 0 });
  const whole = new Date(unixS * 1000).toISOString().slice(0, -5);
  const decimals = instant.nanosecond % 1e6 === 0 ? 3 : instant.nanosecond % 1e3 === 0 ? 6 : 9;
  const fraction = String(instant.nanosecond).padStart(9, "0").slice(0, decimals);
  return `${isLeapSecond ? `${whole.slice(0, -2)}60` : whole}.${fraction}Z`;
}
