import { TWO_PI } from "../../../src/astro/constants.ts";

/** Complex samples as real and imaginary parts in turn. */
export type ComplexArray = Float32Array;

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export const ZERO: Complex = { re: 0, im: 0 };

export function elementOf(values: ComplexArray, index: number): Complex {
  return { re: values[2 * index]!, im: values[2 * index + 1]! };
}

export function setElement(values: ComplexArray, index: number, value: Complex): void {
  values[2 * index] = value.re;
  values[2 * index + 1] = value.im;
}

export function plus(a: Complex, b: Complex): Complex {
  return { re: a.re + b.re, im: a.im + b.im };
}

export function minus(a: Complex, b: Complex): Complex {
  return { re: a.re - b.re, im: a.im - b.im };
}

export function times(a: Complex, b: Complex): Complex {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

export function conjugate(a: Complex): Complex {
  return { re: a.re, im: -a.im };
}

export function scaled(a: Complex, factor: number): Complex {
  return { re: a.re * factor, im: a.im * factor };
}

export function power(a: Complex): number {
  return a.re * a.re + a.im * a.im;
}

/** The unit number at an angle given in cycles. */
export function phasor(cycles: number): Complex {
  const angleRad = TWO_PI * (cycles - Math.round(cycles));
  return { re: Math.cos(angleRad), im: Math.sin(angleRad) };
}

/** The angle, from -1/2 to 1/2 of a cycle. */
export function cyclesOf(a: Complex): number {
  return Math.atan2(a.im, a.re) / TWO_PI;
}

/** The sum of a × conj(b) over the length of `a`. */
export function innerProduct(a: ComplexArray, b: ComplexArray): Complex {
  let re = 0, im = 0;
  for (let k = 0; k < a.length; k += 2) {
    re += a[k]! * b[k]! + a[k + 1]! * b[k + 1]!;
    im += a[k + 1]! * b[k]! - a[k]! * b[k + 1]!;
  }
  return { re, im };
}

/** A copy with a mean power of one. Silence stays silence. */
export function atUnitPower(samples: ComplexArray): ComplexArray {
  const energy = innerProduct(samples, samples).re, gain = energy > 0 ? Math.sqrt(samples.length / 2 / energy) : 0;
  return samples.map((part) => part * gain);
}

/** Raises every frequency in place, so that sample n is turned by `startCycles` + n × `cyclesPerSample`. */
export function shiftFrequency(samples: ComplexArray, cyclesPerSample: number, startCycles = 0): void {
  const step = phasor(cyclesPerSample);
  let { re, im } = phasor(startCycles);
  for (let k = 0; k < samples.length; k += 2) {
    const x = samples[k]!, y = samples[k + 1]!;
    samples[k] = x * re - y * im;
    samples[k + 1] = x * im + y * re;
    const nextRe = re * step.re - im * step.im;
    im = re * step.im + im * step.re;
    re = nextRe;
  }
}

/** Removes the constant that a zero-IF tuner adds. */
export function removeMean(samples: ComplexArray): void {
  let re = 0, im = 0;
  for (let k = 0; k < samples.length; k += 2) {
    re += samples[k]!;
    im += samples[k + 1]!;
  }
  const meanRe = 2 * re / samples.length, meanIm = 2 * im / samples.length;
  for (let k = 0; k < samples.length; k += 2) {
    samples[k]! -= meanRe;
    samples[k + 1]! -= meanIm;
  }
}

/** Takes a steady sweep off in place. Frequency and phase stay as they are at `middle`, a place in samples. */
export function removeSweep(samples: ComplexArray, cyclesPerSample2: number, middle: number): void {
  let { re, im } = phasor(-cyclesPerSample2 * middle ** 2 / 2);
  let { re: stepRe, im: stepIm } = phasor(-cyclesPerSample2 * (0.5 - middle));
  const bend = phasor(-cyclesPerSample2);
  for (let k = 0; k < samples.length; k += 2) {
    const x = samples[k]!, y = samples[k + 1]!;
    samples[k] = x * re - y * im;
    samples[k + 1] = x * im + y * re;
    const nextRe = re * stepRe - im * stepIm, nextStepRe = stepRe * bend.re - stepIm * bend.im;
    im = re * stepIm + im * stepRe;
    stepIm = stepRe * bend.im + stepIm * bend.re;
    re = nextRe;
    stepRe = nextStepRe;
  }
}

/** The power of each value. */
export function powersOf(values: ComplexArray): Float32Array {
  const powers = new Float32Array(values.length / 2);
  for (let k = 0; k < powers.length; k++) powers[k] = values[2 * k]! ** 2 + values[2 * k + 1]! ** 2;
  return powers;
}
