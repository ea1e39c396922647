import assert from "node:assert/strict";
import { toMeanElements } from "../../src/astro/equinoctial.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Revolution } from "../../src/astro/separation.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { Catalog } from "../../src/catalog/catalog.ts";
import { MAX_SURVEYED_TRACKS, takeCensus } from "../../src/catalog/survey/census.ts";
import { tracksIn } from "../../src/catalog/survey/object.ts";
import { shaped } from "../../src/catalog/survey/shape.ts";
import { surveyTracks } from "../../src/catalog/survey/survey.ts";
import { movedToEpoch } from "../../src/iod/propose/doppler/known_orbit.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { assertNear } from "../support/assert.ts";
import { ahead, HOME, POLAR } from "../support/passes.ts";
import { START, stationsAt } from "../support/scenes.ts";
import { lowOrbits, namesOf, tracksHeard, withRows } from "../support/sky.ts";

const catalogOf = (orbits) => new Catalog(orbits.map((elements, k) => ({ noradId: k + 1, elements })));
const hoursOf = ({ rows }) => secondsBetween(rows[0].time, START) / 3600;

/** Association alone, without the solver: the names of each transmitter's tracks. */
function sort(tracks, { stations = HOME, ...options } = {}) {
  const census = takeCensus(tracks.map(shaped), stations, { maxEvaluations: Infinity, ...options });
  return { ...census, offsets: census.stations, groups: census.objects.map((it) => namesOf(tracksIn(it))).sort() };
}

Deno.test("satellites on one frequency are told apart, even two that are 20 s apart on one path", () => {
  const heard = [...lowOrbits(2, 1), POLAR, ahead(POLAR, 20)].map((elements, k) => tracksHeard(elements, `${k}`));
  assert.deepEqual(sort(heard.flat()).groups, heard.map(namesOf));
});

Deno.test("satellites that are heard once give no object, even where three stations hear each", () => {
  const stations = stationsAt({ A: [52, 4], B: [49, 9], C: [47, 0] });
  const tracks = lowOrbits(8, 2).flatMap((elements, k) => {
    const all = tracksHeard(elements, `${k}`, { stations, hours: 24 });
    return all.filter((track) => Math.abs(hoursOf(track) - hoursOf(all[k % all.length])) < 0.3);
  });
  assert(tracks.length > 16);
  assert.deepEqual(sort(tracks, { stations }).groups, []);
});

Deno.test("a pass that is recorded twice is evidence once, and both copies go to its object", () => {
  const twice = (tracks) => [...tracks, ...tracks.map((it) => ({ ...it, track: `${it.track}@2` }))];
  const strangers = lowOrbits(25, 3).map((elements, k) => tracksHeard(elements, `${k}`, { hours: 30 }))
    .map((own, k) => own[k % own.length]);
  assert.deepEqual(sort(twice(strangers)).groups, []);
  const own = twice(tracksHeard(POLAR, "own"));
  assert.deepEqual(sort(own).groups, [namesOf(own)]);
});

Deno.test("three passes are no more proof of an orbit for being heard by two receivers at one site", () => {
  const stations = new Map(["A", "B"].map((name) => [name, HOME.get("HOME")]));
  for (const orbit of lowOrbits(3, 3)) {
    const rows = tracksHeard(orbit, "own").filter((_, k) => [0, 2, 4].includes(k)).flatMap(({ rows }) => rows)
      .flatMap((row) => [...stations.keys()].map((station) => ({ ...row, station, signal: "X" })));
    assert.equal(solveSignal("X", rows, stations, { warmStart: orbit }).verdict.code, "chance-fit");
  }
});

function acrossBurn(alongMps, passesAfter) {
  const burn = addSeconds(START, 3600 * 48), before = toMeanElements(movedToEpoch(POLAR, burn), burn);
  const after = { ...before, meanMotionRevPerDay: before.meanMotionRevPerDay * (1 - 3 * alongMps / 7600) };
  return [
    ...tracksHeard(before, "before"),
    ...tracksHeard(after, "after", { hours: 96 }).filter((track) => hoursOf(track) > 52).slice(0, passesAfter),
  ];
}

