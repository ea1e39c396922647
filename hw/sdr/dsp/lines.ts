import { type Band, bandAround, isWithin, widthOf } from "./band.ts";
import { innerProduct, powersOf, removeSweep } from "./complex.ts";
import { type Drift, strongestDrifts } from "./drift_search.ts";
import { FourierPlan, powerOfTwoAtLeast } from "./fourier.ts";
import { withScratch } from "./scratch.ts";
import { type Baseband, durationOf, medianInPlace, Spectrum } from "./spectrum.ts";
import { fitSweep, SWEEP_BLOCKS, type SweepFit, type SweepGuess } from "./sweep_fit.ts";

/** The noise is measured over this many resolution cells to each side of a line. */
const NOISE_CELLS = 256;
/** The higher of two medians, over n cells each, is at least as good as the mean of this share of n. */
const MEDIAN_EFFICIENCY = 0.75;
/** The search tries about this many frequencies and rates for each that it can tell apart. */
const OVERSAMPLING = 8;
/** Where the strongest lines are all noise, this many are tried before the rest are given up. */
const MAX_MISSES = 2;
/** A line is smeared where its phase scatters twice as much as the noise beside it explains, and by this more. */
const SMEARED_RAD = 0.2;
/** In a weaker line noise would hide that. */
const MIN_COHERENT_SNR = 2 * SWEEP_BLOCKS;
/** Its strongest cell is then about this share of its width from its middle. */
const SMEAR_SHARE = 0.8;
/** What is spread wider still is a hump or a click, and no line. */
const MAX_SIGMA_CELLS = 30;

/** The least share of a line's amplitude that its drift shows. */
const DRIFT_AMPLITUDE_SHARE = 2 / 3;

/** Rates are tried this many steps apart, which costs a line up to 2 dB, and then beside the best. */
const COARSE_STEPS = 3;

/** A spectral line. */
export interface Line extends SweepFit {
  /** Its mean amplitude over the samples. */
  readonly amplitude: number;
  /** Its energy over the noise density. */
  readonly snr: number;
  /** The natural logarithm of the chance that noise gives as strong a line anywhere in the search. */
  readonly logChance: number;
}

export interface LineSearch {
  readonly band: Band;
  /** The search reaches this far in rate, and the fit somewhat further. */
  readonly maxRateHzPerS: number;
  /** The noise is flat for at least this far to each side of a line. */
  readonly flatHz?: number;
  /** Lines under this amplitude are not wanted, and cost no search. */
  readonly leastAmplitude?: number;
}

/** Finds lines that sweep steadily through a stretch of samples, and fits each to its phase. */
export class LineFinder {
  constructor(
    private readonly baseband: Baseband,
    private readonly search: LineSearch,
    private readonly spectrum?: Spectrum,
  ) {}

