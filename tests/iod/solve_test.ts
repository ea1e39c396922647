import assert from "node:assert/strict";
import { disambiguate, orbitRmsErrorM, tleOf } from "../../mod.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { subtract } from "../../src/astro/vector.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { cholesky, invertCholesky, quadraticForm } from "../../src/base/matrix.ts";
import { median } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { CYCLE_M, observe, ORBITS, REGION, sinceStartS } from "../support/scenes.ts";
import { assertFound, solve, tdoaErrorM } from "../support/solving.ts";

const MEDIUM = observe(ORBITS.medium);

for (const [kind, truth] of Object.entries(ORBITS)) {
  Deno.test(`a ${kind} orbit is found from no prior, with its noise`, () => {
    const observations = observe(truth), solution = solve(observations), { orbit } = solution;
    assertFound(solution, truth, 500);
    assert(tdoaErrorM(solution, truth, observations) < 40);
    assertNear(orbit.tdoaNoiseM, 14.1, 2.5);
    assertNear(orbit.fdoaNoiseHz, 14.1, 2.5);
    assert.deepEqual([orbit.stationFaults, orbit.isPartial, solution.notes], [[], false, []]);
    assert.deepEqual(solution.search.stages.map(({ stage }) => stage), ["global-fdoa", "local-fdoa", "tdoa-fdoa"]);
  });
}

Deno.test("noise from none to a hundred times the usual is estimated, not assumed", () => {
  for (const sigma of [0, 0.1, 100]) {
    const { verdict, orbit } = solve(observe(ORBITS.low, { noise: () => sigma }));
    assert.equal(verdict.status, "resolved");
    assertNear(orbit.fdoaNoiseHz, Math.SQRT2 * sigma, 0.3 * sigma + 0.05);
    assert(orbitRmsErrorM(orbit.elements, ORBITS.low) < 10 + 5 * sigma);
  }
});

Deno.test("a low satellite under steady thrust is one orbit, with its large B*", () => {
  const truth = { ...ORBITS.low, bstar: -0.02 }, solution = solve(observe(truth));
  assertFound(solution, truth);
  assertNear(solution.orbit.elements.bstar, -0.02, 0.002);
  assert(!solution.orbit.isPartial);
});

Deno.test("the covariance describes the scatter of the state", () => {
  const truth = new Sgp4Orbit(ORBITS.low), factor = new Float64Array(36), inverse = new Float64Array(36);
  const squares = Array.from({ length: 15 }, (_, seed) => {
    const { elements, covariance } = solve(observe(ORBITS.low, { seed, stepS: 120 })).orbit;
    const [found, real] = [new Sgp4Orbit(elements), truth].map((orbit) => orbit.stateAt(elements.epoch));
    assert(cholesky(Float64Array.from(covariance.flat()), 6, factor));
    invertCholesky(factor, 6, inverse);
    const error = [...subtract(found.positionM, real.positionM), ...subtract(found.velocityMps, real.velocityMps)];
    return quadraticForm(inverse, 6, Float64Array.from(error));
  });
  // The median of chi-squared with six degrees of freedom is 5.35.
  assertNear(median(squares), 5.35, 3);
});

Deno.test("the result does not depend on the order of the rows, on duplicates, or on other signals", () => {
  const muddled = [...MEDIUM.toReversed(), ...MEDIUM.slice(0, 20), { ...MEDIUM[0], signal: "Y", pseudorangeM: 0 }];
  assert.deepEqual({ ...solve(muddled), data: null }, { ...solve(MEDIUM), data: null });
});

Deno.test("stations' stated clocks are taken out, time tags included", () => {
  const offsets = { A: [8e-4, 3e-7], C: [-2e-4, -5e-8] };
  const solution = solve(
    observe(ORBITS.low).map((row) => {
      const [clockBiasS, clockDrift] = offsets[row.station] ?? [0, 0];
      const pseudorangeM = row.pseudorangeM + 299_792_458 * clockBiasS,
        dopplerHz = row.dopplerHz - row.carrierHz * clockDrift;
      return { ...row, time: addSeconds(row.time, clockBiasS), pseudorangeM, dopplerHz, clockBiasS, clockDrift };
    }),
  );
  assertFound(solution, ORBITS.low, 100);
  assert(orbitRmsErrorM(solution.orbit.elements, solve(observe(ORBITS.low)).orbit.elements) < 1);
});

