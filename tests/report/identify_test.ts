import assert from "node:assert/strict";
import { semiMajorAxisM } from "../../src/astro/elements.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { readCatalogFile } from "../../src/formats/catalog_file.ts";
import { Catalog } from "../../src/catalog/catalog.ts";
import { candidatesOf, describeMatch, marginM } from "../../src/catalog/match.ts";
import { Revolution } from "../../src/astro/separation.ts";
import { watchSignal } from "../../src/report/signal_watch.ts";
import { assertNear } from "../support/assert.ts";
import { EPOCH, GEOSTATIONARY, LOW, MOLNIYA, solved } from "../support/orbits.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { unresolved } from "../support/station_snapshot.ts";

const degreesFor = (elements, km) => km * 1000 / semiMajorAxisM(elements) * 180 / Math.PI;
const ahead = (elements, km) => ({ ...elements, meanAnomalyDeg: elements.meanAnomalyDeg + degreesFor(elements, km) });
const tilted = (elements, km) => ({ ...elements, inclinationDeg: elements.inclinationDeg + degreesFor(elements, km) });
const daysOn = (days) => addSeconds(EPOCH, days * 86_400);

/** Objects are numbered from 1. */
const catalogOf = (...orbits) => new Catalog(orbits.map((elements, k) => ({ noradId: k + 1, elements })));
const numbers = (match) => match && candidatesOf(match).map(({ noradId }) => noradId);

Deno.test("the match comes with its distance and its margin over the runner-up", () => {
  const match = catalogOf(MOLNIYA, ahead(LOW, 300), ahead(LOW, 2)).identify(solved(LOW));
  assert.deepEqual([match.status, match.object.noradId, match.runnerUp.noradId], ["identified", 3, 2]);
  assertNear(match.object.distanceM, 2000, 10);
  assertNear(marginM(match), 298_000, 500);
  assert.match(describeMatch(match), /^object 3, 2 km away .* the next object is 298 km further$/);
});

Deno.test("without the true object the answer is null, not its neighbour", () => {
  assert.equal(catalogOf(ahead(LOW, 60), tilted(LOW, 15)).identify(solved(LOW)), null);
  assert.equal(catalogOf(ahead(GEOSTATIONARY, 74)).identify(solved(GEOSTATIONARY)), null);
  assert.equal(catalogOf().identify(solved(LOW)), null);
});

Deno.test("co-located objects are ambiguous, and so is a fit with a rival just outside its allowance", () => {
  const identify = (...kms) => catalogOf(...kms.map((km) => ahead(GEOSTATIONARY, km))).identify(solved(GEOSTATIONARY));
  assert.deepEqual([identify(8, 0, 500).status, numbers(identify(8, 0, 500))], ["ambiguous", [2, 1]]);
  assert.deepEqual(numbers(identify(-12, 20)), [1, 2]);
  assert.deepEqual(numbers(identify(1, 40)), [1]);
});

Deno.test("an uncertain orbit cannot choose between objects that a sharp one can", () => {
  const catalog = catalogOf(LOW, ahead(LOW, 50));
  assert.deepEqual(numbers(catalog.identify(solved(LOW))), [1]);
  assert.deepEqual(numbers(catalog.identify(solved(LOW, { sigmaM: 20_000 }))), [1, 2]);
});

Deno.test("an unresolved orbit gets no match", () => {
  assert.equal(catalogOf(LOW).identify(unresolved(solved(LOW))), null);
});

Deno.test("old elements may run early or late, but not leave their path", () => {
  for (const elements of [LOW, MOLNIYA]) {
    const identify = (listed, days) => numbers(catalogOf(listed).identify(solved(elements, { middle: daysOn(days) })));
    assert.equal(identify(ahead(elements, 50), 0), null);
    assert.deepEqual(identify(ahead(elements, 50), 7), [1]);
    assert.deepEqual(identify(ahead(elements, 50), -7), [1]);
    assert.equal(identify(tilted(elements, 50), 7), null);
    assert.equal(identify(elements, 31), null);
  }
  assert.equal(catalogOf(LOW).ageWarning(daysOn(2)), undefined);
  assert.match(catalogOf(LOW).ageWarning(daysOn(40)), /typically 40 d from the data/);
});

Deno.test("an object's history counts as one object, by the set nearest in time", () => {
  const history = [{ ...LOW, epoch: daysOn(-2) }, LOW, ahead(LOW, 1)].map((elements) => ({ noradId: 7, elements }));
  const match = new Catalog(history).identify(solved(LOW));
  assert.deepEqual([match.status, match.object.distanceM, match.runnerUp], ["identified", 0, undefined]);
});

