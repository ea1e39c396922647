import { type Band, middleOf, widthOf } from "./band.ts";
import { type ComplexArray, innerProduct, phasor } from "./complex.ts";
import { FourierPlan, MIN_TRANSFORM, powerOfTwoAtLeast } from "./fourier.ts";
import { copyOf, floats, withScratch } from "./scratch.ts";

/** Each end of a stretch fades over this share of it, so that a strong tone stays within some tens of bins. */
const FADE_SHARE = 1 / 32;
/** The noise floor is the median of this many bins, which a few tones among them do not move. */
const FLOOR_BINS = 128;
/** Noise puts about one bin in 160,000 this far above its mean, and a tone's skirt ends where it is this near it. */
const TONE_RATIO = 12;
const SKIRT_RATIO = 2;

/** Samples of one band. */
export interface Baseband {
  readonly samples: ComplexArray;
  readonly sampleRateHz: number;
  /** The frequency at zero. */
  readonly centerHz: number;
}

export interface Tone {
  readonly frequencyHz: number;
  readonly power: number;
}

export function durationOf({ samples, sampleRateHz }: Baseband): number {
  return samples.length / 2 / sampleRateHz;
}

export function meanPower({ samples }: Pick<Baseband, "samples">): number {
  return innerProduct(samples, samples).re / (samples.length / 2);
}

/** The median of values that may be reordered, by Hoare's selection. */
export function medianInPlace(values: Float32Array): number {
  const middle = values.length >> 1;
  for (let low = 0, high = values.length - 1; low < high;) {
    const pivot = values[middle]!;
    let up = low, down = high;
    while (up <= down) {
      while (values[up]! < pivot) up++;
      while (values[down]! > pivot) down--;
      if (up > down) break;
      const value = values[up]!;
      values[up++] = values[down]!;
      values[down--] = value;
    }
    if (down < middle) low = up;
    if (middle < up) high = down;
  }
  return values[middle] ?? NaN;
}

/** For each block of `width` values, the highest median of it and its neighbours, so that an edge raises the floor. */
export function blockFloors(values: Float32Array, width: number): Float32Array {
  const medians = new Float32Array(Math.ceil(values.length / width));
  withScratch(() => {
    const copy = copyOf(values);
    for (let k = 0; k < medians.length; k++) medians[k] = medianInPlace(copy.subarray(k * width, (k + 1) * width));
  });
  return medians.map((median, k) => Math.max(median, medians[k - 1] ?? 0, medians[k + 1] ?? 0));
}

/** The Fourier transform of a stretch of samples, from which any band is cut at a rate to suit it. */
export class Spectrum {
  readonly size: number;
  readonly binHz: number;

  /** `bins` run from the lowest frequency to the highest, and `centerHz` is at half their number. */
  private constructor(
    readonly bins: ComplexArray,
    readonly centerHz: number,
    rateHz: number,
    readonly durationS: number,
  ) {
    this.size = bins.length / 2;
    this.binHz = rateHz / this.size;
  }

  /** `fadeShare` of 0 leaves the ends as they are. `size` is the least number of bins. */
  static of(
    baseband: Baseband,
    { fadeShare = FADE_SHARE, size: least = MIN_TRANSFORM }: { fadeShare?: number; size?: number } = {},
  ): Spectrum {
    const { samples, sampleRateHz, centerHz } = baseband, count = samples.length / 2;
    const plan = FourierPlan.of(powerOfTwoAtLeast(Math.max(least, count))).load(samples),
      { values, size } = plan;
    for (let k = 0, fade = Math.floor(fadeShare * count); k < fade; k++) {
      const gain = (1 - Math.cos(Math.PI * (k + 0.5) / fade)) / 2, last = count - 1 - k;
      values[2 * k]! *= gain;
      values[2 * k + 1]! *= gain;
      values[2 * last]! *= gain;
      values[2 * last + 1]! *= gain;
    }
    const bins = floats(2 * size), transformed = plan.forward().values;
    bins.set(transformed.subarray(size));
    bins.set(transformed.subarray(0, size), size);
    return new Spectrum(bins, centerHz, sampleRateHz, durationOf(baseband));
  }

  /** The nearest bin, which may lie beyond the ends. */
  binAt(frequencyHz: number): number {
    return Math.round((frequencyHz - this.centerHz) / this.binHz) + this.size / 2;
  }

  frequencyOf(bin: number): number {
    return this.centerHz + (bin - this.size / 2) * this.binHz;
  }

  /** The bins of a band. */
  binsOf({ lowHz, highHz }: Band): ComplexArray {
    return this.bins.subarray(2 * Math.max(0, this.binAt(lowHz)), 2 * Math.max(0, this.binAt(highHz)));
  }

  /** Clears all but a band, and with that the mirror image in real samples. */
  keepOnly({ lowHz, highHz }: Band): this {
    this.bins.fill(0, 0, 2 * Math.max(0, this.binAt(lowHz))).fill(0, 2 * Math.max(0, this.binAt(highHz)));
    return this;
  }

  /** Puts a band at the start of a plan's values, with the bin `middle` at zero, and clears the rest. */
  loadInto(plan: FourierPlan, band: Band, middle: number): FourierPlan {
    const from = Math.max(0, middle - plan.size / 2, this.binAt(band.lowHz));
    const to = Math.min(this.size, middle + plan.size / 2, this.binAt(band.highHz));
    plan.values.fill(0);
    const upper = Math.max(from, middle), lower = Math.min(to, middle);
    if (to > upper) plan.values.set(this.bins.subarray(2 * upper, 2 * to), 2 * (upper - middle));
    if (lower > from) plan.values.set(this.bins.subarray(2 * from, 2 * lower), 2 * (plan.size + from - middle));
    return plan;
  }

