import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { nextGridTime } from "../../../src/observation/grid.ts";
import type { Measurement, Snapshot } from "../measure/meter.ts";
import { type MeterSettings, snapshotSamples } from "../measure/plan.ts";
import { bytesPerSample } from "../sample_format.ts";
import type { SampleClock } from "./sample_clock.ts";

/** The most snapshots with the meter, and the most epochs that wait for the clock's word or for the station. */
const MAX_MEASURING = 2;
const MAX_WAITING = 64;

export interface LiveEpochOptions {
  readonly settings: MeterSettings;
  readonly gridStepS: number;
  /** Neither of these rejects. */
  measure(snapshot: Snapshot): Promise<Measurement[]>;
  deliver(measurements: Measurement[]): Promise<void>;
  count(counter: "epochs_skipped" | "epochs_discarded", amount: number): void;
}

/** A snapshot that is being filled. */
interface Cut {
  readonly time: Instant;
  readonly timeAtSample: number;
  readonly firstSample: number;
}

/**
 * Cuts a snapshot from a live stream at each time of the grid, and has it measured. The result is held until the clock
 * has shown that no samples were lost before it. Nothing here waits, for the stream cannot.
 */
export class LiveEpochs {
  readonly #sampleBytes: number;
  readonly #snapshotSamples: number;
  /** Used in turn: one is filled while the others may be with the meter. */
  readonly #buffers: Uint8Array[];
  readonly #unverified: { readonly endSample: number; readonly result: Promise<Measurement[]> }[] = [];
  #cut?: Cut;
  #measuring = 0;
  #undelivered = 0;
  #deliveries = Promise.resolve();

  constructor(private readonly options: LiveEpochOptions) {
    this.#sampleBytes = bytesPerSample(options.settings.tuning.format);
    this.#snapshotSamples = snapshotSamples(options.settings);
    const bufferBytes = this.#snapshotSamples * this.#sampleBytes;
    this.#buffers = Array.from({ length: MAX_MEASURING + 1 }, () => new Uint8Array(bufferBytes));
  }

  /** Takes the next bytes, which start `atByte` into the stream, once the clock has been told of them. */
  push(bytes: Uint8Array, atByte: number, clock: SampleClock): void {
    if (!clock.isLocked) return this.discard();
    this.#cut ??= this.#nextCut(Math.ceil(atByte / this.#sampleBytes), clock);
    while (this.#fill(this.#cut, bytes, atByte)) {
      const done: Cut = this.#cut;
      this.#submit(done);
      this.#cut = this.#nextCut(done.firstSample + this.#snapshotSamples, clock, done.time);
    }
    while (this.#unverified[0] && this.#unverified[0].endSample <= clock.verifiedSamples) {
      const { result } = this.#unverified.shift()!;
      this.#undelivered++;
      this.#deliveries = this.#deliveries.then(async () => {
        await this.options.deliver(await result);
        this.#undelivered--;
      });
    }
  }

  /** Drops the epochs whose time is in doubt. */
  discard(): void {
    const count = this.#unverified.splice(0).length;
    if (count > 0) this.options.count("epochs_discarded", count);
    this.#cut = undefined;
  }

  /** Resolves when every verified epoch has been delivered. */
  delivered(): Promise<void> {
    return this.#deliveries;
  }

  /** The first epoch whose whole snapshot lies at or after a sample. A grid finer than the snapshots loses some. */
  #nextCut(sample: number, clock: SampleClock, previous?: Instant): Cut {
    const { gridStepS } = this.options, half = this.#snapshotSamples / 2;
    // A nanosecond earlier, so that snapshots can follow one another without a gap.
    const earliest = addSeconds(clock.timeOf(sample + half), -1e-9);
    const time = nextGridTime(previous && secondsBetween(previous, earliest) > 0 ? previous : earliest, gridStepS);
    const passedOver = previous ? Math.round(secondsBetween(time, previous) / gridStepS) - 1 : 0;
    if (passedOver > 0) this.options.count("epochs_skipped", passedOver);
    const ahead = clock.samplesUntil(time, sample), lead = Math.max(0, Math.round(ahead - half));
    return { time, firstSample: sample + lead, timeAtSample: ahead - lead };
  }

  /** Copies what the bytes hold of the snapshot. True when that completes it. */
  #fill({ firstSample }: Cut, bytes: Uint8Array, atByte: number): boolean {
    const buffer = this.#buffers[0]!, from = firstSample * this.#sampleBytes - atByte, to = from + buffer.length;
    if (from < bytes.length) buffer.set(bytes.subarray(Math.max(0, from), to), Math.max(0, -from));
    return to <= bytes.length;
  }

  #submit({ time, timeAtSample, firstSample }: Cut): void {
    if (this.#measuring >= MAX_MEASURING || this.#unverified.length + this.#undelivered >= MAX_WAITING) {
      return this.options.count("epochs_skipped", 1);
    }
    const bytes = this.#buffers.shift()!;
    this.#buffers.push(bytes);
    this.#measuring++;
    const result = this.options.measure({ time, timeAtSample, bytes }).finally(() => this.#measuring--);
    this.#unverified.push({ endSample: firstSample + this.#snapshotSamples, result });
  }
}
