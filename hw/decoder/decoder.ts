import type { Vector3 } from "../../src/astro/vector.ts";
import type { Observation } from "../../src/observation/observation.ts";

/** What a decoder left out or mended. */
export type DecoderCounter =
  | "damaged_frames"
  | "malformed_messages"
  | "bad_lines"
  | "epochs_without_time"
  | "epochs_without_clock"
  | "glonass_without_channel"
  | "glonass_with_stale_leap_seconds"
  | "beidou_times_mended"
  | "messages_of_other_protocol";

/** Where the decoder of each protocol puts what it finds. */
export interface DecoderSink {
  /** The observations of one epoch, never none. */
  epoch(observations: Observation[]): void;
  position(ecefM: Vector3): void;
  /** Counts a fault. `explain` is asked once for the cause and the cure, where the fault is worth a warning. */
  fault(counter: DecoderCounter, explain?: () => string): void;
  /** Something to tell once, by topic, that costs no data. */
  notice(topic: "leap_seconds" | "week" | "no_clock" | "moved" | "phase_sign", message: string): void;
}

/** Whether earshot sets the receiver up: it does, it could, or the source takes no commands. */
export type SetupState = "on" | "off" | "impossible";

/** How to have a u-blox send a message, such as `RXM-RAWX`. */
export function howToEnable(setup: SetupState | undefined, message: string): string {
  if (setup === "off") return "set configure = true, or enable it on the receiver";
  if (setup === "on") return "it was asked for, so check that this port of the receiver sends UBX";
  return `enable UBX-${message} on the receiver, with u-center or gpsd's ubxtool`;
}
