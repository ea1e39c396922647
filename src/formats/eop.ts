/** Tables of Earth orientation: the IERS's finals and C04 series, as text or CSV, and CelesTrak's. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { type EarthOrientation, type EarthOrientationTable, RAD_PER_ARCSECOND } from "../astro/earth_orientation.ts";
import { gpsMinusUtcS, instantFromUnixMs } from "../astro/utc.ts";
import { InputError, quote } from "../base/input_error.ts";
import { sourceName } from "./bytes.ts";
import { Table, type TableLayout } from "./table.ts";
import { readTextFile, splitLines, type Warn } from "./text.ts";

/** The whole series since 1962 is under 8 MB in any layout. */
const MAX_EOP_BYTES = 16 * 2 ** 20;
const MJD_OF_1970 = 40_587;
const MJD_OF_GPS_EPOCH = 44_244;
/** The pole stays within an arcsecond of its origin, and UT1 within a second of UTC. */
const MAX_VALUE = 1;
/** For a table that gives no errors: that of a measured pole, and Bulletin A's rule for one predicted days ahead. */
const MEASURED_SIGMA_ARCSEC = 1e-4;
const PREDICTION = { sigmaArcsec: 0.00068, exponent: 0.8 };

interface Day {
  readonly mjd: number;
  readonly xArcsec: number;
  readonly yArcsec: number;
  readonly ut1MinusUtcS: number;
  readonly sigmaArcsec?: number;
  readonly isPredicted?: boolean;
}

/** Gives undefined for a line that is not meant to hold values. */
type LineReader = (line: string) => Day | "damaged" | undefined;

/**
 * The columns of finals are fixed, but a value may run into its flag and editors change spaces, so they are found by
 * their shape: the MJD, then I or P, x and its error, y and its error, I or P, and UT1 - UTC.
 */
const FINALS_DATE = /^[\d\s]*?(\d{5})\.00(?!\d)/;
const FINALS_VALUES = /^\s*[IP]\s*(-?\d?\.\d{6})\s*(\d?\.\d{6})\s*(-?\d?\.\d{6})\s*\d?\.\d{6}\s*[IP]\s*(-?\d?\.\d{7})/;

const readFinalsLine: LineReader = (line) => {
  const date = FINALS_DATE.exec(line);
  const rest = line.slice(date?.[0].length);
  if (rest.trim() === "" || rest.trimStart().startsWith("#")) return undefined;
  const values = date && FINALS_VALUES.exec(rest)?.slice(1).map(Number);
  if (!values) return "damaged";
  const [xArcsec = NaN, sigmaArcsec, yArcsec = NaN, ut1MinusUtcS = NaN] = values;
  return { mjd: Number(date[1]), xArcsec, yArcsec, ut1MinusUtcS, sigmaArcsec };
};

/** C04 and CelesTrak's text: the date, perhaps an hour, the MJD, x, y, UT1 - UTC, and more. */
const SERIES = /^\s*\d{4}\s+\d\d?\s+\d\d?\s+(?:\d\d?\s+)?(\d{5}(?:\.\d*)?)((?:\s+-?\d*\.\d{6,}){3}(?:\s.*)?)$/;
/** Where the error of x stands among the values after the MJD, by their count: in C04 of 2020, and of 2014. */
const SERIES_SIGMA_AT = new Map([[16, 8], [12, 6]]);

function seriesReader(): LineReader {
  let isPredicted = false;
  return (line) => {
    isPredicted ||= /^\s*BEGIN PREDICTED/i.test(line);
    if (!/^\s*\d{4}\s/.test(line)) return undefined;
    const [, mjd, rest] = SERIES.exec(line) ?? [];
    if (!rest) return "damaged";
    const values = rest.trim().split(/\s+/).map(Number);
    const [xArcsec = NaN, yArcsec = NaN, ut1MinusUtcS = NaN] = values;
    const sigmaArcsec = values[SERIES_SIGMA_AT.get(values.length) ?? -1];
    return { mjd: Number(mjd), xArcsec, yArcsec, ut1MinusUtcS, sigmaArcsec, isPredicted };
  };
}

type Column = "mjd" | "x" | "y" | "UT1-UTC" | "sigma_x_pole" | "data_type";

