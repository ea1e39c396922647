import type { SQLInputValue } from "node:sqlite";
import {
  type FeedId,
  MAX_FEEDS_PER_ORIGIN,
  originOf,
  type SignedRecord,
  type Span,
  type TrustedRecord,
} from "../../net/feed.ts";
import { firstGap, type Range, withNumber } from "../../net/range_set.ts";
import type { Reporter } from "../../net/reporter.ts";
import { monotonicS } from "../clocks.ts";
import { type Database, ROWS_AT_ONCE } from "./database.ts";
import {
  checksumOf,
  type ContentRow,
  feedChecksum,
  type FeedRow,
  intact,
  keysOf,
  type Origin,
  originNumber,
  recordChecksum,
  type RecordRow,
  signalsOf,
  type StoredRecordRow,
} from "./rows.ts";
import { blockOf, indexBlock, lastBlock } from "./signal_index.ts";
import { Tally } from "./tally.ts";

/** What a record takes on disk besides its body and names: signature, keys and indexes. */
const ROW_OVERHEAD_BYTES = 160;

interface Feed {
  readonly id: number;
  readonly seen: readonly Range[];
  readonly isLocal: boolean;
}

export function saveFeed(database: Database, feed: FeedRow): void {
  database.run(
    "REPLACE INTO feed VALUES (?, ?, ?, ?, ?)",
    feed.id,
    feed.name,
    feed.seen,
    feed.is_local,
    feedChecksum(feed),
  );
}

/** Says whether it was new. */
export function insertRecord(database: Database, row: StoredRecordRow & ContentRow): boolean {
  const { id, feed, number, origin, time_ms, signals, bytes, stored_s } = row;
  const values = [id, feed, number, origin, time_ms, signals, bytes, stored_s, recordChecksum(row)];
  if (database.run("INSERT OR IGNORE INTO record VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", ...values) === 0) return false;
  database.run("REPLACE INTO content VALUES (?, ?, ?, ?)", id, row.body, row.signature, row.checksum);
  return true;
}

/** The signed records of every station. What it holds in memory changes only after the disk has. */
export class RecordTable {
  readonly tally = new Tally();
  /** In the order in which they were first seen. */
  readonly #feeds = new Map<FeedId, Feed>();
  readonly #openedAtS: number;
  /** No id is used twice in one run, though its record may have left. */
  #lastId: number;

  /** Without `remembersNumbers` it knows a record for a repeat only while it holds it. */
  constructor(
    readonly database: Database,
    private readonly reporter: Reporter,
    private readonly options = { remembersNumbers: true },
  ) {
    for (const { id, name, seen, is_local } of database.all<FeedRow>("SELECT * FROM feed ORDER BY id")) {
      this.#feeds.set(name, { id, seen: JSON.parse(seen), isLocal: is_local === 1 });
    }
    const sql = "SELECT id, origin, time_ms, signals, bytes FROM record WHERE id > ?";
    for (const row of database.paged<RecordRow>(sql)) this.tally.add(row);
    this.#lastId = database.value<number>("SELECT max(id) FROM record") ?? 0;
    const lastStoredS = database.value<number>("SELECT stored_s FROM record ORDER BY id DESC LIMIT 1") ?? 0;
    this.#openedAtS = monotonicS() - lastStoredS;
  }

  /** How long stations have run on this store. Unlike the host's clock, it cannot jump. */
  get runningS(): number {
    return monotonicS() - this.#openedAtS;
  }

