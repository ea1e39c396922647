import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { Random } from "../../src/base/random.ts";
import { ObservationCsvWriter, OBSERVATIONS_CSV_HEADER } from "../../src/formats/observations_csv_writer.ts";
import { Log } from "../../src/station/log.ts";
import { Database, storePath } from "../../src/station/store/database.ts";
import { storedObservations, storedResults, withStore } from "../../src/station/store/export.ts";
import { allJournalRows } from "../../src/station/store/journal_tables.ts";
import { readStandings, saveStanding } from "../../src/station/store/orbit_table.ts";
import { readUntimedRecords } from "../../src/station/store/reader.ts";
import { checksumOf, recordChecksum } from "../../src/station/store/rows.ts";
import { MIGRATIONS, STORE_VERSION } from "../../src/station/store/schema.ts";
import { epochsOfSignal } from "../../src/station/store/signal_index.ts";
import { Store } from "../../src/station/store/store.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { until, withStations } from "../support/stations.ts";

/** Written by release 0.1.0: four simulated stations, X resolved and identified, and LONE unresolved. */
const VERSION_1 = gunzipSync(Deno.readFileSync(new URL("../fixtures/simulated-store-1.sqlite.gz", import.meta.url)));

/** Opens and closes the store as a station does, and gives the kinds of event logged. */
function reopen(directory) {
  const log = new Log({ level: "error", format: "text" }, () => {});
  new Store({ directory, windowS: 86_400, maxBytes: 8e6 }, log).close();
  return log.recent.map(({ kind }) => kind);
}

function contents(directory, onDamage) {
  return withStore(directory, (database) => ({
    observations: [...storedObservations(database)].flat(),
    results: storedResults(database),
    history: [...allJournalRows(database, "orbit_history")].map(({ entry }) => entry),
    epochs: epochsOfSignal(database, "X"),
  }), onDamage);
}

function withVersion1(body) {
  return withFolder((directory) => {
    Deno.writeFileSync(storePath(directory), VERSION_1);
    return body(directory, storePath(directory));
  });
}

function alter(path, sql) {
  using database = Database.open(path);
  database.execute(sql);
}

Deno.test("a store of version 1 is read as the release read it, before and after its migration", () =>
  withVersion1((directory) => {
    const before = contents(directory, assert.fail);
    const csv = createHash("sha256").update(OBSERVATIONS_CSV_HEADER)
      .update(new ObservationCsvWriter().encode(before.observations));
    // Of the released `earshot export observations`.
    assert.equal(csv.digest("hex").slice(0, 16), "d08102ae4b8c6404");
    assert.deepEqual(before.results.map((it) => it.match?.object.noradId), [undefined, 80001]);
    assert.deepEqual([...Deno.readDirSync(directory)].map(({ name }) => name), ["store.sqlite"]);
    assert.deepEqual(reopen(directory), ["store-upgraded"]);
    assert.equal(withStore(directory, ({ version }) => version), STORE_VERSION);
    assert.deepEqual(contents(directory, assert.fail), before);
  }));

Deno.test("a migration that is killed at any point loses nothing, and is taken up again", () =>
  withVersion1(async (directory, path) => {
    const before = contents(directory), root = new URL("../../src/station/store/", import.meta.url);
    const reached = new Set();
    // Each run dies at a later statement, as SQLite spills its unfinished work to the disk.
    for (const lastStatement of [
      "UPDATE record",
      "UPDATE signal",
      "INSERT INTO signal_index",
      "PRAGMA user_version = 4",
      "PRAGMA user_version = 5",
      "none",
    ]) {
      const script = `import { openForWriting } from "${root}store_file.ts"; import { migrate } from "${root}schema.ts";
        const database = openForWriting(Deno.args[0]);
        database.execute("PRAGMA cache_size = 1");
        for (const method of ["run", "execute"]) {
          const real = database[method].bind(database);
          database[method] = (...values) => (values[0].startsWith("${lastStatement}") && Deno.kill(Deno.pid, "SIGKILL"), real(...values));
        }
        migrate(database); Deno.kill(Deno.pid, "SIGKILL");`;
      const { signal } = await new Deno.Command(Deno.execPath(), { args: ["eval", script, path] }).output();
      assert.equal(signal, "SIGKILL");
      assert.deepEqual(contents(directory, assert.fail), before);
      reached.add(withStore(directory, ({ version }) => version));
    }
    assert.deepEqual([...reached], MIGRATIONS.map((_, k) => k + 1));
  }));

