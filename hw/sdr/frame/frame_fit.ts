import { TWO_PI } from "../../../src/astro/constants.ts";
import { logChanceOfNoise } from "../dsp/chance.ts";
import { type Complex, type ComplexArray, innerProduct, phasor, power, shiftFrequency } from "../dsp/complex.ts";
import { sinc } from "../dsp/fourier.ts";
import { parabolaPeak } from "../dsp/peak.ts";
import type { Baseband } from "../dsp/spectrum.ts";
import { frequencyAt, type Sweep } from "../dsp/sweep_fit.ts";
import type { Candidate } from "./frame_search.ts";
import type { Piece, Template } from "./template.ts";
import { sumOf } from "../dsp/sum.ts";

const FIT_PASSES = 5;
const LOBES = 6;
/** The early and late correlations are this share of the peak's half-width from the prompt one. */
const SPACING_PER_PEAK_WIDTH = 0.4;
/** What the pieces find where no frame is, is averaged over this many places. */
const NULL_TRIALS = 400;
/** No template fits a real transmitter and receiver better than this. */
const MAX_FIT = 0.999;

/** One piece in one frame. */
export interface Look {
  readonly piece: Piece;
  /** Where its first sample falls, and the time of its middle. */
  readonly start: number;
  readonly timeS: number;
}

interface Correlated extends Look {
  readonly prompt: Complex;
  /** The turn of its phase across it, as a frequency, times the power of `prompt`. */
  readonly weightedErrorHz: number;
  /** The share of the received energy that the piece explains. */
  readonly fit: number;
}

export interface FrameContext {
  readonly template: Template;
  readonly carrierHz: number;
  /** In samples, as it is sent. Infinity for bursts. */
  readonly period: number;
  readonly maxRateHzPerS: number;
}

/** Frames fitted to a stretch of samples. */
export interface FrameFit {
  /** At the sweep's time, how far the frame has run from its first sample, as it is sent. */
  readonly phaseS: number;
  readonly phaseSigmaS: number;
  /** From the phase within the pieces, which needs no steady carrier. */
  readonly sweep: Sweep;
  readonly looks: readonly Correlated[];
  /** The known part's power over the noise density. */
  readonly cn0Hz: number;
  /** The natural logarithm of the chance that one cell of the search fits as well in noise, and in random data. */
  readonly logChanceOfNoise: number;
  readonly logChanceOfData: number;
}

/** Climbs from a cell of the search to the top. `signal` is at the template's rate, about the candidate's frequency. */
export function fitFrames(signal: Baseband, candidate: Candidate, context: FrameContext): FrameFit | undefined {
  const { template, carrierHz } = context,
    { sampleRateHz } = signal,
    spacing = SPACING_PER_PEAK_WIDTH * template.peakWidth;
  const stretch = carrierHz / candidate.frequencyHz, cellSamples = samplesPerCell(signal, template);
  const placed = looksAt(candidate.start, stretch, signal, context);
  if (placed.length === 0) return undefined;
  let shift = 0, sweep = { timeS: 0, frequencyHz: candidate.frequencyHz, rateHzPerS: 0 } as Sweep;
  for (let pass = 1;; pass++) {
    const correlateAll = (later: number): Correlated[] =>
      placed.map((look) =>
        correlate(signal, { ...look, start: look.start + shift + later }, frequencyAt(sweep, look.timeS))
      );
    const looks = correlateAll(0), cells = looks.map(({ piece }) => Math.max(1, piece.known / cellSamples - 1));
    const snrs = looks.map(({ fit }, k) => cells[k]! * fit / (1 - fit) - 1), snr = sumOf(snrs, (each) => each);
    const refitted = snr > 0 && fitSweepWithin(looks, snrs, sweep, { ...context, sampleRateHz });
    if (!refitted) return undefined;
    const [early, prompt, late] = [correlateAll(-spacing), looks, correlateAll(spacing)].map((all) => {
      return sumOf(all, (look) => power(look.prompt) / look.piece.energy);
    });
    shift += spacing * parabolaPeak(early!, prompt!, late!, 2);
    sweep = refitted;
    if (pass < FIT_PASSES) continue;

    const evidence = looks.map(({ fit }, k) => -cells[k]! * Math.log(1 - fit)), count = looks.length;
    const symbolsIn = ({ piece }: Look): number => piece.known * template.spectrum.symbolRateHz / sampleRateHz;
    const againstData = sumOf(
      looks,
      (look, k) => 2 * Math.min(symbolsIn(look), cells[k]! + 1) * surprisePerBit(look.fit),
    );
    return {
      phaseS: (sweep.timeS - (candidate.start + shift) / sampleRateHz) / stretch,
      phaseSigmaS: template.peakWidth / sampleRateHz * Math.sqrt((1 + count / snr) / (2 * snr)),
      sweep,
      looks,
      cn0Hz: snr * sampleRateHz / sumOf(looks, ({ piece }) => piece.known),
      logChanceOfNoise: logChanceOfNoise(sumOf(evidence, (each) => each) / count, count),
      logChanceOfData: logChanceOfNoise(againstData / count, count / 2),
    };
  }
}

