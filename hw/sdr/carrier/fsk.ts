import { TWO_PI } from "../../../src/astro/constants.ts";
import { median } from "../../../src/base/statistics.ts";
import { type Baseband, durationOf } from "../dsp/spectrum.ts";
import type { Sweep } from "../dsp/sweep_fit.ts";

/** The centre is found in each of some blocks, whose scatter gives its sigma. A block holds this many cells or more. */
const MIN_BLOCKS = 8;
const MAX_BLOCKS = 24;
const BLOCK_CELLS = 48;
const CLUSTER_STEPS = 8;
/** A block further from the line than this many sigmas held something else, such as a bare carrier. */
const OUTLIER_SIGMAS = 4;
/** The share of the way from the centre to the mean frequency by which the centre may be out. */
const UNEVEN_SHARE = 0.6;
const SIGMAS_PER_MEDIAN_DEVIATION = 1.4826;

/**
 * The square of the share of the power that has a constant envelope. It is 2 less the kurtosis of the samples, so noise
 * gives 0, with a standard deviation of 2 over the root of its cells of time and frequency.
 */
export function envelopeConstancy({ samples }: Baseband): number {
  let second = 0, fourth = 0;
  for (let k = 0; k < samples.length; k += 2) {
    const size = samples[k]! ** 2 + samples[k + 1]! ** 2;
    second += size;
    fourth += size * size;
  }
  return 2 - fourth * samples.length / 2 / second ** 2;
}

export interface ShiftKeying extends Sweep {
  /** From the centre to either tone. */
  readonly deviationHz: number;
}

/** Midway between the two tones of a frequency-keyed signal, which holds however unevenly the data uses them. */
export function shiftKeyingCentre(signal: Baseband, widthHz: number, maxRateHzPerS: number): ShiftKeying | undefined {
  const frequencies = discriminate(signal, widthHz), durationS = durationOf(signal);
  const count = Math.max(MIN_BLOCKS, Math.min(MAX_BLOCKS, Math.floor(widthHz * durationS / BLOCK_CELLS)));
  const all = Array.from({ length: count }, (_, block) => {
    const edge = (at: number): number => Math.round(at * frequencies.length / count);
    return {
      timeS: (block + 0.5) * durationS / count,
      ...twoTones(frequencies.subarray(edge(block), edge(block + 1))),
    };
  });
  const deviationHz = median(all.map((block) => block.deviationHz || 0));
  const keyed = all.filter((block) => block.deviationHz > deviationHz / 2);
  const rough = straightLine(keyed, maxRateHzPerS);
  const missOf = ({ timeS, centreHz }: Block): number =>
    Math.abs(centreHz - rough.frequencyHz - rough.rateHzPerS * (timeS - rough.timeS));
  const limitHz = OUTLIER_SIGMAS * SIGMAS_PER_MEDIAN_DEVIATION * median(keyed.map(missOf));
  const kept = keyed.filter((block) => missOf(block) <= limitHz), line = straightLine(kept, maxRateHzPerS);
  if (kept.length <= count / 2 || !(line.sigmaHz > 0)) return undefined;
  // Filtering keeps the rarer tone from being reached, so uneven data leaves an error that no scatter shows.
  const uneven = straightLine(kept.map((block) => ({ ...block, centreHz: block.meanHz - block.centreHz })), 0);
  const unevenHz = Math.max(0, Math.abs(uneven.frequencyHz) - 2 * uneven.sigmaHz);
  return {
    ...line,
    frequencyHz: signal.centerHz + line.frequencyHz,
    sigmaHz: Math.hypot(line.sigmaHz, UNEVEN_SHARE * unevenHz),
    deviationHz,
  };
}

/** The frequency, from the turn of the phase over half a cell. More would blur a lone symbol. */
function discriminate({ samples, sampleRateHz }: Baseband, widthHz: number): Float32Array {
  const span = Math.max(1, Math.round(sampleRateHz / widthHz / 2)), hop = span;
  const frequencies = new Float32Array(Math.max(0, Math.floor((samples.length / 2 - span) / hop)));
  for (let index = 0; index < frequencies.length; index++) {
    let re = 0, im = 0;
    for (let k = 2 * index * hop, end = k + 2 * span; k < end; k += 2) {
      re += samples[k + 2]! * samples[k]! + samples[k + 3]! * samples[k + 1]!;
      im += samples[k + 3]! * samples[k]! - samples[k + 2]! * samples[k + 1]!;
    }
    frequencies[index] = Math.atan2(im, re) * sampleRateHz / TWO_PI;
  }
  return frequencies;
}

interface Block {
  readonly timeS: number;
  readonly centreHz: number;
  readonly meanHz: number;
  readonly deviationHz: number;
}

/** Two-means clustering. */
function twoTones(frequencies: Float32Array): Omit<Block, "timeS"> {
  let total = 0, deviationHz = NaN;
  for (let k = 0; k < frequencies.length; k++) total += frequencies[k]!;
  let centreHz = total / frequencies.length;
  for (let step = 0; step < CLUSTER_STEPS; step++) {
    let upperSum = 0, uppers = 0;
    for (let k = 0; k < frequencies.length; k++) {
      const isUpper = +(frequencies[k]! > centreHz);
      upperSum += isUpper * frequencies[k]!;
      uppers += isUpper;
    }
    const upperHz = upperSum / uppers, lowerHz = (total - upperSum) / (frequencies.length - uppers);
    [centreHz, deviationHz] = [(upperHz + lowerHz) / 2, (upperHz - lowerHz) / 2];
  }
  return { centreHz, deviationHz, meanHz: total / frequencies.length };
}

/** The slope is held to what orbits allow, since a short burst cannot tell it. */
function straightLine(blocks: readonly Block[], maxRateHzPerS: number): Sweep {
  const count = blocks.length,
    sum = (valueOf: (block: Block) => number): number => blocks.reduce((total, block) => total + valueOf(block), 0);
  const timeS = sum((block) => block.timeS) / count, frequencyHz = sum((block) => block.centreHz) / count;
  const spread = sum((block) => (block.timeS - timeS) ** 2);
  const moment = sum((block) => (block.timeS - timeS) * (block.centreHz - frequencyHz));
  const variance = (sum((block) => (block.centreHz - frequencyHz) ** 2) - moment ** 2 / spread) / (count - 2);
  const heldSpread = spread + variance / maxRateHzPerS ** 2;
  return {
    timeS,
    spreadS: Math.sqrt(spread / count),
    frequencyHz,
    // Student's t: so few blocks leave the variance itself uncertain.
    sigmaHz: Math.sqrt(variance / count * (count - 2) / Math.max(1, count - 4)),
    rateHzPerS: moment / heldSpread,
    rateSigmaHzPerS: Math.sqrt(variance / heldSpread),
  };
}
