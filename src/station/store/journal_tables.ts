/** What the store keeps of the past: each signal's results and events, and how far each alert has got. */
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import type { Database } from "./database.ts";
import { resultChecksum } from "./rows.ts";

/** Each row of these is one JSON entry, as it is exported, under its signal. The station's own have no signal: "". */
export type JournalTable = "orbit_history" | "event";

export interface JournalRow {
  readonly id: number;
  readonly signal: string;
  readonly entry: string;
}

export interface JournalQuery {
  readonly signal?: string;
  /** Only rows with a higher id. */
  readonly after?: number;
  readonly limit: number;
  /** The last rows in place of the first. They still come oldest first. */
  readonly isFromEnd?: boolean;
}

/** Rows for each megabyte of the store's cap come to about a twentieth of it. */
const LIMITS = {
  orbit_history: { perSignal: 500, perMegabyte: 50 },
  event: { perSignal: 500, perMegabyte: 20 },
} as const;
/** Names with fewer rows than this on average are mostly chaff, as from a garbled line, and they go first. */
const LEAST_ROWS_PER_SIGNAL = 5;

/** Without an id, the row takes the next. */
export function insertJournalRow(
  database: Database,
  table: JournalTable,
  { id, signal, entry }: Omit<JournalRow, "id"> & { readonly id?: number },
): void {
  database.run(`REPLACE INTO ${table} VALUES (?, ?, ?, ?)`, id ?? null, signal, entry, resultChecksum(signal, entry));
}

export function readJournal(database: Database, table: JournalTable, query: JournalQuery): JournalRow[] {
  const { signal, after = -1, limit, isFromEnd = false } = query;
  const sql = `SELECT id, signal, entry FROM ${table} WHERE id > ? ${signal === undefined ? "" : "AND signal = ?"}
    ORDER BY id ${isFromEnd ? "DESC" : ""} LIMIT ?`;
  const rows = database.all<JournalRow>(sql, after, ...signal === undefined ? [] : [signal], limit);
  return isFromEnd ? rows.reverse() : rows;
}

/** Every row, oldest first. A store of an earlier version may lack the table. */
export function allJournalRows(database: Database, table: JournalTable): Iterable<JournalRow> {
  const exists = database.value("SELECT 1 FROM sqlite_schema WHERE name = ?", table) !== undefined;
  return exists ? database.paged<JournalRow>(`SELECT * FROM ${table} WHERE id > ?`) : [];
}

export function lastEventOfKind(database: Database, signal: string, kind: string): string | undefined {
  const sql = "SELECT entry FROM event WHERE signal = ? AND entry ->> 'kind' = ? ORDER BY id DESC LIMIT 1";
  return database.value<string>(sql, signal, kind);
}

/**
 * The line whose loss leaves the smallest gap for its age, so that the history thins out and still reaches back to the
 * start. One with an event goes only where no other is left.
 */
function leastMissedLine(database: Database, signal: string): number {
  const sql = `SELECT id, unixepoch(entry ->> 'data_end') AS endS, json_array_length(entry, '$.events') AS events
    FROM orbit_history WHERE signal = ? ORDER BY id`;
  const lines = database.all<{ id: number; endS: number; events: number }>(sql, signal);
  const newestS = lines.at(-1)!.endS;
  let least = { id: lines[0]!.id, loss: Infinity };
  for (let k = 1; k < lines.length - 1; k++) {
    const { id, endS, events } = lines[k]!;
    const loss = Math.abs(lines[k + 1]!.endS - lines[k - 1]!.endS) / (Math.abs(newestS - endS) + SECONDS_PER_DAY);
    if (events === 0 && loss < least.loss) least = { id, loss };
  }
  return least.id;
}

/**
 * Makes room for rows that were just added, one signal for each, and gives the rows that had to go. A signal past its
 * own limit pays for itself. Past the table's, the one with most rows pays.
 */
export function trimJournal(
  database: Database,
  table: JournalTable,
  { added, maxStoreBytes }: { readonly added: readonly string[]; readonly maxStoreBytes: number },
): JournalRow[] {
  const { perSignal, perMegabyte } = LIMITS[table];
  const removed: JournalRow[] = [];
  const removeOneOf = (signal: string): void => {
    const id = table === "event"
      ? database.value<number>("SELECT min(id) FROM event WHERE signal = ?", signal)!
      : leastMissedLine(database, signal);
    removed.push(...database.all<JournalRow>(`DELETE FROM ${table} WHERE id = ? RETURNING id, signal, entry`, id));
  };
  for (const signal of added) {
    const rows = database.value<number>(`SELECT count(*) FROM ${table} WHERE signal = ?`, signal)!;
    if (rows > perSignal) removeOneOf(signal);
  }

  const maxRows = Math.floor(maxStoreBytes / 1e6 * perMegabyte);
  let excess = database.value<number>(`SELECT count(*) FROM ${table}`)! - maxRows;
  if (excess <= 0) return removed;
  const sql = `SELECT signal, count(*) AS rows FROM ${table} GROUP BY signal ORDER BY max(id)`;
  let counts = database.all<{ signal: string; rows: number }>(sql);
  for (; excess > 0; excess--) {
    const sign = counts.length * LEAST_ROWS_PER_SIGNAL > maxRows ? -1 : 1;
    const payer = counts.reduce((chosen, it) => sign * (it.rows - chosen.rows) > 0 ? it : chosen);
    removeOneOf(payer.signal);
    if (--payer.rows === 0) counts = counts.filter((it) => it !== payer);
  }
  return removed;
}

export interface DeliveryRow {
  readonly target: string;
  /** The id of the last event that it is done with. */
  readonly event: number;
}

export function saveDelivery(database: Database, { target, event }: DeliveryRow): void {
  database.run("REPLACE INTO delivery VALUES (?, ?, ?)", target, event, resultChecksum(target, String(event)));
}

export function isSoundDelivery(row: DeliveryRow & { readonly row_checksum?: number | null }): boolean {
  return row.row_checksum === resultChecksum(row.target, String(row.event));
}

/** Undefined for a new target. After damage it is 0, since to repeat an event is better than to skip one. */
export function readDelivery(database: Database, target: string): number | undefined {
  const [row] = database.all<DeliveryRow & { row_checksum: number }>("SELECT * FROM delivery WHERE target = ?", target);
  return row && (isSoundDelivery(row) ? row.event : 0);
}
