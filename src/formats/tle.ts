import { SECONDS_PER_DAY } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import { instantFromUnixMs, instantToUnixMs } from "../astro/utc.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { InputError } from "../base/input_error.ts";
import { escapeName } from "./ascii_name.ts";
import { type ElementRecord, elementsProblem, type PublishedOrbit } from "./element_set.ts";

/** Alpha-5 spells the ten-thousands of a catalogue number as one character, without I and O. */
const ALPHA_5 = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ";
export const MAX_TLE_NORAD_ID = ALPHA_5.length * 10_000 - 1;
/** Two-digit years run from Sputnik to 2056. */
const FIRST_YEAR = 1957;
const LINE_LENGTH = 69;
const NAME_LENGTH = 24;
const MS_PER_DAY = SECONDS_PER_DAY * 1000;
const EPOCH_STEPS_PER_DAY = 1e8;

/** The sum of the digits, with 1 for each minus sign, modulo 10. */
function checksum(body: string): number {
  let sum = 0;
  for (let k = 0; k < body.length; k++) {
    const digit = body.charCodeAt(k) - 48;
    if (digit >= 0 && digit <= 9) sum += digit;
    else if (body[k] === "-") sum++;
  }
  return sum % 10;
}

// Writing

function formatNumber(noradId: number): string {
  if (noradId > MAX_TLE_NORAD_ID) throw new RangeError(`a TLE cannot hold the catalogue number ${noradId}`);
  return ALPHA_5[Math.floor(noradId / 10_000)] + String(noradId % 10_000).padStart(4, "0");
}

function formatDesignator(objectId = ""): string {
  const match = /^\d\d(\d\d)-(\d{3}[A-Z]{1,3})$/.exec(objectId);
  return (match ? match[1]! + match[2]! : "").padEnd(8);
}

/** Rounds before it splits, so that the last moment of a year becomes day 1 of the next. */
function formatEpoch(epoch: Instant): string | undefined {
  const steps = Math.round(instantToUnixMs(epoch) / MS_PER_DAY * EPOCH_STEPS_PER_DAY);
  const midnightMs = Math.floor(steps / EPOCH_STEPS_PER_DAY) * MS_PER_DAY;
  const year = new Date(midnightMs).getUTCFullYear();
  if (year < FIRST_YEAR || year >= FIRST_YEAR + 100) return undefined;
  const day = (midnightMs - Date.UTC(year, 0, 1)) / MS_PER_DAY + 1;
  const fraction = String(wrapPositive(steps, EPOCH_STEPS_PER_DAY)).padStart(8, "0");
  return `${String(year).slice(2)}${String(day).padStart(3, "0")}.${fraction}`;
}

/** 0.00027777 as ` 27777-3`. The exponent has one digit, so anything smaller is zero. */
function formatDrag(bstar: number): string {
  const [mantissa, exponent] = Math.abs(bstar).toExponential(4).split("e");
  const power = Number(exponent) + 1;
  if (bstar === 0 || power < -9) return " 00000+0";
  return `${bstar < 0 ? "-" : " "}${mantissa!.replace(".", "")}${power < 0 ? "-" : "+"}${Math.abs(power)}`;
}

/** Rounds before it wraps, so that 360.0000 never appears. */
function formatAngle(angleDeg: number): string {
  return (wrapPositive(Math.round(angleDeg * 1e4), 360e4) / 1e4).toFixed(4).padStart(8);
}

/** The two lines, or undefined for an epoch outside 1957 to 2056, which the format cannot tell apart. */
export function formatTleLines(orbit: PublishedOrbit): [string, string] | undefined {
  const { noradId, tleNumber = noradId, objectId, elements } = orbit;
  const epoch = formatEpoch(elements.epoch);
  if (epoch === undefined) return undefined;
  const number = formatNumber(tleNumber);
  // SGP4 does not use the derivatives of the mean motion.
  const first = `1 ${number}U ${formatDesignator(objectId)} ${epoch}  .00000000  00000+0 ${
    formatDrag(elements.bstar)
  } 0  999`;
  const second = [
    `2 ${number}`,
    formatAngle(elements.inclinationDeg),
    formatAngle(elements.ascendingNodeDeg),
    String(Math.min(Math.round(elements.eccentricity * 1e7), 9_999_999)).padStart(7, "0"),
    formatAngle(elements.perigeeArgumentDeg),
    formatAngle(elements.meanAnomalyDeg),
    `${elements.meanMotionRevPerDay.toFixed(8).padStart(11)}    0`,
  ].join(" ");
  return [first + checksum(first), second + checksum(second)];
}

