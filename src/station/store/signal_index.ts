/**
 * Finds a signal's epochs without reading other signals' records. An entry for each observation would rewrite a page of
 * flash for each, so records are indexed a block at a time, and the last block, which is still filling, is scanned.
 */
import { ByteReader, ByteWriter } from "../../net/bytes.ts";
import type { Bytes } from "../../net/identity.ts";
import { DamageError } from "./damage.ts";
import type { Database } from "./database.ts";
import { type Origin, type RecordRow, resultChecksum, signalsColumn, signalsOf } from "./rows.ts";

const RECORDS_PER_BLOCK = 512;
const FIRST_INDEXED_VERSION = 3;

/** Each station's time tags in milliseconds, in order of arrival. */
export type EpochsByOrigin = Map<Origin, number[]>;

export interface IndexRow {
  readonly block: number;
  readonly signal: string;
  readonly epochs: Bytes;
  readonly row_checksum: number;
}

export function blockOf(recordId: number): number {
  return Math.floor(recordId / RECORDS_PER_BLOCK);
}

export function lastBlock(database: Database): number {
  return blockOf(database.value<number>("SELECT max(id) FROM record") ?? 0);
}

export function indexChecksum({ block, signal, epochs }: Omit<IndexRow, "row_checksum">): number {
  return resultChecksum(signal, String(block), epochs);
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key)!;
}

/** Each step is written as its difference from the one before, which on a grid takes one byte. */
function encode(epochs: EpochsByOrigin): Bytes {
  const writer = new ByteWriter();
  for (const [origin, timesMs] of epochs) {
    writer.unsigned(origin).unsigned(timesMs.length);
    timesMs.forEach((timeMs, k) => writer.signed(timeMs - expectedMs(timesMs[k - 1], timesMs[k - 2])));
  }
  return writer.finish();
}

function expectedMs(lastMs = 0, beforeLastMs = lastMs): number {
  return 2 * lastMs - beforeLastMs;
}

function decodeInto(epochs: EpochsByOrigin, bytes: Bytes): void {
  for (const reader = new ByteReader(bytes); !reader.isAtEnd;) {
    const timesMs = entryOf(epochs, reader.unsigned(), () => []);
    let lastMs: number | undefined, beforeLastMs: number | undefined;
    for (let count = reader.unsigned(); count > 0; count--) {
      const timeMs = reader.signed() + expectedMs(lastMs, beforeLastMs);
      beforeLastMs = lastMs;
      timesMs.push(lastMs = timeMs);
    }
  }
}

/** Call it, in the same transaction, whenever a block is closed or loses records. */
export function indexBlock(database: Database, block: number): void {
  const sql = "SELECT origin, time_ms, signals FROM record WHERE id >= ? AND id < ? ORDER BY id";
  const bySignal = new Map<string, EpochsByOrigin>();
  for (const row of database.all<RecordRow>(sql, block * RECORDS_PER_BLOCK, (block + 1) * RECORDS_PER_BLOCK)) {
    for (const signal of signalsOf(row)) {
      entryOf(entryOf(bySignal, signal, () => new Map()), row.origin, (): number[] => []).push(row.time_ms!);
    }
  }
  database.run("DELETE FROM signal_index WHERE block = ?", block);
  for (const [signal, byOrigin] of bySignal) {
    const epochs = encode(byOrigin), checksum = indexChecksum({ block, signal, epochs });
    database.run("INSERT INTO signal_index VALUES (?, ?, ?, ?)", block, signal, epochs, checksum);
  }
}

export function indexAllBlocks(database: Database): void {
  database.run("DELETE FROM signal_index");
  const last = lastBlock(database), sql = "SELECT min(id) FROM record WHERE id >= ?";
  for (let block = -1; (block = blockOf(database.value(sql, (block + 1) * RECORDS_PER_BLOCK) ?? Infinity)) < last;) {
    indexBlock(database, block);
  }
}

/** When each configured station heard the signal. */
export function epochsOfSignal(database: Database, signal: string): EpochsByOrigin {
  return database.atOneMoment(() => {
    const epochs: EpochsByOrigin = new Map(),
      scanned = database.version < FIRST_INDEXED_VERSION ? 0 : lastBlock(database);
    const indexed = "SELECT * FROM signal_index WHERE signal = ? AND block < ? ORDER BY block";
    for (const row of scanned > 0 ? database.all<IndexRow>(indexed, signal, scanned) : []) {
      if (indexChecksum(row) !== row.row_checksum) throw new DamageError("an index entry does not match its checksum");
      decodeInto(epochs, row.epochs);
    }
    const rest = "SELECT origin, time_ms FROM record WHERE id >= ? AND instr(signals, ?) ORDER BY id";
    for (const row of database.all<RecordRow>(rest, scanned * RECORDS_PER_BLOCK, signalsColumn([signal]))) {
      entryOf(epochs, row.origin, () => []).push(row.time_ms!);
    }
    const members = new Set(database.all<{ origin: Origin }>("SELECT origin FROM member").map(({ origin }) => origin));
    return new Map(epochs.entries().filter(([origin]) => members.has(origin)));
  });
}
