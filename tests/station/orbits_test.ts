import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { randomOrbit, randomSite } from "../../scripts/stations/sky.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { formatIsoUtc, parseIsoUtc, setLaterLeapSeconds } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { readCatalogFile } from "../../src/formats/catalog_file.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { Revolution } from "../../src/astro/separation.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { briefOf } from "../../src/station/fleet/signed_result.ts";
import { attemptSignal, glanceAtSignal } from "../../src/station/orbits/attempt.ts";
import { contradictedAfter } from "../../src/station/orbits/contradiction.ts";
import { startFrom } from "../../src/station/orbits/last_estimate.ts";
import { PeerResults } from "../../src/station/orbits/peer_results.ts";
import { lastEstimate, nextStanding, trustedResult, watchOf, withoutOrbit } from "../../src/station/store/standing.ts";
import { Database, storePath } from "../../src/station/store/database.ts";
import { withStore } from "../../src/station/store/export.ts";
import { allJournalRows } from "../../src/station/store/journal_tables.ts";
import { connect, until, withStations } from "../support/stations.ts";

const START = parseIsoUtc("2025-01-01T00:00:12Z");
const STEP_S = 900;
const SOLVING = { cpu_share: 1, interval: "1ms" };
const orbitOf = (seed, start = START) => ({ ...randomOrbit(2, start, new Random(seed)), inclinationDeg: 25 });

/** Linked stations. `tables` gives the config of each by its number. */
function withNetwork(tables, body, names = "ABCD") {
  return withStations(names, async (...all) => {
    const random = new Random(3);
    for (const [k, each] of all.entries()) {
      each.site = { ...randomSite(each.name, random), rangeNoiseM: 3, dopplerNoiseHz: 0.2 };
      const [x_m, y_m, z_m] = each.site.ecefM, own = tables(k, each.folder);
      await each.start({ ...own, station: { x_m, y_m, z_m, ...own.station } });
    }
    connect(all, all.slice(1).map((each, k) => [each, all[k]]));

    /** Has all hear these orbits, by signal, over some steps, and waits until each solving station has solved with that. */
    async function hear(orbits, first, end, { start = START, alter = (it) => it } = {}) {
      for (const each of all) {
        const rows = [];
        for (let step = first; step < end; step++) {
          for (const [signal, elements] of Object.entries(orbits)) {
            const transmitter = {
              signal,
              orbit: new Sgp4Orbit(elements),
              carrierHz: 1.5e9,
              ambiguityS: 0.001,
              clockBiasS: 0,
              clockDrift: 0,
            };
            rows.push(simulateObservation(transmitter, each.site, { time: addSeconds(start, step * STEP_S), random }));
          }
        }
        await each.sink.observe(rows.filter(Boolean).map((row) => alter(row, all.indexOf(each))));
        made += rows.filter((row) => row?.signal === "X").length;
      }
      const solving = all.filter((each, k) => tables(k, each.folder).solver);
      const isDone = (each) =>
        each.events("solved").some(({ signal, observations }) => signal === "X" && observations === made);
      await until("X is solved with all its data", () => solving.every(isDone));
    }
    let made = 0;
    await body(hear, ...all);
  });
}

const signalX = (station) => station.snapshot.signals.find(({ name }) => name === "X");

function assertResolvedOn(station, truth) {
  const { verdict, orbit } = signalX(station).solution;
  assert.deepEqual(verdict, { status: "resolved" });
  const errorM = new Revolution(orbit.elements, orbit.elements.epoch).distanceM(new Sgp4Orbit(truth));
  assert(errorM < 5 * orbit.sigmaM && orbit.sigmaM < 5000, `${errorM} m off, with a sigma of ${orbit.sigmaM} m`);
}

async function untilFileHolds(station, count) {
  const path = `${station.data}/orbits/orbits.tle`;
  await until(
    `the file has ${count} orbits`,
    () => existsSync(path) && Deno.readTextFileSync(path).split("\n").length === 3 * count + 1,
  );
}

