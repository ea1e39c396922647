/**
 * Orbit determination from ambiguous TDOA and FDOA. Everything exported here keeps working in later releases.
 * @module
 */
export type { MeanElements } from "./src/astro/elements.ts";
export type { Instant } from "./src/astro/instant.ts";
export { formatIsoUtc, parseIsoUtc } from "./src/astro/utc.ts";
export type { Observation, Stations } from "./src/observation/observation.ts";
