import assert from "node:assert/strict";
import { earshot, earshotCommand, withFolder } from "../support/cli.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { until } from "../support/stations.ts";

/** The processes whose command line names something in this folder. */
function processesIn(folder) {
  return [...Deno.readDirSync("/proc")].filter(({ name }) => {
    try {
      return /^\d+$/.test(name) && Deno.readTextFileSync(`/proc/${name}/cmdline`).includes(`${folder}/earshot-demo-`);
    } catch {
      return false;
    }
  });
}

const inFolder = (folder) => ({ cwd: folder, env: { TMPDIR: folder } });

Deno.test("the demo resolves all three orbits at all five stations, and leaves nothing behind", () =>
  withFolder(async (folder) => {
    const { code, stdout, stderr } = await earshot(["demo"], inFolder(folder));
    assert.equal(code, 0, stdout + stderr);
    assert.equal(stdout.match(/5 of 5 stations resolved it, all on the same orbit/g).length, 3);
    const errors = [...stdout.matchAll(/resolved .* ([\d.]+) (k?m)$/gm)].map(([, value, unit]) =>
      value * (unit === "km" ? 1000 : 1)
    );
    assert(errors.length === 15 && Math.max(...errors) < 1000, stdout);
    assert.deepEqual([processesIn(folder), [...Deno.readDirSync(folder)]], [[], []]);
  }));

Deno.test("the survey's demo finds three satellites at each station, and names the one that is listed", async () => {
  const { code, stdout, stderr } = await earshot(["demo", "--survey"]);
  assert.equal(code, 0, stdout + stderr);
  assert.equal(stdout.match(/3 of 3 stations resolved it/g).length, 3);
  const errorsM = [...stdout.matchAll(/resolved .* ([\d.]+) (k?m)$/gm)].map(([, value, unit]) =>
    value * (unit === "km" ? 1000 : 1)
  );
  assert(errorsM.length === 9 && Math.max(...errorsM) < 5000, stdout);
  assert.deepEqual([...new Set(stdout.match(/(?<=Found as .*: ).*/g))].sort(), [
    "ALPHA (90001).",
    "Not in the catalogue.",
  ]);
});

sharedTest("a replay of a real geostationary satellite ends with five stations on the same orbit", async () => {
  const { code, stdout } = await earshot([
    "demo",
    "--replay",
    sharedPath("real/cases/europe-2025/C05"),
    "--format",
    "json",
  ]);
  const { stations } = JSON.parse(stdout);
  assert.equal(code, 0);
  assert.deepEqual(stations.map(({ name }) => name), ["IGEO", "IGM2", "ILDX", "ISRN", "ISTA"]);
  assert.deepEqual([stations[0].results[0].status, stations[0].results[0].orbit_kind], ["resolved", "geostationary"]);
  for (const { results } of stations) assert.deepEqual(results, stations[0].results);
});

for (const signal of ["SIGINT", "SIGKILL"]) {
  Deno.test(`the demo's stations end when it gets ${signal}`, () =>
    withFolder(async (folder) => {
      Deno.writeTextFileSync(`${folder}/stations.csv`, "station,latitude_deg,longitude_deg,height_m\nA,0,0,0\n");
      Deno.writeTextFileSync(
        `${folder}/observations.csv`,
        "time,station,signal,pseudorange_m\n2025-01-01T00:00:00Z,A,X,5\n",
      );
      const options = { ...inFolder(folder), stdout: "null", stderr: "null" };
      const demo = earshotCommand(["demo", "--serve", "--replay", "."], options).spawn();
      await until("its station has started", () => processesIn(folder).length === 1);
      demo.kill(signal);
      await demo.status;
      if (signal === "SIGKILL") return await until("its station has ended", () => processesIn(folder).length === 0);
      assert.deepEqual(processesIn(folder), []);
      assert.equal([...Deno.readDirSync(folder)].length, 2);
    }));
}