/** The line above a TLE. A name that a reader could take for something else gets Space-Track's `0 ` before it. */
export function formatTleName(name: string): string {
  const shown = escapeName(name).slice(0, NAME_LENGTH).trimEnd();
  return /^([012]( |$)|["#[{])/.test(shown) ? `0 ${shown}` : shown;
}

/** Three lines an orbit. */
export function formatTleFile(orbits: readonly PublishedOrbit[]): string {
  return orbits.map((orbit) => {
    const lines = formatTleLines(orbit);
    if (!lines) throw new InputError(orbit.name, "a TLE cannot hold an epoch after 2056; choose an OMM format");
    return `${formatTleName(orbit.name)}\n${lines.join("\n")}\n`;
  }).join("");
}

// Reading. Fields are found by their shape, not their column, since text copied from a page loses runs of spaces.

/** A number of more than five digits breaks the format, but some tools write it and push the rest along. */
const NUMBER = String.raw`([A-HJ-NP-Z]\d{4}|\d{1,9})`;
const DECIMAL = String.raw`([+-]?\d{0,3}\.\d+)`;
/** An exponent of two digits takes the column of the sign, or of the space before that. */
const EXPONENTIAL = String.raw`([+-]?\d{1,5})([+-]\d\d(?= \d(?: |$)|$)|[ +-]\d)`;
const FIRST_LINE = new RegExp(
  String.raw`^1 +${NUMBER}[A-Z]? +(?:(\d\d)(\d{3}[A-Z]{1,3}) +|\S.{0,7}? +)??(\d\d)([ \d]{3}\.\d{8}) *${DECIMAL}` +
    String.raw`(?: *[+-]?\d{1,5}(?:[+-]\d\d|[ +-]\d))?(?: +|(?=-))${EXPONENTIAL}(?: (\d)(?= |$))?(?: [ \d]*)?$`,
);
const SECOND_LINE = new RegExp(
  String.raw`^2 +${NUMBER} +${DECIMAL} +${DECIMAL} +(\d{7}) +${DECIMAL} +${DECIMAL} +(\d{1,2}\.\d{8})[ \d]*$`,
);
/** Enough of a line to tell it from a name that starts with a digit. */
const DATA_LINE = /^[12] +[A-Z]?\d{1,9}(?:[A-Z]? .{18}|[UCS]\b| +\d+\.)/i;
/** No name has a figure with eight decimals, so this is a line whose start is damaged. */
const DAMAGED_LINE = /^[12].*\d\.\d{8}/;
/** Visual observers' files put the object's three sizes after its name, and then its magnitude and more. */
const SIZES_AFTER_NAME = /(?: +\d+\.\d+){3}(?: .*)?$/;

/** Undoes what spreadsheets, word processors and web pages do to a line. */
function tidy(line: string): string {
  if (!/[^ -~]|[",;]/.test(line)) return line.trim();
  return line.replace(/\s/g, " ").replace(/[\u2010-\u2015\u2212]/g, "-").replace(/[,; ]+$/, "").trim()
    .replace(/^"(.*)"$/, "$1").trim();
}

export function isTleLine(line: string): boolean {
  return DATA_LINE.test(tidy(line));
}

/** In their columns, an eccentricity may be padded with spaces, and the drag terms left blank. */
function withBlanksFilled(line: string): string {
  const fill = (text: string, start: number, end: number, mend: (field: string) => string) =>
    text.slice(0, start) + mend(text.slice(start, end)) + text.slice(end);
  if (line[0] === "2") return fill(line, 26, 33, (field) => /\d/.test(field) ? field.replaceAll(" ", "0") : field);
  const zeroed = (field: string) => /^[ 0]{8}$/.test(field) ? " 00000+0" : field;
  return fill(fill(line, 44, 52, zeroed), 53, 61, zeroed);
}

/** The fields of a line, or what is wrong with it. A line that stops before its checksum is accepted. */
function splitLine(text: string, pattern: RegExp): RegExpExecArray | string {
  const isInColumns = pattern === FIRST_LINE ? text[23] === "." && text[34] === "." : text[54] === ".";
  const line = (isInColumns ? text.slice(0, LINE_LENGTH) : text).toUpperCase().replaceAll(",", ".");
  const fields = line.length <= 2 * LINE_LENGTH && pattern.exec(isInColumns ? withBlanksFilled(line) : line);
  if (!fields) return `line ${line[0]} of this TLE is cut short or damaged`;
  const hasChecksum = !isInColumns || line.length === LINE_LENGTH;
  const expected = checksum(line.slice(0, -1));
  if (!hasChecksum || expected === Number(line.at(-1))) return fields;
  return `the checksum is ${line.at(-1)} but the line adds up to ${expected}, so it was changed or damaged`;
}

function parseNumber(text: string): number {
  return text.length !== 5 ? Number(text) : ALPHA_5.indexOf(text[0]!) * 10_000 + Number(text.slice(1));
}

function fullYear(twoDigits: string): number {
  return FIRST_YEAR + wrapPositive(Number(twoDigits) - FIRST_YEAR, 100);
}

function parseEpoch(year: string, dayOfYear: string): Instant | undefined {
  const day = Number(dayOfYear);
  if (!(day >= 0 && day < 367)) return undefined;
  const midnight = instantFromUnixMs(Date.UTC(fullYear(year), 0, Math.floor(day)));
  const nanoseconds = Number(dayOfYear.slice(-8)) * (SECONDS_PER_DAY * 1e9 / EPOCH_STEPS_PER_DAY);
  return { gpsSecond: midnight.gpsSecond + Math.floor(nanoseconds / 1e9), nanosecond: nanoseconds % 1e9 };
}

interface Line {
  readonly text: string;
  readonly number: number;
}

function parsePair(first: Line, second: Line, name: string | undefined): ElementRecord {
  const one = splitLine(first.text, FIRST_LINE), two = splitLine(second.text, SECOND_LINE);
  if (typeof one === "string") return { place: first.number, problem: one };
  if (typeof two === "string") return { place: second.number, problem: two };
  const [, number, launchYear, launch, year, day, , dragDigits, dragPower, ephemerisType] = one;
  const noradId = parseNumber(number!);
  if (noradId !== parseNumber(two[1]!)) {
    return { place: second.number, problem: `line 2 is of object ${two[1]} but line 1 is of ${number}` };
  }
  const epoch = parseEpoch(year!, day!);
  if (!epoch) return { place: first.number, problem: `a year has no day ${day}` };
  const elements: MeanElements = {
    epoch,
    meanMotionRevPerDay: Number(two[7]),
    eccentricity: Number(two[4]) / 1e7,
    inclinationDeg: Number(two[2]),
    ascendingNodeDeg: Number(two[3]),
    perigeeArgumentDeg: Number(two[5]),
    meanAnomalyDeg: Number(two[6]),
    bstar: Number(`${dragDigits}e${Number(dragPower) - 5}`),
  };
  const problem = elementsProblem(elements, Number(ephemerisType));
  if (problem) return { place: first.number, problem };
  return { name, noradId, objectId: launch && `${fullYear(launchYear!)}-${launch}`, elements };
}

/** Every element set among these lines, with or without name lines. Titles and `#` comments are passed over. */
export function* parseTle(lines: Iterable<string>): Generator<ElementRecord> {
  let name: string | undefined, first: Line | undefined, number = 0;
  for (const raw of lines) {
    number++;
    const text = tidy(raw);
    if (text === "" || text[0] === "#") continue;
    const kind = DATA_LINE.test(text) || DAMAGED_LINE.test(text) ? text[0] : "name";
    if (kind === "2") {
      yield first
        ? parsePair(first, { text, number }, name)
        : { place: number, problem: "line 1 of this TLE is missing" };
      name = undefined;
    } else if (first) {
      yield { place: first.number, problem: "line 2 of this TLE is missing" };
      name = undefined;
    }
    first = kind === "1" ? { text, number } : undefined;
    if (kind === "name") name = text.replace(/^0 +/, "").replace(SIZES_AFTER_NAME, "");
  }
  if (first) yield { place: first.number, problem: "line 2 of this TLE is missing; the file is cut short" };
}
