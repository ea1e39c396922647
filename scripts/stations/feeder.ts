import type { Peer } from "../../src/net/dial.ts";
import { Exchange, type RecordStore } from "../../src/net/exchange.ts";
import { type FeedId, newFeedId, type SignedRecord, signRecord, type Span } from "../../src/net/feed.ts";
import { generateKeyPem, Identity } from "../../src/net/identity.ts";
import { Network } from "../../src/net/network.ts";
import { TransientRelay } from "../../src/net/transient_relay.ts";
import type { RecordContent } from "../../src/net/record.ts";

const SILENT = { event() {}, count() {} };

/** A peer that speaks the real protocol and has no disk: it holds its own records until they have been fetched. */
export class Feeder implements RecordStore {
  readonly #feed: FeedId;
  readonly #exchange = new Exchange(this, SILENT);
  readonly #network: Network;
  #records: SignedRecord[] = [];
  #made = 0;
  #served = 0;

  private constructor(readonly identity: Identity, gridStepS: number) {
    this.#feed = newFeedId(identity);
    const exchange = this.#exchange, transients = new TransientRelay(identity, 0, SILENT);
    this.#network = new Network({ identity, gridStepS, heartbeatS: 15, exchange, transients, reporter: SILENT });
  }

  static async create(name: string, gridStepS: number): Promise<Feeder> {
    return new Feeder((await Identity.fromPem(name, await generateKeyPem()))!, gridStepS);
  }

  /** Records that have not been asked for yet. */
  get backlog(): number {
    return this.#made - this.#served;
  }

  dial(station: Peer): void {
    this.#network.setPeers([station]);
  }

  async offer(contents: readonly RecordContent[]): Promise<void> {
    const signing = contents.map((content, k) =>
      signRecord(this.identity, { feed: this.#feed, number: this.#made + 1 + k, content })
    );
    const records = (await Promise.all(signing)).map(({ content: _, ...record }) => record);
    this.#made += records.length;
    this.#records.push(...records);
    this.#exchange.announce(records);
  }

  close(): Promise<void> {
    return this.#network.close();
  }

  held(): Span[] {
    return this.#made === 0 ? [] : [{ feed: this.#feed, first: 1, last: this.#made }];
  }

  firstMissing(): undefined {}

  read({ first, last }: Span, enoughBytes: number): SignedRecord[] {
    // A peer that asks from here on has all before.
    this.#records = this.#records.filter(({ number }) => number >= first);
    let bytes = 0;
    const records = this.#records.filter(({ number, body }) =>
      number <= last && (bytes += body.length) - body.length <= enoughBytes
    );
    this.#served = records.at(-1)?.number ?? this.#served;
    return records;
  }

  add(): [] {
    return [];
  }
}
