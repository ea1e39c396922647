import { basename } from "node:path";
import { Command, Option } from "commander";
import { readRecording } from "../../hw/recording.ts";
import { type IqOptions, isAnyWaveform, isIq } from "../../hw/sdr/stream/iq_options.ts";
import { isSpectrogram } from "../../hw/sdr/stream/spectrogram_files.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import { InputError } from "../base/input_error.ts";
import { sourceName } from "../formats/bytes.ts";
import type { ObservationBatches } from "../formats/observation_source.ts";
import { ObservationCsvWriter } from "../formats/observations_csv_writer.ts";
import type { Waterfall } from "../observation/waterfall.ts";
import { addStrfOptions, printStrf, type StrfFlags } from "./convert_strf.ts";
import { addIqOptions, type IqFlags, iqOptionsFrom } from "./iq_options.ts";
import { isSameFile, print, showProgress, warn, writeFile } from "./output.ts";
import { printRows } from "./print_rows.ts";
import { dateArgument, stationArgument } from "./quantity_arguments.ts";
import { warnOfUnused } from "./unused_flags.ts";

const MAX_REPORTED_WARNINGS = 20;

type Input = "observations" | "samples" | "spectra";

interface ConvertFlags extends IqFlags, StrfFlags {
  readonly station?: string;
  readonly date?: Instant;
  readonly report?: string;
  readonly format: "csv" | "jsonl" | "strf";
}

export function define(command: Command): void {
  command
    .summary("print any file of observations as the observations CSV")
    .description(
      "Prints the observations CSV for RINEX 2, 3 or 4 (plain or Hatanaka), u-blox UBX, RTCM 3, CCSDS TDM, strf's .dat, CSV or " +
        "JSON lines, also inside gzip or Unix compress, or for IQ samples: bare, WAV or SigMF. Every epoch keeps its own time tag. " +
        "With --waveform any, and in strf's .bin spectrograms, it finds every satellite, and gives each a track.",
    )
    .argument("<file>", "the file, whose format is told by its content; a folder of spectrograms; - for standard input")
    .option("--station <name>", "the station's name, in place of the file's own", stationArgument)
    .option("--date <YYYY-MM-DD>", "a day within three of the data, for RTCM, which carries no week", dateArgument)
    .addOption(new Option("--format <format>", "what to print").choices(["csv", "jsonl", "strf"]).default("csv"))
    .addHelpText(
      "after",
      "\nExamples:\n  earshot convert WTZR00DEU_R_20252900000_01D_30S_MO.crx.gz > wtzr.csv\n" +
        "  earshot convert roof.rtcm3 --station ROOF --date 2025-10-17 > roof.csv\n" +
        "  earshot convert SDRSharp_20251017_090000Z_437100000Hz_IQ.wav --waveform fsk@437.15M --report pass.html\n" +
        "  earshot convert band.sigmf-meta --waveform any --report band.html > tracks.csv\n" +
        "  earshot convert sky.cu8 --sample-rate 2.048M --center 1575.42M --start 2025-10-17T09:00:00Z --waveform gps-l1ca",
    )
    .action(convert);
  addIqOptions(addStrfOptions(command)).option(
    "--report <file.html>",
    "also write a waterfall, with what was measured drawn on it",
  );
}

async function convert(path: string, flags: ConvertFlags, command: Command): Promise<void> {
  const { report, format } = flags, warnings: string[] = [], positions = new Map<string, Vector3>();
  let waterfalls: readonly Waterfall[] = [], count = 0;
  const iq: IqOptions = {
    ...iqOptionsFrom(flags),
    onWaterfalls: report ? (heard) => waterfalls = heard : undefined,
    onProgress: (share) => showProgress(() => `${basename(path)}: ${Math.floor(100 * share)}%`),
  };
  const input = isSpectrogram(path) ? "spectra" : isIq(path, iq) ? "samples" : "observations";
  const hasTracks = input === "spectra" || Boolean(flags.waveform?.some(isAnyWaveform));
  checkFlags(path, flags, input);
  warnOfUnusedFlags(command, flags, input);
  const read = readRecording(path, {
    station: flags.station,
    // Of a spectrogram, these two have been warned of already.
    ...input !== "spectra" && { nearDate: flags.date, carrierHz: iq.carriersHz?.[0] },
    keepDopplerSign: true,
    iq,
    onPosition: (station, ecefM) => void positions.set(station, ecefM),
    onWarning(message) {
      if (warnings.length < MAX_REPORTED_WARNINGS) warnings.push(message);
      warn(message);
    },
  });
  async function* counted(): ObservationBatches {
    for await (const batch of read) {
      count += batch.length;
      yield batch;
    }
  }
  await (format === "strf" ? printStrf(path, counted(), positions, flags) : printRows(counted(), format, hasTracks));
  if (report) {
    const { recordingReport } = await import("../report/html/waterfall.ts");
    writeFile(report, [recordingReport({ source: basename(path), measurementCount: count, warnings, waterfalls })]);
  }
  if (count > 0) return;
  // Samples in which nothing is heard are a sound file, and their reader has said so.
  if (input === "observations") throw new InputError(sourceName(path), "it holds no observations");
  if (format === "csv") print(new ObservationCsvWriter({ hasTracks }).header);
}

function checkFlags(path: string, { report, sites, format }: ConvertFlags, input: Input): void {
  if (sites !== undefined && format !== "strf") throw new InputError("--sites", "it goes with --format strf");
  if (report === undefined) return;
  if (input === "observations") {
    throw new InputError("--report", "only radio samples have a waterfall; solve reports on observations");
  }
  if (isSameFile(report, path)) throw new InputError("--report", "that is the recording itself; choose another name");
}

function warnOfUnusedFlags(command: Command, { sites, waveform, carrier }: ConvertFlags, input: Input): void {
  if (sites === undefined) warnOfUnused(command, ["--stations"], "without --sites");
  const isAllAny = Boolean(waveform?.every(isAnyWaveform));
  const forSamples = addIqOptions(new Command()).options.map(({ long }) => long!);
  const except = (flag: string | false): string[] => forSamples.filter((it) => it !== flag);
  if (input === "observations") {
    warnOfUnused(command, except("--carrier"), "on a file of observations; it is for radio samples");
    if ([carrier].flat().length > 1) warn("a file of observations takes one --carrier, so only the first counts");
  } else if (input === "spectra") {
    warnOfUnused(command, ["--date", ...except(isAllAny && "--waveform")], "on a spectrogram");
  } else {
    warnOfUnused(command, ["--date"], "on radio samples; give --start");
  }
}
