import assert from "node:assert/strict";
import * as fc from "fast-check";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { markup } from "../../src/report/html/markup.ts";
import { networkPlots } from "../../src/report/html/orbit_plots.ts";
import { htmlReport } from "../../src/report/html/report.ts";
import { MAX_PLOTTED_STATIONS, residualsCard } from "../../src/report/html/residual_plots.ts";
import { skyPoint } from "../../src/report/html/sky_plot.ts";
import { worldMap } from "../../src/report/html/world_map.ts";
import { formatAge, formatBytes, formatDistance, formatNumber } from "../../src/report/wording.ts";
import { madeUpSolution, NOW, STATIONS, unresolved } from "../support/station_snapshot.ts";

Deno.test("the list of signals says which orbit is partial, and which station is at fault", () => {
  const plain = madeUpSolution("PLAIN", 1), other = madeUpSolution("OTHER", 2);
  const listOf = (changes) => {
    const solutions = [plain, other].map((it) => ({ ...it, orbit: { ...it.orbit, ...changes } }));
    return /id="signal-rows".*?<\/table>/s.exec(htmlReport(solutions.map((solution) => ({ solution })), new Map()))[0];
  };
  const stationFaults = [{ station: "HILL", kind: "inconsistent" }];
  assert.match(listOf({ isPartial: true, stationFaults }), /only part of the data.*Fault at HILL/s);
  assert.doesNotMatch(listOf({ isPartial: false, stationFaults: [] }), /only part|Fault at/);
});

Deno.test("no text can open a tag or close an attribute", async () => {
  const text = fc.string({
    unit: fc.oneof(fc.constantFrom(..."<>&\"'\n\u202e"), fc.string({ unit: "binary", maxLength: 1 })),
  });
  const property = fc.property(text, (value) => {
    assert.doesNotMatch(markup`${[value]}`.source, /[<>"'\p{Cc}\u202e]|&(?!amp;|lt;|gt;|quot;|#39;)/u);
  });
  await fc.assert(property, { seed: 1 });
});

Deno.test("numbers are worded to three figures in a natural unit", () => {
  assert.deepEqual([0.01234, 999.4, 999.6, -35_786_400].map(formatDistance), [
    "0.0123 m",
    "999 m",
    "1 km",
    "-35,786 km",
  ]);
  assert.deepEqual([0, 14_230_000].map(formatBytes), ["0 B", "14.2 MB"]);
  assert.equal(formatNumber(1234567.1234), "1,234,567.1234");
  assert.deepEqual([undefined, 0.4, 119.9, 9000].map(formatAge), ["never", "just now", "119 s ago", "2 h ago"]);
});

Deno.test("the sky plot has north up, east right and the zenith in the centre", () => {
  const at = (azimuthDeg, elevationDeg) => skyPoint({ azimuthDeg, elevationDeg }).map(Math.round);
  assert.deepEqual([at(0, 0), at(90, 45), at(123, 90)], [[500, 60], [720, 500], [500, 500]]);
});

Deno.test("the map puts a station at its longitude and latitude", () => {
  const stations = new Map([["A", geodeticToEcef({ latitudeDeg: 45, longitudeDeg: -90, heightM: 0 })]]);
  assert.match(worldMap({ orbits: [], time: NOW, stations }).source, /class="mark other" x="25%" y="25%"/);
});

Deno.test("the overview draws no guess, and no orbit far from its data", () => {
  const view = (solution) => ({ name: solution.signal, link: "#", heardBy: [], solution });
  const old = madeUpSolution("old", 1);
  old.orbit.span.end = addSeconds(NOW, -30 * 86_400);
  const signals = [madeUpSolution("fresh", 1), unresolved(madeUpSolution("guess", 1)), old].map(view);
  const plots = (shown) => networkPlots(shown, { stations: new Map(), now: NOW }).source;
  assert.deepEqual(plots(signals).match(/(?<=<title>)\w+/g), ["fresh"]);
  assert.match(plots(signals), /1 orbit left out/);
  assert.match(plots([view(old)]), /at 2026-01-30 12:00:00.*<title>old/);
});

Deno.test("residual plots share a scale that outliers do not stretch, and always show a faulty station", () => {
  const residual = (station, rangeM, isRangeOutlier = false) => ({ time: NOW, station, rangeM, isRangeOutlier });
  const crowd = Array.from({ length: 50 }, (_, k) => residual(`B${k}`, 1));
  const residuals = [residual("A", 3), residual("A", -4), residual("A", 9e4, true), ...crowd, residual("Z", 1)];
  const { source } = residualsCard({ residuals, stationFaults: [{ station: "Z", kind: "inconsistent" }] });
  assert.match(source, /Range, ±4 m/);
  assert.match(source, /3\.54 m RMS, 1 outlier/);
  assert.match(source, /class="dots outlier" d="M500 70h0"/);
  assert.match(source, /<bdi>Z<.*it disagrees/);
  assert.equal(source.match(/<h3>/g).length, MAX_PLOTTED_STATIONS);
  assert.match(source, /12 more stations/);
});

Deno.test("a report holds no stray value, whatever a solution lacks", () => {
  const whole = madeUpSolution("G05");
  const bare = unresolved({
    ...whole,
    orbit: undefined,
    evidence: undefined,
    data: { ...whole.data, carrierHz: undefined },
  });
  const elements = { ...whole.orbit.elements, eccentricity: 0.9, bstar: 0.5 };
  const underground = unresolved({ ...whole, orbit: { ...whole.orbit, elements, sigmaM: Infinity, residuals: [] } });
  for (const solutions of [[], [whole], [bare], [underground], [whole, bare]]) {
    const report = htmlReport(solutions.map((solution) => ({ solution })), STATIONS);
    assert.doesNotMatch(report.match(/<main>.*<\/main>/s)[0], /undefined|NaN|Infinity|null|\[object/);
  }
});
