import { pause } from "../transport/backoff.ts";
import { ubxFrame } from "./framer.ts";
import { NAV_CLOCK, RXM_RAWX } from "./ubx.ts";
import { NAV_POSECEF } from "./ubx_position.ts";

const ACK_NAK = 0x0500;
const ACK_ACK = 0x0501;
const CFG_MSG = 0x0601;
const CFG_VALSET = 0x068a;
const RAM_LAYER = 0x01;
/** u-blox promises an answer within a second; a busy line adds to that. */
const ANSWER_TIMEOUT_S = 3;
const TRIES = 2;

/** The messages to switch on, each with its CFG-MSGOUT keys for UART1, UART2 and USB. */
const WANTED = [
  { name: "UBX-RXM-RAWX", message: RXM_RAWX, keys: [0x209102a5, 0x209102a6, 0x209102a7] },
  { name: "UBX-NAV-CLOCK", message: NAV_CLOCK, keys: [0x20910066, 0x20910067, 0x20910068] },
  { name: "UBX-NAV-POSECEF", message: NAV_POSECEF, keys: [0x20910025, 0x20910026, 0x20910027] },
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
      // One port at a time, because a receiver refuses a whole message for a port that it lacks.
      const answers: Answer[] = [];
      for (const key of keys) {
        if (answers.includes("none")) break;
        answers.push(await this.#request(CFG_VALSET, [0, RAM_LAYER, 0, 0, key, key >> 8, key >> 16, key >> 24, 1]));
      }
      // The config can give the position.
      if (answers.includes("accepted") || message === NAV_POSECEF) continue;
      return legacy === "refused" || answers.includes("refused")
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
