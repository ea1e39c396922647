/** One orbit through whatever a transmitter does. The truth's burns are jumps in its velocity, not the fit's own model. */
import assert from "node:assert/strict";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { propagateNumerically } from "../../src/astro/numerical_orbit.ts";
import { Sgp4Orbit, stateIn } from "../../src/astro/sgp4.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { assertNear } from "../support/assert.ts";
import { delayed, HOME, passesOf, POLAR } from "../support/passes.ts";
import { realOrbit } from "../support/real_orbits.ts";
import { observe, ORBITS, REGION, sinceStartS, START, stationsAt } from "../support/scenes.ts";
import { solve } from "../support/solving.ts";

const stations = new Map([
  ...REGION,
  ...stationsAt({ G: [40, -100], H: [35, -85], I: [48, -80], J: [-30, 140], K: [-25, 120], L: [-35, 150] }),
]);
const HIGHER = { ...ORBITS.low, meanMotionRevPerDay: 13 };
const heard = (truth, options) => observe(truth, { stations, epochs: 90, noise: () => 3, ...options });

function errorAtM({ precise: { numerical } }, truth, sinceS) {
  const time = addSeconds(START, sinceS);
  const timesS = Float64Array.of(secondsBetween(time, numerical.epoch));
  const { states } = propagateNumerically(numerical, timesS, { withPartials: false });
  return norm(subtract(stateIn(states).positionM, truth.stateAt(time).positionM));
}

function resolved(rows, options) {
  const solution = solve(rows, { stations, ...options });
  assert.equal(solution.verdict.status, "resolved", solution.verdict.reason);
  return solution;
}

Deno.test("one orbit runs through two burns, and the next solve starts from it", () => {
  const changes = [{ atS: 24_000, burnMps: [0, 0.4, 0] }, { atS: 57_000, burnMps: [0.1, -0.2, 0.5] }];
  const truth = realOrbit(HIGHER, { changes });
  const rows = heard(truth);
  const cold = resolved(rows.filter(({ time }) => sinceStartS(time) < 80_000));
  const warm = resolved(rows, { previous: JSON.parse(JSON.stringify(cold.orbit)) });
  assert(warm.search.isWarmStart && warm.search.evaluations < cold.search.evaluations / 5);
  for (const { orbit } of [cold, warm]) {
    assert.equal(orbit.manoeuvres.length, 2);
    orbit.manoeuvres.forEach(({ earliest, latest, deltaVMps, deltaVSigmaMps }, k) => {
      assert(sinceStartS(earliest) <= changes[k].atS && changes[k].atS <= sinceStartS(latest));
      assert(norm(subtract(deltaVMps, changes[k].burnMps)) < 3 * deltaVSigmaMps && deltaVSigmaMps < 0.1);
    });
    assert.deepEqual(orbit.manoeuvre, orbit.manoeuvres[1]);
    assert.deepEqual(orbit.precise.span.start, rows[0].time);
    assert(sinceStartS(orbit.span.start) >= 57_000);
    for (const sinceS of [20_000, 40_000, 70_000]) assert(errorAtM(orbit, truth, sinceS) < 60);
  }
});

Deno.test("an engine that is switched on and off is one arc of thrust", () => {
  const changes = [{ atS: 30_000, thrustMps2: 1.5e-4 }, { atS: 54_000, thrustMps2: 0 }];
  const truth = realOrbit(HIGHER, { changes });
  const { orbit } = resolved(heard(truth));
  assert.equal(orbit.manoeuvres.length, 1);
  assertNear(sinceStartS(orbit.manoeuvre.start), 30_000, 200);
  assertNear(sinceStartS(orbit.manoeuvre.end), 54_000, 200);
  assertNear(orbit.manoeuvre.deltaVMps[1], 1.5e-4 * 24_000, 0.05);
  for (const sinceS of [10_000, 40_000, 70_000]) assert(errorAtM(orbit, truth, sinceS) < 100);
});

Deno.test("an engine that is switched twice within one gap is followed through it", () => {
  const arcsS = [[30_000, 42_000], [60_000, 78_000]];
  const changes = arcsS.flatMap(([onS, offS]) => [{ atS: onS, thrustMps2: 1.5e-4 }, { atS: offS, thrustMps2: 0 }]);
  const truth = realOrbit(HIGHER, { changes });
  const rows = heard(truth, { spanS: 108_000 }).filter(({ time }) => Math.abs(sinceStartS(time) - 36_000) > 12_000);
  const { orbit } = resolved(rows);
  assert.equal(orbit.manoeuvres.length, 2);
  orbit.manoeuvres.forEach(({ start, end }, k) => {
    assertNear(sinceStartS(start), arcsS[k][0], 300);
    assertNear(sinceStartS(end), arcsS[k][1], 300);
  });
  assert(errorAtM(orbit, truth, 36_000) < 500);
});

