import { closeSync, constants, openSync } from "node:fs";
import { setImmediate as nextTurn, setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../src/base/input_error.ts";

/** At 921,600 baud this is 1.8 kB, well within the kernel's buffer. */
const POLL_INTERVAL_MS = 20;

function codeOf(error: unknown): string {
  return (error as { code?: string }).code ?? "";
}

/**
 * A device, pipe or file that is polled without blocking. A blocking read cannot be cancelled, so a silent device
 * would hold a thread, and the device's name, for good.
 */
export class PolledDescriptor {
  readonly fd: number;
  #isClosed = false;

  /** `explanations` words the failure to open, by error code. */
  constructor(path: string, access: number, explanations: Readonly<Record<string, string>>) {
    try {
      this.fd = openSync(path, access | constants.O_NOCTTY | constants.O_NONBLOCK);
    } catch (error) {
      throw new Error(`cannot open: ${explanations[codeOf(error)] ?? messageOf(error)}`, { cause: error });
    }
  }

  /** Repeats a read or write until it moves some bytes, and returns how many. */
  async poll(transfer: (fd: number) => number): Promise<number> {
    // Timers and sockets get their turn even when bytes are always ready.
    await nextTurn();
    while (!this.#isClosed) {
      try {
        const length = transfer(this.fd);
        if (length > 0) return length;
      } catch (error) {
        if (codeOf(error) !== "EAGAIN" && codeOf(error) !== "EINTR") throw error;
      }
      await delay(POLL_INTERVAL_MS);
    }
    throw new Error("it has been closed");
  }

  close(): Promise<void> {
    if (!this.#isClosed) {
      this.#isClosed = true;
      closeSync(this.fd);
    }
    return Promise.resolve();
  }
}