  /** Up to `count` lines that noise would give with less than the chance stated, the strongest first. */
  find(count: number, chance: number): Line[] {
    const lines: Line[] = [];
    let misses = 0;
    let whole = this.spectrum;
    const drifts = withScratch(() => strongestDrifts(this.baseband, { ...this.search, count: count + MAX_MISSES }));
    for (const drift of drifts) {
      if (drift.amplitude < DRIFT_AMPLITUDE_SHARE * (this.search.leastAmplitude ?? 0)) continue;
      const spectrum = whole ??= Spectrum.of(this.baseband);
      const line = withScratch(() => this.#near(drift, spectrum, Math.log(chance)));
      if (line && isWithin(line.frequencyHz, this.search.band)) lines.push(line);
      else if (++misses >= MAX_MISSES) break;
    }
    return lines.sort((a, b) => b.amplitude - a.amplitude).slice(0, count);
  }

  /** The strongest line within reach of a drift, unless its `logChance` is above the one given. */
  #near(drift: Drift, whole: Spectrum, maxLogChance: number): Line | undefined {
    const { band, maxRateHzPerS, flatHz = Infinity } = this.search, durationS = durationOf(this.baseband);
    const { frequencyHz, rateHzPerS, reachHz } = drift, middleS = durationS / 2;
    const narrowHz = Math.max(reachHz + drift.rateReachHzPerS * middleS, SWEEP_BLOCKS / durationS);
    const noiseHz = Math.min(flatHz, NOISE_CELLS / durationS);
    const wideHz = Math.max(narrowHz, noiseHz) + Math.abs(rateHzPerS) * middleS;
    const wide = whole.extract(bandAround(frequencyHz, wideHz));
    removeSweep(wide.samples, rateHzPerS / wide.sampleRateHz ** 2, middleS * wide.sampleRateHz);
    const spectrum = Spectrum.of(wide, { fadeShare: 0 }), narrow = spectrum.extract(bandAround(frequencyHz, narrowHz));
    const { guess, amplitude } = strongestSweep(narrow, drift, middleS);

    const floorOf = (lowHz: number): number =>
      medianInPlace(powersOf(spectrum.binsOf({ lowHz, highHz: lowHz + noiseHz })));
    const noise = Math.max(floorOf(frequencyHz - noiseHz), floorOf(frequencyHz)) / Math.LN2;
    const snr = (amplitude * wide.samples.length / 2) ** 2 / noise, cells = MEDIAN_EFFICIENCY * noiseHz * durationS;
    const trials = OVERSAMPLING * Math.max(1, widthOf(band) * durationS) * (1 + maxRateHzPerS * durationS ** 2);
    const logChance = Math.min(0, Math.log(trials) - cells * Math.log1p(snr / cells));
    if (!(logChance <= maxLogChance)) return undefined;

    removeSweep(narrow.samples, -rateHzPerS / narrow.sampleRateHz ** 2, middleS * narrow.sampleRateHz);
    const fit = fitSweep(narrow, { ...guess, rateHzPerS: rateHzPerS + guess.rateHzPerS }, Math.max(1, maxRateHzPerS));
    if (!fit) return undefined;
    const line = { ...fit, amplitude, snr, logChance };
    if (snr > MIN_COHERENT_SNR && fit.scatter ** 2 < SWEEP_BLOCKS / snr + SMEARED_RAD ** 2) return line;
    // The phase is not seen to hold, so the line may be spread over some cells, of which any may have won.
    const near = spectrum.binsOf(bandAround(frequencyHz, noiseHz / 2));
    const spreadCells = (innerProduct(near, near).re - noise * near.length / 2) /
      (near.length / 2 / noiseHz / durationS * snr * noise);
    const sigmaHz = Math.max(fit.sigmaHz, SMEAR_SHARE * spreadCells / durationS, 0.1 / fit.spreadS);
    if (sigmaHz * durationS > MAX_SIGMA_CELLS) return undefined;
    return { ...line, sigmaHz, rateSigmaHzPerS: Math.max(fit.rateSigmaHzPerS, sigmaHz / fit.spreadS) };
  }
}

/** The coherent search, about zero rate. A rate half a step wrong is an eighth of a cycle off at each end. */
export function strongestSweep(
  narrow: Baseband,
  drift: Omit<Drift, "amplitude">,
  middleS: number,
): { guess: SweepGuess; amplitude: number } {
  const { samples, sampleRateHz, centerHz } = narrow, count = samples.length / 2;
  const plan = FourierPlan.of(powerOfTwoAtLeast(3 * Math.max(count, 4))), binHz = sampleRateHz / plan.size;
  const rateStep = 0.5 / middleS ** 2, steps = Math.round(drift.rateReachHzPerS / rateStep);
  const middleBin = Math.round((drift.frequencyHz - centerHz) / binHz), reach = Math.ceil(drift.reachHz / binHz);
  let best = { power: -1, bin: 0, step: 0 };
  const tryRate = (step: number): void => {
    const values = plan.load(samples).values.subarray(0, samples.length);
    removeSweep(values, step * rateStep / sampleRateHz ** 2, middleS * sampleRateHz);
    const powers = plan.forward().powers();
    for (let bin = middleBin - reach; bin <= middleBin + reach; bin++) {
      const power = powers[bin & (plan.size - 1)]!;
      if (power > best.power) best = { power, bin, step };
    }
  };
  const coarse = Math.round(steps / COARSE_STEPS) * COARSE_STEPS;
  for (let step = -coarse; step <= coarse; step += COARSE_STEPS) tryRate(step);
  if (steps > 0) { for (const step of [best.step - 1, best.step + 1]) tryRate(step); }
  const guess = { timeS: middleS, frequencyHz: centerHz + best.bin * binHz, rateHzPerS: best.step * rateStep };
  return { guess, amplitude: Math.sqrt(best.power) / count };
}
