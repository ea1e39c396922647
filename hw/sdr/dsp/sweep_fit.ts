import { TWO_PI } from "../../../src/astro/constants.ts";
import { addOuterProduct, cholesky, invertCholesky, solveCholesky } from "../../../src/base/matrix.ts";
import { type Complex, cyclesOf, phasor, plus, times, ZERO } from "./complex.ts";
import type { Baseband } from "./spectrum.ts";
import { sumOf } from "./sum.ts";

/** The samples are summed in this many blocks. Their phases give the fit, and their scatter gives its sigma. */
export const SWEEP_BLOCKS = 32;
const FIT_STEPS = 4;
/** A cubic phase of unit RMS over unit time has this slope at its middle, which a straight sweep cannot follow. */
const CUBIC_SLOPE = 3 * Math.sqrt(7);

/** A frequency that changes steadily. */
export interface Sweep {
  /** The middle of the signal's energy, counted from the first sample, and the RMS time about it. */
  readonly timeS: number;
  readonly spreadS: number;
  /** At `timeS`. */
  readonly frequencyHz: number;
  readonly sigmaHz: number;
  readonly rateHzPerS: number;
  readonly rateSigmaHzPerS: number;
}

export function frequencyAt({ frequencyHz, rateHzPerS, timeS }: Sweep, atS: number): number {
  return frequencyHz + rateHzPerS * (atS - timeS);
}

export function sigmaAt({ sigmaHz, rateSigmaHzPerS, timeS }: Sweep, atS: number): number {
  return Math.hypot(sigmaHz, rateSigmaHzPerS * (atS - timeS));
}

/** Whether two sweeps have one rate, as the lines of one transmitter do. */
export function sweepsTogether(a: Sweep, b: Sweep): boolean {
  const rateSigmaHzPerS = Math.hypot(a.rateSigmaHzPerS, b.rateSigmaHzPerS);
  const spreadS = (a.spreadS + b.spreadS) / 2;
  return Math.abs(a.rateHzPerS - b.rateHzPerS) <= 5 * rateSigmaHzPerS + 0.1 / spreadS ** 2;
}

export type SweepGuess = Pick<Sweep, "timeS" | "frequencyHz" | "rateHzPerS">;

/** The means of equal blocks of samples, with a sweep taken off. */
export function blockMeans(
  { samples, sampleRateHz, centerHz }: Baseband,
  guess: SweepGuess,
  blocks: number,
): Complex[] {
  const count = samples.length / 2, bend = phasor(-guess.rateHzPerS / sampleRateHz ** 2);
  const cyclesAt = (sample: number): number => {
    const laterS = sample / sampleRateHz - guess.timeS;
    return -(guess.frequencyHz - centerHz + guess.rateHzPerS * laterS / 2) * laterS;
  };
  return Array.from({ length: blocks }, (_, block) => {
    const from = Math.round(block * count / blocks), to = Math.round((block + 1) * count / blocks);
    let { re, im } = phasor(cyclesAt(from)), { re: stepRe, im: stepIm } = phasor(cyclesAt(from + 1) - cyclesAt(from));
    let sumRe = 0, sumIm = 0;
    for (let k = 2 * from; k < 2 * to; k += 2) {
      sumRe += samples[k]! * re - samples[k + 1]! * im;
      sumIm += samples[k]! * im + samples[k + 1]! * re;
      const nextRe = re * stepRe - im * stepIm, nextStepRe = stepRe * bend.re - stepIm * bend.im;
      im = re * stepIm + im * stepRe;
      stepIm = stepRe * bend.im + stepIm * bend.re;
      re = nextRe;
      stepRe = nextStepRe;
    }
    return { re: sumRe / (to - from), im: sumIm / (to - from) };
  });
}

export interface SweepFit extends Sweep {
  /** The RMS that the sweep leaves in the blocks across its own phase, over its mean amplitude. */
  readonly scatter: number;
  /** The RMS of that phase which is too slow for noise. */
  readonly wanderRad: number;
}

/**
 * Least squares for the phase, frequency and rate of a line whose amplitude may come and go, from a guess that is right
 * to a fraction of a cycle. The rate is held to what orbits allow, since a short burst cannot tell it. `restHzPerS` is
 * the rate that a transmitter at rest would have in these samples.
 */
