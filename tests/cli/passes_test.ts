import assert from "node:assert/strict";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { PASS_FORMATS } from "../../src/report/pass_formats.ts";
import { SkyView } from "../../src/report/passes.ts";
import { formatResultsJson } from "../../src/report/result_json.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { EPOCH, GEOSTATIONARY, LOW, published } from "../support/orbits.ts";
import { madeUpSolution } from "../support/station_snapshot.ts";

const SITE = geodeticToEcef({ latitudeDeg: 49.1442, longitudeDeg: 12.8789, heightM: 666 });
const DAY = { start: EPOCH, durationS: 86_400, maskDeg: 0 };

/** From PyEphem 4.1.4 without refraction: rise, set, azimuth at rise, highest elevation, range rate at rise. */
const PYEPHEM = [
  ["2026-03-01T22:28:57.5", "2026-03-01T22:38:03.3", 194.34, 13.1, -5849.0],
  ["2026-03-02T00:04:21.2", "2026-03-02T00:15:05.3", 237.87, 60.93, -6894.0],
  ["2026-03-02T01:41:08.8", "2026-03-02T01:51:54.4", 269.09, 55.44, -6849.7],
  ["2026-03-02T03:18:06.3", "2026-03-02T03:28:54.0", 286.43, 68.37, -6887.9],
  ["2026-03-02T04:54:53.6", "2026-03-02T05:05:21.4", 288.7, 34.97, -6744.0],
  ["2026-03-02T06:32:26.8", "2026-03-02T06:39:41.0", 272.53, 6.05, -4655.8],
];

Deno.test("passes of a solved orbit agree with PyEphem, with Doppler on the solved carrier", () =>
  withFolder(async (folder) => {
    const solution = madeUpSolution("BEACON");
    const results = [{ solution: { ...solution, orbit: { ...solution.orbit, elements: LOW } } }];
    await Deno.writeTextFile(`${folder}/orbits.json`, formatResultsJson(results));
    const flags = ["--position", "49.1442,12.8789,666", "--start", "2026-03-01T12:00:00Z", "--format", "json"];
    const { code, stdout, stderr } = await earshot(["passes", `${folder}/orbits.json`, ...flags, "--step", "1min"]);
    assert.deepEqual([code, stderr], [0, ""]);
    const { passes } = JSON.parse(stdout);
    assert.equal(passes.length, PYEPHEM.length);
    PYEPHEM.forEach(([rise, set, azimuthDeg, elevationDeg, rateMps], k) => {
      const { start, peak, end, track } = passes[k];
      assertNear(secondsBetween(parseIsoUtc(start.time), parseIsoUtc(rise)), 0, 0.5, "rise");
      assertNear(secondsBetween(parseIsoUtc(end.time), parseIsoUtc(set)), 0, 0.5, "set");
      assertNear(start.azimuth_deg, azimuthDeg, 0.1, "azimuth");
      assertNear(peak.elevation_deg, elevationDeg, 0.05, "elevation");
      assertNear(start.doppler_hz, -rateMps * 1575.42e6 / 299_792_458, 25, "Doppler");
      assert(
        track.length >= 7 && track.every(({ time, elevation_deg }) => time.endsWith(":00.000Z") && elevation_deg > 0),
      );
    });
  }));

Deno.test("a pass that clears the mask for only seconds is found", () => {
  const view = new SkyView(LOW, SITE), { peak } = view.passes(DAY).at(-1);
  const { start, end } = view.passes({ ...DAY, maskDeg: peak.elevationDeg - 0.001 }).at(-1);
  assert(secondsBetween(peak.time, start.time) > 0 && secondsBetween(end.time, start.time) < 10);
});

Deno.test("a pass that the window cuts says so", () => {
  const view = new SkyView(LOW, SITE), [{ peak }] = view.passes(DAY);
  const bounds = (passes) => passes.map(({ rises, sets }) => [rises, sets]);
  assert.deepEqual(bounds(view.passes({ ...DAY, start: peak.time, durationS: 900 })), [[false, true]]);
  assert.deepEqual(bounds(view.passes({ ...DAY, start: addSeconds(peak.time, -900), durationS: 900 })), [[
    true,
    false,
  ]]);
  const overhead = { ...GEOSTATIONARY, meanAnomalyDeg: 142 };
  assert.deepEqual(bounds(new SkyView(overhead, SITE).passes(DAY)), [[false, false]]);
  assert.deepEqual(new SkyView({ ...overhead, meanAnomalyDeg: 322 }, SITE).passes(DAY), []);
});

Deno.test("names stay text in a spreadsheet and on a terminal", () => {
  const passes = [{ ...new SkyView(LOW, SITE).passes(DAY)[0], station: "=1+1", signal: "a,\u001b[2J" }];
  assert(PASS_FORMATS.csv(passes).includes(`\n1,'=1+1,"a,`));
  assert(PASS_FORMATS.text(passes).startsWith("a,\\u001b[2J from =1+1\n"));
});

Deno.test("an unknown station gets a suggestion and status 2", () =>
  withFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/x.tle`, formatTleFile([published()]));
    await Deno.writeTextFile(`${folder}/s.csv`, "station,latitude_deg,longitude_deg,height_m\nROOF,49,12,600\n");
    const { code, stderr } = await earshot(["passes", "x.tle", "--stations", "s.csv", "--station", "ROF"], {
      cwd: folder,
    });
    assert.deepEqual([code, stderr], [2, 'error: --station: "ROF" is not in s.csv (did you mean "ROOF"?)\n']);
  }));
