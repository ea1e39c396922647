import assert from "node:assert/strict";
import * as fc from "fast-check";
import { instantFromGps, secondsBetween } from "../../src/astro/instant.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { DopplerSignCheck } from "../../src/observation/doppler_sign.ts";
import { GridSampler } from "../../src/observation/grid.ts";
import { withAmbiguity } from "../../src/observation/observation.ts";
import { assertNear } from "../support/assert.ts";

const C = 299_792_458, CARRIER_HZ = 437e6, ORIGIN_S = 1_400_000_040;

/** A low pass: 7 km/s along a straight line that comes within 600 km, 50 s after the origin. */
function pass(atS, changes = {}) {
  const alongM = 7000 * (atS - 50), rangeM = Math.hypot(600e3, alongM);
  return {
    time: instantFromGps(ORIGIN_S, atS),
    station: "A",
    signal: "X",
    pseudorangeM: rangeM,
    dopplerHz: -7000 * alongM / rangeM * CARRIER_HZ / C,
    carrierHz: CARRIER_HZ,
    ambiguityS: 0,
    clockBiasS: 1e-4 + 2e-6 * atS,
    clockDrift: 2e-6,
    ...changes,
  };
}

const sinceOriginS = ({ time }) => secondsBetween(time, instantFromGps(ORIGIN_S));

Deno.test("range, Doppler and clock bias move with the tag, from any offset, rate and period", () => {
  const cases = fc.tuple(
    fc.nat(999),
    fc.constantFrom(0.02, 0.2, 1),
    fc.constantFrom(1, 5, 30),
    fc.constantFrom(0, 1e-4),
  );
  const property = fc.property(cases, ([offsetMs, intervalS, stepS, ambiguityS]) => {
    const sampler = new GridSampler(stepS);
    const rows = Array.from({ length: 100 / intervalS }, (_, k) => pass(k * intervalS + offsetMs / 1000));
    const moved = rows.flatMap((row) => sampler.push([withAmbiguity(row, ambiguityS)]))
      .filter((row) => sinceOriginS(row) > 1 && sinceOriginS(row) < 99);
    const expectedS = Array.from({ length: 97 }, (_, k) => k + 2).filter((atS) => atS % stepS === 0);
    assert.deepEqual(moved.map(sinceOriginS), expectedS);
    for (const row of moved) {
      const truth = pass(sinceOriginS(row));
      assertNear(wrapCentred(row.pseudorangeM - truth.pseudorangeM, C * ambiguityS), 0, 0.05);
      assertNear(row.dopplerHz, truth.dopplerHz, 0.2);
      assertNear(row.clockBiasS, truth.clockBiasS, 1e-14);
    }
  });
  return fc.assert(property, { seed: 1, numRuns: 40, examples: [[[992, 1, 1, 0]], [[20, 1, 1, 0]], [[980, 1, 5, 0]]] });
});

Deno.test("missing values stay missing, and a range whose rate is unknown is not moved", () => {
  const [row] = new GridSampler(1).push([pass(0.992, { pseudorangeM: undefined, clockBiasS: undefined })]);
  assert.deepEqual([sinceOriginS(row), row.pseudorangeM, row.clockBiasS], [1, undefined, undefined]);
  assert.deepEqual(new GridSampler(1).push([pass(0.992, { dopplerHz: undefined })]), []);
});

Deno.test("without Doppler a range moves at the rate of the ranges, across a 1 ms step of the clock", () => {
  const stepped = pass(2.001, { dopplerHz: undefined, pseudorangeM: pass(2.001).pseudorangeM + C / 1000 });
  const [row] = new GridSampler(1).push([pass(1.001, { dopplerHz: undefined }), stepped]);
  assertNear(row.pseudorangeM, pass(2).pseudorangeM + C / 1000, 0.05);
  assert.equal(row.dopplerHz, undefined);
});

Deno.test("rows on the grid pass in any order, and a long gap is not bridged", () => {
  const rows = [pass(60), pass(0), pass(30), pass(30, { station: "B" })];
  assert.deepEqual(new GridSampler(30).push([...rows, pass(45)]), rows);
  assert.deepEqual(new GridSampler(30).push([pass(25), pass(35)]), []);
});

Deno.test("reversed Doppler is reported once and mended, also on wrapped ranges, and right Doppler is left alone", () => {
  for (const sign of [1, -1]) {
    const reports = [], check = new DopplerSignCheck({ mend: true, onReversed: (text) => reports.push(text) });
    const rows = Array.from(
      { length: 20 },
      (_, k) => withAmbiguity(pass(k, { dopplerHz: sign * pass(k).dopplerHz }), 1e-4),
    );
    assert.equal(rows.flatMap((row) => check.push([row])).at(-1).dopplerHz, pass(19).dopplerHz);
    assert.equal(reports.length, sign < 0 ? 1 : 0);
  }
});
