import { RAD_PER_DEG, SECONDS_PER_DAY } from "./constants.ts";
import { type Instant, secondsBetween } from "./instant.ts";
import { gpsMinusUtcS } from "./utc.ts";

export const RAD_PER_ARCSECOND = RAD_PER_DEG / 3600;

/** Where the Earth's pole stands, and how far the Earth has turned, at one moment. */
export interface EarthOrientation {
  readonly time: Instant;
  readonly poleXRad: number;
  readonly poleYRad: number;
  readonly poleSigmaRad: number;
  /** Unlike UT1 - UTC, this has no steps. */
  readonly ut1MinusGpsS: number;
}

/** In order of time, as the IERS gives it for each day. Plain data. */
export type EarthOrientationTable = readonly EarthOrientation[];

/** The secular pole of the IERS Conventions (2010), 7.1.4, in arcseconds at 2000 and for each year since. */
const SECULAR_POLE = { x: 0.055, xPerYear: 0.001677, y: 0.3205, yPerYear: 0.00346 } as const;
/** The Chandler and annual wobbles carry the pole about this far from it, on each axis. */
const WOBBLE_RAD = 0.13 * RAD_PER_ARCSECOND;
/** The pole moves by up to a few milliarcseconds a day. A row further off than this does not count. */
const MAX_ROW_AGE_S = 2 * SECONDS_PER_DAY;

/** The best that can be said without a table: the secular pole, and UT1 taken as UTC. */
export function assumedOrientation(time: Instant): EarthOrientation {
  const years = time.gpsSecond / (365.25 * SECONDS_PER_DAY) - 20;
  return {
    time,
    poleXRad: (SECULAR_POLE.x + SECULAR_POLE.xPerYear * years) * RAD_PER_ARCSECOND,
    poleYRad: (SECULAR_POLE.y + SECULAR_POLE.yPerYear * years) * RAD_PER_ARCSECOND,
    poleSigmaRad: WOBBLE_RAD,
    ut1MinusGpsS: -gpsMinusUtcS(time),
  };
}

/** The rows that serve from `start` to `end`; none where the table does not reach both. */
export function rowsCovering(table: EarthOrientationTable, start: Instant, end: Instant): EarthOrientationTable {
  const isNear = (row: EarthOrientation, time: Instant): boolean =>
    Math.abs(secondsBetween(row.time, time)) <= MAX_ROW_AGE_S;
  const rows = table.filter((row) =>
    secondsBetween(row.time, start) >= -MAX_ROW_AGE_S && secondsBetween(row.time, end) <= MAX_ROW_AGE_S
  );
  return rows.length > 0 && isNear(rows[0]!, start) && isNear(rows.at(-1)!, end) ? rows : [];
}

/** Linear between the rows of a table that is not empty, and constant beyond its ends. */
export function orientationAt(table: EarthOrientationTable, time: Instant): EarthOrientation {
  const next = table.findIndex((row) => secondsBetween(row.time, time) > 0);
  const after = table.at(next)!, before = table[next - 1] ?? after;
  const share = before === after ? 0 : secondsBetween(time, before.time) / secondsBetween(after.time, before.time);
  const between = (key: Exclude<keyof EarthOrientation, "time">): number =>
    before[key] + share * (after[key] - before[key]);
  return {
    time,
    poleXRad: between("poleXRad"),
    poleYRad: between("poleYRad"),
    poleSigmaRad: between("poleSigmaRad"),
    ut1MinusGpsS: between("ut1MinusGpsS"),
  };
}
