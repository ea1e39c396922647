import type { Vector3 } from "../../src/astro/vector.ts";
import { newFeedId, type SignedRecord, type Span } from "../../src/net/feed.ts";
import { SIGNATURE_BYTES } from "../../src/net/identity.ts";
import { encodeContent } from "../../src/net/record.ts";
import type { Observation } from "../../src/observation/observation.ts";
import { loadConfig } from "../../src/station/config.ts";
import { StationMember } from "../../src/station/fleet/station_member.ts";
import { readIdentity } from "../../src/station/key_file.ts";

/** Batches are signed for themselves, so nothing reads a record's own signature. */
const UNSIGNED = new Uint8Array(SIGNATURE_BYTES);

/** A station's real link with its fleet, over records in memory, so that hundreds fit in one process. */
export class LightStation {
  member!: StationMember;
  batchesLost = 0;
  readonly heard = new Set<string>();
  readonly #records: SignedRecord[] = [];
  readonly #stopping = new AbortController();
  #running?: Promise<void>;

  private constructor(private readonly feed: string, private readonly positionEcefM: Vector3) {}

  static async start(configPath: string, positionEcefM: Vector3, heard: readonly string[] = []): Promise<LightStation> {
    const config = await loadConfig(configPath), identity = await readIdentity(config);
    const station = new LightStation(newFeedId(identity), positionEcefM);
    const reporter = {
      event(): void {},
      count(counter: string, amount = 1): void {
        if (counter === "fleet_batches_lost") station.batchesLost += amount;
      },
    };
    for (const signal of heard) station.heard.add(signal);
    station.member = await StationMember.create({
      config,
      identity,
      store: station,
      reporter,
      heard: () => ({ signals: station.heard, tracks: 0 }),
    });
    station.#running = station.member.run(station.#stopping.signal);
    return station;
  }

  /** Takes one epoch. */
  measure(measurements: readonly Observation[]): void {
    if (!measurements[0]) return;
    const body = encodeContent({
      kind: "epoch",
      time: measurements[0].time,
      positionEcefM: this.positionEcefM,
      measurements,
    });
    this.#records.push({ feed: this.feed, number: this.#records.length + 1, body, signature: UNSIGNED });
    for (const { signal } of measurements) this.heard.add(signal);
  }

  held(): Span[] {
    return this.#records.length === 0 ? [] : [{ feed: this.feed, first: 1, last: this.#records.length }];
  }

  read({ first, last }: Span): SignedRecord[] {
    return this.#records.slice(first - 1, last);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }
}