Deno.test("three burns of a geostationary transmitter do not hide each other", () => {
  const changes = [[0, 0, 1.3], [0, 0.1, 0], [0, 0, -1.9]].map((burnMps, k) => ({ atS: 48_000 + 42_000 * k, burnMps }));
  const truth = realOrbit(ORBITS.geostationary, { changes });
  const { orbit } = resolved(observe(truth, { epochs: 100, stepS: 600, spanS: 170_000, noise: () => 1 }));
  assert.equal(orbit.manoeuvres.length, 3);
  orbit.manoeuvres.forEach(({ deltaVMps }, k) => assert(norm(subtract(deltaVMps, changes[k].burnMps)) < 0.05));
});

Deno.test("a geostationary transmitter that coasts shows no burn, hour after hour, from the last estimate", () => {
  const rows = observe(realOrbit(ORBITS.geostationary), { epochs: 72, stepS: 600, spanS: 43_200, noise: () => 3 });
  let previous;
  for (let hours = 6; hours <= 12; hours++) {
    previous = resolved(rows.filter(({ time }) => sinceStartS(time) < 3600 * hours), { previous }).orbit;
    assert.equal(previous.manoeuvres, undefined);
  }
});

Deno.test("a running engine is in the elements, and the forecast allows that it has just stopped", () => {
  const { orbit, notes } = resolved(heard(realOrbit(HIGHER, { thrustMps2: 2e-5 }), { epochs: 60 }));
  assert(orbit.sigmaM < 1000 && orbit.elements.bstar < -1);
  assert(orbit.forecastSigmaM > 3000);
  assert.match(notes.join(), /engine is running/);
});

Deno.test("a burn that only some stations show is not passed over as their outliers", () => {
  const cluster = stationsAt({ A: [52, 4], B: [52.1, 4.2], C: [51.9, 4.3], D: [40, -4], E: [38, 23] });
  for (const atS of [81_360, 76_920]) {
    const truth = realOrbit(ORBITS.geostationary, { changes: [{ atS, burnMps: [0, 0, 1.5] }] });
    const rows = observe(truth, { stations: cluster, stepS: 600, noise: () => 3 });
    const { orbit } = resolved(rows, { stations: cluster });
    assert(errorAtM(orbit, truth, 85_800 + 43_200) < 3 * orbit.forecastSigmaM);
  }
});

Deno.test("a burn after the first epochs widens the sigma there", () => {
  const truth = realOrbit(ORBITS.medium, { changes: [{ atS: 3780, burnMps: [1, 2, 0] }] });
  const { orbit } = resolved(heard(truth, { epochs: 30 }));
  const [{ covariance }] = orbit.precise.covariances;
  const errorM = errorAtM(orbit, truth, 0);
  assert(errorM > 3000 && errorM < 3 * Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]));
});

Deno.test("a later pass that one station heard alone can withhold an orbit from TDOA", () => {
  for (const [alongMps, status] of [[0, "resolved"], [2, "unresolved"]]) {
    const truth = realOrbit(POLAR, { changes: [{ atS: 54_000, burnMps: [0, alongMps, 0] }] });
    const shared = heard(truth, { spanS: 54_000, epochs: 50 });
    const alone = passesOf(truth, { stations: new Map([["A", stations.get("A")]]), hours: 27 }).at(-1);
    assert.equal(solve([...shared, ...alone], { stations }).verdict.status, status);
  }
});

Deno.test("Doppler alone foretells an orbit that the air is bringing down", () => {
  const truth = realOrbit({ ...POLAR, meanMotionRevPerDay: 16 }, { days: 3 });
  const { orbit } = resolved(passesOf(truth, { hours: 56 }).flat(), { stations: HOME });
  const time = addSeconds(orbit.span.end, 43_200);
  const errorM = norm(subtract(new Sgp4Orbit(orbit.elements).stateAt(time).positionM, truth.stateAt(time).positionM));
  assert(errorM < 3 * orbit.forecastSigmaM && orbit.forecastSigmaM < 100_000);
});

