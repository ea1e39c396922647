import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import * as fc from "fast-check";
import { fromMeanElements } from "../../src/astro/equinoctial.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { parametersOf } from "../../src/estimation/problem.ts";
import { Sgp4Propagator } from "../../src/estimation/sgp4_propagator.ts";
import { readStationsFile } from "../../src/formats/stations_file.ts";
import { OneWayDoppler, UNRELATED } from "../../src/iod/fit/measurements/doppler_model.ts";
import { readPasses } from "../../src/iod/data/passes.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { readFile } from "../support/files.ts";
import { ahead, delayed, HOME, passesOf, POLAR } from "../support/passes.ts";
import { ORBITS, START, stationsAt } from "../support/scenes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { assertFound } from "../support/solving.ts";

const PASSES = passesOf(POLAR);
const solve = (passes, { stations = HOME, ...options } = {}) => solveSignal("X", passes.flat(), stations, options);
const nearest = (passes, [{ time }]) => passes.find((pass) => Math.abs(secondsBetween(pass[0].time, time)) < 900);
const leftOut = ({ doppler }) => doppler.passes.flatMap(({ isFitted }, k) => isFitted ? [] : k);

Deno.test("one station finds a low orbit blind, whatever the order of the rows", () => {
  const solution = solve(PASSES);
  assertFound(solution, POLAR, 6000);
  assert.deepEqual([solution.basis, solution.doppler.priorEpoch, leftOut(solution)], ["doppler", undefined, []]);
  assert.deepEqual(solve(PASSES.flat().toReversed()), solution);
});

Deno.test("each pass's frequency and drift are those that were put in", () => {
  const put = (k) => ({ offsetHz: 1500 + 300 * Math.sin(3 * k), driftHzPerS: -0.4 + 0.2 * Math.cos(2 * k) });
  const passes = passesOf(POLAR, { frequencyError: 0, noiseHz: 3 }).map((pass, k) => {
    const halfS = secondsBetween(pass.at(-1).time, pass[0].time) / 2, { offsetHz, driftHzPerS } = put(k);
    const addedHz = ({ time }) => offsetHz + driftHzPerS * (secondsBetween(time, pass[0].time) - halfS);
    return pass.map((row) => ({ ...row, dopplerHz: row.dopplerHz + addedHz(row) }));
  });
  solve(passes).doppler.passes.forEach(({ frequencyHz, driftHzPerS, rmsHz }, k) => {
    assert(Math.abs(frequencyHz - 437e6 - put(k).offsetHz) < 15, `pass ${k}: ${frequencyHz}`);
    assert(Math.abs(driftHzPerS - put(k).driftHzPerS) < 0.06 && rmsHz < 6, `pass ${k}: ${driftHzPerS}, ${rmsHz}`);
  });
});

Deno.test("stations that never measure together find it, through garbage rows and different nominal carriers", () => {
  const stations = stationsAt({ A: [52, 4], B: [-35, 139], C: [35, -100] }), random = new Random(2);
  const passes = passesOf(ORBITS.low, { stations, hours: 20 }).map((pass, k) =>
    pass.map((row) => ({
      ...row,
      carrierHz: row.carrierHz + 5e4 * k,
      dopplerHz: row.dopplerHz - 5e4 * k + (random.uniform() < 0.15 ? random.between(-1e4, 1e4) : 0),
    }))
  );
  assertFound(solve(passes, { stations }), ORBITS.low, 6000);
});

Deno.test("an eccentric low orbit is found, and a high one where the oscillators are steady", () => {
  const eccentric = { ...POLAR, meanMotionRevPerDay: 13.2, eccentricity: 0.09, perigeeArgumentDeg: 20 };
  assertFound(solve(passesOf(eccentric)), eccentric, 8000);
  const stations = stationsAt({ A: [52, 4], B: [-35, 139], C: [35, -100], D: [-20, -50] });
  const steady = passesOf(ORBITS.medium, { stations, hours: 24, stepS: 120, noiseHz: 0.1, frequencyError: 1e-10 });
  assertFound(solve(steady, { stations }), ORBITS.medium, 15_000);
});

