/**
 * Peak memory and CPU time of the three commands that handle every row of their input: writing a TDM, writing whole
 * ranges, and reading a TDM. Each stands beside a plain solve of the same rows, which keeps only a sample of them. It
 * needs `deno task pack`, GNU time, and 6 GB in the temporary folder.
 *
 *     deno run -A scripts/bench/rows.ts [ROWS]...
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { formatStationsCsv } from "../../src/formats/stations_csv.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { type ProcessCost, processCost } from "./support/process_cost.ts";

const EXECUTABLE = join(import.meta.dirname!, "../../dist/earshot");
const MAX_PEAK_MB = 150;
const STATIONS = 10;
const EPOCH = parseIsoUtc("2025-01-01T00:00:00Z")!;

/** One geosynchronous signal that every station hears all day, so that nothing divides the rows. */
function writeScene(folder: string): void {
  const sites = Array.from({ length: STATIONS }, (_, k) => {
    const place = { latitudeDeg: 8 * k - 36, longitudeDeg: 25 * Math.sin(2 * k), heightM: 100 };
    return [`S${k}`, geodeticToEcef(place)] as const;
  });
  Deno.writeTextFileSync(join(folder, "stations.csv"), formatStationsCsv(new Map(sites)));
  const elements = {
    epoch: EPOCH,
    meanMotionRevPerDay: 1.0027,
    eccentricity: 0.01,
    inclinationDeg: 10,
    ascendingNodeDeg: 100,
    perigeeArgumentDeg: 0,
    meanAnomalyDeg: 0,
    bstar: 0,
  };
  Deno.writeTextFileSync(join(folder, "orbit.tle"), formatTleFile([{ name: "X", noradId: 1, elements, asOf: EPOCH }]));
}

function measure(folder: string, rows: number): string[][] {
  const file = (name: string): string => join(folder, name);
  const stations = ["--stations", file("stations.csv")];
  const stepS = Math.ceil(10 * SECONDS_PER_DAY * STATIONS / rows) / 10;
  const span = ["--step", `${stepS}s`, "--duration", `${Math.floor(stepS * rows / STATIONS)}s`];
  const run = (args: readonly string[], output?: string): ProcessCost =>
    processCost([EXECUTABLE, ...args], file("cost"), output);
  run(["simulate", file("orbit.tle"), ...stations, ...span], file("rows.csv"));
  const solve = ["solve", file("rows.csv"), ...stations];
  const costs = [
    { name: "solve (baseline)", ...run(solve) },
    { name: "solve --format tdm", ...run([...solve, "--format", "tdm"], file("rows.tdm")) },
    { name: "solve --disambiguate", ...run([...solve, "--disambiguate", file("whole.csv")]) },
    { name: "convert a TDM", ...run(["convert", file("rows.tdm")]) },
  ];
  const baseline = costs[0]!;
  if (costs.some(({ peakMb }) => peakMb >= MAX_PEAK_MB)) Deno.exitCode = 1;
  return costs.map(({ name, peakMb, cpuS }) => [
    name,
    String(rows),
    `${peakMb.toFixed(0)} MB`,
    (peakMb / baseline.peakMb).toFixed(2),
    `${cpuS.toFixed(1)} s`,
    (cpuS / baseline.cpuS).toFixed(2),
  ]);
}

if (!existsSync(EXECUTABLE)) throw new Error("run `deno task pack` first");
const folder = Deno.makeTempDirSync({ prefix: "earshot-bench-" });
try {
  writeScene(folder);
  const sizes = Deno.args.length > 0 ? Deno.args.map(Number) : [1e6, 1e7];
  const table = [["", "rows", "peak", "ratio", "CPU", "ratio"], ...sizes.flatMap((rows) => measure(folder, rows))];
  console.log(alignColumns(table).join("\n"));
  if (Deno.exitCode !== 0) console.error(`A command took ${MAX_PEAK_MB} MB or more.`);
} finally {
  Deno.removeSync(folder, { recursive: true });
}
