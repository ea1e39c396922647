/**
 * Feeds one real station ten simulated days of 40 signals from 20 peers on a 30 s grid, as fast as it takes them, while
 * it solves. Four of them burn every third day. Its memory must stay low and flat once the 24 h window is full, and its store under the cap. Without
 * --earshot, the source is packed first.
 *
 *     deno task soak [--days 10] [--earshot dist/earshot]
 */
import { parseArgs } from "node:util";
import { SECONDS_PER_DAY } from "../src/astro/constants.ts";
import type { MeanElements } from "../src/astro/elements.ts";
import { addSeconds, type Instant } from "../src/astro/instant.ts";
import { Sgp4Orbit } from "../src/astro/sgp4.ts";
import { parseIsoUtc } from "../src/astro/utc.ts";
import { Random } from "../src/base/random.ts";
import { median } from "../src/base/statistics.ts";
import type { RecordContent } from "../src/net/record.ts";
import { formatBytes, formatNumber } from "../src/report/wording.ts";
import { type SimulatedStation, type SimulatedTransmitter, simulateObservation } from "../src/sim/transmitter.ts";
import { StationProcess } from "../src/station/demo/station_process.ts";
import { storePath } from "../src/station/store/database.ts";
import { storedResults, withStore } from "../src/station/store/export.ts";
import { allEpochsMs } from "../src/station/store/reader.ts";
import { run, runScript } from "./release/build.ts";
import { Feeder } from "./stations/feeder.ts";
import { until, wholeNumberFlag } from "./stations/harness.ts";
import { cpuS, memoryBytes, workerCpuS } from "./stations/process_figures.ts";
import { type Change, realOrbit } from "./stations/real_orbit.ts";
import { randomOrbit, randomSite } from "./stations/sky.ts";

const STATIONS = 20;
const SIGNALS = 40;
const GRID_STEP_S = 30;
const START = parseIsoUtc("2025-01-01T00:00:12Z")!;
const BURNING_SIGNALS = [2, 3, 4, 5];
const HOURS_TO_SHOW_BURN = 8;
const TURN_TIMEOUT_S = 1800;
const STORE_CAP_BYTES = 100e6;
const MEMORY_LIMIT_BYTES = 150e6;
const MEMORY_DRIFT_LIMIT = 0.05;

interface Sample {
  readonly residentBytes: number;
  readonly storeBytes: number;
}

const { values: flags } = parseArgs({
  options: { days: { type: "string", default: "10" }, earshot: { type: "string" } },
});
const dayCount = Math.max(3, wholeNumberFlag("days", flags.days));
const random = new Random(1);
const tally = { burnsTold: 0, solves: 0 };
const burns: { readonly index: number; readonly atS: number }[] = [];
/** The signals that have been solved since this was last cleared. */
const solved = new Set<unknown>();

/** No burn comes in the last half day, so that each can be found. */
function orbitOf(index: number, elements: MeanElements): SimulatedTransmitter["orbit"] {
  if (!BURNING_SIGNALS.includes(index)) return new Sgp4Orbit(elements);
  const changes: Change[] = [];
  for (let day = index / 2; day <= dayCount - 0.5; day += 3) {
    changes.push({ atS: day * SECONDS_PER_DAY, burnMps: [0, changes.length % 2 ? -0.3 : 0.3, 0] });
  }
  burns.push(...changes.map(({ atS }) => ({ index, atS })));
  return realOrbit(elements, { changes, days: dayCount + 1 });
}

const transmitters: SimulatedTransmitter[] = Array.from({ length: SIGNALS }, (_, k) => ({
  signal: `X${String(k + 1).padStart(2, "0")}`,
  orbit: orbitOf(k, randomOrbit(k, START, random)),
  carrierHz: 1_575_420_000,
  ambiguityS: 0.001,
  clockBiasS: random.between(0, 1e-3),
  clockDrift: 0,
}));
let observationsFed = 0;

function epochAt(site: SimulatedStation, time: Instant): RecordContent {
  const measurements = transmitters.flatMap((each) => simulateObservation(each, site, { time, random }) ?? []);
  observationsFed += measurements.length;
  return { kind: "epoch", time, positionEcefM: site.ecefM, measurements };
}

function sample({ pid, dataDirectory }: StationProcess): Sample {
  const storeBytes = ["", "-wal", "-shm"].reduce(
    (sum, suffix) => sum + Deno.statSync(storePath(dataDirectory) + suffix).size,
    0,
  );
  return { residentBytes: memoryBytes(pid!, "VmRSS"), storeBytes };
}

