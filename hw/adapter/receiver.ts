import type { Instant } from "../../src/astro/instant.ts";
import type { Vector3 } from "../../src/astro/vector.ts";
import type { Observation, Stations } from "../../src/observation/observation.ts";
import type { Track } from "../../src/observation/track.ts";
import type { Waterfall } from "../../src/observation/waterfall.ts";

/** `finished` is for a source with an end, such as a replayed file. */
export type ReceiverState = "opening" | "receiving" | "failing" | "finished";

/** Where a receiver puts what it has. */
export interface ReceiverSink {
  /** Observations under this station's name. A receiver awaits the result, which is its back-pressure. */
  observe(observations: readonly Observation[]): void | Promise<void>;
  /** Nameless tracks, each once it has ended. They may still come after the signal to stop, and are awaited too. */
  tracks?(tracks: readonly Track[]): void | Promise<void>;
  /** A track is being heard now, and will be delivered when it ends. */
  following?(): void;
  /** The antenna's position, where the receiver reports one. */
  position(ecefM: Vector3): void;
  /** `detail` says why it is failing and how to cure it. */
  state(state: ReceiverState, detail?: string): void;
  /** Something the operator should know, such as a reversed Doppler sign. */
  warn(message: string): void;
  /** What a radio has heard lately, for the status page. It replaces the last. */
  waterfalls?(waterfalls: readonly Waterfall[]): void;
  /** Counts what was dropped, skipped or repaired, under a fixed snake_case name. */
  count(counter: string, amount?: number): void;
}

/**
 * How a receiver reaches its counterparts at other stations. Messages are signed, relayed and never stored. One may be
 * lost, or come out of order or long after its time, and a station that speaks protocol 1 neither gets nor relays any.
 */
export interface PeerPort {
  /** Resolves to false where the station has used up its rate. At most 256 bytes of topic, and 64,000 of payload. */
  send(topic: string, payload: Uint8Array): Promise<boolean>;
  /** Hears what other stations send, until the returned function is called. `handle` must return quickly. */
  subscribe(topic: string, handle: (station: string, payload: Uint8Array) => void): () => void;
  /** Every station whose position is known, this one included. */
  stations(): Stations;
}

/** What a station tells its receivers about itself. */
export interface ReceiverContext {
  readonly station: string;
  readonly positionEcefM?: Vector3;
  /** The spacing of the network's time grid. */
  readonly gridStepS: number;
  /** Relative paths in the settings start here: the config file's folder. */
  readonly baseDirectory: string;
  /** Absent outside a running station, as in `earshot check`. */
  readonly peers?: PeerPort;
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
