import FFT from "fft.js";
import { type ComplexArray, conjugate, elementOf, phasor, setElement, times } from "./complex.ts";

export function powerOfTwoAtLeast(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(count, 2)));
}

// Transforms come in runs of one length, and a long plan is large, so only the latest is kept.
let latestPlan: FFT | undefined;

function planFor(values: ComplexArray): FFT {
  if (latestPlan?.size !== values.length / 2) latestPlan = new FFT(values.length / 2);
  return latestPlan;
}

/** The discrete Fourier transform, of any length. */
export function fourier(values: ComplexArray): ComplexArray {
  if (powerOfTwoAtLeast(values.length) !== values.length) return bluestein(values);
  const spectrum = new Float32Array(values.length);
  planFor(values).transform(spectrum, values);
  return spectrum;
}

/** The inverse of `fourier`, for a length that is a power of two. */
export function inverseFourier(spectrum: ComplexArray): ComplexArray {
  const values = new Float32Array(spectrum.length);
  planFor(spectrum).inverseTransform(values, spectrum);
  return values;
}

/** Element k is the sum over n of a[n + k] × conj(b[n]), round the circle. Both have one length, a power of two. */
export function circularCorrelation(a: ComplexArray, b: ComplexArray): ComplexArray {
  const product = fourier(a), other = fourier(b);
  for (let k = 0; k < product.length / 2; k++) {
    setElement(product, k, times(elementOf(product, k), conjugate(elementOf(other, k))));
  }
  return inverseFourier(product);
}

/** Bluestein's algorithm: a transform of any length as a correlation with a chirp. */
function bluestein(values: ComplexArray): ComplexArray {
  const count = values.length / 2, size = powerOfTwoAtLeast(2 * count);
  const chirped = new Float32Array(2 * size), chirp = new Float32Array(2 * size);
  for (let k = 0; k < count; k++) {
    const turn = phasor(-k * k / (2 * count));
    setElement(chirped, k, times(elementOf(values, k), turn));
    setElement(chirp, k, turn);
    setElement(chirp, (size - k) % size, turn);
  }
  const spectrum = circularCorrelation(chirped, chirp).slice(0, values.length);
  for (let k = 0; k < count; k++) setElement(spectrum, k, times(elementOf(spectrum, k), elementOf(chirp, k)));
  return spectrum;
}

export function sinc(x: number): number {
  return x === 0 ? 1 : Math.sin(Math.PI * x) / (Math.PI * x);
}
