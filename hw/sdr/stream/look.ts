import type { Instant } from "../../../src/astro/instant.ts";

/** One transmitter's frequency in one look. */
export interface Detection {
  readonly time: Instant;
  readonly frequencyHz: number;
  readonly sigmaHz: number;
  /** Where its phase was followed. */
  readonly rate?: { readonly hzPerS: number; readonly sigmaHzPerS: number };
  /** What measured it. */
  readonly kind: string;
  readonly widthHz: number;
  /** Its power over the noise density. */
  readonly cn0Hz: number;
  /** How many as clear as this noise gives in a hertz of one look. */
  readonly falseAlarmsPerHz: number;
}

/** All that a whole passband held for about a second. Plain data, so it crosses from a worker as it is. */
export interface Look {
  readonly start: Instant;
  readonly durationS: number;
  readonly detections: readonly Detection[];
  /** There were more signals than are kept. */
  readonly isCrowded: boolean;
}