Deno.test("a malformed record that an earlier release stored unread leaves with the migration, and nothing else does", () =>
  withVersion1((directory, path) => {
    reopen(directory);
    const before = contents(directory);
    {
      using database = Database.open(path);
      const [last] = database.all("SELECT * FROM record JOIN content USING (id) ORDER BY id DESC LIMIT 1");
      const row = { ...last, id: last.id + 1, number: 1e6, time_ms: null, signals: "", body: last.body.slice(0, 3) };
      const { id, feed, number, origin, signals, bytes, stored_s, body, signature } = row;
      const record = [id, feed, number, origin, signals, bytes, stored_s, recordChecksum(row)];
      database.run("INSERT INTO record VALUES (?, ?, ?, ?, NULL, ?, ?, ?, ?)", ...record);
      database.run("INSERT INTO content VALUES (?, ?, ?, ?)", id, body, signature, checksumOf(row));
      database.execute("PRAGMA user_version = 4");
    }
    assert.deepEqual(reopen(directory), ["store-upgraded"]);
    withStore(directory, (database) => [...readUntimedRecords(database)], assert.fail);
    assert.deepEqual(contents(directory, assert.fail), before);
  }));

Deno.test("a saved result keeps the fields that a later release adds", () =>
  withVersion1((directory, path) => {
    reopen(directory);
    {
      using database = Database.open(path);
      const standing = readStandings(database).get("X");
      standing.result.solution.orbit.added = { sigmaM: Infinity };
      saveStanding(database, standing, database.value("SELECT residuals FROM signal WHERE name = 'X'"));
    }
    assert.deepEqual(reopen(directory), []);
    assert.deepEqual(contents(directory).results[1].solution.orbit.added, { sigmaM: Infinity });
  }));

const ROW_DAMAGES = {
  "a record's body": ["UPDATE content SET body = zeroblob(9) WHERE id = 300", 1, 2],
  "a record's age": ["UPDATE record SET stored_s = 1e9 WHERE id = 300", 1, 2],
  "a feed's numbers": ["UPDATE feed SET seen = '[[1,'", 0, 2],
  "a saved result": ["UPDATE signal SET standing = replace(standing, '25.0', '35.0') WHERE name = 'X'", 0, 1],
  "the index": ["UPDATE signal_index SET epochs = x'01'", 0, 2],
};

for (const [what, [sql, lost, results]] of Object.entries(ROW_DAMAGES)) {
  Deno.test(`damage to ${what} costs that alone, in an export and in the store`, () =>
    withVersion1((directory, path) => {
      reopen(directory);
      alter(path, sql);
      const warnings = [], exported = contents(directory, (warning) => warnings.push(warning));
      assert.match(warnings.join(), /is damaged/);
      assert.deepEqual([exported.observations.length, exported.results.length], [565 - lost, results]);
      assert.deepEqual(reopen(directory), ["store-repaired"]);
      assert.deepEqual(contents(directory, assert.fail), exported);
      assert(!existsSync(`${path}.damaged-1`));
    }));
}

Deno.test("an unreadable result in a store of version 1 costs that alone", () =>
  withVersion1((directory, path) => {
    alter(path, `UPDATE signal SET standing = '{"result": 5}' WHERE name = 'LONE'`);
    assert.deepEqual(reopen(directory), ["store-upgraded", "store-repaired"]);
    const { observations, results } = contents(directory, assert.fail);
    assert.deepEqual([observations.length, results.length], [565, 1]);
  }));

