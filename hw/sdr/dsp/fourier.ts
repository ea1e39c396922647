import { type ComplexArray, elementOf, phasor, setElement, times } from "./complex.ts";
import { loadVectorKernel, type VectorKernel } from "./kernel.ts";

/** The shortest transform that the kernel does. */
export const MIN_TRANSFORM = 8;
/** Plans up to this size are all kept. Of the larger ones only the latest is. */
const MAX_KEPT_SIZE = 2 ** 18;

export function powerOfTwoAtLeast(count: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(count, 2)));
}

/** Transforms of one size, a power of two, in place. Each call works on `values` and leaves its result there. */
export class FourierPlan {
  static readonly #plans = new Map<number, FourierPlan>();
  values: ComplexArray;
  #spare: ComplexArray;
  readonly #twiddles: ComplexArray;
  readonly #kernel: VectorKernel;

  /** The plan is shared, so nothing in it outlasts a call to other code that transforms. */
  static of(size: number): FourierPlan {
    const plans = FourierPlan.#plans;
    if (!plans.has(size)) {
      for (const kept of plans.keys()) if (Math.min(kept, size) > MAX_KEPT_SIZE) plans.delete(kept);
      plans.set(size, new FourierPlan(size));
    }
    return plans.get(size)!;
  }

  private constructor(readonly size: number) {
    const { kernel, arrays } = loadVectorKernel({ values: 2 * size, spare: 2 * size, twiddles: 1.5 * size });
    [this.#kernel, this.values, this.#spare, this.#twiddles] = [kernel, arrays.values, arrays.spare, arrays.twiddles];
    for (let k = 0, quarter = size / 4; k < quarter; k++) {
      const turn = phasor(-k / size), square = times(turn, turn);
      setElement(arrays.twiddles, k, turn);
      setElement(arrays.twiddles, quarter + k, square);
      setElement(arrays.twiddles, 2 * quarter + k, times(square, turn));
    }
  }

  /** Takes in samples, with zeros after them. */
  load(samples: ComplexArray): this {
    this.values.fill(0, samples.length).set(samples);
    return this;
  }

  forward(): this {
    return this.#transform(1);
  }

  /** The inverse of `forward`, times the size. */
  backward(): this {
    return this.#transform(-1);
  }

  multiply(factors: ComplexArray): this {
    return this.#multiply(factors, 1);
  }

  multiplyByConjugate(factors: ComplexArray): this {
    return this.#multiply(factors, -1);
  }

  /** The power of each value, valid until the next call. */
  powers(): Float32Array {
    this.#kernel.power(this.values.byteOffset, this.#spare.byteOffset, this.size);
    return this.#spare.subarray(0, this.size);
  }

  #multiply(factors: ComplexArray, sign: number): this {
    this.#spare.set(factors);
    this.#kernel.multiply(this.values.byteOffset, this.#spare.byteOffset, this.size, sign);
    return this;
  }

  #transform(sign: number): this {
    const values = this.values, spare = this.#spare;
    const at = this.#kernel.transform(values.byteOffset, spare.byteOffset, this.#twiddles.byteOffset, this.size, sign);
    if (at !== values.byteOffset) [this.values, this.#spare] = [spare, values];
    return this;
  }
}

/** The discrete Fourier transform, of any length. */
export function fourier(values: ComplexArray): ComplexArray {
  const size = values.length / 2;
  if (size < MIN_TRANSFORM || powerOfTwoAtLeast(size) !== size) return bluestein(values);
  return FourierPlan.of(size).load(values).forward().values.slice();
}

/** The inverse of `fourier`, for a length that is a power of two from `MIN_TRANSFORM`. */
export function inverseFourier(spectrum: ComplexArray): ComplexArray {
  const size = spectrum.length / 2, values = FourierPlan.of(size).load(spectrum).backward().values.slice();
  for (let k = 0; k < values.length; k++) values[k]! /= size;
  return values;
}

/** Element k is the sum over n of a[n + k] × conj(b[n]), round the circle. Both have one length, a power of two. */
export function circularCorrelation(a: ComplexArray, b: ComplexArray): ComplexArray {
  const other = fourier(b), size = a.length / 2;
  for (let k = 0; k < other.length; k++) other[k]! /= size;
  return FourierPlan.of(size).load(a).forward().multiplyByConjugate(other).backward().values.slice();
}

/** Bluestein's algorithm: a transform of any length as a correlation with a chirp. */
function bluestein(values: ComplexArray): ComplexArray {
  const count = values.length / 2, size = powerOfTwoAtLeast(Math.max(MIN_TRANSFORM, 2 * count));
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
