/**
 * Feeds one real station ten simulated days from its peers, as fast as it takes them, while it solves: named signals
 * that burn, or with --survey nameless tracks. Its memory must stay low, and that and its store flat once the window is
 * full. Without --earshot, the source is packed first.
 *
 *     deno task soak [--survey] [--days 10] [--earshot dist/earshot]
 */
import { parseArgs } from "node:util";
import { median } from "../src/base/statistics.ts";
import { formatBytes, formatNumber } from "../src/report/wording.ts";
import type { SimulatedStation } from "../src/sim/transmitter.ts";
import { StationProcess } from "../src/station/demo/station_process.ts";
import { storePath } from "../src/station/store/database.ts";
import { storedResults, withStore } from "../src/station/store/export.ts";
import { allEpochsMs } from "../src/station/store/reader.ts";
import { isResolved } from "../src/station/store/standing.ts";
import { run, runScript } from "./release/build.ts";
import { namedSky } from "./soak/named_sky.ts";
import { namelessSky } from "./soak/nameless_sky.ts";
import { type Check, GRID_STEP_S } from "./soak/soak_sky.ts";
import { Feeder } from "./stations/feeder.ts";
import { until, wholeNumberFlag } from "./stations/harness.ts";
import { cpuS, memoryBytes, workerCpuS } from "./stations/process_figures.ts";

const STORE_CAP_BYTES = 100e6;
const MEMORY_DRIFT_LIMIT = 0.05;
/** The journal is still filling, towards its own bounds. */
const STORE_DRIFT_LIMIT = 0.2;
/** Data expires in steps, and may stay so much longer than the window. */
const WINDOW_SLACK = 1 / 6;
const MAX_BACKLOG = 1800 / GRID_STEP_S;

interface Sample {
  readonly residentBytes: number;
  readonly storeBytes: number;
}

const { values: flags } = parseArgs({
  options: { survey: { type: "boolean" }, days: { type: "string", default: "10" }, earshot: { type: "string" } },
});
const dayCount = Math.max(flags.survey ? 5 : 3, wholeNumberFlag("days", flags.days));
const sky = (flags.survey ? namelessSky : namedSky)(dayCount);
const tally = { records: 0, solves: 0 };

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
  const samples = [];
  for (let hour = 24 * day; hour < 24 * (day + 1); hour++) {
    for (const [site, feeder] of peers) {
      await until("the station takes more", () => feeder.backlog < MAX_BACKLOG);
      const records = sky.heardAt(site, hour);
      tally.records += records.length;
      await feeder.offer(records);
    }
    await sky.afterHour(hour, station.pid!);
    samples.push(sample(station));
  }
  return samples;
}

function judge(station: StationProcess, days: readonly Sample[][]): string[] {
  const { windowDays } = sky;
  const flatness = (what: string, figure: keyof Sample, limit: number): Check => {
    const daily = days.slice(windowDays).map((day) => median(day.map((it) => it[figure])));
    const drift = Math.max(...daily) / Math.min(...daily) - 1;
    return [
      `spread of the ${what}'s daily median after day ${windowDays}: ${(100 * drift).toFixed(1)}%`,
      drift <= limit,
    ];
  };
  const pid = station.pid!;
  const peakBytes = memoryBytes(pid, "VmHWM");
  const storeBytes = Math.max(...days.flat().map((it) => it.storeBytes));
  const epochs = withStore(station.dataDirectory, (database) => [...allEpochsMs(database)]);
  const heldH = (epochs.at(-1)! - epochs[0]!) / 3.6e6;
  const resolved = withStore(station.dataDirectory, storedResults).filter(({ solution }) => isResolved(solution));
  console.log(`${formatNumber(tally.records)} records took the station ${cpuS(pid).toFixed(0)} s of CPU.`);
  console.log(`${tally.solves} solves took ${(workerCpuS(pid) / tally.solves).toFixed(3)} s of CPU each.`);
  const checks: Check[] = [
    [`peak resident memory: ${formatBytes(peakBytes)}`, peakBytes < sky.memoryLimitBytes],
    flatness("memory", "residentBytes", MEMORY_DRIFT_LIMIT),
    [`largest store: ${formatBytes(storeBytes)} of ${formatBytes(STORE_CAP_BYTES)}`, storeBytes < STORE_CAP_BYTES],
    flatness("store", "storeBytes", STORE_DRIFT_LIMIT),
    [`data held: ${heldH.toFixed(1)} h`, heldH >= 24 * windowDays && heldH <= 24 * windowDays * (1 + WINDOW_SLACK)],
    ...sky.checks(resolved),
  ];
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
  for (const site of sky.sites) peers.set(site, await Feeder.create(site.name, GRID_STEP_S));
  const station = await StationProcess.create("soak", scratch);
  station.configure({
    peer: [...peers.values()].map(({ identity: { name, key } }) => ({ name, key })),
    store: { window: `${sky.windowDays}d`, max_size: `${STORE_CAP_BYTES / 1e6}MB` },
    solver: sky.solver,
    status: { listen: "127.0.0.1:0" },
  });
  station.onLog = (line) => {
    if (line.event === "solved") tally.solves++;
    if (line.level === "error" || line.level === "warning") console.log(`  ${line.message}`);
    sky.onLog(line);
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
