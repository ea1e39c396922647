import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { instantFromUnixMs } from "../../src/astro/utc.ts";
import { MAX_FEEDS_PER_ORIGIN, newFeedId } from "../../src/net/feed.ts";
import { Member, publicKeyText } from "../../src/net/identity.ts";
import { encodeContent } from "../../src/net/record.ts";
import { runningStation } from "../../src/station/store/data_folder.ts";
import { Log } from "../../src/station/log.ts";
import { gather } from "../../src/station/orbits/gather.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { Store } from "../../src/station/store/store.ts";
import { withFolder } from "../support/cli.ts";
import { MAX_OWN_FEEDS, Recorder } from "../../src/station/store/recorder.ts";
import { epoch, FIRST_GPS_SECOND, TestStation, until, withStations } from "../support/stations.ts";

const EPOCHS_PER_HOUR = 120;
const YEAR = 365 * 24 * EPOCHS_PER_HOUR;
const range = (first, end) => Array.from({ length: end - first }, (_, k) => first + k);

/** A station whose records go straight into a store, which checks no signature. */
class Origin extends Member {
  constructor(name) {
    super(name, publicKeyText(new Uint8Array(32).fill(name.charCodeAt(0))));
    this.restart();
  }

  restart() {
    Object.assign(this, { feed: newFeedId(this), made: 0 });
  }

  records(indices, signals = ["A"]) {
    return indices.map((index) => {
      const measurements = epoch(this.name, index, signals),
        content = { kind: "epoch", time: measurements[0].time, measurements };
      return {
        feed: this.feed,
        number: ++this.made,
        content,
        body: encodeContent(content),
        signature: new Uint8Array(64),
      };
    });
  }
}

function withOpenStore(settings, body) {
  return withFolder((directory) => {
    const log = new Log({ level: "error", format: "text" }, () => {}), a = new Origin("a"), b = new Origin("b");
    const store = new Store({ directory, windowS: 3600, maxBytes: 100e6, ...settings }, log);
    const epochsOf = ({ name }) =>
      withStore(directory, (database) => [...storedObservations(database, "A")].flat())
        .filter(({ station }) => station === name).map(({ time }) => (time.gpsSecond - FIRST_GPS_SECOND) / 30);
    store.setMembers([a, b]);
    try {
      return body({ store, log, a, b, epochsOf });
    } finally {
      store.close();
    }
  });
}

Deno.test("data leaves after a window, and is not fetched again", () =>
  withOpenStore({}, ({ store, a, epochsOf }) => {
    store.add(a.records(range(0, 3 * EPOCHS_PER_HOUR)));
    store.tidy();
    const held = epochsOf(a);
    assert.equal(held.at(-1), 3 * EPOCHS_PER_HOUR - 1);
    assert(held.length > EPOCHS_PER_HOUR && held.length <= EPOCHS_PER_HOUR * 25 / 24, `${held.length} epochs are held`);
    assert.equal(store.firstMissing({ feed: a.feed, first: 1, last: a.made }), undefined);
  }));

Deno.test("a silent station's data leaves once it has been held for a window", () =>
  withOpenStore({}, ({ store, a, b, epochsOf }) => {
    store.add(a.records(range(0, 5)));
    store.use(({ database }) => database.run("UPDATE record SET stored_s = stored_s - 3605"));
    store.add(b.records(range(0, 5)));
    store.tidy();
    assert.deepEqual([epochsOf(a), epochsOf(b)], [[], range(0, 5)]);
  }));

Deno.test("time tags that leap a year ahead, and back, purge nothing", () =>
  withOpenStore({}, ({ store, a, b, epochsOf }) => {
    store.add([...a.records(range(0, 60)), ...b.records(range(0, 60))]);
    for (const indices of [range(YEAR, YEAR + 20), range(60, 70), range(-YEAR, -YEAR + 10)]) {
      store.add(a.records(indices));
      store.tidy();
    }
    assert.equal(epochsOf(a).length, 100);
    assert.equal(epochsOf(b).length, 60);
  }));

Deno.test("a time tag in the future counts as a signal's newest only until its record leaves", () =>
  withOpenStore({}, ({ store, a }) => {
    store.add(a.records([YEAR, 0, 1]));
    store.use((table) => table.remove("SELECT min(id) FROM record"));
    const [{ signals }] = store.tally.holdings.values(), [{ newestMs }] = signals.values();
    assert.equal(newestMs, (FIRST_GPS_SECOND + 30) * 1000);
  }));

