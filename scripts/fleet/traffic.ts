import { SECONDS_PER_DAY } from "../../src/astro/constants.ts";
import { FaultyLink } from "../stations/faulty_link.ts";
import { until } from "../stations/harness.ts";
import type { FleetRig } from "./fleet_rig.ts";
import { LightStation } from "./light_station.ts";
import type { SkyPlan } from "./sky_plan.ts";

/** The defaults: a 30 s grid, a batch each minute, and a fetch after 30 of those. */
const GRID_S = 30, INTERVAL_S = 60, ROUNDS = 30;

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
