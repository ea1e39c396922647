import assert from "node:assert/strict";
import * as fc from "fast-check";
import { orbitRmsErrorM, tleOf } from "../../mod.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { EvaluationBudget } from "../../src/estimation/budget.ts";
import { selectData } from "../../src/iod/data/dataset.ts";
import { fitModel } from "../../src/iod/fit/model/estimate.ts";
import { budgetOf } from "../../src/iod/options.ts";
import { ArcSearch } from "../../src/iod/propose/tdoa/arc_search.ts";
import { createWorkspace } from "../../src/iod/propose/tdoa/workspace.ts";
import { sgp4Candidate } from "../../src/iod/propose/tdoa_proposer.ts";
import { Judge } from "../../src/iod/verdict/judge.ts";
import { SignalSample } from "../../src/observation/selection.ts";
import { formatResultsJson } from "../../src/report/result_json.ts";
import { formatTextReport } from "../../src/report/text_report.ts";
import { CYCLE_M, observe, ORBITS, REGION, stationsAt } from "../support/scenes.ts";
import { assertFound, solve } from "../support/solving.ts";

const MEDIUM = observe(ORBITS.medium, { epochs: 20 });

function mediumData() {
  return selectData(SignalSample.of("X", MEDIUM), REGION, budgetOf({}));
}

function assertHeld(solution, codes, reason) {
  assert(codes.includes(solution.verdict.code), JSON.stringify(solution.verdict));
  assert.match(solution.verdict.reason, reason);
  assert.equal(tleOf(solution), undefined);
}

Deno.test("too little data says what is lacking", () => {
  assertHeld(solve([]), ["no-common-view"], /common view/);
  assertHeld(
    solve(MEDIUM.map((row, k) => ({ ...row, time: addSeconds(row.time, k) }))),
    ["no-common-view"],
    /one time grid/,
  );
  assertHeld(solve(MEDIUM.slice(0, 7)), ["too-few-measurements"], /a longer arc, or more stations/);
  assertHeld(
    solve(MEDIUM.map((row) => ({ ...row, dopplerHz: undefined }))),
    ["no-fit"],
    /needs Doppler, ranges at shorter steps/,
  );
  assert.match(solve(MEDIUM, { stations: new Map() }).notes[0], /for want of a position: "A"/);
});

Deno.test("a verdict on Doppler alone never claims to rest on TDOA", () => {
  const solution = solve(observe(ORBITS.low).map((row) => ({ ...row, pseudorangeM: undefined })), { budget: "quick" });
  assert.equal(solution.basis, "doppler");
  assert(orbitRmsErrorM(solution.orbit.elements, ORBITS.low) < 10_000);
});

Deno.test("garbage ranges are not resolved, however well the Doppler fits", () => {
  const random = new Random(1),
    observations = MEDIUM.map((row) => ({ ...row, pseudorangeM: random.between(0, CYCLE_M) }));
  assertHeld(solve(observations, { budget: "quick" }), ["no-fit", "chance-fit", "budget-exhausted"], /period|budget/);
});

Deno.test("a wrongly stated period is not resolved", () => {
  const observations = MEDIUM.map((row) => ({ ...row, ambiguityS: 0.00071 }));
  assert.equal(solve(observations, { budget: "quick" }).verdict.status, "unresolved");
});

Deno.test("two stations cannot place a geostationary transmitter: other cycle counts fit as well", () => {
  const stations = stationsAt({ A: [52, -1], B: [38, 23] });
  const solution = solve(observe(ORBITS.geostationary, { stations, epochs: 20 }), { stations, budget: "quick" });
  assert.equal(solution.verdict.status, "unresolved");
  assert(solution.evidence.log10Margin < 4);
});

Deno.test("stations on the equator cannot tell an orbit from its mirror image", () => {
  const stations = stationsAt({ A: [0, 0], B: [0, 12], C: [0, 25], D: [0, 40] });
  const solution = solve(observe(ORBITS.low, { stations, epochs: 24, noise: () => 1000 }), { stations });
  assertHeld(solution, ["rival-orbit"], /Two rival orbits/);
});

Deno.test("a rival stays among the candidates, however often the best is found again", () => {
  const arc = mediumData().arc,
    search = new ArcSearch(arc, createWorkspace(arc, new EvaluationBudget(1e6), { seed: 1, patience: 1e6 }));
  search.searchRound();
  const [best] = search.candidates, tdoaM = best.footprint.tdoaM.map((it) => it + CYCLE_M);
  const rival = { ...best, footprint: { ...best.footprint, tdoaM }, fdoaLogLikelihood: best.fdoaLogLikelihood - 1 };
  for (const candidate of [rival, ...Array(100).fill(best)]) search.keep(candidate);
  assert(search.candidates.includes(rival) && search.candidates.length <= 32);
});

Deno.test("a fit that stops in the middle of a long step is not resolved", () => {
  const arc = mediumData().arc, budget = new EvaluationBudget(1e6);
  const search = new ArcSearch(arc, createWorkspace(arc, budget, { seed: 1, patience: 1e6 }));
  search.searchRound();
  const { model, start } = sgp4Candidate(search.candidates[0], arc);
  const arrived = fitModel(model, start, { budget });
  const { fit } = arrived;
  const values = new Map(fit.values).set("mean longitude", fit.values.get("mean longitude") + 2e-3);
  const moving = fitModel(model, { ...fit, values }, { budget, maxIterations: 1 });
  const judge = new Judge(mediumData(), budget);
  const verdictOn = (estimate) =>
    judge.judge([{ estimate, logTries: 0 }], { logMargins: [], isExhaustive: true }).verdict;
  assert.equal(verdictOn(arrived).status, "resolved");
  assert.match(verdictOn(moving).reason, /the fit settles on none/);
});

Deno.test("degenerate and absurd input gives a verdict, within the budget, and never a wrong orbit", () => {
  const numbers = fc.constantFrom(undefined, 0, -1, 1e-12, 1e18, NaN, Infinity);
  const fields = [
    "pseudorangeM",
    "dopplerHz",
    "carrierHz",
    "snrDbHz",
    "pseudorangeSigmaM",
    "dopplerSigmaHz",
    "clockDrift",
  ];
  const damage = fc.record({ field: fc.constantFrom(...fields), value: numbers, every: fc.constantFrom(1, 2, 7) });
  const networks = fc.constantFrom(REGION, REGION, new Map([...REGION.keys()].map((name) => [name, REGION.get("A")])));
  const periodsS = fc.constantFrom(1e-3, 1e-3, 0, 1e-9, 1000);
  return fc.assert(
    fc.property(
      fc.array(damage, { maxLength: 3 }),
      networks,
      periodsS,
      fc.constantFrom(14, 200),
      (damages, stations, ambiguityS, count) => {
        const observations = MEDIUM.slice(0, count).map((row, k) => ({
          ...row,
          ambiguityS,
          ...Object.fromEntries(
            damages.filter(({ every }) => k % every === 0).map(({ field, value }) => [field, value]),
          ),
        }));
        const solution = solve(observations, { stations, maxEvaluations: 30_000 });
        assert(solution.search.evaluations <= 30_000);
        assert.doesNotMatch(
          formatTextReport([{ solution }], true) + formatResultsJson([{ solution }]),
          /NaN|Infinity|undefined/,
        );
        if (solution.verdict.status === "resolved") assertFound(solution, ORBITS.medium, 50_000);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});
