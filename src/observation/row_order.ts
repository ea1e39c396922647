import { secondsBetween } from "../astro/instant.ts";
import type { Observation } from "./observation.ts";

const NUMBER_FIELDS = [
  "pseudorangeM",
  "dopplerHz",
  "carrierHz",
  "ambiguityS",
  "clockBiasS",
  "clockDrift",
  "snrDbHz",
  "pseudorangeSigmaM",
  "dopplerSigmaHz",
] as const;

/** A total order on one station's rows; 0 for duplicates. */
export function compareRows(a: Observation, b: Observation): number {
  const laterS = secondsBetween(a.time, b.time);
  if (laterS !== 0) return laterS;
  for (const field of NUMBER_FIELDS) {
    if (a[field] !== b[field]) return (a[field] ?? Infinity) < (b[field] ?? Infinity) ? -1 : 1;
  }
  return 0;
}