Deno.test("a host clock that starts in 1970, or leaps to 2099, purges nothing and stops nothing", () =>
  withStations("A", async (a) => {
    for (const [run, unixMs] of [Date.now(), 0, Date.UTC(2099, 0)].entries()) {
      await a.start({}, { now: () => instantFromUnixMs(unixMs) });
      await a.measure(10 * run, 10 * run + 10);
      await a.stop();
      assert.equal(a.observations().length, 20 * (run + 1));
    }
  }));

Deno.test("the files stay under the cap, at the cost of the station that takes most", () =>
  withOpenStore({ maxBytes: 8e6, windowS: 1e7 }, ({ store, a: modest, b: greedy, epochsOf }) => {
    const signals = ["A", ...range(0, 99).map((k) => `${k}`.padEnd(60, "x"))];
    store.add(modest.records(range(0, 100)));
    for (let index = 0; index < 900; index += 4) {
      store.add(greedy.records(range(index, index + 4), signals));
      const bytes = ["", "-wal", "-shm"].reduce((sum, suffix) => sum + Deno.statSync(store.path + suffix).size, 0);
      assert(bytes < 8e6, `${bytes} bytes`);
    }
    assert.equal(epochsOf(modest).length, 100);
    const kept = epochsOf(greedy);
    assert(kept.length > 100 && kept[0] > 0 && kept.at(-1) === 899, `epochs ${kept[0]} to ${kept.at(-1)} are kept`);
  }));

Deno.test("one station's feeds are capped, and another's are untouched", () =>
  withOpenStore({}, ({ store, a, b, epochsOf }) => {
    store.add(b.records([0]));
    for (const index of range(0, MAX_FEEDS_PER_ORIGIN + 3)) {
      a.restart();
      store.add(a.records([index]));
    }
    assert.deepEqual(epochsOf(a), range(3, MAX_FEEDS_PER_ORIGIN + 3));
    assert.equal(store.held().length, MAX_FEEDS_PER_ORIGIN + 1);
  }));

Deno.test("a station that keeps restarting loses nothing, and repeats nothing", () =>
  withStations("A", async (a) => {
    for (const run of range(0, 20)) {
      await a.start();
      await a.measure(0, run + 1);
      assert.equal(a.snapshot.store.observations, 2 * (run + 1));
      await a.stop();
    }
    assert.equal(
      withStore(a.data, (database) => database.value("SELECT count(*) FROM feed")),
      MAX_OWN_FEEDS,
    );
  }));

Deno.test("a full disk is reported, holds the receiver back, and loses nothing", () =>
  withStations("A", async (a) => {
    await a.start();
    const limitPages = (pages) =>
      a.station.store.use(({ database }) => database.execute(`PRAGMA max_page_count = ${pages}`));
    limitPages(1);
    let isAcknowledged = false;
    const measuring = a.measure(0, 30, range(0, 50).map(String)).then(() => isAcknowledged = true);
    await a.untilEvent("store-unwritable", /disk is full.*free some space/);
    assert.match(a.snapshot.store.problem, /disk is full/);
    assert(!isAcknowledged);
    limitPages(1e6);
    await measuring;
    assert.equal(a.observations().length, 1500);
    await a.untilEvent("store-recovered");
    assert.equal(a.snapshot.store.problem, undefined);
  }));

Deno.test("what a full disk held back is stored at a stop, if there is room by then", () =>
  withStations("A", async (a) => {
    await a.start();
    const limitPages = (pages) =>
      a.station.store.use(({ database }) => database.execute(`PRAGMA max_page_count = ${pages}`));
    limitPages(1);
    const recorder = new Recorder(a.identity, a.station.store, a.log, () => {}), stopping = new AbortController();
    const rows = range(0, 30).flatMap((index) => epoch("A", index, range(0, 50).map(String)));
    const storing = recorder.observe(rows, stopping.signal);
    await a.untilEvent("store-unwritable");
    limitPages(1e6);
    stopping.abort();
    assert.equal(await storing, 1500);
  }));

const DAMAGES = {
  "is overwritten": (bytes) => bytes.fill(0x55),
  "has a ruined page": (bytes) => bytes.fill(0xff, 5 * 4096, 6 * 4096),
  "is cut short": (bytes) => bytes.subarray(0, bytes.length / 2),
};