Deno.test("a transmitter stays one object through a burn, and keeps a single pass that follows one", () => {
  for (const tracks of [acrossBurn(2.5), acrossBurn(2.5, 1), acrossBurn(15), acrossBurn(25, 3)]) {
    const { groups, objects } = sort(tracks);
    assert.deepEqual([groups, objects[0].suspect], [[namesOf(tracks)], undefined]);
  }
});

Deno.test("an orbit is withheld while a later track may be its own after a large burn", () => {
  const tracks = acrossBurn(25, 1), { track } = tracks.at(-1);
  const verdictOf = (tracks) => surveyTracks(tracks, HOME).objects[0].solution.verdict;
  assert.deepEqual(sort(tracks).groups, [namesOf(tracks.slice(0, -1))]);
  assert(verdictOf(tracks).reason.includes(`track "${track}" of "HOME" does not fit its orbit`));
  const elsewhere = withRows(tracks.slice(-1), ({ dopplerHz }) => ({ dopplerHz: dopplerHz + 8000 }));
  assert.equal(verdictOf([...tracks.slice(0, -1), ...elsewhere]).status, "resolved");
});

Deno.test("several listed objects show a wrong clock, and one alone does not", () => {
  const orbits = lowOrbits(200, 3), catalog = catalogOf(orbits);
  const late = (k) =>
    withRows(tracksHeard(orbits[k], `${k}`, { hours: 24, carrierHz: 436e6 + 1e5 * k }), ({ time }) => ({
      time: addSeconds(time, 18),
    }));
  const heard = [0, 1, 2, 3].map(late), { groups, offsets: [{ clock }] } = sort(heard.flat(), { catalog });
  assert.deepEqual([groups, clock.isWrong], [heard.map(namesOf), true]);
  assertNear(clock.offsetS, 18, 0.3);
  assert(!sort(heard[0], { catalog }).offsets[0].clock?.isWrong);
});

Deno.test("a clock that is set right is corrected only until then, and one that goes wrong only from then", () => {
  const orbits = lowOrbits(200, 3);
  const heard = [0, 1, 2, 3, 4].map((k) => tracksHeard(orbits[k], `${k}`, { carrierHz: 436e6 + 1e5 * k }));
  for (const [beforeS, afterS] of [[18, 0], [0, -25]]) {
    const offsetOf = (track) => hoursOf(track) < 33 ? beforeS : afterS;
    const tracks = heard.flat().flatMap((it) =>
      withRows([it], ({ time }) => ({ time: addSeconds(time, offsetOf(it)) }))
    );
    const { objects, groups, offsets: [{ clock }] } = sort(tracks, { catalog: catalogOf(orbits) });
    assert.deepEqual([groups, clock.isWrong], [heard.map(namesOf), afterS !== 0]);
    for (const { track, clockS } of objects.flatMap(tracksIn)) {
      assertNear(clockS, offsetOf(heard.flat().find((it) => it.track === track)), 0.5);
    }
  }
});

Deno.test("unlisted neighbours of listed objects show no wrong clock, though a few are equally late", () => {
  const orbits = lowOrbits(200, 3), leadsS = [30, 30, 30, -50, -41, -33, -24, -15, -8, 9, 18, 39, 47, 55];
  const tracks = leadsS.flatMap((leadS, k) =>
    tracksHeard(ahead(orbits[k], leadS), `${k}`, { hours: 24, carrierHz: 436e6 + 1e5 * k }).slice(0, 2)
  );
  const { groups, offsets } = sort(tracks, { catalog: catalogOf(orbits) });
  assert.deepEqual([groups, offsets[0].clock], [[], undefined]);
});

Deno.test("a station whose oscillator is 30 ppm high doubles no object", () => {
  const stations = stationsAt({ A: [52, 4], B: [40, -90], C: [-35, 140] });
  const high = (row) => row.station === "B" ? { dopplerHz: row.dopplerHz + 30e-6 * row.carrierHz } : {};
  const heard = lowOrbits(2, 4).map((elements, k) =>
    withRows(tracksHeard(elements, `${k}`, { stations, carrierHz: 436e6 + 1e6 * k }), high)
  );
  const { objects, groups, offsets } = sort(heard.flat(), { stations });
  assert.deepEqual(groups, heard.map(namesOf));
  assertNear(offsets.find(({ station }) => station === "B").frequencyOffsetPpm, 30, 3);

  // The oscillators bring a second round of scans, and each census still gets further than the last.
  const known = objects.map(({ arcs }) => ({ name: "", arcs }));
  const strangers = lowOrbits(6, 2).map((elements, k) => tracksHeard(elements, `s${k}`, { stations })[3 * k]);
  const leftBy = (isSearched) =>
    sort([...heard.flat(), ...strangers], { stations, known, maxEvaluations: 1, isSearched }).unsearched;
  const left = leftBy(() => false);
  assert(leftBy(({ track }) => !left.some((it) => it.track === track)).length < left.length);
});

