import { pause } from "../transport/backoff.ts";
import { ubxFrame } from "./framer.ts";
import { NAV_CLOCK, RXM_RAWX } from "./ubx.ts";

const ACK_NAK = 0x0500;
const ACK_ACK = 0x0501;
const CFG_MSG = 0x0601;
const CFG_VALSET = 0x068a;
const RAM_LAYER = 0x01;
/** u-blox promises an answer within a second; a busy line adds to that. */
const ANSWER_TIMEOUT_S = 3;
const TRIES = 2;

/** The messages to switch on, each with its CFG-MSGOUT keys for UART1 and USB. */
const WANTED = [
  { name: "UBX-RXM-RAWX", message: RXM_RAWX, keys: [0x209102a5, 0x209102a7] },
  { name: "UBX-NAV-CLOCK", message: NAV_CLOCK, keys: [0x20910066, 0x20910068] },
] as const;

type Answer = "accepted" | "refused" | "none";

/**
 * Switches on the messages that earshot reads, in the receiver's RAM only, so that a power cycle undoes it. CFG-MSG
 * sets just the port in use and suits the M8 and most F9 firmware; later firmware takes only CFG-VALSET.
 */
export class UbloxSetup {
  #awaited?: { readonly message: number; settle(answer: Answer): void };

  constructor(private readonly write: (bytes: Uint8Array) => Promise<void>, private readonly signal: AbortSignal) {}

  /** Has to be shown every UBX message while `run` is under way. */
  hear(message: number, payload: Uint8Array): void {
    if (message !== ACK_ACK && message !== ACK_NAK) return;
    if (payload.length !== 2 || (payload[0]! << 8 | payload[1]!) !== this.#awaited?.message) return;
    this.#awaited.settle(message === ACK_ACK ? "accepted" : "refused");
  }

  /** Undefined once the receiver has acknowledged everything, else what went wrong. */
  async run(): Promise<string | undefined> {
    for (const { name, message, keys } of WANTED) {
      const legacy = await this.#request(CFG_MSG, [message >> 8, message, 1]);
      if (legacy === "accepted") continue;
      const items = keys.flatMap((key) => [key, key >> 8, key >> 16, key >> 24, 1]);
      const modern = await this.#request(CFG_VALSET, [0, RAM_LAYER, 0, 0, ...items]);
      if (modern === "accepted") continue;
      return legacy === "refused" || modern === "refused"
        ? `the receiver refused to send ${name}; it takes a model with raw measurements, such as an M8T or an F9`
        : `the receiver did not acknowledge the request for ${name}; check the baud rate, and that its port takes UBX`;
    }
    return undefined;
  }

  async #request(message: number, payload: readonly number[]): Promise<Answer> {
    let answer: Answer = "none";
    for (let tries = 0; tries < TRIES && answer === "none" && !this.signal.aborted; tries++) {
      const waiting = new AbortController();
      const stop = (): void => waiting.abort();
      this.#awaited = { message, settle: (heard) => (answer = heard, stop()) };
      this.signal.addEventListener("abort", stop);
      await this.write(ubxFrame(message, payload));
      await pause(ANSWER_TIMEOUT_S, waiting.signal);
      this.signal.removeEventListener("abort", stop);
    }
    return answer;
  }
}
