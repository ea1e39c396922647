import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

type Pair = readonly [caller: Socket, callee: Socket];

/** A TCP relay on loopback between two stations, which can misbehave as a poor network does. */
export class FaultyLink {
  /** Of TCP payload, in both directions. */
  bytes = 0;
  readonly #server = createServer((caller) => this.#accept(caller));
  readonly #pairs = new Set<Pair>();
  readonly #sockets = new Set<Socket>();
  #state: "sound" | "cut" | "stalled" = "sound";
  #uplinkBitsPerS = Infinity;

  /** `targetUrl` is asked at each call, since a station that restarts takes another port. */
  private constructor(private readonly targetUrl: () => string | undefined) {}

  static async open(targetUrl: () => string | undefined): Promise<FaultyLink> {
    const link = new FaultyLink(targetUrl);
    await once(link.#server.listen(0, "127.0.0.1"), "listening");
    return link;
  }

  get url(): string {
    return `ws://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  get connections(): number {
    return this.#pairs.size;
  }

  /** Resets every connection, and each new one. */
  cut(): void {
    this.#state = "cut";
    for (const pair of this.#pairs) for (const socket of pair) socket.destroy();
  }

  /** Holds every byte back until it is mended. */
  stall(): void {
    this.#state = "stalled";
    for (const pair of this.#pairs) for (const socket of pair) socket.pause();
  }

  /** Lets each caller send no faster than this, until it is mended. */
  throttle(bitsPerS: number): void {
    this.#uplinkBitsPerS = bitsPerS;
  }

  /** Forgets the connections, as a NAT does: one end or neither is told, and the rest talk to nobody for ever. */
  abandon(told?: 0 | 1): void {
    for (const pair of this.#pairs) {
      this.#pairs.delete(pair);
      if (told !== undefined) pair[told].destroy();
    }
  }

  mend(): void {
    this.#state = "sound";
    this.#uplinkBitsPerS = Infinity;
    for (const socket of this.#sockets) socket.resume();
  }

  async close(): Promise<void> {
    for (const socket of this.#sockets) socket.destroy();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #accept(caller: Socket): void {
    const url = this.targetUrl();
    if (this.#state === "cut" || !url) return void caller.destroy();
    const pair = [caller, connect(Number(new URL(url).port), "127.0.0.1")] as const;
    this.#pairs.add(pair);
    for (const [from, to] of [pair, [pair[1], pair[0]]] as const) {
      this.#sockets.add(from.setNoDelay());
      from.on("data", (data: Uint8Array) => {
        this.bytes += data.length;
        const pass = (): unknown => this.#pairs.has(pair) && to.write(data);
        const transitS = from === caller ? 8 * data.length / this.#uplinkBitsPerS : 0;
        if (transitS === 0) return void pass();
        from.pause();
        setTimeout(() => {
          pass();
          if (this.#state !== "stalled") from.resume();
        }, transitS * 1000);
      });
      from.on("error", () => {}).on("close", () => {
        this.#sockets.delete(from);
        if (this.#pairs.delete(pair)) to.end();
      });
      if (this.#state === "stalled") from.pause();
    }
  }
}
