/**
 * earshot, blind, beside Orekit, given the orbit and the cycle counts, on real GPS measurements. It needs ../shared,
 * GNU time, dist/earshot, and in OREKIT_PYTHON a Python that has NumPy and conda-forge's `orekit_jpype`.
 *
 *     deno run -A scripts/bench/orekit.ts [CASE...]
 */
import { existsSync, globSync } from "node:fs";
import { join } from "node:path";
import { cpuUsage } from "node:process";
import { readEopFile, readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { daysSinceJ2000 } from "../../src/astro/celestial_frame.ts";
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import type { EarthOrientationTable } from "../../src/astro/earth_orientation.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, type Instant } from "../../src/astro/instant.ts";
import { sunAndMoon } from "../../src/astro/sun_and_moon.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract, type Vector3 } from "../../src/astro/vector.ts";
import { median, rms } from "../../src/base/statistics.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import type { FittedOrbit } from "../../src/iod/solution.ts";
import { temeStatesAt } from "../../src/report/orbit_states.ts";
import { ROOT, run, runScript } from "../release/build.ts";
import { processCost } from "./support/process_cost.ts";

const SHARED = join(ROOT, "../shared");
const EOP = join(SHARED, "world/finals2000A.gz");
const EXECUTABLE = join(ROOT, "dist/earshot");
const J2000_JULIAN_DAY = 2_451_545;
const SKY_DAYS_EACH_WAY = 3;
const SKY_STEPS_PER_DAY = 48;

interface Fit {
  readonly cpuS: number;
  readonly errorM: number;
}

function trueTrack(folder: string): { time: Instant; ecefM: Vector3 }[] {
  const { track } = JSON.parse(Deno.readTextFileSync(join(folder, "truth.json")));
  return track.map((point: { time: string; ecef_m: Vector3 }) => (
    { time: parseIsoUtc(point.time), ecefM: point.ecef_m }
  ));
}

function errorM(orbit: FittedOrbit, folder: string): number {
  const track = trueTrack(folder);
  const states = temeStatesAt(orbit, orbit.precise?.numerical, track.map(({ time }) => time));
  return rms(track.map(({ time, ecefM }, k) => norm(subtract(temeToEcef(states[k]!.positionM, time), ecefM))));
}

/** The Sun and the Moon through each day around `near`. */
function skyAround(near: Instant): unknown {
  const noon = addSeconds(near, -(daysSinceJ2000(near) % 1) * SECONDS_PER_DAY);
  return Array.from({ length: 2 * SKY_DAYS_EACH_WAY + 1 }, (_, k) => k - SKY_DAYS_EACH_WAY).map((day) => ({
    startJd: J2000_JULIAN_DAY + Math.round(daysSinceJ2000(noon)) + day,
    samples: Array.from(
      { length: SKY_STEPS_PER_DAY + 1 },
      (_, step) => sunAndMoon(addSeconds(noon, (day + step / SKY_STEPS_PER_DAY) * SECONDS_PER_DAY)),
    ),
  }));
}

async function fitWithOrekit(python: string, folders: readonly string[], scratch: string): Promise<Fit[]> {
  Deno.copyFileSync(EOP, join(scratch, "finals2000A.all.gz"));
  Deno.copyFileSync(join(SHARED, "world/EGM2008_90.gfc.gz"), join(scratch, "egm2008.gfc.gz"));
  Deno.writeTextFileSync(join(scratch, "sky.json"), JSON.stringify(skyAround(trueTrack(folders[0]!)[0]!.time)));
  const output = await run(python, [join(import.meta.dirname!, "support/orekit_fit.py"), scratch, ...folders]);
  return JSON.parse(new TextDecoder().decode(output));
}

async function fitInProcess(
  folder: string,
  earthOrientation: EarthOrientationTable,
): Promise<Record<"blind" | "warm", Fit>> {
  const rows = await Array.fromAsync(readObservations(join(folder, "observations.csv")));
  const stations = await readStationsFile(join(folder, "stations.csv"));
  const timed = (previous?: FittedOrbit): Fit & { orbit: FittedOrbit } => {
    const before = cpuUsage();
    const { verdict, orbit } = solveSignal(rows[0]!.signal, rows, stations, {
      earthOrientation,
      previous,
    });
    const { user, system } = cpuUsage(before);
    if (verdict.status !== "resolved" || !orbit) throw new Error(`${folder} is not resolved`);
    return { cpuS: (user + system) / 1e6, errorM: errorM(orbit, folder), orbit };
  };
  const blind = timed();
  return { blind, warm: timed(blind.orbit) };
}

function wholeProcessCpuS(folder: string, scratch: string): number {
  const inputs = [join(folder, "observations.csv"), "--stations", join(folder, "stations.csv"), "--eop", EOP];
  return processCost([EXECUTABLE, "solve", ...inputs, "--precise", "--format", "json"], join(scratch, "time")).cpuS;
}

async function compare(python: string, scratch: string): Promise<void> {
  const names = Deno.args.length > 0 ? Deno.args : ["*"];
  const folders = globSync(names.map((name) => join(SHARED, "real/cases/global-2016", name))).sort();
  const orekit = await fitWithOrekit(python, folders, scratch);
  const earthOrientation = await readEopFile(EOP);
  // As with Orekit, a first round warms the compiler.
  for (const folder of folders) await fitInProcess(folder, earthOrientation);
  const own: Record<"blind" | "warm", Fit>[] = [];
  for (const folder of folders) own.push(await fitInProcess(folder, earthOrientation));
  const whole = folders.map((folder, k) => ({ ...own[k]!.blind, cpuS: wholeProcessCpuS(folder, scratch) }));

  const medianOf = (fits: readonly Fit[], key: keyof Fit): number => median(fits.map((fit) => fit[key]));
  const row = (label: string, fits: readonly Fit[]): string[] => [
    label,
    `${medianOf(fits, "cpuS").toFixed(3)} s`,
    (medianOf(fits, "cpuS") / medianOf(orekit, "cpuS")).toFixed(2),
    `${medianOf(fits, "errorM").toFixed(1)} m`,
  ];
  console.log(
    alignColumns([
      [`Median of ${folders.length} cases`, "CPU", "ratio", "error"],
      row("Orekit's fit, in a warm JVM", orekit),
      row("earshot's whole process, blind", whole),
      row("earshot in process, blind", own.map(({ blind }) => blind)),
      row("earshot in process, warm", own.map(({ warm }) => warm)),
    ]).join("\n"),
  );
}

const python = Deno.env.get("OREKIT_PYTHON");
if (!python) console.log("skipped: set OREKIT_PYTHON to a Python that has conda-forge's orekit_jpype and numpy");
else if (!existsSync(SHARED)) console.log("skipped: ../shared is absent");
else if (!existsSync(EXECUTABLE)) console.log("skipped: run `deno task pack` first");
else await runScript((scratch) => compare(python, scratch));
