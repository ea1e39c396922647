import { rmSync } from "node:fs";
import type { SQLInputValue } from "node:sqlite";
import type { Reporter } from "../../net/reporter.ts";
import { DamageError, isDamage, isDiskTrouble } from "../store/damage.ts";
import { Database } from "../store/database.ts";

const LEDGER_VERSION = 1;
const CACHE_KIB = 256;
const TABLES = ["feed", "entry"] as const;

const SCHEMA = `
  -- through: the last record that has been entered.
  CREATE TABLE feed (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, through INTEGER NOT NULL) STRICT;
  -- The columns are those of Entry. sent_s: Unix time.
  CREATE TABLE entry (
    id INTEGER PRIMARY KEY, turn INTEGER NOT NULL, feed TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
    partition INTEGER, message_id TEXT, sequence INTEGER, sent_s REAL
  ) STRICT;
  CREATE INDEX entry_by_sequence ON entry (sequence, turn, first);
  CREATE INDEX entry_by_partition ON entry (partition, sequence);
  CREATE INDEX entry_by_record ON entry (feed, last);
  PRAGMA user_version = ${LEDGER_VERSION};`;

function inMemory(): Database {
  const database = Database.open(":memory:");
  database.execute(SCHEMA);
  return database;
}

/**
 * Where a ledger is kept. A failing disk, which the store reports, is no reason to keep records back, so the ledger then
 * moves into memory. What it forgets is sent again, and solvers pass over what they have.
 */
export class LedgerFile {
  #database = inMemory();

  constructor(private readonly path: string, private readonly reporter: Reporter) {
    try {
      const database = Database.open(path);
      this.#database.close();
      this.#database = database;
      database.execute(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -${CACHE_KIB}`);
      if (database.version === 0) database.transact(() => database.execute(SCHEMA));
      if (database.version !== LEDGER_VERSION) throw new DamageError("the ledger is of another version");
    } catch (error) {
      this.#leaveDisk(error);
    }
  }

  /** `work` is one transaction. */
  use<Result>(work: (database: Database) => Result): Result {
    try {
      return this.#database.atOneMoment(() => work(this.#database));
    } catch (error) {
      this.#leaveDisk(error);
      return work(this.#database);
    }
  }

  close(): void {
    this.#database.close();
  }

  #leaveDisk(error: unknown): void {
    if (!isDamage(error) && !isDiskTrouble(error)) throw error;
    this.reporter.count("fleet_progress_unsaved");
    const failed = this.#database;
    this.#database = isDamage(error) ? inMemory() : copyOf(failed);
    failed.close();
    if (isDamage(error)) this.#discardFile();
  }

  #discardFile(): void {
    try {
      for (const ending of ["", "-wal", "-shm"]) rmSync(this.path + ending, { force: true });
    } catch {
      // The next start finds the same damage, and tries again.
    }
  }
}

/** All or nothing, since a feed without its entries would count as sent. */
function copyOf(original: Database): Database {
  const copy = inMemory();
  try {
    copy.transact(() => {
      for (const table of TABLES) {
        for (const row of original.paged<{ id: number }>(`SELECT * FROM ${table} WHERE id > ?`)) {
          const values: SQLInputValue[] = Object.values(row);
          copy.run(`INSERT INTO ${table} VALUES (${values.map(() => "?")})`, ...values);
        }
      }
    });
  } catch {
    // The copy stays empty.
  }
  return copy;
}
