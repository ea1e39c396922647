import assert from "node:assert/strict";
import { readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { flybyRateMps, improvedCurve } from "../../src/iod/data/flyby.ts";
import { readPasses } from "../../src/iod/data/passes.ts";
import { assertNear } from "../support/assert.ts";
import { ahead, delayed, HOME, passesOf, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const longest = (passes) => passes.reduce((a, b) => b.length > a.length ? b : a);
const passOf = (elements, options) => longest(passesOf(elements, { hours: 12, frequencyError: 0, ...options }));
const PASS = passOf(POLAR);
const tracksOf = (rows) => readPasses(rows, HOME, START).passes;
const moved = (rows, byHz) => rows.map((row, k) => ({ ...row, dopplerHz: row.dopplerHz + byHz(k, row) }));

Deno.test("two curves that a station hears together are two tracks", () => {
  const neighbour = (leadS) => passOf(ahead(POLAR, leadS), { seed: 2 });
  const others = {
    "8 s ahead": neighbour(8),
    "a minute behind": neighbour(-60),
    "its own copy": delayed(PASS, 18),
    "crossing twice": moved(neighbour(18), () => 700),
    "a third as often": neighbour(18).filter((_, k) => k % 3 === 0),
  };
  for (const [name, other] of Object.entries(others)) {
    const sources = [PASS, other].map((rows) => new Set(rows.map(({ time }) => secondsBetween(time, START))));
    const tracks = tracksOf([...PASS, ...other]);
    assert.equal(tracks.length, 2, name);
    // Where the curves meet, a row may go to either.
    const isFrom = (source) => ({ rows }) => rows.filter(({ timeS }) => source.has(timeS)).length > 0.8 * rows.length;
    assert.deepEqual(sources.map((source) => tracks.findIndex(isFrom(source))).sort(), [0, 1], name);
  }
});

Deno.test("a recording beside its own copy, 18 s later, is not resolved as an orbit between the two", () => {
  const rows = passesOf(POLAR, { hours: 36 }).flat();
  const { verdict } = solveSignal("X", [...rows, ...delayed(rows, 18)], HOME);
  assert.equal(verdict.status, "unresolved");
});

Deno.test("curves that take turns in a dense recording are both kept", () => {
  const dense = passOf(POLAR, { stepS: 0.5 });
  const tracks = tracksOf([...dense, ...moved(delayed(dense, 0.25), () => 400)]);
  assert.deepEqual(tracks.map(({ rowCount }) => rowCount), [dense.length, dense.length]);
});

Deno.test("one transmitter is one track, whatever is wrong with its rows", () => {
  const random = new Random(1);
  const faults = {
    noise: () => 500 * random.normal(),
    garbage: () => random.uniform() < 0.4 ? random.between(-1e4, 1e4) : 0,
    spur: (_, { dopplerHz }) => random.uniform() < 0.3 ? 1500 - dopplerHz : 0,
    step: (k) => k > 30 ? 400 : 0,
    wander: (k) => 200 * Math.sin(k / 3),
  };
  for (const pass of passesOf(POLAR, { hours: 24 })) {
    for (const [name, fault] of Object.entries(faults)) assert.equal(tracksOf(moved(pass, fault)).length, 1, name);
  }
});

Deno.test("a step towards exact points leaves only errors of the second order", () => {
  const truth = { closestS: 10, widthS: 90, speedMps: 7000, offsetMps: 50, driftMps2: 0.5, turnRadPerS: 1e-3 };
  const points = Array.from({ length: 30 }, (_, k) => 20 * k - 300)
    .map((timeS) => ({ timeS, rateMps: flybyRateMps(truth, timeS) }));
  const start = { ...truth, closestS: 10.1, widthS: 90.1, speedMps: 7010, offsetMps: 40, driftMps2: 0.4 };
  const curve = improvedCurve(start, points, new Float64Array(points.length).fill(1e4));
  for (const { timeS, rateMps } of points) assertNear(flybyRateMps(curve, timeS), rateMps, 0.05);
});

sharedTest("no real pass is taken for two", async () => {
  const cases = ["cryosat2", "delfi-c3-01", "delfi-c3-11", "delfi-c3-21", "smog-p"].map((name) => `doppler/${name}`);
  for (const folder of [...cases, "molniya"]) {
    const rows = await Array.fromAsync(readObservations(sharedPath(`real/${folder}/observations.csv`)));
    const { passes } = readPasses(rows, await readStationsFile(sharedPath(`real/${folder}/stations.csv`)));
    for (const own of Map.groupBy(passes, ({ station }) => station).values()) {
      assert(own.slice(1).every(({ start }, k) => start.gpsSecond > own[k].end.gpsSecond), folder);
    }
  }
});