Deno.test("objects that share a placeholder number are told apart by name", () => {
  const sets = [["A", MOLNIYA], ["B", LOW]].map(([name, elements]) => ({
    name,
    noradId: 99999,
    objectId: "2000-000A",
    elements,
  }));
  assert.equal(new Catalog(sets).identify(solved(LOW)).object.name, "B");
});

sharedTest("ruling objects out by size and plane finds the same runner-up as trying them all", async () => {
  const sets = (await readCatalogFile(sharedPath("captures/tle/full-2022-08-09.tle"))).filter((_, k) => k % 13 === 0);
  const middle = addSeconds(sets[0].elements.epoch, 3 * 86_400);
  const recent = sets.filter(({ elements }) => middle.gpsSecond - elements.epoch.gpsSecond < 25 * 86_400);
  const catalog = new Catalog(recent), orbits = recent.map(({ elements }) => new Sgp4Orbit(elements));
  for (const { elements, noradId } of recent.filter((_, k) => k % 150 === 0)) {
    const revolution = new Revolution(elements, middle), match = catalog.identify(solved(elements, { middle }));
    const distancesM = Float64Array.from(orbits, (orbit) => revolution.distanceM(orbit)).sort();
    assert.deepEqual([numbers(match)[0], marginM(match)], [noradId, distancesM[1]]);
  }
});

/** The kinds of event that each step raises. The state goes through JSON, as it does through a restart. */
function watch(steps) {
  let state;
  return steps.map(([solution, match]) => {
    const next = watchSignal(state, { solution, match });
    state = next.state && JSON.parse(JSON.stringify(next.state));
    return next.events.map(({ kind }) => kind).join();
  });
}

const is = (noradId) => ({ status: "identified", object: { noradId } });
const oneOf = (...noradIds) => ({ status: "ambiguous", candidates: noradIds.map((noradId) => ({ noradId })) });
const watchMatches = (...matches) => watch(matches.map((match) => [solved(LOW), match]));

Deno.test("a change of object is a cross-tag, also through doubt or a spell without a match", () => {
  assert.deepEqual(watchMatches(is(1), is(1), is(2), is(2)), ["identified", "", "cross-tag", ""]);
  assert.deepEqual(watchMatches(is(1), oneOf(1, 2), is(2)), ["identified", "", "cross-tag"]);
  assert.deepEqual(watchMatches(oneOf(1, 2), is(2), oneOf(1, 2)), ["", "identified", ""]);
  assert.deepEqual(watchMatches(oneOf(1, 2), oneOf(2, 3), is(2), is(2)), ["", "", "identified", ""]);
  assert.deepEqual(watchMatches(is(2), oneOf(1, 2), is(2)), ["identified", "", ""]);
  assert.deepEqual(watchMatches(is(1), null, is(2)), ["identified", "no-match", "cross-tag"]);
  assert.deepEqual(watch([[solved(LOW), is(1)], [solved(MOLNIYA), is(2)]]), ["identified", "cross-tag"]);
});

Deno.test("no match is reported once a spell, and never for want of a catalogue or an orbit", () => {
  assert.deepEqual(watchMatches(null, null, is(1), null), ["no-match", "", "identified", "no-match"]);
  assert.deepEqual(watchMatches(undefined, undefined), ["", ""]);
  assert.deepEqual(watch([[solved(LOW), is(1)], [unresolved(solved(MOLNIYA)), null], [solved(LOW), is(1)]]), [
    "identified",
    "",
    "",
  ]);
});

Deno.test("leaving the earlier orbit is one manoeuvre, even where the window creeps there", () => {
  const hourly = (elementsAt) =>
    Array.from({ length: 20 }, (_, hour) => [solved(elementsAt(hour), { middle: daysOn(hour / 24) })]);
  const raised = (steps) => watch(steps).filter((kinds) => kinds !== "");
  assert.deepEqual(raised(hourly((hour) => tilted(LOW, hour < 5 ? 0 : 20))), ["manoeuvre"]);
  assert.deepEqual(raised(hourly((hour) => ahead(GEOSTATIONARY, 1.5 * hour))), ["manoeuvre"]);
  assert.deepEqual(raised(hourly((hour) => ahead(LOW, Math.sin(hour)))), []);
});

Deno.test("a rough first orbit that sharpens, or one carried over a long gap, is no manoeuvre", () => {
  assert.deepEqual(watch([[solved(tilted(LOW, 30), { sigmaM: 15_000 })], [solved(LOW)]]), ["", ""]);
  assert.deepEqual(watch([[solved(LOW)], [solved(ahead(LOW, 100), { middle: daysOn(5) })]]), ["", ""]);
});
