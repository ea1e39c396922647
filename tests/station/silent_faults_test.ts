import assert from "node:assert/strict";
import { conditioned } from "../../hw/conditioning.ts";
import { addSeconds, instantFromGps } from "../../src/astro/instant.ts";
import { MAX_DOPPLER_EPOCHS } from "../../src/station/orbits/epoch_choice.ts";
import { gather } from "../../src/station/orbits/gather.ts";
import { withStore } from "../../src/station/store/export.ts";
import { epochsOfSignal } from "../../src/station/store/signal_index.ts";
import { TimeTagWatch } from "../../src/station/store/time_tags.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { overviewPage } from "../../src/station/web/pages.ts";
import { connect, FIRST_GPS_SECOND, until, withStations } from "../support/stations.ts";

const range = (first, end) => Array.from({ length: end - first }, (_, k) => first + k);
const YEAR = 365 * 2880;
const problemsOf = (station) => assessHealth(station.snapshot).problems.join("\n");
const gathered = (station, signal) =>
  withStore(station.data, (database) => gather(database, { signal, windowS: 86_400, maxEpochs: 16 })).observations;

Deno.test("real signals win their place back from junk names, also after a restart", () =>
  withStations("A", async (a) => {
    const counts = (name) => a.snapshot.signals.find((it) => it.name === name)?.observations;
    await a.start();
    await a.measure(0, 3, ["EARLY"]);
    await a.measure(3, 4, range(0, 2500).map((k) => `junk ${k}`));
    await a.measure(4, 6, ["EARLY", "LATE"]);
    await until("both are followed", () => counts("EARLY") === 5 && counts("LATE") === 2);
    assert.match(problemsOf(a), /More than 1,000 signals are heard.*"junk \d+".*A names most, so check its receiver/);
    await a.stop();
    await a.start();
    await a.measure(6, 7, ["LATER"]);
    await until("all three are followed", () => counts("EARLY") === 5 && counts("LATE") === 2 && counts("LATER") === 1);
    assert.equal(a.observations().length, 2508);
  }));

