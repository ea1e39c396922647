import { type ComplexArray, innerProduct, power } from "../dsp/complex.ts";
import { type Line, LineFinder } from "../dsp/lines.ts";
import { type Baseband, durationOf } from "../dsp/spectrum.ts";
import { blockMeans, frequencyAt, sigmaAt, type Sweep, SWEEP_BLOCKS } from "../dsp/sweep_fit.ts";
import { type Band, bandAround, middleOf, widthOf } from "../tuning.ts";

/** The carrier lies within this share of a signal's width from the middle of its spectrum. */
const CENTRE_TOLERANCE = 0.12;
/** The weaker line of a pair has at least this share of the other's amplitude, and noise gives it this seldom. */
const MIN_PAIR_RATIO = 0.5;
const PARTNER_CHANCE = 1e-3;
/** The square of BPSK is one line with all its power. Each of a pair has half at most. */
const WHOLE_SHARE = 0.65;
const LEAST_SHARE = 0.2;
/** A signal with more of its power in the carrier itself is a tone. */
const MAX_TONE_SHARE = 0.3;
const SMEARED_RAD = 0.2;
/** Samples are clipped at this many times their mean power, so that an impulse does not outweigh them when raised. */
const CLIP_POWER = 6;

/** One signal's samples, without its neighbours. */
export interface Isolated extends Baseband {
  /** What it occupies, and its power less the noise. */
  readonly band: Band;
  readonly power: number;
}

export interface PowerLawSearch {
  /** 2 for two phases, and for offset QPSK and MSK; 4 for QPSK. */
  readonly exponent: 2 | 4;
  readonly maxRateHzPerS: number;
  readonly chance: number;
  /** One line alone does not count, for one tone of frequency keying gives that too. */
  readonly needsPair?: boolean;
}

/** The phase times the exponent, at the power of each sample: Viterbi and Viterbi's nonlinearity. */
export function raised({ samples, sampleRateHz, centerHz }: Baseband, exponent: 2 | 4): Baseband {
  const result: ComplexArray = new Float32Array(samples.length);
  const limit = CLIP_POWER * innerProduct(samples, samples).re / (samples.length / 2);
  for (let k = 0; k < samples.length; k += 2) {
    const x = samples[k]!, y = samples[k + 1]!, size = x * x + y * y, re = x * x - y * y, im = 2 * x * y;
    const gain = size > limit ? limit / size : 1;
    if (size === 0) continue;
    result[k] = exponent === 2 ? gain * re : gain * (re * re - im * im) / size;
    result[k + 1] = exponent === 2 ? gain * im : gain * 2 * re * im / size;
  }
  return { samples: result, sampleRateHz, centerHz: exponent * centerHz };
}

/**
 * The carrier of a phase-keyed signal, from the lines that raising it to a power leaves: one on a multiple of the
 * carrier, or a pair a symbol rate apart about it.
 */
export function powerLawCarrier(
  signal: Isolated,
  { exponent, maxRateHzPerS, chance, needsPair }: PowerLawSearch,
): Sweep | undefined {
  const widthHz = widthOf(signal.band), middleHz = exponent * middleOf(signal.band), durationS = durationOf(signal);
  const toleranceHz = exponent * CENTRE_TOLERANCE * widthHz, values = raised(signal, exponent);
  const search = { maxRateHzPerS: exponent * maxRateHzPerS, flatHz: widthHz / 3 };
  const band = bandAround(middleHz, Math.min(1.2 * widthHz, 0.48 * signal.sampleRateHz));
  const [line, rival] = new LineFinder(values, { ...search, band }).find(2, chance);
  if (!line) return undefined;
  const offsetHz = frequencyAt(line, durationS / 2) - middleHz, share = line.amplitude / signal.power;

  const isAsStrong = (other?: Line): other is Line =>
    other !== undefined && other.amplitude > MIN_PAIR_RATIO * line.amplitude;
  let carrier: Sweep | undefined;
  if (Math.abs(offsetHz) > toleranceHz) {
    const mirror = { ...search, band: bandAround(middleHz - offsetHz, Math.min(2 * toleranceHz, Math.abs(offsetHz))) };
    const [partner] = new LineFinder(values, mirror).find(1, PARTNER_CHANCE);
    if (isAsStrong(partner)) carrier = between(line, partner);
    else if (exponent === 2 && share > WHOLE_SHARE && !isAsStrong(rival)) carrier = line;
  } else if (exponent === 2 ? share > (isAsStrong(rival) ? WHOLE_SHARE : LEAST_SHARE) : true) carrier = line;
  if (!carrier || (needsPair && (carrier === line || share < LEAST_SHARE))) return undefined;

  const { timeS, spreadS, frequencyHz, sigmaHz, rateHzPerS, rateSigmaHzPerS } = carrier;
  const sweep = {
    timeS,
    spreadS,
    frequencyHz: frequencyHz / exponent,
    sigmaHz: sigmaHz / exponent,
    rateHzPerS: rateHzPerS / exponent,
    rateSigmaHzPerS: rateSigmaHzPerS / exponent,
  };
  return power(blockMeans(signal, sweep, 1)[0]!) > MAX_TONE_SHARE * signal.power ? undefined : sweep;
}

/** Its phase scatters twice as much as the noise beside it explains, and by a good part of a radian. */
function isSmeared({ scatterRad, snr }: Line): boolean {
  return scatterRad ** 2 > SWEEP_BLOCKS / snr + SMEARED_RAD ** 2;
}

/** The middle of two lines, where they sweep together. Their errors are mostly the transmitter's, and so shared. */
function between(a: Line, b: Line): Sweep | undefined {
  const rateSigmaHzPerS = Math.hypot(a.rateSigmaHzPerS, b.rateSigmaHzPerS), timeS = (a.timeS + b.timeS) / 2;
  const spreadS = (a.spreadS + b.spreadS) / 2;
  if (Math.abs(a.rateHzPerS - b.rateHzPerS) > 5 * rateSigmaHzPerS + 0.1 / spreadS ** 2) return undefined;
  // Where the shift is not quite half the symbol rate, the data smears each line over some cells, of which any may win.
  const smearHz = isSmeared(a) && isSmeared(b) ? 0.5 / spreadS : 0;
  return {
    timeS,
    spreadS,
    frequencyHz: (frequencyAt(a, timeS) + frequencyAt(b, timeS)) / 2,
    sigmaHz: Math.max(smearHz, 0.6 * Math.hypot(sigmaAt(a, timeS), sigmaAt(b, timeS))),
    rateHzPerS: (a.rateHzPerS + b.rateHzPerS) / 2,
    rateSigmaHzPerS: Math.max(smearHz / spreadS, 0.6 * rateSigmaHzPerS),
  };
}

/** The carrier of any signal whose square or fourth power shows it. */
export function anyPowerLawCarrier(signal: Isolated, search: Omit<PowerLawSearch, "exponent">): Sweep | undefined {
  const each = { ...search, chance: search.chance / 2 };
  return powerLawCarrier(signal, { ...each, exponent: 2 }) ?? powerLawCarrier(signal, { ...each, exponent: 4 });
}