  /** The samples of one band alone, at `oversampling` to twice that times its width. They start at the same moment. */
  extract(band: Band, oversampling = 1): Baseband {
    const size = powerOfTwoAtLeast(Math.max(MIN_TRANSFORM, oversampling * widthOf(band) / this.binHz));
    return this.extractAt(band, middleOf(band), size * this.binHz);
  }

  /** The same about a chosen frequency, at a rate that is this spectrum's own times a power of two. */
  extractAt(band: Band, centerHz: number, sampleRateHz: number): Baseband {
    const middle = this.binAt(centerHz), size = Math.round(sampleRateHz / this.binHz);
    const { values } = this.loadInto(FourierPlan.of(size), band, middle).backward();
    const samples = copyOf(values.subarray(0, 2 * Math.max(1, Math.round(this.durationS * sampleRateHz)))),
      gain = 1 / this.size;
    for (let k = 0; k < samples.length; k++) samples[k]! *= gain;
    return { samples, sampleRateHz, centerHz: this.frequencyOf(middle) };
  }

  copy(): Spectrum {
    return new Spectrum(copyOf(this.bins), this.centerHz, this.binHz * this.size, this.durationS);
  }

  /**
   * Clears the narrow lines in a band, such as a receiver's spurs and local carriers, and says what they were. With
   * `leastShare`, a line stays unless one bin of it has that share of the band's power.
   */
  removeTones(band: Band, leastShare = 0): Tone[] {
    const part = this.binsOf(band), firstBin = Math.max(0, this.binAt(band.lowHz)), tones: Tone[] = [];
    const powers = FourierPlan.of(this.size).load(part).powers().subarray(0, part.length / 2);
    const medians = blockFloors(powers, FLOOR_BINS), least = leastShare && leastShare * innerProduct(part, part).re;
    for (let k = 0; k < powers.length; k++) {
      const floor = medians[Math.floor(k / FLOOR_BINS)]! / Math.LN2;
      if (!(powers[k]! > TONE_RATIO * floor && powers[k]! > least)) continue;
      const isSkirt = (at: number): boolean => powers[at]! > SKIRT_RATIO * floor;
      let top = k, from = k - 1;
      while (isSkirt(from) || isSkirt(from - 1)) from--;
      for (k++; isSkirt(k) || isSkirt(k + 1); k++) if (powers[k]! > powers[top]!) top = k;
      // A skirt has wide nulls, so it is cleared for as far as it must reach.
      const reach = Math.floor(skirtCells(powers[top]! / floor) / (this.binHz * this.durationS)) || 0;
      [from, k] = [Math.min(from, top - reach), Math.max(k, Math.min(powers.length, top + reach))];
      const cleared = part.subarray(2 * Math.max(0, from), 2 * (k + 1));
      const power = innerProduct(cleared, cleared).re / (this.size ** 2 * this.binHz * this.durationS);
      if (power > 0) tones.push({ frequencyHz: this.frequencyOf(firstBin + top), power });
      cleared.fill(0);
    }
    return tones;
  }
}

/** How far a tone's skirt stays above the noise. It falls as 1/x, and beyond what the fades smooth as 1/x³. */
function skirtCells(snr: number): number {
  return 1.5 *
    Math.min(Math.sqrt(snr) / Math.PI, (snr / (2 * FADE_SHARE) ** 4 / Math.PI ** 2) ** (1 / 6), 2 * FLOOR_BINS);
}

/** The share of the power that a Hann window keeps. */
export const HANN_POWER = 3 / 8;

const hannWindows = new Map<number, ComplexArray>();

export function hannWindow(size: number): ComplexArray {
  if (!hannWindows.has(size)) {
    hannWindows.set(
      size,
      new Float32Array(2 * size).map((_, k) => k % 2 ? 0 : (1 - phasor((k + 1) / 2 / size).re) / 2),
    );
  }
  return hannWindows.get(size)!;
}

/** Power by time and frequency. Frames overlap by half, and the first and the last reach the ends of the samples. */
export interface Spectrogram {
  /** Frame after frame, each from the lowest frequency to the highest. */
  readonly powers: Float32Array;
  readonly frames: number;
  readonly bins: number;
  readonly binHz: number;
  /** The frequency of bin 0. */
  readonly lowHz: number;
  /** From the middle of one frame to that of the next. */
  readonly hopS: number;
}

/** `bins` is a power of two, and no more than there are samples. */
export function spectrogramOf({ samples, sampleRateHz, centerHz }: Baseband, bins: number): Spectrogram {
  const spare = samples.length / 2 - bins, frames = 1 + Math.max(0, Math.round(2 * spare / bins));
  const hop = frames > 1 ? spare / (frames - 1) : bins, powers = floats(frames * bins);
  const plan = FourierPlan.of(bins), window = hannWindow(bins);
  for (let frame = 0; frame < frames; frame++) {
    const from = 2 * Math.round(frame * hop);
    const row = plan.load(samples.subarray(from, from + 2 * bins)).multiply(window).forward().powers();
    powers.set(row.subarray(bins / 2), frame * bins);
    powers.set(row.subarray(0, bins / 2), frame * bins + bins / 2);
  }
  const binHz = sampleRateHz / bins;
  return { powers, frames, bins, binHz, lowHz: centerHz - sampleRateHz / 2, hopS: hop / sampleRateHz };
}

/** The mean of frames `from` up to `to`. */
export function meanPowers({ powers, frames, bins }: Spectrogram, from = 0, to: number = frames): Float32Array {
  const means = new Float32Array(bins), share = 1 / (to - from);
  for (let at = from * bins; at < to * bins; at += bins) {
    for (let k = 0; k < bins; k++) means[k]! += share * powers[at + k]!;
  }
  return means;
}
