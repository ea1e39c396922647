import assert from "node:assert/strict";
import * as fc from "fast-check";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { TabulatedOrbit } from "../../src/astro/tabulated_orbit.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { InputError } from "../../src/base/input_error.ts";
import { loadReferences } from "../../src/formats/reference_file.ts";
import { isSp3, parseSp3 } from "../../src/formats/sp3.ts";
import { References } from "../../src/observation/references.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

/** 06:00 on a GPS clock. */
const START = parseIsoUtc("2024-04-12T05:59:42Z");
const ELEMENTS = {
  epoch: START,
  meanMotionRevPerDay: 2.0056,
  eccentricity: 0.02,
  inclinationDeg: 55,
  ascendingNodeDeg: 10,
  perigeeArgumentDeg: 20,
  meanAnomalyDeg: 30,
  bstar: 0,
};
const ORBIT = new Sgp4Orbit(ELEMENTS);

/** Six simulated hours of one satellite, whose clock gains a nanosecond every 15 minutes. */
function sp3({ system = "GPS", id = "G05", edit = (line) => line } = {}) {
  const epochs = Array.from({ length: 24 }, (_, k) => {
    const time = addSeconds(START, 900 * k);
    const fields = [...temeToEcef(ORBIT.stateAt(time).positionM, time).map((m) => m / 1e3), 100 + k / 1e3];
    const position = `P${id}${fields.map((value) => value.toFixed(6).padStart(14)).join("")}`;
    return `*  2024  4 12 ${6 + (k >> 2)} ${15 * (k % 4)}  0.00000000\n${edit(position, k)}\n`;
  });
  return "#dP2024  4 12  6  0  0.00000000      24 ORBIT IGS20 FIT TEST\n" +
    `## 2309 453600.00000000   900.00000000 60412 0.2500000000000\n%c G  cc ${system} ccc\n${epochs.join("")}EOF\n`;
}

const tableOf = (text) => parseSp3(text, "a.sp3", assert.fail).get("G05");

Deno.test("an SP3 orbit gives the position, velocity and clock between its samples, and a little past them", () => {
  assert(isSp3(sp3()));
  const orbit = new TabulatedOrbit(tableOf(sp3().replaceAll("\n", "\r\n")));
  for (const [offsetS, toleranceM] of [[0, 0.002], [10_123.4, 0.01], [21_500, 5]]) {
    const state = orbit.stateAt(START, offsetS), at = (s) => ORBIT.stateAt(START, offsetS + s).positionM;
    assertNear(norm(subtract(state.positionM, at(0))), 0, toleranceM);
    assertNear(norm(subtract(state.velocityMps, subtract(at(0.5), at(-0.5)))), 0, Math.max(0.001, toleranceM / 100));
  }
  assert.equal(orbit.stateAt(START, 21_601), undefined);
  // The periodic term of IS-GPS-200: -4.442807633e-10 e sqrt(a) sin E, with E = 30.58° here.
  const relativityS = -4.442807633e-10 * 0.02 * Math.sqrt(26_560_000) * Math.sin(30.58 * Math.PI / 180);
  assertNear(orbit.clockAt(START, orbit.stateAt(START)).biasS, 100e-6 + relativityS, 5e-10);
});

Deno.test("time systems, old satellite numbers, and missing positions and clocks are understood", () => {
  for (const [system, laterS] of [["ccc", 0], ["UTC", 18], ["GLO", 18], ["BDT", 14], ["TAI", -19]]) {
    assert.deepEqual(tableOf(sp3({ system, id: "  5" }))[0].time, addSeconds(START, laterS), system);
  }
  const edit = (line, k) =>
    k === 2 ? `${line.slice(0, 46)} 999999.999999` : k === 11 ? `PG05${"      0.000000".repeat(4)}` : line;
  const orbit = new TabulatedOrbit(tableOf(sp3({ edit })));
  const clockAt = (offsetS) => orbit.clockAt(addSeconds(START, offsetS), orbit.stateAt(START, offsetS));
  assert.deepEqual([500, 1000, 2000, 2800].map((offsetS) => clockAt(offsetS) !== undefined), [
    true,
    false,
    false,
    true,
  ]);
  assertNear(norm(subtract(orbit.stateAt(START, 11_000).positionM, ORBIT.stateAt(START, 11_000).positionM)), 0, 0.1);
});

Deno.test("an SP3 file that is cut short gives what it holds, and damage is placed", () => {
  const warnings = [];
  assert.equal(parseSp3(sp3().slice(0, -20), "a.sp3", (text) => warnings.push(text)).get("G05").length, 23);
  assert.match(warnings[0], /^a.sp3: it is cut short/);
  assert.throws(
    () => tableOf(sp3({ edit: (line, k) => k === 1 ? line.replace(".", ",") : line })),
    /a.sp3:7: .*columns/,
  );
  assert.throws(() => tableOf(sp3({ system: "XYZ" })), /time system, "XYZ"/);
});

Deno.test("damaged SP3 gives finite states or an InputError", () => {
  const text = sp3();
  const edits = fc.array(
    fc.tuple(fc.nat(text.length), fc.nat(30), fc.string({ unit: fc.constantFrom(..."09-. \n*Pe") })),
  );
  const property = fc.property(edits, (list) => {
    const damaged = list.reduce((all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut), text);
    try {
      for (const table of parseSp3(damaged, "a.sp3", () => {}).values()) {
        assert((new TabulatedOrbit(table).stateAt(START, 9000)?.positionM ?? []).every(Number.isFinite));
      }
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  });
  return fc.assert(property, { seed: 2, numRuns: 300 });
});

Deno.test("elements are found by whole name, number, first word or PRN, the nearest in time, and never by a guess", () => {
  const set = (name, noradId, days = 0) => ({
    name,
    noradId,
    elements: { ...ELEMENTS, meanAnomalyDeg: noradId + days, epoch: addSeconds(START, days * 86_400) },
  });
  const references = new References(new Map(), [
    set("GPS BIIR-2  (PRN 13)", 10),
    set("BEIDOU-2 G6 (C02)", 20),
    set("C02 BEIDOU-2 G7", 30),
    set("GSAT0101 (PRN E11)", 40),
    set("QZS-2 (QZSS/PRN 194)", 50),
    set("IRIDIUM 101", 60, -9),
    set("IRIDIUM 101", 60, 2),
    set("IRIDIUM 102", 70),
    set("OLD", 80, -31),
  ]);
  const expected = {
    g13: 10,
    C02: 30,
    E11: 40,
    J02: 50,
    "Iridium 101": 62,
    70: 70,
    IRIDIUM: undefined,
    OLD: undefined,
  };
  for (const [signal, mark] of Object.entries(expected)) {
    assert.equal(references.find(signal, START)?.elements.meanAnomalyDeg, mark, signal);
  }
});

sharedTest("ESA's orbits of two days join, and the first day alone reaches the second's first sample", async () => {
  const [first, second] = ["esa18835.sp3", "esa18836.sp3"].map((name) => sharedPath(`real/rinex-2016/${name}`));
  const midnight = parseIsoUtc("2016-02-12T23:59:43Z"), expectedM = [14_865_704.427, 2_274_051.622, -21_640_392.915];
  for (const [paths, toleranceM] of [[[second, first], 0.001], [[first], 2]]) {
    const { positionM } = (await loadReferences(paths, assert.fail)).find("G14", midnight).stateAt(midnight);
    assertNear(norm(subtract(temeToEcef(positionM, midnight), expectedM)), 0, toleranceM);
  }
});
