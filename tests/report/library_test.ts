import assert from "node:assert/strict";
import {
  formatOrbit,
  identifySignal,
  identifySolution,
  InputError,
  listPasses,
  parseElementSets,
  parseIsoUtc,
  propagate,
  solveSignal,
  tleOf,
} from "../../mod.ts";
import { assertNear } from "../support/assert.ts";
import { ahead, HOME, passesOf, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";

/** The first test case of Vallado et al., "Revisiting Spacetrack Report #3" (2006). */
const VANGUARD = [
  "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
  "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
];

Deno.test("the library reads a TLE, also as Windows saves it, and propagates it as the reference does", () => {
  const [{ noradId, elements }] = parseElementSets(`\ufeff${VANGUARD.join("\r\n")}`);
  const { positionM } = propagate(elements, parseIsoUtc("2000-06-28T00:50:19.733568Z"));
  [-7154031.20202, -3783176.82504, -3536194.12294].forEach((partM, k) => assertNear(positionM[k], partM, 1));
  assert.equal(noradId, 5);
  assert.throws(() => parseElementSets("no orbit"), InputError);
});

Deno.test("it identifies, solves, lists the passes that were heard, and writes each format", () => {
  const passes = passesOf(POLAR).slice(0, 3), observations = passes.flat();
  const catalog = [-20, 0, 15].map((leadS, k) => ({ noradId: k + 1, elements: ahead(POLAR, leadS) }));
  const evidence = { observations, stations: HOME, catalog };
  const { status, candidates } = identifySignal("X", evidence);
  assert.deepEqual([status, candidates[0].noradId], ["identified", 2]);
  const solution = solveSignal("X", observations, HOME, { prior: POLAR });
  assert.equal(identifySolution(solution, evidence).match.object.noradId, 2);
  const [first] = listPasses(solution.orbit.elements, HOME.get("HOME"), { start: START, maskDeg: 5 });
  assertNear(first.start.time.gpsSecond, observations[0].time.gpsSecond, 15);

  const label = { name: "MINE", noradId: 44832, objectId: "2019-084J" };
  for (const format of ["tle", "omm-json", "omm-kvn", "omm-xml"]) {
    const [{ name, noradId, objectId }] = parseElementSets(formatOrbit(solution, format, label));
    assert.deepEqual({ name, noradId, objectId }, label);
  }
  assert.match(formatOrbit(solution, "oem", { frame: "itrf" }), /^CCSDS_OEM_VERS[^]*ITRF2020/);
  assert.match(formatOrbit(solution, "opm"), /^CCSDS_OPM_VERS[^]*EME2000/);
  assert.equal(formatOrbit(solveSignal("X", passes[0], HOME), "tle"), undefined);
});

Deno.test("a bad argument is a RangeError that names it", () => {
  const solution = solveSignal("X", [], HOME), site = HOME.get("HOME");
  const row = { time: START, station: "HOME", signal: "X" };
  for (
    const [call, problem] of [
      [() => solveSignal("X", [], HOME, { prior: VANGUARD }), /^prior must be .*parseElementSets/],
      [() => solveSignal("X", [], HOME, { warmStart: { ...POLAR, eccentricity: 2 } }), /^warmStart: the eccentricity/],
      [() => solveSignal("X", [], HOME, { previous: solution }), /^previous/],
      [() => solveSignal("X", [], HOME, { earthOrientation: "finals2000A" }), /^earthOrientation/],
      [() => tleOf(undefined), /^solution/],
      [() => solveSignal("X", undefined, HOME), /^observations/],
      [() => solveSignal("X", [], {}), /^stations/],
      [() => solveSignal("X", [{ ...row, time: new Date() }], HOME), /^observations .*Instant/],
      [() => solveSignal("X", new Set([null]), HOME), /^observations/],
      [() => solveSignal("X", [row], new Map([["HOME", { latitudeDeg: 52 }]])), /^stations/],
      [() => solveSignal("X", [], HOME, { earthOrientation: ["a line of finals2000A"] }), /^earthOrientation/],
      [() => formatOrbit(solution, "opm", { earthOrientation: "finals2000A" }), /^earthOrientation/],
      [() => propagate(POLAR, new Date()), /^time/],
      [() => propagate(POLAR, { gpsSecond: Date.now(), nanosecond: 0 }), /^time/],
      [() => listPasses(POLAR, [52, 4, 10], { start: START }), /^siteEcefM/],
      [() => listPasses(POLAR, site, { start: START, durationS: 1e12 }), /^durationS/],
      [() => listPasses(POLAR, [52, 4], { start: START }), /^siteEcefM/],
      [() => identifySignal("X", { observations: [], stations: HOME, catalog: VANGUARD }), /^catalog\[0\]/],
      [() => formatOrbit(solution, "sp3"), /^format/],
      [() => formatOrbit(solution, "tle", { frame: "itrf" }), /frame/],
    ]
  ) assert.throws(call, (error) => error instanceof RangeError && problem.test(error.message), String(problem));
});
