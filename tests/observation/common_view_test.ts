import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readRecording } from "../../hw/recording.ts";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { median } from "../../src/base/statistics.ts";
import { loadReferences } from "../../src/formats/reference_file.ts";
import { readStationsFile } from "../../src/formats/stations_file.ts";
import { calibrateClocks } from "../../src/observation/common_view.ts";
import { withAmbiguity } from "../../src/observation/observation.ts";
import { References } from "../../src/observation/references.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const C = 299_792_458, L1_HZ = 1_575_420_000;
const TIME = parseIsoUtc("2024-04-12T06:00:00Z");
const place = (latitudeDeg, longitudeDeg) => geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 100 });
const STATIONS = new Map([["A", place(48, 2)], ["B", place(52, 13)], ["C", place(41, 12)], ["D", place(40, -4)]]);

/** A constellation like GPS, whose clocks the calibration is not told. */
const SETS = Array.from({ length: 30 }, (_, k) => ({
  name: `G${String(k + 1).padStart(2, "0")}`,
  elements: {
    epoch: TIME,
    meanMotionRevPerDay: 2.0056,
    eccentricity: 0.01,
    inclinationDeg: 55,
    ascendingNodeDeg: 60 * (k % 6),
    perigeeArgumentDeg: 0,
    meanAnomalyDeg: 12 * k,
    bstar: 0,
  },
}));

/** What stations with these `[bias, drift]` clocks measure, without noise, when each clock reads TIME. */
function measure(clocks, { ambiguityS = 0.001, stations = STATIONS } = {}) {
  const random = new Random(7);
  return SETS.flatMap(({ name, elements }) => {
    const clock = { clockBiasS: random.between(-1, 1), clockDrift: random.between(-1e-9, 1e-9) };
    const transmitter = { signal: name, orbit: new Sgp4Orbit(elements), carrierHz: L1_HZ, ambiguityS: 0, ...clock };
    return Object.entries(clocks).flatMap(([name, [biasS, drift]]) => {
      const station = { name, ecefM: stations.get(name), rangeNoiseM: 0, dopplerNoiseHz: 0, maskDeg: 5 };
      const row = simulateObservation(transmitter, station, { time: addSeconds(TIME, -biasS), random });
      if (!row) return [];
      const measured = { pseudorangeM: row.pseudorangeM + C * biasS, dopplerHz: row.dopplerHz - drift * L1_HZ };
      return withAmbiguity({ ...row, ...measured, time: TIME }, ambiguityS);
    });
  });
}

const FREE = { A: [3.1e-4, 4e-6], B: [-4.99e-4, -7e-6], C: [4.99e-4, 1e-6], D: [2e-5, -2e-6] };
const TARGET = [...Map.groupBy(measure(FREE), (row) => row.signal)].find(([, rows]) => rows.length === 4)[0];

function calibrate(rows, { sets = SETS, stations = STATIONS } = {}) {
  return calibrateClocks(rows, { stations, references: new References(new Map(), sets), signals: [TARGET] });
}

/** Only differences can be known, and only modulo the period. */
function assertDifferences(rows, clocks, periodS = 0.001) {
  const [first] = rows, [firstBiasS, firstDrift] = clocks[first.station];
  for (const { station, clockBiasS, clockDrift } of rows) {
    const [biasS, drift] = clocks[station];
    assertNear(C * wrapCentred(clockBiasS - first.clockBiasS - (biasS - firstBiasS), periodS), 0, 0.6, station);
    assertNear(C * (clockDrift - first.clockDrift - (drift - firstDrift)), 0, 0.001, station);
  }
}

Deno.test("free-running clocks several ppm off are found modulo the period, whatever they are", () => {
  const clock = fc.tuple(fc.integer({ min: -5e5, max: 5e5 }), fc.integer({ min: -20_000, max: 20_000 }))
    .map(([biasNs, driftPpb]) => [biasNs / 1e9, driftPpb / 1e9]);
  const property = fc.property(fc.record({ A: clock, B: clock, C: clock, D: clock }), (clocks) => {
    const { observations } = calibrate(measure(clocks));
    assert.equal(observations.length, 4);
    assertDifferences(observations, clocks);
  });
  return fc.assert(property, { seed: 1, numRuns: 25 });
});

Deno.test("whole ranges give whole biases, with the median station's tag taken as right", () => {
  const clocks = { A: [0, 0], B: [-0.008, 1e-6], C: [0.3, 0], D: [0, 0] };
  const { observations } = calibrate(measure(clocks, { ambiguityS: 0 }));
  assert.equal(observations.length, 4);
  for (const { station, clockBiasS } of observations) assertNear(C * clockBiasS, C * clocks[station][0], 0.05, station);
  assertDifferences(observations, clocks, 0);
});

Deno.test("a signal's own reference orbit makes no difference to it, under any of its names", () => {
  const rows = measure(FREE);
  const wrong = SETS.map((set) =>
    set.name === TARGET
      ? { ...set, noradId: 77, elements: { ...set.elements, meanAnomalyDeg: set.elements.meanAnomalyDeg + 0.002 } }
      : set
  );
  const expected = calibrate(rows, { sets: SETS.filter(({ name }) => name !== TARGET) }).observations;
  assert.equal(expected.length, 4);
  assert.deepEqual(calibrate(rows, { sets: wrong }).observations, expected);
  const own = rows.filter(({ signal }) => signal === TARGET);
  const alone = calibrate([...own, ...own.map((row) => ({ ...row, signal: "77" }))], { sets: wrong });
  assert.deepEqual(alone.observations, []);
  assert.deepEqual(alone.stations.get("A"), { calibrated: 0, dropped: 1 });
});

