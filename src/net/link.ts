import { formatDuration } from "../base/duration.ts";
import type { FrameSocket } from "./frame_socket.ts";
import type { Session } from "./handshake.ts";
import type { Member } from "./identity.ts";
import { decodeMessage, encodeMessage, type Message } from "./messages.ts";
import { Refusal } from "./refusal.ts";

/** A peer is given up after this many heartbeats without a message, or without the answer to a `want`. */
const MAX_SILENT_BEATS = 3;

/** An authenticated, encrypted connection with one peer, which notices when it has died. */
export class Link {
  #sending = Promise.resolve();
  #silentBeats = 0;
  /** Undefined while no `want` is open. */
  #unansweredBeats?: number;

  constructor(readonly socket: FrameSocket, readonly session: Session) {}

  get peer(): Member {
    return this.session.peer;
  }

  /** Of the protocol, as the two have agreed it. */
  get version(): number {
    return this.session.version;
  }

  get isCongested(): boolean {
    return this.socket.isCongested;
  }

  send(message: Message): void {
    if (message.type === "want") this.#unansweredBeats = 0;
    const sealed = this.session.sending.seal(encodeMessage(message));
    // Sealing is asynchronous, and frames must leave in the order of their nonces.
    this.#sending = this.#sending.then(async () => this.socket.send(await sealed));
  }

  /** Hands over each message in turn until the link ends, and then gives the reason. */
  async run(heartbeatS: number, handle: (message: Message) => Promise<void>): Promise<Error> {
    // Beats are counted rather than timed, so that a station that was itself suspended does not blame its peers.
    const timer = setInterval(() => this.#beat(heartbeatS), heartbeatS * 1000);
    try {
      while (true) {
        const message = decodeMessage(await this.session.receiving.open(await this.socket.receive()));
        this.#silentBeats = 0;
        if (message?.type === "give") this.#unansweredBeats = undefined;
        if (message?.type === "ping") this.send({ type: "pong" });
        else if (message) await handle(message);
      }
    } catch (error) {
      this.socket.close(error as Error);
      return error as Error;
    } finally {
      clearInterval(timer);
    }
  }

  #beat(heartbeatS: number): void {
    if (this.#unansweredBeats !== undefined) this.#unansweredBeats++;
    if (Math.max(++this.#silentBeats, this.#unansweredBeats ?? 0) > MAX_SILENT_BEATS) {
      this.socket.close(
        new Refusal("timeout", `it did not answer for ${formatDuration(MAX_SILENT_BEATS * heartbeatS)}`),
      );
    } else if (this.#silentBeats > 1) {
      this.send({ type: "ping" });
    }
  }
}
