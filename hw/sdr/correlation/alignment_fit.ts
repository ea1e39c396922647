import { TWO_PI } from "../../../src/astro/constants.ts";
import { type Complex, conjugate, cyclesOf, phasor, plus, power, times, ZERO } from "../dsp/complex.ts";
import { strongestSweep } from "../dsp/lines.ts";
import { fitSweep, frequencyAt, type Sweep } from "../dsp/sweep_fit.ts";
import { MAX_DOPPLER_FRACTION } from "../waveform/waveform.ts";
import type { Pair, Peak } from "./ambiguity_search.ts";
import { type Alignment, type CrossSpectra, crossSpectra, MOMENTS, SEGMENTS } from "./cross_spectra.ts";

/** Each fit is over this many times more samples than the last, which it can then follow. */
const GROWTH = 6;
const MAX_PASSES = 8;
/** Another pass is made while the delay moves by more than this many of its sigmas. */
const SETTLED_SIGMAS = 1;
/** A longer fit searches this many of the last one's sigmas in rate. */
const RATE_SIGMAS = 4;
/** Bands are weighted together until they hold this much signal over noise, so that the weights are not noise. */
const WEIGHTED_SNR = 30;
/** A segment this far above its noise is its own phase reference, which follows an oscillator's wander. */
const OWN_PHASE_SNR = 10;
/** Two stations' ranges and sample clocks together change the delay at up to this rate. */
const MAX_DELAY_RATE = 2 * MAX_DOPPLER_FRACTION;
/** Every band is taken to hold this share of the strongest, as leakage and distortion. */
const LEAKED_SHARE = 0.03;

export interface AlignmentFit extends Alignment {
  readonly delaySigmaS: number;
  readonly delayRateSigma: number;
  readonly sweep: Sweep;
  /** The power of the correlation over that of unrelated samples, and the time that it took. */
  readonly snr: number;
  readonly durationS: number;
}

function sum(count: number, valueOf: (index: number) => number): number {
  let total = 0;
  for (let k = 0; k < count; k++) total += valueOf(k);
  return total;
}

/** From a peak found in `length` samples, to the best alignment of as many as hold together. */
export function fitAlignment(pair: Pair, peak: Peak, length: number, maxRateHzPerS: number): AlignmentFit | undefined {
  const { samples, startS, sampleRateHz } = pair.reference, count = samples.length / 2;
  const start = { ...peak, timeS: startS + count / 2 / sampleRateHz, delayRate: 0, rateHzPerS: 0 };
  let best = settle(pair, start, length, { maxRateHzPerS, rateReachHzPerS: maxRateHzPerS });
  while (best && length < count) {
    length = Math.min(count, GROWTH * length);
    const rateReachHzPerS = Math.min(maxRateHzPerS, RATE_SIGMAS * best.sweep.rateSigmaHzPerS);
    const longer = settle(pair, best, length, { maxRateHzPerS, rateReachHzPerS });
    if (!longer || longer.snr < best.snr) break;
    best = longer;
  }
  return best;
}

interface RateLimits {
  readonly maxRateHzPerS: number;
  readonly rateReachHzPerS: number;
}

function settle(pair: Pair, start: Alignment, length: number, limits: RateLimits): AlignmentFit | undefined {
  let fit: AlignmentFit | undefined;
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const from = fit ?? start, spectra = crossSpectra(pair, from, length);
    fit = spectra && improve(from, spectra, limits);
    if (!fit) return undefined;
    const movedS = Math.abs(fit.delayS - from.delayS - from.delayRate * (fit.timeS - from.timeS)) +
      Math.abs(fit.delayRate - from.delayRate) * fit.durationS / 4;
    if (
      movedS < SETTLED_SIGMAS * fit.delaySigmaS &&
      Math.abs(fit.frequencyHz - from.frequencyHz) * spectra!.segmentS < 0.05
    ) break;
  }
  return fit;
}

/** Each segment's sum of one moment over the bands, with these weights. */
function segmentSums({ cross, bands }: CrossSpectra, weights: readonly number[], moment = 0): Complex[] {
  return Array.from({ length: SEGMENTS }, (_, segment) => {
    let re = 0, im = 0;
    for (let band = 0, at = 2 * (MOMENTS * segment * bands + moment); band < bands; band++, at += 2 * MOMENTS) {
      re += weights[band]! * cross[at]!;
      im += weights[band]! * cross[at + 1]!;
    }
    return { re, im };
  });
}

/** What unrelated samples would give the power of all those sums together. Each cell has its own level. */
function noiseOf({ referencePower, otherPower, bands, cellBins }: CrossSpectra, weights: readonly number[]): number {
  return sum(SEGMENTS * bands, (cell) => weights[cell % bands]! ** 2 * referencePower[cell]! * otherPower[cell]!) /
    cellBins;
}

