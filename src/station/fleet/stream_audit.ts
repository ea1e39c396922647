import type { StreamInfo } from "@nats-io/jetstream";
import { MAX_BATCH_BYTES } from "./batch.ts";
import type { Session } from "./broker.ts";
import type { Entry, Ledger } from "./ledger.ts";
import { originOfSubject, RECORD_STREAM, recordSubject } from "./names.ts";

/** The station's clock and the server's may differ this much on a batch's age. */
const AGE_TOLERANCE = 0.01;

function isAtLimit({ config, state }: StreamInfo): boolean {
  return (config.max_bytes > 0 && state.bytes + MAX_BATCH_BYTES > config.max_bytes) ||
    (config.max_msgs > 0 && state.messages >= config.max_msgs);
}

function hasGaps({ state }: StreamInfo): boolean {
  return state.messages > 0 && state.messages <= state.last_seq - state.first_seq;
}

/**
 * Holds a station's ledger against the stream. After a restore the stream's numbers are given out again, so a batch
 * counts as held only if the message under its number is that very batch.
 */
export class StreamAudit {
  /** Whether the stream, for lack of room, has dropped batches before their time. To send them again would drop others. */
  isOverflowing = false;
  #audits = 0;

  constructor(private readonly ledger: Ledger, private readonly originId: string) {}

  /** One small request, which shows a restore, a wipe or a purge of everything. */
  async holdsNewest(session: Session): Promise<boolean> {
    const { newest } = this.ledger;
    return !newest || await this.#holds(session, newest);
  }

  /** The batches that the stream should hold and does not. The ledger forgets those that it has rightly let expire. */
  async findLost(session: Session): Promise<Entry[]> {
    const { ledger } = this;
    const info = await session.manager.streams.info(RECORD_STREAM);
    const firstSequence = info.state.first_seq;
    const maxAgeS = info.config.max_age / 1e9 || Infinity;
    const unexpired = (entries: readonly Entry[]): Entry[] =>
      ledger.expire(entries, Date.now() / 1000 - maxAgeS * (1 - AGE_TOLERANCE));
    const trimmed = unexpired(ledger.confirmedBefore(firstSequence));
    this.isOverflowing = trimmed.length > 0 && isAtLimit(info);
    let lost = this.isOverflowing ? [] : trimmed;
    if (await this.#holdsSamples(session, firstSequence)) {
      return hasGaps(info) ? lost.concat(unexpired(await this.#findDeleted(session))) : lost;
    }
    for (const partition of ledger.partitions) {
      lost = lost.concat(unexpired(await this.#bisect(session, ledger.confirmed(partition, firstSequence))));
    }
    return lost;
  }

  /** The newest batch, and the oldest of each partition in turn, since a purge can be of one subject. */
  async #holdsSamples(session: Session, firstSequence: number): Promise<boolean> {
    const { partitions } = this.ledger;
    const [oldest] = this.ledger.confirmed(partitions[this.#audits++ % partitions.length] ?? null, firstSequence, 1);
    return await this.holdsNewest(session) && (!oldest || await this.#holds(session, oldest));
  }

  /** Messages can also go from the middle, by hand or with a damaged block. Counts show which partitions lack some. */
  async #findDeleted(session: Session): Promise<Entry[]> {
    const filter = { subjects_filter: recordSubject("*", this.originId) };
    const { first_seq, subjects = {} } = (await session.manager.streams.info(RECORD_STREAM, filter)).state;
    const deleted: Entry[] = [];
    for (const partition of this.ledger.partitions.filter((it) => it !== null)) {
      const entries = this.ledger.confirmed(partition, first_seq);
      const total = deleted.length + entries.length - (subjects[recordSubject(partition, this.originId)] ?? 0);
      while (deleted.length < total && entries.length > 0) {
        const entry = entries.pop()!;
        if (!await this.#holds(session, entry)) deleted.push(entry);
      }
    }
    return deleted;
  }

  /** A restore or a purge takes a stream's end or its beginning, so the lost batches lie to one side of a point. */
  async #bisect(session: Session, entries: readonly Entry[]): Promise<readonly Entry[]> {
    if (entries.length === 0) return [];
    let low = 0;
    let high = entries.length - 1;
    const holdsFirst = await this.#holds(session, entries[low]!);
    if (holdsFirst === await this.#holds(session, entries[high]!)) return holdsFirst ? [] : entries;
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (await this.#holds(session, entries[middle]!) === holdsFirst) low = middle;
      else high = middle;
    }
    return holdsFirst ? entries.slice(high) : entries.slice(0, high);
  }

  async #holds({ manager }: Session, { sequence, messageId }: Entry): Promise<boolean> {
    const message = await manager.streams.getMessage(RECORD_STREAM, { seq: sequence! });
    if (!message || originOfSubject(message.subject) !== this.originId) return false;
    // An entry that an earlier release left has no id.
    return messageId === null || message.header.get("Nats-Msg-Id") === messageId;
  }
}
