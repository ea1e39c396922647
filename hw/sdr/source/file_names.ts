/** What SDR programs put in the names of their recordings. */
import { basename } from "node:path";
import type { Instant } from "../../../src/astro/instant.ts";
import { instantFromCalendar, instantFromUnixMs } from "../../../src/astro/utc.ts";
import { nameProblem, normalName } from "../../../src/formats/names.ts";
import { parseSampleFormat, type SampleFormat, sampleFormatOfName } from "../stream/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ, MIN_SAMPLE_RATE_HZ, parseHertz } from "../stream/tuning.ts";

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const DATE = String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)`;
const TIME = String.raw`(?<hour>\d\d)(?<minute>\d\d)(?<second>\d\d)`;
const DASHED_DATE = String.raw`(?<year>\d{4})-(?<month>\d\d)-(?<day>\d\d)`;
const DASHED_TIME = String.raw`(?<hour>\d\d)[-_](?<minute>\d\d)[-_](?<second>\d\d)`;
const CENTRE = String.raw`(?<centre>\d+(?:[.,]\d+)?[kMG]?)Hz`;

interface Convention {
  readonly pattern: string;
  /** Else the time is local, unless the pattern finds a `zulu` after it. */
  readonly isUtc?: boolean;
  readonly format?: string;
}

const CONVENTIONS: Readonly<Record<string, Convention>> = {
  "KiwiSDR": { pattern: String.raw`${DATE}T${TIME}Z_(?<centre>\d+)(?:_(?<station>.+))?_[a-z]+\.wav$`, isUtc: true },
  "Gqrx's IQ": {
    pattern: String.raw`gqrx_${DATE}_${TIME}(?:_?(?<ms>\d{3}))?_(?<centre>\d+)_(?<rate>\d+)_fc`,
    isUtc: true,
    format: "cf32",
  },
  "Gqrx's audio": { pattern: String.raw`gqrx_${DATE}_${TIME}_(?<centre>\d+)\.wav$`, isUtc: true },
  // These write a Z after the local time.
  "hackrf_transfer and airspy_rx": { pattern: String.raw`(?:HackRF|AirSpy)_${DATE}_${TIME}Z_${CENTRE}` },
  "SDR#, HDSDR, SDRuno and SDRconnect": { pattern: String.raw`${DATE}_${TIME}(?<zulu>Z)?_${CENTRE}` },
  "SDR++": { pattern: String.raw`${CENTRE}_${DASHED_TIME}_(?<day>\d\d)-(?<month>\d\d)-(?<year>\d{4})` },
  "SDR Console": {
    pattern: String.raw`(?<day>\d\d)-(?<month>[a-z]{3})-(?<year>\d{4})[ _]${TIME}(?:\.(?<ms>\d{3}))?[ _]${CENTRE}`,
  },
  "SatDump": {
    pattern: String
      .raw`(?:${DASHED_DATE}_${DASHED_TIME}(?:-(?<ms>\d{3}))?|(?<unix>\d{10}(?:\.\d+)?))_(?<rate>\d+)SPS_${CENTRE}`,
    isUtc: true,
  },
  "SDRangel": {
    pattern: String.raw`[._]${DASHED_DATE}T${DASHED_TIME}_(?<ms>\d{3})\.(?:wav|sdriq|sigmf-\w+)$`,
    isUtc: true,
  },
};

/** SatNOGS calls each pass iq.raw, and its users add the observation's number. */
const SATNOGS = /^(?:iq(?:_\d+)*|satnogs_.*)\.raw$/i;

export interface NameFacts {
  readonly centerHz?: number;
  readonly sampleRateHz?: number;
  readonly format?: SampleFormat;
  readonly start?: Instant;
  /** The start is on a clock of unknown time zone, and was read as if that were UTC. */
  readonly isLocal?: boolean;
  readonly station?: string;
  /** SDRangel writes UTC in the name, and local time in a WAV file's header. */
  readonly isHeaderLocal?: boolean;
  readonly isSatnogs?: boolean;
}

export function factsOfName(path: string): NameFacts {
  const name = basename(path), format = sampleFormatOfName(name);
  if (SATNOGS.test(name)) return { format: parseSampleFormat("cs16"), isSatnogs: true };
  for (const [program, convention] of Object.entries(CONVENTIONS)) {
    const parts = new RegExp(convention.pattern, "i").exec(name)?.groups;
    if (!parts) continue;
    const station = normalName(parts.station ?? "");
    return {
      centerHz: within(parseHertz(parts.centre?.replace(",", ".") ?? ""), MIN_RADIO_HZ, MAX_RADIO_HZ),
      sampleRateHz: within(Number(parts.rate), MIN_SAMPLE_RATE_HZ, MAX_SAMPLE_RATE_HZ),
      format: format ?? parseSampleFormat(convention.format ?? ""),
      start: startOf(parts),
      isLocal: !convention.isUtc && !parts.zulu,
      station: nameProblem(station) ? undefined : station,
      isHeaderLocal: program === "SDRangel",
    };
  }
  return { format };
}

/** KiwiSDR's recorder ends a name with the mode, `lsn` being the narrow one. People write it into names too. */
export function namesLowerSideband(path: string): boolean {
  return /(?<![a-z])lsb(?![a-z])|_lsn\.wav$/i.test(basename(path));
}

export function within(value: number, least: number, most: number): number | undefined {
  return value >= least && value <= most ? value : undefined;
}

function startOf(
  { unix, year, month = "", day, hour, minute, second, ms = "0" }: Record<string, string | undefined>,
): Instant | undefined {
  if (unix) return instantFromUnixMs(1000 * Number(unix));
  return instantFromCalendar({
    year: Number(year),
    month: Number(month) || MONTHS.indexOf(month.toLowerCase()) + 1,
    day: Number(day),
    hour: Number(hour),
    minute: Number(minute),
    second: Number(second) + Number(ms) / 1000,
  }, "utc");
}