Deno.test("passes of another satellite are left out and named, even a near neighbour's", () => {
  for (const leadS of [8, 400]) {
    const other = passesOf(ahead(POLAR, leadS));
    const solution = solve(PASSES.map((pass, k) => k === 2 || k === 6 ? nearest(other, pass) : pass));
    assertFound(solution, POLAR, 10_000);
    assert.deepEqual(leftOut(solution), [2, 6]);
    assert.match(solution.notes.join(), /Left out, as another satellite's or faulty: the passes over "HOME" at 2024/);
  }
});

Deno.test("two satellites in equal parts, or a new orbit at the end, are never resolved as one", () => {
  const other = passesOf(ahead(POLAR, 40));
  for (const isOther of [(k) => k % 4 === 1 || k % 4 === 2, (k) => k >= PASSES.length - 3]) {
    assert.equal(solve(PASSES.map((pass, k) => isOther(k) ? nearest(other, pass) : pass)).verdict.status, "unresolved");
  }
});

Deno.test("of two stations whose clocks disagree neither is believed, and a third decides", () => {
  const stations = stationsAt({ A: [52, 4], B: [-35, 139], C: [35, -100] });
  const passes = passesOf(POLAR, { stations, hours: 30 }).map((it) => it[0].station === "B" ? delayed(it, 18) : it);
  const two = solve(passes.filter(([{ station }]) => station !== "C"), { stations }),
    three = solve(passes, { stations });
  assert.equal(two.verdict.status, "unresolved");
  assert.match(two.notes.join(), /times of "B" are 1[789] s ahead of those of "A"/);
  assertFound(three, POLAR, 6000);
  assert.deepEqual(three.data.stations, ["A", "C"]);
});

Deno.test("too few passes are unresolved, with when the next is due", () => {
  const one = solve(PASSES.slice(0, 1));
  assert.deepEqual([one.verdict.code, one.orbit, one.doppler.passes.length], ["too-few-measurements", undefined, 1]);
  assert.match(one.verdict.reason, /one pass .* next is due between 2024-04-12 \d\d:\d\d and/);
  const three = solve(PASSES.slice(0, 3));
  assert.equal(three.verdict.status, "unresolved");
  assert.match(three.verdict.reason, /the next is over "HOME" at 2024/);
  assert(secondsBetween(three.doppler.nextPass.time, PASSES[2].at(-1).time) > 3600);
});

Deno.test("shuffled passes, noise and a reversed sign are unresolved", () => {
  const random = new Random(4),
    withDoppler = (valueOf) => PASSES.flat().map((row) => ({ ...row, dopplerHz: valueOf(row) }));
  for (
    const rows of [
      PASSES.map((pass) => delayed(pass, random.between(-2000, 2000))),
      withDoppler(() => random.between(-1e4, 1e4)),
      withDoppler(() => 0),
      withDoppler(({ dopplerHz }) => -dopplerHz),
    ]
  ) assert.equal(solve(rows).verdict.status, "unresolved");
});

Deno.test("any rows at all give an unresolved result in plain numbers", async () => {
  const row = fc.record({
    sinceS: fc.oneof(fc.nat(30), fc.nat(900)),
    pass: fc.nat(4),
    dopplerHz: fc.oneof(fc.constantFrom(0, 1e300, -437e6), fc.integer({ min: -12_000, max: 12_000 })),
    dopplerSigmaHz: fc.constantFrom(undefined, 1e-9, 1e9),
  });
  await fc.assert(
    fc.property(fc.array(row, { minLength: 3, maxLength: 40, size: "max" }), (drawn) => {
      const rows = drawn.map(({ sinceS, pass, ...rest }) => ({
        ...PASSES[0][0],
        time: addSeconds(START, 6000 * pass + sinceS),
        ...rest,
      }));
      const { verdict, doppler } = solve(rows, { maxEvaluations: 300_000 });
      assert.equal(verdict.status, "unresolved");
      assert.doesNotMatch(JSON.stringify([verdict, doppler ?? 0]), /null|NaN/);
    }),
    { seed: 1, numRuns: 12 },
  );
});

Deno.test("Doppler outside common view settles what two stations' TDOA leaves open", () => {
  const stations = stationsAt({ A: [52, 4], B: [41, 29] }), random = new Random(1), rows = [];
  const transmitter = {
    signal: "X",
    orbit: new Sgp4Orbit(POLAR),
    carrierHz: 437e6,
    ambiguityS: 1e-3,
    clockBiasS: 0,
    clockDrift: 0,
  };
  for (let sinceS = 0; sinceS < 86_400; sinceS += 30) {
    const time = addSeconds(START, sinceS);
    const heard = [...stations].flatMap(([name, ecefM]) =>
      simulateObservation(
        transmitter,
        { name, ecefM, rangeNoiseM: 30, dopplerNoiseHz: 2, maskDeg: 5 },
        { time, random },
      ) ?? []
    );
    rows.push(heard);
  }
  // They share one pass, and hear the rest apart.
  const first = rows.findIndex((heard) => heard.length === 2), isShared = (k) => k >= first && k < first + 20;
  const shared = rows.filter((heard, k) => isShared(k) && heard.length === 2);
  assert.equal(solve(shared, { stations }).verdict.status, "unresolved");
  assertFound(solve(rows.map((heard, k) => isShared(k) ? heard : heard.slice(0, 1)), { stations }), POLAR, 3000);
});

Deno.test("the budget is kept, and ten times the rows take no more of it", () => {
  const { verdict, search } = solve(PASSES, { maxEvaluations: 20_000 });
  assert(verdict.code === "budget-exhausted" && search.evaluations <= 20_000);
  const dense = solve(passesOf(POLAR, { stepS: 1 }));
  assertFound(dense, POLAR, 6000);
  assert(dense.search.evaluations < 1.2 * solve(PASSES).search.evaluations);
});

Deno.test("a prior is improved from two passes and said to be rested on; another satellite's is refused", () => {
  const solution = solve(PASSES.slice(0, 2), { prior: ahead(POLAR, 25) });
  assertFound(solution, POLAR, 15_000);
  assert.deepEqual(solution.doppler.priorEpoch, START);
  assert.match(solution.notes.join(), /not found blind/);
  for (const prior of [{ ...POLAR, ascendingNodeDeg: 46 }, ahead(POLAR, 900)]) {
    assert.equal(solve(PASSES.slice(0, 2), { prior }).verdict.status, "unresolved");
  }
  assert.equal(solve(PASSES, { prior: ahead(POLAR, 900) }).doppler.priorEpoch, undefined);
});

Deno.test("the model's partials agree with finite differences", () => {
  const { passes, noiseMps } = readPasses(PASSES.slice(0, 2).flat(), HOME, START), orbit = fromMeanElements(POLAR);
  const model = new OneWayDoppler(passes, { noiseMps, freed: { passes: new Set(passes), freedom: UNRELATED } });
  const propagator = new Sgp4Propagator(orbit, START), parameters = parametersOf({ propagator, models: [model] });
  const values = Float64Array.from(parameters, (_, k) => orbit[k] ?? 0);
  const measure = (at) => model.measure(propagator.propagate(at.slice(0, 7), model.timesS), at, 7)[1];
  const { columns, partials, residuals } = measure(values);
  columns.forEach((column, k) => {
    const expected = residuals.map((_, row) => partials[row * columns.length + k]), step = 0.01 / rms(expected);
    const moved = measure(values.with(column, values[column] + step)).residuals;
    const errors = expected.map((partial, row) => (residuals[row] - moved[row]) / step - partial);
    assert(rms(errors) < 0.01 * rms(expected), parameters[column].name);
  });
});

sharedTest("real recordings give their satellites' orbits, within three sigmas and the truth's own 10 km", async () => {
  for (const name of readdirSync(sharedPath("real/doppler"))) {
    const folder = sharedPath(`real/doppler/${name}`), { rows } = await readFile(`${folder}/observations.csv`);
    const { verdict, orbit } = solveSignal("X1", rows, await readStationsFile(`${folder}/stations.csv`));
    assert.equal(verdict.status, "resolved", name);
    const found = new Sgp4Orbit(orbit.elements), { track } = JSON.parse(Deno.readTextFileSync(`${folder}/truth.json`));
    const errorM = rms(
      track.map(({ time, ecef_m }) =>
        norm(subtract(temeToEcef(found.stateAt(parseIsoUtc(time)).positionM, parseIsoUtc(time)), ecef_m))
      ),
    );
    assert(errorM < Math.min(20_000, 3 * orbit.sigmaM + 10_000), `${name}: ${errorM} m`);
  }
});
