import { wrapCentred } from "../../../src/astro/wrap.ts";
import {
  type ComplexArray,
  cyclesOf,
  elementOf,
  innerProduct,
  plus,
  power,
  setElement,
  times,
} from "../dsp/complex.ts";
import { fourier } from "../dsp/fourier.ts";
import type { Folding } from "./fold.ts";

/** The square of a two-phase signal is a tone with all of its amplitude. Each of MSK's two has half. */
const MIN_TWO_PHASE_SHARE = 0.7;
/** A line has this many times the power of any harmonic that is not one. */
const LINE_POWER_RATIO = 6;
/** The lines of a pair differ in power by less than this. */
const MAX_PAIR_RATIO = 3;

export interface FoundCarrier {
  /** Where it lies in the folded waveform, in cycles per period. */
  readonly cycles: number;
  /** Nothing showed the carrier, and the centre of the spectrum stands in for it. */
  readonly isGuess: boolean;
}

interface Harmonic {
  readonly cycles: number;
  readonly power: number;
}

/**
 * Finds the carrier from the lines that a waveform's square or fourth power has, as those of BPSK, QPSK and MSK do.
 * Failing that it is at `expectedCycles`, where the caller knows that.
 */
export function findCarrier({ halves, alternates }: Folding, expectedCycles?: number): FoundCarrier {
  const centre = spectrumCentre(halves), square = product(...halves);
  const squareHarmonics = strongestFirst(square, 2 * centre), top = squareHarmonics[0]!;
  if (top.power >= MIN_TWO_PHASE_SHARE ** 2 * power(innerProduct(...halves))) {
    return { cycles: top.cycles / 2, isGuess: false };
  }
  const shown = centreOfLines(squareHarmonics, 2) ??
    centreOfLines(strongestFirst(product(square, square), 4 * centre), 4) ?? expectedCycles;
  // Only a shift by whole cycles leaves the waveform periodic.
  const parity = alternates ? 0.5 : 0;
  return { cycles: Math.round((shown ?? centre) - parity) + parity, isGuess: shown === undefined };
}

function product(a: ComplexArray, b: ComplexArray): ComplexArray {
  const result = new Float32Array(a.length);
  for (let k = 0; k < a.length / 2; k++) setElement(result, k, times(elementOf(a, k), elementOf(b, k)));
  return result;
}

/** A multiple of the carrier may have wrapped round the band, so each harmonic is taken nearest to `nearCycles`. */
function strongestFirst(values: ComplexArray, nearCycles: number): Harmonic[] {
  const spectrum = fourier(values), size = values.length / 2;
  return Array.from({ length: size }, (_, k) => {
    return { cycles: Math.round(nearCycles + wrapCentred(k - nearCycles, size)), power: power(elementOf(spectrum, k)) };
  }).sort((a, b) => b.power - a.power);
}

/** The carrier that lines show in a waveform raised to `exponent`: a pair about it, or one on it with or without a pair. */
function centreOfLines(harmonics: readonly Harmonic[], exponent: number): number | undefined {
  const [first, second, third, fourth] = harmonics as [Harmonic, Harmonic, Harmonic, Harmonic];
  const standsOut = (line: Harmonic, next: Harmonic): boolean => line.power > LINE_POWER_RATIO * next.power;
  const isFlanked = second.cycles + third.cycles === 2 * first.cycles;
  if (standsOut(first, isFlanked ? fourth : second)) return first.cycles / exponent;
  const isPair = first.power < MAX_PAIR_RATIO * second.power && standsOut(second, third);
  return isPair ? (first.cycles + second.cycles) / (2 * exponent) : undefined;
}

/** The signal's mean frequency in cycles per period, from how its phase turns from one sample to the next. */
function spectrumCentre([even, odd]: Folding["halves"]): number {
  const turn = plus(innerProduct(even.subarray(2), odd), innerProduct(odd.subarray(2), even));
  return cyclesOf(turn) * even.length / 2;
}
