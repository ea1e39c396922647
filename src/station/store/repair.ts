/** Keeps all that can be read of a damaged store. */
import { copyFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import { messageOf } from "../../base/input_error.ts";
import { type Range, withNumber } from "../../net/range_set.ts";
import { formatCount } from "../../report/wording.ts";
import { isDiskTrouble } from "./damage.ts";
import { Database, PAGE_BYTES, ROWS_AT_ONCE } from "./database.ts";
import { type DamagedRows, EVENTS, FEEDS, HISTORY, passes, RECORDS, RESULTS, type TableCheck } from "./inspection.ts";
import { type DeliveryRow, insertJournalRow, isSoundDelivery, saveDelivery } from "./journal_tables.ts";
import { saveSignalRow } from "./orbit_table.ts";
import { insertRecord, saveFeed } from "./record_table.ts";
import type { FeedRow } from "./rows.ts";
import { createStore, removeStore } from "./store_file.ts";
import { indexAllBlocks } from "./signal_index.ts";

/** Past a damaged page the search for the next sound row takes single steps this far, and then ever longer ones. */
const SINGLE_STEPS = 4096;

export function describeRows(damaged: readonly DamagedRows[]): string {
  return damaged.map(({ noun, ids }) => formatCount(ids.length, noun)).join(" and ");
}

/** Deletes the rows, and leaves the rest where it is. */
export function dropDamagedRows(database: Database, damaged: readonly DamagedRows[]): void {
  database.transact(() => {
    // A feed's name has a copy in an index, with which it agrees, and the rest of its row is made anew.
    for (const { table, ids } of damaged.filter(({ table }) => table !== FEEDS.table)) {
      for (const id of ids) database.run(`DELETE FROM ${table} WHERE rowid = ?`, id);
    }
    rebuildFromRecords(database);
  });
}

/** What is lost then counts as never seen, so peers are asked for it. */
function rebuildFromRecords(database: Database): void {
  database.run("DELETE FROM record WHERE feed NOT IN (SELECT id FROM feed)");
  database.run("DELETE FROM content WHERE id NOT IN (SELECT id FROM record)");
  for (const feed of database.all<FeedRow>("SELECT * FROM feed")) {
    const held = database.all<{ number: number }>("SELECT number FROM record WHERE feed = ? ORDER BY number", feed.id);
    const seen = held.reduce((ranges: Range[], { number }) => withNumber(ranges, number), []);
    saveFeed(database, { ...feed, seen: JSON.stringify(seen) });
  }
  indexAllBlocks(database);
}

/** Every sound row that a query can still reach, stepping over the pages that it cannot. */
function* readableRows<Row>(source: Database, check: TableCheck<Row>): Generator<Row & { id: number }> {
  let after = -1, failures = 0, limit = ROWS_AT_ONCE;
  while (after < Number.MAX_SAFE_INTEGER) {
    let rows: (Row & { id: number })[];
    try {
      rows = source.all(`${check.sql} ORDER BY id LIMIT ${limit}`, after);
    } catch (error) {
      if (/no such (table|column)/.test(messageOf(error))) return;
      if (limit === 1) after += 2 ** Math.max(0, ++failures - SINGLE_STEPS);
      limit = 1;
      continue;
    }
    if (rows.length === 0) return;
    const sound = rows.filter((row) => row.id > after && passes(check, row));
    yield* sound;
    // The id of an unsound row may itself be wrong.
    if (sound.length > 0) [after, failures] = [sound.reduce((most, { id }) => Math.max(most, id), after), 0];
    else if (limit === 1) after += 2 ** Math.max(0, ++failures - SINGLE_STEPS);
    limit = sound.length === 0 ? 1 : Math.min(2 * limit, ROWS_AT_ONCE);
  }
}

/** A feed's records are of no use without its name, so the index's copy stands in where its row is lost. */
function feedsByIndex(source: Database): FeedRow[] {
  try {
    return source.all<FeedRow>(
      "SELECT id, name, '[]' AS seen, 1 AS is_local FROM feed INDEXED BY sqlite_autoindex_feed_1",
    )
      .filter((feed) => passes(FEEDS, feed));
  } catch {
    return [];
  }
}

function copyRows(source: Database, target: Database): number {
  const members: TableCheck<{ name: string }> = {
    table: "member",
    noun: "station",
    sql: "SELECT origin AS id, name FROM member WHERE origin > ?",
    isSound: ({ name }) => typeof name === "string",
  };
  const deliveries: TableCheck<DeliveryRow> = {
    table: "delivery",
    noun: "alert",
    sql: "SELECT rowid AS id, * FROM delivery WHERE rowid > ?",
    isSound: isSoundDelivery,
  };
  return target.transact(() => {
    for (const { id, name } of readableRows(source, members)) target.run("REPLACE INTO member VALUES (?, ?)", id, name);
    for (const feed of [...feedsByIndex(source), ...readableRows(source, FEEDS)]) saveFeed(target, feed);
    for (const row of readableRows(source, RECORDS)) insertRecord(target, row);
    for (const row of readableRows(source, RESULTS)) saveSignalRow(target, row);
    for (const row of readableRows(source, HISTORY)) insertJournalRow(target, "orbit_history", row);
    for (const row of readableRows(source, EVENTS)) insertJournalRow(target, "event", row);
    for (const row of readableRows(source, deliveries)) saveDelivery(target, row);
    rebuildFromRecords(target);
    return target.value<number>("SELECT count(*) FROM record")!;
  });
}

/**
 * A copy of the damaged store with the first page of an empty one. That page holds the header and the schema, and
 * without it SQLite reads nothing. Each table has its root on the same page in every store.
 */
function withFreshFirstPage(damagedPath: string, emptyPath: string, copyPath: string): void {
  const page = readFileSync(emptyPath).subarray(0, PAGE_BYTES);
  // A count of 0 makes SQLite take the size of the file, which may have been cut short.
  page.writeUInt32BE(0, 28);
  copyFileSync(damagedPath, copyPath);
  Deno.chmodSync(copyPath, 0o600);
  if (existsSync(`${damagedPath}-wal`)) copyFileSync(`${damagedPath}-wal`, `${copyPath}-wal`);
  using file = Deno.openSync(copyPath, { write: true });
  file.writeSync(page);
}

/** Makes a new store of what can be read, and says how many records that is. The damaged one is left as it is. */
export function salvage(damagedPath: string, newPath: string): number {
  const graftPath = `${newPath}.source`;
  removeStore(graftPath);
  createStore(newPath);
  try {
    withFreshFirstPage(damagedPath, newPath, graftPath);
    using target = Database.open(newPath), source = Database.open(graftPath);
    return copyRows(source, target);
  } catch (error) {
    if (isDiskTrouble(error)) rmSync(newPath, { force: true });
    throw error;
  } finally {
    removeStore(graftPath);
  }
}
