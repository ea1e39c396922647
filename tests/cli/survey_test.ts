import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { heardHz } from "../../src/observation/station_track.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { POLAR } from "../support/passes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { tracksHeard } from "../support/sky.ts";

const STATIONS = "station,latitude_deg,longitude_deg,height_m\nHOME,52,4,0\n";

async function surveyJson(args) {
  const run = await earshot(["survey", ...args, "--format", "json"]);
  assert.equal(run.code, 0, run.stderr);
  return JSON.parse(run.stdout);
}

Deno.test("files that reuse a track's name give one object, as a table, a TLE and a page with names as text", () =>
  withFolder(async (folder) => {
    const tracks = tracksHeard(POLAR, "X");
    const files = tracks.map(({ rows }, k) => {
      const lines = rows.map((row) => `${formatIsoUtc(row.time)},<b>T,${heardHz(row)}\n`);
      Deno.writeTextFileSync(`${folder}/${k}.csv`, `time,track,frequency_hz\n${lines.join("")}`);
      return `${folder}/${k}.csv`;
    });
    Deno.writeTextFileSync(`${folder}/home.txt`, STATIONS);
    const args = ["survey", ...files, "--stations", `${folder}/home.txt`];
    const { stdout } = await earshot([...args, "--report", `${folder}/sky.html`]);
    assert.match(stdout, new RegExp(`^437\\.00\\dMHz +– +resolved .* 97\\.\\d° .* ${tracks.length}$`, "m"));
    const html = Deno.readTextFileSync(`${folder}/sky.html`);
    assert(html.includes("&lt;b&gt;T@2") && html.includes(">New<") && !html.includes("<b>T") && !html.includes("NaN"));
    assert.match(
      (await earshot([...args, "--format", "tle"])).stdout,
      /^437\.00\dMHz\n1 8\d{4}U.*\n2 8\d{4} +97\..*\n$/,
    );
  }));

Deno.test("more tracks than there may be signals are read, and more than the limit are refused", () =>
  withFolder(async (folder) => {
    const args = (count) => {
      const lines = Array.from({ length: count }, (_, k) => `2025-01-01T00:00:00Z,T${k},437000001\n`);
      Deno.writeTextFileSync(`${folder}/in.csv`, `time,track,frequency_hz\n${lines.join("")}`);
      return [`${folder}/in.csv`, "--stations", `${folder}/home.csv`];
    };
    Deno.writeTextFileSync(`${folder}/home.csv`, STATIONS);
    const { results, unassociated } = await surveyJson(args(1500));
    assert.deepEqual([results.length, unassociated.length], [0, 1500]);
    const { code, stderr } = await earshot(["survey", ...args(20_001)]);
    assert.equal(code, 2);
    assert.match(stderr, /in\.csv: a survey takes at most 20,000 tracks/);
  }));

sharedTest("real Iridium bursts with no names are identified, but not by old elements that lack one", async () => {
  const folder = sharedPath("real/iridium/2020-10-05");
  const matched = async (catalog) => {
    const args = [`${folder}/tracks.csv`, "--stations", `${folder}/stations.csv`, "--catalog", `${folder}/${catalog}`];
    return (await surveyJson(args)).results.flatMap(({ match }) => match?.norad_id ?? []).sort();
  };
  assert.deepEqual(await matched("catalog.tle"), [41924, 42956, 43577]);
  assert.deepEqual(await matched("old-without-43577.tle"), []);
});

sharedTest("strf's files of SMOG-P, taken as nameless, give that one object", async () => {
  const folder = sharedPath("real/strf");
  const flags = ["--stations", `${folder}/sites.txt`, "--catalog", `${folder}/candidates.tle`];
  const { results, stations } = await surveyJson([...globSync(`${folder}/*.dat`), ...flags]);
  assert.deepEqual(results.map(({ match, tracks }) => [match.norad_id, tracks.length]), [[44832, 7]]);
  // Ten objects of one launch that explain the same tracks are one witness.
  assert(stations.every(({ clock_corrected }) => !clock_corrected));
});

sharedTest("the files of a real spectrogram, given one by one, are one track of the right satellite", async () => {
  const folder = sharedPath("real/spectrogram");
  const flags = ["--stations", `${folder}/stations.csv`, "--catalog", `${folder}/catalog.tle`];
  const { results } = await surveyJson([...globSync(`${folder}/*.bin`), ...flags]);
  assert.deepEqual(results.map(({ match, tracks }) => [match.norad_id, tracks.length]), [[35937, 1]]);
});
