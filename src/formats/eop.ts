/** The IERS's Earth orientation files: finals2000A and finals, as .all, .data or .daily. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { type EarthOrientation, type EarthOrientationTable, RAD_PER_ARCSECOND } from "../astro/earth_orientation.ts";
import { secondsBetween } from "../astro/instant.ts";
import { gpsMinusUtcS, instantFromUnixMs } from "../astro/utc.ts";
import { InputError, quote } from "../base/input_error.ts";
import { sourceName } from "./bytes.ts";
import { readTextFile, splitLines, type Warn } from "./text.ts";

/** The whole series since 1973 is under 4 MB. */
const MAX_EOP_BYTES = 16 * 2 ** 20;
const MJD_OF_1970 = 40_587;
const MJD_OF_GPS_EPOCH = 44_244;
/** The pole stays within an arcsecond of its origin, and UT1 within a second of UTC. */
const MAX_VALUE = 1;

/**
 * The columns are fixed, but a value may run into its flag and editors change spaces, so they are found by their
 * shape: the MJD, then I or P, x and its error, y and its error, I or P, and UT1 - UTC.
 */
const DATE = /^[\d\s]*?(\d{5})\.00(?!\d)/;
const VALUES = /^\s*[IP]\s*(-?\d?\.\d{6})\s*(\d?\.\d{6})\s*(-?\d?\.\d{6})\s*\d?\.\d{6}\s*[IP]\s*(-?\d?\.\d{7})/;

export async function readEopFile(path: string, onWarning?: Warn): Promise<EarthOrientationTable> {
  return parseEop(await readTextFile(path, MAX_EOP_BYTES, onWarning), sourceName(path), onWarning);
}

/** Days that have no values yet, and those before GPS time began, are passed over. */
export function parseEop(text: string, source: string, onWarning?: Warn): EarthOrientationTable {
  const rows = new Map<number, EarthOrientation>(), damaged: string[] = [];
  splitLines(text).forEach((line, index) => {
    const date = DATE.exec(line), rest = line.slice(date?.[0].length), mjd = Number(date?.[1]);
    if (rest.trim() === "" || rest.trimStart().startsWith("#") || mjd < MJD_OF_GPS_EPOCH) return;
    const values = date && VALUES.exec(rest)?.slice(1).map(Number);
    if (values?.every((value) => Math.abs(value) <= MAX_VALUE)) rows.set(mjd, toRow(mjd, values));
    else damaged.push(`${source}:${index + 1}: ${quote(line)}`);
  });
  if (rows.size === 0) {
    throw new InputError(source, "it holds no Earth orientation; give the IERS's finals2000A.all or finals2000A.daily");
  }
  if (damaged.length > 0) {
    const more = damaged.length > 1 ? `, as are ${damaged.length - 1} more` : "";
    onWarning?.(`${damaged[0]} is not a line of finals2000A and is left out${more}`);
  }
  return [...rows.values()].sort((a, b) => secondsBetween(a.time, b.time));
}

function toRow(mjd: number, [x, sigma, y, ut1MinusUtcS]: readonly number[]): EarthOrientation {
  const time = instantFromUnixMs((mjd - MJD_OF_1970) * SECONDS_PER_DAY * 1000);
  return {
    time,
    poleXRad: x! * RAD_PER_ARCSECOND,
    poleYRad: y! * RAD_PER_ARCSECOND,
    poleSigmaRad: sigma! * RAD_PER_ARCSECOND,
    ut1MinusGpsS: ut1MinusUtcS! - gpsMinusUtcS(time),
  };
}
