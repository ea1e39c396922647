import { readRecording } from "../../hw/recording.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { fileChunks, sourceName } from "../formats/bytes.ts";
import { findStation, readStationsFile } from "../formats/stations_file.ts";
import { lineBatches } from "../formats/text.ts";
import { GridSampler } from "../observation/grid.ts";
import {
  isMultipleOfPeriod,
  MAX_SIGNALS,
  MAX_STATIONS,
  type Observation,
  type Stations,
  withAmbiguity,
} from "../observation/observation.ts";
import { ObservationSample } from "../observation/selection.ts";
import { formatCount, listNames } from "../report/wording.ts";
import { showProgress, warn } from "./output.ts";

export interface InputFlags {
  readonly stations?: string;
  readonly signal?: readonly string[];
  readonly ambiguity?: number;
  readonly reference?: readonly string[];
  readonly step?: number;
  readonly date?: Instant;
}

export interface SolveInput {
  readonly stations: Stations;
  /** For each signal to solve, in order of name: a bounded sample of its rows, and how many there were. */
  readonly signals: ReadonlyMap<string, { readonly sample: readonly Observation[]; readonly offered: number }>;
  /** Every row of those signals, where that was asked for. */
  readonly allRows: ReadonlyMap<string, readonly Observation[]>;
}

/** Writing the measurements out again means holding them all, at about 250 bytes each. */
const MAX_ROWS_TO_WRITE = 2_000_000;

/** Streams all the files into a bounded sample, finds each station's position, and calibrates the stations' clocks. */
export async function readSolveInput(
  paths: readonly string[],
  flags: InputFlags,
  keepsAllRows: boolean,
): Promise<SolveInput> {
  const roster = new Roster(
    flags.stations === undefined ? new Map() : await readStationsFile(flags.stations, warn),
    flags.stations,
  );
  const calibrate = await clockCalibration(flags.reference ?? [], roster.stations);
  const sample = new ObservationSample(), kept: Observation[] = [], heard = new Set<string>();
  // The other signals are needed only as references.
  const isNeeded = (signal: string): boolean =>
    !flags.signal || flags.reference !== undefined || flags.signal.includes(signal);
  const grid = flags.step === undefined ? undefined : new GridSampler(flags.step);
  for (const path of paths) {
    const source = sourceName(path), named = new Set<string>();
    let count = 0;
    for await (
      const batch of readRecording(path, { nearDate: flags.date, onPosition: roster.onPosition, onWarning: warn })
    ) {
      for (const row of grid?.push(batch) ?? batch) {
        heard.add(row.signal);
        if (!isNeeded(row.signal)) continue;
        named.add(row.station);
        const observation = flags.ambiguity ? wrapped(row, flags.ambiguity, source) : row;
        sample.add(observation);
        if (keepsAllRows) kept.push(observation);
      }
      count += batch.length;
      if (heard.size > MAX_SIGNALS) throw new InputError(source, `the files name more than ${MAX_SIGNALS} signals`);
      if (kept.length > MAX_ROWS_TO_WRITE) {
        const cure = "narrow them with --signal or --step";
        throw new InputError(
          source,
          `at most ${formatCount(MAX_ROWS_TO_WRITE, "observation")} can be written out; ${cure}`,
        );
      }
      showProgress(() => `reading ${source}: ${formatCount(count, "observation")}`);
    }
    if (count === 0) warn(`${source}: it holds no observations`);
    for (const station of named) await roster.place(station, path);
  }
  const wanted = wantedSignals(heard, flags, paths);
  const rows = calibrate([...sample.signals.values()].flatMap((each) => each.rows()), wanted, true);
  const bySignal = Map.groupBy(rows, ({ signal }) => signal);
  return {
    stations: roster.stations,
    signals: new Map(
      wanted.map((
        signal,
      ) => [signal, { sample: bySignal.get(signal) ?? [], offered: sample.signals.get(signal)!.offered }]),
    ),
    allRows: Map.groupBy(calibrate(kept, wanted, false), ({ signal }) => signal),
  };
}

