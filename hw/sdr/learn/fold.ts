import { wrapCentred } from "../../../src/astro/wrap.ts";
import {
  type Complex,
  type ComplexArray,
  conjugate,
  cyclesOf,
  innerProduct,
  minus,
  plus,
  power,
  scaled,
  shiftFrequency,
  times,
  ZERO,
} from "../dsp/complex.ts";
import { powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { Resampler } from "../dsp/resampler.ts";

const RESAMPLER_LOBES = 8;
const POWER_ITERATIONS = 6;
/** The places in a period that are tried as its start. */
const START_CANDIDATES = 256;
/** How quickly the estimate of the frequency, used only to unwrap it, follows each new period. */
const UNWRAP_GAIN = 0.2;

/** A period is judged in this many slices. Noise and a code's own unevenness take up to this share from the weakest. */
const JUDGED_SLICES = 16;
const MAX_MISSING_SHARE = 0.7;

/** A recording's periods laid one on another. */
export interface Folding {
  /** The sums of the even and of the odd periods. Their noise is independent, so they show how much is signal. */
  readonly halves: readonly [ComplexArray, ComplexArray];
  readonly periods: number;
  /** The frequency that was removed, in cycles per period. Half cycles cannot be told from data, and remain. */
  readonly removedCycles: number;
  /** Whether most periods have the opposite sign to the one before, as an odd number of half cycles would cause. */
  readonly alternates: boolean;
  /** Else part of each period is data, or the lag only fits a pattern in the data. */
  readonly repeatsInFull: boolean;
}

/** Sums the periods, each with its frequency, phase and sign undone. A period starts where the data flips. */
export function fold(samples: ComplexArray, periodSamples: number): Folding {
  const size = powerOfTwoAtLeast(Math.round(periodSamples));
  const even = new Float32Array(2 * size * Math.floor(samples.length / 2 / periodSamples));
  new Resampler(periodSamples / size, RESAMPLER_LOBES).resample(samples, even);
  const start = findStart(even, size);
  const periods = Array.from({ length: Math.floor((even.length / 2 - start) / size) }, (_, index) => {
    return even.subarray(2 * (start + index * size), 2 * (start + (index + 1) * size));
  });

  const { meanCycles, slope } = fitFrequency(principalAmplitudes(periods));
  const middle = periods.length / 2,
    cyclesAt = (at: number): number => (meanCycles + slope * (at - middle) / 2) * (at - middle);
  periods.forEach((period, index) =>
    shiftFrequency(period, (cyclesAt(index) - cyclesAt(index + 1)) / size, -cyclesAt(index))
  );

  const amplitudes = principalAmplitudes(periods);
  const half = (parity: number): ComplexArray =>
    weightedSum(periods, amplitudes.map((a, k) => k % 2 === parity ? a : ZERO));
  const alternates = stepsOf(amplitudes).reduce(plus, ZERO).re < 0;
  const halves = [half(0), half(1)] as const, repeatsInFull = isAllRepeated(halves, periods);
  return { halves, periods: periods.length, removedCycles: meanCycles, alternates, repeatsInFull };
}

/** Where nothing repeats, the power must be lower by what is missing, as it is between pulses. Data keeps it up. */
function isAllRepeated([even, odd]: Folding["halves"], periods: readonly ComplexArray[]): boolean {
  const width = even.length / JUDGED_SLICES,
    sliceOf = (values: ComplexArray, k: number): ComplexArray => values.subarray(k * width, (k + 1) * width);
  const slices = Array.from({ length: JUDGED_SLICES }, (_, k) => ({
    repeated: 4 * innerProduct(sliceOf(even, k), sliceOf(odd, k)).re,
    total: periods.reduce((sum, period) => sum + innerProduct(sliceOf(period, k), sliceOf(period, k)).re, 0),
  })).sort((a, b) => b.repeated - a.repeated);
  const meanOf = (part: typeof slices, key: "repeated" | "total"): number =>
    part.reduce((sum, slice) => sum + slice[key], 0) / part.length;
  const most = slices.slice(0, JUDGED_SLICES / 8), least = slices.slice(-JUDGED_SLICES / 4);
  const missing = meanOf(most, "repeated") - meanOf(least, "repeated");
  return missing < MAX_MISSING_SHARE * meanOf(most, "repeated") ||
    meanOf(most, "total") - meanOf(least, "total") > missing / 2;
}

/** The product of each period with the one before keeps one sign between the flips, so it adds up best between them. */
function findStart(samples: ComplexArray, size: number): number {
  const slices = Math.min(START_CANDIDATES, size), width = size / slices, sums: Complex[] = [ZERO];
  for (let from = 0; 2 * (from + size + width) <= samples.length; from += width) {
    const product = innerProduct(samples.subarray(2 * from, 2 * (from + width)), samples.subarray(2 * (from + size)));
    sums.push(plus(sums.at(-1)!, product));
  }
  const scores = Array.from({ length: slices }, (_, start) => {
    let score = 0;
    for (let at = 0; at + 2 * slices < sums.length; at += slices) {
      score += power(minus(sums[start + at + slices]!, sums[start + at]!));
    }
    return score;
  });
  return width * scores.indexOf(Math.max(...scores));
}

/** How much of their common shape each period holds, as a unit vector: the first principal component. */
function principalAmplitudes(periods: readonly ComplexArray[]): Complex[] {
  let amplitudes = periods.map((_, k) => k === periods.length >> 1 ? { re: 1, im: 0 } : ZERO);
  for (let iteration = 0; iteration < POWER_ITERATIONS; iteration++) {
    const shape = weightedSum(periods, amplitudes);
    const products = periods.map((period) => innerProduct(period, shape));
    const length = Math.sqrt(products.reduce((sum, product) => sum + power(product), 0));
    amplitudes = products.map((product) => scaled(product, 1 / length));
  }
  return amplitudes;
}

export function weightedSum(periods: readonly ComplexArray[], amplitudes: readonly Complex[]): ComplexArray {
  const sum = new Float32Array(periods[0]!.length);
  periods.forEach((period, index) => {
    const { re, im } = amplitudes[index]!;
    for (let k = 0; k < sum.length; k += 2) {
      sum[k]! += period[k]! * re + period[k + 1]! * im;
      sum[k + 1]! += period[k + 1]! * re - period[k]! * im;
    }
  });
  return sum;
}

function stepsOf(amplitudes: readonly Complex[]): Complex[] {
  return amplitudes.slice(1).map((amplitude, k) => times(amplitude, conjugate(amplitudes[k]!)));
}

/** A line through the turn of phase from each period to the next, in cycles, modulo the half that data adds. */
function fitFrequency(amplitudes: readonly Complex[]): { readonly meanCycles: number; readonly slope: number } {
  const steps = stepsOf(amplitudes), middle = (steps.length - 1) / 2;
  const opening = steps.slice(0, Math.ceil(1 / UNWRAP_GAIN)).reduce((sum, step) => plus(sum, times(step, step)), ZERO);
  let expected = cyclesOf(opening) / 2, sum = 0, moment = 0, spread = 0;
  steps.forEach((step, k) => {
    const cycles = expected + wrapCentred(cyclesOf(step) - expected, 0.5);
    expected += UNWRAP_GAIN * (cycles - expected);
    sum += cycles;
    moment += cycles * (k - middle);
    spread += (k - middle) ** 2;
  });
  return { meanCycles: sum / steps.length, slope: moment / spread };
}