Deno.test("stations with the same data reach the same orbit, write it, share it, and keep it over a restart", () =>
  withNetwork((k) => k % 3 === 0 ? { solver: { ...SOLVING, warm_start: false } } : {}, async (hear, a, b, c, d) => {
    const truth = orbitOf(1);
    await hear({ X: truth }, 0, 40);
    assertResolvedOn(a, truth);
    assert.deepEqual(signalX(a).solution, signalX(d).solution);
    assert.equal(a.station.status.solution("X").orbit.residuals.length, 160);
    withStore(a.data, (database) => {
      const job = (maxEvaluations) => ({ signal: "X", windowS: 86_400, options: { maxEvaluations } });
      assert.deepEqual(glanceAtSignal(database, job(5e6)), attemptSignal(database, job(5e6)));
      assert.equal(glanceAtSignal(database, job(50_000)), undefined);
    });

    const { elements } = signalX(a).solution.orbit;
    await until(
      "B has both results",
      () => signalX(b).peerResults.filter((it) => it.status === "resolved").length === 2,
    );
    await until("A has D's", () => signalX(a).peerResults[0]?.distanceM !== undefined);
    assert.equal(signalX(a).peerResults[0].disagrees, false);

    await a.stop();
    for (const file of ["orbits.tle", "orbits.omm.json", "orbits.omm.xml"]) {
      const [written] = await readCatalogFile(`${a.data}/orbits/${file}`);
      assert(new Revolution(elements, elements.epoch).distanceM(new Sgp4Orbit(written.elements)) < 100, file);
    }
    await a.start({ peer: [b.known, c.known, d.known] });
    assert.deepEqual(signalX(a).solution.orbit.elements, elements);
    assert.equal(signalX(a).peerResults[0].station, "D");

    a.station.setPeers([b.known, d.known]);
    assert.match(a.events("orbit-withdrawn")[0].message, /rests on data of C/);
    assert.deepEqual([signalX(a).solution.orbit, signalX(a).earlier], [undefined, undefined]);
    await untilFileHolds(a, 0);
  }));

Deno.test("an orbit that explains all but the newest data says so, and its forecast covers that data", () =>
  withNetwork((k) => k === 0 ? { solver: { ...SOLVING, budget: "quick" } } : {}, async (hear, a) => {
    const before = orbitOf(1);
    await hear({ X: before }, 0, 40);
    assertResolvedOn(a, before);
    // 7 km, at which some of eight stations still agree with each other.
    await hear({ X: { ...before, meanAnomalyDeg: before.meanAnomalyDeg + 0.01 } }, 40, 42);
    const { notes, orbit } = signalX(a).solution;
    assert.match(notes.join(), /newest data does not fit this orbit. A burn would explain it/);
    assert(orbit.forecastSigmaM > 7000, `${orbit.forecastSigmaM}`);
    assert.equal(signalX(a).earlier, undefined);
  }, "ABCDEFGH"));

Deno.test("once all its data has left the store, an orbit is kept but no longer called resolved", () =>
  withNetwork((k) => k === 0 ? { solver: SOLVING } : {}, async (hear, a, ...others) => {
    await hear({ X: orbitOf(1) }, 0, 40);
    const { elements } = signalX(a).solution.orbit;
    await a.stop();
    const database = Database.open(storePath(a.data));
    database.run("DELETE FROM record");
    database.close();

    await a.start({ solver: SOLVING, peer: others.map(({ known }) => known) });
    await a.untilEvent("orbit-unconfirmed");
    assert.equal(signalX(a).solution.verdict.status, "unresolved");
    assert.deepEqual(signalX(a).earlier.solution.orbit.elements, elements);
  }));

Deno.test("when another transmitter takes a name, the orbit is withdrawn, and then found anew as a cross-tag", () => {
  const before = orbitOf(1), after = orbitOf(2);
  const tables = (k, folder) => {
    const catalog = [before, after].map((elements, n) => ({
      name: `SAT ${n}`,
      noradId: 100 + n,
      elements,
      asOf: START,
    }));
    Deno.writeTextFileSync(`${folder}/catalog.tle`, formatTleFile(catalog));
    return k === 0 ? { solver: { ...SOLVING, catalog_file: "catalog.tle", budget: "quick" } } : {};
  };
  return withNetwork(tables, async (hear, a) => {
    await hear({ X: before }, 0, 40);
    assert.equal(signalX(a).match.object.noradId, 100);
    await hear({ X: before }, 40, 42);
    assert(signalX(a).solution.search.isWarmStart);
    await untilFileHolds(a, 1);

    await hear({ X: after }, 42, 45);
    assert.equal(signalX(a).solution.verdict.code, "inconsistent-data");
    assert.equal(a.events("orbit-withdrawn").length, 1);
    await untilFileHolds(a, 0);

    await hear({ X: after }, 45, 80);
    assertResolvedOn(a, after);
    assert.match(a.events("cross-tag")[0].message, /^X changed object.*SAT 0.*SAT 1/);
    await untilFileHolds(a, 1);
    const history = withStore(
      a.data,
      (database) => [...allJournalRows(database, "orbit_history")].map(({ entry }) => JSON.parse(entry)),
    );
    const objects = history.map(({ norad_id }) => norad_id).filter((id, k, all) => id !== all[k - 1]);
    assert.deepEqual(objects, [100, undefined, 101]);
  });
});

