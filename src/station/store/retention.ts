import { CHECKPOINT_BYTES, type Database, PAGE_BYTES, ROWS_AT_ONCE } from "./database.ts";
import type { RecordTable } from "./record_table.ts";
import type { Origin } from "./rows.ts";

/**
 * What leaves the store. Nothing here reads the host's clock, and no station's time tags count against another's data,
 * so a clock that starts in 1970 or leaps ahead purges nothing.
 */

const SLOTS_PER_WINDOW = 24;
/** Of the cap, this much is left for the write-ahead log and for the write that is under way. */
const HEADROOM_BYTES = 4 * CHECKPOINT_BYTES;
/** One pass deletes no more than this many lots of rows, so that the station stays responsive. */
const MAX_LOTS_PER_PASS = 50;

/** Removes what has left the window, and says how many records that was. */
export function expire(table: RecordTable, windowS: number): number {
  let removed = 0, lots = 0;
  const removeAll = (idQuery: string, ...values: number[]) => {
    for (let count; lots < MAX_LOTS_PER_PASS && (count = table.remove(idQuery, ...values)) > 0; lots++) {
      removed += count;
    }
  };
  const earliestStored = `SELECT id, stored_s FROM record ORDER BY id LIMIT ${ROWS_AT_ONCE}`;
  removeAll(`SELECT id FROM (${earliestStored}) WHERE stored_s < ?`, table.runningS - windowS);
  for (const [origin, { latestMs }] of table.tally.holdings) {
    const startMs = latestMs === undefined ? undefined : windowStartMs(table.database, origin, latestMs, windowS);
    if (startMs !== undefined) removeAll("SELECT id FROM record WHERE time_ms < ? AND origin = ?", startMs, origin);
  }
  return removed;
}

/**
 * Goes back a window from a station's latest epoch, counting only slots in which it has data: a leap in its time tags
 * uses up none of the window. Undefined where it has no more than a window of data.
 */
function windowStartMs(database: Database, origin: Origin, latestMs: number, windowS: number): number | undefined {
  const slotMs = Math.ceil(windowS * 1000 / SLOTS_PER_WINDOW);
  const sql = "SELECT time_ms FROM record WHERE time_ms < ? AND origin = ? ORDER BY time_ms DESC LIMIT 1";
  let startMs = latestMs - latestMs % slotMs;
  for (let slot = 0; slot < SLOTS_PER_WINDOW; slot++) {
    const earlierMs = database.value<number>(sql, startMs, origin);
    if (earlierMs === undefined) return undefined;
    startMs = earlierMs - earlierMs % slotMs;
  }
  return startMs;
}

export function fileBytes(database: Database): number {
  return database.value<number>("PRAGMA page_count")! * PAGE_BYTES;
}

/**
 * Keeps the store under its cap, always at the cost of the station that takes most room. So each is sure of an equal
 * share, and may use what others leave. Says how many records were removed.
 */
export function enforceCap(table: RecordTable, maxBytes: number): number {
  const { database, tally } = table, allowedBytes = maxBytes - HEADROOM_BYTES;
  const usedBytes = () => fileBytes(database) - database.value<number>("PRAGMA freelist_count")! * PAGE_BYTES;
  let removed = 0;
  for (let origin; usedBytes() > allowedBytes && (origin = tally.largest()) !== undefined;) {
    removed += table.remove(`SELECT id FROM (SELECT id FROM record WHERE origin = ? ORDER BY id LIMIT 32)`, origin);
  }
  // Free pages are used again, so the file needs to shrink only after the cap was lowered.
  while (fileBytes(database) > allowedBytes + CHECKPOINT_BYTES && usedBytes() < fileBytes(database)) {
    database.execute(`PRAGMA incremental_vacuum(${CHECKPOINT_BYTES / PAGE_BYTES})`);
  }
  return removed;
}
