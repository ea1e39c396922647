import {
  atUnitPower,
  type ComplexArray,
  conjugate,
  elementOf,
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

/** The spectrum is cleaned in this many bands, and a band is kept where its signal is this many sigmas above none. */
const BANDS = 32;
const MIN_BAND_SIGMAS = 3;

export interface Polished {
  /** One period at unit power, with its carrier at zero. */
  readonly values: ComplexArray;
  /** The power of the signal in `values` over that of the noise left in them. */
  readonly snr: number;
}

/** Moves the carrier, given in cycles per period, to zero, and quietens the bands that hold more noise than signal. */
export function polish({ halves }: Folding, carrierCycles: number): Polished {
  const [even, odd] = halves.map((half) => {
    const shifted = half.slice();
    shiftFrequency(shifted, -2 * carrierCycles / half.length);
    return fourier(shifted);
  });
  const { spectrum, snr } = denoise(even!, odd!);
  return { values: atUnitPower(inverseFourier(spectrum)), snr };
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
