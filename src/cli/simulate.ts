import { type Command, Option } from "commander";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { InputError, quote } from "../base/input_error.ts";
import { Random } from "../base/random.ts";
import { readCatalogFile } from "../formats/catalog_file.ts";
import { objectsAt, warnOfDecay } from "../formats/catalog_objects.ts";
import type { ElementSet } from "../formats/element_set.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../formats/observations_csv_writer.ts";
import { formatStationsCsv } from "../formats/stations_csv.ts";
import { readStationsFile } from "../formats/stations_file.ts";
import { MIN_GRID_STEP_S, nextGridTime } from "../observation/grid.ts";
import { MAX_STATIONS, type Observation } from "../observation/observation.ts";
import { formatCount } from "../report/wording.ts";
import { OneWayReceiver } from "../sim/one_way.ts";
import {
  type SimulatedStation,
  type SimulatedTransmitter,
  simulateObservation,
  transmittersOn,
} from "../sim/transmitter.ts";
import {
  durationArgument,
  integerArgument,
  numberArgument,
  positiveDurationArgument,
  repeatedArgument,
} from "./arguments.ts";
import { chooseObjects } from "./object_choice.ts";
import { isSameFile, print, showProgress, warn, writeFile } from "./output.ts";
import { frequencyArgument, timeArgument } from "./quantity_arguments.ts";
import { addIqSimulationOptions, type IqSimulationFlags, writeSimulatedIq } from "./simulate_iq.ts";
import { warnOfUnused } from "./unused_flags.ts";

interface SimulateFlags extends IqSimulationFlags {
  readonly stations: string;
  readonly signal?: readonly string[];
  readonly start?: Instant;
  readonly duration: number;
  readonly step: number;
  readonly ambiguity: number;
  readonly carrier: number;
  readonly rangeNoise: number;
  readonly dopplerNoise: number;
  readonly dopplerOnly?: boolean;
  readonly frequencyError: number;
  readonly mask: number;
  readonly seed: number;
  readonly output?: string;
}

interface Scene {
  readonly transmitters: readonly SimulatedTransmitter[];
  readonly stations: readonly SimulatedStation[];
  readonly epochs: readonly Instant[];
  readonly random: Random;
  /** One for each station, where they record Doppler alone. */
  readonly receivers?: readonly OneWayReceiver[];
}

const MAX_EPOCHS = 1_000_000;
/** Epochs × transmitters × stations. */
const MAX_SIGHT_LINES = 200_000_000;

export function define(command: Command): void {
  command
    .summary("write simulated observations of given orbits, to try out a planned network")
    .description(
      "Writes the observations CSV that a network would measure of transmitters on the given orbits. Stations have " +
        "perfect clocks and there is no atmosphere. Give the result to `earshot solve` to see what it would resolve.",
    )
    .argument("<elements>", "the transmitters' orbits, as TLE or OMM")
    .requiredOption("--stations <file>", "station positions")
    .option("--signal <name>", "only the element set of this name or number; may be repeated", repeatedArgument)
    .option("--start <time>", "UTC (default: the newest epoch of the elements)", timeArgument)
    .option("--duration <duration>", "how long to simulate", positiveDurationArgument, 86_400)
    .option("--step <duration>", "the time between epochs", positiveDurationArgument, 60)
    .option("--ambiguity <period>", "the signal's period; 0 for whole ranges", durationArgument, 0.001)
    .option("--carrier <hz>", "the carrier, such as 437.5M", frequencyArgument(1e6, 1e12), 1_575_420_000)
    .option("--range-noise <m>", "one sigma at each station", numberArgument(0), 10)
    .option("--doppler-noise <hz>", "one sigma at each station", numberArgument(0), 10)
    .addOption(
      new Option(
        "--doppler-only",
        "no ranges, no common times, and wandering frequencies; by default 2d at 10s and 437M",
      )
        .implies({ duration: 172_800, step: 10, carrier: 437e6 }).conflicts("iq"),
    )
    .option("--frequency-error <ppm>", "with --doppler-only, one sigma of each receiver's", numberArgument(0, 100), 1)
    .option("--mask <degrees>", "the lowest elevation heard", numberArgument(0, 90), 5)
    .option("--seed <n>", "the same input and seed give the same output", integerArgument(0), 1)
    .option("--output <folder>", "write observations.csv and stations.csv there, not to standard output");
  addIqSimulationOptions(command)
    .addHelpText(
      "after",
      "\nExample:\n  earshot simulate orbits.tle --stations stations.csv --duration 12h | earshot solve - --stations stations.csv",
    )
    .action(simulate);
}

