import { logChanceOfNoise } from "../dsp/chance.ts";
import { type ComplexArray, elementOf, innerProduct, power } from "../dsp/complex.ts";
import { circularCorrelation, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { parabolaPeak } from "../dsp/peak.ts";
import { MIN_PERIOD_SAMPLES } from "../waveform/waveform.ts";

/** The fewest periods from which a waveform is learned. */
export const MIN_LEARNED_PERIODS = 8;
/** Long blocks find weak signals; short ones find signals whose data flips too often to add up over long blocks. */
const SHORTEST_BLOCK = 1024;
const BLOCK_RATIO = 8;
/** Each lag is held against the median of this many around it, which follows tones and narrow noise. */
const NEIGHBOURING_LAGS = 512;
/** This quantile of them is so many sigmas up, which shows their spread to within the slack. */
const UPPER_QUANTILE = 0.95;
const UPPER_SIGMAS = 1.645;
const LOOKS_SLACK = 1.2;
/** The chance that noise shows a period at any lag, and that it shows one at a given fraction of a period found. */
const FALSE_PERIOD_CHANCE = 1e-6;
const FALSE_FRACTION_CHANCE = 1e-5;
/** A fraction of the lag is the period only with this share of its correlation power; less is a sidelobe. */
const MIN_FRACTION_POWER = 0.15;
const MIN_FRAME_FRACTION_POWER = 0.4;
/** A stated period further than this fraction from the one found is not that period. */
export const MAX_PERIOD_ERROR = 2e-4;
/** How many samples to each side of its expected place the peak is sought at each doubling. */
const PEAK_REACH = 2;

/** How strongly the samples repeat at each lag, summed by power over blocks of one length. */
interface Repetition {
  readonly logChance: Float32Array;
  /** Less noise, per sample of a block. */
  readonly power: Float32Array;
}

export interface PeriodSearch {
  /** In samples. No period is sought of which the samples hold too few. */
  readonly longest: number;
  /** Only this period is sought. */
  readonly stated?: number;
  /** Only a part of the signal repeats, so the rest may have lesser patterns of its own. */
  readonly isFrame?: boolean;
}

/** The shortest lag, in samples and with its fraction, at which the samples repeat. Undefined where they do not. */
export function findPeriod(samples: ComplexArray, { longest, stated, isFrame }: PeriodSearch): number | undefined {
  const count = samples.length / 2, reach = stated && MAX_PERIOD_ERROR * stated + 1;
  const fewest = stated ? MIN_LEARNED_PERIODS / 2 : MIN_LEARNED_PERIODS;
  const longestLag = Math.floor(
    Math.min(longest, count / fewest, stated ? stated + reach! + NEIGHBOURING_LAGS : Infinity),
  );
  if (longestLag < MIN_PERIOD_SAMPLES) return undefined;
  const scales: Repetition[] = [];
  for (let block = SHORTEST_BLOCK; block < longestLag; block *= BLOCK_RATIO) {
    scales.push(repetition(samples, block, block));
  }
  if (isFrame) scales.push(repetition(samples, longestLag, longestLag));
  scales.push(repetition(samples, count - longestLag, longestLag));

  let best = { lag: 0, power: 0, logChance: Math.log(FALSE_PERIOD_CHANCE / (scales.length * longestLag)) };
  for (const scale of scales) {
    scale.logChance.forEach((logChance, lag) => {
      if (stated && Math.abs(lag - stated) > reach!) return;
      if (logChance < best.logChance) best = { lag, power: scale.power[lag]!, logChance };
    });
  }
  if (best.lag === 0) return undefined;
  if (stated) return sharpenPeriod(samples, best.lag);
  const leastPower = (isFrame ? MIN_FRAME_FRACTION_POWER : MIN_FRACTION_POWER) * best.power;
  const repeatsAt = (lag: number): boolean =>
    scales.some(({ logChance, power }) =>
      logChance[lag]! < Math.log(FALSE_FRACTION_CHANCE) && power[lag]! > leastPower
    );
  let parts = Math.floor(best.lag / MIN_PERIOD_SAMPLES);
  while (parts > 1 && ![Math.floor, Math.ceil].some((round) => repeatsAt(round(best.lag / parts)))) parts--;
  return sharpenPeriod(samples, best.lag / parts);
}

function repetition(samples: ComplexArray, block: number, longestLag: number): Repetition {
  const size = powerOfTwoAtLeast(block + longestLag), totals = new Float32Array(longestLag + 1);
  const early = new Float32Array(2 * size), late = new Float32Array(2 * size);
  let blocks = 0;
  for (let from = 0; 2 * (from + block + longestLag) <= samples.length; from += block, blocks++) {
    early.set(samples.subarray(2 * from, 2 * (from + block)));
    late.set(samples.subarray(2 * from, 2 * (from + block + longestLag)));
    const correlation = circularCorrelation(late, early);
    for (let lag = 0; lag <= longestLag; lag++) totals[lag]! += power(elementOf(correlation, lag)) / block ** 2;
  }
  const result = { logChance: new Float32Array(totals.length), power: new Float32Array(totals.length) };
  const medianPerMean = (1 - 1 / (9 * blocks)) ** 3;
  let isPastZeroLag = false;
  for (let from = 0; from < totals.length; from += NEIGHBOURING_LAGS) {
    const to = Math.min(totals.length, from + NEIGHBOURING_LAGS);
    const sorted = totals.slice(Math.max(0, to - NEIGHBOURING_LAGS), to).sort(), median = sorted[sorted.length >> 1]!;
    const floor = median / medianPerMean;
    const looks = Math.min(
      blocks,
      LOOKS_SLACK * looksShownBy(sorted[Math.floor(UPPER_QUANTILE * sorted.length)]! / median),
    );
    for (let lag = from; lag < to; lag++) {
      isPastZeroLag ||= totals[lag]! <= floor;
      if (!isPastZeroLag || lag < MIN_PERIOD_SAMPLES) continue;
      result.logChance[lag] = logChanceOfNoise(totals[lag]! / floor, looks);
      result.power[lag] = (totals[lag]! - floor) / blocks;
    }
  }
  return result;
}

/**
 * As how many independent looks the lags count, from their upper quantile over their median (Wilson and Hilferty). Data
 * spreads them more than noise would: it is more like itself at whole symbols, and two phases have half the freedom.
 */
function looksShownBy(quantileRatio: number): number {
  const rise = Math.cbrt(quantileRatio) - 1;
  return (2 * rise / (Math.hypot(UPPER_SIGMAS, 2 * rise) - UPPER_SIGMAS)) ** 2 / 9 || Infinity;
}

/** Finds the peak at twice the lag, again and again, which halves the period's error each time. */
function sharpenPeriod(samples: ComplexArray, roughSamples: number): number {
  const most = Math.floor(samples.length / 4 / roughSamples), block = Math.round(roughSamples);
  let periodSamples = roughSamples;
  for (let periods = 1;; periods = Math.min(2 * periods, most)) {
    const first = Math.round(periods * periodSamples) - PEAK_REACH - 1;
    const end = samples.length / 2 - first - 2 * PEAK_REACH - 2;
    const heights = Array.from({ length: 2 * PEAK_REACH + 3 }, (_, k) => heightAt(samples, first + k, block, end));
    const top = heights.indexOf(Math.max(...heights.slice(1, -1)), 1);
    periodSamples = (first + top + parabolaPeak(heights[top - 1]!, heights[top]!, heights[top + 1]!)) / periods;
    if (periods >= most) return periodSamples;
  }
}

/** Summed by power over short blocks, for the Doppler changes and data flips the sign. */
function heightAt(samples: ComplexArray, lag: number, block: number, end: number): number {
  let total = 0;
  for (let from = 0; from + block <= end; from += block) {
    total += power(innerProduct(samples.subarray(2 * from, 2 * (from + block)), samples.subarray(2 * (from + lag))));
  }
  return Math.sqrt(total);
}
