import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { NORMAL_MEDIAN_SIGMAS } from "../dsp/chance.ts";
import { medianInPlace } from "../dsp/spectrum.ts";
import type { StrfSpectrum } from "../source/strf_spectra.ts";
import type { AveragedSpectrogram } from "./log_spectrum.ts";

/** Shorter records are searched together, until they come to this much time or that many values. */
const LEAST_LOOK_S = 0.75;
const MAX_LOOK_VALUES = 2 ** 20;
const MAX_LOOK_RECORDS = 100;
/** Channels this far apart share no noise under a window. */
const INDEPENDENT_BINS = 3;
/** No receiver's noise is steadier than the mean of so many spectra. */
const MAX_AVERAGES = 1e5;

/** The spectra of one look. */
export interface StoredLook {
  readonly start: Instant;
  readonly gram: AveragedSpectrogram;
  /** How much of the input has been read. */
  readonly share: number;
}

export async function* looksIn(spectra: AsyncIterable<StrfSpectrum>): AsyncGenerator<StoredLook> {
  let records: StrfSpectrum[] = [];
  for await (const spectrum of spectra) {
    if (records.length > 0 && !continues(records, spectrum)) {
      yield lookOf(records);
      records = [];
    }
    records.push({ ...spectrum, powers: spectrum.powers.slice() });
  }
  if (records.length > 0) yield lookOf(records);
}

function continues(records: readonly StrfSpectrum[], next: StrfSpectrum): boolean {
  const { start, lowHz, binHz, powers } = records[0]!;
  const laterS = secondsBetween(next.start, start);
  return laterS > 0 && laterS < LEAST_LOOK_S && records.length < MAX_LOOK_RECORDS &&
    (records.length + 1) * powers.length <= MAX_LOOK_VALUES &&
    next.lowHz === lowHz && next.binHz === binHz && next.powers.length === powers.length;
}

function lookOf(records: readonly StrfSpectrum[]): StoredLook {
  const first = records[0]!;
  const last = records.at(-1)!;
  const bins = first.powers.length;
  const powers = new Float32Array(records.length * bins);
  records.forEach((record, frame) => powers.set(record.powers, frame * bins));
  // A record lasts at least as long as one transform.
  const durationS = secondsBetween(last.start, first.start) + Math.max(last.lengthS, 1 / last.binHz);
  const hopS = durationS / records.length;
  const { lowHz, binHz } = first;
  const timing = { hopS, firstFrameS: hopS / 2, durationS };
  const averages = averagesOf(first);
  return {
    start: first.start,
    gram: { powers, frames: records.length, bins, lowHz, binHz, ...timing, averages, powerScale: 1 },
    share: last.share,
  };
}

/** The file does not say how many spectra were averaged, for rffft may skip some. The noise from bin to bin does. */
function averagesOf({ powers, powerStep }: StrfSpectrum): number {
  const differences = powers.subarray(INDEPENDENT_BINS).map((power, k) => Math.abs(Math.log(power / powers[k]!)) || 0);
  const noiseVariance = (medianInPlace(differences) / NORMAL_MEDIAN_SIGMAS) ** 2 / 2;
  // Where a strong signal has made the steps coarser than the noise, most differences are none.
  const roundingVariance = (powerStep / medianInPlace(powers.slice()) / 2) ** 2 || 0;
  return Math.min(MAX_AVERAGES, 1 / Math.max(noiseVariance, roundingVariance) + 1 / 2);
}
