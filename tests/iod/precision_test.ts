import assert from "node:assert/strict";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { Random } from "../../src/base/random.ts";
import { watchSignal } from "../../src/report/signal_watch.ts";
import { assertNear } from "../support/assert.ts";
import { errorsM, realOrbit } from "../support/real_orbits.ts";
import { observe, ORBITS, REGION, sinceStartS, START, stationsAt } from "../support/scenes.ts";
import { assertFound, solve } from "../support/solving.ts";

const NATIONAL = stationsAt({ A: [52, 5], B: [48, 2], C: [47, 10], D: [51, 12] });

function assertHonest({ verdict, orbit }, truth, maxPreciseM) {
  assert.equal(verdict.status, "resolved", verdict.reason);
  const { tleM, preciseM } = errorsM(orbit, truth);
  assert(
    preciseM < 3 * orbit.precise.sigmaM && orbit.precise.sigmaM < maxPreciseM,
    `${preciseM} m, ${orbit.precise.sigmaM} m`,
  );
  assert(tleM < 2 * orbit.sigmaM && tleM > orbit.sigmaM / 3, `${tleM} m, ${orbit.sigmaM} m`);
}

Deno.test("a low orbit under real forces is one orbit from a national network, and the TLE's sigma holds its misfit", () => {
  const truth = realOrbit(ORBITS.low),
    solution = solve(observe(truth, { stations: NATIONAL, epochs: 60 }), { stations: NATIONAL });
  assertHonest(solution, truth, 200);
  const { isPartial, stationFaults, elements, sigmaM, precise, covariance } = solution.orbit;
  assert.deepEqual([isPartial, stationFaults], [false, []]);
  assert(sigmaM > 2 * precise.sigmaM && Math.abs(elements.bstar) < 1e-3);
  assertNear(Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]) / sigmaM, 1, 0.6);
});

for (const [kind, burnMps] of [["low", [0, 0.3, 0]], ["medium", [0.2, -0.5, 0.3]]]) {
  Deno.test(`a burn in a ${kind} orbit gives the later orbit, with its time and its change of velocity`, () => {
    const burnAtS = kind === "low" ? 36_000 : 24_000,
      truth = realOrbit(ORBITS[kind], { changes: [{ atS: burnAtS, burnMps }] });
    const stations = new Map([
      ...REGION,
      ...stationsAt({ G: [40, -100], H: [35, -85], I: [48, -80], J: [-30, 140], K: [-25, 120], L: [-35, 150] }),
    ]);
    const solution = solve(observe(truth, { stations, epochs: 60, noise: () => 3 }), { stations });
    assertHonest(solution, truth, 200);
    const { isPartial, span, manoeuvre, elements } = solution.orbit;
    assert(isPartial && sinceStartS(span.start) > burnAtS && Math.abs(elements.bstar) < 1e-3);
    assert(sinceStartS(manoeuvre.earliest) <= burnAtS && sinceStartS(manoeuvre.latest) >= burnAtS);
    assert(secondsBetween(manoeuvre.latest, manoeuvre.earliest) < 3600);
    assert(
      norm(subtract(manoeuvre.deltaVMps, burnMps)) < 3 * manoeuvre.deltaVSigmaMps && manoeuvre.deltaVSigmaMps < 0.1,
    );
    assert.match(solution.notes.join(), /A manoeuvre of 0\.\d+ m\/s near 2024-04-12T/);
    const { state, events } = watchSignal(undefined, { solution });
    assert.match(events.map(({ message }) => message).join("|"), /^changed its velocity by 0\.\d+ ± [^|]*UTC$/);
    assert.deepEqual(watchSignal(state, { solution }).events, []);
  });
}

Deno.test("steady thrust is one orbit, and no manoeuvre", () => {
  const truth = realOrbit(ORBITS.low, { thrustMps2: 1e-4 }), solution = solve(observe(truth, { epochs: 60 }));
  assertHonest(solution, truth, 200);
  assert(!solution.orbit.isPartial && solution.orbit.elements.bstar < -0.005);
  assertNear(solution.orbit.precise.numerical.forces.sizes[2], 1e-4, 3e-6);
});

Deno.test("a station with a constant delay is corrected and used", () => {
  const truth = realOrbit(ORBITS.medium), late = (row) => row.station === "C" ? 73_000 : 0;
  const solution = solve(observe(truth).map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + late(row) })));
  assertHonest(solution, truth, 1000);
  assert.deepEqual(solution.orbit.stationFaults.map(({ station, kind }) => [station, kind]), [["C", "clock-offset"]]);
  assertNear(solution.orbit.stationFaults[0].clockOffsetS * 299_792_458, 73_000, 40);
  assert(solution.orbit.residuals.every(({ isRangeOutlier }) => !isRangeOutlier));
});

