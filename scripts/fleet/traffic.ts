import { setTimeout as delay } from "node:timers/promises";
import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { RECORD_STREAM } from "../../src/station/fleet/names.ts";
import { FaultyLink } from "../stations/faulty_link.ts";
import { until } from "../stations/harness.ts";
import { cpuS } from "../stations/process_figures.ts";
import type { FleetRig } from "./fleet_rig.ts";
import { LightStation } from "./light_station.ts";
import type { SkyPlan } from "./sky_plan.ts";

/** The defaults: a 30 s grid, a batch each minute, and a fetch after 30 of those. */
const GRID_S = 30, INTERVAL_S = 60, ROUNDS = 30;
const INTAKE_ROUNDS = 5;

/** What one station sends and receives in a day, with TLS, from half an hour of the default settings played quickly. */
export async function dailyBytes(
  rig: FleetRig,
  { plan, name, fromS }: { plan: SkyPlan; name: string; fromS: number },
): Promise<{ publishing: number; fetching: number }> {
  const link = await FaultyLink.open(() => rig.cluster.urls[0]), servers = [link.url.replace("ws:", "wss:")];
  const { configPath } = rig.members.get(name)!, { ecefM, signals } = plan.sites.get(name)!;
  const perDay = SECONDS_PER_DAY / (ROUNDS * INTERVAL_S);
  try {
    rig.configure(name, { fleet: { servers, interval: 0.1, fetch: "none" } });
    await using publisher = await LightStation.start(configPath, ecefM);
    await until("it is connected", () => publisher.member.status().isConnected);
    const loginBytes = link.bytes;
    for (let round = 0; round < ROUNDS; round++) {
      for (let atS = 0; atS < INTERVAL_S; atS += GRID_S) {
        publisher.measure(plan.epoch(name, fromS + round * INTERVAL_S + atS));
      }
      await until("the round is published", () => !publisher.member.status().isBehind);
    }
    const publishedBytes = link.bytes;
    rig.configure(name, { fleet: { servers, interval: 3600 } });
    await using fetcher = await LightStation.start(configPath, ecefM, signals.map(({ signal }) => signal));
    await until("the orbits are fetched", () => fetcher.member.results.size === signals.length);
    return {
      publishing: (publishedBytes - loginBytes) * perDay,
      fetching: (link.bytes - publishedBytes - loginBytes) * perDay,
    };
  } finally {
    await link.close();
  }
}

/** What an observation costs on its way in, at the default cadence, with the solvers started again to solve nothing. */
export async function costOfIntake(
  rig: FleetRig,
  { plan, stations, command }: {
    plan: SkyPlan;
    stations: ReadonlyMap<string, LightStation>;
    command: readonly [string, ...string[]];
  },
): Promise<{ solversS: number; serversS: number; streamBytes: number }> {
  await Promise.all(rig.solvers.map((solver) => solver.stop()));
  for (const { name } of rig.solvers) rig.configure(name, { solver: { cpu_share: 0 } });
  await Promise.all(rig.solvers.map((solver) => solver.start(command)));
  const { manager, connection } = await rig.sessionAs(rig.solvers[0]!.name);
  const made = () => plan.heard.values().reduce((sum, { observations }) => sum + observations, 0);
  const isStored = async () => {
    await delay(1000);
    const statuses = await Promise.all(rig.solvers.map((solver) => rig.statusOf(solver)));
    return statuses.reduce((sum, status) => sum + (status?.store.observations ?? 0), 0) === made();
  };
  const totals = async () => {
    await until("the solvers hold everything", isStored, 600);
    const [solversS, serversS] = [rig.solvers.map(({ pid }) => pid!), rig.cluster.pids].map((pids) =>
      pids.reduce((sum, pid) => sum + cpuS(pid), 0)
    );
    return {
      solversS: solversS!,
      serversS: serversS!,
      streamBytes: (await manager.streams.info(RECORD_STREAM)).state.bytes,
      made: made(),
    };
  };
  try {
    const before = await totals();
    for (let round = 0; round < INTAKE_ROUNDS; round++) {
      for (const [name, station] of stations) {
        for (let atS = 0; atS < INTERVAL_S; atS += GRID_S) {
          station.measure(plan.epoch(name, SECONDS_PER_DAY + round * INTERVAL_S + atS));
        }
      }
      await until("the round is published", () => stations.values().every(({ member }) => !member.status().isBehind));
    }
    const after = await totals(),
      each = (key: keyof typeof after) => (after[key] - before[key]) / (after.made - before.made);
    return { solversS: each("solversS"), serversS: each("serversS"), streamBytes: each("streamBytes") };
  } finally {
    await connection.close();
  }
}
