import { addSeconds, type Instant, instantFromGps, SECONDS_PER_WEEK } from "../../../src/astro/instant.ts";
import { wrapCentred } from "../../../src/astro/wrap.ts";
import { median } from "../../../src/base/statistics.ts";

/** The header's rate is rounded, and the crystal is off, by less than this. */
const MAX_RATE_ERROR = 5e-4;
/** Stamps lie on a line to a tenth of this. Where several in a row do not, samples were lost or the crystal drifted. */
const MAX_MISFIT_S = 2e-6;
const STAMPS_IN_A_ROW = 4;
/** A run's start is the median of what this many of its first stamps say. */
const ANCHOR_STAMPS = 25;
/** The rate is taken between stamps up to this many apart. */
const RATE_BASELINE_STAMPS = 256;

/** The GPS time of week of a sample, from a `kiwi` chunk. */
export interface Stamp {
  readonly sample: number;
  readonly timeOfWeekS: number;
}

export interface StampFit {
  readonly sampleRateHz: number;
  /** Runs without a gap. The first starts at sample 0. */
  readonly runs: readonly { readonly firstSample: number; readonly start: Instant }[];
}

/** The true rate and times. `near` is within three days. The first stamps of a file are often stale, and do not count. */
export function fitStamps(stamps: readonly Stamp[], nominalRateHz: number, near: Instant): StampFit | undefined {
  const rateOver = (apart: number): number[] =>
    stamps.slice(apart).map((stamp, k) => {
      return (stamp.sample - stamps[k]!.sample) /
        wrapCentred(stamp.timeOfWeekS - stamps[k]!.timeOfWeekS, SECONDS_PER_WEEK);
    }).filter((rateHz) => Math.abs(rateHz / nominalRateHz - 1) < MAX_RATE_ERROR);
  const sampleRateHz = median(rateOver(Math.min(RATE_BASELINE_STAMPS, stamps.length >> 2) || 1)) || median(rateOver(1));
  const nearOfWeekS = near.gpsSecond % SECONDS_PER_WEEK;
  // When each stamp says that sample 0 was, from the whole second of `near`.
  const originsS = stamps.map(({ sample, timeOfWeekS }) => {
    return wrapCentred(timeOfWeekS - nearOfWeekS, SECONDS_PER_WEEK) - sample / sampleRateHz;
  });
  const runs: StampFit["runs"][number][] = [];
  for (let k = 0, originS = NaN; k + STAMPS_IN_A_ROW <= stamps.length; k++) {
    const row = originsS.slice(k, k + STAMPS_IN_A_ROW),
      agreesWith = (withS: number) => (eachS: number): boolean => Math.abs(eachS - withS) < MAX_MISFIT_S;
    if (row.some(agreesWith(originS)) || !row.every(agreesWith(row[0]!))) continue;
    originS = median(originsS.slice(k, k + ANCHOR_STAMPS).filter(agreesWith(row[0]!)));
    const firstSample = runs.length === 0 ? 0 : stamps[k]!.sample;
    runs.push({ firstSample, start: addSeconds(instantFromGps(near.gpsSecond), originS + firstSample / sampleRateHz) });
  }
  return runs.length > 0 ? { sampleRateHz, runs } : undefined;
}
