import assert from "node:assert/strict";
import { orbitRmsErrorM, tleOf } from "../../mod.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { CYCLE_M, observe, ORBITS, stationsAt } from "../support/scenes.ts";
import { solve } from "../support/solving.ts";

const MEDIUM = observe(ORBITS.medium, { epochs: 20 });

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
    ["too-few-measurements"],
    /without Doppler/,
  );
  assert.match(solve(MEDIUM, { stations: new Map() }).notes[0], /for want of a position: "A"/);
});

Deno.test("Doppler alone gives a best guess, never a resolved orbit", () => {
  const solution = solve(observe(ORBITS.low).map((row) => ({ ...row, pseudorangeM: undefined })), { budget: "quick" });
  assertHeld(solution, ["no-range"], /needs ranges/);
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
