import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { checkStation } from "../../src/station/check/check_station.ts";
import { loadConfig } from "../../src/station/config.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { earshot, earshotCommand, withFolder } from "../support/cli.ts";
import { until } from "../support/stations.ts";

const POSITION = { latitude_deg: 52, longitude_deg: 4.4, height_m: 50 };
const HEADER = "time,station,signal,pseudorange_m,doppler_hz,carrier_hz,ambiguity_s\n";
/** On the 30 s grid of GPS time. */
const ROW = "2025-01-01T00:00:12Z,A,G05,1000,100,1575420000,0.001\n";
const REPLAY = { kind: "replay", file: "rows.csv", speed: "max" };

async function stationIn(folder, name) {
  const station = await StationProcess.create(name, join(folder, name));
  Deno.writeTextFileSync(join(station.folder, "rows.csv"), HEADER + ROW);
  return station;
}

async function check(station, tables, waitS = 60) {
  station.configure({ station: POSITION, ...tables });
  const findings = await Array.fromAsync(
    checkStation(await loadConfig(station.configPath), { waitS, onWait() {}, signal: new AbortController().signal }),
  );
  return findings.map(({ level, subject, message }) => `${level} ${subject}: ${message}`).join("\n");
}

/** A receiver on TCP that sends `text` to each caller, and then nothing. */
function serveText(text) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 }), connections = [];
  const serving = (async () => {
    for await (const connection of listener) {
      connections.push(connection);
      await connection.write(new TextEncoder().encode(text));
    }
  })();
  return {
    port: listener.addr.port,
    receiver: { kind: "stream", source: `tcp://127.0.0.1:${listener.addr.port}`, clock: "steered" },
    async [Symbol.asyncDispose]() {
      listener.close();
      await serving;
      for (const connection of connections) connection.close();
    },
  };
}

Deno.test("check finds every fault in one run, and creates nothing", () =>
  withFolder(async (folder) => {
    const [a, b] = [await stationIn(folder, "A"), await stationIn(folder, "B")];
    await using occupant = serveText("");
    Deno.chmodSync(join(a.folder, "station.key"), 0o644);
    const report = await check(a, {
      network: { listen: `127.0.0.1:${occupant.port}` },
      output: { directory: "rows.csv/orbits" },
      solver: { catalog_file: "missing.tle", reference_files: ["rows.csv"] },
      status: { stale_after: "10s" },
      alert: [{ command: ["./rows.csv"] }, { command: ["sh"] }],
      peer: [{ name: "B", key: b.key, url: `ws://127.0.0.1:${occupant.port}` }],
      receiver: [REPLAY, { ...REPLAY, file: "missing.csv" }, { kind: "stream", source: `serial:${folder}/tty@9600` }],
    });
    assert.match(report, /^warning config: .*raise status.stale_after$/m);
    assert.match(report, /^problem key: .*chmod 600/m);
    assert.match(report, /^problem orbit files: .*rows.csv is a file; set output.directory/m);
    assert.match(report, /^problem catalogue: .*missing.tle/m);
    assert.match(report, /^problem alert: "..rows.csv" cannot be run.*\nok alert: "sh"/m);
    assert.match(report, /^problem references: .*rows.csv/m);
    assert.match(report, /^problem network.listen: cannot listen .*another program has this port/m);
    assert.match(report, /^skipped peer B: /m);
    assert.match(report, /^ok receiver replay:rows.csv: 1 signal at 2025-01-01 00:00:12 UTC: G05$/m);
    assert.match(report, /^problem receiver replay:missing.csv: /m);
    assert.match(report, /^problem receiver serial:.*tty/m);
    assert(!existsSync(a.dataDirectory));
  }));

