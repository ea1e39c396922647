import type { Instant } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import type { Observation } from "../../observation/observation.ts";

/** One station's part in an epoch, with its clock taken out. A missing value is NaN. */
export interface Row {
  readonly observation: Observation;
  /** The true time of reception. */
  readonly time: Instant;
  readonly siteTemeM: Vector3;
  readonly rangeM: number;
  readonly rateMps: number;
  /** Whether the rate is only the change in the range. It can guide the search, and is no measurement of its own. */
  readonly isRateDerived?: boolean;
  /** Noise relative to that of a typical row. The solver estimates the scale. */
  readonly rangeSpread: number;
  readonly rateSpread: number;
}

/** The rows of two or more stations that heard the signal together. */
export type Epoch = readonly Row[];