Deno.test("a burn that only the last epoch has seen widens the forecast to cover it", () => {
  const coasting = heard(realOrbit(ORBITS.medium), { epochs: 30 });
  const atS = 60 * Math.round((sinceStartS(coasting.at(-1).time) - 2400) / 60);
  const truth = realOrbit(ORBITS.medium, { changes: [{ atS, burnMps: [1, 2, 0] }] });
  const { orbit, notes } = resolved(heard(truth, { epochs: 30 }));
  assert.match(notes.join(), /newest/);
  assert(errorAtM(orbit, truth, sinceStartS(coasting.at(-1).time) + 43_200) < 3 * orbit.forecastSigmaM);
  assert(orbit.forecastSigmaM > 30 * resolved(coasting).orbit.forecastSigmaM);
});

const POLAR_BURN = { changes: [{ atS: 90_000, burnMps: [0, 1, 0] }], days: 3 };

Deno.test("Doppler alone follows a burn, from no prior and from the last estimate", () => {
  const truth = realOrbit(POLAR, POLAR_BURN);
  const passes = passesOf(truth, { hours: 70 });
  const cold = resolved(passes.slice(0, -1).flat(), { stations: HOME });
  const warm = resolved(passes.flat(), { stations: HOME, previous: cold.orbit });
  assert(warm.search.isWarmStart && warm.search.evaluations < cold.search.evaluations / 5);
  for (const { orbit } of [cold, warm]) {
    assertNear(orbit.manoeuvre.deltaVMps[1], 1, 0.25);
    for (const sinceS of [60_000, 200_000]) assert(errorAtM(orbit, truth, sinceS) < 3 * orbit.precise.spanSigmaM);
    assert(orbit.precise.spanSigmaM < 10_000);
  }
});

Deno.test("a last pass that runs late withholds the verdict", () => {
  const startsS = passesOf(realOrbit(POLAR, { days: 3 }), { hours: 70 }).map(([{ time }]) => sinceStartS(time));
  const first = startsS.findIndex((startS, k) => startS > 100_000 && startS - startsS[k - 1] > 20_000);
  const changes = [{ atS: 60 * Math.round(startsS[first] / 60) - 18_000, burnMps: [0, 1, 0] }];
  const passes = passesOf(realOrbit(POLAR, { changes, days: 3 }), { hours: 70 });
  const { verdict } = solve(passes.slice(0, first + 1).flat(), { stations: HOME });
  assert.equal(verdict.code, "inconsistent-data");
  assert.match(verdict.reason, /does not fit the orbit before it/);
});

Deno.test("a first pass that runs early widens the sigma to cover a burn since", () => {
  const truth = realOrbit(POLAR, { changes: [{ atS: 27_000, burnMps: [0, 1, 0] }], days: 3 });
  const [, first, , ...later] = passesOf(truth, { hours: 70 });
  const passes = [first, ...later];
  const { orbit } = resolved(passes.flat(), { stations: HOME });
  const [{ time, covariance }] = orbit.precise.covariances;
  const errorM = errorAtM(orbit, truth, sinceStartS(time));
  assert.deepEqual([orbit.manoeuvres, orbit.precise.span.start], [undefined, passes[0][0].time]);
  assert(errorM > 20_000 && errorM < 3 * Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]));
});

Deno.test("a last pass that fits does not excuse the two before it", () => {
  const passes = passesOf(POLAR, { hours: 60 });
  const spoilt = passes.map((pass, k) => k === passes.length - 3 || k === passes.length - 2 ? delayed(pass, 15) : pass);
  assert.equal(solve(spoilt.flat(), { stations: HOME }).verdict.code, "inconsistent-data");
});

Deno.test("a stray pass does not excuse three last ones that fit nothing", () => {
  const passes = passesOf(POLAR, { hours: 72 });
  const spoilt = passes.map((pass, k) => k === 4 || k >= passes.length - 3 ? delayed(pass, 500 + 170 * k) : pass);
  assert.equal(solve(spoilt.flat(), { stations: HOME }).verdict.status, "unresolved");
});

Deno.test("a warm start forgets a station's fault once the data no longer shows it", () => {
  const rows = observe(realOrbit(ORBITS.medium), { noise: () => 3 });
  const previous =
    solve(rows.map((row) => row.station === "C" ? { ...row, dopplerHz: row.dopplerHz + 300 } : row)).orbit;
  assert.deepEqual(previous.stationFaults.map(({ kind }) => kind), ["frequency-offset"]);
  for (const later of [rows, rows.map((row) => row.station === "C" ? { ...row, dopplerHz: undefined } : row)]) {
    const { search, orbit } = solve(later, { previous });
    assert.deepEqual([search.isWarmStart, orbit.stationFaults], [true, []]);
  }
});