Deno.test("ambiguous ranges without Doppler give a geosynchronous orbit", () => {
  for (const truth of [ORBITS.geostationary, ORBITS.graveyard, ORBITS["inclined-geosynchronous"]]) {
    assertFound(
      solve(observe(truth, { stepS: 900, epochs: 96 }).map((row) => ({ ...row, dopplerHz: undefined }))),
      truth,
    );
  }
});

Deno.test("Doppler outside common view sharpens the orbit of one shared pass", () => {
  const all = observe(ORBITS.low, { stations: NATIONAL, stepS: 20, epochs: 1000 }), firstS = sinceStartS(all[0].time);
  const shared = all.filter(({ time }) => sinceStartS(time) < firstS + 900);
  const solo = all.filter((row) => !shared.includes(row) && row.station === "A").map((row) => ({
    ...row,
    pseudorangeM: undefined,
  }));
  const [alone, joint] = [shared, [...shared, ...solo]].map((rows) => solve(rows, { stations: NATIONAL }));
  assertFound(joint, ORBITS.low, alone.orbit.sigmaM / 1.5);
  assert.equal(joint.basis ?? "tdoa", "tdoa");
});

Deno.test("a short look at a high orbit is weak geometry, and says how loosely the orbit is known", () => {
  const stations = new Map([...REGION].slice(0, 3));
  const observations = observe(ORBITS["inclined-geosynchronous"], { stations, spanS: 5400, stepS: 120, ambiguityS: 0 });
  const { verdict } = solve(observations, { stations, budget: "quick" });
  assert.equal(verdict.code, "weak-geometry");
  assert.match(verdict.reason, /known only to \d+ km\. It needs more stations \(it has 3\)/);
});

Deno.test("ranges whose noise is a fair share of a cycle are a chance fit", () => {
  const random = new Random(4), rows = observe(ORBITS.medium, { epochs: 40 });
  const noisy = rows.map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + 25_000 * random.normal() }));
  assert.equal(solve(noisy, { budget: "quick" }).verdict.code, "chance-fit");
});

Deno.test("Earth orientation that does not cover the data is set aside, with a note", () => {
  const old = { time: addSeconds(START, -30 * 86_400), poleXRad: 0, poleYRad: 0, poleSigmaRad: 0, ut1MinusGpsS: -18 };
  assert.match(solve(observe(ORBITS.medium), { earthOrientation: [old] }).notes.join(), /does not cover the data/);
});

Deno.test("three stations cannot tell whose clock is off for a geostationary signal, and give no orbit or an honest one", () => {
  const stations = new Map([...REGION].slice(0, 3)), truth = realOrbit({ ...ORBITS.geostationary, inclinationDeg: 1 });
  const rows = observe(truth, { stations, stepS: 1200, epochs: 72, noise: () => 1 });
  for (const offsetsM of [{ B: 100_000 }, { A: -1700, B: 800, C: 1300 }]) {
    const shifted = rows.map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + (offsetsM[row.station] ?? 0) }));
    const { verdict, orbit } = solve(shifted, { stations, budget: "quick" });
    assert(verdict.status === "unresolved" || errorsM(orbit, truth).tleM < 3 * orbit.sigmaM, JSON.stringify(offsetsM));
  }
});

Deno.test("two stations give no geostationary orbit, as a clock 67 µs off would fit one 1,200 km away", () => {
  const stations = new Map([...REGION].filter(([name]) => "AE".includes(name)));
  const truth = realOrbit({ ...ORBITS.geostationary, inclinationDeg: 5, eccentricity: 6e-4 });
  const rows = observe(truth, { stations, stepS: 1200, epochs: 140, spanS: 170_000, noise: () => 1, ambiguityS: 4e-3 })
    .map((row) => ({ ...row, pseudorangeM: row.pseudorangeM + (row.station === "E" ? 20_000 : 0) }));
  const { verdict } = solve(rows, { stations, budget: "quick" });
  assert.equal(verdict.code, "rival-orbit");
  assert.match(verdict.reason, /whether the stations' clocks are off\. It needs more stations \(it has 2\)/);
});

Deno.test("strong drag is fitted by the numerical orbit, even where SGP4 leaves only noise", () => {
  const truth = realOrbit({ ...ORBITS.low, meanMotionRevPerDay: 15.7 }, { dragAreaM2PerKg: 0.12 });
  const solution = solve(observe(truth, { stations: NATIONAL, noise: () => 100 }), { stations: NATIONAL });
  assertHonest(solution, truth, 10_000);
  assert(!solution.orbit.isPartial && solution.orbit.elements.bstar > 0);
});
