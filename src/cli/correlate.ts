import { type Command, Option } from "commander";
import { correlateRecordings } from "../../hw/sdr/correlation/correlate_recordings.ts";
import { type IqRecording, openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { MAX_FALSE_ALARM_RATE, MIN_BANDWIDTH_HZ, MIN_FALSE_ALARM_RATE } from "../../hw/sdr/stream/measure_options.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ } from "../../hw/sdr/stream/tuning.ts";
import { InputError } from "../base/input_error.ts";
import { OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import { readStationsFile } from "../formats/stations_file.ts";
import { numberArgument, positiveDurationArgument } from "./arguments.ts";
import {
  addRecordingOptions,
  addTimeOptions,
  type IqFlags,
  iqOptionsFrom,
  radioFrequencyArgument,
  stepArgument,
} from "./iq_options.ts";
import { EXIT_UNRESOLVED, print, warn } from "./output.ts";
import { printRows } from "./print_rows.ts";
import { frequencyArgument, stationArgument } from "./quantity_arguments.ts";

const MAX_RECORDINGS = 64;

interface CorrelateFlags extends IqFlags {
  readonly name?: string;
  readonly stations?: string;
  readonly carrier?: number;
  readonly maxDelay?: number;
  readonly format: "csv" | "jsonl";
}

export function define(command: Command): void {
  command
    .summary("measure any signal by cross-correlating the recordings of several stations")
    .description(
      "Prints the observations CSV for a signal that need not repeat, from one recording at each station. Ranges and " +
        "Doppler share an arbitrary term at each epoch, so only their differences mean anything. Exits with 1 where " +
        "nothing could be measured.",
    )
    .argument("<recordings...>", "two or more files of IQ samples, each named after its station")
    .option(
      "--step <duration>",
      "the time between epochs, all of which is used (default: 1s, or more under 40 kHz)",
      stepArgument,
    )
    .option("--name <signal>", "what to call the signal (default: after its frequency)", stationArgument)
    .option(
      "--carrier <hz>",
      "the middle of the band to use (default: that of the band shared)",
      radioFrequencyArgument,
    )
    .option(
      "--bandwidth <hz>",
      "its width (default: all that is shared)",
      frequencyArgument(MIN_BANDWIDTH_HZ, MAX_SAMPLE_RATE_HZ),
    )
    .option("--stations <file>", "station positions, which narrow the search to what each baseline allows")
    .option(
      "--max-delay <duration>",
      "how far to search (default: the baseline, or 43ms, and 2ms for the clocks)",
      positiveDurationArgument,
    )
    .option(
      "--max-doppler <hz>",
      "how far to search (default: 70 ppm of the carrier)",
      frequencyArgument(0, MAX_RADIO_HZ),
    )
    .option(
      "--false-alarm-rate <chance>",
      "of a peak between unrelated samples (default: 1e-6)",
      numberArgument(MIN_FALSE_ALARM_RATE, MAX_FALSE_ALARM_RATE),
    )
    .addOption(new Option("--format <format>", "what to print").choices(["csv", "jsonl"]).default("csv"))
    .addHelpText(
      "after",
      "\nExample:\n  earshot correlate NORTH.sigmf-meta EAST.sigmf-meta SOUTH.wav --step 30s --name ASTRA > astra.csv",
    )
    .action(correlate);
  addTimeOptions(addRecordingOptions(command));
}

async function correlate(paths: readonly string[], flags: CorrelateFlags): Promise<void> {
  if (paths.length < 2 || paths.length > MAX_RECORDINGS) {
    throw new InputError(paths[0]!, `it takes from 2 to ${MAX_RECORDINGS} recordings, one from each station`);
  }
  using files = new DisposableStack();
  const options = iqOptionsFrom(flags), recordings: IqRecording[] = [];
  for (const path of paths) recordings.push(files.use(await openIqRecording(path, { ...options, onWarning: warn })));
  for (const { path, dopplerDoubt } of recordings) if (dopplerDoubt) warn(`${path}: ${dopplerDoubt}`);
  const batches = correlateRecordings(recordings, {
    ...options,
    signal: flags.name,
    carrierHz: flags.carrier,
    maxDelayS: flags.maxDelay,
    stations: flags.stations === undefined ? undefined : await readStationsFile(flags.stations, warn),
    onWarning: warn,
  });
  if (await printRows(batches, flags.format) > 0) return;
  if (flags.format === "csv") print(OBSERVATIONS_CSV_HEADER);
  Deno.exitCode = EXIT_UNRESOLVED;
}