Deno.test("check warns of a receiver with a wrong clock, no position or no data", () =>
  withFolder(async (folder) => {
    const a = await stationIn(folder, "A");
    await using late = serveText(HEADER + ROW);
    const report = await check(a, { station: {}, receiver: [late.receiver] });
    assert.match(report, /^warning receiver .*: its time tags are .* behind this computer's clock/m);
    assert.match(report, /^warning receiver .*: it has not reported a position/m);
    assert.match(report, /^warning peers: there is none/m);
    await using mute = serveText("");
    assert.match(
      await check(a, { receiver: [mute.receiver] }, 0.2),
      /^(problem|warning) receiver .*(nothing has arrived|no observation)/m,
    );
  }));

Deno.test("check dials real peers, and leaves a running station's receivers to it", () =>
  withFolder(async (folder) => {
    const [a, b, c] = [await stationIn(folder, "A"), await stationIn(folder, "B"), await stationIn(folder, "C")];
    const tables = { status: { listen: "127.0.0.1:0" }, receiver: [REPLAY], peer: [{ name: "B", key: b.key }] };
    assert.match(await check(a, tables), /^warning peers: none has a url, and only this computer can call in/m);
    const finished = new Promise((resolve) => a.onLog = ({ event }) => event === "receiver-finished" && resolve());
    await a.start();
    try {
      await finished;
      const peer = [{ name: "A", key: a.key, url: a.url }];
      assert.match(await check(b, { peer }), /^ok peer A: ws:.* answers/m);
      assert.match(await check(b, { peer, station: { grid: "10s" } }), /^problem peer A: .*same station.grid/m);
      assert.match(await check(c, { peer }), /^problem peer A: .*key/m);

      // Were the receiver opened again, it would now fail.
      Deno.removeSync(join(a.folder, "rows.csv"));
      const { code, stdout } = await earshot(["check", "--config", a.configPath]);
      assert.match(stdout, /^ok {7}station: it is running/m);
      assert.match(stdout, /^ok {7}receiver replay:rows.csv: finished, with its last observation/m);
      assert.match(stdout, /^warning {2}peer B: /m);
      assert.equal(code, 0, stdout);

      const status = await earshot(["status", "--config", a.configPath]);
      assert.match(status.stdout, /^A is degraded\. .*\n {2}- Peer B is not connected/);
      assert.equal(status.code, 0);
    } finally {
      await a.stop();
    }
    const { code, stdout } = await earshot(["check", "--config", a.configPath, "--format", "json"]);
    assert.deepEqual([code, JSON.parse(stdout).findings.at(-1).level], [1, "problem"]);
    const status = await earshot(["status", "--config", a.configPath]);
    assert.match(status.stderr, /^error: A is not running; `earshot run/);
    assert.equal(status.code, 1);
  }));

Deno.test("Ctrl-C during the wait ends a receiver's command too", () =>
  withFolder(async (folder) => {
    const station = await stationIn(folder, "A"), pidFile = join(station.folder, "pid");
    const source = `command:sh -c "echo $$ > pid.new && mv pid.new pid && exec sleep 100"`;
    station.configure({ station: POSITION, receiver: [{ kind: "stream", source }] });
    const child = earshotCommand(["check", "--config", station.configPath, "--wait", "90s"], { stdout: "null" })
      .spawn();
    await until("the command runs", () => existsSync(pidFile)).finally(() => child.kill("SIGINT"));
    assert.equal((await child.status).code, 130);
    assert(!existsSync(`/proc/${Number(Deno.readTextFileSync(pidFile))}`));
  }));

Deno.test(
  "a check by root tries each file as the user who owns the station's data",
  { ignore: Deno.uid() !== 0 },
  () =>
    withFolder(async (folder) => {
      const station = await stationIn(folder, "A");
      const [key, rows] = ["station.key", "rows.csv"].map((name) => join(station.folder, name));
      const userLines = async () => (await check(station, { receiver: [REPLAY] })).match(/^\w+ user: .*/gm);
      Deno.mkdirSync(station.dataDirectory);
      for (const path of [station.dataDirectory, key]) Deno.chownSync(path, 54_321, 54_321);
      Deno.chmodSync(folder, 0o700);
      assert.match((await userLines())[0], new RegExp(`^problem .* may not enter ${folder};`));
      Deno.chmodSync(folder, 0o755);
      assert.deepEqual(await userLines(), ["ok user: 54321 may read and write what the station needs"]);
      for (const path of [station.configPath, rows]) Deno.chmodSync(path, 0o600);
      const lines = await userLines();
      assert.deepEqual(lines.map((line) => /^problem .* may not read (\S+);/.exec(line)[1]), [
        station.configPath,
        rows,
      ]);
      for (const line of lines) await new Deno.Command("sh", { args: ["-c", line.split("; run ")[1]] }).output();
      assert.match((await userLines()).join(), /^ok/);
    }),
);
