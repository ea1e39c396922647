/**
 * Raising a signal with M phases to the power M strips its data, and leaves a line at M times the carrier. Offset
 * keying leaves a pair of lines about that place. Lines that sweep together are one transmitter's.
 */
import { bandAround, isWithin, middleOf, widthOf } from "../dsp/band.ts";
import { innerProduct } from "../dsp/complex.ts";
import { countEquals } from "../dsp/comb.ts";
import { type Line, LineFinder } from "../dsp/lines.ts";
import { floats } from "../dsp/scratch.ts";
import type { Baseband } from "../dsp/spectrum.ts";
import { sumOf } from "../dsp/sum.ts";
import { frequencyAt, sigmaAt, sweepsTogether } from "../dsp/sweep_fit.ts";
import type { Carrier, CarrierSearch, Isolated } from "./kind.ts";

/** Two transmitters with a pair each. */
const MAX_LINES = 4;
/** Uneven data leaves the weaker line of a pair with at least this share of the other's amplitude. */
const PARTNER_RATIO = 0.4;
/** The carrier lies within so many sigmas of the spectrum's centre. */
const CENTRE_SIGMAS = 4;
/** Lone lines with this share of the power can only be carriers, wherever a filter has moved that centre. */
export const WHOLE_SHARE = 0.65;
/** Samples are clipped at this many times their mean power, so that an impulse does not outweigh them when raised. */
const CLIP_POWER = 6;

export interface PowerLaw {
  readonly exponent: 2 | 4;
  /** The least amplitude of a transmitter's line, as a share of the signal's power. */
  readonly leastShare: number;
  /** One line alone does not count. */
  readonly needsPair?: boolean;
}

/** The phase times the exponent, at the power of each sample: Viterbi and Viterbi's nonlinearity. */
function raised({ samples, sampleRateHz, centerHz }: Baseband, exponent: 2 | 4): Baseband {
  const result = floats(samples.length);
  const limit = CLIP_POWER * innerProduct(samples, samples).re / (samples.length / 2);
  for (let k = 0; k < samples.length; k += 2) {
    const x = samples[k]!;
    const y = samples[k + 1]!;
    const size = x * x + y * y;
    if (size === 0) continue;
    const re = x * x - y * y;
    const im = 2 * x * y;
    const gain = size > limit ? limit / size : 1;
    result[k] = exponent === 2 ? gain * re : gain * (re * re - im * im) / size;
    result[k + 1] = exponent === 2 ? gain * im : gain * 2 * re * im / size;
  }
  return { samples: result, sampleRateHz, centerHz: exponent * centerHz };
}

export function powerLawCarriers(signal: Isolated, search: CarrierSearch, law: PowerLaw): Carrier[] {
  const { exponent } = law;
  const widthHz = widthOf(signal.band);
  const leastAmplitude = law.leastShare * signal.power;
  const values = raised(signal, exponent);
  const band = bandAround(exponent * middleOf(signal.band), Math.min(1.2 * widthHz, 0.48 * signal.sampleRateHz));
  const lines = new LineFinder(values, {
    band,
    maxRateHzPerS: exponent * search.maxRateHzPerS,
    flatHz: widthHz / 3,
    leastAmplitude,
  }).find(MAX_LINES, search.chance);
  const transmitters = transmittersOf(lines).filter(([strongest]) => strongest!.amplitude > leastAmplitude);
  // The spectrum of two transmitters is centred on neither, but their lines share the power.
  const isSure = sumOf(transmitters, (own) => own.length === 2 ? 0 : own[0]!.amplitude) > WHOLE_SHARE * signal.power;
  return transmitters.flatMap((own) => {
    const strongest = own[0]!;
    const partner = own.length === 2 ? own[1] : undefined;
    const alone = divided(strongest, exponent);
    if (isCentral(alone, signal) || (isSure && !partner && isWithin(alone.frequencyHz, signal.band))) {
      return law.needsPair || countEquals(values, strongest, band) > 0 ? [] : alone;
    }
    const between = partner && divided(middleOfPair(strongest, partner), exponent);
    return between && isCentral(between, signal) && countEquals(values, partner, band) <= 1 ? between : [];
  });
}

function isCentral(carrier: Carrier, { centreHz, centreSigmaHz }: Isolated): boolean {
  const sweptHz = Math.abs(carrier.rateHzPerS * carrier.spreadS);
  return Math.abs(carrier.frequencyHz - centreHz) <
    CENTRE_SIGMAS * Math.hypot(centreSigmaHz, carrier.sigmaHz) + sweptHz;
}

/** Each transmitter's lines, the strongest first, without its sidebands. */
function transmittersOf(lines: readonly Line[]): Line[][] {
  const transmitters: Line[][] = [];
  for (const line of lines) {
    const own = transmitters.find(([strongest]) => sweepsTogether(strongest!, line));
    if (!own) transmitters.push([line]);
    else if (line.amplitude > PARTNER_RATIO * own[0]!.amplitude) own.push(line);
  }
  return transmitters;
}

function middleOfPair(a: Line, b: Line): Carrier {
  const timeS = (a.timeS + b.timeS) / 2;
  // The errors of the two are mostly the transmitter's, and so shared.
  const shared = 0.6;
  return {
    amplitude: a.amplitude + b.amplitude,
    timeS,
    spreadS: (a.spreadS + b.spreadS) / 2,
    frequencyHz: (frequencyAt(a, timeS) + frequencyAt(b, timeS)) / 2,
    sigmaHz: shared * Math.hypot(sigmaAt(a, timeS), sigmaAt(b, timeS)),
    rateHzPerS: (a.rateHzPerS + b.rateHzPerS) / 2,
    rateSigmaHzPerS: shared * Math.hypot(a.rateSigmaHzPerS, b.rateSigmaHzPerS),
  };
}

function divided(multiple: Carrier, exponent: number): Carrier {
  return {
    amplitude: multiple.amplitude,
    timeS: multiple.timeS,
    spreadS: multiple.spreadS,
    frequencyHz: multiple.frequencyHz / exponent,
    sigmaHz: multiple.sigmaHz / exponent,
    rateHzPerS: multiple.rateHzPerS / exponent,
    rateSigmaHzPerS: multiple.rateSigmaHzPerS / exponent,
  };
}
