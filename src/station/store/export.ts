import type { Observation } from "../../observation/observation.ts";
import { trackKey } from "../../observation/station_track.ts";
import { observationsOfTrack } from "../../observation/track.ts";
import { InputError, messageOf } from "../../base/input_error.ts";
import type { HeardObject } from "../../catalog/survey/object.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { DamageError, isDamage, isDiskTrouble } from "./damage.ts";
import { type Database, storePath } from "./database.ts";
import { inspect } from "./inspection.ts";
import { readRows } from "./object_rows.ts";
import { readSolution, readStandings } from "./orbit_table.ts";
import { allEpochsMs, readEpoch, readUntimedRecords } from "./reader.ts";
import { describeRows, salvage } from "./repair.ts";
import { checkSchema, openForReading, openWithoutTrace } from "./store_file.ts";
import { listTracks, readTrack } from "./track_reader.ts";

/** Throws unless the whole store is sound. */
function verify(database: Database): void {
  checkSchema(database);
  const damaged = inspect(database);
  if (damaged.length > 0) throw new DamageError(`${describeRows(damaged)} cannot be read`);
}

/**
 * Reads a data folder's store, whether or not a station is running on it, and changes nothing there. With `onDamage` it
 * checks the store first, and of a damaged one reads a copy of what is sound.
 */
export function withStore<Result>(
  directory: string,
  read: (database: Database) => Result,
  onDamage?: (message: string) => void,
): Result {
  const path = storePath(directory);
  let database: Database | undefined, folder: string | undefined;
  const scratch = () => folder ??= Deno.makeTempDirSync({ prefix: "earshot-" });
  try {
    try {
      database = openWithoutTrace(path, scratch);
      if (onDamage) verify(database);
    } catch (error) {
      if (!onDamage || !isDamage(error)) throw error;
      database?.close();
      onDamage(`${path} is damaged (${messageOf(error)})`);
      salvage(path, storePath(scratch()));
      database = openForReading(storePath(scratch()));
    }
    return read(database);
  } catch (error) {
    if (!isDamage(error) && !isDiskTrouble(error)) throw error;
    const cure = isDamage(error)
      ? "a station keeps all that can be read when it starts, and its peers refill the rest"
      : "run this as the user that runs the station";
    throw new InputError(path, `cannot read the store (${messageOf(error)}); ${cure}`, { cause: error });
  } finally {
    database?.close();
    if (folder) Deno.removeSync(folder, { recursive: true });
  }
}

/** An epoch at a time, oldest first, each observation once. With the signal's object, they are those of its tracks. */
export function* storedObservations(
  database: Database,
  signal?: string,
  object?: HeardObject,
): Generator<Observation[]> {
  if (object) return yield readRows(database, { signal: signal!, object }, { enough: Infinity });
  for (const timeMs of allEpochsMs(database)) {
    yield readEpoch(database, timeMs, signal).flatMap(({ observations }) => observations);
  }
}

/** A track at a time, in order of arrival. */
export function* storedTracks(database: Database): Generator<Observation[]> {
  // A store of an earlier version has them among its results.
  for (const { station, content } of readUntimedRecords(database)) {
    if (content.kind === "track") yield observationsOfTrack(content.track, station);
  }
  const seen = new Set<string>();
  for (const name of listTracks(database)) {
    const stored = seen.has(trackKey(name)) ? undefined : readTrack(database, name);
    if (stored) yield observationsOfTrack(stored.track, name.station);
    seen.add(trackKey(name));
  }
}

/** The latest result of each signal, whole, in order of name. */
export function storedResults(database: Database): SignalResult[] {
  return [...readStandings(database)].map(([signal, { result }]) => ({
    ...result,
    solution: readSolution(database, signal) ?? result.solution,
  }));
}
