import type { FeedId, Span } from "../../net/feed.ts";
import type { Database } from "../store/database.ts";
import type { LedgerFile } from "./ledger_file.ts";

/** A batch, or records that have not yet been cut into batches. */
export interface Entry extends Span {
  readonly id: number;
  /** Records that were entered later have a higher one. */
  readonly turn: number;
  /** Null until the records are cut. */
  readonly partition: number | null;
  /** By this the stream knows a repeat, and the station its own message. */
  readonly messageId: string | null;
  /** Where the stream put it. Null while it is owed. */
  readonly sequence: number | null;
}

/** What an earlier release had sent, of which it kept only the last batch's place. */
export interface Inheritance {
  readonly throughByFeed: ReadonlyMap<FeedId, number>;
  readonly sequence: number;
  readonly sentUnixS: number;
}

const ENTRIES = "SELECT id, turn, feed, first, last, partition, message_id AS messageId, sequence FROM entry";
/** Not to be guessed, or another member could have a batch taken for a repeat. */
const NEW_MESSAGE_ID = "lower(hex(randomblob(12)))";

function addEntry(database: Database, { feed, first, last }: Span): number {
  database.run("REPLACE INTO feed (name, through) VALUES (?, ?)", feed, last);
  const id = (database.value<number>("SELECT max(id) FROM entry") ?? 0) + 1;
  database.run("INSERT INTO entry (id, turn, feed, first, last) VALUES (?1, ?1, ?2, ?3, ?4)", id, feed, first, last);
  return id;
}

/** A station's account with the fleet's stream: which records it owes, and where the stream put each batch. */
export class Ledger {
  #throughByFeed = new Map<FeedId, number>();

  constructor(private readonly file: LedgerFile) {
    file.use((database) => this.#recallFeeds(database));
  }

  inherit({ throughByFeed, sequence, sentUnixS }: Inheritance): void {
    this.file.use((database) => {
      for (const [feed, last] of throughByFeed) {
        if (this.#throughByFeed.has(feed)) continue;
        const id = addEntry(database, { feed, first: 1, last });
        database.run("UPDATE entry SET sequence = ?, sent_s = ? WHERE id = ?", sequence, sentUnixS, id);
      }
      this.#recallFeeds(database);
    });
  }

  /** The parts of these that have not been entered. It does not touch the disk. */
  unentered(held: readonly Span[]): Span[] {
    return held.map((span) => ({ ...span, first: Math.max(span.first, (this.#throughByFeed.get(span.feed) ?? 0) + 1) }))
      .filter(({ first, last }) => first <= last);
  }

  /** Enters the store's new records as owed, and forgets those that have left it. */
  enter(held: readonly Span[]): void {
    // A store that cannot be read also holds nothing.
    if (held.length === 0) return;
    this.file.use((database) => {
      this.#recallFeeds(database);
      for (const feed of this.#throughByFeed.keys()) {
        const first = held.find((span) => span.feed === feed)?.first;
        database.run("DELETE FROM entry WHERE feed = ? AND last < ?", feed, first ?? Number.MAX_SAFE_INTEGER);
        if (first === undefined) database.run("DELETE FROM feed WHERE name = ?", feed);
      }
      for (const span of this.unentered(held)) addEntry(database, span);
      this.#recallFeeds(database);
    });
  }

  /** What is owed of the first records of the newest or the oldest turn: their batches, or else one uncut entry. */
  owed(end: "newest" | "oldest"): Entry[] {
    const turn = `SELECT ${end === "newest" ? "max" : "min"}(turn) FROM entry WHERE sequence IS NULL`;
    const first = `SELECT min(first) FROM entry WHERE sequence IS NULL AND turn = (${turn})`;
    return this.#select(`WHERE sequence IS NULL AND turn = (${turn}) AND first = (${first})`);
  }

  /** Replaces the records of an uncut entry, as far as `last`, with a batch in each of these partitions. */
  cut(entry: Entry, last: number, partitions: readonly number[]): Entry[] {
    const { id, turn, feed, first } = entry;
    this.file.use((database) => {
      const sql = `INSERT INTO entry (turn, feed, first, last, partition, message_id)
        VALUES (?, ?, ?, ?, ?, ${NEW_MESSAGE_ID})`;
      for (const partition of partitions) database.run(sql, turn, feed, first, last, partition);
      if (last < entry.last) database.run("UPDATE entry SET first = ? WHERE id = ?", last + 1, id);
      else database.run("DELETE FROM entry WHERE id = ?", id);
    });
    return this.#select("WHERE feed = ? AND last = ? AND partition IS NOT NULL", feed, last);
  }

  confirm({ id }: Entry, sequence: number, sentUnixS: number): void {
    const sql = "UPDATE entry SET sequence = ?, sent_s = ? WHERE id = ?";
    this.file.use((database) => database.run(sql, sequence, sentUnixS, id));
  }

  drop({ id }: Entry): void {
    this.file.use((database) => database.run("DELETE FROM entry WHERE id = ?", id));
  }

  /** The entry that the stream confirmed last. */
  get newest(): Entry | undefined {
    return this.#select("WHERE sequence IS NOT NULL ORDER BY sequence DESC LIMIT 1")[0];
  }

  get partitions(): (number | null)[] {
    const sql = "SELECT DISTINCT partition FROM entry ORDER BY partition";
    return this.file.use((database) => database.all<Pick<Entry, "partition">>(sql)).map(({ partition }) => partition);
  }

  /** A partition's confirmed entries, in the stream's order. */
  confirmed(partition: number | null, fromSequence: number, limit = -1): Entry[] {
    const clauses = "WHERE partition IS ? AND sequence >= ? ORDER BY sequence LIMIT ?";
    return this.#select(clauses, partition, fromSequence, limit);
  }

  confirmedBefore(sequence: number): Entry[] {
    return this.#select("WHERE sequence < ?", sequence);
  }

  /** Forgets those of these entries that were sent before a time, and gives the others. */
  expire(entries: readonly Entry[], beforeUnixS: number): Entry[] {
    const sql = "DELETE FROM entry WHERE id = ? AND sent_s < ?";
    return this.file.use((database) => entries.filter(({ id }) => database.run(sql, id, beforeUnixS) === 0));
  }

  /** Each gets a new message id, because a stream that was purged still knows the old one for a repeat. */
  oweAgain(entries: readonly Entry[]): void {
    const sql = `UPDATE entry SET sequence = NULL, message_id = ${NEW_MESSAGE_ID} WHERE id = ?`;
    this.file.use((database) => entries.forEach(({ id }) => database.run(sql, id)));
  }

  close(): void {
    this.file.close();
  }

  #select(clauses: string, ...values: (string | number | null)[]): Entry[] {
    return this.file.use((database) => database.all<Entry>(`${ENTRIES} ${clauses}`, ...values));
  }

  #recallFeeds(database: Database): void {
    const feeds = database.all<{ name: FeedId; through: number }>("SELECT name, through FROM feed");
    this.#throughByFeed = new Map(feeds.map(({ name, through }) => [name, through]));
  }
}
