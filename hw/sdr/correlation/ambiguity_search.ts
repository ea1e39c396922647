import { bandAround } from "../dsp/band.ts";
import { FourierPlan, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { parabolaPeak } from "../dsp/peak.ts";
import { PowerSums } from "../dsp/power_sums.ts";
import { Spectrum } from "../dsp/spectrum.ts";
import type { Excerpt } from "../stream/detector.ts";

/** Fewer delays than this would not show how wide a peak is. */
const MIN_DELAYS = 64;
/** A peak's lobe ends at this share of its power, and another peak with as much may be the true one. */
const LOBE_SHARE = 0.25;

/** Two stations' samples at one rate. The other hears at time t what the reference heard at t less the delay. */
export interface Pair {
  readonly reference: Excerpt;
  readonly other: Excerpt;
}

/** Where to look. Frequency is the other's less the reference's. */
export interface SearchArea {
  readonly maxDelayS: number;
  readonly frequencyHz: number;
  readonly reachHz: number;
  /** How many of the reference's middle samples are correlated. */
  readonly length: number;
}

export interface Peak {
  readonly delayS: number;
  readonly frequencyHz: number;
  /** Its power over that of noise. */
  readonly snr: number;
}

export interface Peaks {
  /** The highest, and then the next where that is not far lower. */
  readonly peaks: readonly Peak[];
  /** The highest reaches over most of the delays, as a tone's or a chirp's does. */
  readonly isRidge: boolean;
}

interface Layout {
  /** The samples of each that are used. */
  readonly first: number;
  readonly from: number;
  readonly to: number;
  readonly size: number;
  readonly bins: number;
}

function layoutOf({ reference, other }: Pair, { maxDelayS, reachHz, length }: SearchArea): Layout {
  const rateHz = reference.sampleRateHz, first = (reference.samples.length / 2 - length) >> 1;
  const place = Math.round(first + (reference.startS - other.startS) * rateHz),
    reach = Math.max(MIN_DELAYS / 2, Math.ceil(maxDelayS * rateHz));
  const from = Math.max(0, place - reach), to = Math.min(other.samples.length / 2, place + reach + length);
  // Bins are half the width of the response, so a signal between two loses at most 0.9 dB.
  return {
    first,
    from,
    to,
    size: powerOfTwoAtLeast(Math.max(to - from, 2 * length)),
    bins: 2 * Math.round(2 * reachHz * length / rateHz) + 1,
  };
}

/** How many correlation values a search computes. They are also as many as it has chances to be wrong. */
export function valuesIn(pair: Pair, area: SearchArea): number {
  const { size, bins } = layoutOf(pair, area);
  return size * bins;
}

/** The cross-ambiguity function, by one transform for each frequency. */
export function searchAmbiguity(pair: Pair, area: SearchArea): Peaks {
  const { reference, other } = pair, { length } = area, rateHz = reference.sampleRateHz;
  const { first, from, to, size, bins } = layoutOf(pair, area), delays = to - from - length + 1;
  if (delays < 3) return { peaks: [], isRidge: false };
  const heard = Spectrum.of({ ...other, samples: other.samples.subarray(2 * from, 2 * to) }, { fadeShare: 0, size });
  const plan = FourierPlan.of(size),
    code = plan.load(reference.samples.subarray(2 * first, 2 * (first + length))).forward().values.slice();
  const middleOf = (bin: number): number =>
    heard.binAt(reference.centerHz + area.frequencyHz + (bin - (bins - 1) / 2) * rateHz / (2 * length));
  const everything = bandAround(other.centerHz, rateHz);
  const powersAt = (bin: number): Float32Array =>
    heard.loadInto(plan, everything, middleOf(bin)).multiplyByConjugate(code).backward().powers();
  const sums = new PowerSums(delays, delays);
  for (let bin = 0; bin < bins; bin++) {
    sums.source.set(powersAt(bin).subarray(0, delays));
    sums.add(0);
    sums.keep(bin);
  }

  const { highest, labels } = sums.result(), top = highestIn(highest);
  // Every lag of the whole transform, so that a signal's own peak counts for little in it.
  const noise = powersAt(labels[top]!).reduce((sum, power) => sum + power, 0) / (to - from),
    level = LOBE_SHARE * highest[top]!;
  const peakAt = (at: number): Peak => {
    const [before, middle, after] = [-1, 0, 1].map((way) => Math.sqrt(highest[at + way] ?? highest[at - way]!));
    const lag = from + at + parabolaPeak(before!, middle!, after!, 0.5) - first;
    const frequencyHz = heard.frequencyOf(middleOf(labels[at]!)) - reference.centerHz;
    return { delayS: other.startS - reference.startS + lag / rateHz, frequencyHz, snr: highest[at]! / noise || 0 };
  };
  let low = top, high = top;
  while (highest[low - 1]! > level) low--;
  while (highest[high + 1]! > level) high++;
  const next = highestIn(highest.slice().fill(0, low, high + 1));
  return {
    peaks: highest[next]! > level && (next < low || next > high) ? [peakAt(top), peakAt(next)] : [peakAt(top)],
    isRidge: 2 * (high - low) > delays,
  };
}

function highestIn(values: Float32Array): number {
  let top = 0;
  for (let k = 1; k < values.length; k++) if (values[k]! > values[top]!) top = k;
  return top;
}
