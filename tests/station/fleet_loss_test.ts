import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { discrepancies, keyOf, keysAtSolver, keysInStream } from "../../scripts/fleet/audit.ts";
import { FaultyLink } from "../../scripts/stations/faulty_link.ts";
import { until } from "../../scripts/stations/harness.ts";
import { checkFleet } from "../../src/station/check/fleet_check.ts";
import { bucketStream, ORBIT_BUCKET, RECORD_STREAM, resultKey, SOLVER_BUCKET } from "../../src/station/fleet/names.ts";
import { partitionOf } from "../../src/station/partitions.ts";
import { Presence } from "../../src/station/fleet/presence.ts";
import { readRoster } from "../../src/station/fleet/roster_file.ts";
import { readIdentity } from "../../src/station/key_file.ts";
import { withStore } from "../../src/station/store/export.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { earshot } from "../support/cli.ts";
import { NEEDS_NATS, withFleet } from "../support/fleet.ts";
import { epoch } from "../support/stations.ts";

const PATIENCE_S = 60;
/** Between looks that cost a connection or 64 databases each. */
const LOOK_MS = 150;
const station = { latitude_deg: 50, longitude_deg: 10, height_m: 0 };
const healthOf = (member) => assessHealth(member.snapshot());
const says = (member, pattern) =>
  healthOf(member).state !== "healthy" && pattern.test(healthOf(member).problems.join());

/** Stations A and B and the solver "one", none of them started, and the rows that they are to hold. */
function fleetTest(name, body) {
  Deno.test(
    name,
    NEEDS_NATS,
    () =>
      withFleet({ solvers: ["one"], stations: ["A", "B"] }, async ({ rig, start, configOf }) => {
        const { members } = await readRoster((await configOf("one")).fleet);
        const owed = new Set();
        const inStream = () => delay(LOOK_MS).then(() => rig.administer((session) => keysInStream(session, members)));
        const atSolver = () => delay(LOOK_MS).then(() => keysAtSolver(rig.solvers[0]));
        const startStation = async (name, fleet) => {
          const member = await start(name, { station, fleet });
          member.measure = async (first, end, signals) => {
            for (let index = first; index < end; index++) {
              for (const row of epoch(name, index, signals)) owed.add(keyOf(row));
              await member.sink.observe(epoch(name, index, signals));
            }
          };
          member.send = async (...span) => {
            await member.measure(...span);
            await until(`${name} has sent them`, () => !member.snapshot().fleet.isBehind, PATIENCE_S);
          };
          return member;
        };
        const assertOnce = async (find) => {
          await until("all rows are there", async () => owed.isSubsetOf(new Set(await find())), PATIENCE_S).catch(
            () => {},
          );
          assert.deepEqual(discrepancies(owed, await find()), []);
        };
        await body({ rig, start, configOf, startStation, inStream, atSolver, assertOnce });
      }),
  );
}

const purge = (rig, stream, options) => rig.administer(({ manager }) => manager.streams.purge(stream, options));

function edit(path, change) {
  Deno.writeTextFileSync(path, change(Deno.readTextFileSync(path)));
}

fleetTest("after a restore, a station refills though another has lifted the sequence past its own", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const [a, b] = [await startStation("A"), await startStation("B")];
  await Promise.all([a.send(0, 10), b.send(0, 10)]);
  await rig.cluster.backUp("old");
  for (const first of [10, 15, 20]) await b.send(first, first + 5);
  await b.stop();
  await rig.cluster.restore("old");
  await a.send(10, 11, Array.from({ length: 60 }, (_, k) => `S${k}`));
  await (await startStation("B")).send(25, 30);
  await assertOnce(inStream);
});

