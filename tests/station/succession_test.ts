import assert from "node:assert/strict";
import * as fc from "fast-check";
import { instantFromGpsMs } from "../../src/observation/grid.ts";
import { isObjectName } from "../../src/station/orbits/object_name.ts";
import { knownObjects, succeed } from "../../src/station/orbits/succession.ts";
import { partitionOf, partitionOfFrequency, partitionsNear } from "../../src/station/partitions.ts";

const DAY_MS = 86_400_000;
const STRETCH = { fromMs: 100 * DAY_MS, toMs: 103 * DAY_MS };
const onDay = (day) => instantFromGpsMs(day * DAY_MS);

/** Its tracks are named by the letters, and were heard in that order. */
function objectOf(letters, more) {
  const tracks = [...letters].map((track) => {
    const startMs = 101 * DAY_MS + 1000 * track.charCodeAt(0);
    return { station: "S", track, startMs, end: instantFromGpsMs(startMs) };
  });
  return { frequencyHz: 437_150_200, arcs: [{ tracks }], ...more };
}

const forerunner = (letters, firstDay, orbitDay) => ({
  object: objectOf(letters, { firstHeard: onDay(firstDay) }),
  orbit: orbitDay && { elements: { epoch: onDay(orbitDay) } },
});

function next(own, counted, { partition, neighbours = {}, home = partition } = {}) {
  const forerunners = { partition, own: new Map(Object.entries(own)), neighbours: new Map(Object.entries(neighbours)) };
  return succeed(forerunners, counted, { stretch: STRETCH, partitionOfTrack: () => home });
}

Deno.test("an object keeps its name, and another on its frequency gets one of its own", () => {
  const [name] = next({}, [objectOf("abcd")]).objects.keys();
  assert.match(name, /^437\.150MHz-/);
  const { objects } = next({ [name]: forerunner("abcd", 90) }, [
    objectOf("bcde", { predecessor: name }),
    objectOf("awxy"),
  ]);
  assert.deepEqual([objects.size, objects.get(name).firstHeard], [2, onDay(90)]);
  assert(objects.keys().every(isObjectName));
});

Deno.test("an object that is not found again is remembered only if it has lasted, and its tracks are no other's", () => {
  const own = {
    quiet: forerunner("a", 90, 99),
    young: forerunner("bcde", 101, 102),
    unresolved: forerunner("f", 90),
    gone: forerunner("", 10, 70),
    double: forerunner("ghij", 90, 102),
    heir: forerunner("klmno", 90, 102),
  };
  const { objects, givenUp } = next(own, [objectOf("ghijklmno", { predecessor: "heir" })]);
  assert.deepEqual([[...objects.keys()], objects.get("quiet").arcs], [["heir", "quiet"], []]);
  assert.deepEqual([...givenUp.keys()], ["young", "unresolved", "gone", "double"]);
  assert.match(givenUp.get("double"), /those of heir/);
  const vouched = knownObjects({ own: new Map(Object.entries(own)) }, STRETCH).filter(({ orbit }) => orbit);
  assert.deepEqual(vouched.map(({ name }) => name), ["quiet", "double", "heir"]);
});

Deno.test("of two partitions that hold an object's tracks, one has it", () => {
  const found = [objectOf("abcd")];
  assert.deepEqual([...next({}, found, { partition: 7 }).objects.keys()].map(partitionOf), [7]);
  assert.equal(next({}, found, { partition: 7, home: 8 }).objects.size, 0);
  assert.equal(next({}, found, { partition: 7, neighbours: { theirs: objectOf("abce") } }).objects.size, 0);
  const keeps = (name, rival) =>
    next({ [name]: forerunner("abcd", 90, 102) }, [objectOf("abcd", { predecessor: name })], {
      partition: 7,
      home: 8,
      neighbours: { [rival]: objectOf("abcd") },
    }).objects.has(name);
  assert.deepEqual([keeps("A", "B"), keeps("B", "A")], [true, false]);
});

Deno.test("a track's own partition gets every track within 90 ppm of it", () =>
  fc.assert(
    fc.property(
      fc.integer({ min: 1e6, max: 2e9 }),
      fc.integer({ min: -90, max: 90 }),
      (frequencyHz, ppm) => partitionsNear(frequencyHz * (1 + 1e-6 * ppm)).includes(partitionOfFrequency(frequencyHz)),
    ),
    { seed: 1, numRuns: 1000 },
  ));