/** Chernoff's exponent for random bits to match a word this well. It is ln 2 for a match outright. */
function surprisePerBit(fit: number): number {
  const match = Math.sqrt(fit);
  return ((1 + match) * Math.log1p(match) + (1 - match) * Math.log1p(-match)) / 2;
}

/** Every piece of every frame that the samples hold whole. */
function looksAt(start: number, stretch: number, signal: Baseband, { template, period }: FrameContext): Look[] {
  const count = signal.samples.length / 2, looks: Look[] = [];
  const frames = period === Infinity ? [0] : Array.from({ length: count / period + 4 }, (_, k) => (k - 1) * period);
  for (const frame of frames) {
    for (const piece of template.pieces) {
      const at = start + (frame + piece.offset + piece.middle) * stretch - piece.middle;
      if (at < 0 || at + piece.samples.length / 2 > count) continue;
      looks.push({ piece, start: at, timeS: (at + piece.middle) / signal.sampleRateHz });
    }
  }
  return looks;
}

/**
 * How many samples make one independent value, from how well the pieces fit at places all over the stretch. It counts
 * whatever is there: coloured noise, tones, or the signal's own data.
 */
function samplesPerCell({ samples, sampleRateHz }: Baseband, template: Template): number {
  const fits: number[] = [];
  for (let trial = 0; trial < NULL_TRIALS; trial++) {
    const piece = template.pieces[trial % template.pieces.length]!;
    const from = 2 * Math.floor((trial * Math.SQRT2 % 1) * (samples.length - piece.samples.length) / 2);
    const heard = samples.subarray(from, from + piece.samples.length), energy = energyWhereKnown(heard, piece);
    if (energy > 0) fits.push(piece.known * power(innerProduct(heard, piece.samples)) / (energy * piece.energy));
  }
  const { lowHz, highHz } = template.spectrum.band;
  return Math.max(sampleRateHz / (highHz - lowHz), sumOf(fits, (fit) => fit) / fits.length || 0);
}

function energyWhereKnown(heard: ComplexArray, { samples }: Piece): number {
  let energy = 0;
  for (let k = 0; k < samples.length; k += 2) {
    if (samples[k] !== 0 || samples[k + 1] !== 0) energy += heard[k]! ** 2 + heard[k + 1]! ** 2;
  }
  return energy;
}

/** The samples from a place between two of them, by a Lanczos filter. */
function interpolated(samples: ComplexArray, start: number, length: number): ComplexArray {
  const whole = Math.floor(start), result = new Float32Array(length);
  for (let tap = 1 - LOBES; tap <= LOBES; tap++) {
    const x = tap - (start - whole), weight = sinc(x) * sinc(x / LOBES), from = 2 * (whole + tap);
    const end = Math.min(length, samples.length - from);
    for (let k = Math.max(0, -from); k < end; k++) result[k]! += weight * samples[from + k]!;
  }
  return result;
}

