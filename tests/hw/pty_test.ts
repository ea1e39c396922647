import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { ubxFrame } from "../../hw/decoder/framer.ts";
import { instantFromUnixMs } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { earshot, earshotCommand, withFolder } from "../support/cli.ts";
import { bytesOf, navClock, rawx } from "../support/receivers.ts";

const HAS_SOCAT = spawnSync("socat", ["-V"]).status === 0;
const CFG_MSG_BYTES = 11;
/** Line ends, flow control, interrupt and erase, which a terminal that is not raw would change or swallow. */
const TERMINAL_BYTES = [0x0d, 0x0a, 0x11, 0x13, 0x03, 0x7f];

/** A u-blox behind a new pseudo-terminal at `link`. It measures only once it has been asked to. */
function plugIn(link, gpsSeconds) {
  const options = { args: [`PTY,link=${link},echo=0`, "STDIO"], stdin: "piped", stdout: "piped", stderr: "null" };
  const socat = new Deno.Command("socat", options).spawn();
  const wire = socat.stdin.getWriter(), requests = socat.stdout.values();
  const random = new Random(1);
  const measure = async () => {
    let heard = Buffer.alloc(0);
    for (const wanted of ["0215", "0122"]) {
      while (!heard.toString("hex").includes(`b56206010300${wanted}01`)) {
        heard = Buffer.concat([heard.subarray(-CFG_MSG_BYTES), (await requests.next()).value]);
      }
      await wire.write(ubxFrame(0x0501, [0x06, 0x01]));
    }
    for (const gpsSecond of gpsSeconds) {
      const week = Math.floor(gpsSecond / 604_800), ofWeekS = gpsSecond % 604_800;
      const noise = [0xb5, 0x62, 0x02, 0x15, 0x30, 0x00, ...Array.from({ length: 20 }, () => random.index(0xb0))];
      const epoch = rawx(ofWeekS, TERMINAL_BYTES.map((byte) => ({ gnss: byte > 99 ? 1 : 0, sv: byte })), { week });
      let bytes = bytesOf(noise, epoch, "$GNTXT,01,01,02,ANTSTATUS=OK*25\r\n", navClock(ofWeekS * 1000, 0));
      while (bytes.length > 0) {
        const size = 1 + 2 * random.index(40);
        await wire.write(bytes.subarray(0, size));
        bytes = bytes.subarray(size);
        await delay(7);
      }
    }
  };
  const unplug = async () => {
    socat.kill();
    await Promise.allSettled([socat.status, wire.close(), requests.return()]);
  };
  return { measure, [Symbol.asyncDispose]: unplug };
}

const CONFIG = `
station = { name = "ROOF", latitude_deg = 49, longitude_deg = 12, height_m = 600, grid = "1s" }
receiver = [{ kind = "stream", source = "serial:gnss@115200", configure = true }]
network = { listen = false }
status = { listen = false }
log = { level = "debug" }
`;

Deno.test({
  name: "a station on a pseudo-terminal goes on after its device is removed and brought back",
  ignore: !HAS_SOCAT,
}, () =>
  withFolder(async (folder) => {
    const config = `${folder}/station.toml`;
    assert.equal((await earshot(["init", "--config", config, "--name", "ROOF"])).code, 0);
    await Deno.writeTextFile(config, CONFIG);
    const station = earshotCommand(["run", "--config", config], { stderr: "piped", stdout: "null" }).spawn();
    const watchdog = setTimeout(() => station.kill("SIGKILL"), 120_000);
    const log = createInterface({ input: Readable.fromWeb(station.stderr) })[Symbol.asyncIterator]();
    const logged = async (pattern) => {
      for (let line; !pattern.test(line);) assert(line = (await log.next()).value, `never logged ${pattern}`);
    };
    const startS = instantFromUnixMs(Date.now()).gpsSecond - 100;
    try {
      await logged(/no such device/);
      for (const firstS of [startS, startS + 11]) {
        {
          await using device = plugIn(`${folder}/gnss`, [firstS, firstS + 1, firstS + 2]);
          const stored = async () => {
            for (let k = 0; k < 3; k++) await logged(/6 on disk/);
          };
          await Promise.all([device.measure(), stored()]);
        }
        if (firstS === startS) await logged(/the device is gone/);
      }
    } finally {
      clearTimeout(watchdog);
      station.kill();
      await Array.fromAsync(log);
    }
    assert.equal((await station.status).code, 0);
    const rows = (await earshot(["export", "--config", config])).stdout.trim().split("\n").slice(1);
    assert.equal(rows.length, 36);
    assert.deepEqual(
      new Set(rows.map((row) => row.split(",")[2])),
      new Set(["G03", "G10", "G13", "G17", "G19", "S27"]),
    );
  }));
