import assert from "node:assert/strict";
import { Feeder } from "../../scripts/stations/feeder.ts";
import { randomOrbit, randomSite } from "../../scripts/stations/sky.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { realOrbit } from "../support/real_orbits.ts";
import { until } from "../support/stations.ts";
import { startWebhook } from "../support/webhook.ts";

const START = parseIsoUtc("2025-01-01T00:00:12Z");
const STEP_H = 0.5;
const BURNS = [[26, 0.4], [47, -0.3], [172, 0.6]].map(([hours, alongMps]) => ({
  atS: 3600 * hours + 600,
  burnMps: [0, alongMps, 0],
}));

Deno.test("a station keeps custody through three burns, a restart, a gap of four days and a kill", () =>
  withFolder(async (folder) => {
    const random = new Random(3);
    const orbit = realOrbit({ ...randomOrbit(2, START, random), inclinationDeg: 25 }, { changes: BURNS, days: 8 });
    const transmitter = { signal: "X", orbit, carrierHz: 1.5e9, ambiguityS: 0.001, clockBiasS: 0, clockDrift: 0 };
    const sites = [..."ABCDEF"].map((name) => ({ ...randomSite(name, random), rangeNoiseM: 1, dopplerNoiseHz: 0.05 }));
    const feeders = await Promise.all(sites.map(({ name }) => Feeder.create(name, 30)));
    await using hook = startWebhook();
    const station = await StationProcess.create("home", folder);
    station.configure({
      peer: feeders.map(({ identity: { name, key } }) => ({ name, key })),
      solver: { cpu_share: 1, interval: "1s" },
      status: { listen: "127.0.0.1:0" },
      alert: [{ url: hook.url }],
    });
    const get = async (path) => await (await fetch(`${station.statusUrl}api/v1/${path}?name=X`)).json();
    let solvedWith, newest;
    station.onLog = ({ event, observations }) => event === "solved" && (solvedWith = observations);
    const start = async () => {
      await station.start();
      for (const feeder of feeders) feeder.dial({ name: "home", key: station.key, url: station.url });
    };
    let fed = 0;
    const hear = async (fromH, toH) => {
      const times = Array.from(
        { length: (toH - fromH) / STEP_H },
        (_, k) => addSeconds(START, 3600 * (fromH + (k + 1) * STEP_H)),
      );
      await Promise.all(sites.map((site, k) =>
        feeders[k].offer(times.map((time) => {
          const measurements = [simulateObservation(transmitter, site, { time, random })].filter(Boolean);
          fed += measurements.length;
          return { kind: "epoch", time, positionEcefM: site.ecefM, measurements };
        }))
      ));
      await until(`it has solved up to hour ${toH}`, () => solvedWith === fed, 300);
      newest = (await get("signal")).result;
      assert.equal(newest.status, "resolved", `hour ${toH}: ${newest.reason}`);
    };

    try {
      await start();
      await hear(0, 20);
      await hear(20, 32);
      assert.equal(await station.stop(), 0);

      await start();
      await hear(32, 38);
      assert(newest.search.warm_start);
      await hook.down();
      await hear(38, 56);
      station.signal("SIGKILL");
      await station.exited;

      await start();
      hook.up();
      await hear(152, 168);
      assert(newest.search.warm_start);
      await hear(168, 180);

      const { manoeuvres } = await get("manoeuvres");
      assert.deepEqual(manoeuvres.map(({ id, retracted }) => [id, retracted]), [[1, false], [2, false], [3, false]]);
      for (const [k, { atS, burnMps }] of BURNS.entries()) {
        assertNear(secondsBetween(parseIsoUtc(manoeuvres[k].time), START), atS, 300);
        assertNear(manoeuvres[k].along_track_mps, burnMps[1], 0.03);
      }
      const { events } = await get("events");
      await until("the webhook has them all", () => events.every(({ id }) => hook.events.some((it) => it.id === id)));
      assert.deepEqual(events.filter(({ kind }) => kind === "manoeuvre").map(({ data }) => data.manoeuvre?.id), [
        1,
        2,
        3,
      ]);
      assert.equal(events.filter(({ kind }) => kind === "signal-heard").length, 1);
    } finally {
      await station.stop();
      await Promise.all(feeders.map((feeder) => feeder.close()));
    }
  }));
