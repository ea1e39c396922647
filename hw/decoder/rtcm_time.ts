import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { SECONDS_PER_WEEK } from "../../src/astro/instant.ts";
import { gpsMinusUtcS } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { BEIDOU_BEHIND_GPS_S, GLONASS_AHEAD_OF_UTC_S, type GnssSystem } from "../../src/formats/gnss.ts";
import { instantFromGpsMs } from "../../src/observation/grid.ts";

/** RTCM's times are whole milliseconds, which a double holds exactly from the start of GPS time. */

export const MS_PER_WEEK = SECONDS_PER_WEEK * 1000;
const MS_PER_DAY = SECONDS_PER_DAY * 1000;
const EPOCH_FIELD_RANGE = 2 ** 30;
const GLONASS_TIME_BITS = 27;
const UNKNOWN_DAY = 7;

function nearest(timeInPeriodMs: number, periodMs: number, nearMs: number): number {
  return nearMs + wrapCentred(timeInPeriodMs - nearMs, periodMs);
}

/** Some encoders let BeiDou's time go negative in the first 14 s of the GPS week. */
export function isNegativeEpoch(system: GnssSystem, field: number): boolean {
  return system === "C" && field >= EPOCH_FIELD_RANGE - BEIDOU_BEHIND_GPS_S * 1000;
}

/** The GPS time, nearest to `nearMs`, that an MSM's epoch field names; undefined where it names none. */
export function epochGpsMs(system: GnssSystem, field: number, nearMs: number): number | undefined {
  if (system === "R") return glonassEpochGpsMs(field, nearMs);
  const behindMs = system === "C" ? BEIDOU_BEHIND_GPS_S * 1000 : 0;
  const ofWeekMs = isNegativeEpoch(system, field) ? field - EPOCH_FIELD_RANGE : field;
  return ofWeekMs < MS_PER_WEEK ? nearest(ofWeekMs + behindMs, MS_PER_WEEK, nearMs) : undefined;
}

/** The field is a day of the week and a time of day, both in Moscow. */
function glonassEpochGpsMs(field: number, nearMs: number): number | undefined {
  const day = field >> GLONASS_TIME_BITS, ofDayMs = field & (1 << GLONASS_TIME_BITS) - 1;
  if (ofDayMs >= MS_PER_DAY + 1000) return undefined;
  const utcMs = ofDayMs - GLONASS_AHEAD_OF_UTC_S * 1000;
  const labelMs = day === UNKNOWN_DAY
    ? nearest(utcMs, MS_PER_DAY, nearMs)
    : nearest(day * MS_PER_DAY + utcMs, MS_PER_WEEK, nearMs);
  const leapsMs = (gpsMs: number): number => gpsMinusUtcS(instantFromGpsMs(gpsMs)) * 1000;
  // Twice, because the table is looked up by the GPS time that is being sought.
  return labelMs + leapsMs(labelMs + leapsMs(labelMs));
}