Deno.test("a listed object is named from two passes, and an unlisted one is not taken for its listed neighbour", () => {
  const tracks = tracksHeard(POLAR, "X"), others = lowOrbits(200, 5);
  const [named] = surveyTracks(tracks.slice(0, 2), HOME, { catalog: catalogOf([POLAR, ...others]) }).objects;
  assert.deepEqual(
    [named.match.object.noradId, named.solution.verdict.status, named.isBlind],
    [1, "unresolved", false],
  );

  const { objects } = surveyTracks(tracks, HOME, { catalog: catalogOf([ahead(POLAR, 10), ...others]) });
  assert.deepEqual(objects.map(({ match, isNew, solution }) => [match, isNew, solution.verdict.status]), [[
    null,
    true,
    "resolved",
  ]]);
  const { elements, sigmaM } = objects[0].solution.orbit;
  assert(new Revolution(elements, elements.epoch).distanceM(new Sgp4Orbit(POLAR)) < 3 * sigmaM);
});

Deno.test("a later census starts from stored objects, and searches only through the tracks that are new", () => {
  const [first, second, third] = lowOrbits(3, 6).map((elements, k) =>
    tracksHeard(elements, `${k}`, { carrierHz: 436e6 + 1e6 * k })
  );
  const stored = JSON.parse(JSON.stringify(sort([...first, ...second.slice(0, -1)]).objects));
  const known = stored.map(({ arcs }, k) => ({ name: `Mine ${k}`, arcs }));
  const all = [...first, ...second, ...third];
  const resumed = sort(all, { known, isSearched: () => true });
  assert.deepEqual(resumed.groups, [first, second].map(namesOf));
  assert.deepEqual(resumed.objects.map(({ predecessor }) => predecessor), ["Mine 0", "Mine 1"]);

  const { objects, groups } = sort(all, { known, isSearched: ({ track }) => track !== third[2].track });
  assert.deepEqual([groups, objects[2].predecessor], [[first, second, third].map(namesOf), undefined]);
});

Deno.test("a remembered orbit finds its transmitter again from two passes, and takes none of a neighbour's", () => {
  const afterGap = (elements, name) => tracksHeard(elements, name, { hours: 144 }).filter((it) => hoursOf(it) > 96);
  const known = [{ name: "Mine", arcs: [], orbit: { elements: POLAR, sigmaM: 3000, frequencyHz: 437e6 } }];
  const own = afterGap(POLAR, "own").slice(0, 2);
  const neighbours = afterGap(ahead(POLAR, 90), "neighbour").slice(2, 4);
  const { objects, groups } = sort([...own, ...neighbours], { known });
  assert.deepEqual([groups, objects[0].predecessor], [[namesOf(own)], "Mine"]);
  assert.deepEqual([sort(own).groups, sort(neighbours, { known }).groups], [[], []]);
});

Deno.test("a spent budget is stated, and too many tracks are refused", () => {
  const tracks = lowOrbits(3, 7).map((elements, k) => tracksHeard(elements, `${k}`)[2 * k]);
  const cut = surveyTracks(tracks, HOME, { maxEvaluations: 1 });
  assert.deepEqual([cut.search.isComplete, cut.objects, cut.unassociated.length], [false, [], 3]);
  assert.throws(() => surveyTracks(Array(MAX_SURVEYED_TRACKS + 1).fill(tracks[0]), HOME), /at most 20,000 tracks/);
  assert.throws(() => surveyTracks([tracks[0], tracks[0]], HOME), /given twice/);
  assert.throws(() => surveyTracks(tracks, new Map()), /no position/);
});