Deno.test("in a store of version 1, which has few checksums, a value of the wrong type costs its row alone", () =>
  withVersion1((directory, path) => {
    // The byte that makes one record's stored_s a text.
    const mended = Array.from({ length: 8 }, (_, bit) => {
      Deno.writeFileSync(path, VERSION_1.with(73_484, VERSION_1[73_484] ^ 1 << bit));
      reopen(directory);
      return contents(directory, assert.fail).observations.length;
    });
    assert(mended.every((count) => count > 500) && mended.includes(564), String(mended));
  }));

const FILE_DAMAGES = {
  "without its first page": [(bytes) => bytes.fill(0, 0, 4096), 565],
  "without its table of feeds": [(bytes) => bytes.fill(0, 3 * 4096, 4 * 4096), 565],
  "with a page wiped": [(bytes) => bytes.fill(0xff, 20 * 4096, 21 * 4096), 450],
  "cut short": [(bytes) => bytes.subarray(0, 30 * 4096), 250],
};

for (const [how, [damage, leastKept]] of Object.entries(FILE_DAMAGES)) {
  Deno.test(`a store ${how} keeps all that can be read`, () =>
    withVersion1((directory, path) => {
      Deno.writeFileSync(path, damage(new Uint8Array(VERSION_1)));
      assert.deepEqual(reopen(directory), ["store-damaged"]);
      const kept = contents(directory, assert.fail).observations.length;
      assert(kept >= leastKept, `${kept} are kept`);
    }));
}

Deno.test("no flipped bit alters an observation or a result", () =>
  withVersion1((directory, path) => {
    reopen(directory);
    const sound = Deno.readFileSync(path), random = new Random(11);
    const texts = ({ observations, results }) =>
      [...observations.map((it) => ({ ...it, station: "" })), ...results].map((it) => JSON.stringify(it));
    const genuine = new Set(texts(contents(directory))), events = new Set();
    for (let k = 0; k < 30; k++) {
      const at = random.index(sound.length);
      Deno.writeFileSync(path, sound.with(at, sound[at] ^ 1 << random.index(8)));
      for (const kind of reopen(directory)) events.add(kind);
      assert(texts(contents(directory, assert.fail)).every((text) => genuine.has(text)), `byte ${at}`);
    }
    assert.deepEqual([...events].sort(), ["store-damaged", "store-repaired"]);
  }));

Deno.test("a salvage that was cut off before the last rename is finished at the next start", () =>
  withVersion1((directory, path) => {
    Deno.renameSync(path, `${path}.salvaged`);
    reopen(directory);
    assert.equal(contents(directory).observations.length, 565);
  }));

Deno.test("a store cut to 0 bytes is told of, in the log and in health", () =>
  withStations("A", async (a) => {
    await (await a.start()).stop();
    Deno.truncateSync(storePath(a.data));
    await a.start();
    await a.measure(0, 1);
    assert.match(a.events("store-damaged")[0].message, /cut to 0 bytes/);
    assert.match(assessHealth(a.snapshot).problems.join(), /cut to 0 bytes.*replace the disk/);
  }));

Deno.test("with no solver to read it, a damaged record is still exported around, found and fetched again", () =>
  withStations("AB", async (a, b) => {
    await b.start({ peer: [a.known] });
    await a.start({ peer: [b.dialled] });
    await a.measure(0, 5);
    await b.untilHolds(10);
    alter(
      storePath(a.data),
      "UPDATE content SET body = zeroblob(9) WHERE id = (SELECT max(id) FROM record WHERE time_ms > 0)",
    );
    const { code, stdout, stderr } = await earshot(["export", "--config", `${a.folder}/station.toml`]);
    assert.deepEqual([code, stdout.trim().split("\n").length], [0, 1 + 8]);
    assert.match(stderr, /^warning: .* is damaged \(1 record cannot be read\)/);
    a.station.store.scrub();
    await a.untilEvent("store-repaired");
    await until("it is back", () => a.observations().length === 10);
  }));
