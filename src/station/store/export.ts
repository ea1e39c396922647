import type { Observation } from "../../observation/observation.ts";
import { InputError, messageOf } from "../../base/input_error.ts";
import type { SignalResult } from "../../report/signal_result.ts";
import { Database, isDamage, isDiskTrouble, storePath } from "./database.ts";
import { readSolution, readStandings } from "./orbit_table.ts";
import { allEpochsMs, readEpoch } from "./reader.ts";

/** Reads a data folder's store, whether or not a station is running on it. */
export function withStore<Result>(directory: string, read: (database: Database) => Result): Result {
  const path = storePath(directory);
  let database: Database | undefined;
  try {
    return read(database = Database.openForReading(path));
  } catch (error) {
    if (!isDamage(error) && !isDiskTrouble(error)) throw error;
    const cure = isDamage(error)
      ? "the station will set it aside and refill it from its peers"
      : "run this as the user that runs the station";
    throw new InputError(path, `cannot read the store (${messageOf(error)}); ${cure}`, { cause: error });
  } finally {
    database?.close();
  }
}

/** An epoch at a time, oldest first, each observation once. */
export function* storedObservations(database: Database, signal?: string): Generator<Observation[]> {
  for (const timeMs of allEpochsMs(database)) {
    yield readEpoch(database, timeMs, signal).flatMap(({ observations }) => observations);
  }
}

/** The latest result of each signal, whole, in order of name. */
export function storedResults(database: Database): SignalResult[] {
  return [...readStandings(database)].map(([signal, { result }]) => ({
    ...result,
    solution: readSolution(database, signal) ?? result.solution,
  }));
}
