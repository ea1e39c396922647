import assert from "node:assert/strict";
import { addSeconds } from "../../src/astro/instant.ts";
import { toMeanElements } from "../../src/astro/equinoctial.ts";
import { movedToEpoch } from "../../src/iod/propose/doppler/known_orbit.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { htmlReport } from "../../src/report/html/report.ts";
import { Catalog } from "../../src/catalog/catalog.ts";
import { resultsJson } from "../../src/report/result_json.ts";
import { ahead, HOME, passesOf, POLAR } from "../support/passes.ts";
import { ORBITS, START } from "../support/scenes.ts";

const PASSES = passesOf(POLAR), DEEPEST = PASSES.slice(0, 3).reduce((a, b) => b.length > a.length ? b : a);

function identify(orbits, rows = DEEPEST) {
  const catalog = new Catalog(orbits.map((elements, k) => ({ noradId: k + 1, elements })));
  const { status, candidates } = catalog.rankByDoppler("X", rows, HOME);
  return [status, candidates[0]?.noradId];
}

Deno.test("one pass picks an object from its launch, and says so where it cannot", () => {
  assert.deepEqual(identify([ahead(POLAR, -15), ORBITS.medium, POLAR, ahead(POLAR, 12)]), ["identified", 3]);
  assert.deepEqual(identify([ahead(POLAR, 0.3), POLAR])[0], "ambiguous");
  assert.deepEqual(identify([ahead(POLAR, 14), ORBITS.low, { ...POLAR, ascendingNodeDeg: 44 }])[0], "none");
});

Deno.test("old elements are allowed an error that fresh ones are not", () => {
  const earlier = addSeconds(START, -8 * 86_400), still = { ...POLAR, bstar: 0 }, rows = passesOf(still).flat();
  const old = toMeanElements(movedToEpoch(ahead(still, 20), earlier), earlier);
  assert.deepEqual(identify([old], rows), ["identified", 1]);
  assert.equal(identify([ahead(still, 20)], rows)[0], "none");
});

Deno.test("one pass cannot tell old elements from an unlisted satellite on the same path", () => {
  const earlier = addSeconds(START, -14 * 86_400), still = { ...POLAR, bstar: 0 };
  const old = toMeanElements(movedToEpoch(ahead(still, 42), earlier), earlier);
  const deepest = passesOf(still).reduce((a, b) => b.length > a.length ? b : a);
  assert.deepEqual(identify([old], deepest), ["ambiguous", 1]);
});

Deno.test("the JSON lists the passes, and the report draws each with its fit, names as text", () => {
  const name = "<b>roof", stations = new Map([[name, HOME.get("HOME")]]);
  const results = [{ solution: solveSignal("X", PASSES.flat().map((row) => ({ ...row, station: name })), stations) }];
  const [{ basis, blind, passes }] = resultsJson(results), html = htmlReport(results, stations);
  assert.deepEqual([basis, blind, passes.length], ["doppler", true, PASSES.length]);
  assert(
    passes.every(({ used, frequency_hz, doppler_rms_hz }) =>
      used && Math.abs(frequency_hz - 437e6) < 2000 && doppler_rms_hz < 40
    ),
  );
  assert.equal(html.match(/class="plot pass"/g).length, PASSES.length);
  assert.equal(html.match(/class="track home"/g).length, PASSES.length);
  assert(!html.includes(name) && !html.includes("NaN"));
});
