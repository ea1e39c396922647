import { setTimeout as delay } from "node:timers/promises";

/** Timers overflow past 24 days. */
const LONGEST_TIMER_S = 2_000_000;

/** Waits, and returns early when `signal` aborts. */
export async function pause(seconds: number, signal: AbortSignal): Promise<void> {
  try {
    await delay(Math.min(seconds, LONGEST_TIMER_S) * 1000, undefined, { signal });
  } catch (error) {
    if (!signal.aborted) throw error;
  }
}

const FIRST_RETRY_S = 0.25;
export const LONGEST_RETRY_S = 30;

/** Waits that double up to a ceiling. */
export class Backoff {
  #lastS = 0;

  nextS({ firstS, longestS } = { firstS: FIRST_RETRY_S, longestS: LONGEST_RETRY_S }): number {
    this.#lastS = Math.min(Math.max(2 * this.#lastS, firstS), longestS);
    return this.#lastS;
  }

  reset(): void {
    this.#lastS = 0;
  }
}
