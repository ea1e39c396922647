import type { ComplexArray } from "./complex.ts";
import { sinc } from "./fourier.ts";

/** The filter is tabulated at this many fractions of the longer of the input's and the output's sample spacing. */
const PHASES = 256;

/** Changes the sample rate by any ratio with a Lanczos filter, which also keeps out what would alias. */
export class Resampler {
  readonly #tapCount: number;
  readonly #phases: number;
  readonly #taps: Float32Array;

  /** `step` is input samples per output sample. More `lobes` keep more of the band's edge, and cost more. */
  constructor(readonly step: number, lobes: number) {
    const width = Math.max(1, step), reach = Math.ceil(lobes * width);
    this.#tapCount = 2 * reach;
    this.#phases = Math.ceil(PHASES / width);
    this.#taps = new Float32Array((this.#phases + 1) * this.#tapCount).map((_, index) => {
      const phase = Math.floor(index / this.#tapCount), tap = index % this.#tapCount;
      const x = (tap + 1 - reach - phase / this.#phases) / width;
      return Math.abs(x) < lobes ? sinc(x) * sinc(x / lobes) / width : 0;
    });
  }

  /** Fills `output`, whose first sample is at the input's first. Beyond its ends the input counts as zero. */
  resample(input: ComplexArray, output: ComplexArray): void {
    if (this.step === 1) {
      output.fill(0, input.length).set(input.subarray(0, output.length));
      return;
    }
    const taps = this.#taps, tapCount = this.#tapCount, inputCount = input.length / 2;
    for (let n = 0; 2 * n < output.length; n++) {
      const position = n * this.step, whole = Math.floor(position);
      const first = whole + 1 - tapCount / 2;
      const row = Math.round((position - whole) * this.#phases) * tapCount - first;
      const end = Math.min(first + tapCount, inputCount);
      let re = 0, im = 0;
      for (let k = Math.max(first, 0); k < end; k++) {
        const weight = taps[row + k]!;
        re += weight * input[2 * k]!;
        im += weight * input[2 * k + 1]!;
      }
      output[2 * n] = re;
      output[2 * n + 1] = im;
    }
  }
}
