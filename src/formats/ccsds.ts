/** What the CCSDS messages have in common: times, numbers, states and the `KEYWORD = value` notation, KVN. */
import type { State } from "../astro/celestial_frame.ts";
import { addSeconds, type Instant } from "../astro/instant.ts";
import { formatIsoUtc, instantFromCalendar } from "../astro/utc.ts";
import { dateOfDay } from "./typed_time.ts";

/** The version of each message that most tools read. */
export const CCSDS_VERSION = "2.0";
export const ORIGINATOR = "EARSHOT";
/** The most digits that the standards allow in a number. */
const MAX_DIGITS = 16;

export type Field = readonly [keyword: string, value: string | number];

export function formatCcsdsTime(time: Instant): string {
  return formatIsoUtc(time).slice(0, -1);
}

const TIME = /^(\d{4})-(?:(\d\d)-(\d\d)|(\d{3}))[T ](\d\d):(\d\d):(\d\d(?:\.\d*)?)(?:Z|([+-])([01]\d):?([0-5]\d))?$/i;

/** `2020-03-04T10:34:41.4` or `2020-064T10:34:41.4`. A database may have added an offset. Undefined for anything else. */
export function parseCcsdsTime(text: string, timeScale: "utc" | "gps" = "utc"): Instant | undefined {
  const match = TIME.exec(text);
  if (!match) return undefined;
  const [, year, month, day, dayOfYear, hour, minute, second, sign, offsetHours = 0, offsetMinutes = 0] = match;
  const date = dayOfYear ? dateOfDay(+year!, +dayOfYear) : { month: +month!, day: +day! };
  if (!date) return undefined;
  const time = { year: +year!, month: date.month, day: date.day, hour: +hour!, minute: +minute!, second: +second! };
  const local = instantFromCalendar(time, timeScale), offsetS = 3600 * +offsetHours + 60 * +offsetMinutes;
  return local && offsetS > 0 ? addSeconds(local, sign === "-" ? offsetS : -offsetS) : local;
}

/** As few digits as lose nothing, up to the 16 allowed. */
function formatCcsdsNumber(value: number): string {
  const plain = String(Number(value.toPrecision(MAX_DIGITS)));
  const fits = !plain.includes("e") && plain.replace(/\D/g, "").length <= MAX_DIGITS;
  return fits ? plain : value.toExponential(MAX_DIGITS - 1).replace(/(\.\d+?)0+e/, "$1e");
}

const NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)(?:\s*\[[^\]]*\])?$/i;

/** A decimal number, which its unit may follow in brackets. Undefined for anything else. */
export function parseCcsdsNumber(text: string): number | undefined {
  const value = Number(NUMBER.exec(text)?.[1]);
  return Number.isFinite(value) ? value : undefined;
}

export function formatFieldValue(value: Field[1]): string {
  return typeof value === "number" ? formatCcsdsNumber(value) : value;
}

/** One line a field. */
export function formatKvn(fields: readonly Field[]): string {
  return fields.map(([keyword, value]) => `${keyword}${keyword === "COMMENT" ? "" : " ="} ${formatFieldValue(value)}\n`)
    .join("");
}

export function commentFields(comments: readonly string[]): Field[] {
  return comments.map((comment) => ["COMMENT", comment]);
}

/** `created` is the last epoch of the data, not the present, so that the same data gives the same bytes. */
export function headerFields(created: Instant): Field[] {
  return [["CREATION_DATE", formatCcsdsTime(created)], ["ORIGINATOR", ORIGINATOR]];
}

export function formatHeader(message: "OMM" | "OEM" | "OPM" | "TDM", created: Instant): string {
  return formatKvn([[`CCSDS_${message}_VERS`, CCSDS_VERSION], ...headerFields(created)]);
}

/** The keyword in capitals and its value, which is empty for a marker such as `META_START`. Undefined for a comment. */
export function parseKvnLine(line: string): readonly [keyword: string, value: string] | undefined {
  const equalsAt = line.indexOf("=");
  const keyword = (equalsAt < 0 ? line : line.slice(0, equalsAt)).trim().toUpperCase();
  if (keyword === "" || /^COMMENT\b/.test(keyword)) return undefined;
  return [keyword, equalsAt < 0 ? "" : line.slice(equalsAt + 1).trim()];
}

/** The frames by the names that people type, and by the standard's. */
export const STATE_FRAMES = { teme: "TEME", itrf: "ITRF2020", eme2000: "EME2000" } as const;
export type StateFrame = keyof typeof STATE_FRAMES;

export const STATE_AXES: readonly string[] = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"];

/** In km and km/s, to a millimetre and a micrometre a second. */
export function stateValues({ positionM, velocityMps }: State): string[] {
  return [...positionM.map((m) => (m / 1000).toFixed(6)), ...velocityMps.map((mps) => (mps / 1000).toFixed(9))];
}

/** 6 × 6, of position (m) and velocity (m/s). */
export type Covariance = readonly (readonly number[])[];

/** The lower triangle, row by row, of a covariance in metres, as the messages want it: named, and in kilometres. */
export function covarianceRows(covariance: Covariance): Field[][] {
  return STATE_AXES.map((row, i) =>
    STATE_AXES.slice(0, i + 1).map((column, j) => [`C${row}_${column}`, covariance[i]![j]! / 1e6])
  );
}
