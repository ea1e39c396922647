/** Every form that results can be written in for another program. */
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { formatHeader, type StateFrame } from "../formats/ccsds.ts";
import type { PublishedOrbit } from "../formats/element_set.ts";
import { formatOmmJson } from "../formats/omm_json.ts";
import { formatOmmKvn } from "../formats/omm_kvn.ts";
import { formatOmmXml } from "../formats/omm_xml.ts";
import { formatOneWaySegments } from "../formats/tdm_one_way.ts";
import { formatPairSegment } from "../formats/tdm_writer.ts";
import { formatTleFile } from "../formats/tle.ts";
import type { Solution } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { formatEphemerides } from "./ephemeris.ts";
import { formatOrbitParameters } from "./orbit_parameters.ts";
import { formatResultsJson } from "./result_json.ts";
import { publishedOrbits, showingPrecise, type SignalResult } from "./signal_result.ts";
import { disambiguatedPairs, stationPairs } from "./station_pairs.ts";

export interface Measurements {
  readonly stations: Stations;
  /** The rows of one signal, in the order of their epochs. It may be asked more than once. */
  observationsOf(signal: string): Iterable<Observation>;
}

export interface WriteOptions {
  readonly measurements?: Measurements;
  /** Of orbits: only this signal's, numbered as among all the results. Without one, nothing is written. */
  readonly signal?: string;
  readonly frame?: StateFrame;
  /** Whether JSON tells of the precise orbit, and an OEM is of it. By default JSON tells what the results hold. */
  readonly isPrecise?: boolean;
  readonly earthOrientation?: EarthOrientationTable;
}

export interface ResultFormat {
  /** Of a file name, without the dot. */
  readonly extension: string;
  /** Whether `write` has to be given the measurements. */
  readonly needsMeasurements: boolean;
  /** Of a format whose frame can be chosen. */
  readonly usualFrame?: StateFrame;
  /** The text in pieces. It depends on its arguments alone. */
  write(results: readonly SignalResult[], options?: WriteOptions): Iterable<string>;
}

function orbitFormat(extension: string, format: (orbits: readonly PublishedOrbit[]) => Iterable<string>): ResultFormat {
  return {
    extension,
    needsMeasurements: false,
    write(results, { signal } = {}) {
      const orbits = publishedOrbits(results);
      if (signal === undefined) return format([...orbits.values()]);
      return orbits.has(signal) ? format([orbits.get(signal)!]) : [];
    },
  };
}

function stateFormat(extension: string, usualFrame: StateFrame, format: typeof formatEphemerides): ResultFormat {
  return {
    extension,
    needsMeasurements: false,
    usualFrame,
    write: (results, options) => format(results, { ...options, frame: options?.frame ?? usualFrame }),
  };
}

function latestTime(results: readonly SignalResult[], measurements: Measurements): Instant | undefined {
  let latest: Instant | undefined;
  for (const { solution } of results) {
    for (const { time } of measurements.observationsOf(solution.signal)) {
      if (!latest || secondsBetween(time, latest) > 0) latest = time;
    }
  }
  return latest;
}

type SegmentWriter = (solution: Solution, measurements: Measurements) => Iterable<string>;

/** Differences between stations; or, for an orbit from Doppler that no two stations share, what each heard. */
function* measuredSegments(solution: Solution, { stations, observationsOf }: Measurements): Generator<string> {
  let hasPairs = false;
  for (const pair of stationPairs(solution, observationsOf(solution.signal), stations)) {
    hasPairs = true;
    yield* formatPairSegment(pair);
  }
  if (hasPairs || !solution.doppler) return;
  yield* formatOneWaySegments(observationsOf(solution.signal), stations, solution.doppler.referenceHz);
}

function* disambiguatedSegments(solution: Solution, { stations, observationsOf }: Measurements): Generator<string> {
  for (const pair of disambiguatedPairs(solution, observationsOf(solution.signal), stations)) {
    yield* formatPairSegment(pair);
  }
}

function measurementFormat(segmentsOf: SegmentWriter): ResultFormat {
  return {
    extension: "tdm",
    needsMeasurements: true,
    *write(results, { measurements } = {}) {
      if (!measurements) throw new TypeError("a TDM is written from the measurements");
      let hasHeader = false;
      for (const piece of results.values().flatMap(({ solution }) => segmentsOf(solution, measurements))) {
        // A message must have a segment, so without one nothing is written.
        if (!hasHeader) yield formatHeader("TDM", latestTime(results, measurements)!);
        hasHeader = true;
        yield piece;
      }
    },
  };
}

const FORMATS = {
  "json": {
    extension: "json",
    needsMeasurements: false,
    write: (results, { isPrecise } = {}) => [
      formatResultsJson(isPrecise === undefined ? results : showingPrecise(results, isPrecise)),
    ],
  },
  "tle": orbitFormat("tle", (orbits) => [formatTleFile(orbits)]),
  "omm-json": orbitFormat("omm.json", (orbits) => [formatOmmJson(orbits)]),
  "omm-kvn": orbitFormat("omm", (orbits) => [formatOmmKvn(orbits)]),
  "omm-xml": orbitFormat("omm.xml", (orbits) => [formatOmmXml(orbits)]),
  "oem": stateFormat("oem", "teme", formatEphemerides),
  // The standard keeps TEME for mean elements, and a reader that propagates wants inertial axes.
  "opm": stateFormat("opm", "eme2000", formatOrbitParameters),
  "tdm": measurementFormat(measuredSegments),
  "tdm-disambiguated": measurementFormat(disambiguatedSegments),
} satisfies Record<string, ResultFormat>;

export type ResultFormatName = keyof typeof FORMATS;
export const RESULT_FORMATS: Readonly<Record<ResultFormatName, ResultFormat>> = FORMATS;
export const RESULT_FORMAT_NAMES = Object.keys(FORMATS) as readonly ResultFormatName[];