export function fitSweep(
  baseband: Baseband,
  guess: SweepGuess,
  maxRateHzPerS: number,
  restHzPerS = 0,
): SweepFit | undefined {
  const count = baseband.samples.length / 2, blocks = Math.min(SWEEP_BLOCKS, count);
  const timesS = Array.from({ length: blocks }, (_, block) => {
    return (Math.round(block * count / blocks) + Math.round((block + 1) * count / blocks) - 1) / 2 /
      baseband.sampleRateHz;
  });
  const normal = new Float64Array(9), lower = new Float64Array(9), basis = new Float64Array(3);
  for (let step = 1;; step++) {
    const means = blockMeans(baseband, guess, blocks), turn = phasor(-cyclesOf(means.reduce(plus, ZERO)));
    const aligned = means.map((mean) => times(mean, turn)), { amplitudes, noise, wander } = levelsOf(aligned);
    const energy = sumOf(amplitudes, (amplitude) => amplitude ** 2);
    const timeS = sumOf(amplitudes, (amplitude, k) => amplitude ** 2 * timesS[k]!) / energy, pull = new Float64Array(3);
    normal.fill(0);
    amplitudes.forEach((amplitude, k) => {
      const laterS = timesS[k]! - timeS;
      basis.set([1, laterS, laterS ** 2 / 2]);
      addOuterProduct(normal, 3, basis, 0, (TWO_PI * amplitude) ** 2 / noise);
      basis.forEach((part, i) => pull[i]! += TWO_PI * amplitude * aligned[k]!.im * part / noise);
    });
    normal[8]! += maxRateHzPerS ** -2;
    pull[2]! -= (guess.rateHzPerS - restHzPerS) / maxRateHzPerS ** 2;
    if (!cholesky(normal, 3, lower)) return undefined;
    solveCholesky(lower, 3, pull);
    const frequencyHz = guess.frequencyHz + guess.rateHzPerS * (timeS - guess.timeS) + pull[1]!;
    guess = { timeS, frequencyHz, rateHzPerS: guess.rateHzPerS + pull[2]! };
    if (step < FIT_STEPS) continue;

    invertCholesky(lower, 3, normal);
    const spreadS = Math.sqrt(sumOf(amplitudes, (amplitude, k) => (amplitude * (timesS[k]! - timeS)) ** 2) / energy);
    const wanderRad = Math.sqrt(wander * blocks / energy), lengthS = Math.sqrt(12) * spreadS;
    const wanderHz = CUBIC_SLOPE * wanderRad / (TWO_PI * lengthS);
    const sigmaHz = Math.hypot(Math.sqrt(normal[4]!), wanderHz);
    const rateSigmaHzPerS = Math.hypot(Math.sqrt(normal[8]!), wanderHz / spreadS);
    return Number.isFinite(frequencyHz + sigmaHz)
      ? {
        ...guess,
        spreadS,
        sigmaHz,
        rateSigmaHzPerS,
        wanderRad,
        scatter: Math.sqrt(noise) * blocks / sumOf(aligned, ({ re }) => re),
      }
      : undefined;
  }
}

/**
 * From blocks turned onto the real axis: each one's amplitude, drawn toward their mean as far as noise explains the
 * difference; the variance across the axis; and the part of that which changes too slowly to be noise.
 */
function levelsOf(aligned: readonly Complex[]): { amplitudes: number[]; noise: number; wander: number } {
  const count = aligned.length, mean = sumOf(aligned, ({ re }) => re) / count;
  const noise = sumOf(aligned, ({ im }) => im ** 2) / Math.max(1, count - 3);
  const quickNoise = sumOf(aligned.slice(1), ({ im }, k) => (im - aligned[k]!.im) ** 2) / (2 * (count - 1));
  const trust = Math.max(0, 1 - noise * (count - 1) / sumOf(aligned, ({ re }) => (re - mean) ** 2));
  const amplitudes = aligned.map(({ re }) => Math.max(0, mean + trust * (re - mean)));
  // The ratio of the two variances has a standard deviation of one over the root of the count.
  return { amplitudes, noise, wander: Math.max(0, noise - quickNoise * (1 + 3 / Math.sqrt(count))) };
}
