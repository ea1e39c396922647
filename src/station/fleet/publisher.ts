import { pause } from "../../../hw/transport/backoff.ts";
import type { RecordStore } from "../../net/exchange.ts";
import { originOf, type SignedRecord, type Span } from "../../net/feed.ts";
import type { Identity } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { ageS, monotonicS } from "../clocks.ts";
import { type Batch, cutIntoBatches } from "./batch.ts";
import { ANSWER_TIMEOUT_MS, isLackOfRight, type Session } from "./broker.ts";
import type { Entry, Ledger } from "./ledger.ts";
import { recordSubject } from "./names.ts";
import { probeRecords } from "./probe.ts";
import { StreamAudit } from "./stream_audit.ts";

/** In the other intervals, only the newest batch is looked for. */
export const INTERVALS_PER_AUDIT = 5;
/** What a link of 9.6 kbit/s carries in half the time allowed for an answer. No more than this is ever on its way. */
const WINDOW_BYTES = 6000;
/** A message's subject, headers and framing. */
const ENVELOPE_BYTES = 200;

export interface PublisherOptions {
  readonly identity: Identity;
  readonly store: Pick<RecordStore, "held" | "read">;
  readonly ledger: Ledger;
  readonly intervalS: number;
  readonly reporter: Reporter;
  /** The stream has answered. */
  onConfirmed(): void;
}

type Parcel = Batch & { readonly entry: Entry };

/** The first items that fit in the window together, and at least one. */
function fillWindow<Item>(items: readonly Item[], bytesOf: (item: Item) => number): Item[] {
  let bytes = 0;
  return items.filter((item, k) => (bytes += bytesOf(item)) <= WINDOW_BYTES || k === 0);
}

/**
 * Sends a station's own records to the stream, straight from its store, and again if the stream loses them. A batch is
 * in the ledger before it is sent, so that after any failure the same one is sent again, and known for a repeat.
 */
export class Publisher {
  readonly #audit: StreamAudit;
  #owingSinceS?: number;
  /** What it is making up for, until nothing is owed. */
  #arrears?: "outage" | "loss" = "outage";
  #mayAudit = true;

  constructor(private readonly options: PublisherOptions) {
    this.#audit = new StreamAudit(options.ledger, options.identity.id);
    if (options.ledger.owed("oldest").length > 0) this.#owingSinceS = monotonicS();
  }

  /** Whether the store holds records that the stream has not confirmed. */
  get isBehind(): boolean {
    return this.#owingSinceS !== undefined || this.options.ledger.unentered(this.#ownFeeds()).length > 0;
  }

