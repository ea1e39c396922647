/**
 * The frequency about which a spectrum is symmetric. Nearly every modulation is so about its carrier, and on a scale of
 * decibels it stays so where the data uses one tone more than the other. The spectrum is matched to its own mirror
 * image by Gauss-Newton steps, and what is left unmatched widens the sigma.
 */
import { median } from "../../../src/base/statistics.ts";
import { medianInPlace } from "../dsp/spectrum.ts";
import { sumOf } from "../dsp/sum.ts";
import { runningSums } from "./log_spectrum.ts";

/** The spectrum is compared in cells, each of which stands this many sigmas high, and at most that many to the width. */
const CELL_SIGMAS = 4;
const MAX_CELLS = 12;
/** It is compared out to this share of the width on each side, which takes in the edges. */
const REACH = 0.75;
/** A running median over this many bins takes out a spur, and leaves an edge as it is. */
const MAX_MEDIAN_BINS = 15;
const ROBUST_SIGMAS = 4;
/** The first steps weigh all cells alike, for until the edges match they would pass for outliers. */
const PLAIN_STEPS = 3;
const STEPS = 8;

/** A hump in a log spectrum. Bin k reaches from k to k + 1. */
export interface Hump {
  readonly middleBin: number;
  readonly widthBins: number;
  /** How far it stands out of the noise. */
  readonly sigmas: number;
  /** The variance of a mean over many bins, times their number. */
  readonly variance: number;
}

export interface Centre {
  readonly bin: number;
  readonly sigmaBins: number;
}

export function centreOfSymmetry(logPowers: Float32Array, hump: Hump): Centre {
  const { middleBin, widthBins } = hump;
  const cells = Math.max(2, Math.min(MAX_CELLS, widthBins, (hump.sigmas / CELL_SIGMAS) ** 2));
  const cellBins = widthBins / cells;
  const sums = runningSums(runningMedian(logPowers, Math.min(MAX_MEDIAN_BINS, cellBins)));
  const levelAt = (bin: number): number =>
    (sumTo(sums, bin + cellBins / 2) - sumTo(sums, bin - cellBins / 2)) / cellBins;
  const roomBins = Math.min(middleBin, logPowers.length - middleBin) - cellBins;
  const count = Math.max(1, Math.ceil(Math.min(REACH * widthBins, roomBins) / cellBins));
  const cellVariance = hump.variance / cellBins;
  let bin = middleBin;
  let sigmaBins = widthBins;
  for (let step = 0; step < STEPS; step++) {
    const evenAt = (offset: number): number => (levelAt(bin + offset) + levelAt(bin - offset)) / 2;
    const pairs = Array.from({ length: count }, (_, k) => {
      const offset = (k + 0.5) * cellBins;
      return {
        slope: (evenAt(offset + cellBins / 2) - evenAt(offset - cellBins / 2)) / cellBins,
        odd: (levelAt(bin + offset) - levelAt(bin - offset)) / 2,
      };
    });
    // Cauchy's weights, so that a neighbour on one side has little say.
    const usual = Math.max(cellVariance / 2, median(pairs.map(({ odd }) => odd ** 2)));
    const scale = step < PLAIN_STEPS ? Infinity : ROBUST_SIGMAS ** 2 * usual;
    const weighed = (valueOf: (pair: typeof pairs[number]) => number): number =>
      sumOf(pairs, (pair) => valueOf(pair) / (1 + pair.odd ** 2 / scale));
    const steepness = weighed(({ slope }) => slope ** 2);
    if (!(steepness > 0)) break;
    const shift = -weighed(({ slope, odd }) => slope * odd) / steepness;
    const misfit = weighed(({ slope, odd }) => (odd + slope * shift) ** 2) / Math.max(1, weighed(() => 1) - 1);
    // Noise has slopes too, which say nothing of the place.
    const trueSteepness = Math.max(0, steepness - weighed(() => cellVariance / cellBins ** 2));
    sigmaBins = Math.sqrt(Math.max(cellVariance / 2, misfit) * steepness) / trueSteepness;
    bin = Math.max(middleBin - widthBins / 2, Math.min(middleBin + widthBins / 2, bin + shift));
  }
  return { bin, sigmaBins: Math.min(sigmaBins, widthBins / 2) };
}

/** The sum of the values up to a place that need not be whole. The end values go on beyond the ends. */
function sumTo(sums: Float64Array, place: number): number {
  const whole = Math.max(0, Math.min(sums.length - 2, Math.floor(place)));
  return sums[whole]! + (place - whole) * (sums[whole + 1]! - sums[whole]!);
}

function runningMedian(values: Float32Array, windowBins: number): Float32Array {
  const reach = Math.floor((windowBins - 1) / 2);
  if (reach < 1) return values;
  const window = new Float32Array(2 * reach + 1);
  return values.map((value, k) => {
    if (k < reach || k + reach >= values.length) return value;
    for (let at = 0; at < window.length; at++) window[at] = values[k - reach + at]!;
    return medianInPlace(window);
  });
}
