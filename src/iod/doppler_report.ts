/** What an orbit from Doppler adds to a solution. Plain data, so that it can be stored and cross from a worker. */
import type { Instant } from "../astro/instant.ts";

/** A frequency, less the reference, so long after the start of a pass. */
export type PassSample = readonly [sinceS: number, offsetHz: number];

export interface PassReport {
  readonly station: string;
  readonly start: Instant;
  readonly end: Instant;
  readonly observations: number;
  /** False for a pass that the orbit does not explain, and for all where there is no orbit. */
  readonly isFitted: boolean;
  /** What was sent in the middle of the pass, by this station's receiver, and how fast that changed. */
  readonly frequencyHz?: number;
  readonly driftHzPerS?: number;
  /** Of the rows about the orbit's curve with that frequency and drift, outliers apart. */
  readonly rmsHz?: number;
  /** Some of the rows. */
  readonly measured: readonly PassSample[];
  /** The orbit's curve, where it is above the horizon. */
  readonly modelled: readonly PassSample[];
}

export interface DopplerReport {
  readonly referenceHz: number;
  readonly passes: readonly PassReport[];
  /** The epoch of the given elements, where the orbit rests on them and so was not found blind. */
  readonly priorEpoch?: Instant;
  /** For an unresolved signal: when the best guess next rises over a station that has heard it. */
  readonly nextPass?: { readonly station: string; readonly time: Instant };
}