const CSV_LAYOUT: TableLayout<Column> = {
  columns: { "mjd": [], "x": ["x_pole"], "y": ["y_pole"], "UT1-UTC": [], "sigma_x_pole": [], "data_type": [] },
  lacking: (has) => (["mjd", "x", "y", "UT1-UTC"] as const).filter((column) => !has(column)).join(", ") || undefined,
};

function csvReader(source: string): LineReader {
  const table = new Table(source, CSV_LAYOUT);
  return (line) => {
    try {
      if (!table.read(line)) return undefined;
      const { at } = table;
      // A row that stops early may stop within a number.
      if (table.cells.length < table.header.length && table.cells.length <= at["UT1-UTC"] + 1) return "damaged";
      if ([at.x, at.y, at["UT1-UTC"]].every((column) => table.cell(column) === "")) return undefined;
      return {
        mjd: table.requiredNumber(at.mjd),
        xArcsec: table.requiredNumber(at.x),
        yArcsec: table.requiredNumber(at.y),
        ut1MinusUtcS: table.requiredNumber(at["UT1-UTC"]),
        sigmaArcsec: table.number(at.sigma_x_pole),
        isPredicted: table.cell(at.data_type).toUpperCase() === "P",
      };
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return "damaged";
    }
  };
}

function readerFor(lines: readonly string[], source: string): LineReader {
  if (lines.some((line) => SERIES.test(line))) return seriesReader();
  const probe = new Table(source, CSV_LAYOUT);
  return lines.some((line) => /mjd/i.test(line) && probe.adoptHeader(line)) ? csvReader(source) : readFinalsLine;
}

export async function readEopFile(path: string, onWarning?: Warn): Promise<EarthOrientationTable> {
  return parseEop(await readTextFile(path, MAX_EOP_BYTES, onWarning), sourceName(path), onWarning);
}

/** Days that have no values yet, and those before GPS time began, are passed over. */
export function parseEop(text: string, source: string, onWarning?: Warn): EarthOrientationTable {
  const lines = splitLines(text);
  const read = readerFor(lines, source);
  const days = new Map<number, Day>();
  const damaged: string[] = [];
  for (const [index, line] of lines.entries()) {
    const day = read(line);
    if (day === undefined || (day !== "damaged" && day.mjd < MJD_OF_GPS_EPOCH)) continue;
    if (day !== "damaged" && isPossible(day)) days.set(day.mjd, day);
    else damaged.push(`${source}:${index + 1}: ${quote(line)}`);
  }
  if (days.size === 0) {
    const cure = "give the IERS's finals2000A or C04, as text or CSV, or CelesTrak's EOP table";
    const example = damaged[0] && read !== readFinalsLine ? ` (${damaged[0]} cannot be read)` : "";
    throw new InputError(source, `it holds no Earth orientation${example}; ${cure}`);
  }
  if (damaged.length > 0) {
    const more = damaged.length > 1 ? `, as are ${damaged.length - 1} more` : "";
    onWarning?.(`${damaged[0]} is not a day's Earth orientation and is left out${more}`);
  }
  const inOrder = [...days.values()].sort((a, b) => a.mjd - b.mjd);
  const lastMeasuredMjd = inOrder.findLast(({ isPredicted }) => !isPredicted)?.mjd ?? inOrder[0]!.mjd - 1;
  return inOrder.map((day) => toRow(day, day.mjd - lastMeasuredMjd));
}

function isPossible({ mjd, xArcsec, yArcsec, ut1MinusUtcS, sigmaArcsec = 0 }: Day): boolean {
  return mjd < 1e5 && [xArcsec, yArcsec, ut1MinusUtcS, sigmaArcsec].every((value) => Math.abs(value) <= MAX_VALUE);
}

function toRow(day: Day, daysAhead: number): EarthOrientation {
  const time = instantFromUnixMs(Math.round((day.mjd - MJD_OF_1970) * SECONDS_PER_DAY) * 1000);
  const usualArcsec = daysAhead > 0 ? PREDICTION.sigmaArcsec * daysAhead ** PREDICTION.exponent : MEASURED_SIGMA_ARCSEC;
  return {
    time,
    poleXRad: day.xArcsec * RAD_PER_ARCSECOND,
    poleYRad: day.yArcsec * RAD_PER_ARCSECOND,
    poleSigmaRad: (day.sigmaArcsec || usualArcsec) * RAD_PER_ARCSECOND,
    ut1MinusGpsS: day.ut1MinusUtcS - gpsMinusUtcS(time),
  };
}
