/**
 * `survey` on three days of one station's band, with a catalogue of 9,600 objects that lists three quarters of the
 * transmitters, beside `solve` on the same tracks rightly named. Then on ten times the transmitters. It needs
 * `deno task pack` and GNU time.
 *
 *     deno run -A scripts/bench/survey.ts [SEED] [FEWER_TRANSMITTERS]
 */
import { join } from "node:path";
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { formatIsoUtc, parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { heardHz } from "../../src/observation/station_track.ts";
import { passesHeard, randomLowOrbit, transmitterOn } from "../stations/low_orbits.ts";
import { type ProcessCost, processCost } from "./support/process_cost.ts";

const EXECUTABLE = join(import.meta.dirname!, "../../dist/earshot");
const START = parseIsoUtc("2025-01-01T00:00:00Z")!;
const HOME = geodeticToEcef({ latitudeDeg: 45, longitudeDeg: 4, heightM: 0 });
const LISTED_OBJECTS = 9600;
const CHANNELS = 100;
const TRANSMITTERS = 60;
const LIMITS = { overSolve: 3, peakMb: 200, growth: 15 } as const;

const [seed = 1, fewer = 30] = Deno.args.map(Number);
const folder = Deno.makeTempDirSync({ prefix: "earshot-bench-" });
const pathOf = (name: string): string => join(folder, name);

function writeSky(count: number): void {
  const random = new Random(seed);
  const orbits = Array.from({ length: LISTED_OBJECTS }, () => randomLowOrbit(START, random));
  const span = { start: START, durationS: 3 * SECONDS_PER_DAY, seed };
  const passes = orbits.slice(0, count).flatMap((elements, k) => {
    const carrierHz = 435.5e6 + 25e3 * random.index(CHANNELS) + 1500 * random.normal();
    return passesHeard(transmitterOn(elements, `S${k}`, carrierHz), new Map([["HOME", HOME]]), span);
  }).filter(() => random.uniform() > 0.2);
  for (const column of ["track", "signal"]) {
    const lines = passes.flatMap((rows, k) =>
      rows.map((row) => `${formatIsoUtc(row.time)},${column === "track" ? k : row.signal},${heardHz(row).toFixed(1)}\n`)
    );
    Deno.writeTextFileSync(pathOf(`${column}.csv`), `time,${column},frequency_hz\n${lines.join("")}`);
  }
  const listed = orbits.map((elements, k) => ({ name: `S${k}`, noradId: k + 1, elements, asOf: START }));
  Deno.writeTextFileSync(pathOf("catalog.tle"), formatTleFile(listed.filter((_, k) => k >= count || k % 4 > 0)));
  Deno.writeTextFileSync(pathOf("home.csv"), `station,x_m,y_m,z_m\nHOME,${HOME.join(",")}\n`);
}

const table = [["", "resolved", "CPU, s", "MB"]];

function run(label: string, args: readonly string[]): ProcessCost {
  const command = [EXECUTABLE, ...args, "--stations", pathOf("home.csv"), "--format", "json"];
  const cost = processCost(command, pathOf("time"), pathOf("out.json"));
  const { results } = JSON.parse(Deno.readTextFileSync(pathOf("out.json"))) as { results: { status: string }[] };
  const resolved = results.filter(({ status }) => status === "resolved").length;
  table.push([label, String(resolved), cost.cpuS.toFixed(1), cost.peakMb.toFixed(0)]);
  return cost;
}

function survey(count: number): ProcessCost {
  writeSky(count);
  return run(`survey of ${count}`, ["survey", pathOf("track.csv"), "--catalog", pathOf("catalog.tle")]);
}

try {
  const band = survey(TRANSMITTERS);
  const overSolve = band.cpuS / run("solve of the same", ["solve", pathOf("signal.csv"), "--workers", "1"]).cpuS;
  const growth = survey(10 * fewer).cpuS / survey(fewer).cpuS;
  console.log(alignColumns(table).join("\n"));
  console.log(`CPU: ${overSolve.toFixed(2)} of solve's, and ${growth.toFixed(1)} times as much for ten times as many`);
  if (overSolve > LIMITS.overSolve || band.peakMb > LIMITS.peakMb || growth > LIMITS.growth) Deno.exitCode = 1;
} finally {
  Deno.removeSync(folder, { recursive: true });
}
