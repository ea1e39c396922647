import { type Band, middleOf, widthOf } from "../dsp/band.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { FourierPlan, powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { type Loaded, loadVectorKernel, type VectorKernel } from "../dsp/kernel.ts";
import { floats } from "../dsp/scratch.ts";
import { type Baseband, HANN_POWER, hannWindow } from "../dsp/spectrum.ts";
import { inSamplesHz, passband, type Tuning } from "../stream/tuning.ts";
import { type AveragedSpectrogram, OVERLAP_EFFICIENCY, SURVEY_BIN_HZ } from "./log_spectrum.ts";

const MIN_SIZE = 64;
const MAX_SIZE = 2 ** 15;
/** Over more time a pass is no straight sweep. More samples would take too much memory: 16 bytes each. */
const LOOK_S = 1;
const MAX_LOOK_SAMPLES = 2.5e6;
/** A look is searched in up to this many slices, so the shortest burst that it sees undiluted is about 60 ms. */
const MAX_SLICES = 16;
const MIN_CUT_SIZE = 16;

/**
 * The short-time Fourier transform of one look at a stream. Its powers are searched, and any band of it is turned back
 * into samples for the price of that band alone: Hann windows that overlap by half add up to one.
 */
export class FilterBank {
  /** The samples of one transform. The next starts half as many later. */
  readonly size: number;
  readonly transformsPerLook: number;
  readonly #binHz: number;
  readonly #perSlice: number;
  /** The radio frequency of bin 0, and the signed bins that the passband has. */
  readonly #zeroHz: number;
  readonly #firstBin: number;
  readonly #endBin: number;
  #memory?: Loaded<VectorKernel, "spectra" | "powers" | "slices">;
  #count = 0;

  constructor(private readonly tuning: Tuning) {
    const { sampleRateHz, centerHz } = tuning;
    this.size = Math.max(MIN_SIZE, Math.min(MAX_SIZE, 2 ** Math.round(Math.log2(sampleRateHz / SURVEY_BIN_HZ))));
    this.#binHz = sampleRateHz / this.size;
    const wanted = Math.min(LOOK_S * sampleRateHz, MAX_LOOK_SAMPLES) / (this.size / 2);
    this.#perSlice = Math.ceil(wanted / MAX_SLICES);
    this.transformsPerLook = this.#perSlice * Math.round(wanted / this.#perSlice);
    this.#zeroHz = centerHz - inSamplesHz(tuning, centerHz);
    this.#firstBin = this.#binAt(passband(tuning).lowHz);
    this.#endBin = this.#binAt(passband(tuning).highHz);
  }

  /** Starts a look. */
  clear(): void {
    this.#count = 0;
    this.#memory?.arrays.slices.fill(0);
  }

  /** Takes the samples of the next transform. */
  add(samples: ComplexArray): void {
    const { size } = this;
    const { kernel, arrays: { spectra, powers, slices } } = this.#memory ??= loadVectorKernel({
      spectra: 2 * size * this.transformsPerLook,
      powers: size,
      slices: size * MAX_SLICES,
    });
    const { values } = FourierPlan.of(size).load(samples).multiply(hannWindow(size)).forward();
    const spectrum = spectra.subarray(2 * size * this.#count);
    spectrum.set(values.subarray(size));
    spectrum.set(values.subarray(0, size), size);
    const slice = slices.subarray(size * Math.floor(this.#count++ / this.#perSlice));
    kernel.power(spectrum.byteOffset, powers.byteOffset, size);
    kernel.accumulate(slice.byteOffset, powers.byteOffset, size);
  }

  /** The whole slices of the look so far, in scratch memory. */
  spectrogram(): AveragedSpectrogram {
    const { size } = this;
    const frames = Math.floor(this.#count / this.#perSlice);
    const bins = this.#endBin - this.#firstBin;
    const powers = floats(frames * bins);
    for (let frame = 0; frame < frames; frame++) {
      const from = (frame + 0.5) * size + this.#firstBin;
      powers.set(this.#memory!.arrays.slices.subarray(from, from + bins), frame * bins);
    }
    const transformHopS = 0.5 / this.#binHz;
    return {
      powers,
      frames,
      bins,
      binHz: this.#binHz,
      lowHz: this.#zeroHz + this.#firstBin * this.#binHz,
      hopS: this.#perSlice * transformHopS,
      averages: OVERLAP_EFFICIENCY * this.#perSlice,
      firstFrameS: (this.#perSlice + 1) / 2 * transformHopS,
      durationS: (this.#count + 1) * transformHopS,
      powerScale: 1 / (HANN_POWER * size ** 2 * this.#perSlice),
    };
  }

  /** The look's samples of one band, in scratch memory, at `oversampling` to twice that times its width. */
  extract(band: Band, oversampling: number): Baseband {
    const { size } = this;
    const cutSize = powerOfTwoAtLeast(Math.max(MIN_CUT_SIZE, oversampling * widthOf(band) / this.#binHz));
    // An even bin turns by whole cycles from one transform to the next, so their phases join.
    const middle = 2 * Math.round(this.#binAt(middleOf(band)) / 2);
    const from = Math.max(this.#firstBin, this.#binAt(band.lowHz), middle - cutSize / 2);
    const to = Math.min(this.#endBin, this.#binAt(band.highHz) + 1, middle + cutSize / 2);
    const samples = floats((this.#count + 1) * cutSize);
    const plan = FourierPlan.of(cutSize);
    const { spectra } = this.#memory!.arrays;
    // The bins under the middle go to the end.
    const split = Math.max(from, middle);
    for (let transform = 0; transform < this.#count; transform++) {
      const zero = (2 * transform + 1) * size;
      const binsOf = (first: number, end: number): ComplexArray => spectra.subarray(zero + 2 * first, zero + 2 * end);
      plan.values.fill(0).set(binsOf(split, to), 2 * (split - middle));
      if (from < split) plan.values.set(binsOf(from, Math.min(split, to)), 2 * (cutSize + from - middle));
      addScaled(samples.subarray(transform * cutSize), plan.backward().values, 1 / size);
    }
    return { samples, sampleRateHz: cutSize * this.#binHz, centerHz: this.#zeroHz + middle * this.#binHz };
  }

  #binAt(frequencyHz: number): number {
    return Math.round((frequencyHz - this.#zeroHz) / this.tuning.sampleRateHz * this.size);
  }
}

function addScaled(totals: Float32Array, values: Float32Array, gain: number): void {
  for (let k = 0; k < values.length; k++) totals[k]! += gain * values[k]!;
}
