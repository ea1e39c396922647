import { decodeContent } from "../../net/record.ts";
import { Refusal } from "../../net/refusal.ts";
import type { Database } from "./database.ts";
import {
  checksumOf,
  type ContentRow,
  feedChecksum,
  type FeedRow,
  keysOf,
  recordChecksum,
  resultChecksum,
  type StoredRecordRow,
} from "./rows.ts";
import { indexAllBlocks } from "./signal_index.ts";

/** "EARS", which marks the file as ours. */
export const APPLICATION_ID = 0x45415253;

function createTables(database: Database): void {
  database.execute(`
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
  PRAGMA application_id = ${APPLICATION_ID};`);
}

function addChecksums(database: Database): void {
  const fill = <Row>(table: string, rowChecksumOf: (row: Row) => number) => {
    database.execute(`ALTER TABLE ${table} ADD COLUMN row_checksum INTEGER`);
    for (const row of database.paged<Row & { id: number }>(`SELECT rowid AS id, * FROM ${table} WHERE rowid > ?`)) {
      database.run(`UPDATE ${table} SET row_checksum = ? WHERE rowid = ?`, rowChecksumOf(row), row.id);
    }
  };
  fill<FeedRow>("feed", feedChecksum);
  fill<StoredRecordRow>("record", recordChecksum);
  type SignalRow = { name: string; standing: string; residuals: Uint8Array };
  fill<SignalRow>("signal", ({ name, standing, residuals }) => resultChecksum(name, standing, residuals));
  fill<{ signal: string; entry: string }>("orbit_history", ({ signal, entry }) => resultChecksum(signal, entry));
}

function addSignalIndex(database: Database): void {
  database.execute(`
  CREATE TABLE signal_index (
    block INTEGER NOT NULL, signal TEXT NOT NULL, epochs BLOB NOT NULL, row_checksum INTEGER NOT NULL, UNIQUE (signal, block)
  ) STRICT;
  CREATE INDEX signal_index_by_block ON signal_index (block);`);
  indexAllBlocks(database);
}

function addJournal(database: Database): void {
  database.execute(`
  -- entry: the event as JSON. signal: empty for an event of the station itself.
  CREATE TABLE event (id INTEGER PRIMARY KEY, signal TEXT NOT NULL, entry TEXT NOT NULL, row_checksum INTEGER NOT NULL) STRICT;
  CREATE INDEX event_by_signal ON event (signal);
  CREATE INDEX orbit_history_by_signal ON orbit_history (signal);
  -- How far the events have got to each alert's target.
  CREATE TABLE delivery (target TEXT PRIMARY KEY, event INTEGER NOT NULL, row_checksum INTEGER NOT NULL) STRICT;`);
}

/** Earlier versions kept tracks with no time and no name, among the results. A damaged row is left for the repair. */
function dateTracks(database: Database): void {
  type Row = StoredRecordRow & ContentRow & { readonly row_checksum: number };
  const sql = "SELECT * FROM record JOIN content USING (id) WHERE time_ms IS NULL AND record.id > ?";
  for (const row of database.paged<Row>(sql)) {
    if (row.row_checksum !== recordChecksum(row) || row.checksum !== checksumOf(row)) continue;
    if (!isWellFormed(row)) {
      database.run("DELETE FROM record WHERE id = ?", row.id);
      continue;
    }
    const dated = { ...row, ...keysOf(decodeContent(row.body)) };
    const update = "UPDATE record SET time_ms = ?, signals = ?, row_checksum = ? WHERE id = ?";
    if (dated.time_ms !== null) database.run(update, dated.time_ms, dated.signals, recordChecksum(dated), row.id);
  }
}

/** A release that did not know a kind of record has stored it unread, however it was formed. */
function isWellFormed(row: ContentRow): boolean {
  try {
    return decodeContent(row.body) !== undefined;
  } catch (error) {
    if (error instanceof Refusal || error instanceof TypeError) return false;
    throw error;
  }
}

/**
 * A store of version N has had the first N of these. Each is one transaction with its number, so a kill leaves the
 * version before it or the one after. Once released, a step never changes.
 */
export const MIGRATIONS: readonly ((database: Database) => void)[] = [
  createTables,
  addChecksums,
  addSignalIndex,
  addJournal,
  dateTracks,
];

export const STORE_VERSION = MIGRATIONS.length;

export function migrate(database: Database): void {
  for (let { version } = database; version < STORE_VERSION; version++) {
    database.transact(() => {
      MIGRATIONS[version]!(database);
      database.execute(`PRAGMA user_version = ${version + 1}`);
    });
  }
}