Deno.test("time tags a year ahead or behind show at that station and at its peers, until they are right", () =>
  withStations("ABCD", async (...all) => {
    const [a, b, ahead, behind] = all;
    await Promise.all(all.map((each) => each.start()));
    connect(all, [[a, b], [b, ahead], [b, behind]]);
    await Promise.all([
      a.measure(0, 2),
      b.measure(0, 2),
      ahead.measure(YEAR, YEAR + 2),
      behind.measure(-YEAR, 2 - YEAR),
    ]);
    await Promise.all(all.map((each) => each.untilHolds(16)));
    assert.match(problemsOf(a), /Peer C's time tags are 365 d ahead of those of the other stations.*check the date/);
    assert.match(problemsOf(a), /Peer D's time tags are 365 d behind/);
    assert.match(problemsOf(ahead), /This station's time tags are 365 d ahead of/);
    assert.doesNotMatch(problemsOf(ahead), /Peer [AB]/);
    assert.match(overviewPage(behind.snapshot, behind.station.status.journal), /time tags are 365 d behind/);
    await a.untilEvent("wrong-time-tags", /Peer C/);
    await Promise.all([ahead.measure(2, 3), behind.measure(2, 3)]);
    await until("it is over", () => problemsOf(a) === "");
  }));

Deno.test("live tags an hour out are wrong, and a catch-up or a recording is not", () => {
  const problems = (tagAt, ownSource, names = ["own"]) => {
    const watch = new TimeTagWatch();
    for (const atS of [0, 30, 60]) names.forEach((name, k) => watch.note(name, 1e9 + (k ? atS : tagAt(atS)), atS));
    return watch.problems({
      ownName: "own",
      nowS: 60,
      hostGpsS: 1e9 + 60,
      staleAfterS: 600,
      windowS: 86_400,
      ownSource,
    })
      .map(({ message }) => message).join();
  };
  assert.match(problems((atS) => atS - 3600, "file"), /60 min behind this computer's clock/);
  assert.match(
    problems((atS) => atS + 3600, "file", ["own", "peer"]),
    /^This station's .* ahead of those of the other/,
  );
  assert.match(problems((atS) => 100 * atS + 3e7, "file"), /ahead of this computer's clock/);
  assert.match(problems((atS) => 100 * atS - 3e7, "live"), /behind this computer's clock/);
  assert.equal(problems((atS) => 100 * atS - 3e7, "file"), "");
  assert.equal(problems((atS) => atS - 3e7, "playback"), "");
  assert.equal(problems((atS) => 100 * atS - 30_000, "live", ["own", "peer"]), "");
  assert.equal(problems((atS) => atS - 2, "live", ["own", "peer"]), "");
});

Deno.test("a relayed peer counts on the page, also straight after a restart", () =>
  withStations("ABC", async (a, b, c) => {
    await b.start({ peer: [a.known, c.known] });
    await c.start({ peer: [a.known, b.dialled] });
    await c.measure(0, 1);
    for (const run of [1, 2]) {
      await a.start({ peer: [b.dialled, c.known] });
      await until("it is linked, and has the data", () => a.events("peer-linked").length === run);
      await a.untilHolds(2);
      assert.deepEqual(a.snapshot.peers.map(({ state }) => state), ["connected", "relayed"]);
      assert.match(overviewPage(a.snapshot, a.station.status.journal), /2 of 2.*1 through others/s);
      await a.stop();
    }
  }));

/** Rows of Doppler alone, at these seconds, through what every receiver goes through. */
function hearDoppler(station, seconds) {
  const start = instantFromGps(FIRST_GPS_SECOND);
  const rows = seconds.map((atS) => (
    { time: addSeconds(start, atS), station: station.name, signal: "D", dopplerHz: 9, carrierHz: 437e6, ambiguityS: 0 }
  ));
  const receiver = conditioned({ label: "", run: (sink) => sink.observe(rows) }, { clock: "receiver", gridStepS: 30 });
  return receiver.run(station.sink, new AbortController().signal);
}

Deno.test("Doppler alone is kept at its own times, thinned, traded, and given to the solver for three days", () =>
  withStations("AB", async (a, b) => {
    await a.start({ peer: [b.known] });
    await b.start({ peer: [a.dialled] });
    const offsetsS = (rows) => rows.map(({ time }) => time.gpsSecond - FIRST_GPS_SECOND + time.nanosecond / 1e9);
    await hearDoppler(a, [...range(0, 40).map((k) => k + 0.25), 2.5 * 86_400 + 7.5]);
    await hearDoppler(b, [1001.5, 365 * 86_400 + 1]);
    const expected = [0.25, 5.25, 10.25, 15.25, 20.25, 25.25, 30, 35.25, 1001.5, 2.5 * 86_400 + 7.5];
    await b.untilHolds(expected.length + 1);
    assert.deepEqual(offsetsS(gathered(b, "D")), expected);
  }));

Deno.test("a solve reads its own signal's records, and no more of them as the store grows", () =>
  withStations("A", async (a) => {
    await a.start();
    a.station.store.use(({ database }) => database.execute("PRAGMA synchronous = OFF"));
    await a.measure(0, 3, ["RARE"]);
    await a.measure(3, 2200, ["COMMON"]);
    assert.equal(gathered(a, "COMMON").length, MAX_DOPPLER_EPOCHS);
    const epochs = (signal) =>
      withStore(a.data, (database) => [...epochsOfSignal(database, signal).values()][0].length);
    a.station.store.use((table) => table.remove("SELECT id FROM record WHERE id BETWEEN 500 AND 599"));
    assert.equal(epochs("COMMON"), 2097);
    // A scan would find these.
    a.station.store.use(({ database }) =>
      database.run("UPDATE record SET signals = ? WHERE id BETWEEN 600 AND 2000", "\nRARE\n")
    );
    assert.equal(epochs("RARE"), 3);
  }));
