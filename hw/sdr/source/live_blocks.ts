import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { nextGridTime } from "../../../src/observation/grid.ts";
import { type Block, MAX_BLOCK_SAMPLES } from "../stream/detector_bank.ts";
import { bytesPerSample } from "../stream/sample_format.ts";
import type { Tuning } from "../stream/tuning.ts";
import type { SampleClock } from "./sample_clock.ts";

/** A block is this long, unless that would be too many samples. */
const BLOCK_S = 0.05;
/** The most samples with the detectors, in time and in bytes. */
const MAX_BACKLOG_S = 4;
const MAX_BACKLOG_BYTES = 6 * 2 ** 20;
/** The most epochs that wait for the station. After a stall, those of many seconds come at once. */
const MAX_WAITING = 256;

export interface LiveBlockOptions<Item> {
  readonly tuning: Tuning;
  readonly gridStepS: number;
  /** Neither of these rejects. `measure` gives undefined where the detectors failed, and lost their place. */
  measure(block: Block): Promise<Item[] | undefined>;
  deliver(items: Item[]): Promise<void>;
  count(counter: "epochs_skipped" | "epochs_discarded", amount: number): void;
}

/** A block that is with the detectors, or has come back. */
interface Sent<Item> {
  readonly endSample: number;
  /** How many times of the grid it holds. */
  readonly epochs: number;
  readonly result: Promise<Item[]>;
}

/**
 * Cuts a live stream into blocks, and has them measured. What comes of a block is held until the clock has shown that
 * no samples were lost before its end. Nothing here waits, for the stream cannot.
 */
export class LiveBlocks<Item> {
  readonly #sampleBytes: number;
  readonly #blockSamples: number;
  readonly #maxMeasuring: number;
  readonly #spare: Uint8Array[] = [];
  readonly #unverified: Sent<Item>[] = [];
  #filling?: { readonly firstSample: number; readonly bytes: Uint8Array };
  /** The stream's sample at which the detectors' run started; undefined between runs. */
  #runStart?: number;
  #locks = 0;
  #measuring = 0;
  #undelivered = 0;
  #ordered = Promise.resolve();
  #deliveries = Promise.resolve();

  constructor(private readonly options: LiveBlockOptions<Item>) {
    const { format, sampleRateHz } = options.tuning;
    this.#sampleBytes = bytesPerSample(format);
    this.#blockSamples = Math.min(MAX_BLOCK_SAMPLES, Math.ceil(BLOCK_S * sampleRateHz));
    this.#maxMeasuring = Math.min(MAX_BACKLOG_S * sampleRateHz, MAX_BACKLOG_BYTES / this.#sampleBytes) /
      this.#blockSamples;
  }

  /** Takes the next bytes, which start `atByte` into the stream, once the clock has been told of them. */
  push(bytes: Uint8Array, atByte: number, clock: SampleClock): void {
    if (clock.locks !== this.#locks) this.discard();
    this.#locks = clock.locks;
    if (clock.locks === 0) return;
    for (let block = this.#filling ?? this.#blockFrom(Math.ceil(atByte / this.#sampleBytes));;) {
      const from = block.firstSample * this.#sampleBytes - atByte, to = from + block.bytes.length;
      if (from < bytes.length) block.bytes.set(bytes.subarray(Math.max(0, from), to), Math.max(0, -from));
      if (to > bytes.length) break;
      this.#submit(block.firstSample, block.bytes, clock);
      block = this.#blockFrom(block.firstSample + this.#blockSamples);
    }
    while (this.#unverified[0] && this.#unverified[0].endSample <= clock.verifiedSamples) {
      const { result, epochs } = this.#unverified.shift()!;
      this.#ordered = this.#ordered.then(async () => this.#deliver(await result, epochs));
    }
  }

  /** Drops the epochs whose time is in doubt. */
  discard(): void {
    const count = this.#unverified.splice(0).reduce((sum, { epochs }) => sum + epochs, 0);
    if (count > 0) this.options.count("epochs_discarded", count);
    this.#filling = this.#runStart = undefined;
  }

  /** Resolves when every verified epoch has been delivered. */
  async delivered(): Promise<void> {
    await this.#ordered;
    await this.#deliveries;
  }

  /** Its memory is shared with the detectors' thread, which spares a copy and its garbage. */
  #blockFrom(firstSample: number): { firstSample: number; bytes: Uint8Array } {
    return this.#filling = {
      firstSample,
      bytes: this.#spare.pop() ?? new Uint8Array(new SharedArrayBuffer(this.#blockSamples * this.#sampleBytes)),
    };
  }

  #submit(firstSample: number, bytes: Uint8Array, clock: SampleClock): void {
    const time = clock.timeOf(firstSample), epochs = this.#epochsFrom(time);
    // After a break, a run starts only once the detectors have caught up, lest it break again at once.
    if (this.#measuring >= (this.#runStart === undefined ? this.#maxMeasuring / 2 : this.#maxMeasuring)) {
      this.#runStart = undefined;
      this.#spare.push(bytes);
      if (epochs > 0) this.options.count("epochs_skipped", epochs);
      return;
    }
    const runSamples = this.#runStart === undefined ? Infinity : undefined, runStart = this.#runStart ??= firstSample;
    const tag = { time, sample: firstSample - runStart + clock.samplesUntil(time, firstSample) };
    this.#measuring++;
    const result = this.options.measure({ runSamples, firstSample: firstSample - runStart, tag, bytes }).then(
      (rows) => {
        this.#measuring--;
        this.#spare.push(bytes);
        if (!rows && this.#runStart === runStart) this.#runStart = undefined;
        return rows ?? [];
      },
    );
    this.#unverified.push({ endSample: firstSample + this.#blockSamples, epochs, result });
  }

  #epochsFrom(start: Instant): number {
    const { gridStepS, tuning } = this.options, end = addSeconds(start, this.#blockSamples / tuning.sampleRateHz);
    return Math.round(secondsBetween(nextGridTime(end, gridStepS), nextGridTime(start, gridStepS)) / gridStepS);
  }

  /** An epoch with nothing heard is delivered too, so that a silent sky still shows a working radio. */
  #deliver(items: Item[], epochs: number): void {
    if (items.length === 0 && (epochs === 0 || this.#undelivered > 0)) return;
    if (this.#undelivered >= MAX_WAITING) return this.options.count("epochs_skipped", 1);
    this.#undelivered++;
    this.#deliveries = this.#deliveries.then(async () => {
      await this.options.deliver(items);
      this.#undelivered--;
    });
  }
}
