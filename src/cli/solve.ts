import { type Command, Option } from "commander";
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import { InputError } from "../base/input_error.ts";
import type { Catalog } from "../catalog/catalog.ts";
import { STATE_FRAMES, type StateFrame } from "../formats/ccsds.ts";
import {
  BUDGET_PRESETS,
  budgetOf,
  MAX_EPOCH_LIMIT,
  METHODS,
  MIN_EPOCH_LIMIT,
  type SolveOptions,
} from "../iod/options.ts";
import { solveSignal } from "../iod/solve.ts";
import { RESULT_FORMAT_NAMES, RESULT_FORMATS, type ResultFormatName } from "../report/result_formats.ts";
import { showingPrecise, type SignalResult } from "../report/signal_result.ts";
import { integerArgument, positiveDurationArgument, repeatedArgument } from "./arguments.ts";
import { EXIT_UNRESOLVED, print, refuseToOverwrite, showProgress, warn, writeFile } from "./output.ts";
import { addLabelOptions, type LabelFlags, labelOf } from "./label_options.ts";
import { dateArgument } from "./quantity_arguments.ts";
import { addCarrierOption, type InputFlags, readSolveInput, type SolveInput } from "./solve_input.ts";

interface SolveFlags extends InputFlags, LabelFlags, Omit<SolveOptions, "warmStart" | "prior" | "earthOrientation"> {
  readonly prior?: string;
  readonly catalog?: string;
  readonly format: ResultFormatName | "text";
  readonly eop?: string;
  readonly precise?: boolean;
  readonly ephemeris?: string;
  readonly frame?: StateFrame;
  readonly verbose?: boolean;
  readonly disambiguate?: string;
  readonly report?: string;
  readonly workers?: number;
}

/** A worker costs some 30 MB and as long to start as a few signals take to solve. */
const SIGNALS_PER_WORKER = 8;
const USUAL_MAX_WORKERS = 4;
const MAX_WORKERS = 64;

export function define(command: Command): void {
  command
    .summary("find the orbit of each signal in files of observations")
    .description(
      "Finds the orbit of each signal from TDOA and FDOA, or from Doppler alone, with no prior. The exit status is 0 " +
        "where all are resolved, 1 where some are not, and 2 for bad input.",
    )
    .argument("<file...>", "observations: CSV, JSON lines, RINEX, UBX, RTCM, TDM or strf's .dat; - for standard input")
    .optionsGroup("Input:")
    .option(
      "--stations <file>",
      "station positions (CSV, IGSNetwork.csv, SINEX or sites.txt); they override the files' own",
    )
    .option("--signal <name>", "solve only this signal; may be repeated", repeatedArgument)
    .option("--ambiguity <period>", "first take ranges modulo this period, such as 1ms", positiveDurationArgument)
    .option(
      "--reference <file>",
      "known orbits (SP3, TLE or OMM) to find station clocks by; may be repeated",
      repeatedArgument,
    )
    .option("--step <duration>", "move the observations onto a grid of this step in GPS time", positiveDurationArgument)
    .option("--date <YYYY-MM-DD>", "a day within three of the data, for RTCM, which carries no week", dateArgument);
  addLabelOptions(addCarrierOption(command))
    .option("--eop <file>", "Earth orientation from the IERS (finals2000A); without it the pole is estimated")
    .optionsGroup("Search:")
    .option(
      "--prior <file>",
      "elements (TLE or OMM) of the object or of its launch, for when passes are too few for a blind solve",
    )
    .addOption(new Option("--method <method>", "the search").choices(METHODS).default("least-squares"))
    .option("--seed <n>", "the same input and seed give the same output", integerArgument(0), 1)
    .addOption(
      new Option("--budget <preset>", "how hard to try").choices(Object.keys(BUDGET_PRESETS)).default("standard"),
    )
    .option("--max-evaluations <n>", "model evaluations for each signal, in place of the preset's", integerArgument(1))
    .option(
      "--max-epochs <n>",
      "epochs fitted for each signal, in place of the preset's",
      integerArgument(MIN_EPOCH_LIMIT, MAX_EPOCH_LIMIT),
    )
    .option(
      "--workers <n>",
      "signals solved at once (default: by the cores, at most 4)",
      integerArgument(1, MAX_WORKERS),
    )
    .optionsGroup("Output:")
    .addOption(
      new Option("--format <format>", "what to print").choices(["text", ...RESULT_FORMAT_NAMES]).default("text"),
    )
    .option("--verbose", "add each station's residuals and the stages of the search to the text")
    .option("--precise", "also give the numerical orbit that the elements are fitted to, with its own accuracy")
    .option("--ephemeris <file>", "write that orbit as a CCSDS OEM; implies --precise")
    .addOption(
      new Option("--frame <frame>", "of an OEM or OPM (default: teme for oem, eme2000 for opm, itrf for --ephemeris)")
        .choices(Object.keys(STATE_FRAMES)),
    )
    .option("--catalog <file>", "afterwards, look each orbit up in these element sets (TLE or OMM)")
    .option("--report <file>", "also write a page with maps and plots, as one HTML file")
    .option("--disambiguate <file>", "also write the observations with their cycle counts and whole ranges, as CSV")
    .addHelpText(
      "after",
      "\nExamples:\n  earshot solve observations.csv --stations stations.csv\n" +
        "  earshot solve *.crx.gz --ambiguity 1ms --signal G05 --format tle",
    )
    .action(solve);
}

