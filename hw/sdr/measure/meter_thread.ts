import { startWorker } from "../../../src/base/worker.ts";
import { WorkerPool } from "../../../src/base/worker_pool.ts";
import type { Measurement, Snapshot } from "./meter.ts";
import { type MeterSettings, planSearch } from "./plan.ts";

/** Far longer than the largest search allowed takes on a small computer. */
const TIMEOUT_S = 600;

export interface MeterJob {
  /** Sent with a worker's first job. */
  readonly settings?: MeterSettings;
  readonly snapshot: Snapshot;
}

/** A meter on a thread of its own, so that a search never holds up the samples or the station. */
export class MeterThread implements Disposable {
  readonly #pool = new WorkerPool<MeterJob, Measurement[]>(
    () => startWorker("meter", import.meta.url),
    { size: 1, timeoutS: TIMEOUT_S },
  );
  #hasSettings = false;

  /** Throws an InputError for settings that cannot work. */
  constructor(readonly settings: MeterSettings) {
    for (const set of settings.sets) planSearch(set, settings);
  }

  /** Snapshots are measured in the order given. The bytes must stand until the promise settles. */
  async measure(snapshot: Snapshot): Promise<Measurement[]> {
    const settings = this.#hasSettings ? undefined : this.settings;
    this.#hasSettings = true;
    try {
      return await this.#pool.run({ settings, snapshot });
    } catch (error) {
      this.#hasSettings = false;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#pool.close();
  }
}
