import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { instantFromGps } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { hashText } from "../../src/base/random.ts";
import { observationToJson } from "../../src/formats/observations_json.ts";
import type { Observation } from "../../src/observation/observation.ts";

const FIRST_GPS_SECOND = 1_400_000_000;
const SIGNALS = ["A", "B", "C", "D"];
/** So few that they reach the station in one piece, and it acknowledges whole epochs. */
const MAX_UNACKNOWLEDGED = 20;

export function observationKey(station: string, signal: string, gpsSecond: number): string {
  return `${station} ${signal} ${gpsSecond}`;
}

/** A receiver on loopback that sends a station numbered epochs, and remembers which the station has said are on disk. */
export class LineSource {
  readonly acknowledged = new Set<number>();
  /** Added to the time tags of the epochs that it makes from now on. */
  offsetS = 0;
  readonly #server = createServer((socket) => this.#accept(socket));
  #socket?: Socket;
  /** Sent to the station's present run. */
  #unacknowledged: number[] = [];
  #toRepeat: number[] = [];
  #made = 0;

  private constructor(readonly station: string) {}

  static async open(station: string): Promise<LineSource> {
    const source = new LineSource(station);
    await once(source.#server.listen(0, "127.0.0.1"), "listening");
    return source;
  }

  get receiver(): object {
    return {
      kind: "stream",
      protocol: "lines",
      source: `tcp:127.0.0.1:${(this.#server.address() as AddressInfo).port}`,
    };
  }

  /** Whether the station has yet to acknowledge something. */
  get isOwed(): boolean {
    return this.#unacknowledged.length > 0;
  }

  /** Each range is a function of who, what and when, so that a wrong one shows. */
  epoch(index: number): Observation[] {
    const time = instantFromGps(FIRST_GPS_SECOND + index);
    return SIGNALS.map((signal) => {
      const hash = hashText(this.station + signal, index);
      return { time, station: this.station, signal, pseudorangeM: hash % 299_000_000 / 1000, ambiguityS: 0.001 };
    });
  }

  keysOf(index: number): string[] {
    return SIGNALS.map((signal) => observationKey(this.station, signal, FIRST_GPS_SECOND + index));
  }

  sendNext(): void {
    if (!this.#socket || this.#unacknowledged.length >= MAX_UNACKNOWLEDGED) return;
    // A repeated epoch that the station still has is not acknowledged, so a new one follows it.
    for (const index of [...this.#toRepeat.splice(0, MAX_UNACKNOWLEDGED / 2), this.#made++ + this.offsetS]) {
      this.#unacknowledged.push(index);
      this.#socket.write(this.epoch(index).map((it) => `${JSON.stringify(observationToJson(it))}\n`).join(""));
    }
  }

  /** Sends its latest epochs again, as a recording that is played from the start would. */
  repeatLatest(count: number): void {
    this.#toRepeat = Array.from({ length: Math.min(count, this.#made) }, (_, k) => this.#made - 1 - k).reverse();
  }

  /** The station stores in order, so this covers all that was sent before the epoch too. */
  acknowledge(epoch: string): void {
    const last = this.#unacknowledged.findIndex((index) => formatIsoUtc(this.epoch(index)[0]!.time) === epoch);
    for (const index of this.#unacknowledged.splice(0, last + 1)) this.acknowledged.add(index);
  }

  /** What was on its way to a station that has ended is lost, as it would be from a real receiver. */
  forgetRun(): void {
    this.#socket?.destroy();
    this.#socket = undefined;
    this.#unacknowledged = [];
  }

  indexOf({ time }: Observation): number {
    return time.gpsSecond - FIRST_GPS_SECOND;
  }

  async close(): Promise<void> {
    this.forgetRun();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  #accept(socket: Socket): void {
    this.forgetRun();
    this.#socket = socket.setNoDelay().on("error", () => {});
  }
}
