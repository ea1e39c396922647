/** The blind Doppler solver, and ranking a catalogue on one pass, beside bare `sgp4` calls in the same run. */
import process from "node:process";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { median } from "../../src/base/statistics.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import type { MeanElements } from "../../src/astro/elements.ts";
import type { Solution } from "../../src/iod/solution.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import type { Observation, Stations } from "../../src/observation/observation.ts";
import { Catalog } from "../../src/catalog/catalog.ts";
import { formatNumber } from "../../src/report/wording.ts";
import { recordPasses } from "../../src/sim/one_way.ts";
import { callSgp4 } from "./support/sgp4_baseline.ts";

const START = parseIsoUtc("2024-04-12T00:00:00Z")!;
const CASES = 21;
const WARM_UP_CASES = 6;
const BASELINE_CALLS = 50_000;
const CATALOG_SIZE = 26_000;

interface Case {
  readonly rows: readonly Observation[];
  readonly stations: Stations;
}

function lowOrbit(random: Random): MeanElements {
  return {
    epoch: START,
    meanMotionRevPerDay: random.between(12.8, 15.4),
    eccentricity: random.between(0, 0.003),
    inclinationDeg: random.between(60, 99),
    ascendingNodeDeg: random.between(0, 360),
    perigeeArgumentDeg: random.between(0, 360),
    meanAnomalyDeg: random.between(0, 360),
    bstar: 1e-4,
  };
}

/** One station for two days at 437 MHz, with 20 Hz of noise and wandering oscillators. */
function soloCase(seed: number, stepS: number): Case {
  const random = new Random(seed), orbit = new Sgp4Orbit(lowOrbit(random));
  const ecefM = geodeticToEcef({ latitudeDeg: random.between(-60, 60), longitudeDeg: 0, heightM: 0 });
  const transmitter = { signal: "X", orbit, carrierHz: 437e6, ambiguityS: 0, clockBiasS: 0, clockDrift: 0 };
  const station = { name: "A", ecefM, rangeNoiseM: 0, dopplerNoiseHz: 20, maskDeg: 5 };
  const options = { start: START, durationS: 172_800, stepS, frequencyError: 1e-6, seed };
  return { rows: recordPasses(transmitter, [station], options), stations: new Map([["A", ecefM]]) };
}

function cpuMs(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

/** Set against calls made just before it, so that both meet the same load. */
function cost(work: () => unknown): { ms: number; calls: number } {
  const callMs = cpuMs(() => callSgp4(BASELINE_CALLS)) / BASELINE_CALLS, ms = cpuMs(work);
  return { ms, calls: ms / callMs };
}

function line(label: string, costs: readonly { ms: number; calls: number }[], note: string): string[] {
  const calls = Math.round(median(costs.map(({ calls }) => calls)) / 1000) * 1000;
  return [label, `${median(costs.map(({ ms }) => ms)).toFixed(0)} ms`, `${formatNumber(calls)} calls`, note];
}

interface Run {
  readonly ms: number;
  readonly calls: number;
  readonly rows: number;
  readonly evaluations: number;
  readonly isResolved: boolean;
}

function solve({ rows, stations }: Case): Run {
  let solution!: Solution;
  const spent = cost(() => solution = solveSignal("X", rows, stations));
  const { search: { evaluations }, verdict } = solution;
  return { ...spent, rows: rows.length, evaluations, isResolved: verdict.status === "resolved" };
}

const runs = Array.from(
  { length: WARM_UP_CASES + CASES },
  (_, seed) => [10, 1].map((stepS) => solve(soloCase(seed, stepS))),
)
  .slice(WARM_UP_CASES);
const solves = [0, 1].map((k) => {
  const own = runs.map((run) => run[k]!),
    resolved = `${own.filter(({ isResolved }) => isResolved).length} of ${CASES} resolved`;
  const ratio = (key: "ms" | "evaluations"): string =>
    median(runs.map(([few, many]) => many![key] / few![key])).toFixed(2);
  const growth = k === 0 ? "" : `; ${ratio("ms")} of the smaller's time, ${ratio("evaluations")} of its evaluations`;
  return line(`one station, ${formatNumber(median(own.map(({ rows }) => rows)))} rows`, own, resolved + growth);
});

// Low orbits are the dearest case, since more of them fit one pass roughly.
const random = new Random(0), { rows, stations } = soloCase(0, 10);
const catalog = new Catalog(
  Array.from({ length: CATALOG_SIZE }, (_, k) => ({ noradId: k + 1, elements: lowOrbit(random) })),
);
const pass = rows.filter(({ time }) => secondsBetween(time, rows[0]!.time) < 1800);
let first: number | undefined;
const ranking = Array.from(
  { length: 3 },
  () => cost(() => first = catalog.rankByDoppler("X", pass, stations)?.candidates[0]?.noradId),
);
const found = first === 1 ? "the right object first" : "the wrong object first";
console.log(
  alignColumns([
    ["median", "CPU time", "in sgp4 calls", ""],
    ...solves,
    line(`identify, ${formatNumber(CATALOG_SIZE)} objects`, ranking, found),
  ]).join("\n"),
);