function correlate(signal: Baseband, look: Look, frequencyHz: number): Correlated {
  const { piece } = look, known = piece.samples, heard = interpolated(signal.samples, look.start, known.length);
  const cyclesPerSample = (signal.centerHz - frequencyHz) / signal.sampleRateHz;
  shiftFrequency(heard, cyclesPerSample, -cyclesPerSample * piece.middle);
  let re = 0, im = 0, momentRe = 0, momentIm = 0;
  for (let k = 0; k < known.length; k += 2) {
    const x = heard[k]! * known[k]! + heard[k + 1]! * known[k + 1]!;
    const y = heard[k + 1]! * known[k]! - heard[k]! * known[k + 1]!;
    re += x;
    im += y;
    momentRe += x * (k / 2 - piece.middle);
    momentIm += y * (k / 2 - piece.middle);
  }
  const weightedErrorHz = (momentIm * re - momentRe * im) * signal.sampleRateHz / (TWO_PI * piece.variance);
  const fit = Math.min(MAX_FIT, (re * re + im * im) / (piece.energy * energyWhereKnown(heard, piece)) || 0);
  return { ...look, prompt: { re, im }, weightedErrorHz, fit };
}

/** One step of a weighted straight line through the looks' frequencies, its slope held to what orbits allow. */
function fitSweepWithin(
  looks: readonly Correlated[],
  snrs: readonly number[],
  sweep: Sweep,
  { maxRateHzPerS, sampleRateHz }: FrameContext & { sampleRateHz: number },
): Sweep | undefined {
  const snr = sumOf(snrs, (each) => each), total = snr + looks.length;
  // Each look's information about the frequency. Summing powers, not amplitudes, loses some where the looks are weak.
  const weights = looks.map(({ piece }, k) => {
    return 2 * TWO_PI ** 2 * piece.variance / sampleRateHz ** 2 * (snrs[k]! + 1) * (snr / total) ** 2;
  });
  const errorsHz = looks.map(({ weightedErrorHz, prompt }) => weightedErrorHz / power(prompt) * total / snr || 0);
  const weight = sumOf(weights, (each) => each), timeS = sumOf(looks, (look, k) => weights[k]! * look.timeS) / weight;
  const spread = sumOf(looks, (look, k) => weights[k]! * (look.timeS - timeS) ** 2),
    held = spread + maxRateHzPerS ** -2;
  const pull = sumOf(looks, (look, k) => weights[k]! * errorsHz[k]! * (look.timeS - timeS)) -
    sweep.rateHzPerS / maxRateHzPerS ** 2;
  const frequencyHz = frequencyAt(sweep, timeS) + sumOf(errorsHz, (errorHz, k) => weights[k]! * errorHz) / weight;
  if (!Number.isFinite(frequencyHz + pull)) return undefined;
  return {
    timeS,
    spreadS: Math.sqrt(spread / weight),
    frequencyHz,
    sigmaHz: weight ** -0.5,
    rateHzPerS: sweep.rateHzPerS + pull / held,
    rateSigmaHzPerS: held ** -0.5,
  };
}

/** The looks' correlations, each at its time and with its own phase, as samples that are zero between them. */
export function despread({ looks, sweep }: FrameFit, signal: Baseband, sampleRateHz: number): Baseband {
  const samples = new Float32Array(2 * Math.ceil(signal.samples.length / 2 * sampleRateHz / signal.sampleRateHz));
  for (const { timeS, prompt } of looks) {
    const at = Math.min(samples.length / 2 - 1, Math.round(timeS * sampleRateHz));
    const turn = phasor((signal.centerHz - sweep.frequencyHz) * timeS);
    samples[2 * at]! += prompt.re * turn.re - prompt.im * turn.im;
    samples[2 * at + 1]! += prompt.re * turn.im + prompt.im * turn.re;
  }
  return { samples, sampleRateHz, centerHz: sweep.frequencyHz };
}