/** Gives a sample for each hour. */
async function feedDay(
  station: StationProcess,
  peers: ReadonlyMap<SimulatedStation, Feeder>,
  day: number,
): Promise<Sample[]> {
  const epochsPerHour = 3600 / GRID_STEP_S, samples = [];
  for (let hour = 24 * day; hour < 24 * (day + 1); hour++) {
    const times = Array.from({ length: epochsPerHour }, (_, k) => addSeconds(START, hour * 3600 + k * GRID_STEP_S));
    for (const [site, feeder] of peers) {
      await until("the station takes more", () => feeder.backlog < epochsPerHour / 2);
      await feeder.offer(times.map((time) => epochAt(site, time)));
    }
    // The feed may outrun the solver, and a burn would then leave the window between two turns of its signal.
    for (const { index } of burns.filter(({ atS }) => atS / 3600 + HOURS_TO_SHOW_BURN === hour)) {
      solved.clear();
      await until("it has its turn", () => solved.has(transmitters[index]!.signal), TURN_TIMEOUT_S);
    }
    samples.push(sample(station));
  }
  return samples;
}

function judge(station: StationProcess, days: readonly Sample[][]): string[] {
  // The window is full after the first day.
  const daily = days.slice(1).map((day) => median(day.map(({ residentBytes }) => residentBytes)));
  const drift = Math.max(...daily) / Math.min(...daily) - 1, peakBytes = memoryBytes(station.pid!, "VmHWM");
  const storeBytes = Math.max(...days.flat().map((it) => it.storeBytes));
  const epochs = withStore(station.dataDirectory, (database) => [...allEpochsMs(database)]);
  const heldH = (epochs.at(-1)! - epochs[0]!) / 3.6e6;
  const resolved = withStore(station.dataDirectory, storedResults).filter(({ solution }) =>
    solution.verdict.status === "resolved"
  );
  console.log(
    `${formatNumber(observationsFed)} observations took the station ${cpuS(station.pid!).toFixed(0)} s of CPU.`,
  );
  console.log(`${tally.solves} solves took ${(workerCpuS(station.pid!) / tally.solves).toFixed(3)} s of CPU each.`);
  const checks = [
    [`peak resident memory: ${formatBytes(peakBytes)}`, peakBytes < MEMORY_LIMIT_BYTES],
    [`spread of the daily median after day 1: ${(100 * drift).toFixed(1)}%`, drift <= MEMORY_DRIFT_LIMIT],
    [`largest store: ${formatBytes(storeBytes)} of ${formatBytes(STORE_CAP_BYTES)}`, storeBytes < STORE_CAP_BYTES],
    [`data held: ${heldH.toFixed(1)} h`, heldH >= 24 && heldH <= 28],
    [`signals resolved: ${resolved.length} of ${SIGNALS}`, resolved.length >= 0.9 * SIGNALS],
    [`manoeuvres told: ${tally.burnsTold} of ${burns.length}`, tally.burnsTold === burns.length],
  ] as const;
  for (const [text, isMet] of checks) console.log(`${isMet ? "ok    " : "FAILED"} ${text}`);
  return checks.flatMap(([text, isMet]) => isMet ? [] : [text]);
}

/** The limit is the released program's. From the source, Deno's own module graph adds some 15 MB. */
async function pack(folder: string): Promise<string> {
  await run(Deno.execPath(), ["task", "pack", "--output", `${folder}/earshot`]);
  return `${folder}/earshot`;
}

await runScript(async (scratch) => {
  const peers = new Map<SimulatedStation, Feeder>();
  for (let k = 1; k <= STATIONS; k++) peers.set(randomSite(`S${k}`, random), await Feeder.create(`S${k}`, GRID_STEP_S));
  const station = await StationProcess.create("soak", scratch);
  station.configure({
    peer: [...peers.values()].map(({ identity: { name, key } }) => ({ name, key })),
    store: { window: "24h", max_size: `${STORE_CAP_BYTES / 1e6}MB` },
    solver: { cpu_share: 0.5 },
    status: { listen: "127.0.0.1:0" },
  });
  station.onLog = ({ level, event, message, signal }) => {
    if (event === "solved") tally.solves++;
    if (event === "solved") solved.add(signal);
    if (event === "manoeuvre") tally.burnsTold++;
    if (level === "error" || level === "warning") console.log(`  ${message}`);
  };
  await station.start([flags.earshot ?? await pack(scratch)]);
  try {
    for (const feeder of peers.values()) feeder.dial({ name: station.name, key: station.key, url: station.url });
    const days: Sample[][] = [];
    for (let day = 0; day < dayCount; day++) {
      const samples = await feedDay(station, peers, day);
      days.push(samples);
      const [resident, store] = [median(samples.map((it) => it.residentBytes)), samples.at(-1)!.storeBytes].map(
        formatBytes,
      );
      console.log(`day ${day + 1}: resident ${resident}, store ${store}`);
    }
    const failures = judge(station, days);
    if (failures.length > 0) throw new Error(`the soak failed on ${failures.join("; ")}`);
  } finally {
    await station.stop();
    await Promise.all(peers.values().map((feeder) => feeder.close()));
  }
});
