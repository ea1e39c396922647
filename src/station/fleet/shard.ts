import { mkdirSync, rmSync } from "node:fs";
import type { JsMsg } from "@nats-io/jetstream";
import { originOf, type TrustedRecord } from "../../net/feed.ts";
import type { Bytes, Member } from "../../net/identity.ts";
import { Refusal } from "../../net/refusal.ts";
import type { Reporter } from "../../net/reporter.ts";
import { Roster } from "../store/roster.ts";
import { Store } from "../store/store.ts";
import type { StoreSettings } from "../store_settings.ts";
import { openBatch } from "./batch.ts";
import { explain, type Session } from "./broker.ts";
import { follow, type Reader } from "./follow.ts";
import { RECORD_STREAM, recordSubject } from "./names.ts";
import { reportRefusal } from "./results.ts";

export interface ShardOptions {
  readonly partition: number;
  readonly settings: StoreSettings;
  readonly reporter: Reporter;
  members(): ReadonlyMap<string, Member>;
  onRecord(station: string, record: TrustedRecord, hasCaughtUp: boolean): void;
  onCaughtUp(): void;
}

/** One partition's records at its solver. The stream is the original, so this starts empty, and is deleted after use. */
export class Shard implements Reader {
  readonly stream = RECORD_STREAM;
  readonly subject: string;
  readonly store: Store;
  readonly roster: Roster;
  sequence = 0;
  /** Until then it is not solved, or half the data could replace a good orbit with a poor one. */
  hasCaughtUp = false;
  pending = 0;
  problem?: string;
  /** Only those heard in this partition, so that the cost does not grow with the roster. */
  #heard = new Map<string, Member>();
  #hasSkippedStrangers = false;
  #following?: AbortController;

  constructor(private readonly options: ShardOptions) {
    const { partition, settings, reporter } = options;
    this.subject = recordSubject(partition, "*");
    this.store = new Store(
      { ...settings, isCopy: true },
      reporter,
      () => void mkdirSync(settings.directory, { recursive: true }),
    );
    this.roster = new Roster(this.store);
    this.store.listener = { onAdded: (records) => this.#notice(records), onReopened: () => this.#readAgain() };
  }

  /** Does nothing while it is following already. */
  follow(session: Session, signal: AbortSignal): void {
    if (this.#following && !this.#following.signal.aborted) return;
    const following = this.#following = new AbortController(), stop = () => following.abort();
    signal.addEventListener("abort", stop, { signal: following.signal });
    follow(session, this, following.signal);
  }

  async take({ data }: JsMsg): Promise<void> {
    const { partition, reporter } = this.options, members = this.options.members(), following = this.#following;
    const records = await openBatch(data as Bytes, { partition, members }).catch((error) => {
      this.#hasSkippedStrangers ||= error instanceof Refusal && error.kind === "unknown_key";
      return void reportRefusal(reporter, "batch", error);
    });
    following?.signal.throwIfAborted();
    if (!records?.[0]) return;
    const origin = members.get(originOf(records[0].feed))!;
    if (!this.#heard.has(origin.id)) this.#setHeard([...this.#heard.values(), origin]);
    const added = this.store.add(records);
    if (!added) throw new Error(this.store.problem ?? "the store is being repaired");
    reporter.count("records_received", added.length);
    reporter.count("fleet_records_repeated", records.length - added.length);
  }

  onPending(count: number): void {
    this.pending = count;
    this.problem = undefined;
    if (count > 0 || this.hasCaughtUp) return;
    this.hasCaughtUp = true;
    this.options.onCaughtUp();
  }

  onFailure(error: unknown): void {
    this.problem = explain(error);
    this.options.reporter.count("fleet_consumers_replaced");
  }

  /** Leaves out the stations that are no longer listed, and goes back for the records of new ones. */
  takeUpRoster(): void {
    const members = this.options.members();
    this.#setHeard([...this.#heard.keys()].flatMap((id) => members.get(id) ?? []));
    if (this.#hasSkippedStrangers) this.#readAgain();
  }

  close(): void {
    this.#following?.abort();
    this.store.close();
    rmSync(this.options.settings.directory, { recursive: true, force: true });
  }

  #setHeard(members: readonly Member[]): void {
    this.#heard = new Map(members.map((member) => [member.id, member]));
    this.store.setMembers(members);
    this.roster.setMembers(members);
  }

  /** It is followed again at the solver's next beat. */
  #readAgain(): void {
    this.#following?.abort();
    this.#hasSkippedStrangers = false;
    this.sequence = 0;
  }

  #notice(records: readonly TrustedRecord[]): void {
    for (const record of records) {
      const station = this.roster.notice(record);
      if (station !== undefined) this.options.onRecord(station, record, this.hasCaughtUp);
    }
  }
}
