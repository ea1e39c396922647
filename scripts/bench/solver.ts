/**
 * The solver beside bare satellite.js `sgp4` calls in the same run: in process with both methods, as the input grows,
 * and as a whole process. The last needs GNU time and dist/earshot (`deno task pack`).
 */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { median } from "../../src/base/statistics.ts";
import { writeFile } from "../../src/cli/output.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatStationsCsv } from "../../src/formats/stations_csv.ts";
import type { Method } from "../../src/iod/solution.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { formatNumber } from "../../src/report/wording.ts";
import { type Case, paperCase, SIGNAL } from "./support/paper_cases.ts";
import { processCost } from "./support/process_cost.ts";
import { realForceCase } from "./support/real_force_cases.ts";
import { callSgp4 } from "./support/sgp4_baseline.ts";

const EXECUTABLE = join(import.meta.dirname!, "../../dist/earshot");
const BASELINE = join(import.meta.dirname!, "support/sgp4_baseline.ts");
const BASELINE_CALLS = 20_000;
const PROCESS_CALLS = 400_000;
const MEDIUM_ORBIT = 3;
/** A quarter of an hour of a day. */
const NEW_SHARE = 0.01;

function timeMs(work: () => unknown): number {
  const startMs = performance.now();
  work();
  return performance.now() - startMs;
}

/** Each solve is set against calls made just before it, so that both meet the same load. */
function inProcess(label: string, cases: readonly Case[], method: Method): string[] {
  let resolved = 0;
  const runs = cases.map(({ observations, stations }) => {
    const callMs = timeMs(() => callSgp4(BASELINE_CALLS)) / BASELINE_CALLS;
    const solveMs = timeMs(() =>
      resolved += Number(solveSignal(SIGNAL, observations, stations, { method }).verdict.status === "resolved")
    );
    return { solveMs, calls: solveMs / callMs };
  });
  const calls = formatNumber(Math.round(median(runs.map(({ calls }) => calls)) / 100) * 100);
  return [
    label,
    `${median(runs.map(({ solveMs }) => solveMs)).toFixed(1)} ms`,
    `${calls} calls`,
    `${resolved} of ${cases.length} resolved`,
  ];
}

/** Each case from no prior, and from the estimate that all but its newest rows gave. */
function warmAgainstCold(label: string, cases: readonly Case[]): string[] {
  const runs = cases.map(({ observations, stations }) => {
    const earlier = observations.slice(0, Math.floor((1 - NEW_SHARE) * observations.length));
    const previous = solveSignal(SIGNAL, earlier, stations).orbit;
    const coldMs = timeMs(() => solveSignal(SIGNAL, observations, stations));
    const warmMs = timeMs(() => solveSignal(SIGNAL, observations, stations, { previous }));
    return { warmMs, share: warmMs / coldMs };
  });
  const share = median(runs.map((run) => run.share)).toFixed(2);
  return [label, `${median(runs.map(({ warmMs }) => warmMs)).toFixed(1)} ms`, "", `${share} of a cold solve`];
}

/** The two take turns, so that both meet the same load. */
function asInputGrows(...cases: [Case, Case]): string[][] {
  const runsMs = Array.from(
    { length: 41 },
    () => cases.map((each) => timeMs(() => solveSignal(SIGNAL, each.observations, each.stations))),
  );
  const mediansMs = cases.map((_, k) => median(runsMs.map((run) => run[k]!)));
  return cases.map(({ observations }, k) => [
    `least-squares, ${formatNumber(observations.length)} rows`,
    `${mediansMs[k]!.toFixed(1)} ms`,
    "",
    `${(mediansMs[k]! / mediansMs[0]!).toFixed(2)} of the smaller`,
  ]);
}

function solveCommand({ observations, stations }: Case, folder: string): string[] {
  writeFile(`${folder}/observations.csv`, [formatObservationsCsv(observations)]);
  writeFile(`${folder}/stations.csv`, [formatStationsCsv(stations)]);
  return [
    EXECUTABLE,
    "solve",
    `${folder}/observations.csv`,
    "--stations",
    `${folder}/stations.csv`,
    "--format",
    "json",
  ];
}

function wholeProcess(cases: readonly Case[], folder: string): string[] {
  const baseline = [Deno.execPath(), "run", "-A", BASELINE, String(PROCESS_CALLS)];
  const runs = cases.map((each) =>
    [solveCommand(each, folder), baseline].map((command) => processCost(command, `${folder}/time`))
  );
  const [solveS, baselineS] = [0, 1].map((k) => median(runs.map((run) => run[k]!.wallS))) as [number, number];
  const ratio = `${(solveS / baselineS).toFixed(2)} of a process of ${formatNumber(PROCESS_CALLS)} calls`;
  return [
    "dist/earshot solve",
    `${(1000 * solveS).toFixed(0)} ms`,
    ratio,
    `${median(runs.map((run) => run[0]!.peakMb)).toFixed(0)} MB`,
  ];
}

function largeFile(label: string, large: Case, folder: string): string[] {
  const { wallS, peakMb } = processCost(solveCommand(large, folder), `${folder}/time`);
  return [`dist/earshot solve, ${label} rows`, `${wallS.toFixed(2)} s`, "", `${peakMb.toFixed(0)} MB`];
}

const cases = Array.from({ length: 60 }, (_, index) => paperCase(index));
const [smaller, larger] = [5000, 50_000].map((pairs) => paperCase(MEDIUM_ORBIT, pairs)) as [Case, Case];
const realForces = (["low", "high"] as const).map((height) =>
  [
    `a day of a ${height} orbit under real forces`,
    Array.from({ length: 15 }, (_, k) => realForceCase(height, k)),
  ] as const
);
const burning = Array.from({ length: 9 }, (_, k) => realForceCase(k % 3 === 2 ? "high" : "low", k, 1 + k % 2));
inProcess(
  "warming up",
  [...realForces.flatMap(([, each]) => each.slice(0, 3)), ...cases.slice(0, 20), smaller, larger],
  "least-squares",
);
const rows = [
  ["median", "time", "in sgp4 calls", ""],
  inProcess("least-squares, 100 rows", cases, "least-squares"),
  inProcess("basin-hopping, 100 rows", cases.slice(0, 10), "basin-hopping"),
  ...realForces.map(([label, each]) => inProcess(label, each, "least-squares")),
  inProcess("a day with one or two burns", burning, "least-squares"),
  warmAgainstCold("warm, coasting", realForces.flatMap(([, each]) => each.slice(0, 5))),
  warmAgainstCold("warm, with burns", burning),
  ...asInputGrows(smaller, larger),
];
if (existsSync(EXECUTABLE)) {
  const folder = Deno.makeTempDirSync({ prefix: "earshot-bench-" });
  try {
    rows.push(wholeProcess(cases.slice(0, 30), folder));
    rows.push(largeFile("10,000", smaller, folder), largeFile("100,000", larger, folder));
    rows.push(largeFile("1,000,000", paperCase(MEDIUM_ORBIT, 500_000), folder));
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
} else console.log("dist/earshot is absent, so whole processes are not measured; run `deno task pack` first");
console.log(alignColumns(rows).join("\n"));
