import assert from "node:assert/strict";
import { orbitRmsErrorM } from "../../mod.ts";
import { addScaled, norm, subtract } from "../../src/astro/vector.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";
import { CYCLE_M, observe, ORBITS, REGION, sinceStartS } from "../support/scenes.ts";
import { errorsM, realOrbit } from "../support/real_orbits.ts";
import { assertFound, solve } from "../support/solving.ts";

const LOW = observe(ORBITS.low), MEDIUM = observe(ORBITS.medium);

function atStation(observations, station, change) {
  return observations.map((row) => row.station === station ? { ...row, ...change(row) } : row);
}

function onlyFault(solution, truth) {
  assertFound(solution, truth);
  assert.equal(solution.orbit.stationFaults.length, 1, JSON.stringify(solution.orbit.stationFaults));
  assert(!solution.orbit.isPartial);
  return solution.orbit.stationFaults[0];
}

/** The orbit after an along-track burn that changes its mean motion by this share. */
Deno.test("outliers are found and listed, each by its station and time", () => {
  const isBadRange = (k) => k % 17 === 3, isBadDoppler = (k) => k % 23 === 5;
  const solution = solve(MEDIUM.map((row, k) => ({
    ...row,
    pseudorangeM: row.pseudorangeM + (isBadRange(k) ? 500 + 1000 * k : 0),
    dopplerHz: row.dopplerHz + (isBadDoppler(k) ? 2000 : 0),
  })));
  assertFound(solution, ORBITS.medium);
  const crowd = (row) => MEDIUM.filter(({ time }) => time === row.time).length;
  solution.orbit.residuals.forEach((residual, k) => {
    // Between two stations there is no telling which is wrong.
    if (crowd(MEDIUM[k]) > 2) {
      assert.deepEqual([residual.isRangeOutlier, residual.isDopplerOutlier], [isBadRange(k), isBadDoppler(k)]);
    }
  });
  assert.deepEqual(solution.orbit.stationFaults, []);
});

Deno.test("a station with a clock offset is named, small or large", () => {
  for (const [observations, truth, offsetS] of [[MEDIUM, ORBITS.medium, 1e-6], [LOW, ORBITS.low, -245e-6]]) {
    const shifted = atStation(observations, "C", (row) => ({ pseudorangeM: row.pseudorangeM + 299_792_458 * offsetS }));
    const fault = onlyFault(solve(shifted), truth);
    assert.deepEqual([fault.station, fault.kind], ["C", "clock-offset"]);
    assertNear(fault.clockOffsetS, offsetS, 5e-8);
  }
});

Deno.test("a station with a frequency offset is named", () => {
  const fault = onlyFault(solve(atStation(MEDIUM, "B", (row) => ({ dopplerHz: row.dopplerHz + 400 }))), ORBITS.medium);
  assert.deepEqual([fault.station, fault.kind], ["B", "frequency-offset"]);
  assertNear(fault.frequencyOffsetHz, 400, 10);
});

Deno.test("a station with wrong coordinates is named, with the correction", () => {
  const errorM = [900, -1200, 500], stations = new Map(REGION).set("E", addScaled(REGION.get("E"), errorM, -1));
  const fault = onlyFault(solve(LOW, { stations }), ORBITS.low);
  assert.deepEqual([fault.station, fault.kind], ["E", "position"]);
  assert(norm(subtract(fault.positionOffsetM, errorM)) < 50);
});

Deno.test("a station whose clock runs free is named and left out", () => {
  const random = new Random(1);
  const fault = onlyFault(solve(atStation(LOW, "A", () => ({ pseudorangeM: random.between(0, CYCLE_M) }))), ORBITS.low);
  assert.deepEqual(fault, { station: "A", kind: "inconsistent" });
});

Deno.test("small steady offsets at every station are estimated: no fault, no cut, and a wider sigma", () => {
  const truth = ORBITS.geostationary, offsetsM = { A: 12, B: -9, C: 20, D: 0, E: -15, F: 6 };
  const clean = observe(truth, { noise: () => 1 });
  const solution = solve(clean.map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + offsetsM[row.station] })));
  assertFound(solution, truth, 10_000);
  assert.deepEqual([solution.orbit.stationFaults, solution.orbit.isPartial], [[], false]);
  assert(solution.orbit.sigmaM > 5 * solve(clean).orbit.sigmaM);
  const delayM = (name) => solution.orbit.stationDelays.find(({ station }) => station === name).delayM;
  assertNear(delayM("C") - delayM("E"), 35, 8);
});