for (const [how, damage] of Object.entries(DAMAGES)) {
  Deno.test(`a store that ${how} is set aside, never deleted, and refilled from a peer`, () =>
    withStations("AB", async (a, b) => {
      await b.start({ peer: [a.known] });
      await a.start({ peer: [b.dialled] });
      await a.measure(0, 5);
      await b.untilHolds(10);
      await a.stop();
      const path = `${a.data}/store.sqlite`, damaged = damage(Deno.readFileSync(path));
      Deno.writeFileSync(path, damaged);

      await a.start({ peer: [b.dialled] });
      assert.equal(a.events("store-damaged")[0].path, `${path}.damaged-1`);
      assert.deepEqual(Deno.readFileSync(`${path}.damaged-1`), damaged);
      await a.untilHolds(10);
      assert.deepEqual(a.observations(), b.observations());
    }));
}

Deno.test("a flipped bit is found while running, and is not passed on as a forgery", () =>
  withStations("ABC", async (a, b, c) => {
    await b.start({ peer: [a.known, c.known] });
    await a.start({ peer: [b.dialled, c.known] });
    await b.measure(0, 5);
    await a.untilHolds(10);
    const file = new DatabaseSync(`${a.data}/store.sqlite`);
    file.exec(
      "UPDATE content SET body = unhex(hex(body) || '00') WHERE id = (SELECT max(id) FROM record WHERE time_ms > 0)",
    );
    file.close();

    await c.start({ peer: [a.dialled, b.known] });
    await c.untilHolds(10);
    assert.match(a.events("store-repaired")[0].message, /damage to 1 record\. The rest is kept/);
    assert.equal(c.log.counters.refused_bad_signature, undefined);
    await a.measure(0, 1);
    await until("A measures on", () => b.snapshot.store.observations === 12);
  }));

Deno.test("what a station measured before it moved is left out, with a note", () =>
  withStations("AB", async (a, b) => {
    await b.start({ peer: [a.known] });
    await b.measure(0, 6);
    for (const [run, height_m] of [0, 5, 500].entries()) {
      await a.start({ peer: [b.dialled], station: { height_m } });
      await a.measure(2 * run, 2 * run + 2);
      await a.untilHolds(12 + 4 * (run + 1));
      await a.stop();
      const { observations, notes } = withStore(
        a.data,
        (database) => gather(database, { signal: "A", windowS: 3600, maxEpochs: 16 }),
      );
      assert.equal(
        observations.filter(({ station }) => station === "A").length,
        [2, 4, 2][run],
      );
      assert.deepEqual(notes, run < 2 ? [] : ["Left out: 4 observations of A, which was somewhere else at the time."]);
      assert.equal(a.events("position-changed").length, run < 2 ? 0 : 1);
    }
  }));

Deno.test("a store of a later version is refused, and left as it is", () =>
  withStations("A", async (a) => {
    await (await a.start()).stop();
    const file = new DatabaseSync(`${a.data}/store.sqlite`);
    file.exec("PRAGMA user_version = 99");
    file.close();
    await assert.rejects(a.start(), /of version 99, and this earshot reads up to version \d+; upgrade/);
    assert(!existsSync(`${a.data}/store.sqlite.damaged-1`));
  }));

Deno.test("a second station on the same folder is refused", () =>
  withStations("A", async (a) => {
    await a.start();
    assert.equal(runningStation(a.data).pid, Deno.pid);
    const second = await TestStation.create("A", a.folder);
    await assert.rejects(second.start(), new RegExp(`another station \\(process ${Deno.pid}\\) is using this folder`));
    await a.stop();
    assert.equal(runningStation(a.data), undefined);
  }));

Deno.test("a station that takes up a feed whose end it has lost reuses no number", () =>
  withStations("AB", async (a, b) => {
    await b.start({ peer: [a.known] });
    for (const run of range(0, MAX_OWN_FEEDS)) {
      await (await a.start()).measure(run, run + 1);
      await a.stop();
    }
    const backup = Deno.readFileSync(`${a.data}/store.sqlite`);
    for (const index of [100, 101]) {
      Deno.writeFileSync(`${a.data}/store.sqlite`, backup);
      await (await a.start()).measure(index, index + 1);
      a.station.setPeers([b.dialled]);
      await until(
        "both have every epoch",
        () => [a, b].every((it) => it.observations().length === 2 * (index - 83)),
        20,
      );
      await a.stop();
    }
  }));
