import { addSeconds, type Instant } from "../astro/instant.ts";
import { instantFromCalendar } from "../astro/utc.ts";

type Calendar = Parameters<typeof instantFromCalendar>[0];

/** The time with every field that overflows or underflows carried into the next, however far out it is. */
export function instantFromAnyFields(calendar: Calendar, scale: "utc" | "gps"): Instant | undefined {
  const { year, month, day, hour, minute, second } = calendar;
  if (![year, month, day, hour, minute].every(Number.isInteger)) return undefined;
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, Math.floor(second)));
  const carried = instantFromCalendar({
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
  }, scale);
  return carried && addSeconds(carried, second - Math.floor(second));
}

/**
 * Some writers step a field just past its end, to second 60, hour 24 or day 0, and do not carry it into the next.
 * Undefined for a field that is further out than that.
 */
export function instantFromUncarried(calendar: Calendar, scale: "utc" | "gps"): Instant | undefined {
  const exact = instantFromCalendar(calendar, scale);
  if (exact) return exact;
  const { year, month, day, hour, minute, second } = calendar;
  const isWithin = (value: number, least: number, most: number): boolean => value >= least && value <= most;
  const lastDay = new Date(Date.UTC(year, month, 0)).getUTCDate();
  const isNear = isWithin(month, day === lastDay ? 0 : 1, day === 1 ? 13 : 12) && isWithin(day, 0, lastDay + 1) &&
    isWithin(hour, -1, 24) && isWithin(minute, -1, 60) && second >= -1 && second < 61;
  return isNear ? instantFromAnyFields(calendar, scale) : undefined;
}