Deno.test("whole ranges need no Doppler", () => {
  const observations = observe(ORBITS.geostationary, { ambiguityS: 0 }).map((row) => ({
    ...row,
    dopplerHz: undefined,
  }));
  assertFound(solve(observations), ORBITS.geostationary);
});

Deno.test("only recent days of a long file are fitted, and it says so", () => {
  const solution = solve(observe(ORBITS.medium, { spanS: 20 * 86_400, stepS: 1800, epochs: 1000 }));
  assertFound(solution, ORBITS.medium);
  assert(sinceStartS(solution.orbit.span.start) > 16 * 86_400);
  assert.match(solution.notes[0], /Only the last/);
});

Deno.test("the paper's basin-hopping finds the orbit too, improving stage by stage", () => {
  const truth = ORBITS["inclined-geosynchronous"],
    solution = solve(observe(truth, { epochs: 16 }), { method: "basin-hopping" });
  assertFound(solution, truth);
  const [global, local, final] = solution.search.stages;
  assert(global.evaluations > 100_000 && local.fdoaRmsHz < 20 && final.tdoaRmsM < 20);
});

Deno.test("a budget is never passed, and one that runs out says so", () => {
  const needed = solve(MEDIUM).search.evaluations;
  for (const maxEvaluations of [1, 500, 4000, 8000, needed - 1]) {
    const { verdict, search } = solve(MEDIUM, { maxEvaluations });
    assert.equal(verdict.code, "budget-exhausted");
    assert(search.evaluations <= maxEvaluations);
  }
  assert.equal(solve(MEDIUM, { maxEpochs: 12 }).data.epochs, 12);
  assert.throws(() => solve(MEDIUM, { budget: "huge" }), /quick, standard, thorough/);
});

Deno.test("a warm start saves the search, and a wrong one falls back to it", () => {
  const cold = solve(MEDIUM),
    warm = solve(MEDIUM, { warmStart: ORBITS.medium }),
    misled = solve(MEDIUM, { warmStart: ORBITS.low });
  assert(warm.search.isWarmStart && warm.search.evaluations < cold.search.evaluations / 2);
  assert(!misled.search.isWarmStart);
  for (const solution of [warm, misled]) assertFound(solution, ORBITS.medium);
});

Deno.test("a solve resumes from an SGP4 estimate with no search, and searches where the orbit is another", () => {
  const previous = solve(MEDIUM.filter((row) => sinceStartS(row.time) < 60_000)).orbit;
  const resumed = solve(MEDIUM, { previous });
  assertFound(resumed, ORBITS.medium, 500);
  assert.deepEqual([resumed.search.isWarmStart, resumed.search.stages], [true, []]);
  const other = { ...ORBITS.medium, meanAnomalyDeg: 21 };
  assertFound(solve(observe(other), { previous }), other, 500);
});

Deno.test("the transmitter's clock is found, modulo the period", () => {
  const { transmitterClock: { biasS, drift }, elements } = solve(MEDIUM).orbit;
  assertNear(drift, 2e-7, 1e-10);
  assertNear(wrapCentred(biasS - 3e-4 - 2e-7 * sinceStartS(elements.epoch), 1e-3), 0, 2e-6);
});

Deno.test("disambiguated ranges are the whole ones, but for one count common to all", () => {
  const whole = observe(ORBITS.medium, { ambiguityS: 0 }),
    garbage = { ...MEDIUM[7], pseudorangeM: MEDIUM[7].pseudorangeM + 1e5 };
  const observations = MEDIUM.with(7, garbage), solution = solve(observations);
  const rows = [...disambiguate(solution, observations, REGION)];
  const offsets = rows.map(({ wholePseudorangeM }, k) =>
    Math.round((wholePseudorangeM - whole[k].pseudorangeM) / CYCLE_M)
  );
  assert.deepEqual(rows[7], { observation: garbage });
  assert.equal(new Set(offsets.toSpliced(7, 1)).size, 1);
  assertNear(rows[0].wholePseudorangeM, MEDIUM[0].pseudorangeM + rows[0].cycles * CYCLE_M, 1e-6);
  assert.match(tleOf(solution)[0], /^1 8\d{4}U/);
});