  get shortfalls(): string[] {
    const isSlow = (ageS(this.#owingSinceS) ?? 0) > this.options.intervalS + ANSWER_TIMEOUT_MS / 1000;
    const isLate = (this.#arrears === "outage" || isSlow) && this.isBehind;
    return [
      this.#arrears === "loss"
        ? "The fleet's stream has lost records of this station, which are being sent again"
        : isLate && "A backlog of records waits to be sent to the fleet; if it lasts, check the link",
      this.#audit.isOverflowing &&
      "The fleet's stream is full, and drops this station's records before their time; raise its max_bytes",
      !this.#mayAudit &&
      "This login may not check that the fleet keeps its records; give it the rights that `earshot fleet users` prints",
    ].filter((shortfall) => shortfall !== false);
  }

  readonly duty = async (session: Session, signal: AbortSignal): Promise<void> => {
    const { identity, ledger, intervalS, onConfirmed } = this.options;
    this.#arrears ??= "outage";
    await probeRecords(session, identity.id);
    for (let interval = 0; !signal.aborted; interval++) {
      const dueS = monotonicS() + intervalS;
      await this.#checkStream(session, interval % INTERVALS_PER_AUDIT === 0);
      onConfirmed();
      ledger.enter(this.#ownFeeds());
      await this.#sendOwed(session, dueS, signal);
      await pause(Math.max(0, dueS - monotonicS()), signal);
    }
  };

  #ownFeeds(): Span[] {
    return this.options.store.held().filter(({ feed }) => originOf(feed) === this.options.identity.id);
  }

  async #checkStream(session: Session, isAuditDue: boolean): Promise<void> {
    try {
      if (!isAuditDue && (!this.#mayAudit || await this.#audit.holdsNewest(session))) return;
      this.#oweAgain(await this.#audit.findLost(session));
      this.#mayAudit = true;
    } catch (error) {
      if (!isLackOfRight(error)) throw error;
      this.#mayAudit = false;
    }
  }

  #oweAgain(lost: readonly Entry[]): void {
    if (lost.length === 0) return;
    const { ledger, reporter } = this.options;
    ledger.oweAgain(lost);
    this.#arrears = "loss";
    this.#owingSinceS ??= monotonicS();
    reporter.count("fleet_batches_lost", lost.length);
    reporter.event(
      "info",
      "fleet-refill",
      "the fleet's stream has lost records of this station, so they are sent again",
    );
  }

  /** From both ends in turn, so that new records do not wait behind a backlog, nor a backlog behind them. */
  async #sendOwed(session: Session, dueS: number, signal: AbortSignal): Promise<void> {
    const { ledger } = this.options;
    do {
      for (const end of ["newest", "oldest"] as const) {
        const owed = ledger.owed(end);
        if (owed.length === 0) break;
        this.#owingSinceS ??= monotonicS();
        await this.#send(session, await this.#pack(owed));
      }
      if (ledger.owed("oldest").length > 0) continue;
      this.#owingSinceS = undefined;
      this.#arrears = undefined;
      return;
    } while (monotonicS() < dueS && !signal.aborted);
  }

  /** The batches of these entries, which are all of the same records. */
  async #pack(owed: readonly Entry[]): Promise<Parcel[]> {
    const { identity, store, ledger } = this.options;
    const span = owed[0]!;
    const isCut = span.partition !== null;
    const sizeOf = ({ body, signature }: SignedRecord): number => body.length + signature.length;
    const records = isCut ? store.read(span, Infinity) : fillWindow(store.read(span, WINDOW_BYTES), sizeOf);
    const batches = await cutIntoBatches(identity, span.feed, records);
    const partitions = batches.map(({ partition }) => partition);
    const entries = isCut ? owed : ledger.cut(span, records.at(-1)?.number ?? span.last, partitions);
    return entries.flatMap((entry) => {
      const batch = batches.find(({ partition }) => partition === entry.partition);
      // Its records have left the store since.
      if (!batch) ledger.drop(entry);
      return batch ? [{ ...batch, entry }] : [];
    });
  }

  async #send({ streams }: Session, parcels: readonly Parcel[]): Promise<void> {
    const { identity, ledger, reporter } = this.options;
    for (let sent = 0; sent < parcels.length;) {
      const window = fillWindow(parcels.slice(sent), ({ bytes }) => bytes.length + ENVELOPE_BYTES);
      const sentUnixS = Date.now() / 1000;
      const receipts = await Promise.all(
        window.map(({ partition, bytes, entry }) =>
          streams.publish(recordSubject(partition, identity.id), bytes, { msgID: entry.messageId! })
        ),
      );
      // A number that is given out twice shows a loss that no audit has seen, and nothing earlier is sure.
      const newestSequence = ledger.newest?.sequence ?? 0;
      const hasGoneBack = receipts.some(({ seq, duplicate }) => !duplicate && seq <= newestSequence);
      if (hasGoneBack) this.#oweAgain(ledger.confirmedBefore(newestSequence + 1));
      window.forEach(({ entry }, k) => ledger.confirm(entry, receipts[k]!.seq, sentUnixS));
      reporter.count("fleet_batches_published", window.length);
      sent += window.length;
    }
  }
}
