import { wrapCentred } from "../../../src/astro/wrap.ts";
import {
  atUnitPower,
  type ComplexArray,
  conjugate,
  cyclesOf,
  elementOf,
  innerProduct,
  minus,
  plus,
  power,
  scaled,
  setElement,
  shiftFrequency,
  times,
} from "../dsp/complex.ts";
import { fourier, inverseFourier } from "../dsp/fourier.ts";
import type { Folding } from "./fold.ts";

/** The square of a two-phase signal is a tone. It counts as one with this share of the signal's power. */
const MIN_TONE_SHARE = 0.5;
/** The spectrum is cleaned in this many bands, and a band is kept where its signal is this many sigmas above none. */
const BANDS = 32;
const MIN_BAND_SIGMAS = 3;

export interface Polished {
  /** One period at unit power, with its carrier at zero. */
  readonly values: ComplexArray;
  /** Where the carrier was, in cycles per period. */
  readonly carrierCycles: number;
  /** Whether the carrier was found exactly, as it can be for two-phase modulation, or as the spectrum's centre. */
  readonly isTwoPhase: boolean;
  /** The power of the signal in `values` over that of the noise left in them. */
  readonly snr: number;
}

/** Moves the carrier of a folded waveform to zero, and quietens the bands that hold more noise than signal. */
export function polish({ halves, alternates, removedCycles }: Folding): Polished {
  const toneCycles = squaredTone(halves);
  const parity = alternates ? 0.5 : 0;
  const cycles = toneCycles === undefined ? Math.round(spectrumCentre(halves) - parity) + parity : toneCycles / 2;
  const [even, odd] = halves.map((half) => {
    const shifted = half.slice();
    shiftFrequency(shifted, -2 * cycles / half.length);
    return fourier(shifted);
  });
  const { spectrum, snr } = denoise(even!, odd!);
  return {
    values: atUnitPower(inverseFourier(spectrum)),
    carrierCycles: removedCycles + cycles,
    isTwoPhase: toneCycles !== undefined,
    snr,
  };
}

/** The frequency of the tone in the waveform's square, in whole cycles per period, where there is one. */
function squaredTone(halves: Folding["halves"]): number | undefined {
  const [even, odd] = halves, size = even.length / 2, square = new Float32Array(even.length);
  for (let k = 0; k < size; k++) setElement(square, k, times(elementOf(even, k), elementOf(odd, k)));
  const spectrum = fourier(square);
  let top = 0;
  for (let k = 1; k < size; k++) if (power(elementOf(spectrum, k)) > power(elementOf(spectrum, top))) top = k;
  if (power(elementOf(spectrum, top)) < MIN_TONE_SHARE ** 2 * power(innerProduct(even, odd))) return undefined;
  // Twice the carrier may have wrapped round the band.
  const expected = 2 * spectrumCentre(halves);
  return Math.round(expected + wrapCentred(top - expected, size));
}

/** The signal's mean frequency in cycles per period, from how its phase turns from one sample to the next. */
function spectrumCentre([even, odd]: Folding["halves"]): number {
  const turn = plus(innerProduct(even.subarray(2), odd), innerProduct(odd.subarray(2), even));
  return cyclesOf(turn) * even.length / 2;
}

/** A Wiener filter. The halves' product is signal alone, and their difference is noise alone. */
function denoise(even: ComplexArray, odd: ComplexArray): { readonly spectrum: ComplexArray; readonly snr: number } {
  const size = even.length / 2, width = size / BANDS, spectrum = new Float32Array(even.length);
  let signalKept = 0, noiseKept = 0;
  for (let from = 0; from < size; from += width) {
    let signal = 0, noise = 0;
    for (let k = from; k < from + width; k++) {
      signal += 4 * times(elementOf(even, k), conjugate(elementOf(odd, k))).re;
      noise += power(minus(elementOf(even, k), elementOf(odd, k)));
    }
    if (!(signal > MIN_BAND_SIGMAS * noise * Math.sqrt(2 / width))) continue;
    const gain = signal / (signal + noise);
    for (let k = from; k < from + width; k++) {
      setElement(spectrum, k, scaled(plus(elementOf(even, k), elementOf(odd, k)), gain));
    }
    signalKept += gain ** 2 * signal;
    noiseKept += gain ** 2 * noise;
  }
  return { spectrum, snr: signalKept / noiseKept };
}
