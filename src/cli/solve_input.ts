import type { Command } from "commander";
import { readRecording } from "../../hw/recording.ts";
import type { Instant } from "../astro/instant.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { sourceName } from "../formats/bytes.ts";
import type { ReadContext } from "../formats/observation_source.ts";
import { HIGHEST_FREQUENCY_HZ, LOWEST_FREQUENCY_HZ } from "../formats/received_frequency.ts";
import { readStationsFile } from "../formats/stations_file.ts";
import { GridSampler } from "../observation/grid.ts";
import {
  isMultipleOfPeriod,
  MAX_SIGNALS,
  type Observation,
  type Stations,
  withAmbiguity,
} from "../observation/observation.ts";
import { ObservationSample } from "../observation/selection.ts";
import { formatCount, listNames } from "../report/wording.ts";
import { showProgress, warn } from "./output.ts";
import { frequencyArgument } from "./quantity_arguments.ts";
import { RowSpool } from "./row_spool.ts";
import { StationPositions } from "./solve_stations.ts";

export interface InputFlags {
  readonly stations?: string;
  readonly signal?: readonly string[];
  readonly ambiguity?: number;
  readonly reference?: readonly string[];
  readonly step?: number;
  readonly date?: Instant;
  readonly carrier?: number;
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
  /** For each signal to solve, in order of name: a bounded sample of its rows, and how many there were. */
  readonly signals: ReadonlyMap<string, { readonly sample: readonly Observation[]; readonly offered: number }>;
  /** Every row of those signals, where that was asked for. */
  readonly allRows: Pick<RowSpool, "rowsOf">;
}

/** Clocks are found from all the signals of an epoch together, so their rows are spooled as one group. */
const ALL_SIGNALS = "";
const SPOOL_WARNING = "the piped rows could not be kept for a second reading, so few of the epochs that stations " +
  "share may have been found; give them as a file";

/** Streams all the files into a bounded sample, finds each station's position, and calibrates the stations' clocks. */
export async function readSolveInput(
  paths: readonly string[],
  flags: InputFlags,
  keepsAllRows: boolean,
): Promise<SolveInput> {
  const listed = flags.stations === undefined ? new Map() : await readStationsFile(flags.stations, warn);
  const positions = new StationPositions(listed, flags.stations), { stations } = positions;
  const clocks = flags.reference && await (await import("./solve_clocks.ts")).loadClocks(flags.reference, stations);
  const sample = new ObservationSample();
  const heard = new Set<string>();
  const soleStation = listed.size === 1 ? listed.keys().next().value : undefined;
  const files = new Set<string>();
  const spool = new RowSpool();
  let isSpoolWhole = true;
  const keep = (row: Observation): void => {
    try {
      spool.add(row, clocks ? ALL_SIGNALS : row.signal);
    } catch (error) {
      // A second reading only improves the sample, but what is written out has to be whole.
      if (keepsAllRows || !(error instanceof InputError)) throw error;
      isSpoolWhole = false;
      spool[Symbol.dispose]();
    }
  };
  for (const path of paths) {
    const named = new Set<string>();
    if (!keepsAllRows && isRereadable(path)) files.add(path);
    const listeners = { onPosition: positions.onPosition, onWarning: warn, soleStation };
    for await (const batch of readRows(path, flags, listeners)) {
      for (const row of batch) {
        heard.add(row.signal);
        // The other signals are needed only as references.
        if (flags.signal && !clocks && !flags.signal.includes(row.signal)) continue;
        named.add(row.station);
        sample.add(row);
        if (isSpoolWhole && !files.has(path)) keep(row);
      }
      if (heard.size > MAX_SIGNALS) {
        throw new InputError(sourceName(path), `the files name more than ${MAX_SIGNALS} signals`);
      }
    }
    for (const station of named) await positions.place(station, path);
  }
  const wanted = wantedSignals(heard, flags, paths);
  const reread = async function* (): AsyncGenerator<readonly Observation[]> {
    if (!isSpoolWhole) return warn(SPOOL_WARNING);
    for (const path of files) yield* readRows(path, flags, { onPosition() {}, onWarning() {}, soleStation });
    yield* spool.batches();
  };
  await sample.recoverCommonView(wanted, reread);
  const calibrated = clocks &&
    Map.groupBy(await clocks.calibrateSample(sample, wanted, reread), ({ signal }) => signal);
  const allRows = clocks && keepsAllRows ? clocks.calibrateAll(spool.rowsOf(ALL_SIGNALS), wanted) : spool;
  if (clocks || !keepsAllRows) spool[Symbol.dispose]();
  const signals = new Map(wanted.map((signal) => {
    const own = sample.signals.get(signal)!;
    return [signal, { sample: calibrated ? calibrated.get(signal) ?? [] : own.rows(), offered: own.offered }];
  }));
  return { stations, signals, allRows };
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
  { step, ambiguity, date, carrier }: InputFlags,
  listeners: Pick<ReadContext, "onPosition" | "onWarning"> & { readonly soleStation?: string },
): AsyncGenerator<readonly Observation[]> {
  const source = sourceName(path), grid = step === undefined ? undefined : new GridSampler(step);
  const options = { ...listeners, nearDate: date, carrierHz: carrier };
  let count = 0;
  for await (const batch of readRecording(path, options)) {
    const rows = grid?.push(batch) ?? batch;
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