Deno.test("ranges far noisier than the Doppler are not mistaken for two orbits", () => {
  const stations = new Map([...REGION].slice(1, 4));
  for (let seed = 0; seed < 6; seed++) {
    const random = new Random(seed), quiet = observe(ORBITS.low, { stations, epochs: 20, noise: () => 1, seed });
    const solution = solve(quiet.map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + 3000 * random.normal() })));
    assertFound(solution, ORBITS.low);
    assert(!solution.orbit.isPartial);
  }
});

Deno.test("rows with only a range or only a Doppler are used", () => {
  const solution = solve(
    MEDIUM.map((row) => ({ ...row, ["ABC".includes(row.station) ? "dopplerHz" : "pseudorangeM"]: undefined })),
  );
  assertFound(solution, ORBITS.medium);
  const apart = MEDIUM.flatMap((row) => [{ ...row, dopplerHz: undefined }, { ...row, pseudorangeM: undefined }]);
  assert.deepEqual(solve(apart).orbit.elements, solve(MEDIUM).orbit.elements);
});

Deno.test("stated sigmas, or else signal strength, weigh the rows", () => {
  const noise = (station) => "AB".includes(station) ? 60 : 6, observations = observe(ORBITS.low, { noise });
  const plain = solve(observations);
  const bySigma = solve(
    observations.map((row) => ({ ...row, pseudorangeSigmaM: noise(row.station), dopplerSigmaHz: noise(row.station) })),
  );
  const bySnr = solve(observations.map((row) => ({ ...row, snrDbHz: 60 - 20 * Math.log10(noise(row.station)) })));
  for (const weighed of [bySigma, bySnr]) {
    assertFound(weighed, ORBITS.low, plain.orbit.sigmaM);
    assert.deepEqual(weighed.orbit.stationFaults, []);
  }
  assertNear(bySigma.orbit.tdoaNoiseM, 6 * Math.SQRT2, 1.5);
});

for (const alongMps of [-0.2, -10]) {
  Deno.test(`data across a burn of ${-alongMps} m/s in a high orbit gives the later orbit, and says so`, () => {
    const truth = realOrbit(ORBITS["inclined-geosynchronous"], {
      changes: [{ atS: 40_020, burnMps: [0, alongMps, 0] }],
    });
    const { verdict, orbit, notes } = solve(observe(truth, { epochs: 60, noise: () => 3 }));
    assert.equal(verdict.status, "resolved", verdict.reason);
    assert.equal(orbit.manoeuvres.length, 1);
    assertNear(orbit.manoeuvre.deltaVMps[1], alongMps, 3 * orbit.manoeuvre.deltaVSigmaMps);
    assert(errorsM(orbit, truth).preciseM < 3 * orbit.precise.spanSigmaM && orbit.precise.spanSigmaM < 2000);
    assert(orbit.isPartial && sinceStartS(orbit.span.start) > 30_000 && sinceStartS(orbit.elements.epoch) > 50_000);
    assert.match(notes.join(), /only part of the data.*manoeuvre/);
  });
}

Deno.test("an orbit that the newest epochs have left is not resolved", () => {
  const before = ORBITS["inclined-geosynchronous"], after = { ...before, meanAnomalyDeg: before.meanAnomalyDeg + 3 };
  const cutS = sinceStartS(observe(before).at(-1).time) - 3000;
  const { verdict } = solve(observe((sinceS) => sinceS < cutS ? before : after));
  assert.equal(verdict.code, "inconsistent-data");
  assert.match(verdict.reason, /does not fit the orbit before it/);
});

for (const [apart, degrees] of [["neighbouring", 0.02], ["distant", 8]]) {
  Deno.test(`two ${apart} transmitters under one name give one of them, never a blend`, () => {
    const first = ORBITS["inclined-geosynchronous"],
      second = { ...first, meanAnomalyDeg: first.meanAnomalyDeg + degrees };
    const random = new Random(2),
      solution = solve(observe(() => random.uniform() < 0.5 ? first : second, { epochs: 60 }));
    const distanceM = (truth) => orbitRmsErrorM(solution.orbit.elements, truth);
    assertFound(solution, distanceM(first) < distanceM(second) ? first : second, 1000);
    assert.match(solution.notes.join(), /second transmitter/);
  });
}
