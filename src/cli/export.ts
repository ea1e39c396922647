import { Argument, type Command, Option } from "commander";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import { setLaterLeapSeconds } from "../astro/utc.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { STATE_FRAMES, type StateFrame } from "../formats/ccsds.ts";
import { readEopFile } from "../formats/eop.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import { formatStationsCsv } from "../formats/stations_csv.ts";
import { RESULT_FORMAT_NAMES, RESULT_FORMATS, type ResultFormatName } from "../report/result_formats.ts";
import { manoeuvreRecordJson } from "../report/result_json.ts";
import { loadConfig } from "../station/config.ts";
import type { Database } from "../station/store/database.ts";
import { storedObservations, storedResults, storedTracks, withStore } from "../station/store/export.ts";
import { allJournalRows, type JournalTable } from "../station/store/journal_tables.ts";
import { readStandings } from "../station/store/orbit_table.ts";
import { readPositions } from "../station/store/reader.ts";
import { epochsOfSignal } from "../station/store/signal_index.ts";
import { configOption } from "./config_option.ts";
import { print, warn } from "./output.ts";

interface ExportFlags {
  readonly config: string;
  readonly signal?: string;
  readonly format?: ResultFormatName;
  readonly frame?: StateFrame;
  readonly precise?: boolean;
}

interface ExportOptions extends ExportFlags {
  readonly earthOrientation?: EarthOrientationTable;
}

function unknownSignal(lacking: string, signal: string, known: readonly string[]): InputError {
  const hint = didYouMean(signal, known.filter((name) => name !== signal));
  return new InputError("--signal", `the station has no ${lacking} ${quote(signal)}${hint}`);
}

function printJournal(database: Database, table: JournalTable, wanted: string | undefined): void {
  const known = new Set<string>();
  for (const { signal, entry } of allJournalRows(database, table)) {
    known.add(signal);
    if (signal === (wanted ?? signal)) print(`${entry}\n`);
  }
  if (wanted !== undefined && !known.has(wanted)) warn(unknownSignal("record of", wanted, [...known]).message);
}

const EXPORTS = {
  observations(database, { signal }) {
    const standings = signal === undefined ? undefined : readStandings(database);
    const object = standings?.get(signal!)?.object;
    if (standings && !object && epochsOfSignal(database, signal!).size === 0) {
      throw unknownSignal("observation of", signal!, [...standings.keys()]);
    }
    const writer = new ObservationCsvWriter();
    print(OBSERVATIONS_CSV_HEADER);
    for (const epoch of storedObservations(database, signal, object)) print(writer.encode(epoch));
  },
  tracks(database) {
    const writer = new ObservationCsvWriter({ hasTracks: true });
    print(writer.header);
    for (const rows of storedTracks(database)) print(writer.encode(rows));
  },
  stations(database) {
    print(formatStationsCsv(readPositions(database)));
  },
  orbits(database, { signal, format = "json", frame, precise, earthOrientation }) {
    const all = storedResults(database), names = all.map(({ solution }) => solution.signal);
    if (signal !== undefined && !names.includes(signal)) throw unknownSignal("result for", signal, names);
    const results = all.filter(({ solution }) => signal === undefined || solution.signal === signal);
    const standings = readStandings(database);
    const observationsOf = (name: string) =>
      storedObservations(database, name, standings.get(name)?.object).flatMap((epoch) => epoch);
    const measurements = { stations: readPositions(database), observationsOf };
    const options = { measurements, frame, isPrecise: precise, earthOrientation };
    for (const text of RESULT_FORMATS[format].write(results, options)) print(text);
  },
  history: (database, { signal }) => printJournal(database, "orbit_history", signal),
  events: (database, { signal }) => printJournal(database, "event", signal),
  manoeuvres(database, { signal: wanted }) {
    for (const [signal, { watch }] of readStandings(database)) {
      const records = signal === (wanted ?? signal) ? watch?.manoeuvres ?? [] : [];
      for (const record of records) print(`${JSON.stringify({ signal, ...manoeuvreRecordJson(record) })}\n`);
    }
  },
} satisfies Record<string, (database: Database, options: ExportOptions) => void>;

export function define(command: Command): void {
  command
    .summary("print what a station has stored")
    .description(
      "Prints what a station has stored, also while it runs: every station's observations, tracks or positions as CSV, the " +
        "latest result for each signal, or its history, events or manoeuvres as JSON lines.",
    )
    .addArgument(new Argument("[what]", "what to print").choices(Object.keys(EXPORTS)).default("observations"))
    .addOption(configOption())
    .option("--signal <name>", "only this signal")
    .addOption(new Option("--format <format>", "for orbits (default: json)").choices(RESULT_FORMAT_NAMES))
    .addOption(
      new Option("--frame <frame>", "of an OEM or OPM (default: teme for oem, eme2000 for opm)")
        .choices(Object.keys(STATE_FRAMES)),
    )
    .option("--precise", "tabulate the numerical orbit in an OEM, in place of the TLE's")
    .addHelpText(
      "after",
      "\nExamples:\n  earshot export orbits --format tle\n" +
        "  earshot export observations > observations.csv\n  earshot export stations > stations.csv",
    )
    .action(async (what: keyof typeof EXPORTS, flags: ExportFlags) => {
      if (flags.format && what !== "orbits") throw new InputError("--format", "it is for `earshot export orbits` only");
      if (flags.precise && flags.format !== "oem") warn("--precise has an effect only with --format oem");
      if (flags.signal !== undefined && (what === "stations" || what === "tracks")) {
        warn(`--signal has no effect on \`earshot export ${what}\``);
      }
      const { usualFrame } = RESULT_FORMATS[flags.format ?? "json"];
      if (flags.frame && !usualFrame) {
        throw new InputError("--frame", "it is the frame of an OEM or OPM; add --format oem or --format opm");
      }
      const config = await loadConfig(flags.config);
      if (config.fleet?.isSolver && what !== "history" && what !== "events") {
        throw new InputError(
          flags.config,
          "a fleet's solver stores only its history and events; use its orbit files or its API",
        );
      }
      setLaterLeapSeconds(config.leapSeconds);
      const { eopFile } = config.solver;
      const isCelestial = (flags.frame ?? usualFrame) === "eme2000";
      const earthOrientation = isCelestial && eopFile ? await readEopFile(eopFile, warn) : undefined;
      withStore(
        config.store.directory,
        (database) => EXPORTS[what](database, { ...flags, earthOrientation }),
        (message) => warn(`${message}; this is all that can be read`),
      );
    });
}