Deno.test("free-running clocks are set by reference signals, across a leap second that the config names", async () => {
  const start = addSeconds(parseIsoUtc("2028-12-31T20:00:00Z"), 12), truth = orbitOf(1, start);
  const references = Object.fromEntries([4, 5, 6].map((seed) => [`R${seed}`, orbitOf(seed, start)]));
  const tables = (k, folder) => {
    const sets = Object.entries(references).map(([name, elements], n) => ({
      name,
      noradId: n + 1,
      elements,
      asOf: start,
    }));
    Deno.writeTextFileSync(`${folder}/references.tle`, formatTleFile(sets));
    const solver = { ...SOLVING, reference_files: ["references.tle"] };
    return { station: { leap_seconds: ["2029-01-01"] }, ...k === 0 && { solver } };
  };
  // Each station's clock wanders in its own way, by many cycles of the signal.
  const alter = (row, k) => {
    const biasS = 1e-5 * k * Math.sin(row.time.gpsSecond / 1000 + k);
    return { ...row, pseudorangeM: row.pseudorangeM + SPEED_OF_LIGHT_MPS * biasS, dopplerHz: row.dopplerHz + 3 * k };
  };
  try {
    await withNetwork(tables, async (hear, a) => {
      await hear({ X: truth, ...references }, 0, 40, { start, alter });
      assertResolvedOn(a, truth);
      const { epoch } = signalX(a).solution.orbit.elements;
      // The solver picks an epoch on a multiple of 27 s of UTC, which it can do only if it knows of the leap.
      assert.equal(Date.parse(formatIsoUtc(epoch)) % 27_000, 0);
    });
  } finally {
    setLaterLeapSeconds([]);
  }
});

Deno.test("three epochs of another orbit contradict an orbit, but not two, a small error or one station gone wrong", () => {
  const random = new Random(4), sites = [..."ABC"].map((name) => randomSite(name, random)), elements = orbitOf(1);
  const fitted = { elements, sigmaM: 100, span: { end: START }, tdoaNoiseM: 14, fdoaNoiseHz: 14, stationFaults: [] };
  function departureStep(orbitAt, alter = (row) => row) {
    const observations = Array.from({ length: 10 }, (_, step) => step).flatMap((step) => {
      const transmitter = {
        signal: "X",
        orbit: new Sgp4Orbit(orbitAt(step)),
        carrierHz: 1.5e9,
        ambiguityS: 0.001,
        clockBiasS: 3e-4,
        clockDrift: 1e-7,
      };
      return sites.map((site) =>
        alter(simulateObservation(transmitter, site, { time: addSeconds(START, step * STEP_S), random }))
      );
    });
    const time = contradictedAfter(fitted, {
      observations,
      stations: new Map(sites.map(({ name, ecefM }) => [name, ecefM])),
    });
    return time && (time.gpsSecond - START.gpsSecond) / STEP_S;
  }
  const shifted = (deg) => ({ ...elements, meanAnomalyDeg: elements.meanAnomalyDeg + deg });
  assert.equal(departureStep((step) => step < 7 ? elements : shifted(1)), 6);
  assert.equal(departureStep((step) => step < 8 ? elements : shifted(1)), undefined);
  assert.equal(departureStep(() => shifted(0.005)), undefined);
  assert.equal(
    departureStep(() => elements, (row) => row.station === "A" ? { ...row, pseudorangeM: 5 } : row),
    undefined,
  );
  assert.equal(departureStep(() => elements, (row) => ({ ...row, dopplerHz: undefined })), undefined);
});

function attempt(verdict, elements) {
  const orbit = { elements, sigmaM: 100, span: { start: START, end: addSeconds(START, 3600) } };
  return { result: { solution: { signal: "X", verdict, orbit } }, dataEnd: orbit.span.end };
}

Deno.test("a best guess never replaces a resolved orbit, and no change of verdict is silent", () => {
  const good = orbitOf(1), guess = orbitOf(2), unresolved = (code) => ({ status: "unresolved", code, reason: code });
  const steps = [
    [attempt(unresolved("rival-orbit"), guess), [], undefined],
    [attempt({ status: "resolved" }, good), ["orbit-resolved"], good],
    [attempt({ status: "resolved" }, good), [], good],
    [attempt(unresolved("rival-orbit"), guess), ["orbit-unconfirmed"], good],
    [attempt(unresolved("weak-geometry"), guess), [], good],
    [attempt(unresolved("no-fit"), guess), ["orbit-withdrawn"], undefined],
    [attempt(unresolved("rival-orbit"), guess), [], undefined],
    [attempt({ status: "resolved" }, guess), ["orbit-resolved", "manoeuvre"], guess],
  ];
  let standing;
  for (const [next, kinds, trusted] of steps) {
    const outcome = nextStanding(standing, next);
    standing = outcome.standing;
    assert.deepEqual(outcome.events.map(({ kind }) => kind), kinds);
    assert.equal(trustedResult(standing)?.solution.orbit.elements, trusted);
    assert.equal(standing.result, next.result);
    if (standing.resolvedUntil) assert.equal(lastEstimate(standing).orbit.elements, trusted ?? good);
  }
});

