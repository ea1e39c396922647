import { type Band, middleOf, overlapOf, widthOf } from "../dsp/band.ts";
import { type ComplexArray, phasor, shiftFrequency } from "../dsp/complex.ts";
import { sinc } from "../dsp/fourier.ts";
import { loadVectorKernel } from "../dsp/kernel.ts";
import type { Listening, Run, Span } from "./detector.ts";
import { inSamplesHz, passband, type Tuning } from "./tuning.ts";

/** With this many taps to an output, the filter is flat over this share of the output's rate and aliases 70 dB down. */
const TAPS_PER_OUTPUT = 16;
const FLAT_SHARE = 0.65;
const MAX_DECIMATION = 4096;
/** How many of the stream's samples are filtered at a time. */
const STRIDE_SAMPLES = 2 ** 15;
/** The shift is a whole number of cycles in this many samples, so its phase is exact however long the run. */
const SHIFT_PERIOD = 2 ** 20;

/** A run, of which a channel needs only the length. */
type Samples = Pick<Run, "sampleCount">;

/** One band of a stream, moved to zero and decimated. Its sample k is at the stream's sample k × `decimation`. */
export class Channel {
  readonly decimation: number;
  readonly sampleRateHz: number;
  /** The radio frequency at zero. */
  readonly centerHz: number;
  /** The radio frequencies asked for that the stream holds. */
  readonly band: Band;
  readonly #shiftCycles: number;
  readonly #tapCount: number;
  #filter?: ReturnType<typeof loadVectorKernel<"taps" | "input" | "output">>;
  #samples: ComplexArray = new Float32Array(0);
  #latest?: Span & { readonly run: Samples };

  constructor(tuning: Tuning, wanted: Band) {
    const rateHz = tuning.sampleRateHz, band = this.band = overlapOf(wanted, passband(tuning));
    this.decimation = Math.max(1, Math.min(MAX_DECIMATION, Math.floor(FLAT_SHARE * rateHz / widthOf(band))));
    this.sampleRateHz = rateHz / this.decimation;
    const inStreamHz = inSamplesHz(tuning, middleOf(band));
    this.#shiftCycles = Math.round(inStreamHz / rateHz * SHIFT_PERIOD);
    this.centerHz = middleOf(band) - inStreamHz + this.#shiftCycles / SHIFT_PERIOD * rateHz;
    this.#tapCount = this.decimation === 1 ? 0 : TAPS_PER_OUTPUT * this.decimation;
  }

  /** How many of its samples a run holds. */
  countIn(run: Samples): number {
    return Math.ceil(run.sampleCount / this.decimation);
  }

  /** Its own samples over a span, valid until the next call. Spans may overlap, but neither end may go back. */
  *read(run: Samples, { from, to }: Span): Listening<ComplexArray> {
    const latest = this.#latest?.run === run ? this.#latest : { from, to: from };
    const kept = this.#samples.subarray(2 * (from - latest.from), 2 * (latest.to - latest.from));
    if (this.#samples.length < 2 * (to - from)) this.#samples = new Float32Array(2 * (to - from));
    this.#samples.set(kept);
    const stride = Math.ceil(STRIDE_SAMPLES / this.decimation), reach = this.#tapCount / 2;
    for (let at = from + kept.length / 2; at < to; at += stride) {
      const count = Math.min(stride, to - at), first = at * this.decimation - reach;
      const end = (at + count - 1) * this.decimation + Math.max(1, reach);
      const input = yield { from: Math.max(0, first), to: Math.min(run.sampleCount, end) };
      const output = this.#samples.subarray(2 * (at - from), 2 * (at + count - from));
      output.set(this.decimation === 1 ? input : this.#filtered(input, Math.max(0, -first), count));
      const cycles = -this.#shiftCycles * this.decimation / SHIFT_PERIOD;
      if (cycles !== 0) shiftFrequency(output, cycles, cycles * (at % SHIFT_PERIOD));
    }
    this.#latest = { run, from, to };
    return this.#samples.subarray(0, 2 * (to - from));
  }

  /** Beyond the ends of the run the stream counts as zero. */
  #filtered(samples: ComplexArray, leadingZeros: number, count: number): ComplexArray {
    const { kernel, arrays: { taps, input, output } } = this.#filter ??= this.#makeFilter();
    input.fill(0, 0, 2 * leadingZeros).fill(0, 2 * leadingZeros + samples.length).set(samples, 2 * leadingZeros);
    kernel.decimate(input.byteOffset, taps.byteOffset, this.#tapCount, this.decimation, output.byteOffset, count);
    return output.subarray(0, 2 * count);
  }

  /** A low-pass filter under a Blackman window, moved up to the band. */
  #makeFilter(): ReturnType<typeof loadVectorKernel<"taps" | "input" | "output">> {
    const { decimation } = this, tapCount = this.#tapCount, stride = Math.ceil(STRIDE_SAMPLES / decimation);
    const filter = loadVectorKernel({
      taps: 4 * tapCount,
      input: 2 * (stride * decimation + tapCount),
      output: 2 * stride,
    });
    for (let tap = 0; tap < tapCount; tap++) {
      const offset = tap - tapCount / 2, { re, im } = phasor(-this.#shiftCycles * offset / SHIFT_PERIOD);
      const window = 0.42 + 0.5 * phasor(offset / tapCount).re + 0.08 * phasor(2 * offset / tapCount).re;
      const weight = window * sinc(offset / decimation) / decimation, at = 8 * (tap >> 1) + 2 * (tap & 1);
      filter.arrays.taps.fill(weight * re, at, at + 2).fill(weight * im, at + 4, at + 6);
    }
    return filter;
  }
}
