import { existsSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import { InputError, messageOf } from "../../base/input_error.ts";

const STORE_VERSION = 1;
/** "EARS", which marks the file as ours. */
const APPLICATION_ID = 0x45415253;
const BUSY_TIMEOUT_MS = 2000;
export const PAGE_BYTES = 4096;
/** Rows are read and deleted this many at a time, which keeps memory and the write-ahead log small. */
export const ROWS_AT_ONCE = 200;
/** The write-ahead log is folded back into the file at this size. */
export const CHECKPOINT_BYTES = 1_048_576;

const SCHEMA = `
  -- The stations of the config, so that a reader needs nothing but this file.
  CREATE TABLE member (origin INTEGER PRIMARY KEY, name TEXT NOT NULL) STRICT;
  -- seen: the record numbers ever stored, as JSON ranges. is_local: this store began the feed.
  CREATE TABLE feed (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, seen TEXT NOT NULL, is_local INTEGER NOT NULL) STRICT;
  -- In order of arrival. time_ms: GPS time, NULL for results. signals: one name a line. stored_s: the store's running time.
  CREATE TABLE record (
    id INTEGER PRIMARY KEY, feed INTEGER NOT NULL, number INTEGER NOT NULL, origin INTEGER NOT NULL, time_ms INTEGER,
    signals TEXT NOT NULL, bytes INTEGER NOT NULL, stored_s INTEGER NOT NULL, UNIQUE (feed, number)
  ) STRICT;
  CREATE INDEX record_by_time ON record (time_ms, origin);
  -- Apart from the above, so that finding a signal's epochs reads little.
  CREATE TABLE content (id INTEGER PRIMARY KEY, body BLOB NOT NULL, signature BLOB NOT NULL, checksum INTEGER NOT NULL) STRICT;
  CREATE TRIGGER drop_content AFTER DELETE ON record BEGIN DELETE FROM content WHERE id = old.id; END;
  -- What the station makes of each signal, as JSON, and the residuals of that, deflated.
  CREATE TABLE signal (name TEXT PRIMARY KEY, standing TEXT NOT NULL, residuals BLOB NOT NULL) STRICT;
  CREATE TABLE orbit_history (id INTEGER PRIMARY KEY, signal TEXT NOT NULL, entry TEXT NOT NULL) STRICT;
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${STORE_VERSION};`;

/** Found by our own checks, where SQLite's find nothing. */
export class DamageError extends Error {}

// The runtime gives no SQLite result codes, but each has a fixed message.
const DAMAGE = /malformed|not a database|unsupported file format/;
const UNWRITABLE = /disk is full|disk I\/O error|readonly database|unable to open|database is locked|out of memory/;

export function isDamage(error: unknown): boolean {
  return error instanceof DamageError || DAMAGE.test(messageOf(error));
}

/** Whether the trouble lies with the disk, and may pass. */
export function isDiskTrouble(error: unknown): boolean {
  return UNWRITABLE.test(messageOf(error));
}

export function storePath(directory: string): string {
  return join(directory, "store.sqlite");
}

/** A connection to the store's file, which keeps each statement that it has prepared. */
export class Database {
  readonly #statements = new Map<string, StatementSync>();

  private constructor(private readonly sqlite: DatabaseSync) {}

  /** Makes the file if there is none, and checks it. */
  static openForWriting(path: string): Database {
    return Database.#open(path, false, (database) => {
      if (database.value("SELECT count(*) FROM sqlite_schema") === 0) {
        database.execute(`PRAGMA page_size = ${PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL`);
        database.transact(() => database.execute(SCHEMA));
      }
      database.#checkVersion(path);
      // FULL, because a record that has been offered to a peer must survive a power cut.
      database.execute(`PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
        PRAGMA wal_autocheckpoint = ${CHECKPOINT_BYTES / PAGE_BYTES}; PRAGMA journal_size_limit = ${CHECKPOINT_BYTES}`);
      const verdict = database.value("PRAGMA quick_check(1)");
      if (verdict !== "ok") throw new DamageError(String(verdict).replaceAll("\n", " "));
    });
  }

  /** Works beside a running station. */
  static openForReading(path: string): Database {
    if (!existsSync(path)) throw new InputError(path, "there is no store here yet; `earshot run` makes it");
    return Database.#open(path, true, (database) => database.#checkVersion(path));
  }

  static #open(path: string, readOnly: boolean, prepare: (database: Database) => void): Database {
    const database = new Database(new DatabaseSync(path, { readOnly }));
    try {
      database.execute(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
      prepare(database);
      return database;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  execute(script: string): void {
    this.sqlite.exec(script);
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...values: SQLInputValue[]): number {
    return Number(this.#prepared(sql).run(...values).changes);
  }

  all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    return this.#prepared(sql).all(...values) as Row[];
  }

  /** Every row, by many short queries. `sql` selects the rows whose `id` exceeds its one parameter. */
  *paged<Row extends { readonly id: number }>(sql: string): Generator<Row> {
    for (let after: number | undefined = -1; after !== undefined;) {
      const rows: Row[] = this.all(`${sql} ORDER BY id LIMIT ${ROWS_AT_ONCE}`, after);
      yield* rows;
      after = rows.at(-1)?.id;
    }
  }

  /** The first column of the first row; undefined for no row, and for NULL. */
  value<Value>(sql: string, ...values: SQLInputValue[]): Value | undefined {
    return Object.values(this.#prepared(sql).get(...values) ?? {})[0] as Value ?? undefined;
  }

  transact<Result>(work: () => Result): Result {
    this.execute("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.execute("COMMIT");
      return result;
    } catch (error) {
      if (this.sqlite.isTransaction) this.execute("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    if (this.sqlite.isOpen) this.sqlite.close();
  }

  #prepared(sql: string): StatementSync {
    let statement = this.#statements.get(sql);
    if (!statement) this.#statements.set(sql, statement = this.sqlite.prepare(sql));
    return statement;
  }

  #checkVersion(path: string): void {
    if (this.value("PRAGMA application_id") !== APPLICATION_ID) throw new DamageError("it is not an earshot store");
    const version = this.value<number>("PRAGMA user_version");
    if (version === STORE_VERSION) return;
    const problem = `the store is of version ${version}, and this earshot reads version ${STORE_VERSION}; ` +
      "upgrade earshot, or move the file away to start afresh";
    throw new InputError(path, problem);
  }
}

/** Renames a damaged store, which must be closed, together with its log. Gives the new path. */
export function setAside(path: string): string {
  let copy = 1;
  while (existsSync(`${path}.damaged-${copy}`)) copy++;
  const aside = `${path}.damaged-${copy}`;
  // The log goes first: left beside a new file, it would be played into that.
  for (const suffix of ["-wal", "-shm", ""]) {
    if (existsSync(path + suffix)) Deno.renameSync(path + suffix, aside + suffix);
  }
  return aside;
}
