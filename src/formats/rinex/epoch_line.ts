import { addSeconds, type Instant } from "../../astro/instant.ts";
import { quote } from "../../base/input_error.ts";
import { instantFromUncarried } from "../carried_time.ts";
import { BEIDOU_BEHIND_GPS_S } from "../gnss.ts";
import { plainDecimal } from "../typed_number.ts";
import { DamagedLine } from "./header.ts";

export const EpochFlag = {
  powerFailure: 1,
  startsMoving: 2,
  newSite: 3,
  cycleSlips: 6,
} as const;

export interface EpochLine {
  readonly text: string;
  /** Up to 1 for observations; above that an event. */
  readonly flag: number;
  /** Of satellites, or of the lines that belong to an event. */
  readonly count: number;
}

/** How far each time system that RINEX names is behind GPS time. The GLO of RINEX is UTC. */
const BEHIND_GPS_S: Readonly<Record<string, number | "utc">> = {
  GPS: 0,
  GAL: 0,
  QZS: 0,
  IRN: 0,
  BDT: BEIDOU_BEHIND_GPS_S,
  BDS: BEIDOU_BEHIND_GPS_S,
  GLO: "utc",
  UTC: "utc",
};

export function isKnownTimeSystem(name: string): boolean {
  return Object.hasOwn(BEHIND_GPS_S, name);
}

// An event may have no date. Hatanaka's form of RINEX 2 starts with an ampersand. A count may lack a space.
const EPOCH_2 = /^[ &](?:(?:[ \d]\d ){5}[ \d]{2}\.[ \d]{7}| {25}) {2}([0-6 ])([ \d]{2}\d)/;
const EPOCH_3 = /^> (?:\d{4} (?:[ \d]\d ){4}[ \d]{2}\.[ \d]{7}| {27}) {2}([0-6 ])([ \d]{2}\d|[ \d]\d\s*$)/;

/** Undefined for a line that does not start an epoch. */
export function parseEpochLine(text: string, version: number): EpochLine | undefined {
  const match = (version < 3 ? EPOCH_2 : EPOCH_3).exec(text);
  if (!match) return undefined;
  const flag = Number(match[1]), count = Number(match[2]);
  // Without a date or a flag it is a record whose first fields are empty.
  const isDated = text.charAt(5) !== " ";
  return Number.isNaN(count) || !(isDated || flag > EpochFlag.powerFailure) ? undefined : { text, flag, count };
}

export function timeOfEpoch({ text }: EpochLine, version: number, timeSystem: string): Instant {
  const yearEnd = version < 3 ? 3 : 6;
  const field = (k: number): number => plainDecimal(text, yearEnd + 3 * k, yearEnd + 3 * k + 3);
  const written = plainDecimal(text, 1, yearEnd);
  const year = version >= 3 ? written : written + (written >= 80 ? 1900 : 2000);
  const second = Number(text.slice(yearEnd + 12, yearEnd + 23));
  const behindS = BEHIND_GPS_S[timeSystem] ?? 0;
  const calendar = { year, month: field(0), day: field(1), hour: field(2), minute: field(3), second: 0 };
  const minute = year >= 1980 && year < 2200 && instantFromUncarried(calendar, behindS === "utc" ? "utc" : "gps");
  if (!minute || !(second < 61)) throw new DamagedLine(`${quote(text.slice(0, yearEnd + 23))} is not a date and time`);
  return addSeconds(addSeconds(minute, second), behindS === "utc" ? 0 : behindS);
}
