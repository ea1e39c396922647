import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { basename } from "node:path";
import { run, workerPaths } from "../../scripts/release/build.ts";
import { VERSION } from "../../src/base/version.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { withFolder } from "../support/cli.ts";
import { LOW, published } from "../support/orbits.ts";

const STATIONS = "station,latitude_deg,longitude_deg,height_m\nA,52,4,0\nB,40,-4,0\nC,41,17,0\nD,60,25,0\n";

Deno.test("the packed executable", { ignore: Deno.build.os !== "linux" }, (t) =>
  withFolder(async (folder) => {
    const executable = `${folder}/with a space/earshot`, cache = `${folder}/earshot-${Deno.uid()}`;
    await run(Deno.execPath(), ["run", "-A", "scripts/pack.ts", "--output", executable]);
    const options = (args, env) => ({ args, cwd: folder, clearEnv: true, env: { PATH: "", TMPDIR: folder, ...env } });
    const earshot = async (args, env, program = executable) => {
      const { code, stdout, stderr } = await new Deno.Command(program, options(args, env)).output();
      return [code, new TextDecoder().decode(stdout), new TextDecoder().decode(stderr)];
    };

    await t.step("starts twice at once with no PATH and no HOME, and unpacks into a private folder", async () => {
      const results = await Promise.all([1, 2].map(() => earshot(["--version"])));
      assert.deepEqual(results, Array(2).fill([0, `${VERSION}\n`, ""]));
      assert.equal(Deno.statSync(cache).mode & 0o777, 0o700);
      assert.deepEqual(globSync("unpacking*", { cwd: cache }), []);
    });

    await t.step("holds every worker", () => {
      const packed = globSync("*/*_worker.js", { cwd: cache }).map((path) => basename(path, ".js"));
      assert.deepEqual(packed.sort(), workerPaths().map((path) => basename(path, ".ts")).sort());
    });

    await t.step("puts back files that a cleaner took, then simulates and solves in workers", async () => {
      for (const path of globSync("*/chunk-*.js", { cwd: cache })) Deno.removeSync(`${cache}/${path}`);
      const medium = { ...LOW, meanMotionRevPerDay: 2, bstar: 0 };
      const orbits = [
        published(medium),
        published({ ...medium, ascendingNodeDeg: 0 }, { name: "TWO", noradId: 80002 }),
      ];
      Deno.writeTextFileSync(`${folder}/truth.tle`, formatTleFile(orbits));
      Deno.writeTextFileSync(`${folder}/stations.csv`, STATIONS);
      const [, observations] = await earshot(["simulate", "truth.tle", "--stations", "stations.csv"]);
      Deno.writeTextFileSync(`${folder}/o.csv`, observations);
      const flags = ["--stations", "stations.csv", "--catalog", "truth.tle", "--workers", "2", "--format", "json"];
      const [code, stdout, stderr] = await earshot(["solve", "o.csv", ...flags]);
      assert.deepEqual([code, stderr], [0, ""]);
      assert.deepEqual(JSON.parse(stdout).results.map(({ match }) => match.norad_id), [80001, 80002]);
    });

    await t.step("becomes the program, so that a signal reaches it", async () => {
      const child = new Deno.Command(executable, { ...options(["convert", "-"]), stdin: "piped", stdout: "piped" })
        .spawn();
      const writer = child.stdin.getWriter(), reader = child.stdout.getReader();
      const written = writer.write(Deno.readFileSync(`${folder}/o.csv`)).catch(() => {});
      const closed = written.then(() => writer.write(new TextEncoder().encode("\n".repeat(100_000)))).catch(() => {});
      await reader.read();
      assert.equal(basename(Deno.readLinkSync(`/proc/${child.pid}/exe`)), "deno");
      child.kill("SIGTERM");
      assert.equal((await child.status).signal, "SIGTERM");
      await Promise.allSettled([closed, reader.cancel(), writer.close()]);
    });

    await t.step("runs on through a reload that comes as it starts", async () => {
      Deno.writeTextFileSync(
        `${folder}/station.toml`,
        'station.name = "A"\nnetwork.listen = false\nstatus.listen = false',
      );
      await earshot(["init"]);
      const child = new Deno.Command(executable, { ...options(["run"]), stderr: "piped" }).spawn();
      // The runtime has taken the shell's place, and has yet to load the program.
      while (basename(Deno.readLinkSync(`/proc/${child.pid}/exe`)) !== "deno");
      child.kill("SIGHUP");
      let log = "";
      for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
        if (!log.includes("A is running") && (log += text).includes("A is running")) child.kill("SIGTERM");
      }
      assert.equal((await child.status).code, 0);
      assert.match(Deno.readTextFileSync("scripts/release/debian/earshot.service"), /^After=.*time-sync.target/m);
    });

    await t.step("says so when it was cut short", async () => {
      Deno.writeFileSync(`${folder}/cut`, Deno.readFileSync(executable).subarray(0, 3e6), { mode: 0o755 });
      const [code, , stderr] = await earshot([], { EARSHOT_CACHE_DIR: "other" }, `${folder}/cut`);
      assert.equal(code, 70);
      assert.match(stderr, /could not unpack into [^]* If this file is whole/);
    });
  }));
