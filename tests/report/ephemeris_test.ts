import assert from "node:assert/strict";
import * as fc from "fast-check";
import { assumedOrientation } from "../../src/astro/earth_orientation.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { segmentTimesS } from "../../src/report/ephemeris_times.ts";
import { htmlReport } from "../../src/report/html/report.ts";
import { RESULT_FORMATS } from "../../src/report/result_formats.ts";
import { formatTextReport } from "../../src/report/text_report.ts";
import { assertNear } from "../support/assert.ts";
import { EPOCH, GEOSTATIONARY } from "../support/orbits.ts";
import { numericalOrbit } from "../support/real_orbits.ts";
import { madeUpSolution, STATIONS } from "../support/station_snapshot.ts";

const at = (hours) => addSeconds(EPOCH, 3600 * hours);
const hoursOf = (text) => secondsBetween(parseIsoUtc(`${text}Z`), EPOCH) / 3600;
const valuesOf = (text, keyword) => [...text.matchAll(new RegExp(`^${keyword} = (.*)`, "gm"))].map((it) => it[1]);
const spanOf = (start, end) => ({ start: at(start), end: at(end) });
const heardAt = (...hours) => hours.map((hour) => ({ time: at(hour), station: "Delft", rangeM: 1 }));
const diagonal = (sigmas) => sigmas.map((sigma, row) => sigmas.map((_, column) => row === column ? sigma ** 2 : 0));

const SIZE = { deltaVMps: [0.1, 0.5, -0.2], deltaVSigmaMps: 0.01 };
const THRUST = { ...SIZE, time: at(-19), start: at(-20), end: at(-18), earliest: at(-21), latest: at(-17) };
const BURN = { ...SIZE, time: at(-7), earliest: at(-7.5), latest: at(-6.5) };
const BASE = madeUpSolution("X");
const NUMERICAL = numericalOrbit(EPOCH, new Sgp4Orbit(GEOSTATIONARY).stateAt(EPOCH), {});

/** Data from 30 hours before the epoch to 6 after it. */
const FLOWN = {
  ...BASE.orbit,
  elements: GEOSTATIONARY,
  span: spanOf(-6, 6),
  isPartial: true,
  residuals: heardAt(-30, 6),
  manoeuvre: BURN,
  manoeuvres: [THRUST, BURN],
  precise: {
    sigmaM: 8,
    spanSigmaM: 12,
    thrustMps2: 2e-6,
    numerical: NUMERICAL,
    span: spanOf(-30, 6),
    covariances: [-30, -19, -7, 6, 30].map((hour) => (
      { time: at(hour), covariance: diagonal(hour > 6 ? [300, 400, 0, 0, 0, 0] : [10, 10, 20, 0, 0, 0]) }
    )),
  },
};
/** As an earlier release stored it, with the data before the burn left out. */
const CUT = { ...FLOWN, manoeuvres: undefined, precise: { sigmaM: 8, numerical: NUMERICAL } };

const resultsOf = (orbit) => [{ solution: { ...BASE, orbit } }];
const write = (format, orbit, options) => [...RESULT_FORMATS[format].write(resultsOf(orbit), options)].join("");

function lagrange(nodes, values, x, count) {
  const next = nodes.findIndex((node) => node >= x);
  const first = Math.max(0, Math.min(nodes.length - count, next - count / 2));
  const near = nodes.slice(first, first + count);
  const weight = (node) => near.reduce((all, other) => other === node ? all : all * (x - other) / (node - other), 1);
  return near.reduce((sum, node, k) => sum + weight(node) * values[first + k], 0);
}

Deno.test("each segment interpolates to a metre through burns of a minute, however close together", async () => {
  const gapS = fc.oneof(fc.integer({ min: 0, max: 90_000 }), fc.integer({ min: 0, max: 9e6 })).map((ms) => ms / 1000);
  const orbits = fc.constantFrom([60, 7e6, 1.08e-3], [600, 42e6, 7.3e-5]);
  await fc.assert(
    fc.property(fc.array(gapS, { minLength: 2, maxLength: 4 }), orbits, (gapsS, [stepS, radiusM, rateRadPerS]) => {
      const edgesS = gapsS.map((_, k) => 1 + gapsS.slice(0, k + 1).reduce((a, b) => a + b));
      const breaksS = edgesS.slice(0, -1);
      const pushedM = (sinceS) => 50 / 120 * (Math.max(0, sinceS + 30) ** 2 - Math.max(0, sinceS - 30) ** 2);
      const trueM = (timeS) =>
        breaksS.reduce((sum, breakS) => sum + pushedM(timeS - breakS), radiusM * Math.sin(rateRadPerS * timeS));
      const segments = segmentTimesS({ startS: 0, endS: edgesS.at(-1), isOpenEnded: false, breaksS }, stepS);
      assert.deepEqual([...segments.map((it) => it[0]), edgesS.at(-1)], [0, ...segments.map((it) => it.at(-1))]);
      for (const timesS of segments) {
        assert(timesS.length >= 10);
        const writtenM = timesS.map((timeS) => Number(trueM(timeS).toFixed(3)));
        for (let k = 1; k < timesS.length; k++) {
          const timeS = (timesS[k - 1] + timesS[k]) / 2;
          for (const count of [8, 10]) assertNear(lagrange(timesS, writtenM, timeS, count), trueM(timeS), 1);
        }
      }
    }),
    { seed: 1, numRuns: 60 },
  );
});

