import { crc32 } from "node:zlib";
import type { Instant } from "../../astro/instant.ts";
import type { RecordContent, UnknownContent } from "../../net/record.ts";
import type { Bytes } from "../../net/identity.ts";
import { DamageError } from "./damage.ts";

/** A station's id as the store's tables hold it. */
export type Origin = number;

export function originNumber(id: string): Origin {
  return parseInt(id, 16);
}

/** The key under which the records of one epoch are found: milliseconds of GPS time. */
export function epochMs(time: Instant): number {
  return time.gpsSecond * 1000 + Math.round(time.nanosecond / 1e6);
}

/** What the `record` table says of a record. */
export interface RecordRow {
  readonly id: number;
  readonly origin: Origin;
  readonly time_ms: number | null;
  readonly signals: string;
  readonly bytes: number;
}

export interface StoredRecordRow extends RecordRow {
  readonly feed: number;
  readonly number: number;
  readonly stored_s: number;
}

export function recordChecksum(row: StoredRecordRow): number {
  return crc32([row.id, row.feed, row.number, row.origin, row.time_ms, row.bytes, row.stored_s, row.signals].join());
}

export interface FeedRow {
  readonly id: number;
  readonly name: string;
  readonly seen: string;
  readonly is_local: number;
}

export function feedChecksum({ id, name, seen, is_local }: FeedRow): number {
  return crc32([id, name, seen, is_local].join());
}

export function resultChecksum(signal: string, ...parts: (string | Uint8Array)[]): number {
  return parts.reduce((sum: number, part) => crc32(part, sum), crc32(signal));
}

/** Each name stands between line ends, so that SQL's `instr` finds whole names only. */
export function signalsColumn(names: readonly string[]): string {
  return `\n${names.map((name) => `${name}\n`).join("")}`;
}

/** A track has its name there instead, with no line end, so that it is no signal and is found by this test. */
export const IS_TRACK = "instr(signals, char(10)) = 0";

export function isTrack({ signals }: Pick<RecordRow, "signals">): boolean {
  return !signals.includes("\n");
}

/** What a record is found by. */
export function keysOf(content: RecordContent | UnknownContent): Pick<RecordRow, "time_ms" | "signals"> {
  if (content.kind === "track") return { time_ms: epochMs(content.time), signals: content.track.name };
  if (content.kind !== "epoch") return { time_ms: null, signals: signalsColumn([]) };
  return { time_ms: epochMs(content.time), signals: signalsColumn(content.measurements.map(({ signal }) => signal)) };
}

export function signalsOf(row: Pick<RecordRow, "signals">): string[] {
  return row.signals.split("\n").slice(1, -1);
}

export interface ContentRow {
  readonly number: number;
  readonly body: Bytes;
  readonly signature: Bytes;
  readonly checksum: number;
}

export function checksumOf({ number, body, signature }: Omit<ContentRow, "checksum">): number {
  return crc32(signature, crc32(body, number % 2 ** 32));
}

/** SQLite does not notice a flipped bit in a blob, and a peer would take such a record for a forgery. */
export function intact<Row extends ContentRow>(row: Row): Row {
  if (checksumOf(row) !== row.checksum) throw new DamageError("a record does not match its checksum");
  return row;
}
