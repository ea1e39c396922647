/**
 * What being in a network costs a station: real processes on loopback, each hearing 12 signals, with the solver off.
 * Traffic is TCP payload, sent and received, so it has every signature and every message of the protocol. The baseline
 * is the same observations as CSV. An epoch is 2 s here, and costs what it costs on any grid.
 *
 *     deno run -A scripts/bench/network.ts [--earshot dist/earshot]
 */
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { parseArgs } from "node:util";
import { instantFromUnixMs } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { median } from "../../src/base/statistics.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { formatBytes } from "../../src/report/wording.ts";
import { dialledBy } from "../../src/station/demo/local_network.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { runScript } from "../release/build.ts";
import { FaultyLink } from "../stations/faulty_link.ts";
import { earshotUnderTest, until } from "../stations/harness.ts";
import { CPU_TICK_S, cpuS, memoryBytes } from "../stations/process_figures.ts";
import { randomOrbit, randomSite } from "../stations/sky.ts";

const SIGNALS = 12;
const GRID_STEP_S = 2;
const EPOCHS = 4;
const IDLE_S = 20;
const EPOCHS_PER_DAY = 86_400 / 30;

const GRAPHS: Record<string, (index: number, count: number) => number[]> = {
  sparse: dialledBy,
  mesh: (index) => Array.from({ length: index }, (_, k) => k),
};

const { values: flags } = parseArgs({ options: { earshot: { type: "string" } } });
const command = earshotUnderTest(flags.earshot), random = new Random(1), now = instantFromUnixMs(Date.now());
const tle = formatTleFile(Array.from({ length: SIGNALS }, (_, k) => (
  { name: `G${10 + k}`, noradId: k + 1, asOf: now, elements: randomOrbit(k + 2, now, random) }
)));

/** Runs `body` on stations that are linked through counting relays. */
async function withNetwork<Result>(
  { folder, count, graph, receivers }: { folder: string; count: number; graph: string; receivers: object[] },
  body: (stations: StationProcess[], links: FaultyLink[]) => Promise<Result>,
): Promise<Result> {
  const stations = await Promise.all(
    Array.from({ length: count }, (_, k) => StationProcess.create(`S${k}`, join(folder, `${k}`))),
  );
  const links: FaultyLink[] = [];
  let ends = 0;
  for (const [k, station] of stations.entries()) {
    const urls = new Map<number, string>(), [x_m, y_m, z_m] = randomSite(station.name, random).ecefM;
    for (const other of GRAPHS[graph]!(k, count)) {
      links.push(await FaultyLink.open(() => stations[other]!.url));
      urls.set(other, links.at(-1)!.url);
    }
    const peer = stations.map(({ name, key }, other) => ({ name, key, url: urls.get(other) })).toSpliced(k, 1);
    station.configure({
      station: { x_m, y_m, z_m, grid: GRID_STEP_S },
      peer,
      receiver: receivers,
      solver: { cpu_share: 0 },
    });
    station.onLog = ({ event }) => ends += Number(event === "peer-linked");
  }
  try {
    await Promise.all(stations.map((station) => station.start(command)));
    await until("all links are up", () => ends >= 2 * links.length);
    return await body(stations, links);
  } finally {
    await Promise.all(stations.map((station) => station.stop()));
    await Promise.all(links.map((link) => link.close()));
  }
}

async function measureTraffic(stations: StationProcess[], links: FaultyLink[]): Promise<string[]> {
  const totals = () => [
    links.reduce((sum, { bytes }) => sum + bytes, 0),
    stations.reduce((sum, { pid }) => sum + cpuS(pid!), 0),
  ];
  // From just before an epoch, when the last one has gone round.
  const stepMs = GRID_STEP_S * 1000;
  await delay(2 * stepMs - Date.now() % stepMs - 100);
  const before = totals();
  await delay(EPOCHS * stepMs);
  const count = stations.length,
    [bytes = 0, workS = 0] = totals().map((total, k) => (total - before[k]!) / EPOCHS / count);
  const rows = withStore(stations[0]!.dataDirectory, (database) => [...storedObservations(database)].flat());
  const perObservation = bytes / ((count - 1) * SIGNALS), csvBytes = formatObservationsCsv(rows).length / rows.length;
  return [
    String(links.length),
    `${perObservation.toFixed(1)} B`,
    (perObservation / csvBytes).toFixed(2),
    formatBytes(2 * bytes * EPOCHS_PER_DAY),
    `${(1000 * workS).toFixed(0)} ms`,
    formatBytes(median(stations.map(({ pid }) => memoryBytes(pid!, "VmRSS")))),
  ];
}

async function measureIdle(stations: StationProcess[]): Promise<string> {
  await delay(2000);
  const before = stations.map(({ pid }) => cpuS(pid!));
  await delay(IDLE_S * 1000);
  const worstS = Math.max(...stations.map(({ pid }, k) => cpuS(pid!) - before[k]!));
  return `Idle, with ${stations.length - 1} links: under ${
    (100 * (worstS + CPU_TICK_S) / IDLE_S).toFixed(2)
  }% of a core.`;
}

await runScript(async (scratch) => {
  const idle = withNetwork({ folder: join(scratch, "idle"), count: 5, graph: "mesh", receivers: [] }, measureIdle);
  const table = [[
    "stations",
    "graph",
    "links",
    "per observation",
    "of CSV",
    "a day at 30 s",
    "CPU an epoch",
    "memory",
  ]];
  const receivers = [{ kind: "simulated", tle, mask_deg: 0 }];
  for (const count of [5, 20]) {
    for (const graph of Object.keys(GRAPHS)) {
      const folder = join(scratch, `${graph}-${count}`);
      table.push([String(count), graph, ...await withNetwork({ folder, count, graph, receivers }, measureTraffic)]);
    }
  }
  console.log([...alignColumns(table), await idle].join("\n"));
});