Deno.test("garbage among the references, and the order of the rows, change nothing", () => {
  const random = new Random(3);
  const rows = measure(FREE).map((row, k) =>
    k % 7 > 0 ? row : { ...row, pseudorangeM: random.between(0, 3e5), dopplerHz: random.between(-5e4, 5e4) }
  );
  const { observations } = calibrate(rows);
  assert.equal(observations.length, 4);
  assertDifferences(observations, FREE);
  assert.deepEqual(calibrate(rows.toReversed()).observations, observations);
});

for (const faulty of STATIONS.keys()) {
  Deno.test(`station ${faulty}, 60 km from where it is said to be, is left out and spoils no other`, () => {
    const stations = new Map(STATIONS).set(faulty, STATIONS.get(faulty).map((m, k) => m + (k === 1 ? 6e4 : 0)));
    const kept = calibrate(measure(FREE), { stations }).observations;
    assert.deepEqual(kept.map(({ station }) => station), [...STATIONS.keys()].filter((name) => name !== faulty));
    assertDifferences(kept, FREE);
  });
}

Deno.test("a stated clock is kept, and makes the others absolute", () => {
  const stated = (row) => row.station === "D" ? { ...row, clockBiasS: FREE.D[0], clockDrift: FREE.D[1] } : row;
  const { observations, stations } = calibrate(measure(FREE).map(stated));
  assert.deepEqual([...stations.keys()], ["A", "B", "C"]);
  for (const { station, clockBiasS, clockDrift } of observations) {
    assertNear(C * clockBiasS, C * FREE[station][0], 0.05, station);
    assertNear(clockDrift, FREE[station][1], 1e-12, station);
  }
});

Deno.test("a station with no reference in view is left out, and one that shares them only with a neighbour is not", () => {
  const rows = measure(FREE), isEven = ({ signal }) => signal.at(-1) % 2 === 0;
  const hears = { A: isEven, B: () => true, C: (row) => !isEven(row), D: () => false };
  const { observations, stations } = calibrate(rows.filter((row) => row.signal === TARGET || hears[row.station](row)));
  assert.deepEqual(observations.map(({ station }) => station), ["A", "B", "C"]);
  assertDifferences(observations, FREE);
  assert.equal(stations.get("D").dropped, 1);
});

Deno.test("stations that share no reference are never given clocks that seem to compare", () => {
  const isHeard = ({ station, signal }) => signal === TARGET || (station < "C") === (signal.at(-1) % 2 === 0);
  const { observations } = calibrate(measure(FREE).filter(isHeard));
  assert(["A,B", "C,D"].includes(observations.map(({ station }) => station).join()));
});

Deno.test("a range keeps only the period that it shares with the references", () => {
  for (const [periodS, expectedS] of [[0, 0.001], [0.004, 0.001], [0.0001, 0.0001], [0.0015, 0.0005], [0.00137]]) {
    const rows = measure(FREE, { ambiguityS: 0 }).map((row) =>
      withAmbiguity(row, row.signal === TARGET ? periodS : 0.001)
    );
    const [row] = calibrate(rows).observations;
    assert.equal(row.pseudorangeM === undefined ? undefined : row.ambiguityS, expectedS, `${periodS} s`);
    assert.notEqual(row.dopplerHz, undefined);
  }
});

Deno.test("a receiver's delay of another constellation stays out of a signal's clock", () => {
  const rows = measure(FREE), sets = [...SETS, ...SETS.map((set) => ({ ...set, name: set.name.replace("G", "R") }))];
  const glonass = rows.filter(({ signal }) => signal !== TARGET).map((row) => ({
    ...row,
    signal: row.signal.replace("G", "R"),
    pseudorangeM: row.pseudorangeM + (row.station === "B" ? 90 : 0),
  }));
  assertDifferences(calibrate([...rows, ...glonass], { sets }).observations, FREE);
});

sharedTest("real clocks, one of them jumping by 1 ms, match those of the prepared cases", async () => {
  const read = async (file) =>
    (await Array.fromAsync(readRecording(sharedPath(`real/${file}`), { onPosition() {}, onWarning() {} }))).flat();
  const keyOf = ({ time, station, signal }) => `${time.gpsSecond} ${station} ${signal}`;
  const cases = await Promise.all(
    ["G05", "G17", "G29"].map((name) => read(`cases/global-2016/${name}/observations.csv`)),
  );
  const expected = new Map(cases.flat().map((row) => [keyOf(row), row]));
  const rows = [...await read("rinex-2016/lhaz0440.16d.Z"), ...await read("rinex-2016/hob20440.16d.Z")]
    .filter(({ time }) => time.gpsSecond % 1200 === 0)
    .map((row) => ({ ...withAmbiguity(row, 0.001), clockBiasS: undefined, clockDrift: undefined }));
  const { observations } = calibrateClocks(rows, {
    stations: await readStationsFile(sharedPath("real/rinex-2016/stations.csv")),
    references: await loadReferences([sharedPath("real/rinex-2016/esa18836.sp3")], assert.fail),
  });
  const pairs = observations.filter((row) => expected.has(keyOf(row))).map((row) => [row, expected.get(keyOf(row))]);
  assert(pairs.length > 100);
  const biasErrorsM = pairs.map(([a, b]) => Math.abs(C * wrapCentred(a.clockBiasS - b.clockBiasS, 0.001)));
  assert(median(biasErrorsM) < 2 && Math.max(...biasErrorsM) < 10);
  for (const [a, b] of pairs) assertNear(C * a.clockDrift, C * b.clockDrift, 0.01);
});
