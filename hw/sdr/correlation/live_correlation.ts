import { setTimeout as delay } from "node:timers/promises";
import { startWorker } from "../../../src/base/worker.ts";
import { WorkerPool } from "../../../src/base/worker_pool.ts";
import type { EpochExcerpt } from "../stream/detector.ts";
import type { CorrelationTarget } from "./excerpt_detector.ts";
import { type ExchangeOptions, SETTLE_MS, SnippetExchange } from "./snippet_exchange.ts";
import type { SnippetJob, SnippetResult } from "./snippet_jobs.ts";

/** Far longer than the largest search allowed takes on a small computer. */
const TIMEOUT_S = 300;

/** A receiver's correlated channels. They share a thread of their own, so that no search holds up other measurements. */
export class LiveCorrelation implements Disposable {
  readonly #pool = new WorkerPool<SnippetJob, SnippetResult>(() => startWorker("snippet", import.meta.url), {
    size: 1,
    timeoutS: TIMEOUT_S,
  });
  readonly #exchanges: ReadonlyMap<string, SnippetExchange>;

  constructor(targets: readonly CorrelationTarget[], options: Omit<ExchangeOptions, "run">) {
    const run = (job: SnippetJob): Promise<SnippetResult> => this.#pool.run(job);
    this.#exchanges = new Map(
      targets.map((target) => [target.signal, new SnippetExchange(target, { ...options, run })]),
    );
  }

  take(excerpt: EpochExcerpt): void {
    this.#exchanges.get(excerpt.signal)?.take(excerpt);
  }

  /** Resolves when all that has come so far has been worked on. */
  async caughtUp(): Promise<void> {
    await Promise.all([...this.#exchanges.values()].map((exchange) => exchange.caughtUp()));
  }

  /** At the end of a recording, gives the offers and receipts that are on their way time to come. */
  async lastAnswers(signal: AbortSignal): Promise<void> {
    await delay(3 * SETTLE_MS, undefined, { signal }).catch(() => {});
    await this.caughtUp();
  }

  [Symbol.dispose](): void {
    for (const exchange of this.#exchanges.values()) exchange[Symbol.dispose]();
    this.#pool.close();
  }
}