/** One step of the fit: the frequency from the phase across time, and the delay from the phase across the bands. */
function improve(from: Alignment, spectra: CrossSpectra, limits: RateLimits): AlignmentFit | undefined {
  const { bands, firstS, segmentS } = spectra, rough = followPhase(spectra, new Array(bands).fill(1), from, limits);
  if (!rough) return undefined;
  const weights = bandWeights(spectra, rough.phases, rough.snr), fine = followPhase(spectra, weights, from, limits);
  if (!fine) return undefined;

  const [plain, first, second] = [0, 1, 2].map((moment) => {
    return segmentSums(spectra, weights, moment).map((each, k) => times(each, conjugate(fine.phases[k]!)));
  }) as [Complex[], Complex[], Complex[]];
  const meanOf = (sums: Complex[]): number => sum(SEGMENTS, (k) => sums[k]!.re) / SEGMENTS;
  const meanHz = meanOf(first) / meanOf(plain), spread = meanOf(second) - meanHz * meanOf(first);
  if (!(spread > 0)) return undefined;
  const delaysS = first.map(({ im }, k) => (meanHz * plain[k]!.im - im) / (TWO_PI * spread));

  const timeS = firstS + (SEGMENTS - 1) / 2 * segmentS, laterS = (k: number): number => firstS + k * segmentS - timeS;
  const meanS = sum(SEGMENTS, (k) => delaysS[k]!) / SEGMENTS, moment = sum(SEGMENTS, (k) => delaysS[k]! * laterS(k));
  const inertia = sum(SEGMENTS, (k) => laterS(k) ** 2);
  const variance = (sum(SEGMENTS, (k) => (delaysS[k]! - meanS) ** 2) - moment ** 2 / inertia) / (SEGMENTS - 2);
  const prior = variance / MAX_DELAY_RATE ** 2, sweep = { ...fine.sweep, timeS: firstS + fine.sweep.timeS };
  const frequencyOf = (atS: number): number =>
    from.frequencyHz + from.rateHzPerS * (atS - from.timeS) + frequencyAt(sweep, atS);
  const rateHzPerS = from.rateHzPerS + sweep.rateHzPerS;
  if (!Number.isFinite(meanS + variance + frequencyOf(timeS))) return undefined;
  return {
    timeS,
    delayS: from.delayS + from.delayRate * (timeS - from.timeS) + meanS,
    delaySigmaS: Math.sqrt(variance / SEGMENTS),
    delayRate: from.delayRate + (moment - prior * from.delayRate) / (inertia + prior),
    delayRateSigma: Math.sqrt(variance / (inertia + prior)),
    frequencyHz: frequencyOf(timeS),
    rateHzPerS,
    sweep: { ...sweep, frequencyHz: frequencyOf(sweep.timeS), rateHzPerS },
    // With even weights, which owe nothing to these samples.
    snr: rough.snr,
    durationS: SEGMENTS * segmentS,
  };
}

/** The sweep that is left, each segment's phase as a unit number, and the correlation's strength with those phases. */
function followPhase(
  spectra: CrossSpectra,
  weights: readonly number[],
  from: Alignment,
  { maxRateHzPerS, rateReachHzPerS }: RateLimits,
): { sweep: Sweep; phases: Complex[]; snr: number } | undefined {
  const sums = segmentSums(spectra, weights), noise = noiseOf(spectra, weights), { segmentS } = spectra;
  const gain = noise ** -0.5, samples = Float32Array.from(sums.flatMap(({ re, im }) => [gain * re, gain * im]));
  const series = { samples, sampleRateHz: 1 / segmentS, centerHz: 0 }, middleS = (SEGMENTS - 1) / 2 * segmentS;
  // Beyond this rate the ends of the series would alias.
  const reach = {
    reachHz: 1 / (4 * segmentS),
    rateReachHzPerS: Math.min(rateReachHzPerS, 1 / (2 * segmentS * middleS)),
  };
  const { guess } = strongestSweep(series, { frequencyHz: 0, rateHzPerS: 0, ...reach }, middleS);
  const sweep = fitSweep(series, guess, maxRateHzPerS, -from.rateHzPerS);
  if (!sweep) return undefined;
  const turns = sums.map((_, k) =>
    phasor((k * segmentS - sweep.timeS) * frequencyAt(sweep, (k * segmentS + sweep.timeS) / 2))
  );
  const total = sums.reduce((all, each, k) => plus(all, times(each, conjugate(turns[k]!))), ZERO);
  const isStrong = sum(SEGMENTS, (k) => power(sums[k]!)) / noise > OWN_PHASE_SNR;
  const phases = sums.map((each, k) => isStrong ? phasor(cyclesOf(each)) : times(turns[k]!, phasor(cyclesOf(total))));
  return { sweep, phases, snr: sum(SEGMENTS, (k) => times(sums[k]!, conjugate(phases[k]!)).re) ** 2 / noise };
}

/** Hannan and Thomson's weights, which reach the Cramér-Rao bound: each band by its coherence over what is not shared. */
function bandWeights(
  spectra: CrossSpectra,
  phases: readonly Complex[],
  snr: number,
): number[] {
  const { bands, cross, referencePower, otherPower } = spectra, reach = Math.floor(bands * WEIGHTED_SNR / snr / 2);
  const perBand = (valueOf: (cell: number, segment: number) => number): number[] =>
    Array.from({ length: bands }, (_, band) => sum(SEGMENTS, (segment) => valueOf(segment * bands + band, segment)));
  const amplitudes = perBand((cell, segment) =>
    times({ re: cross[2 * MOMENTS * cell]!, im: cross[2 * MOMENTS * cell + 1]! }, conjugate(phases[segment]!)).re
  );
  // A band that the filters have emptied holds only what leaks from the others, which is coherent and tells nothing.
  const others = perBand((cell) => otherPower[cell]!), floor = LEAKED_SHARE * Math.max(...amplitudes);
  const levels = perBand((cell) => referencePower[cell]!).map((own, band) => Math.sqrt(own * others[band]!) + floor);
  return levels.map((level, band) => {
    const first = Math.max(0, band - reach), count = Math.min(bands, band + reach + 1) - first;
    const coherence = Math.max(0, sum(count, (k) => amplitudes[first + k]!) / sum(count, (k) => levels[first + k]!));
    return coherence / (1 - coherence ** 2) / level;
  });
}
