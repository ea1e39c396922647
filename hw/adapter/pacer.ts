import { setImmediate as nextTurn } from "node:timers/promises";
import { type Instant, secondsBetween } from "../../src/astro/instant.ts";
import { pause } from "../transport/backoff.ts";

/** Holds a recorded or simulated stream to a multiple of real time, counted from its first epoch. */
export class Pacer {
  #origin?: { readonly time: Instant; readonly wallMs: number };

  constructor(private readonly speed: number, private readonly signal: AbortSignal) {}

  /** Waits until `time` is due. It always lets other work run, so that full speed does not starve the station. */
  async until(time: Instant): Promise<void> {
    const origin = this.#origin ??= { time, wallMs: performance.now() };
    const waitS = secondsBetween(time, origin.time) / this.speed - (performance.now() - origin.wallMs) / 1000;
    await (waitS > 0 ? pause(waitS, this.signal) : nextTurn());
  }
}
