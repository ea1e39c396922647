import { type Band, bandAround, middleOf, widthOf } from "../dsp/band.ts";
import { type ComplexArray, innerProduct, power } from "../dsp/complex.ts";
import { type Line, LineFinder } from "../dsp/lines.ts";
import { floats, withScratch } from "../dsp/scratch.ts";
import { type Baseband, durationOf, Spectrum } from "../dsp/spectrum.ts";
import { blockMeans, frequencyAt, sigmaAt, type Sweep } from "../dsp/sweep_fit.ts";

/** The carrier lies within this share of a signal's width from the middle of its spectrum. */
const CENTRE_TOLERANCE = 0.12;
/** The weaker line of a pair has at least this share of the other's amplitude, and noise gives it this seldom. */
const MIN_PAIR_RATIO = 0.5;
const PARTNER_CHANCE = 1e-3;
/** The square of BPSK is one line with all its power. Each of a pair has half at most. */
const WHOLE_SHARE = 0.65;
const LEAST_SHARE = 0.2;
/** The square of two or more tones has a second line with at least half the amplitude of its first. */
const MAX_SIDE_RATIO = 0.4;
/** A signal with more of its power in the carrier itself may be a tone, and with that share of its square it is one. */
const MAX_TONE_SHARE = 0.3;
const MAX_IDLE_TONE_SHARE = 0.75;
/** Samples are clipped at this many times their mean power, so that an impulse does not outweigh them when raised. */
const CLIP_POWER = 6;

/** One signal's samples, without its neighbours. */
export interface Isolated extends Baseband {
  /** What it occupies, and its power less the noise. */
  readonly band: Band;
  readonly power: number;
}

export interface KeyedCarrier extends Sweep {
  /** It is mostly lines, as spurs are, so only its motion can show that it is a satellite. */
  readonly mayBeSpur?: boolean;
}

export interface PowerLawSearch {
  /** 2 for two phases, and for offset QPSK and MSK; 4 for QPSK. */
  readonly exponent: 2 | 4;
  readonly maxRateHzPerS: number;
  readonly chance: number;
  /** One line alone does not count, for one tone of frequency keying gives that too. */
  readonly needsPair?: boolean;
  /** The samples still hold their tones, so only one line with nearly all the power counts. No set of spurs gives that. */
  readonly hasTones?: boolean;
}

/** The phase times the exponent, at the power of each sample: Viterbi and Viterbi's nonlinearity. */
export function raised({ samples, sampleRateHz, centerHz }: Baseband, exponent: 2 | 4): Baseband {
  const result: ComplexArray = floats(samples.length);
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
export function powerLawCarrier(signal: Isolated, search: PowerLawSearch): KeyedCarrier | undefined {
  const { exponent } = search, carrier = withScratch(() => multipleOfCarrier(signal, search));
  if (!carrier) return undefined;
  const { timeS, spreadS, frequencyHz, sigmaHz, rateHzPerS, rateSigmaHzPerS } = carrier;
  const sweep = {
    timeS,
    spreadS,
    frequencyHz: frequencyHz / exponent,
    sigmaHz: sigmaHz / exponent,
    rateHzPerS: rateHzPerS / exponent,
    rateSigmaHzPerS: rateSigmaHzPerS / exponent,
  };
  const tonePower = power(blockMeans(signal, sweep, 1)[0]!), hasBareCarrier = tonePower > MAX_TONE_SHARE * signal.power;
  return hasBareCarrier && tonePower > MAX_IDLE_TONE_SHARE * carrier.amplitude
    ? undefined
    : { ...sweep, mayBeSpur: hasBareCarrier };
}

/** A multiple of the carrier. */
type Multiple = Sweep & Pick<Line, "amplitude">;

function multipleOfCarrier(
  signal: Isolated,
  { exponent, maxRateHzPerS, chance, needsPair, hasTones }: PowerLawSearch,
): Multiple | undefined {
  const widthHz = widthOf(signal.band), middleHz = exponent * middleOf(signal.band);
  const toleranceHz = exponent * CENTRE_TOLERANCE * widthHz,
    values = raised(signal, exponent),
    spectrum = Spectrum.of(values);
  const linesIn = (band: Band, count: number, most: number): Line[] =>
    new LineFinder(values, { band, maxRateHzPerS: exponent * maxRateHzPerS, flatHz: widthHz / 3 }, spectrum).find(
      count,
      most,
    );
  const [line, rival] = linesIn(bandAround(middleHz, Math.min(1.2 * widthHz, 0.48 * signal.sampleRateHz)), 2, chance);
  if (!line) return undefined;
  const offsetHz = frequencyAt(line, durationOf(signal) / 2) - middleHz, share = line.amplitude / signal.power;
  const ratioOf = (other?: Line): number => (other?.amplitude ?? 0) / line.amplitude;
  if (hasTones) return share > WHOLE_SHARE && ratioOf(rival) < MAX_SIDE_RATIO ? line : undefined;

  const isAlone = ratioOf(rival) < MIN_PAIR_RATIO;
  if (Math.abs(offsetHz) <= toleranceHz) {
    return !needsPair && (exponent === 4 || share > (isAlone ? LEAST_SHARE : WHOLE_SHARE)) ? line : undefined;
  }
  const [partner] = linesIn(
    bandAround(middleHz - offsetHz, Math.min(2 * toleranceHz, Math.abs(offsetHz))),
    1,
    PARTNER_CHANCE,
  );
  if (ratioOf(partner) > MIN_PAIR_RATIO) return needsPair && share < LEAST_SHARE ? undefined : between(line, partner!);
  // A receiver's filter may have cut one side off, which moves the middle of the spectrum.
  return !needsPair && exponent === 2 && share > WHOLE_SHARE && isAlone ? line : undefined;
}

/** The middle of two lines, where they sweep together. Their errors are mostly the transmitter's, and so shared. */
function between(a: Line, b: Line): Multiple | undefined {
  const rateSigmaHzPerS = Math.hypot(a.rateSigmaHzPerS, b.rateSigmaHzPerS), timeS = (a.timeS + b.timeS) / 2;
  const spreadS = (a.spreadS + b.spreadS) / 2;
  if (Math.abs(a.rateHzPerS - b.rateHzPerS) > 5 * rateSigmaHzPerS + 0.1 / spreadS ** 2) return undefined;
  return {
    amplitude: a.amplitude + b.amplitude,
    timeS,
    spreadS,
    frequencyHz: (frequencyAt(a, timeS) + frequencyAt(b, timeS)) / 2,
    sigmaHz: 0.6 * Math.hypot(sigmaAt(a, timeS), sigmaAt(b, timeS)),
    rateHzPerS: (a.rateHzPerS + b.rateHzPerS) / 2,
    rateSigmaHzPerS: 0.6 * rateSigmaHzPerS,
  };
}

/** The carrier of any signal whose square or fourth power shows it. */
export function anyPowerLawCarrier(
  signal: Isolated,
  search: Omit<PowerLawSearch, "exponent">,
): KeyedCarrier | undefined {
  const each = { ...search, chance: search.chance / 2 };
  return powerLawCarrier(signal, { ...each, exponent: 2 }) ?? powerLawCarrier(signal, { ...each, exponent: 4 });
}