async function solve(paths: readonly string[], flags: SolveFlags): Promise<void> {
  refuseToOverwrite(
    [flags.report, flags.disambiguate, flags.ephemeris],
    [...paths, flags.stations, flags.catalog, flags.prior, flags.eop, ...flags.reference ?? []],
  );
  const format = flags.format === "text" ? undefined : RESULT_FORMATS[flags.format];
  if (flags.frame && !format?.usualFrame && flags.ephemeris === undefined) {
    throw new InputError(
      "--frame",
      "it is the frame of an OEM or OPM; add --format oem, --format opm or --ephemeris FILE",
    );
  }
  if (flags.verbose && format) warn(`--verbose has no effect with --format ${flags.format}`);
  if (flags.precise && /^(?:tle|omm|tdm)/.test(flags.format) && !flags.report && !flags.ephemeris) {
    warn(`--precise has no effect with --format ${flags.format}; add --ephemeris FILE`);
  }
  const earthOrientation = flags.eop === undefined
    ? undefined
    : await (await import("../formats/eop.ts")).readEopFile(flags.eop, warn);
  // The catalogue is read first, so that a bad one is reported at once. The solver never sees it.
  const catalog = flags.catalog === undefined ? undefined : await readCatalog(flags.catalog);
  const input = await readSolveInput(paths, flags, {
    keepsAllRows: flags.disambiguate !== undefined || format?.needsMeasurements,
    fittedRows: budgetOf({ budget: flags.budget, maxEpochs: flags.maxEpochs }).maxRows,
  });
  const results = await solveAll(input, flags, { earthOrientation, catalog });
  const resolved = results.find(({ solution }) => solution.verdict.status === "resolved")?.solution.orbit;
  const ageWarning = resolved && catalog?.ageWarning(resolved.span.end);
  if (ageWarning) warn(`${flags.catalog}: ${ageWarning}`);
  const isPrecise = flags.precise || flags.ephemeris !== undefined;
  const { stations } = input;
  const measurements = { stations, observationsOf: (signal: string) => input.allRows.rowsOf(signal) };
  const options = { measurements, frame: flags.frame, isPrecise, earthOrientation };

  if (format) {
    for (const piece of format.write(results, options)) print(piece);
  } else {
    const { formatTextReport } = await import("../report/text_report.ts");
    print(formatTextReport(showingPrecise(results, isPrecise), flags.verbose));
  }
  for (const { solution: { signal, verdict, notes } } of results) {
    if (verdict.status === "unresolved") Deno.exitCode = EXIT_UNRESOLVED;
    // The other formats have no place to say these things.
    if (flags.format === "text" || flags.format === "json") continue;
    if (verdict.status === "unresolved") warn(`${signal} is unresolved: ${verdict.reason}`);
    for (const note of notes) warn(`${signal}: ${note}`);
  }
  if (flags.report !== undefined) {
    const { htmlReport } = await import("../report/html/report.ts");
    writeFile(flags.report, [htmlReport(showingPrecise(results, isPrecise), stations)]);
  }
  if (flags.ephemeris !== undefined) {
    writeFile(flags.ephemeris, RESULT_FORMATS.oem.write(results, { ...options, frame: flags.frame ?? "itrf" }));
  }
  if (flags.disambiguate !== undefined) await writeDisambiguated(flags.disambiguate, results, input);
}

