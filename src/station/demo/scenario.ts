import { join } from "node:path";
import { readRecording } from "../../../hw/recording.ts";
import { RAD_PER_DEG, SECONDS_PER_DAY } from "../../astro/constants.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { geodeticToEcef, gmstRad } from "../../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { wrapPositive } from "../../astro/wrap.ts";
import { InputError, quote } from "../../base/input_error.ts";
import { parseCatalog } from "../../formats/catalog_file.ts";
import { formatObservationsCsv } from "../../formats/observations_csv_writer.ts";
import { findStation, readStationsFile } from "../../formats/stations_file.ts";
import { formatTleFile } from "../../formats/tle.ts";
import { MIN_GRID_STEP_S, NEAR_GRID_S } from "../../observation/grid.ts";
import type { Observation } from "../../observation/observation.ts";
import { MAX_WINDOW_S } from "../config.ts";

export interface DemoStation {
  readonly name: string;
  readonly positionEcefM: Vector3;
  /** `[[receiver]]` tables. Those that end are waited for; the live ones go on. */
  readonly receivers: readonly object[];
  readonly liveReceivers?: readonly object[];
  /** What its folder must hold, by file name. */
  readonly files?: Readonly<Record<string, string>>;
}

/** Who hears what, in a demo. */
export interface Scenario {
  readonly stations: readonly DemoStation[];
  readonly gridStepS: number;
  readonly windowS: number;
  /** The orbits that the simulated receivers are given. The solvers never see them. */
  readonly truth?: ReadonlyMap<string, MeanElements>;
}

export const SIMULATED_SPAN_S = SECONDS_PER_DAY / 2;
const SIMULATED_INTERVAL_S = 240;
const LIVE_GRID_STEP_S = 10;

const SITES = [
  ["Azores", 37.74, -25.67],
  ["Berlin", 52.52, 13.40],
  ["Crete", 35.34, 25.13],
  ["Dublin", 53.35, -6.26],
  ["Seville", 37.39, -5.98],
] as const;

/** Name, revolutions a day, eccentricity, inclination, longitude of the node at the start, perigee, mean anomaly. */
const TRANSMITTERS = [
  ["LEO", 13.4, 0.002, 66, 20, 80, 200],
  ["MEO", 2.0056, 0.01, 55, 10, 40, 290],
  ["GEO", 1.0027, 0.0004, 1.5, 9, 120, 240],
] as const;

/** Five stations that hear three transmitters from `start` on. The geometry is the same whenever that is. */
export function simulatedScenario(start: Instant, { isLive = false } = {}): Scenario {
  const tle = formatTleFile(
    TRANSMITTERS.map(([name, revolutions, eccentricity, inclination, node, perigee, anomaly], k) => ({
      name,
      noradId: 90_001 + k,
      asOf: start,
      elements: {
        epoch: start,
        meanMotionRevPerDay: revolutions,
        eccentricity,
        inclinationDeg: inclination,
        ascendingNodeDeg: wrapPositive(node + gmstRad(start) / RAD_PER_DEG, 360),
        perigeeArgumentDeg: perigee,
        meanAnomalyDeg: anomaly,
        bstar: 0,
      },
    })),
  );
  const live = { kind: "simulated", tle };
  const past = {
    ...live,
    start: formatIsoUtc(start),
    duration: SIMULATED_SPAN_S,
    interval: SIMULATED_INTERVAL_S,
    speed: "max",
  };
  return {
    stations: SITES.map(([name, latitudeDeg, longitudeDeg]) => ({
      name,
      positionEcefM: geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 100 }),
      receivers: [past],
      liveReceivers: isLive ? [{ ...live, seed: 2 }] : [],
    })),
    gridStepS: LIVE_GRID_STEP_S,
    windowS: SECONDS_PER_DAY,
    // Read back, because the lines round the elements.
    truth: new Map(parseCatalog(tle, "the demo").map(({ name, elements }) => [name!, elements])),
  };
}

/** A scenario that has run up to `now`, and goes on. */
export function liveScenario(now: Instant): Scenario {
  return simulatedScenario(addSeconds({ ...now, nanosecond: 0 }, -SIMULATED_SPAN_S), { isLive: true });
}

/** Each station is a process of about 100 MB. */
const MAX_REPLAY_STATIONS = 40;
const MAX_REPLAY_ROWS = 500_000;

/** The stations of a folder's stations.csv, each with its own rows of observations.csv and no others. */
export async function replayScenario(folder: string, onWarning: (message: string) => void): Promise<Scenario> {
  const stationsPath = join(folder, "stations.csv"), rowsPath = join(folder, "observations.csv");
  const listed = await readStationsFile(stationsPath, onWarning);
  const rows = await readSorted(rowsPath, onWarning);
  const byStation = Map.groupBy(rows, ({ station }) => station);
  // Stations that heard nothing take part too, unless the list is a long one that merely includes those that did.
  const isWholeList = listed.size <= MAX_REPLAY_STATIONS && byStation.keys().every((name) => listed.has(name));
  const names = [...(isWholeList ? listed : byStation).keys()];
  if (names.length > MAX_REPLAY_STATIONS) {
    throw new InputError(rowsPath, `it has ${names.length} stations, and the demo runs at most ${MAX_REPLAY_STATIONS}`);
  }
  const stations = names.map((name) => {
    const positionEcefM = findStation(listed, name), own = byStation.get(name);
    if (!positionEcefM) {
      throw new InputError(rowsPath, `station ${quote(name)} is not in ${stationsPath}; add it there`);
    }
    const files = own && { "observations.csv": formatObservationsCsv(own) };
    return {
      name,
      positionEcefM,
      files,
      receivers: own ? [{ kind: "replay", file: "observations.csv", speed: "max" }] : [],
    };
  });
  const isOnSeconds = rows.every(({ time }) => Math.abs(time.nanosecond / 1e9 - 0.5) >= 0.5 - NEAR_GRID_S);
  const spanS = secondsBetween(rows.at(-1)!.time, rows[0]!.time);
  return {
    stations,
    gridStepS: isOnSeconds ? 1 : MIN_GRID_STEP_S,
    windowS: Math.min(spanS + SECONDS_PER_DAY, MAX_WINDOW_S),
  };
}

async function readSorted(path: string, onWarning: (message: string) => void): Promise<Observation[]> {
  const rows: Observation[] = [];
  for await (const batch of readRecording(path, { onPosition() {}, onWarning })) {
    for (const row of batch) rows.push(row);
    if (rows.length > MAX_REPLAY_ROWS) {
      throw new InputError(path, `the demo takes at most ${MAX_REPLAY_ROWS} rows; use \`earshot solve\` for more`);
    }
  }
  if (rows.length === 0) throw new InputError(path, "it holds no observations; check that it is the right folder");
  return rows.sort((a, b) => secondsBetween(a.time, b.time));
}