async function simulate(path: string, flags: SimulateFlags, command: Command): Promise<void> {
  if (flags.iq === undefined) {
    warnOfUnused(command, ["--iq-sample-rate", "--iq-cn0", "--iq-burst", "--iq-clock-ppm"], "without --iq");
  }
  if (flags.dopplerOnly) warnOfUnused(command, ["--ambiguity", "--range-noise"], "with --doppler-only");
  else warnOfUnused(command, ["--frequency-error"], "without --doppler-only");
  if (flags.iq !== undefined && flags.output === undefined) {
    throw new InputError("--iq", "it writes a recording for each station; name a folder with --output");
  }
  const scene = await setScene(path, flags), folder = flags.output;
  if (folder === undefined) {
    for (const piece of observationsCsv(scene)) print(piece);
    return;
  }
  writeFile(`${folder}/observations.csv`, observationsCsv(scene));
  const listed = formatStationsCsv(new Map(scene.stations.map(({ name, ecefM }) => [name, ecefM])));
  if (!isSameFile(`${folder}/stations.csv`, flags.stations)) writeFile(`${folder}/stations.csv`, [listed]);
  await writeSimulatedIq(flags, { ...scene, folder }, command);
}

async function setScene(path: string, flags: SimulateFlags): Promise<Scene> {
  const listed = await readCatalogFile(path, warn);
  const middle = flags.start ? addSeconds(flags.start, flags.duration / 2) : newestEpoch(listed);
  const sets = chooseObjects(objectsAt(listed, middle), flags.signal, path);
  const transmitters = transmittersOn(sets, { source: path, carrierHz: flags.carrier, ambiguityS: flags.ambiguity });
  const { rangeNoise: rangeNoiseM, dopplerNoise: dopplerNoiseHz, mask: maskDeg } = flags;
  const stations = [...await readStationsFile(flags.stations, warn)]
    .map(([name, ecefM]) => ({ name, ecefM, rangeNoiseM, dopplerNoiseHz, maskDeg }));
  if (stations.length > MAX_STATIONS) {
    throw new InputError(flags.stations, `it lists more than ${MAX_STATIONS} stations`);
  }
  const count = Math.ceil(flags.duration / flags.step);
  if (flags.step < MIN_GRID_STEP_S || count > MAX_EPOCHS || count * sets.length * stations.length > MAX_SIGHT_LINES) {
    const size = `${formatCount(count, "epoch")} of ${formatCount(sets.length, "signal")} at ${
      formatCount(stations.length, "station")
    }`;
    throw new InputError("--step", `${size} is too much to simulate; lengthen it, or shorten --duration`);
  }
  const start = flags.start ?? newestEpoch(sets);
  warnOfDecay(sets, addSeconds(start, flags.duration), warn);
  let time = addSeconds(start, -1e-9);
  const epochs = Array.from({ length: count }, () => time = nextGridTime(time, flags.step));
  const oneWay = { frequencyError: flags.frequencyError / 1e6, stepS: flags.step, seed: flags.seed };
  const receivers = flags.dopplerOnly ? stations.map((station) => new OneWayReceiver(station, oneWay)) : undefined;
  return { transmitters, stations, epochs, random: new Random(flags.seed), receivers };
}

function newestEpoch(sets: readonly ElementSet[]): Instant {
  return sets.map(({ elements }) => elements.epoch).reduce((a, b) => secondsBetween(a, b) > 0 ? a : b);
}

function* observationsCsv(
  { transmitters, stations, epochs, random, receivers }: Scene,
): Generator<string | Uint8Array> {
  const writer = new ObservationCsvWriter(), unheard = new Set(transmitters.map(({ signal }) => signal));
  yield OBSERVATIONS_CSV_HEADER;
  for (const [index, time] of epochs.entries()) {
    const heard = transmitters.flatMap((transmitter): Observation[] =>
      receivers?.flatMap((receiver) => receiver.observe(transmitter, time) ?? []) ??
        stations.flatMap((station) => simulateObservation(transmitter, station, { time, random }) ?? [])
    );
    for (const { signal } of heard) unheard.delete(signal);
    yield writer.encode(heard);
    showProgress(() => `simulating: ${index + 1} of ${epochs.length} epochs`);
  }
  for (const signal of unheard) warn(`no station hears ${quote(signal)} in that time`);
}
