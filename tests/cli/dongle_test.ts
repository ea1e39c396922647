import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { loadConfig } from "../../src/station/config.ts";
import { Station } from "../../src/station/daemon/station.ts";
import { Log } from "../../src/station/log.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { NOON } from "../support/iq.ts";
import { until } from "../support/stations.ts";

const RATE_HZ = 2_048_000;
const BLOCK_SAMPLES = 131_072;
const dopplerHzAt = (timeS) => 3000 - 60 * timeS;

/** Stands in for rtl_tcp, with a falling carrier 200 kHz above its centre. Its clock runs as fast as the station reads. */
function startDongle() {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 }), block = new Uint8Array(2 * BLOCK_SAMPLES);
  const wave = Int8Array.from({ length: 1024 }, (_, k) => 6 * Math.cos(2 * Math.PI * k / 1024));
  let sample = 0, turns = 0, noise = 1, readings = 0, isStopped = false;
  const served = listener.accept().then(async (connection) => {
    using _ = connection;
    const writer = connection.writable.getWriter();
    await writer.write(Uint8Array.of(0x52, 0x54, 0x4c, 0x30, 0, 0, 0, 5, 0, 0, 0, 29));
    while (!isStopped) {
      for (let at = 0; at < block.length; at += 2) {
        turns += (200_000 + dopplerHzAt(sample++ / RATE_HZ)) / RATE_HZ;
        noise ^= noise << 13, noise ^= noise >>> 17, noise ^= noise << 5;
        block[at] = 96 + (noise & 63) + wave[turns % 1 * 1024 | 0];
        block[at + 1] = 96 + (noise >> 8 & 63) + wave[(turns + 0.75) % 1 * 1024 | 0];
      }
      const before = readings;
      await writer.write(block);
      do await delay(1); while (readings === before && !isStopped);
    }
  }).catch(() => {});
  return {
    port: listener.addr.port,
    now: () => (readings++, addSeconds(NOON, sample / RATE_HZ)),
    [Symbol.asyncDispose]: () => (isStopped = true, listener.close(), served),
  };
}

Deno.test("init writes a config for a dongle, with which a station keeps a row of Doppler every 5 s", () =>
  withFolder(async (folder) => {
    await using dongle = startDongle();
    const init = async (name, ...flags) => {
      const path = `${folder}/${name}/station.toml`,
        ports = ["--listen", "127.0.0.1:0", "--status-listen", "127.0.0.1:0"];
      const receiver = ["--receiver", `rtl_tcp:127.0.0.1:${dongle.port}`, "--position", "52,4,10"];
      const { code, stderr } = await earshot(["init", "--config", path, ...receiver, ...ports, ...flags]);
      assert.equal(code, 0, stderr);
      return await loadConfig(path);
    };
    const unfinished = await earshot(["init", "--config", `${folder}/station.toml`, "--catalog", `${folder}/typo.tle`]);
    assert.match(unfinished.stderr, /typo.tle: there is no such file/);
    assert.deepEqual((await init("band")).receivers[0].waveform, ["any"]);
    const log = new Log({ level: "error", format: "text" }, assert.fail);
    const station = await Station.start(await init("one", "--frequency", "437.15M"), { log, now: dongle.now });
    const rows = () => station.status.observations("carrier-437.15MHz", { enough: 10 });
    try {
      await until("there are three rows", () => rows().length >= 3);
      // A row that is not at an epoch has its own time, within that epoch's 5 s.
      assert(secondsBetween(rows()[2].time, rows()[0].time) < 15);
      for (const { time, dopplerHz } of rows()) {
        assertNear(dopplerHz, dopplerHzAt(secondsBetween(time, NOON)), 10);
      }
    } finally {
      await station.stop();
    }
  }));
