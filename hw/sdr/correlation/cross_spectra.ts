import { type ComplexArray, phasor, shiftFrequency } from "../dsp/complex.ts";
import { FourierPlan, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { SWEEP_BLOCKS } from "../dsp/sweep_fit.ts";
import type { Pair } from "./ambiguity_search.ts";

/** The samples are compared in cells: so many segments of time, by so many bands. */
export const SEGMENTS = SWEEP_BLOCKS;
const MAX_BANDS = 64;
const MIN_BLOCK = 16;
/** Blocks fade into one another over this share of their length. Sharp ends would pull the delay to whole samples. */
const FADE_SHARE = 1 / 7;
const MAX_BLOCK = 1024 / (1 + FADE_SHARE);
/** The cross-spectrum is summed times the frequency to the powers 0, 1 and 2. */
export const MOMENTS = 3;
/** Fewer samples than this cannot fill the cells. */
export const MIN_COMPARED_SAMPLES = SEGMENTS * MIN_BLOCK;

/** How the other station's signal lies against the reference's. Times are the reference's, from the epoch. */
export interface Alignment {
  /** All four hold at this time. */
  readonly timeS: number;
  readonly delayS: number;
  /** Not tied to the frequency, since an LNB moves that and not the samples. */
  readonly delayRate: number;
  readonly frequencyHz: number;
  readonly rateHzPerS: number;
}

/** What is left between two stations once an alignment is undone. Cell k is band k % `bands` of a segment. */
export interface CrossSpectra {
  readonly bands: number;
  /** The middle of segment 0, and the time from one to the next. */
  readonly firstS: number;
  readonly segmentS: number;
  /** Each cell's moments of the other times the conjugate of the reference, as complex values, in Hz from its centre. */
  readonly cross: Float64Array;
  readonly referencePower: Float64Array;
  readonly otherPower: Float64Array;
  /** How many independent bins are summed in a cell. */
  readonly cellBins: number;
}

/** Over up to `length` of the reference's middle samples. Undefined where the other holds too few of them. */
export function crossSpectra(
  { reference, other }: Pair,
  alignment: Alignment,
  length: number,
): CrossSpectra | undefined {
  const rateHz = reference.sampleRateHz, count = reference.samples.length / 2;
  const laterS = (sample: number): number => reference.startS + sample / rateHz - alignment.timeS;
  const lagAt = (sample: number): number =>
    (reference.startS - other.startS + alignment.delayS + alignment.delayRate * laterS(sample)) * rateHz;
  const from = Math.max(0, (count - length) >> 1, Math.ceil(1 - lagAt(0)));
  const to = Math.min(count, (count + length) >> 1, Math.floor(other.samples.length / 2 - 1 - lagAt(count)));
  if (!(to - from >= MIN_COMPARED_SAMPLES)) return undefined;
  const blocks = Math.ceil((to - from) / SEGMENTS / MAX_BLOCK),
    hop = Math.floor((to - from) / (SEGMENTS * blocks + FADE_SHARE));
  const window = fadedWindow(hop, Math.floor(FADE_SHARE * hop)),
    block = window.length / 2,
    size = powerOfTwoAtLeast(block);
  const first = (from + to - (SEGMENTS * blocks - 1) * hop - block) >> 1,
    bands = Math.min(MAX_BANDS, size),
    cells = SEGMENTS * bands;
  const segmentS = blocks * hop / rateHz,
    firstS = reference.startS + (first + (block - hop - 1) / 2) / rateHz + segmentS / 2;
  const sums = {
    cross: new Float64Array(2 * MOMENTS * cells),
    referencePower: new Float64Array(cells),
    otherPower: new Float64Array(cells),
  };
  const spectra = { ...sums, bands, firstS, segmentS, cellBins: blocks * hop / bands };
  const plan = FourierPlan.of(size),
    own = new Float32Array(2 * size),
    offsetHz = alignment.frequencyHz + reference.centerHz - other.centerHz;

  for (let index = 0; index < SEGMENTS * blocks; index++) {
    const at = first + index * hop, middle = at + (block - 1) / 2, lag = lagAt(middle), whole = Math.round(lag);
    own.set(plan.load(reference.samples.subarray(2 * at, 2 * (at + block))).multiply(window).forward().values);
    const sinceS = laterS(middle), cyclesPerSample = (offsetHz + alignment.rateHzPerS * sinceS) / rateHz;
    const cycles = (offsetHz + alignment.rateHzPerS * sinceS / 2) * sinceS +
      cyclesPerSample * (whole - lag - (block - 1) / 2);
    const { values } = plan.load(other.samples.subarray(2 * (at + whole), 2 * (at + whole + block)));
    shiftFrequency(values.subarray(0, 2 * block), -cyclesPerSample, -cycles);
    addBlock(spectra, Math.floor(index / blocks), {
      own,
      theirs: plan.multiply(window).forward().values,
      rateHz,
      fraction: lag - whole,
    });
  }
  return spectra;
}

/** As complex values. The squares of two that overlap add up to one. */
function fadedWindow(hop: number, fade: number): ComplexArray {
  return new Float32Array(2 * (hop + fade)).map((_, k) => {
    const inward = Math.min(k / 2, hop + fade - 1 - k / 2);
    return k % 2 ? 0 : inward < fade ? Math.sin(Math.PI / 2 * (inward + 0.5) / fade) : 1;
  });
}

/** Two blocks' transforms. The other's samples are still a fraction of one late. */
interface Transforms {
  readonly own: ComplexArray;
  readonly theirs: ComplexArray;
  readonly rateHz: number;
  readonly fraction: number;
}

function addBlock(
  { bands, cross, referencePower, otherPower }: CrossSpectra,
  segment: number,
  { own, theirs, rateHz, fraction }: Transforms,
): void {
  const size = own.length / 2,
    width = size / bands,
    binHz = rateHz / size,
    { re: stepRe, im: stepIm } = phasor(fraction / size);
  let { re: turnRe, im: turnIm } = phasor(-fraction / 2);
  for (let bin = -size / 2, cell = segment * bands; bin < size / 2; cell++) {
    let re = 0, im = 0, firstRe = 0, firstIm = 0, secondRe = 0, secondIm = 0, ownPower = 0, theirPower = 0;
    for (const end = bin + width; bin < end; bin++) {
      const k = 2 * (bin & (size - 1)), aRe = own[k]!, aIm = own[k + 1]!, bRe = theirs[k]!, bIm = theirs[k + 1]!;
      const rawRe = bRe * aRe + bIm * aIm, rawIm = bIm * aRe - bRe * aIm, hz = bin * binHz;
      const x = rawRe * turnRe - rawIm * turnIm,
        y = rawRe * turnIm + rawIm * turnRe,
        nextRe = turnRe * stepRe - turnIm * stepIm;
      re += x;
      im += y;
      firstRe += x * hz;
      firstIm += y * hz;
      secondRe += x * hz * hz;
      secondIm += y * hz * hz;
      ownPower += aRe * aRe + aIm * aIm;
      theirPower += bRe * bRe + bIm * bIm;
      turnIm = turnRe * stepIm + turnIm * stepRe;
      turnRe = nextRe;
    }
    const at = 2 * MOMENTS * cell;
    cross[at]! += re;
    cross[at + 1]! += im;
    cross[at + 2]! += firstRe;
    cross[at + 3]! += firstIm;
    cross[at + 4]! += secondRe;
    cross[at + 5]! += secondIm;
    referencePower[cell]! += ownPower;
    otherPower[cell]! += theirPower;
  }
}