function wrapped(row: Observation, ambiguityS: number, source: string): Observation {
  if (row.pseudorangeM === undefined || isMultipleOfPeriod(row.ambiguityS, ambiguityS)) {
    return withAmbiguity(row, ambiguityS);
  }
  throw new InputError(
    source,
    `${
      quote(row.signal)
    } is known only modulo ${row.ambiguityS} s, which is no multiple of --ambiguity; leave that flag out`,
  );
}

function wantedSignals(
  heard: ReadonlySet<string>,
  { signal: chosen, step }: InputFlags,
  paths: readonly string[],
): string[] {
  if (heard.size === 0) {
    const problem = step === undefined
      ? "there are no observations"
      : "no observation lies on the grid; try a finer --step";
    throw new InputError(listNames(paths.map(sourceName)), problem);
  }
  const missing = chosen?.find((signal) => !heard.has(signal));
  if (missing !== undefined) {
    const hint = didYouMean(missing, heard) || `; it has ${listNames([...heard].sort())}`;
    throw new InputError("--signal", `${quote(missing)} is not in the data${hint}`);
  }
  return [...new Set(chosen ?? heard)].sort();
}

/** Station positions: those of `--stations`, and for the rest, what the observation files say of themselves. */
class Roster {
  readonly stations = new Map<string, Vector3>();
  readonly #stated = new Map<string, Vector3>();

  constructor(private readonly listed: Stations, private readonly listPath?: string) {}

  readonly onPosition = (station: string, ecefM: Vector3): void => {
    if (this.#stated.size < MAX_STATIONS) this.#stated.set(station, ecefM);
  };

  async place(station: string, path: string): Promise<void> {
    const ecefM = findStation(this.listed, station) ?? this.#stated.get(station);
    if (ecefM) this.stations.set(station, ecefM);
    if (this.stations.size > MAX_STATIONS) {
      throw new InputError(sourceName(path), `the files name more than ${MAX_STATIONS} stations`);
    }
    if (ecefM) return;
    const problem = this.listPath === undefined
      ? "has no position; give a file of them with --stations"
      : `is not in ${sourceName(this.listPath)}${didYouMean(station, this.listed.keys())}`;
    throw new InputError(await firstMention(path, station), `station ${quote(station)} ${problem}`);
  }
}

/** The file, with the first line that has `name` as a cell or a value where it is text that can be read again. */
async function firstMention(path: string, name: string): Promise<string> {
  if (path === "-" || !Deno.statSync(path).isFile) return sourceName(path);

  let number = 0;
  try {
    for await (const { lines } of lineBatches(fileChunks(path), path, () => {})) {
      const index = lines.findIndex((line) => line.split(/\s*[,;\t"]\s*/).includes(name));
      if (index >= 0) return `${path}:${number + index + 1}`;
      number += lines.length;
    }
  } catch (error) {
    // A binary file has no lines to name.
    if (!(error instanceof InputError)) throw error;
  }
  return path;
}

type Calibrate = (rows: Observation[], signals: readonly string[], warns: boolean) => readonly Observation[];

async function clockCalibration(paths: readonly string[], stations: Stations): Promise<Calibrate> {
  if (paths.length === 0) return (rows) => rows;
  const { loadReferences } = await import("../formats/reference_file.ts");
  const { calibrateClocks } = await import("../observation/common_view.ts");
  const references = await loadReferences(paths, warn);
  return (rows, signals, warns) => {
    if (warns && !rows.some(({ signal, time }) => references.find(signal, time))) {
      throw new InputError(
        "--reference",
        "it has no orbit for any signal in the data at the data's time; check its names and dates",
      );
    }
    const calibration = calibrateClocks(rows, { stations, references, signals });
    for (const [station, { calibrated, dropped }] of warns ? calibration.stations : []) {
      if (dropped <= calibrated / 4) continue;
      warn(
        `station ${quote(station)}: its clock could not be found for ${dropped} of ${
          calibrated + dropped
        } observations, ` +
          "which are left out; it shares too few references with the others, or its position is wrong",
      );
    }
    return calibration.observations;
  };
}