  held(): Span[] {
    return [...this.#feeds].flatMap(([feed, { id }]) => {
      const first = this.database.value<number>("SELECT min(number) FROM record WHERE feed = ?", id);
      const last = this.database.value<number>("SELECT max(number) FROM record WHERE feed = ?", id);
      return first === undefined || last === undefined ? [] : [{ feed, first, last }];
    });
  }

  /** A station's feeds that still hold records, each with the numbers that were ever stored. */
  feedsOf(originId: string): { feed: FeedId; seen: readonly Range[] }[] {
    return this.held().filter(({ feed }) => originOf(feed) === originId)
      .map(({ feed }) => ({ feed, seen: this.#feeds.get(feed)!.seen }));
  }

  firstMissing({ feed, first, last }: Span): Span | undefined {
    const gap = firstGap(this.#feeds.get(feed)?.seen ?? [], [first, last]);
    return gap && { feed, first: gap[0], last: gap[1] };
  }

  /** The first records of the span, until they come to more than `enoughBytes`. */
  read({ feed, first, last }: Span, enoughBytes: number): SignedRecord[] {
    const sql = `SELECT number, body, signature, checksum FROM record JOIN content USING (id)
      WHERE feed = ? AND number BETWEEN ? AND ? ORDER BY number LIMIT 16`;
    const id = this.#feeds.get(feed)?.id, records: SignedRecord[] = [];
    for (let bytes = 0; id !== undefined && bytes <= enoughBytes;) {
      const rows = this.database.all<ContentRow>(sql, id, (records.at(-1)?.number ?? first - 1) + 1, last);
      if (rows.length === 0) break;
      for (const { number, body, signature } of rows.map(intact)) {
        records.push({ feed, number, body, signature });
        bytes += body.length + signature.length;
      }
    }
    return records;
  }

  /** The signals that a station's stored records already have at one epoch. */
  signalsAt(origin: Origin, timeMs: number): Set<string> {
    const sql = "SELECT signals FROM record WHERE time_ms = ? AND origin = ?";
    return new Set(this.database.all<RecordRow>(sql, timeMs, origin).flatMap(signalsOf));
  }

  /** Stores them in one transaction, and gives those that were new. */
  add(records: readonly TrustedRecord[], { isLocal = false } = {}): TrustedRecord[] {
    const feeds = new Map<FeedId, Feed>(), rows: RecordRow[] = [], added: TrustedRecord[] = [];
    this.database.transact(() => {
      const openBlock = lastBlock(this.database);
      for (const record of records) {
        const feed = feeds.get(record.feed) ?? this.#feeds.get(record.feed) ?? this.#insertFeed(record.feed, isLocal);
        if (!firstGap(feed.seen, [record.number, record.number])) continue;
        feeds.set(record.feed, {
          ...feed,
          seen: this.options.remembersNumbers ? withNumber(feed.seen, record.number) : [],
        });
        const row = this.#insert(feed, record);
        if (!row) continue;
        rows.push(row);
        added.push(record);
      }
      for (const [name, { id, seen, isLocal }] of feeds) {
        saveFeed(this.database, { id, name, seen: JSON.stringify(seen), is_local: Number(isLocal) });
      }
      for (const block of [...new Set([openBlock, ...rows.map(({ id }) => blockOf(id))])].slice(0, -1)) {
        indexBlock(this.database, block);
      }
    });
    for (const row of rows) this.tally.add(row);
    const newFeeds = [...feeds.keys()].filter((name) => !this.#feeds.has(name));
    for (const [name, feed] of feeds) this.#feeds.set(name, feed);
    for (const name of newFeeds) this.#limitFeeds(originOf(name));
    return added.filter(({ feed }) => this.#feeds.has(feed));
  }

  /** Deletes up to `ROWS_AT_ONCE` of the records whose ids the query gives, and says how many. */
  remove(idQuery: string, ...values: SQLInputValue[]): number {
    const sql =
      `DELETE FROM record WHERE id IN (${idQuery} LIMIT ${ROWS_AT_ONCE}) RETURNING id, origin, time_ms, signals, bytes`;
    const rows = this.database.transact(() => {
      const removed = this.database.all<RecordRow>(sql, ...values);
      for (const block of new Set(removed.map(({ id }) => blockOf(id)))) indexBlock(this.database, block);
      return removed;
    });
    for (const row of rows) this.tally.remove(row);
    return rows.length;
  }

  #insertFeed(name: FeedId, isLocal: boolean): Feed {
    this.database.run("INSERT INTO feed (name, seen, is_local) VALUES (?, '[]', ?)", name, Number(isLocal));
    return { id: this.database.value<number>("SELECT last_insert_rowid()")!, seen: [], isLocal };
  }

  #insert(feed: Feed, record: TrustedRecord): RecordRow | undefined {
    const { number, body, signature, content } = record, origin = originNumber(originOf(record.feed));
    const { time_ms, signals } = keysOf(content);
    const bytes = body.length + signals.length + ROW_OVERHEAD_BYTES;
    const stored_s = Math.ceil(this.runningS);
    const row = { id: ++this.#lastId, feed: feed.id, number, origin, time_ms, signals, bytes, stored_s };
    return insertRecord(this.database, { ...row, body, signature, checksum: checksumOf(record) }) ? row : undefined;
  }

  /**
   * Past the limit a station loses the feed whose data is oldest, which nearly always has expired already. Every store
   * picks the same one, so two cannot keep handing each other what they drop. What was measured here is spared.
   */
  #limitFeeds(originId: string): void {
    const feeds = [...this.#feeds].filter(([name]) => originOf(name) === originId);
    if (feeds.length <= MAX_FEEDS_PER_ORIGIN) return;
    const sql = "SELECT coalesce(max(time_ms), count(*)) FROM record WHERE feed = ?";
    const dated = feeds.map(([name, { id }]) => ({ name, id, newestMs: this.database.value<number>(sql, id)! }));
    const isSpared = ({ name, newestMs }: typeof dated[0]) => newestMs > 0 && this.#feeds.get(name)!.isLocal;
    const { name, id } = dated.filter((feed) => !isSpared(feed)).sort((a, b) =>
      a.newestMs - b.newestMs || (a.name < b.name ? -1 : 1)
    )[0]!;
    for (let count; (count = this.remove("SELECT id FROM record WHERE feed = ?", id)) > 0;) {
      this.reporter.count("records_over_feed_limit", count);
    }
    this.database.run("DELETE FROM feed WHERE id = ?", id);
    this.#feeds.delete(name);
  }
}