Deno.test("the precise OEM has a segment for each stretch between manoeuvres, each with its own covariance", () => {
  const oem = write("oem", FLOWN, { frame: "itrf", isPrecise: true });
  const [first, ...starts] = valuesOf(oem, "START_TIME").map(hoursOf);
  assert(first <= -30 - 23.9);
  assert.deepEqual(starts, [-20, -18, -7]);
  assert.deepEqual(valuesOf(oem, "STOP_TIME").map(hoursOf).slice(0, -1), starts);
  const epochs = oem.split("META_START").slice(1).map((segment) => valuesOf(segment, "EPOCH").map(hoursOf));
  assert.deepEqual(epochs, [[-30], [-19], [], [-7, 6, 30]]);
  assert.match(oem, /all of the data: 12\.0 m\nCOMMENT In the forecast.*2026-03-02T18:00:00\.000: 500\.0 m/);

  // On turning axes, an error of 10 m in position is one of 10 m times the Earth's rate in velocity.
  const rows = /COV_REF_FRAME = ITRF2020\n((?:.*\n){6})/.exec(oem)[1].split("\n").map((row) => row.split(" "));
  assertNear(1e3 * Math.sqrt(rows[2][2]), 20, 1e-9);
  assertNear(1e3 * Math.sqrt(rows[3][3]), 10 * 7.292115e-5, 1e-9);
  assertNear(1e6 * rows[3][1], 100 * 7.292115e-5, 1e-8);
});

Deno.test("no ephemeris runs across a burn that it lacks", () => {
  const reachOf = (orbit, isPrecise) => {
    const oem = write("oem", orbit, { isPrecise });
    return [valuesOf(oem, "START_TIME")[0], valuesOf(oem, "STOP_TIME").at(-1)].map(hoursOf);
  };
  assert.deepEqual([reachOf(FLOWN, false), reachOf(CUT, false), reachOf(CUT, true)], [[-6, 30], [-6, 30], [-6, 30]]);
  assert.deepEqual(reachOf({ ...FLOWN, residuals: heardAt(-40, 6) }, true)[0], -30);
  const outdated = {
    ...CUT,
    residuals: heardAt(-6, 12),
    manoeuvre: { ...BURN, earliest: at(7), time: at(8), latest: at(9) },
  };
  assert.deepEqual([reachOf(outdated, false), reachOf(outdated, true)], [[-6, 7], [-6, 7]]);
});

Deno.test("an OPM gives the state after every manoeuvre, as the OEM has it", () => {
  const opm = write("opm", FLOWN);
  const [epoch] = valuesOf(opm, "EPOCH");
  assert.deepEqual([hoursOf(epoch), valuesOf(opm, "REF_FRAME")], [6, ["EME2000"]]);
  const state = ["X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"].flatMap((axis) => valuesOf(opm, axis));
  const coasting = { ...FLOWN, manoeuvres: [] };
  assert(write("oem", coasting, { frame: "eme2000", isPrecise: true }).includes(`${epoch} ${state.join(" ")}\n`));
  assertNear(["CX_X", "CY_Y", "CZ_Z"].reduce((sum, key) => sum + 1e6 * valuesOf(opm, key)[0], 0), 600, 1e-6);
  assert.deepEqual(valuesOf(opm, "MAN_EPOCH_IGNITION").map(hoursOf), [-20, -7]);
  assert.deepEqual(valuesOf(opm, "MAN_DURATION"), ["7200", "0"]);
  assert.deepEqual(valuesOf(opm, "MAN_DV_2").map(Number), [0.0005, 0.0005]);
  assertNear(valuesOf(opm, "SOLAR_RAD_AREA")[0] / valuesOf(opm, "MASS")[0], 0.03, 1e-12);
  assert.deepEqual(valuesOf(write("opm", CUT), "EPOCH").map(hoursOf), [0]);
});

Deno.test("an orbit that was fitted without Earth orientation is turned by the table that is given", () => {
  const longitudeRad = (moreS) => {
    const earthOrientation = [-48, -24, 0, 24, 48].map((hour) => assumedOrientation(at(hour)))
      .map((row) => ({ ...row, ut1MinusGpsS: row.ut1MinusGpsS + moreS }));
    const oem = write("oem", { ...CUT, precise: undefined }, { frame: "eme2000", earthOrientation });
    assert.doesNotMatch(oem, /No Earth orientation/);
    const [, x, y] = /^\d{4}-\S+ (\S+) (\S+)/m.exec(oem);
    return Math.atan2(y, x);
  };
  assertNear(longitudeRad(0.4) - longitudeRad(-0.4), 0.8 * 7.292115e-5, 1e-8);
});

Deno.test("JSON, text and page list every manoeuvre", () => {
  const [{ manoeuvre, manoeuvres, precise }] = JSON.parse(write("json", FLOWN)).results;
  assert.deepEqual([manoeuvres.length, manoeuvres[1], manoeuvre.start], [2, manoeuvre, undefined]);
  assert.deepEqual([manoeuvres[0].start, manoeuvres[0].end], ["2026-02-28T16:00:00.000Z", "2026-02-28T18:00:00.000Z"]);
  assert.deepEqual(
    [precise.start, precise.end, precise.span_sigma_m, precise.thrust_mps2],
    ["2026-02-28T06:00:00.000Z", "2026-03-01T18:00:00.000Z", 12, 2e-6],
  );
  const [stored] = JSON.parse(write("json", CUT)).results;
  assert.deepEqual([stored.manoeuvres, stored.precise.start], [[stored.manoeuvre], stored.fit.start]);
  for (const text of [formatTextReport(resultsOf(FLOWN)), htmlReport(resultsOf(FLOWN), STATIONS)]) {
    assert.match(text, /from 2026-02-28 16:00:00 to 2026-02-28 18:00:00 UTC[^]*within 30 min of 2026-03-01 05:00:00/);
  }
});
