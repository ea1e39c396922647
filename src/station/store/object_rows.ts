/** What the store has of a signal that the survey has made: the rows of its tracks, under its name. */
import { secondsBetween } from "../../astro/instant.ts";
import type { PlacedTrack } from "../../catalog/survey/association.ts";
import { calibratedRows, type HeardObject, type NamedObject, tracksIn } from "../../catalog/survey/object.ts";
import type { Observation, Stations } from "../../observation/observation.ts";
import { observationsOfTrack } from "../../observation/track.ts";
import { isStillThere } from "./antenna_shift.ts";
import type { Database } from "./database.ts";
import { type ObservationRange, readObservations, readPositions } from "./reader.ts";
import type { Hearing } from "./roster.ts";
import { epochMs } from "./rows.ts";
import { readTrack } from "./track_reader.ts";

export function hearingOfObject(object: HeardObject): Hearing {
  const tracks = tracksIn(object);
  return {
    observations: tracks.reduce((sum, { observations }) => sum + observations, 0),
    heardBy: [...new Set(tracks.map(({ station }) => station))].sort(),
    lastHeard: tracks.at(-1)?.end,
  };
}

/** None once the track has left the store, nor where its station has moved since. */
export function rowsOfTrack(
  database: Database,
  track: PlacedTrack,
  named: NamedObject,
  stations: Stations,
): Observation[] {
  const stored = readTrack(database, track);
  if (!stored || !isStillThere(stations.get(track.station), stored.positionEcefM)) return [];
  return calibratedRows(observationsOfTrack(stored.track, track.station), track, named);
}

/** Of any signal: whole epochs, oldest first, until there are enough. */
export function readRows(
  database: Database,
  { signal, object }: { readonly signal: string; readonly object?: HeardObject },
  range: ObservationRange,
): Observation[] {
  if (!object) return readObservations(database, signal, range);
  const { after, enough } = range;
  const afterMs = after ? epochMs(after) : -Infinity;
  const tracks = tracksIn(object).filter(({ end }) => epochMs(end) > afterMs).sort((a, b) => a.startMs! - b.startMs!);
  const stations = readPositions(database);
  let rows: Observation[] = [];
  const lastWantedMs = (): number => rows.length < enough ? Infinity : epochMs(rows[enough - 1]!.time);
  for (const track of tracks) {
    if (track.startMs! > lastWantedMs()) break;
    rows = [
      ...rows,
      ...rowsOfTrack(database, track, { signal, object }, stations).filter(({ time }) => epochMs(time) > afterMs),
    ]
      .sort((a, b) => secondsBetween(a.time, b.time));
  }
  return rows.filter(({ time }) => epochMs(time) <= lastWantedMs());
}
