import { mkdirSync, rmSync } from "node:fs";
import type { JsMsg } from "@nats-io/jetstream";
import { originOf, type TrustedRecord } from "../../net/feed.ts";
import type { Bytes, Member } from "../../net/identity.ts";
import { Refusal } from "../../net/refusal.ts";
import type { Reporter } from "../../net/reporter.ts";
import { ageS, monotonicS } from "../clocks.ts";
import { Roster } from "../store/roster.ts";
import { Store } from "../store/store.ts";
import type { StoreSettings } from "../store_settings.ts";
import { openBatch } from "./batch.ts";
import { explain, type Session } from "./broker.ts";
import { follow, type Place, type Reader } from "./follow.ts";
import { originOfSubject, RECORD_STREAM, recordSubject } from "./names.ts";
import { isNoticed, type NoticedCause } from "./notices.ts";
import { reportRefusal } from "./results.ts";

/** A roster that lacks more stations than this is found out by the first of them. */
const MAX_REFUSED_STATIONS = 100;

export interface ShardOptions {
  readonly partition: number;
  readonly settings: StoreSettings;
  readonly reporter: Reporter;
  members(): ReadonlyMap<string, Member>;
  onRecord(station: string, record: TrustedRecord, hasCaughtUp: boolean): void;
  onCaughtUp(): void;
  /** Its store has been replaced. */
  onReopened(): void;
}

/** One partition's records at its solver. The stream is the original, so this starts empty, and is deleted after use. */
export class Shard implements Reader {
  readonly stream = RECORD_STREAM;
  readonly subject: string;
  readonly store: Store;
  readonly roster: Roster;
  place?: Place;
  /** Until then it is not solved, or half the data could replace a good orbit with a poor one. */
  hasCaughtUp = false;
  /** Whether it is on its way from the stream's beginning to its end, for the first time or again. */
  isReading = true;
  problem?: string;
  #behindSinceS?: number;
  /** By station: why its batches were refused, and when the last of them leaves the window. */
  readonly #refused = new Map<string, { readonly cause: NoticedCause; readonly untilS: number }>();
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
    const onReopened = (): void => {
      this.#readAgain();
      options.onReopened();
    };
    this.store.listener = { onAdded: (records) => this.#notice(records), onReopened };
  }

  /** For how long messages have been waiting, if any are. */
  get lagS(): number | undefined {
    return ageS(this.#behindSinceS);
  }

  /** The stations whose rows it lacks because it refused them, by id. */
  get refused(): [string, NoticedCause][] {
    return [...this.#refused].filter(([, { untilS }]) => untilS > monotonicS()).map(([id, { cause }]) => [id, cause]);
  }

  /** Does nothing while it is following already. */
  follow(session: Session, signal: AbortSignal): void {
    if (this.#following && !this.#following.signal.aborted) return;
    const following = this.#following = new AbortController(), stop = () => following.abort();
    signal.addEventListener("abort", stop, { signal: following.signal });
    follow(session, this, following.signal);
  }

  async take(message: JsMsg): Promise<void> {
    const { partition, reporter } = this.options, members = this.options.members(), following = this.#following;
    const records = await openBatch(message.data as Bytes, { partition, members }).catch((error) => {
      this.#hasSkippedStrangers ||= error instanceof Refusal && error.kind === "unknown_key";
      if (error instanceof Refusal && isNoticed(error.kind)) this.#noteRefusal(message, error.kind);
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
    this.#behindSinceS = count === 0 ? undefined : this.#behindSinceS ?? monotonicS();
    this.isReading &&= count > 0;
    this.problem = undefined;
    if (count > 0 || this.hasCaughtUp) return;
    this.hasCaughtUp = true;
    this.options.onCaughtUp();
  }

  onPlaceLost(wasTrimmed: boolean): void {
    this.isReading = true;
    if (wasTrimmed) return;
    const { reporter } = this.options;
    reporter.count("fleet_partitions_read_again");
    reporter.event("warning", "fleet-reread", "the fleet's stream has lost records, so it is read from its beginning");
  }

  onFailure(error: unknown): void {
    this.problem = explain(error);
    this.options.reporter.count("fleet_consumers_replaced");
  }

  /** Leaves out the stations that are no longer listed, and goes back for the records of new ones. */
  takeUpRoster(): void {
    const members = this.options.members();
    this.#setHeard([...this.#heard.keys()].flatMap((id) => members.get(id) ?? []));
    for (const [id, { cause }] of this.#refused) {
      if (cause === "unknown_key" && members.has(id)) this.#refused.delete(id);
    }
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
    this.place = undefined;
    this.isReading = true;
  }

  #noteRefusal({ subject, time }: JsMsg, cause: NoticedCause): void {
    const id = originOfSubject(subject);
    for (const [other, { untilS }] of this.#refused) if (untilS <= monotonicS()) this.#refused.delete(other);
    if (!this.#refused.has(id) && this.#refused.size >= MAX_REFUSED_STATIONS) return;
    const batchAgeS = Math.max(0, Date.now() - time.getTime()) / 1000;
    this.#refused.set(id, { cause, untilS: monotonicS() + this.options.settings.windowS - batchAgeS });
  }

  #notice(records: readonly TrustedRecord[]): void {
    for (const record of records) {
      const station = this.roster.notice(record);
      if (station !== undefined) this.options.onRecord(station, record, this.hasCaughtUp);
    }
  }
}
