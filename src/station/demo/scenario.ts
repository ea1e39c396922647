import { join } from "node:path";
import { readRecording } from "../../../hw/recording.ts";
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { InputError, quote } from "../../base/input_error.ts";
import { formatObservationsCsv } from "../../formats/observations_csv_writer.ts";
import { findStation, readStationsFile } from "../../formats/stations_file.ts";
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
  /** One of those. */
  readonly catalogFile?: string;
}

/** Who hears what, in a demo. */
export interface Scenario {
  readonly stations: readonly DemoStation[];
  /** To follow "Each station". */
  readonly description: string;
  readonly gridStepS: number;
  readonly windowS: number;
  /** The longest that a station may hear nothing. */
  readonly silenceS?: number;
  /** The orbits that the simulated receivers are given. The solvers see only what a catalogue lists. */
  readonly truth?: ReadonlyMap<string, MeanElements>;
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
    description: "hears its own rows, and knows no orbit",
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
