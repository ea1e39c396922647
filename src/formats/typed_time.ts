import { addSeconds, type Instant } from "../astro/instant.ts";
import { type CalendarTime, instantFromCalendar } from "../astro/utc.ts";

/** Why some text is not a time, as the end of a sentence that starts with the text. */
export interface TimeProblem {
  readonly problem: string;
}

const CURE = "write times as 2024-04-12T09:30:00.000Z";
const NOT_IN_CALENDAR = { problem: "is not in the calendar; check each part of it" };
const MONTHS = "january february march april may june july august september october november december".split(" ");
const FIRST_YEAR = 1957;
const LAST_YEAR = 2199;

const DATE_AND_TIME =
  /^(?<date>.{6,24}?),?(?<joint>[T_ ]) ?(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d(?:[.,]\d+)?))?(?<rest>.*)$/i;
const COMPACT = /^(?<date>\d{8})(?<joint>T)(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d(?:[.,]\d+)?)(?<rest>.*)$/i;
const HALF_DAY_AND_ZONE = /^ ?(?:([ap])m)? ?(?:z|utc|gmt)? ?(?:([+-])([01]\d)(?::?([0-5]\d))?)?$/i;

type DateParts = readonly [year: number, month: number, day: number];

function monthNumber(name: string): number {
  return MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;
}

/** Undefined where the year has no such day. */
export function dateOfDay(year: number, dayOfYear: number): Pick<CalendarTime, "month" | "day"> | undefined {
  const date = new Date(Date.UTC(year, 0, dayOfYear));
  return date.getUTCFullYear() === year ? { month: date.getUTCMonth() + 1, day: date.getUTCDate() } : undefined;
}

function parseDate(text: string): DateParts | TimeProblem {
  let parts = /^(\d{4})[-/. ](\d\d?)[-/. ](\d\d?)$/.exec(text) ?? /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (parts) return [+parts[1]!, +parts[2]!, +parts[3]!];
  parts = /^(\d{4})-(\d{3})$/.exec(text);
  if (parts) {
    const date = dateOfDay(+parts[1]!, +parts[2]!);
    return date ? [+parts[1]!, date.month, date.day] : NOT_IN_CALENDAR;
  }
  parts = /^(\d\d?)[-/. ]*([a-z]{3,9})[-/., ]*(\d{4})$/i.exec(text);
  if (parts) return [+parts[3]!, monthNumber(parts[2]!), +parts[1]!];
  parts = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})$/i.exec(text);
  if (parts) return [+parts[3]!, monthNumber(parts[1]!), +parts[2]!];
  parts = /^(\d\d?)([-/.])(\d\d?)\2(\d{4})$/.exec(text);
  if (!parts) return { problem: `has no date with a four-digit year; ${CURE}` };
  const first = +parts[1]!, second = +parts[3]!, year = +parts[4]!;
  // Nobody who writes dates with dots puts the month first.
  if (parts[2] === "." || first > 12 || first === second) return [year, second, first];
  if (second > 12) return [year, first, second];
  return { problem: `is ambiguous: either the day or the month could come first; ${CURE}` };
}

/** A date and time in any usual spelling, read as UTC unless it gives an offset. Nothing ambiguous is guessed. */
export function parseTypedTime(typed: string): Instant | TimeProblem {
  const text = typed.normalize("NFKC").trim();
  if (/^[\d.,]+$/.test(text)) return { problem: `is a bare number, whose origin and unit are unknown; ${CURE}` };
  const time = (DATE_AND_TIME.exec(text) ?? COMPACT.exec(text))?.groups;
  const suffix = time && HALF_DAY_AND_ZONE.exec(time.rest!);
  if (!time || !suffix) return { problem: `is not a date and time in UTC or with an offset; ${CURE}` };
  if (time.second === undefined && time.joint === " ") {
    return { problem: `has no seconds, which a spreadsheet drops on saving; keep the column as text, and ${CURE}` };
  }
  const date = parseDate(time.date!);
  if ("problem" in date) return date;
  const [year, month, day] = date;
  if (year < FIRST_YEAR || year > LAST_YEAR) return { problem: `is not between ${FIRST_YEAR} and ${LAST_YEAR}` };
  const [, halfDay, sign, zoneHours = 0, zoneMinutes = 0] = suffix;
  if (halfDay && +time.hour! > 12) return { problem: `has an hour past 12 with AM or PM; ${CURE}` };
  const hour = halfDay ? +time.hour! % 12 + (halfDay.toLowerCase() === "p" ? 12 : 0) : +time.hour!;
  const aheadMinutes = (sign === "-" ? -1 : 1) * (+zoneHours * 60 + +zoneMinutes);
  const local = { year, month, day, hour, minute: +time.minute!, second: 0 };
  // The offset comes off before the seconds go on, because a leap second belongs to one UTC minute.
  const utc = new Date(Date.UTC(year, month - 1, day, hour, local.minute - aheadMinutes));
  const instant = instantFromCalendar(local, "utc") && instantFromCalendar({
    year: utc.getUTCFullYear(),
    month: utc.getUTCMonth() + 1,
    day: utc.getUTCDate(),
    hour: utc.getUTCHours(),
    minute: utc.getUTCMinutes(),
    second: Number((time.second ?? "0").replace(",", ".")),
  }, "utc");
  return instant ?? NOT_IN_CALENDAR;
}

const PLAIN_ISO = /^\d{4}-\d\d-\d\d[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?Z?$/;

/** `parseTypedTime` for the rows of one file, which mostly share their date and often their time. */
export class TimeColumn {
  #lastText: string | undefined;
  #last: Instant | TimeProblem = { problem: "" };
  #date = "";
  #midnight: Instant | TimeProblem = { problem: "" };

  parse(text: string): Instant | TimeProblem {
    if (text !== this.#lastText) this.#last = PLAIN_ISO.test(text) ? this.#parsePlain(text) : parseTypedTime(text);
    this.#lastText = text;
    return this.#last;
  }

  #parsePlain(text: string): Instant | TimeProblem {
    const date = text.slice(0, 10);
    if (date !== this.#date) this.#midnight = parseTypedTime(`${date}T00:00:00`);
    this.#date = date;
    if ("problem" in this.#midnight) return this.#midnight;
    const twoDigits = (at: number): number => (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
    const gpsSecond = this.#midnight.gpsSecond + twoDigits(11) * 3600 + twoDigits(14) * 60;
    return addSeconds({ gpsSecond, nanosecond: 0 }, parseFloat(text.slice(17)));
  }
}
