import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { ROOT, run } from "../../scripts/release/build.ts";
import { VERSION } from "../../src/base/version.ts";
import { withFolder } from "../support/cli.ts";

/** What is installed is the last commit, as for anyone else. */
const GIT_URL = pathToFileURL(ROOT).href;

async function assertSolves(program, folder) {
  const earshot = async (...args) => new TextDecoder().decode(await run(program, args, folder));
  const stations = ["--stations", `${ROOT}/docs/samples/stations.csv`];
  const rows = await earshot(
    "simulate",
    `${ROOT}/docs/samples/simulated.tle`,
    "--signal",
    "SIM-MEO",
    "--step",
    "10min",
    ...stations,
  );
  Deno.writeTextFileSync(`${folder}/rows.csv`, rows);
  assert.match(await earshot("solve", "rows.csv", ...stations), /^SIM-MEO: resolved/);
}

Deno.test("npm installs it from a git URL, and it solves", () =>
  withFolder(async (folder) => {
    assert.equal(JSON.parse(Deno.readTextFileSync(`${ROOT}/package.json`)).version, VERSION);
    await run("npm", ["install", "--global", "--allow-git=root", "--prefix", folder, `git+${GIT_URL}`], folder);
    await assertSolves(`${folder}/bin/earshot`, folder);
  }));

Deno.test("Deno installs it from a clone, and it solves", () =>
  withFolder(async (folder) => {
    await run("git", ["clone", "--quiet", GIT_URL, "earshot"], folder);
    const flags = ["--global", "-A", "--root", folder, "--name", "earshot", "--config", "earshot/deno.json"];
    await run(Deno.execPath(), ["install", ...flags, "earshot/src/cli/main.ts"], folder);
    await assertSolves(`${folder}/bin/earshot`, folder);
  }));
