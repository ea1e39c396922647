/**
 * A whole day of GPS and GLONASS at 13 stations in one run, beside an earlier release on the same files. It needs
 * ../shared, GNU time and dist/earshot. The release is packed from its commit, unless EARSHOT_BASELINE names its file.
 */
import { existsSync, globSync } from "node:fs";
import { join } from "node:path";
import { alignColumns } from "../../src/cli/terminal.ts";
import { ROOT, run, runScript } from "../release/build.ts";
import { type ProcessCost, processCost } from "./support/process_cost.ts";

const DAY = join(ROOT, "../shared/real/rinex-2016");
const EXECUTABLE = join(ROOT, "dist/earshot");
const RELEASE = "b55047b";

interface DayRun extends ProcessCost {
  readonly resolved: number;
  /** None of these satellites manoeuvred, so every arc should be whole. */
  readonly split: number;
}

async function packRelease(scratch: string): Promise<string> {
  await run("git", ["archive", "--output", join(scratch, "release.tar"), RELEASE]);
  await run("tar", ["-xf", "release.tar"], scratch);
  await run(Deno.execPath(), ["task", "pack"], scratch);
  return join(scratch, "dist/earshot");
}

async function solveDay(executable: string, scratch: string): Promise<DayRun> {
  // The first start unpacks it.
  await run(executable, ["--version"]);
  const references = globSync(join(DAY, "*.sp3")).sort().flatMap((path) => ["--reference", path]);
  const flags = ["--stations", join(DAY, "stations.csv"), ...references, "--ambiguity", "1ms", "--format", "json"];
  const outputPath = join(scratch, "results.json");
  const command = [executable, "solve", ...globSync(join(DAY, "*.Z")).sort(), ...flags];
  const cost = processCost(command, join(scratch, "time"), outputPath);
  const results: { status: string; fit?: { partial: boolean } }[] =
    JSON.parse(Deno.readTextFileSync(outputPath)).results;
  const resolved = results.filter(({ status }) => status === "resolved");
  return { ...cost, resolved: resolved.length, split: resolved.filter(({ fit }) => fit?.partial).length };
}

async function compare(scratch: string): Promise<void> {
  const baseline = await solveDay(Deno.env.get("EARSHOT_BASELINE") ?? await packRelease(scratch), scratch);
  const row = (label: string, { cpuS, peakMb, resolved, split }: DayRun): string[] => [
    label,
    `${cpuS.toFixed(1)} s`,
    (cpuS / baseline.cpuS).toFixed(2),
    `${peakMb.toFixed(0)} MB`,
    String(resolved),
    String(split),
  ];
  const head = ["", "CPU", "ratio", "peak", "resolved", "split"];
  const own = await solveDay(EXECUTABLE, scratch);
  console.log(alignColumns([head, row(RELEASE, baseline), row("this build", own)]).join("\n"));
}

if (!existsSync(DAY)) console.log("skipped: ../shared is absent");
else if (!existsSync(EXECUTABLE)) console.log("skipped: run `deno task pack` first");
else await runScript(compare);
