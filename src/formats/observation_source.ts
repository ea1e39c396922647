import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import type { Observation } from "../observation/observation.ts";

/** Observations in batches of bounded size, in the order of the file, each with its own time tag. */
export type ObservationBatches = AsyncIterable<readonly Observation[]>;

/** What every reader of observations is told, and how it reports things other than observations. */
export interface ReadContext {
  /** The file's name, for messages. */
  readonly source: string;
  /** Names the station where the format has no name, and replaces the name of a one-station file. */
  readonly station?: string;
  /** Within three days of the data, for formats that give only the time of the week. */
  readonly nearDate?: Instant;
  /** The station of a table that names none, where only one is known. Unlike `station`, it replaces no name. */
  readonly soleStation?: string;
  /** The nominal carrier, for formats that give only the frequency heard. */
  readonly carrierHz?: number;
  onPosition(station: string, ecefM: Vector3): void;
  /** Something was skipped or mended. The message starts with its place. */
  onWarning(message: string): void;
}
