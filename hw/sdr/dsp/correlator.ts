import { type ComplexArray, phasor, setElement } from "./complex.ts";
import { type Loaded, loadKernel } from "./kernel.ts";
import { CORRELATOR_BASE64 } from "./kernel_wasm.ts";

/** How many frequencies are searched at once. */
export const LANES = 4;

const FLOATS_PER_POINT = 2 * LANES;

/** The functions of correlator.as. All but the counts and the shift are addresses. */
interface Kernel {
  mix(samples: number, turn: number, points: number, count: number): void;
  forward(points: number, twiddles: number, count: number): void;
  correlate(spectrum: number, code: number, twiddles: number, out: number, count: number): void;
  addPower(points: number, shift: number, totals: number, count: number): void;
  summarise(totals: number, summary: number, count: number): void;
}

/** One lane's correlation power over all delays. */
export interface PowerSummary {
  readonly highest: number;
  readonly highestAt: number;
  readonly sum: number;
  readonly sumOfSquares: number;
}

export interface TunedBlock {
  readonly block: number;
  readonly shift: number;
}

type ArrayName = "spectra" | "work" | "totals" | "samples" | "code" | "twiddles" | "turn" | "summary";

/** Correlates blocks of samples with a code at every delay and four frequencies, in memory that never grows. */
export class Correlator {
  /** The blocks, one after another, for the caller to fill. */
  readonly samples: ComplexArray;
  readonly #kernel: Kernel;
  readonly #arrays: Loaded<Kernel, ArrayName>["arrays"];

  /** `size`, the samples in a block, is a power of two from 16. */
  constructor(readonly size: number, maxBlocks: number) {
    const { kernel, arrays } = loadKernel<Kernel, ArrayName>(CORRELATOR_BASE64, {
      spectra: maxBlocks * size * FLOATS_PER_POINT,
      work: size * FLOATS_PER_POINT,
      totals: size * LANES,
      samples: maxBlocks * size * 2,
      code: size * 2,
      twiddles: size * 3,
      turn: FLOATS_PER_POINT,
      summary: 4 * LANES,
    });
    this.#kernel = kernel;
    this.#arrays = arrays;
    this.samples = arrays.samples;
    for (let entry = 1; entry < size / 2; entry++) {
      const quarter = 2 ** Math.floor(Math.log2(entry));
      for (let k = 1; k <= 3; k++) {
        setElement(arrays.twiddles, 3 * entry + k - 1, phasor(-k * (entry - quarter) / (4 * quarter)));
      }
    }
  }

  /** One block of a code, in the form that `correlate` takes. */
  prepareCode(block: ComplexArray): Float32Array {
    const { code, work } = this.#arrays;
    code.set(block);
    this.#transform(code.byteOffset, () => 0, work.byteOffset);
    return code.map((_, k) => work[k * LANES]! / this.size);
  }

  /** Moves the given frequency of each lane to zero in one block, for every `correlate` that follows. */
  tune(block: number, cyclesPerSampleOf: (lane: number) => number): void {
    this.#transform(this.samples.byteOffset + block * this.size * 8, cyclesPerSampleOf, this.#spectrumAddress(block));
  }

  /** Sums the correlation power of tuned blocks. `shift` is the extra delay of each, in samples. */
  correlate(preparedCode: Float32Array, blocks: readonly TunedBlock[]): PowerSummary[] {
    const { code, twiddles, work, totals, summary } = this.#arrays;
    const kernel = this.#kernel, size = this.size;
    code.set(preparedCode);
    totals.fill(0);
    for (const { block, shift } of blocks) {
      kernel.correlate(this.#spectrumAddress(block), code.byteOffset, twiddles.byteOffset, work.byteOffset, size);
      kernel.addPower(work.byteOffset, shift, totals.byteOffset, size);
    }
    kernel.summarise(totals.byteOffset, summary.byteOffset, size);
    return Array.from({ length: LANES }, (_, lane) => ({
      highest: summary[lane]!,
      highestAt: summary[LANES + lane]!,
      sum: summary[2 * LANES + lane]!,
      sumOfSquares: summary[3 * LANES + lane]!,
    }));
  }

  /** The power that the last `correlate` found at a delay, taken round the circle. */
  powerAt(lane: number, delay: number): number {
    return this.#arrays.totals[(delay & (this.size - 1)) * LANES + lane]!;
  }

  #spectrumAddress(block: number): number {
    return this.#arrays.spectra.byteOffset + block * this.size * FLOATS_PER_POINT * 4;
  }

  #transform(from: number, cyclesPerSampleOf: (lane: number) => number, to: number): void {
    const { turn, twiddles } = this.#arrays;
    for (let lane = 0; lane < LANES; lane++) {
      const { re, im } = phasor(-cyclesPerSampleOf(lane));
      turn[lane] = re;
      turn[LANES + lane] = im;
    }
    this.#kernel.mix(from, turn.byteOffset, to, this.size);
    this.#kernel.forward(to, twiddles.byteOffset, this.size);
  }
}
