import { type Command, Option } from "commander";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { identificationJson } from "../report/doppler_json.ts";
import { formatIdentification } from "../report/doppler_text.ts";
import { Catalog } from "../catalog/catalog.ts";
import { RESULT_FORMAT_VERSION } from "../report/result_json.ts";
import { NO_PASS } from "../catalog/doppler_identification.ts";
import { repeatedArgument } from "./arguments.ts";
import { addNameOption } from "./label_options.ts";
import { EXIT_UNRESOLVED, print, showProgress, warn } from "./output.ts";
import { addCarrierOption, type InputFlags, readSolveInput } from "./solve_input.ts";

interface IdentifyFlags extends InputFlags {
  readonly catalog: string;
  readonly format: "text" | "json";
}

export function define(command: Command): void {
  command
    .summary("rank a catalogue on each signal's Doppler, from as little as one pass")
    .description(
      "Compares each signal's Doppler with every object of a catalogue, allowing for the age of its elements and for " +
        "unknown frequencies. The exit status is 0 where all are identified, 1 where some are not, and 2 for bad input.",
    )
    .argument("<file...>", "observations, in any format that solve reads; - for standard input")
    .requiredOption("--catalog <file>", "the element sets (TLE or OMM)")
    .option("--stations <file>", "station positions (CSV, SINEX or strf's sites.txt)")
    .option("--signal <name>", "only this signal; may be repeated", repeatedArgument);
  addNameOption(addCarrierOption(command))
    .addOption(new Option("--format <format>", "what to print").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  earshot identify *.dat --stations sites.txt --catalog launch.tle")
    .action(identify);
}

async function identify(paths: readonly string[], flags: IdentifyFlags): Promise<void> {
  const catalog = new Catalog(await readCatalogFile(flags.catalog, warn));
  const { signals, sampleOf, stations } = await readSolveInput(paths, flags);
  const time = sampleOf(signals.keys().next().value!)[0]?.time;
  const ageWarning = time && catalog.ageWarning(time);
  if (ageWarning) warn(`${flags.catalog}: ${ageWarning}`);
  const results = [...signals.keys()].map((signal, done) => {
    showProgress(() => `identifying ${signal}: ${done} of ${signals.size} signals done`);
    return { signal, found: catalog.rankByDoppler(signal, sampleOf(signal), stations) ?? NO_PASS };
  });
  if (results.some(({ found }) => found.status !== "identified")) Deno.exitCode = EXIT_UNRESOLVED;
  if (flags.format === "text") {
    return print(results.map(({ signal, found }) => formatIdentification(signal, found)).join("\n"));
  }
  const json = results.map(({ signal, found }) => ({ signal, ...identificationJson(found) }));
  print(`${JSON.stringify({ version: RESULT_FORMAT_VERSION, results: json }, null, 2)}\n`);
}