fleetTest("wiped servers are refilled under a quiet sky, and so is a backup restored over that", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const stations = [await startStation("A"), await startStation("B")];
  await Promise.all(stations.map((it) => it.send(0, 10)));
  await rig.cluster.backUp("old");
  await Promise.all(stations.map((it) => it.send(10, 15)));
  await rig.cluster.wipe();
  await until("they say so", () => stations.every((it) => says(it, /cannot be reached/)), PATIENCE_S);
  await rig.setUp();
  await assertOnce(inStream);
  await rig.cluster.restore("old");
  await until("no row is missing", async () => new Set(await inStream()).size === 60, PATIENCE_S);
});

fleetTest("what a purge takes is sent again: everything, the oldest, or one subject", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const a = await startStation("A");
  for (const first of [0, 10, 20]) await a.send(first, first + 10);
  for (const [k, options] of [undefined, { keep: 3 }, { filter: `earshot.records.${partitionOf("B")}.*` }].entries()) {
    await purge(rig, RECORD_STREAM, options);
    await a.send(30 + k, 31 + k);
    await assertOnce(inStream);
  }
  await until("it is healthy", () => healthOf(a).state === "healthy", PATIENCE_S);
});

fleetTest("messages that go from the middle of the stream are sent again, and no others", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const a = await startStation("A");
  for (let index = 0; index < 5; index++) await a.send(index, index + 1, ["X"]);
  for (const sequence of [2, 4]) {
    await rig.administer(({ manager }) => manager.streams.deleteMessage(RECORD_STREAM, sequence));
  }
  await assertOnce(inStream);
  assert.equal(a.log.counters.fleet_batches_lost, 2);
});

fleetTest("a solver finds by its own check that the stream was rolled back, whatever its end is now", async (fleet) => {
  const { rig, start, startStation, atSolver, assertOnce } = fleet;
  await rig.startServers();
  const link = await FaultyLink.open(() => rig.cluster.urls[0]);
  try {
    const solver = await start("one", { fleet: { servers: [link.url.replace("ws:", "wss:")] } });
    const a = await startStation("A");
    await a.send(0, 5, ["X"]);
    await rig.cluster.backUp("old");
    const b = await startStation("B");
    for (let index = 0; index < 4; index++) await b.send(index, index + 1, ["X"]);
    await assertOnce(atSolver);
    await b.stop();
    // First the stream ends short of the solver's place. Then it has other messages up to that place and beyond.
    for (const [round, messages] of [0, 6].entries()) {
      link.cut();
      await rig.cluster.restore("old");
      for (let k = 0; k < messages; k++) await a.send(20 + k, 21 + k, ["X"]);
      link.mend();
      await until("it resets", () => solver.log.counters.fleet_partitions_read_again === round + 1, PATIENCE_S);
      await a.send(10 + round, 11 + round, ["X"]);
      await assertOnce(atSolver);
    }
    await until("it is healthy", () => healthOf(solver).state === "healthy", PATIENCE_S);
  } finally {
    await link.close();
  }
});

fleetTest("a solver publishes its results again when their bucket is rolled back or purged", async (fleet) => {
  const { rig, start, startStation } = fleet;
  await rig.startServers();
  await rig.cluster.backUp("empty");
  await (await startStation("A")).send(0, 3, ["X"]);
  await start("one", { solver: { budget: "quick" } });
  const isThere = () =>
    delay(LOOK_MS).then(() =>
      rig.administer(async ({ orbits }) => (await orbits.get(resultKey("brief", "X")))?.value.length)
    );
  await until("there is a result", isThere, PATIENCE_S);
  await purge(rig, bucketStream(ORBIT_BUCKET));
  await until("it is back after the purge", isThere, PATIENCE_S);
  await rig.cluster.restore("empty");
  await until("it is back after the restore", isThere, PATIENCE_S);
});

