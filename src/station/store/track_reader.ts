/** Reads the nameless tracks of the configured stations. */
import type { Vector3 } from "../../astro/vector.ts";
import { decodeContent } from "../../net/record.ts";
import type { TrackName } from "../../observation/station_track.ts";
import type { Track } from "../../observation/track.ts";
import type { Database } from "./database.ts";
import { NAMED_ROWS, type NamedRow } from "./reader.ts";
import { intact, IS_TRACK, type Origin } from "./rows.ts";

export interface ListedTrack extends Required<TrackName> {
  /** Its record's, which rises in order of arrival. */
  readonly id: number;
  readonly origin: Origin;
}

export interface StoredTrack {
  readonly track: Track;
  readonly positionEcefM?: Vector3;
}

/** In order of arrival. One that was cut short by a stop, and heard again whole, is listed twice. */
export function listTracks(database: Database): Generator<ListedTrack> {
  return database.paged<ListedTrack>(
    `SELECT record.id AS id, origin, member.name AS station, signals AS track, time_ms AS startMs
      FROM record JOIN member USING (origin) WHERE ${IS_TRACK} AND record.id > ?`,
  );
}

/** The longest of that name. Undefined once it has left the store. */
export function readTrack(database: Database, { station, track, startMs }: TrackName): StoredTrack | undefined {
  const sql = `${NAMED_ROWS} WHERE time_ms = ? AND member.name = ? AND signals = ?
    ORDER BY length(body) DESC, checksum LIMIT 1`;
  const [row] = database.all<NamedRow>(sql, startMs ?? null, station, track);
  const content = row && decodeContent(intact(row).body);
  return content?.kind === "track" ? content : undefined;
}
