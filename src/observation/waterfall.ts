import type { Instant } from "../astro/instant.ts";
import type { Track } from "./track.ts";

/** A level is this many to the decibel above the row's noise, which is at `NOISE_LEVEL`. */
export const LEVELS_PER_DB = 6;
export const NOISE_LEVEL = 24;

/** A radio's spectrum over time, with what was measured in it. Plain data, so it crosses from a worker as it is. */
export interface Waterfall {
  /** Radio frequencies at the two edges. */
  readonly lowHz: number;
  readonly highHz: number;
  /** Each row starts at its time and lasts this long. The oldest is first, and there may be gaps between them. */
  readonly rowS: number;
  readonly rows: readonly { readonly time: Instant; readonly levels: Uint8Array }[];
  readonly marks: readonly { readonly time: Instant; readonly signal: string; readonly frequencyHz: number }[];
  /** Present where the whole band was searched. */
  readonly tracks?: readonly Track[];
}