fleetTest("a backlog crosses a slow uplink, and new rows do not wait for it", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const link = await FaultyLink.open(() => rig.cluster.urls[0]);
  try {
    link.cut();
    const fleet = { servers: [link.url.replace("ws:", "wss:")] };
    const signals = Array.from({ length: 12 }, (_, k) => `G${10 + k}`);
    const offline = await startStation("A", fleet);
    await offline.measure(0, 360, signals);
    await offline.stop();
    link.mend();
    link.throttle(48_000);
    const a = await startStation("A", fleet);
    await until("the backlog is on its way", () => a.log.counters.fleet_batches_published > 0, PATIENCE_S);
    await a.measure(360, 361, ["NEW"]);
    await until("the new row is there", async () => (await inStream()).some((key) => key.includes("NEW")), PATIENCE_S);
    assert(says(a, /backlog/));
    assert.equal(a.log.counters.fleet_failures, undefined);
    link.mend();
    await assertOnce(inStream);
    await until("it is healthy", () => healthOf(a).state === "healthy", PATIENCE_S);
  } finally {
    await link.close();
  }
});

fleetTest(
  "a station that a solver's roster lacks is told so, and neither is healthy until it is added",
  async (fleet) => {
    const { rig, start, configOf, startStation, atSolver, assertOnce } = fleet;
    await rig.startServers();
    rig.writeRoster(["one", "A"]);
    const [solver, a, b] = [await start("one"), await startStation("A"), await startStation("B")];
    await Promise.all([a.send(0, 3), b.send(0, 3)]);
    await until(
      "both say so",
      () => says(solver, /roster has no such key/) && says(b, /Solver one .* roster/),
      PATIENCE_S,
    );
    assert.equal(healthOf(a).state, "healthy");
    const config = await configOf("B");
    assert.match((await checkFleet(config, await readIdentity(config))).at(-1).message, /not in its roster/);
    await solver.stop();
    rig.writeRoster(["one", "A", "B"]);
    const mended = await start("one");
    await assertOnce(atSolver);
    await until("both are healthy", () => [mended, b].every((it) => healthOf(it).state === "healthy"), PATIENCE_S);
  },
);

fleetTest("a solver does not miss the records of a station that was removed on purpose", async (fleet) => {
  const { rig, start, startStation } = fleet;
  await rig.startServers();
  rig.writeRoster(["one", "A"]);
  const [solver, a, b] = [await start("one"), await startStation("A"), await startStation("B")];
  await Promise.all([a.send(0, 3), b.send(0, 3)]);
  await until("it misses them", () => says(solver, /or as \[\[removed\]\]/), PATIENCE_S);
  rig.writeRoster(["B", "one", "A"]);
  edit(`${rig.folder}/roster.toml`, (text) => text.replace("[[peer]]", "[[removed]]"));
  await solver.daemon.reload();
  await until("it is healthy", () => healthOf(solver).state === "healthy", PATIENCE_S);
  assert.equal(solver.snapshot().store.observations, 6);
  await until("the station is still told", () => says(b, /Solver one .* roster/), PATIENCE_S);
});

fleetTest("records that expire, or that a full stream drops, are not sent again", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const update = (limits) => rig.administer(({ manager }) => manager.streams.update(RECORD_STREAM, limits));
  const a = await startStation("A");
  for (const first of [0, 1, 2]) await a.send(first, first + 1);
  await update({ max_bytes: 500 });
  await until("it says so", () => says(a, /stream is full/), PATIENCE_S);
  assert.equal(a.log.counters.fleet_batches_lost, undefined);
  await update({ max_bytes: -1 });
  await assertOnce(inStream);
  const { fleet_batches_lost } = a.log.counters;
  await update({ max_age: 1e9, duplicate_window: 1e9 });
  await until("they have expired", async () => (await inStream()).length === 0, PATIENCE_S);
  await a.send(3, 4);
  assert.equal(a.log.counters.fleet_batches_lost, fleet_batches_lost);
});

