import { type Command, Option } from "commander";
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { type Geodetic, geodeticToEcef } from "../astro/frames.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { instantFromUnixMs } from "../astro/utc.ts";
import type { Vector3 } from "../astro/vector.ts";
import { formatDuration } from "../base/duration.ts";
import { didYouMean, InputError, quote } from "../base/input_error.ts";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { type CatalogObject, objectsAt, warnOfDecay } from "../formats/catalog_objects.ts";
import { findStation, readStationsFile } from "../formats/stations_file.ts";
import { type ListedPass, PASS_FORMATS } from "../report/pass_formats.ts";
import { SkyView } from "../report/passes.ts";
import { numberArgument, positiveDurationArgument, repeatedArgument } from "./arguments.ts";
import { chooseObjects } from "./object_choice.ts";
import { print, warn } from "./output.ts";
import { frequencyArgument, positionArgument, timeArgument } from "./quantity_arguments.ts";

const MAX_DURATION_S = 31 * SECONDS_PER_DAY;
/** Orbits × stations × days in one run, which is some seconds of work. */
const MAX_SEARCH_DAYS = 2000;
const MAX_TRACK_POINTS = 200_000;
/** Further than this from its epoch, a low orbit may be seconds early or late. */
const OLD_ORBIT_S = 7 * SECONDS_PER_DAY;

interface PassFlags {
  readonly position?: Geodetic;
  readonly stations?: string;
  readonly station?: readonly string[];
  readonly signal?: readonly string[];
  readonly start?: Instant;
  readonly duration: number;
  readonly mask: number;
  readonly carrier?: number;
  readonly step?: number;
  readonly format: keyof typeof PASS_FORMATS;
}

export function define(command: Command): void {
  command
    .summary("list the coming passes of solved orbits, with their Doppler")
    .description(
      "Lists when each orbit rises, is highest and sets at a station, with where to point and the Doppler shift.",
    )
    .argument("<orbits>", "the JSON of solve or export, or any TLE or OMM file; - for standard input")
    .addOption(
      new Option("--position <lat,lon,height>", "the station, in degrees and in metres above WGS 84")
        .argParser(positionArgument).conflicts(["stations", "station"]),
    )
    .option("--stations <file>", "a file of station positions, in place of --position")
    .option("--station <name>", "only this station of the file; may be repeated", repeatedArgument)
    .option("--signal <name>", "only the orbit of this name or catalogue number; may be repeated", repeatedArgument)
    .option("--start <time>", "when to start, in UTC (default: now)", timeArgument)
    .addOption(
      new Option("--duration <duration>", "how far to look").argParser(positiveDurationArgument)
        .default(SECONDS_PER_DAY, "24h"),
    )
    .option("--mask <degrees>", "the lowest elevation that counts", numberArgument(-5, 89), 0)
    .option("--carrier <hz>", "the frequency, as 437.5M (default: the solved signal's)", frequencyArgument(1, 1e15))
    .option("--step <duration>", "also list each pass at these steps", positiveDurationArgument)
    .addOption(new Option("--format <format>", "what to print").choices(Object.keys(PASS_FORMATS)).default("text"))
    .addHelpText(
      "after",
      "\nExample:\n  earshot solve observations.csv --stations stations.csv --format json > orbits.json\n" +
        "  earshot passes orbits.json --position 49.1442,12.8789,666 --mask 10 --step 1min",
    )
    .action(listPasses);
}

async function chooseSites({ position, stations: path, station: names }: PassFlags): Promise<[string, Vector3][]> {
  if (position) return [[`${position.latitudeDeg},${position.longitudeDeg}`, geodeticToEcef(position)]];
  if (path === undefined) {
    throw new InputError("--position", "say where the station is, with --position LAT,LON,HEIGHT or --stations FILE");
  }
  const listed = await readStationsFile(path, warn);
  return [...new Set(names ?? listed.keys())].map((name) => {
    const ecefM = findStation(listed, name);
    if (!ecefM) throw new InputError("--station", `${quote(name)} is not in ${path}${didYouMean(name, listed.keys())}`);
    return [name, ecefM];
  });
}

function checkSize(viewCount: number, durationS: number): void {
  if (durationS > MAX_DURATION_S) throw new InputError("--duration", `the most is ${formatDuration(MAX_DURATION_S)}`);
  if (viewCount * durationS / SECONDS_PER_DAY <= MAX_SEARCH_DAYS) return;
  throw new InputError(
    "--duration",
    `${viewCount} pairs of orbit and station over ${formatDuration(durationS)} are more than ${MAX_SEARCH_DAYS} days ` +
      "of search; shorten it, or choose with --signal and --station",
  );
}

function warnOfAge(orbits: readonly CatalogObject[], start: Instant): void {
  const old = orbits.filter(({ elements }) => Math.abs(secondsBetween(start, elements.epoch)) > OLD_ORBIT_S);
  if (old.length === 0) return;
  const age = formatDuration(Math.abs(secondsBetween(start, old[0]!.elements.epoch)));
  const others = old.length > 1 ? `, and ${old.length - 1} more are old too` : "";
  warn(`the orbit of ${quote(old[0]!.name)} is ${age} from the start${others}; expect the times to be off`);
}

async function listPasses(path: string, flags: PassFlags): Promise<void> {
  const { start = instantFromUnixMs(Math.floor(Date.now() / 1000) * 1000), duration: durationS, step: stepS } = flags;
  const sites = await chooseSites(flags);
  const listed = objectsAt(await readCatalogFile(path, warn), addSeconds(start, durationS / 2));
  const orbits = chooseObjects(listed, flags.signal, path);
  checkSize(sites.length * orbits.length, durationS);
  warnOfAge(orbits, start);
  warnOfDecay(orbits, addSeconds(start, durationS), warn);

  const passes: ListedPass[] = [];
  let pointCount = 0;
  for (const [station, ecefM] of sites) {
    for (const set of orbits) {
      const view = new SkyView(set.elements, ecefM);
      for (const pass of view.passes({ start, durationS, maskDeg: flags.mask })) {
        pointCount += stepS ? secondsBetween(pass.end.time, pass.start.time) / stepS : 0;
        if (pointCount > MAX_TRACK_POINTS) {
          throw new InputError("--step", `that makes more than ${MAX_TRACK_POINTS} rows; take a longer step`);
        }
        const track = stepS ? [...view.track(pass, start, stepS)] : undefined;
        passes.push({ ...pass, station, signal: set.name, carrierHz: flags.carrier ?? set.carrierHz, track });
      }
    }
  }
  print(PASS_FORMATS[flags.format](passes.sort((a, b) => secondsBetween(a.start.time, b.start.time))));
}
