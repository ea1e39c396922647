import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import type { Detector, EpochExcerpt, Listening, Measurement, Run, Span } from "./detector.ts";
import type { Look } from "./look.ts";
import { bytesPerSample, decodeSamples } from "./sample_format.ts";
import type { Tuning } from "./tuning.ts";

/** Samples reach the detectors in blocks of at most this many. */
export const MAX_BLOCK_SAMPLES = 2 ** 16;
const MAX_WARNINGS = 64;

/** A time, and where it falls in a run's samples. */
export interface TimeTag {
  readonly time: Instant;
  readonly sample: number;
}

/** Samples as they were stored. Plain data, so it crosses to a worker as it is. */
export interface Block {
  /** Set on a run's first block: how many samples the run has, or Infinity. */
  readonly runSamples?: number;
  /** Counted from the run's first. A block may leave out samples before `Findings.nextSample`. */
  readonly firstSample: number;
  readonly tag: TimeTag;
  readonly bytes: Uint8Array;
}

export interface Findings {
  readonly measurements: Measurement[];
  readonly looks: Look[];
  readonly excerpts: EpochExcerpt[];
  readonly warnings: string[];
  /** The first sample of the run that is still wanted; Infinity for none. */
  readonly nextSample: number;
}

export interface BankOptions extends Pick<Run, "stepS" | "allowsOffGrid"> {
  readonly tuning: Tuning;
}

interface Listener {
  readonly listening: Listening;
  wanted: IteratorResult<Span, void>;
}

/** Runs detectors over one stream. Its buffer holds no more than the longest span that they wait for, and a block. */
export class DetectorBank {
  #listeners: Listener[] = [];
  #buffer: ComplexArray = new Float32Array(0);
  /** The samples of the run that the buffer holds. */
  #held: Span = { from: 0, to: 0 };
  #tag!: TimeTag;
  readonly #measurements: Measurement[] = [];
  readonly #looks: Look[] = [];
  readonly #excerpts: EpochExcerpt[] = [];
  readonly #warnings: string[] = [];
  readonly #warned = new Set<string>();

  constructor(private readonly detectors: readonly Detector[], private readonly options: BankOptions) {}

  push(block: Block): Findings {
    this.#tag = block.tag;
    if (block.runSamples !== undefined) this.#startRun(block.runSamples);
    this.#append(block);
    for (const listener of this.#listeners) {
      while (!listener.wanted.done && listener.wanted.value.to <= this.#held.to) {
        const { from, to } = listener.wanted.value, first = this.#held.from;
        listener.wanted = listener.listening.next(this.#buffer.subarray(2 * (from - first), 2 * (to - first)));
      }
    }
    const nextSample = Math.max(this.#firstWanted(), this.#held.to);
    return {
      measurements: this.#measurements.splice(0),
      looks: this.#looks.splice(0),
      excerpts: this.#excerpts.splice(0),
      warnings: this.#warnings.splice(0),
      nextSample,
    };
  }

  #startRun(sampleCount: number): void {
    const { tuning: { sampleRateHz }, stepS, allowsOffGrid } = this.options;
    const run: Run = {
      sampleCount,
      stepS,
      allowsOffGrid,
      timeOf: (sample) => addSeconds(this.#tag.time, (sample - this.#tag.sample) / sampleRateHz),
      sampleAt: (time) => this.#tag.sample + secondsBetween(time, this.#tag.time) * sampleRateHz,
      report: (measurements) => void this.#measurements.push(...measurements),
      survey: (look) => void this.#looks.push(look),
      offer: (excerpt) => void this.#excerpts.push(excerpt),
      warn: (message) => {
        if (this.#warned.has(message) || this.#warned.size >= MAX_WARNINGS) return;
        this.#warned.add(message);
        this.#warnings.push(message);
      },
    };
    this.#held = { from: 0, to: 0 };
    this.#listeners = this.detectors
      .filter(({ shortestRunS }) => sampleCount + 0.5 >= shortestRunS * sampleRateHz)
      .map((detector) => detector.listen(run))
      .map((listening) => ({ listening, wanted: listening.next() }));
  }

  #firstWanted(): number {
    return Math.min(...this.#listeners.map(({ wanted }) => wanted.done ? Infinity : wanted.value.from));
  }

  /** Only what somebody waits for is decoded, and only that is kept. */
  #append({ firstSample, bytes }: Block): void {
    const { tuning } = this.options, sampleBytes = bytesPerSample(tuning.format), held = this.#held;
    const to = firstSample + bytes.length / sampleBytes, from = Math.min(to, this.#firstWanted());
    const kept = this.#buffer.subarray(2 * (from - held.from), 2 * (held.to - held.from));
    if (this.#buffer.length < 2 * (to - from)) this.#buffer = new Float32Array(2 * (to - from + MAX_BLOCK_SAMPLES));
    if (kept.buffer !== this.#buffer.buffer || from > held.from) this.#buffer.set(kept);
    const fresh = bytes.subarray(Math.max(0, from - firstSample) * sampleBytes);
    decodeSamples(fresh, tuning, this.#buffer.subarray(kept.length));
    this.#held = { from, to };
  }
}
