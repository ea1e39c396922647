/**
 * Orbit determination from ambiguous TDOA and FDOA. Everything exported here keeps working in later releases.
 * @module
 */
export type { MeanElements } from "./src/astro/elements.ts";
export { type Geodetic, geodeticToEcef } from "./src/astro/frames.ts";
export type { Instant } from "./src/astro/instant.ts";
export { formatIsoUtc, parseIsoUtc } from "./src/astro/utc.ts";
export type { Vector3 } from "./src/astro/vector.ts";
export { InputError } from "./src/base/input_error.ts";
export type { EarthOrientation, EarthOrientationTable } from "./src/astro/earth_orientation.ts";
export { readEopFile } from "./src/formats/eop.ts";
export { readStationsFile } from "./src/formats/stations_file.ts";
export { disambiguate, type Disambiguated } from "./src/iod/disambiguate.ts";
export { type Hearings, maxTdoaErrorM, orbitRmsErrorM } from "./src/iod/measures.ts";
export type { BudgetPreset, SolveOptions } from "./src/iod/options.ts";
export type {
  Evidence,
  FittedOrbit,
  Manoeuvre,
  Method,
  PreciseOrbit,
  ReasonCode,
  Residual,
  Solution,
  StageReport,
  StationFault,
  TransmitterClock,
  Verdict,
} from "./src/iod/solution.ts";
export type { State } from "./src/astro/celestial_frame.ts";
export type { DopplerCandidate, DopplerIdentification } from "./src/catalog/doppler_identification.ts";
export type { Candidate, Match } from "./src/catalog/match.ts";
export { readCatalogFile as readElementSets } from "./src/formats/catalog_file.ts";
export type { ElementSet } from "./src/formats/element_set.ts";
export {
  type FormatOptions,
  formatOrbit,
  type IdentifyOptions,
  identifySignal,
  identifySolution,
  listPasses,
  type OrbitFormat,
  parseElementSets,
  propagate,
  solveSignal,
} from "./src/report/library.ts";
export type { Pass, PassWindow, SkyPoint } from "./src/report/passes.ts";
export type { Observation, Stations } from "./src/observation/observation.ts";
export { tleOf } from "./src/report/tle_of.ts";
export { readObservations, type ReadOptions } from "./hw/read_observations.ts";
