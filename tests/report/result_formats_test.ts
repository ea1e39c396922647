import assert from "node:assert/strict";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { formatEphemerides } from "../../src/report/ephemeris.ts";
import { RESULT_FORMATS } from "../../src/report/result_formats.ts";
import { labelOrbits } from "../../src/report/signal_result.ts";
import { residualsByStation } from "../../src/report/station_residuals.ts";
import { assertNear } from "../support/assert.ts";
import { EPOCH, GEOSTATIONARY, LOW, MOLNIYA, solved } from "../support/orbits.ts";
import { LACK, madeUpSolution, unresolved } from "../support/station_snapshot.ts";

const GOOD = madeUpSolution("GOOD", 1), GUESS = unresolved(madeUpSolution("GUESS", 2));
const candidate = (noradId, distanceM) => ({ noradId, objectId: "1997-035A", distanceM, misfit: 0.2, elementAgeS: 60 });

const write = (format, results) => [...RESULT_FORMATS[format].write(results)].join("");
const json = (...results) => JSON.parse(write("json", results)).results;

Deno.test("JSON gives a best guess with its reason, and a match only with a catalogue", () => {
  const [good, guess, nothing] = json(
    { solution: GOOD },
    { solution: GUESS, match: null },
    { solution: { ...GUESS, signal: "NOTHING", orbit: undefined } },
  );
  assert.deepEqual(
    [good.status, good.orbit_sigma_m, "reason" in good, "match" in good],
    ["resolved", 280, false, false],
  );
  assert.equal(good.omm.MEAN_ANOMALY, GOOD.orbit.elements.meanAnomalyDeg);
  assert.deepEqual([guess.status, guess.reason, guess.match, guess.tle.length], ["unresolved", LACK, null, 2]);
  assert(!("omm" in nothing));
});

Deno.test("JSON lists each outlier with the residual that is out", () => {
  const row = { time: EPOCH, rangeM: -9000, dopplerHz: 700, isRangeOutlier: false, isDopplerOutlier: false };
  const residuals = [
    { ...row, station: "FINE" },
    { ...row, station: "A", isRangeOutlier: true },
    { ...row, station: "B", isDopplerOutlier: true },
    { ...row, station: "C", isRangeOutlier: true, isDopplerOutlier: true },
  ];
  const time = "2026-03-01T12:00:00.000Z";
  assert.deepEqual(json({ solution: { ...GOOD, orbit: { ...GOOD.orbit, residuals } } })[0].outliers, [
    { time, station: "A", range_residual_m: -9000 },
    { time, station: "B", doppler_residual_hz: 700 },
    { time, station: "C", range_residual_m: -9000, doppler_residual_hz: 700 },
  ]);
});

Deno.test("only resolved orbits reach a file that cannot say otherwise", () => {
  const results = [{ solution: GOOD }, { solution: GUESS }];
  for (const format of ["tle", "omm-json", "omm-kvn", "omm-xml", "json"]) {
    assert.deepEqual(parseCatalog(write(format, results), format).map(({ name }) => name), ["GOOD"]);
  }
  assert.deepEqual(write("oem", results).match(/OBJECT_NAME.*/g), ["OBJECT_NAME = GOOD"]);
});

Deno.test("an identified orbit carries the object's number; an ambiguous one carries nobody's", () => {
  const [known] = json({
    solution: GOOD,
    match: { status: "identified", object: candidate(24876, 900), runnerUp: candidate(5, 5000) },
  });
  assert.deepEqual([known.match.norad_id, known.match.margin_m, known.omm.NORAD_CAT_ID], [24876, 4100, 24876]);
  assert.match(known.tle[0], /^1 24876U 97035A /);
  const match = { status: "ambiguous", candidates: [candidate(24876, 900), candidate(5, 1000)] };
  const [unsure] = json({ solution: GOOD, match });
  assert.deepEqual([unsure.match.norad_id, unsure.match.status, unsure.omm.OBJECT_ID], [null, "ambiguous", "UNKNOWN"]);
  assert.match(unsure.tle[0], /^1 8\d{4}U {10}/);
});

Deno.test("a catalogue number too large for a TLE stays in the match, and the orbit gets an analyst's", () => {
  const [result] = json({ solution: GOOD, match: { status: "identified", object: candidate(799_500_001, 900) } });
  assert.equal(result.match.norad_id, 799_500_001);
  assert.match(result.tle[1], /^2 8\d{4} /);
});

Deno.test("analyst numbers are distinct, and do not depend on the order of the results", () => {
  const results = Array.from({ length: 1000 }, (_, k) => ({ solution: solved(LOW, { signal: `S${k}` }) }));
  const numbers = [...labelOrbits(results).values()].map(({ noradId }) => noradId);
  assert.equal(new Set(numbers).size, 1000);
  assert(numbers.every((number) => number >= 80_000 && number < 90_000));
  assert.deepEqual(labelOrbits(results.toReversed()), labelOrbits(results));
});

Deno.test("a station's RMS leaves its outliers out, and counts them", () => {
  const rows = [{ rangeM: 1 }, { rangeM: -7 }, { rangeM: 9e4, isRangeOutlier: true }].map((row) => ({
    station: "A",
    ...row,
  }));
  assert.deepEqual(residualsByStation(rows), [
    { station: "A", observations: 3, rangeRmsM: 5, dopplerRmsHz: undefined, rangeOutliers: 1, dopplerOutliers: 0 },
  ]);
});

function statesOf(text) {
  return text.match(/^\d{4}-.*/gm).map((line) => {
    const [time, ...values] = line.split(" ");
    return { time: parseIsoUtc(time), values: values.map((km) => km * 1000) };
  });
}

function oemOf(elements) {
  const orbit = { ...GOOD.orbit, elements, span: { start: EPOCH, end: addSeconds(EPOCH, 3600) } };
  return [...formatEphemerides([{ solution: { ...GOOD, orbit } }], { frame: "teme" })].join("");
}

Deno.test("an OEM interpolated as it says is within a metre of the orbit", () => {
  for (const elements of [LOW, MOLNIYA, GEOSTATIONARY]) {
    const states = statesOf(oemOf(elements)), orbit = new Sgp4Orbit(elements);
    const stepS = secondsBetween(states[1].time, states[0].time);
    assert(secondsBetween(EPOCH, states[0].time) >= 86_400 && secondsBetween(states.at(-1).time, EPOCH) >= 90_000);
    orbit.stateAt(states[0].time).velocityMps.forEach((mps, axis) => assertNear(states[0].values[3 + axis], mps, 1e-6));
    const weights = [-5, 49, -245, 1225, 1225, -245, 49, -5].map((weight) => weight / 2048);
    for (let k = 0; k + 8 <= states.length; k++) {
      orbit.stateAt(addSeconds(states[k].time, 3.5 * stepS)).positionM.forEach((trueM, axis) => {
        assertNear(weights.reduce((sum, weight, j) => sum + weight * states[k + j].values[axis], 0), trueM, 1);
      });
    }
  }
});

Deno.test("an OEM ends where the orbit decays, and has its covariance in six rows", () => {
  const elements = { ...LOW, meanMotionRevPerDay: 16.4, bstar: 0.01 };
  const text = oemOf(elements), last = statesOf(text).at(-1);
  assert(secondsBetween(last.time, EPOCH) < 80_000);
  assert.deepEqual(parseIsoUtc(/STOP_TIME = (.*)/.exec(text)[1]), last.time);
  assert.match(text, /COV_REF_FRAME = TEME\n0\.000001\n0 0\.000001\n(.*\n){3}0 0 0 0 0 0\.000001\nCOVARIANCE_STOP\n$/);
});
