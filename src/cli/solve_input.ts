import type { Command } from "commander";
import { readRecording } from "../../hw/recording.ts";
import type { Instant } from "../astro/instant.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { sourceName } from "../formats/bytes.ts";
import type { ReadContext } from "../formats/observation_source.ts";
import { HIGHEST_FREQUENCY_HZ, LOWEST_FREQUENCY_HZ, UNNAMED_SIGNAL } from "../formats/received_frequency.ts";
import { readStationsFile } from "../formats/stations_file.ts";
import { GridSampler } from "../observation/grid.ts";
import {
  isMultipleOfPeriod,
  MAX_SIGNALS,
  type Observation,
  type Stations,
  withAmbiguity,
} from "../observation/observation.ts";
import { MAX_ROWS_PER_SIGNAL } from "../observation/selection.ts";
import { formatCount, listNames } from "../report/wording.ts";
import { showProgress, warn } from "./output.ts";
import { frequencyArgument } from "./quantity_arguments.ts";
import { RowSpool } from "./row_spool.ts";
import { SignalSamples } from "./signal_samples.ts";
import { StationPositions } from "./solve_stations.ts";

export interface InputFlags {
  readonly stations?: string;
  readonly signal?: readonly string[];
  readonly ambiguity?: number;
  readonly reference?: readonly string[];
  readonly step?: number;
  readonly date?: Instant;
  readonly carrier?: number;
  readonly name?: string;
}

export function addCarrierOption(command: Command): Command {
  return command.option(
    "--carrier <hz>",
    "the nominal carrier, such as 437.15M, for files that give only the frequency heard",
    frequencyArgument(LOWEST_FREQUENCY_HZ, HIGHEST_FREQUENCY_HZ),
  );
}

export interface SolveInput {
  readonly stations: Stations;
  /** The signals to solve, in order of name, and how many rows each has. */
  readonly signals: ReadonlyMap<string, number>;
  /** A bounded sample of one signal's rows. It may be drawn anew at each call, so that not all need be held. */
  sampleOf(signal: string): readonly Observation[];
  /** Every row of those signals, where that was asked for. */
  readonly allRows: Pick<RowSpool, "rowsOf">;
}

const SPOOL_WARNING = "the piped rows could not be kept for a second reading, so few of the epochs that stations " +
  "share may have been found; give them as a file";

export interface InputNeeds {
  readonly keepsAllRows?: boolean;
  /** How many rows of a signal will be fitted. */
  readonly fittedRows?: number;
}

/** So many rows are calibrated for each that is fitted, which lets the solver space its epochs evenly. */
const CALIBRATED_PER_FITTED_ROW = 2;

/** Streams all the files into bounded samples, finds each station's position, and calibrates the stations' clocks. */
export async function readSolveInput(
  paths: readonly string[],
  flags: InputFlags,
  { keepsAllRows = false, fittedRows = Infinity }: InputNeeds = {},
): Promise<SolveInput> {
  const listed = flags.stations === undefined ? new Map() : await readStationsFile(flags.stations, warn);
  const positions = new StationPositions(listed, flags.stations);
  const { stations } = positions;
  const soleStation = listed.size === 1 ? listed.keys().next().value : undefined;
  const files = { paths, flags, positions, soleStation };
  if (!flags.reference) return { stations, ...await readSamples(files, keepsAllRows) };

  using clocks = await (await import("./solve_clocks.ts")).loadClocks(flags.reference, stations);
  const signals = await readAll(files, (row) => clocks.add(row));
  const wanted = [...signals.keys()];
  const sample = clocks.calibrateSample(wanted, Math.min(MAX_ROWS_PER_SIGNAL, CALIBRATED_PER_FITTED_ROW * fittedRows));
  const allRows = keepsAllRows ? clocks.calibrateAll(wanted) : sample;
  return { stations, signals, sampleOf: (signal) => [...sample.rowsOf(signal)], allRows };
}

interface InputFiles {
  readonly paths: readonly string[];
  readonly flags: InputFlags;
  readonly positions: StationPositions;
  readonly soleStation?: string;
}

async function readSamples(files: InputFiles, keepsAllRows: boolean): Promise<Omit<SolveInput, "stations">> {
  const { paths, flags, soleStation } = files;
  const samples = new SignalSamples();
  const rereadable = new Set(keepsAllRows ? [] : paths.filter(isRereadable));
  const spool = new RowSpool();
  let isSpoolWhole = true;
  const signals = await readAll(files, (row, path) => {
    samples.add(row);
    if (!isSpoolWhole || rereadable.has(path)) return;
    try {
      spool.add(row);
    } catch (error) {
      // A second reading only improves the sample, but what is written out has to be whole.
      if (keepsAllRows || !(error instanceof InputError)) throw error;
      isSpoolWhole = false;
      spool[Symbol.dispose]();
    }
  });
  await samples.recoverCommonView(async function* () {
    if (!isSpoolWhole) return warn(SPOOL_WARNING);
    for (const path of rereadable) yield* readRows(path, flags, { onPosition() {}, onWarning() {}, soleStation });
    yield* spool.batches();
  });
  if (!keepsAllRows) spool[Symbol.dispose]();
  return { signals, sampleOf: (signal) => samples.rowsOf(signal), allRows: spool };
}

/** Hands on each row that is of use, and places the stations. */
async function readAll(
  { paths, flags, positions, soleStation }: InputFiles,
  take: (row: Observation, path: string) => void,
): Promise<SolveInput["signals"]> {
  const rowCounts = new Map<string, number>();
  for (const path of paths) {
    const named = new Set<string>();
    const listeners = { onPosition: positions.onPosition, onWarning: warn, soleStation };
    for await (const batch of readRows(path, flags, listeners)) {
      for (const row of batch) {
        rowCounts.set(row.signal, (rowCounts.get(row.signal) ?? 0) + 1);
        // The other signals are needed only as references.
        if (flags.signal && !flags.reference && !flags.signal.includes(row.signal)) continue;
        named.add(row.station);
        take(row, path);
      }
      if (rowCounts.size > MAX_SIGNALS) {
        throw new InputError(sourceName(path), `the files name more than ${MAX_SIGNALS} signals`);
      }
    }
    for (const station of named) await positions.place(station, path);
  }
  const wanted = wantedSignals(new Set(rowCounts.keys()), flags, paths);
  return new Map(wanted.map((signal) => [signal, rowCounts.get(signal)!]));
}

function isRereadable(path: string): boolean {
  try {
    return path !== "-" && Deno.statSync(path).isFile;
  } catch {
    // Reading it will say what is wrong.
    return false;
  }
}

/** One file's observations, on the grid and modulo the period where the flags ask for that. */
async function* readRows(
  path: string,
  { step, ambiguity, date, carrier, name }: InputFlags,
  listeners: Pick<ReadContext, "onPosition" | "onWarning"> & { readonly soleStation?: string },
): AsyncGenerator<readonly Observation[]> {
  const source = sourceName(path), grid = step === undefined ? undefined : new GridSampler(step);
  const options = { ...listeners, nearDate: date, carrierHz: carrier };
  let count = 0;
  for await (const batch of readRecording(path, options)) {
    const named = name ? batch.map((row) => row.signal === UNNAMED_SIGNAL ? { ...row, signal: name } : row) : batch;
    const rows = grid?.push(named) ?? named;
    yield ambiguity ? rows.map((row) => wrapped(row, ambiguity, source)) : rows;
    count += batch.length;
    showProgress(() => `reading ${source}: ${formatCount(count, "observation")}`);
  }
  if (count === 0) listeners.onWarning(`${source}: it holds no observations`);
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
