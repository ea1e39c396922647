import { type Command, Option } from "commander";
import { readRecording } from "../../hw/recording.ts";
import { isIq } from "../../hw/sdr/iq_options.ts";
import type { Instant } from "../astro/instant.ts";
import { InputError } from "../base/input_error.ts";
import { sourceName } from "../formats/bytes.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import { observationToJson } from "../formats/observations_json.ts";
import { addIqOptions, type IqFlags, iqOptionsFrom } from "./iq_options.ts";
import { print, warn } from "./output.ts";
import { dateArgument, stationArgument } from "./quantity_arguments.ts";

interface ConvertFlags extends IqFlags {
  readonly station?: string;
  readonly date?: Instant;
  readonly format: "csv" | "jsonl";
}

export function define(command: Command): void {
  command
    .summary("print any file of observations as the observations CSV")
    .description(
      "Prints the observations CSV for RINEX 2, 3 or 4 (plain or Hatanaka), u-blox UBX, RTCM 3, CCSDS TDM, CSV or " +
        "JSON lines, also inside gzip or Unix compress, or for IQ samples. Every epoch keeps its own time tag.",
    )
    .argument("<file>", "the file, whose format is told by its content; - for standard input")
    .option("--station <name>", "the station's name, in place of the file's own", stationArgument)
    .option("--date <YYYY-MM-DD>", "a day within three of the data, for RTCM, which carries no week", dateArgument)
    .addOption(new Option("--format <format>", "what to print").choices(["csv", "jsonl"]).default("csv"))
    .addHelpText(
      "after",
      "\nExamples:\n  earshot convert WTZR00DEU_R_20252900000_01D_30S_MO.crx.gz > wtzr.csv\n" +
        "  earshot convert roof.rtcm3 --station ROOF --date 2025-10-17 > roof.csv\n" +
        "  earshot convert sky.cu8 --sample-rate 2.048M --center 1575.42M --start 2025-10-17T09:00:00Z --waveform gps-l1ca",
    )
    .action(convert);
  addIqOptions(command);
}

async function convert(path: string, flags: ConvertFlags): Promise<void> {
  const iq = iqOptionsFrom(flags);
  const batches = readRecording(path, {
    station: flags.station,
    nearDate: flags.date,
    keepDopplerSign: true,
    iq,
    onPosition: () => {},
    onWarning: warn,
  });
  const writer = new ObservationCsvWriter();
  let count = 0;
  for await (const batch of batches) {
    if (flags.format === "jsonl") {
      print(batch.map((observation) => `${JSON.stringify(observationToJson(observation))}\n`).join(""));
    } else {
      if (count === 0 && batch.length > 0) print(OBSERVATIONS_CSV_HEADER);
      print(writer.encode(batch));
    }
    count += batch.length;
  }
  if (count > 0) return;
  // Samples in which nothing is heard are a sound file, and their reader has said so.
  if (!isIq(path, iq)) throw new InputError(sourceName(path), "it holds no observations");
  if (flags.format === "csv") print(OBSERVATIONS_CSV_HEADER);
}
