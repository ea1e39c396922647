import { startWorker } from "../../src/base/worker.ts";
import { WorkerPool } from "../../src/base/worker_pool.ts";
import type { Waterfall } from "../../src/observation/waterfall.ts";
import type { DetectorSetup } from "./detectors.ts";
import type { Block, Findings } from "./stream/detector_bank.ts";

/** Far longer than the largest search allowed takes on a small computer. */
const TIMEOUT_S = 600;

export interface DetectorJob {
  /** Sent with a worker's first job, which must start a run. */
  readonly setup?: DetectorSetup;
  readonly block: Block;
}

export interface ThreadFindings extends Findings {
  /** Sent now and then. */
  readonly waterfalls?: readonly Waterfall[];
}

/** The detectors on a thread of their own, so that a search never holds up the samples or the station. */
export class DetectorThread implements Disposable {
  readonly #pool = new WorkerPool<DetectorJob, ThreadFindings>(
    () => startWorker("detector", import.meta.url),
    { size: 1, timeoutS: TIMEOUT_S },
  );
  #hasSetup = false;

  constructor(private readonly setup: DetectorSetup) {}

  /** Blocks are taken in the order given. The bytes must stand until the promise settles. A failure ends the run. */
  async push(block: Block): Promise<ThreadFindings> {
    const setup = this.#hasSetup || block.runSamples === undefined ? undefined : this.setup;
    this.#hasSetup ||= setup !== undefined;
    try {
      return await this.#pool.run({ setup, block });
    } catch (error) {
      this.#hasSetup = false;
      throw error;
    }
  }

  [Symbol.dispose](): void {
    this.#pool.close();
  }
}
