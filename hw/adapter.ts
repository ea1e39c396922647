import type { Instant } from "../src/astro/instant.ts";
import type { Vector3 } from "../src/astro/vector.ts";
import type { Observation } from "../src/observation/observation.ts";

/** `finished` is for a source with an end, such as a replayed file. */
export type ReceiverState = "opening" | "receiving" | "failing" | "finished";

/** Where a receiver puts what it has. */
export interface ReceiverSink {
  /** Observations on the grid, under this station's name. A receiver awaits the result, which is its back-pressure. */
  observe(observations: readonly Observation[]): void | Promise<void>;
  /** The antenna's position, where the receiver reports one. */
  position(ecefM: Vector3): void;
  /** `detail` says why it is failing and how to cure it. */
  state(state: ReceiverState, detail?: string): void;
  /** Something the operator should know, such as a reversed Doppler sign. */
  warn(message: string): void;
  /** Counts what was dropped, skipped or repaired, under a fixed snake_case name. */
  count(counter: string, amount?: number): void;
}

/** What a station tells its receivers about itself. */
export interface ReceiverContext {
  readonly station: string;
  readonly positionEcefM?: Vector3;
  /** The spacing of the network's time grid. */
  readonly gridStepS: number;
  /** Relative paths in the settings start here: the config file's folder. */
  readonly baseDirectory: string;
  /** The host's clock, which may be wrong. */
  now(): Instant;
}

/** The one interface behind which every kind of receiver stands. */
export interface Receiver {
  /** A short label for logs and the status page, such as `serial:/dev/ttyACM0`. */
  readonly label: string;
  /**
   * Delivers until `signal` aborts or the source ends, then resolves with everything closed. A failing device or bad
   * data is reported to the sink and retried; only settings that can never work reject, with an InputError.
   */
  run(sink: ReceiverSink, signal: AbortSignal): Promise<void>;
}
