// @ts-types="@types/ws"
import type { WebSocket } from "ws";
import { malformed } from "./bytes.ts";
import type { Bytes } from "./identity.ts";
import { LinkLost, Refusal } from "./refusal.ts";
import { TokenBucket } from "./token_bucket.ts";

export const MAX_FRAME_BYTES = 65_536;
/** For `ws`, at both ends. Frames are encrypted, so compression would only cost memory. */
export const SOCKET_OPTIONS = { maxPayload: MAX_FRAME_BYTES, perMessageDeflate: false, autoPong: false } as const;

/** With this many frames waiting the socket is no longer read, and TCP holds the sender back. */
const MAX_WAITING_FRAMES = 16;
const MAX_FRAMES_PER_S = 200;
export const MAX_FRAME_BURST = 1000;
/** An honest peer asks for one frame at a time, so only one that asks and never reads gets here. */
const MAX_UNSENT_BYTES = 8 * MAX_FRAME_BYTES;
/** How long a close code has to reach the peer. */
const CLOSE_GRACE_MS = 500;

/** A WebSocket as a queue of binary frames, with every limit that needs no knowledge of what they say. */
export class FrameSocket {
  bytesSent = 0;
  bytesReceived = 0;
  /** Told each time that the sender is held back. */
  onPause?: () => void;
  readonly #waiting: Bytes[] = [];
  readonly #gone = Promise.withResolvers<void>();
  #wake?: () => void;
  #ending?: Error;
  readonly #allowance = new TokenBucket(MAX_FRAMES_PER_S, MAX_FRAME_BURST);
  #graceTimer?: ReturnType<typeof setTimeout>;

  constructor(private readonly socket: WebSocket) {
    socket.on("message", (data, isBinary) => {
      if (!isBinary) this.close(malformed("it is text"));
      else if (this.#isWithinRate()) this.#enqueue(new Uint8Array(data as Uint8Array));
    });
    // Proxies may ping, and control frames must be no way round the rate limit.
    socket.on("ping", (data) => this.#isWithinRate() && this.#hasRoom() && socket.pong(data));
    socket.on("pong", () => this.#isWithinRate());
    socket.on("error", (error) => this.close(describeSocketError(error)));
    socket.on("close", (code) => {
      this.#end(new LinkLost(code));
      clearTimeout(this.#graceTimer);
      this.#gone.resolve();
    });
  }

  /** Resolves when the connection is gone. */
  get closed(): Promise<void> {
    return this.#gone.promise;
  }

  /** Whether earlier frames have yet to leave. */
  get isCongested(): boolean {
    return this.socket.bufferedAmount > 0;
  }

  /** The next frame. Throws the reason once the socket is closed. One caller at a time. */
  async receive(): Promise<Bytes> {
    while (this.#waiting.length === 0) {
      if (this.#ending) throw this.#ending;
      this.socket.resume();
      await new Promise<void>((resolve) => this.#wake = resolve);
    }
    return this.#waiting.shift()!;
  }

  send(frame: Bytes): void {
    if (this.#ending || !this.#hasRoom()) return;
    this.bytesSent += frame.length;
    this.socket.send(frame);
  }

  /** A Refusal's kind is told to the peer. */
  close(reason: Error): void {
    if (this.#ending) return;
    this.#waiting.length = 0;
    this.#end(reason);
    this.socket.close(reason instanceof Refusal ? reason.closeCode : 1000);
    this.#graceTimer = setTimeout(() => this.socket.terminate(), CLOSE_GRACE_MS);
  }

  #end(reason: Error): void {
    this.#ending ??= reason;
    this.#wake?.();
  }

  #enqueue(frame: Bytes): void {
    this.bytesReceived += frame.length;
    if (this.#waiting.push(frame) === MAX_WAITING_FRAMES) {
      this.socket.pause();
      this.onPause?.();
    }
    this.#wake?.();
  }

  #hasRoom(): boolean {
    if (this.socket.bufferedAmount <= MAX_UNSENT_BYTES) return true;
    this.close(new Refusal("flood", "it asks for more than it reads"));
    return false;
  }

  #isWithinRate(): boolean {
    if (!this.#allowance.take(1)) {
      this.close(new Refusal("flood", `it sent over ${MAX_FRAMES_PER_S} messages a second`));
    }
    return !this.#ending;
  }
}

function describeSocketError(error: Error & { code?: string }): Error {
  if (error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") {
    return new Refusal("oversized", `it sent a message of over ${MAX_FRAME_BYTES} bytes`);
  }
  return error.code?.startsWith("WS_ERR") ? malformed(error.message) : error;
}