async function readCatalog(path: string): Promise<Catalog> {
  const { readCatalogFile } = await import("../formats/catalog_file.ts");
  return new (await import("../catalog/catalog.ts")).Catalog(await readCatalogFile(path, warn));
}

async function solveAll(
  input: SolveInput,
  flags: SolveFlags,
  { earthOrientation, catalog }: { earthOrientation?: EarthOrientationTable; catalog?: Catalog },
): Promise<SignalResult[]> {
  const { signals, stations } = input;
  const { method, seed, budget, maxEvaluations, maxEpochs } = flags;
  const options = { method, seed, budget, maxEvaluations, maxEpochs, earthOrientation };
  const label = labelOf(flags, signals.size);
  const priors = flags.prior === undefined
    ? undefined
    : await (await import("./prior_option.ts")).readPriors(flags.prior, input, label);
  catalog ??= priors?.launch;
  const usual = Math.min(
    USUAL_MAX_WORKERS,
    navigator.hardwareConcurrency,
    Math.floor(signals.size / SIGNALS_PER_WORKER),
  );
  const workers = Math.min(signals.size, flags.workers ?? usual);
  const pool = workers > 1 ? (await import("./solver_pool.ts")).createSolverPool(workers) : undefined;
  const results = new Map<string, SignalResult>();
  // The lanes share one iterator, so that only the samples being solved are in memory.
  const waiting = signals.entries();
  const solveInTurn = async (): Promise<void> => {
    for (const [signal, observationsOffered] of waiting) {
      showProgress(() => `solving ${signal}: ${results.size} of ${signals.size} signals done`);
      const observations = input.sampleOf(signal);
      const own = { ...options, prior: priors?.bySignal.get(signal)?.elements };
      const solved = pool
        ? await pool.run({ signal, observations, stations, options: own })
        : solveSignal(signal, observations, stations, own);
      const solution = { ...solved, data: { ...solved.data, observationsOffered } };
      results.set(signal, { solution, ...catalog?.lookUp(solution, observations, stations), label });
    }
  };
  try {
    await Promise.all(Array.from({ length: Math.max(1, workers) }, solveInTurn));
    return [...signals.keys()].map((signal) => results.get(signal)!);
  } finally {
    pool?.close();
  }
}

async function writeDisambiguated(path: string, results: readonly SignalResult[], input: SolveInput): Promise<void> {
  const { disambiguateInOrder } = await import("../iod/disambiguate.ts");
  const { formatDisambiguatedCsv } = await import("../report/disambiguated_csv.ts");
  const rows = results.values()
    .flatMap(({ solution }) => disambiguateInOrder(solution, input.allRows.rowsOf(solution.signal), input.stations));
  writeFile(path, formatDisambiguatedCsv(rows));
  console.error(
    "note: a cycle count common to all stations cannot be told from the transmitter's clock, so the whole ranges " +
      "still hold that clock; estimate it, or difference the ranges",
  );
}
