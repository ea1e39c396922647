import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { decodeContent, type RecordContent, type UnknownContent } from "../../net/record.ts";
import type { Observation } from "../../observation/observation.ts";
import type { Database } from "./database.ts";
import { type ContentRow, epochMs, intact, type Origin, signalsColumn } from "./rows.ts";
import { epochsOfSignal } from "./signal_index.ts";

/**
 * Reads the data of the configured stations. Each query is short, so that a slow reader beside a running station does
 * not make the write-ahead log grow.
 */

/** One station's part of an epoch. */
export interface StationEpoch {
  readonly station: string;
  readonly positionEcefM?: Vector3;
  readonly observations: readonly Observation[];
}

export type NamedRow = ContentRow & { readonly id: number; readonly station: string };

export const NAMED_ROWS = `SELECT record.id AS id, member.name AS station, number, body, signature, checksum
  FROM record JOIN member USING (origin) JOIN content USING (id)`;

/** The time of every epoch and track, oldest first. */
export function* allEpochsMs(database: Database): Generator<number> {
  for (const { id } of database.paged("SELECT DISTINCT time_ms AS id FROM record WHERE time_ms > ?")) yield id;
}

/** Some stations, as `readEpoch` takes them. */
export function originList(origins: Iterable<Origin>): string {
  return ` ${[...origins].join(" ")} `;
}

/**
 * What was measured at one epoch, of one signal or of all. A station that lost its disk may have recorded the same
 * thing twice; every store then picks the same one of the two.
 */
export function readEpoch(database: Database, timeMs: number, signal?: string, origins?: string): StationEpoch[] {
  const sql = `${NAMED_ROWS} JOIN feed ON feed.id = record.feed
    WHERE time_ms = ?1 AND instr(signals, ?2) AND (?3 IS NULL OR instr(?3, ' ' || origin || ' ')) ORDER BY member.name, feed.name, number`;
  const rows = database.all<NamedRow>(
    sql,
    timeMs,
    signalsColumn(signal === undefined ? [] : [signal]),
    origins ?? null,
  );
  const taken = new Set<string>();
  return rows.flatMap((row, k) => {
    const { station } = row, content = decodeContent(intact(row).body, signal);
    if (station !== rows[k - 1]?.station) taken.clear();
    if (content.kind !== "epoch") return [];
    const fresh = content.measurements.filter((it) => !taken.has(it.signal) && taken.add(it.signal));
    const observations = fresh.map((measurement) => ({ time: content.time, station, ...measurement }));
    return [{ station, positionEcefM: content.positionEcefM, observations }];
  });
}

export interface ObservationRange {
  readonly after?: Instant;
  readonly enough: number;
}

/** One signal's observations in whole epochs, oldest first, until there are enough. */
export function readObservations(
  database: Database,
  signal: string,
  { after, enough }: ObservationRange,
): Observation[] {
  const afterMs = after ? epochMs(after) : -Infinity;
  const laterMs = epochsOfSignal(database, signal).values().flatMap((timesMs) => timesMs.filter((ms) => ms > afterMs));
  const rows: Observation[] = [];
  for (const timeMs of Float64Array.from(new Set(laterMs)).sort()) {
    if (rows.push(...readEpoch(database, timeMs, signal).flatMap(({ observations }) => observations)) >= enough) break;
  }
  return rows;
}

/** How many of a station's latest epochs, and of its latest results, are searched for its position. */
const POSITION_LOOKBACK = 4;

/** Each station's position, as it last signed it. */
export function readPositions(database: Database, isWanted = (_origin: Origin) => true): Map<string, Vector3> {
  const sql = `${NAMED_ROWS} WHERE record.id IN (
    SELECT * FROM (SELECT id FROM record WHERE time_ms >= 0 AND origin = ?1 ORDER BY time_ms DESC LIMIT ?2) UNION
    SELECT * FROM (SELECT id FROM record WHERE time_ms IS NULL AND origin = ?1 ORDER BY id DESC LIMIT ?2)
  ) ORDER BY signature`;
  const positions = new Map<string, Vector3>();
  for (const { origin } of database.all<{ origin: number }>("SELECT origin FROM member ORDER BY name")) {
    if (!isWanted(origin)) continue;
    const signed = database.all<NamedRow>(sql, origin, POSITION_LOOKBACK)
      .map((row) => ({ ...decodeContent(intact(row).body), station: row.station }));
    const latest = signed.sort((a, b) => secondsBetween(b.time, a.time)).find(({ positionEcefM }) => positionEcefM);
    if (latest) positions.set(latest.station, latest.positionEcefM!);
  }
  return positions;
}

/** The records that are no epoch and no track, such as results, in order of arrival. */
export function* readUntimedRecords(
  database: Database,
): Generator<{ station: string; content: RecordContent | UnknownContent }> {
  for (const row of database.paged<NamedRow>(`${NAMED_ROWS} WHERE time_ms IS NULL AND record.id > ?`)) {
    yield { station: row.station, content: decodeContent(intact(row).body) };
  }
}