fleetTest("a station goes on from an earlier release's progress, and from a damaged ledger", async (fleet) => {
  const { rig, startStation, inStream, assertOnce } = fleet;
  await rig.startServers();
  const { dataDirectory } = rig.members.get("A");
  const before = await startStation("A");
  await before.send(0, 5);
  await before.stop();
  const sql = "SELECT name, max(number) AS through FROM feed JOIN record ON feed = feed.id GROUP BY name";
  const feeds = Object.fromEntries(
    withStore(dataDirectory, (store) => store.all(sql)).map(({ name, through }) => [name, { through }]),
  );
  const { state } = await rig.administer(({ manager }) => manager.streams.info(RECORD_STREAM));
  for (const path of globSync(`${dataDirectory}/fleet.sqlite*`)) Deno.removeSync(path);
  Deno.writeTextFileSync(
    `${dataDirectory}/fleet.json`,
    JSON.stringify({ version: 1, sequence: state.last_seq, feeds }),
  );
  const upgraded = await startStation("A");
  await upgraded.send(5, 6);
  await assertOnce(inStream);
  await purge(rig, RECORD_STREAM);
  await assertOnce(inStream);
  await upgraded.stop();

  await purge(rig, RECORD_STREAM);
  Deno.writeTextFileSync(`${dataDirectory}/fleet.sqlite`, "rubbish".repeat(1000));
  await startStation("A");
  await assertOnce(inStream);
});

fleetTest(
  "with an earlier release's rights a station still publishes and refills, and names the right",
  async (fleet) => {
    const { rig, startStation, inStream, assertOnce } = fleet;
    edit(`${rig.cluster.folder}/users.conf`, (text) => text.replace(/,"[^"]*GET.EARSHOT_RECORDS","[^"]*"/g, ""));
    await rig.startServers();
    const a = await startStation("A");
    for (const first of [0, 1]) await a.send(first, first + 1);
    assert(says(a, /earshot fleet users/));
    await rig.cluster.wipe();
    await rig.setUp();
    await a.send(2, 3);
    await assertOnce(inStream);
  },
);

fleetTest("setup fits an account that wants sizes, and too few consumers are named", async ({ rig, configOf }) => {
  const limits = "jetstream { max_bytes_required: true, max_file: 100MB, max_mem: 10MB, max_consumers: 10 }";
  edit(
    `${rig.cluster.folder}/0.conf`,
    (text) => text.replace(/^authorization \{.*/ms, `accounts { FLEET {\n${limits}\ninclude "users.conf"\n} }`),
  );
  await rig.cluster.start(0);
  for (const time of ["first", "again"]) {
    const { code, stdout, stderr } = await earshot(["fleet", "setup", "--config", rig.solvers[0].configPath]);
    assert.equal(code, 0, `${time}: ${stderr}`);
    assert.match(stdout, /holds at most 8\d/);
    assert.match(stderr, /allows 10 consumers/);
  }
  const config = await configOf("one");
  const { level, message } = (await checkFleet(config, await readIdentity(config))).at(-1);
  assert.match(`${level}: ${message}`, /^problem: .*raise its max_consumers/);
});

Deno.test(
  "when the solvers' beats are lost, the living keep their shares and the dead stay dead",
  NEEDS_NATS,
  () =>
    withFleet({ solvers: ["me", "live", "dead"], stations: [] }, async ({ rig, configOf }) => {
      await rig.startServers();
      const ids = [...(await readRoster((await configOf("me")).fleet)).solvers.keys()];
      const sessions = await Promise.all(rig.solvers.map(({ name }) => rig.sessionAs(name)));
      const [me, live, dead] = ids.map((id) => new Presence(id)).map((it, k) => () => it.beat(sessions[k], ids));
      try {
        await dead();
        for (let k = 0; k < 5; k++) await live().then(me);
        await purge(rig, bucketStream(SOLVER_BUCKET));
        for (let k = 0; k < 3; k++) assert.deepEqual(await me(), ids.slice(0, 2));
        assert.deepEqual(await me(), ids.slice(0, 1));
      } finally {
        await Promise.all(sessions.map(({ connection }) => connection.close()));
      }
    }),
);
