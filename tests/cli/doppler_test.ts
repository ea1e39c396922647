import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { readObservations, readStationsFile } from "../../mod.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { ahead, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { connect, until, withStations } from "../support/stations.ts";

async function firstResult(args, code) {
  const run = await earshot([...args, "--format", "json"]);
  assert.equal(run.code, code, run.stderr);
  return JSON.parse(run.stdout).results[0];
}

Deno.test("simulated Doppler goes through strf's files to an orbit, and one pass of it improves a prior", () =>
  withFolder(async (folder) => {
    const [truth, guess, stations, dat, sites] = ["a.tle", "b.tle", "in.csv", "x.dat", "sites.txt"].map((it) =>
      `${folder}/${it}`
    );
    const tle = (elements) => formatTleFile([{ name: "SAT", noradId: 80001, elements, asOf: START }]);
    Deno.writeTextFileSync(truth, tle(POLAR));
    Deno.writeTextFileSync(guess, tle(ahead(POLAR, 10)));
    Deno.writeTextFileSync(stations, "station,latitude_deg,longitude_deg,height_m\nROOF,52,4,10\n");
    await earshot(["simulate", truth, "--stations", stations, "--doppler-only", "--output", folder]);
    const written = await earshot([
      "convert",
      `${folder}/observations.csv`,
      "--format",
      "strf",
      "--stations",
      stations,
      "--sites",
      sites,
    ]);
    assert.match(written.stderr, /"ROOF" is site 9900/);
    Deno.writeTextFileSync(dat, written.stdout);
    const blind = await firstResult(["solve", dat, "--stations", sites, "--catalog", truth], 0);
    assert.deepEqual([blind.basis, blind.blind, blind.match.norad_id], ["doppler", true, 80001]);

    Deno.writeTextFileSync(dat, written.stdout.split("\n").slice(0, blind.passes[0].observations).join("\n") + "\n");
    const helped = await firstResult(["solve", dat, "--stations", sites, "--prior", guess, "--carrier", "437M"], 0);
    assert.deepEqual([helped.blind, helped.prior_epoch], [false, "2024-04-12T00:00:00.000Z"]);

    // Before a launch, its objects often share one placeholder number.
    const launch = [["OTHER", 600], ["MINE", 10]].map(([name, leadS]) => (
      { name, noradId: 99999, elements: ahead(POLAR, leadS), asOf: START }
    ));
    Deno.writeTextFileSync(guess, formatTleFile(launch));
    const chosen = await firstResult(["solve", dat, "--stations", sites, "--prior", guess, "--name", "MINE"], 0);
    assert(Math.abs(chosen.omm.MEAN_ANOMALY - helped.omm.MEAN_ANOMALY) < 0.1);
  }));

sharedTest("SMOG-P is resolved from strf's files as published, and picked from its launch", async () => {
  const files = globSync(sharedPath("real/strf/*.dat")).sort(),
    sites = ["--stations", sharedPath("real/strf/sites.txt")];
  const { omm, passes } = await firstResult(["solve", ...files, ...sites], 0);
  assert(Math.abs(omm.INCLINATION - 97.0) < 0.1 && Math.abs(omm.MEAN_MOTION - 15.647) < 0.002);
  assert(passes.length === 7 && passes.every(({ frequency_hz }) => Math.abs(frequency_hz - 437.15e6) < 1000));
  const catalog = ["--catalog", sharedPath("real/strf/candidates.tle")];
  const { candidates } = await firstResult(["identify", ...files.slice(0, 6), ...sites, ...catalog], 0);
  assert.deepEqual(candidates.slice(0, 2).map(({ norad_id }) => norad_id), [44832, 44831]);
});

sharedTest("SMOG-P is 44832 in solve, with its launch as the prior too, and at a station", async () => {
  const files = globSync(sharedPath("real/strf/*.dat")).sort(), launch = sharedPath("real/strf/candidates.tle");
  const sites = sharedPath("real/strf/sites.txt"), flags = ["--stations", sites, "--name", "SMOG-P"];
  const { signal, match, omm } = await firstResult(["solve", ...files, ...flags, "--catalog", launch], 0);
  assert.deepEqual([signal, match.status, match.norad_id, omm.NORAD_CAT_ID], ["SMOG-P", "identified", 44832, 44832]);
  const early = await firstResult(
    ["solve", ...files.slice(1, 5), ...flags, "--prior", launch, "--norad-id", "44832"],
    0,
  );
  assert.deepEqual([early.omm.NORAD_CAT_ID, early.omm.OBJECT_NAME], [44832, "SMOG-P"]);

  const rows = (await Promise.all(files.map((file) => Array.fromAsync(readObservations(file))))).flat();
  const positions = await readStationsFile(sites), names = [...new Set(rows.map(({ station }) => station))];
  await withStations(names, async (home, ...others) => {
    for (const each of [home, ...others]) {
      const [x_m, y_m, z_m] = positions.get(each.name), solver = { cpu_share: 1, arc: "10d", catalog_file: launch };
      const own = each === home && { solver, store: { window: "10d" }, status: { listen: "127.0.0.1:0" } };
      await each.start({ station: { x_m, y_m, z_m }, ...own });
      await each.sink.observe(rows.filter(({ station }) => station === each.name));
    }
    connect([home, ...others], others.map((other) => [other, home]));
    await until("it has all the passes", () => home.snapshot.signals[0].solution?.doppler?.passes.length === 7);
    assert.match(await (await home.get("tle.txt")).text(), /^unnamed *\n1 44832U/);
  });
});
