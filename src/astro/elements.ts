import { EARTH_MU_M3_PER_S2, EARTH_RADIUS_M, SECONDS_PER_DAY, TWO_PI } from "./constants.ts";
import type { Instant } from "./instant.ts";

/** SGP4 mean elements, in the units that TLE and OMM use. */
export interface MeanElements {
  readonly epoch: Instant;
  readonly meanMotionRevPerDay: number;
  readonly eccentricity: number;
  readonly inclinationDeg: number;
  readonly ascendingNodeDeg: number;
  readonly perigeeArgumentDeg: number;
  readonly meanAnomalyDeg: number;
  /** SGP4's drag term, per Earth radius. */
  readonly bstar: number;
}

export function periodS(elements: Pick<MeanElements, "meanMotionRevPerDay">): number {
  return SECONDS_PER_DAY / elements.meanMotionRevPerDay;
}

export function semiMajorAxisM(elements: Pick<MeanElements, "meanMotionRevPerDay">): number {
  return Math.cbrt(EARTH_MU_M3_PER_S2 * (periodS(elements) / TWO_PI) ** 2);
}

export function perigeeHeightM(elements: MeanElements): number {
  return semiMajorAxisM(elements) * (1 - elements.eccentricity) - EARTH_RADIUS_M;
}

export function apogeeHeightM(elements: MeanElements): number {
  return semiMajorAxisM(elements) * (1 + elements.eccentricity) - EARTH_RADIUS_M;
}

export type OrbitKind =
  | "low"
  | "medium"
  | "highly-eccentric"
  | "geostationary"
  | "inclined-geosynchronous"
  | "graveyard"
  | "high";

const SYNCHRONOUS_RADIUS_M = 42_164_000;

/** The usual name for an orbit of this size and shape. */
export function orbitKind(elements: MeanElements): OrbitKind {
  const aboveBeltM = semiMajorAxisM(elements) - SYNCHRONOUS_RADIUS_M;
  if (elements.eccentricity >= 0.25) return "highly-eccentric";
  if (apogeeHeightM(elements) < 2_000_000) return "low";
  if (aboveBeltM < -200_000) return "medium";
  if (aboveBeltM > 200_000) return aboveBeltM < 2_000_000 ? "graveyard" : "high";
  // Working satellites that have stopped north-south keeping hold their slot at a few degrees.
  return elements.inclinationDeg < 5 ? "geostationary" : "inclined-geosynchronous";
}
