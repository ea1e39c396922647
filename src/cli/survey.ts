import { type Command, Option } from "commander";
import { Catalog } from "../catalog/catalog.ts";
import { type Survey, type SurveyOptions, surveyTracks } from "../catalog/survey/survey.ts";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { BUDGET_PRESETS } from "../iod/options.ts";
import { RESULT_FORMATS } from "../report/result_formats.ts";
import { formatSurveyJson } from "../report/survey_json.ts";
import { describeOffsets, formatSurveyText, summariseSurvey } from "../report/survey_text.ts";
import { integerArgument } from "./arguments.ts";
import { addRecordingOptions, addTimeOptions } from "./iq_options.ts";
import { print, refuseToOverwrite, showProgress, warn, writeFile } from "./output.ts";
import { stationArgument } from "./quantity_arguments.ts";
import { readSurveyInput, type SurveyInputFlags } from "./survey_input.ts";

const FORMATS = ["text", "json", "tle", "omm-json", "omm-kvn", "omm-xml"] as const;

interface SurveyFlags extends SurveyInputFlags, Pick<SurveyOptions, "budget" | "seed"> {
  readonly catalog?: string;
  readonly format: typeof FORMATS[number];
  readonly report?: string;
}

export function define(command: Command): void {
  command
    .summary("sort nameless tracks into objects, and find their orbits")
    .description(
      "Finds which tracks are of one low satellite, and solves each. With a catalogue it identifies first, and searches " +
        "what is left blind. The exit status is 0 whatever was found, and 2 for bad input.",
    )
    .argument("<file...>", "IQ recordings, strf's spectrograms, or rows with or without a track; - for standard input")
    .option("--stations <file>", "station positions (CSV, SINEX or strf's sites.txt)")
    .option("--station <name>", "the station of recordings, and of rows that name none", stationArgument)
    .option("--catalog <file>", "element sets (TLE or OMM) to name objects and check clocks by")
    .addOption(
      new Option("--budget <preset>", "how hard to try; thorough also searches eccentric orbits")
        .choices(Object.keys(BUDGET_PRESETS)).default("standard"),
    )
    .option("--seed <n>", "the same input and seed give the same output", integerArgument(0), 1)
    .addOption(new Option("--format <format>", "what to print").choices(FORMATS).default("text"))
    .option("--report <file>", "also write a page of the objects and of what is left over, as one HTML file")
    .addHelpText(
      "after",
      "\nExamples:\n  earshot survey tracks.csv --stations home.csv --catalog active.tle --report sky.html\n" +
        "  earshot survey *.sigmf-meta --stations home.csv --format tle",
    )
    .action(survey);
  addTimeOptions(addRecordingOptions(command));
}

async function survey(paths: readonly string[], flags: SurveyFlags): Promise<void> {
  const { budget, seed, format, report } = flags;
  refuseToOverwrite([report], [...paths, flags.stations, flags.catalog]);
  const catalog = flags.catalog === undefined ? undefined : new Catalog(await readCatalogFile(flags.catalog, warn));
  const { stations, tracks } = await readSurveyInput(paths, flags);
  const ageWarning = tracks[0] && catalog?.ageWarning(tracks[tracks.length >> 1]!.rows[0]!.time);
  if (ageWarning) warn(`${flags.catalog}: ${ageWarning}`);
  const found = surveyTracks(tracks, stations, {
    catalog,
    budget,
    seed,
    onProgress: (stage, done, total) => showProgress(() => `${stage}: ${done} of ${total} done`),
  });
  if (format === "text") print(formatSurveyText(found));
  else if (format === "json") print(formatSurveyJson(found));
  else printOrbits(found, format);
  if (!found.search.isComplete) {
    warn("the budget ran out before every track had been searched; raise --budget, or split the tracks by frequency");
  }
  if (report !== undefined) {
    const { surveyReport } = await import("../report/html/survey_report.ts");
    writeFile(report, [surveyReport(found, stations)]);
  }
}

/** These formats hold only resolved orbits, so the rest is said beside them. */
function printOrbits(found: Survey, format: keyof typeof RESULT_FORMATS): void {
  for (const piece of RESULT_FORMATS[format].write(found.objects)) print(piece);
  for (const offsets of found.stations.filter(({ clock }) => clock?.isWrong)) {
    warn(`${offsets.station}: ${describeOffsets(offsets)[0]}`);
  }
  console.error(`note: ${summariseSurvey(found)}`);
}
