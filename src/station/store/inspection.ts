/** Finds damage. SQLite checks the structure of its file, and checksums of our own what each row holds. */
import { inflateRawSync } from "node:zlib";
import { DamageError } from "./damage.ts";
import type { Database } from "./database.ts";
import type { JournalRow } from "./journal_tables.ts";
import { fromJson, type SignalRow } from "./orbit_table.ts";
import {
  checksumOf,
  type ContentRow,
  feedChecksum,
  type FeedRow,
  recordChecksum,
  resultChecksum,
  type StoredRecordRow,
} from "./rows.ts";
import { savedStanding } from "./saved_result.ts";
import { indexChecksum, type IndexRow } from "./signal_index.ts";

type Checked<Row> = Row & { readonly id: number; readonly row_checksum?: number | null };

/** One table, and how to tell its sound rows. */
export interface TableCheck<Row = never> {
  readonly table: string;
  /** For a message. */
  readonly noun: string;
  /** Selects the rows whose `id` exceeds its one parameter. */
  readonly sql: string;
  isSound(row: Checked<Row>): boolean;
}

/** A store of version 1 has no checksums but those of its contents. */
function matches(row: Checked<unknown>, checksum: number): boolean {
  return (row.row_checksum ?? checksum) === checksum;
}

function rowsOf(table: string): Pick<TableCheck, "table" | "sql"> {
  return { table, sql: `SELECT rowid AS id, * FROM ${table} WHERE rowid > ?` };
}

export const FEEDS: TableCheck<FeedRow> = {
  ...rowsOf("feed"),
  noun: "feed",
  isSound: (row) =>
    matches(row, feedChecksum(row)) && /^[\da-f]{24}$/.test(row.name) && areRanges(row.seen) && isText(row.seen) &&
    Number.isInteger(row.is_local),
};

export const RECORDS: TableCheck<StoredRecordRow & ContentRow> = {
  table: "record",
  noun: "record",
  sql: "SELECT * FROM record LEFT JOIN content USING (id) WHERE record.id > ?",
  isSound: (row) => matches(row, recordChecksum(row)) && hasRecordTypes(row) && checksumOf(row) === row.checksum,
};

export const RESULTS: TableCheck<SignalRow> = {
  ...rowsOf("signal"),
  noun: "saved result",
  isSound: (row) => matches(row, resultChecksum(row.name, row.standing, row.residuals)) && isSavedResult(row),
};

export const HISTORY: TableCheck<JournalRow> = {
  ...rowsOf("orbit_history"),
  noun: "history line",
  isSound: (row) =>
    matches(row, resultChecksum(row.signal, row.entry)) && [row.signal, row.entry].every(isText) &&
    !!JSON.parse(row.entry),
};

export const EVENTS: TableCheck<JournalRow> = { ...HISTORY, ...rowsOf("event"), noun: "event" };

const INDEX: TableCheck<IndexRow> = {
  ...rowsOf("signal_index"),
  noun: "index block",
  isSound: (row) => matches(row, indexChecksum(row)),
};

function isSavedResult({ name, standing, residuals }: SignalRow): boolean {
  return Array.isArray(fromJson(() => inflateRawSync(residuals).toString())) && [name, standing].every(isText) &&
    savedStanding.safeParse(fromJson(() => standing)).success;
}

function isText(value: unknown): boolean {
  return typeof value === "string";
}

function hasRecordTypes(row: StoredRecordRow & ContentRow): boolean {
  const numbers = [row.feed, row.number, row.origin, row.time_ms ?? 0, row.bytes, row.stored_s];
  return numbers.every(Number.isSafeInteger) && isText(row.signals) && !isText(row.body) && !isText(row.signature);
}

function areRanges(json: string): boolean {
  return JSON.parse(json).every((range: unknown[]) => range.length === 2 && range.every(Number.isSafeInteger));
}

/** Damage can put a value of any type in any column. */
export function passes<Row>(check: TableCheck<Row>, row: Checked<Row>): boolean {
  try {
    return check.isSound(row);
  } catch {
    return false;
  }
}

export interface DamagedRows extends Pick<TableCheck, "table" | "noun"> {
  readonly ids: readonly number[];
}

/** Reads the whole store. Throws where the file's structure is damaged, so that rows cannot simply be deleted. */
export function inspect(database: Database): DamagedRows[] {
  const verdict = database.value("PRAGMA integrity_check(1)");
  if (verdict !== "ok") throw new DamageError(String(verdict).replaceAll("\n", " "));
  // A store of an earlier version lacks some of the tables.
  const checks = ([FEEDS, RECORDS, RESULTS, HISTORY, EVENTS, INDEX] as TableCheck[])
    .filter(({ table }) => database.value("SELECT 1 FROM sqlite_schema WHERE name = ?", table) !== undefined);
  return checks.flatMap((check) => {
    const ids = database.paged<never>(check.sql).filter((row) => !passes(check, row)).map(({ id }) => id).toArray();
    return ids.length === 0 ? [] : [{ table: check.table, noun: check.noun, ids }];
  });
}

/** Checks the records that follow `afterId`, and gives where to go on next time. */
export function scrub(database: Database, afterId: number, count: number): number {
  let lastId = -1;
  for (const row of database.paged<Checked<StoredRecordRow & ContentRow>>(RECORDS.sql, afterId).take(count)) {
    if (!passes(RECORDS, row)) throw new DamageError("a record does not match its checksum");
    lastId = row.id;
  }
  return lastId;
}
