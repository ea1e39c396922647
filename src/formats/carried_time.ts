import { addSeconds, type Instant } from "../astro/instant.ts";
import { instantFromCalendar } from "../astro/utc.ts";

type Calendar = Parameters<typeof instantFromCalendar>[0];

/**
 * Some writers round a field up, to second 60, minute 60, hour 24 or the day after a month's last, and do not carry it
 * into the next. Undefined for a field that is further out than that.
 */
export function instantFromUncarried(calendar: Calendar, scale: "utc" | "gps"): Instant | undefined {
  const exact = instantFromCalendar(calendar, scale);
  if (exact) return exact;
  const { year, month, day, hour, minute, second } = calendar;
  const isUpTo = (value: number, most: number) => Number.isInteger(value) && value >= 0 && value <= most;
  const lastDay = new Date(Date.UTC(year, month, 0)).getUTCDate();
  const isNear = isUpTo(month - 1, day === 1 ? 12 : 11) && isUpTo(day - 1, lastDay) && isUpTo(hour, 24) &&
    isUpTo(minute, 60) && second >= 0 && second < 61;
  if (!isNear) return undefined;
  const date = new Date(Date.UTC(year, month - 1, day, hour, minute, Math.floor(second)));
  const carried = instantFromCalendar({
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
  }, scale);
  return carried && addSeconds(carried, second % 1);
}