Deno.test("manoeuvres outlast an orbit that is withdrawn with its station, and reach a fleet's stations", () => {
  const { standing } = nextStanding(undefined, attempt({ status: "resolved" }, orbitOf(1)));
  const burnt = { ...standing, watch: { ...standing.watch, manoeuvres: [{ number: 1 }] } };
  const left = withoutOrbit(burnt, "its station has left");
  assert.deepEqual([trustedResult(left), lastEstimate(left)], [undefined, undefined]);
  for (const each of [left, briefOf({ standing: burnt }).standing]) {
    assert.deepEqual(watchOf(each).manoeuvres, [{ number: 1 }]);
  }
  // The orbit that left may have been forged, so the next is no manoeuvre for being far from it.
  const { events } = nextStanding(withoutOrbit(standing, "it has left"), attempt({ status: "resolved" }, orbitOf(2)));
  assert.deepEqual(events.map(({ kind }) => kind), ["orbit-resolved"]);
});

Deno.test("a peer's other orbit is shown as a disagreement, and told once", () => {
  const events = [], results = new PeerResults({ count() {}, event: (...parts) => events.push(parts) });
  const elements = orbitOf(1), own = attempt({ status: "resolved" }, elements);
  // A thousandth of a degree is 736 m at this height.
  const shared = (offDeg) => ({
    signal: "X",
    dataEnd: own.dataEnd,
    orbit: { elements: { ...elements, meanAnomalyDeg: elements.meanAnomalyDeg + offDeg }, sigmaM: 100 },
  });
  results.receive("near", shared(0.001), own);
  results.receive("far", shared(0.01), own);
  results.compareAgain(own);
  assert.deepEqual(results.of("X").map(({ disagrees, distanceM }) => [disagrees, Math.round(distanceM / 100)]), [
    [false, 7],
    [true, 74],
  ]);
  assert.equal(events.length, 1);
  assert.match(events[0][2], /X: the orbit of far is 7.3\d km from this station's/);
});

Deno.test("an estimate that cannot be read gives way to its elements", () => {
  const estimate = { version: 1, values: [["drag", 1]], scales: [], noise: [], manoeuvres: [] };
  const precise = { numerical: { version: 1 }, span: { start: START, end: START }, estimate }, elements = orbitOf(1);
  assert.deepEqual(startFrom({ elements, precise }), { previous: { elements, precise } });
  for (const unreadable of [undefined, { ...estimate, version: 2 }, { ...estimate, values: { drag: 1 } }]) {
    assert.deepEqual(startFrom({ elements, precise: { ...precise, estimate: unreadable } }), { warmStart: elements });
  }
});

Deno.test("a search that goes on and on does not keep another signal from its turns", () =>
  withStations("ABC", async (a, ...others) => {
    const random = new Random(5),
      solver = { cpu_share: 1, interval: "1s", method: "basin-hopping", max_evaluations: 1e12 };
    const noise = (station, signal, step) => ({
      time: addSeconds(START, step * STEP_S),
      station,
      signal,
      pseudorangeM: random.between(0, 3e5),
      dopplerHz: random.between(-3000, 3000),
      carrierHz: 1.5e9,
      ambiguityS: 0.001,
    });
    for (const each of [a, ...others]) {
      const [x_m, y_m, z_m] = randomSite(each.name, random).ecefM;
      await each.start({ station: { x_m, y_m, z_m }, ...each === a && { solver } });
      if (each !== a) await each.sink.observe(Array.from({ length: 90 }, (_, k) => noise(each.name, "NOISE", k)));
    }
    connect([a, ...others], others.map((other) => [other, a]));
    await a.untilHolds(180);
    const turns = (name) =>
      a.events("solved").filter(({ signal, observations }) => signal === name && observations !== 90).length;
    for (let turn = 1; turn <= 3; turn++) {
      await a.sink.observe([noise("A", "QUICK", turn)]);
      await until("the other signal has its turn", () => turns("QUICK") === turn);
    }
    assert.equal(turns("NOISE"), 0);
  }));
