import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { parse } from "smol-toml";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { until, withStations } from "../support/stations.ts";

const ROWS = `time,station,signal,pseudorange_m,doppler_hz,carrier_hz,ambiguity_s
2025-01-01T00:00:12Z,=home,G05,1234.567,-89.012,1575420000,0.001
2025-01-01T00:00:42Z,=home,G05,2345.678,,,0.001
`;

Deno.test("init writes a config and a private key, prints the peer's lines, and replaces nothing", () =>
  withFolder(async (cwd) => {
    const first = await earshot([
      "init",
      "--name",
      "Zürich 1",
      "--position",
      "47.4,8.5,450",
      "--url",
      "ws://z.example:1",
    ], { cwd });
    assert.equal(first.code, 0, first.stderr);
    const [peer] = parse(first.stdout).peer;
    assert.deepEqual([peer.name, peer.url], ["Zürich 1", "ws://z.example:1"]);
    assert.equal(Deno.statSync(`${cwd}/station.key`).mode & 0o777, 0o600);
    assert.equal(parse(Deno.readTextFileSync(`${cwd}/station.toml`)).station.latitude_deg, 47.4);

    const args = ["pkey", "-in", "station.key", "-pubout", "-outform", "DER"];
    const { stdout: der } = await new Deno.Command("openssl", { args, cwd }).output();
    assert.equal(peer.key, `ed25519:${der.slice(-32).toBase64({ alphabet: "base64url", omitPadding: true })}`);

    assert.equal(parse((await earshot(["init"], { cwd })).stdout).peer[0].key, peer.key);
    const again = await earshot(["init", "--name", "other"], { cwd });
    assert.equal(again.code, 2);
    assert.match(again.stderr, /station.toml: it exists already/);

    const bad = await earshot(["init", "--config", "b.toml", "--listen", "7470"], { cwd });
    assert.match(bad.stderr, /^error: b.toml was not written: network.listen: expected an address/);
    assert(!existsSync(`${cwd}/b.toml`));
  }));

Deno.test("a station process reloads its peers on SIGHUP, is exported while it runs, and stops on SIGTERM", () =>
  withStations(["peer"], (peer) =>
    withFolder(async (folder) => {
      const home = await StationProcess.create("=home", folder), events = [];
      const tables = {
        station: { latitude_deg: 0, longitude_deg: 0, height_m: 0 },
        receiver: [{ kind: "replay", file: "rows.csv", speed: "max" }],
        solver: { cpu_share: 0 },
        status: { listen: "127.0.0.1:0" },
      };
      Deno.writeTextFileSync(`${folder}/rows.csv`, ROWS);
      home.configure(tables);
      home.onLog = (line) => events.push(line);
      await Promise.all([home.start(), peer.start({ peer: [{ name: home.name, key: home.key }] })]);
      try {
        home.configure({ ...tables, peer: [{ ...peer.dialled, kye: "" }] });
        await home.reload();
        assert.match(
          events.find(({ event }) => event === "reload-failed").message,
          /station.toml:\d+: unknown key "kye"/,
        );
        home.configure({ ...tables, peer: [peer.dialled] });
        await home.reload();
        await peer.untilHolds(2);
        await until(
          "its page shows the peer",
          async () => /"connected"/.test(await (await fetch(`${home.statusUrl}api/v1/status`)).text()),
        );

        const run = (...args) => earshot([...args, "--config", home.configPath]);
        const [rows, stations, mistyped, second] = await Promise.all(
          [["export"], ["export", "stations"], ["export", "--signal", "g05"], ["run"]].map((args) => run(...args)),
        );
        assert.deepEqual([mistyped.code, mistyped.stdout], [2, ""]);
        assert.deepEqual(rows.stdout.split("\n").slice(1, 3).map((line) => line.replace(/,+$/, "")), [
          "2025-01-01T00:00:12.000Z,'=home,G05,1234.567,-89.012,1575420000,0.001",
          "2025-01-01T00:00:42.000Z,'=home,G05,2345.678,,,0.001",
        ]);
        assert(stations.stdout.startsWith("station,x_m,y_m,z_m\n'=home,6378137.0000,0.0000,0.0000\n"), stations.stdout);
        assert.equal(second.code, 2);
        assert.match(second.stderr, new RegExp(`another station \\(process ${home.pid}\\)`));
      } finally {
        assert.equal(await home.stop(), 0);
      }
      assert.equal(events.at(-1).event, "stopped");
      await peer.untilEvent("peer-lost", /it is stopping/);
    })));

Deno.test("a station that can never work ends with status 2 and the cure", () =>
  withFolder(async (folder) => {
    const station = await StationProcess.create("home", folder);
    station.configure({ receiver: [{ kind: "replay", file: "missing.csv" }] });
    await station.start().catch(() => {});
    assert.equal(await station.exited, 2);
    assert.match(station.failure().message, /error: .*missing.csv/);
  }));

Deno.test("a key that others can read, and a port in use, are refused with their cures", () =>
  withStations("AB", async (a, b) => {
    await a.start();
    await assert.rejects(
      b.start({ network: { listen: new URL(a.station.url).host } }),
      /network.listen: .*another program has this port/,
    );
    Deno.chmodSync(`${b.folder}/station.key`, 0o644);
    await assert.rejects(b.start(), /run chmod 600/);
  }));
