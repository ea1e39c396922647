import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { nkeys } from "@nats-io/nats-core";
import * as fc from "fast-check";
import { discrepancies, keyOf, keysAtSolver, keysInStream } from "../../scripts/fleet/audit.ts";
import { SkyPlan } from "../../scripts/fleet/sky_plan.ts";
import { FaultyLink } from "../../scripts/stations/faulty_link.ts";
import { Random } from "../../src/base/random.ts";
import { newFeedId } from "../../src/net/feed.ts";
import { encodeContent } from "../../src/net/record.ts";
import { Refusal } from "../../src/net/refusal.ts";
import { checkFleet } from "../../src/station/check/fleet_check.ts";
import { setUpStreams } from "../../src/station/fleet/stream_setup.ts";
import { cutIntoBatches, openBatch } from "../../src/station/fleet/batch.ts";
import { nkeyOf, readCredentials, stationKeyAuthenticator } from "../../src/station/fleet/credentials.ts";
import { RECORD_STREAM, recordSubject, resultKey, signalOfKey } from "../../src/station/fleet/names.ts";
import { partitionOf, PARTITIONS } from "../../src/station/partitions.ts";
import { shareOf } from "../../src/station/fleet/presence.ts";
import { readRoster } from "../../src/station/fleet/roster_file.ts";
import { openResult, signResult } from "../../src/station/fleet/signed_result.ts";
import { readIdentity } from "../../src/station/key_file.ts";
import { assessHealth } from "../../src/station/web/health.ts";
import { overviewPage } from "../../src/station/web/pages.ts";
import { trustedTles } from "../../src/station/web/signals.ts";
import { NEEDS_NATS, withFleet } from "../support/fleet.ts";
import { madeUpSolution } from "../support/station_snapshot.ts";
import { epoch, until, withStations } from "../support/stations.ts";

const byId = (...stations) => new Map(stations.map(({ identity }) => [identity.id, identity]));

Deno.test("any signal's name makes one token of a key, and comes back", () =>
  fc.assert(
    fc.property(fc.string({ unit: "grapheme", minLength: 1 }), (signal) => {
      assert.match(resultKey("full", signal), /^full\.[\w-]+$/);
      assert.equal(signalOfKey(resultKey("full", signal)), signal);
    }),
    { seed: 1 },
  ));

Deno.test("solvers share all partitions equally, and few move when one dies", () => {
  const ids = ["a", "b", "c", "d", "e"], shares = ids.map((id) => shareOf(id, ids.toReversed()));
  assert.equal(new Set(shares.flat()).size, PARTITIONS);
  assert(shares.every(({ length }) => length === 12 || length === 13));
  const lost = ids.slice(1).flatMap((id, k) => shares[k + 1].filter((it) => !shareOf(id, ids.slice(1)).includes(it)));
  assert(lost.length <= 4, `${lost.length} moved between the living`);
});

Deno.test("a batch holds one partition's part of its records, and no change to it passes", () =>
  withStations("AB", async (a, b) => {
    const measurements = epoch("A", 0, ["A", "B", "C"]),
      body = encodeContent({ kind: "epoch", time: measurements[0].time, measurements });
    const batches = await cutIntoBatches(a.identity, newFeedId(a.identity), [{ number: 4, body }]),
      members = byId(a, b);
    const opened = await Promise.all(batches.map(({ bytes, partition }) => openBatch(bytes, { partition, members })));
    assert.deepEqual(
      opened.map(([{ number, content }]) => [number, ...content.measurements.map((it) => it.pseudorangeM)]),
      [[4, 0], [4, 1000], [4, 2000]],
    );
    const [{ bytes, partition }] = batches;
    for (let at = 0; at < bytes.length; at++) {
      await assert.rejects(openBatch(bytes.with(at, bytes[at] ^ 1), { partition, members }), Refusal);
    }
    await assert.rejects(openBatch(bytes, { partition: partition + 1, members }), /wrong partition/);
    await assert.rejects(openBatch(bytes, { partition, members: byId(b) }), /not in the roster/);
  }));

Deno.test("a result counts only from a solver, and under its own signal", () =>
  withStations("AB", async (a, b) => {
    const solution = madeUpSolution("X"), time = solution.orbit.span.end;
    const bytes = await signResult(a.identity, { standing: { result: { solution }, dataEnd: time }, solvedAt: time });
    assert.equal((await openResult(bytes, { signal: "X", solvers: byId(a) })).solver, "A");
    await assert.rejects(openResult(bytes, { signal: "Y", solvers: byId(a) }), /not a result for this signal/);
    await assert.rejects(openResult(bytes, { signal: "X", solvers: byId(b) }), /not one of fleet.solvers/);
    await assert.rejects(openResult(bytes.with(40, bytes[40] ^ 1), { signal: "X", solvers: byId(a) }), /did not sign/);
  }));

Deno.test("a station's key is its NKey, and signs nothing for a server but a challenge", () =>
  withStations("A", async (a) => {
    const authenticate = stationKeyAuthenticator(a.key, Deno.readTextFileSync(`${a.folder}/station.key`));
    const signature = Uint8Array.fromBase64(authenticate("h3k-Qp_9aZx01Lm").sig);
    assert(nkeys.fromPublic(nkeyOf(a.key)).verify(new TextEncoder().encode("h3k-Qp_9aZx01Lm"), signature));
    assert.throws(() => authenticate("\x0dearshot batch"), /not signed/);

    const path = `${a.folder}/login`, user = nkeys.createUser(), seed = new TextDecoder().decode(user.getSeed());
    const read = async (text) => (Deno.writeTextFileSync(path, text), (await readCredentials(path))("challenge"));
    const creds =
      `-----BEGIN NATS USER JWT-----\na.b.c\n------END NATS USER JWT------\n\n-----BEGIN USER NKEY SEED-----\n${seed}\n------END USER NKEY SEED------`;
    assert.equal((await read(creds.replaceAll("\n", "\r\n"))).jwt, "a.b.c");
    assert.equal((await read(`\ufeff${seed}\n`)).nkey, user.getPublicKey());
    assert.deepEqual(await read("me:se:cret\n"), { user: "me", pass: "se:cret" });
    await assert.rejects(
      read("secret"),
      (error) => /expected a NATS/.test(error.message) && !error.message.includes("secret"),
    );
  }));

Deno.test("a station with no [fleet] loads no NATS client", async () => {
  const args = ["info", "--json", import.meta.resolve("../../src/station/daemon/station.ts")];
  const { modules, roots } = JSON.parse(
    new TextDecoder().decode((await new Deno.Command(Deno.execPath(), { args }).output()).stdout),
  );
  const loaded = new Set(roots);
  for (const specifier of loaded) {
    const { dependencies = [] } = modules.find((module) => module.specifier === specifier) ?? {};
    for (const { code, isDynamic } of dependencies) if (code && !isDynamic) loaded.add(code.specifier);
  }
  assert(loaded.size > 50);
  assert.deepEqual([...loaded].filter((specifier) => specifier.includes("nats-io")), []);
});

Deno.test("solvers share out a fleet's signals and take over, and all members show the orbits", NEEDS_NATS, () => {
  const stations = ["A", "B", "C", "D"], solvers = ["one", "two"], plan = new SkyPlan(stations, 3, new Random(2));
  return withFleet({ solvers, stations }, async ({ rig, start }) => {
    await rig.startServers();
    const members = [], owed = new Set(), signal = plan.transmitters[2].signal;
    for (const [name, { ecefM: [x_m, y_m, z_m] }] of plan.sites) {
      members.push(await start(name, { station: { x_m, y_m, z_m }, fleet: { fetch: name === "B" ? "all" : "heard" } }));
      const rows = Array.from({ length: 24 }, (_, k) => plan.epoch(name, 3600 * k)).flat().filter((row) =>
        row.signal === signal
      );
      await members.at(-1).sink.observe(name === "B" ? [] : rows);
      for (const row of name === "B" ? [] : rows) owed.add(keyOf(row));
    }
    const running = await Promise.all(solvers.map((name) => start(name, { solver: { budget: "quick" } })));
    await until(
      "all have the orbit",
      () => [...running, ...members].every((it) => trustedTles(it.snapshot()).has(signal)),
    );
    await until("each has half", () => running.every((it) => it.snapshot().fleet.partitions === PARTITIONS / 2));
    assert.deepEqual(discrepancies(owed, rig.solvers.flatMap(keysAtSolver)), []);
    assert(running.every(({ daemon }) => daemon.status.solution(signal).orbit.residuals.length > 0));
    assert.match(overviewPage(running[0].snapshot(), running[0].daemon.status.journal), /Solvers running.*one, two/s);
    const journals = running.map(({ daemon }) => daemon.status.journal), query = { signal, limit: 100 };
    assert(journals.every((journal) => journal.history(query).some(({ status }) => status === "resolved")));
    assert(journals.some((journal) => journal.events(query).some(({ kind }) => kind === "orbit-resolved")));

    const [idle, busy] = running.toSorted((a, b) => a.snapshot().store.observations - b.snapshot().store.observations);
    await busy.stop();
    await until("the other has it all", () => idle.snapshot().store.observations === owed.size);
    assert.match(assessHealth(idle.snapshot()).problems.join(), /Solver (one|two) is not running/);

    rig.writeRoster([...solvers, "B", "C", "D"]);
    await idle.daemon.reload();
    assert(!trustedTles(idle.snapshot()).has(signal), "an orbit outlasts a station that it rests on");
  });
});

Deno.test(
  "after an outage, a kill or a lost stream, each record is in the stream once",
  NEEDS_NATS,
  () =>
    withFleet({ solvers: ["one"], stations: ["A"] }, async ({ rig, start, configOf }) => {
      await rig.startServers();
      const link = await FaultyLink.open(() => rig.cluster.urls[0]),
        session = await rig.sessionAs("one"),
        owed = new Set();
      const tables = { fleet: { servers: [link.url.replace("ws:", "wss:")] } },
        { members } = await readRoster((await configOf("one")).fleet);
      let station = await start("A", tables);
      const measure = async (index, signals) => {
        for (const row of epoch("A", index, signals)) owed.add(keyOf(row));
        await station.sink.observe(epoch("A", index, signals));
      };
      const assertOnce = async () => {
        await until("it has caught up", () => !station.snapshot().fleet.isBehind);
        assert.deepEqual(discrepancies(owed, await keysInStream(session, members)), []);
      };
      try {
        await measure(0);
        await assertOnce();
        link.cut();
        // More than one round can carry.
        for (let index = 1; index < 12; index++) {
          await measure(index, Array.from({ length: 100 }, (_, k) => `${k}`.padEnd(60, "x")));
        }
        await until(
          "it says so",
          () => /The fleet cannot be reached/.test(assessHealth(station.snapshot()).problems.join()),
        );
        link.mend();
        await assertOnce();

        // As a kill leaves it between sending a round and noting that.
        await station.stop();
        const ledger = new DatabaseSync(`${rig.members.get("A").dataDirectory}/fleet.sqlite`);
        ledger.exec("UPDATE entry SET sequence = NULL WHERE turn = (SELECT max(turn) FROM entry)");
        ledger.close();
        station = await start("A", tables);
        await assertOnce();
        assert(station.log.counters.fleet_batches_published > 0);

        await session.manager.streams.delete(RECORD_STREAM);
        await setUpStreams(session, { windowS: 3600, replicas: 1, wantedBytes: 1e9 });
        await measure(13);
        await until("it notices", () => station.log.recent.some(({ kind }) => kind === "fleet-refill"));
        await assertOnce();
      } finally {
        await Promise.all([link.close(), session.connection.close()]);
      }
    }),
);

Deno.test(
  "a forged batch is counted and not used, and a station cannot write as another",
  NEEDS_NATS,
  () =>
    withFleet({ solvers: ["one"], stations: ["A", "B"] }, async ({ rig, start, configOf }) => {
      await rig.startServers();
      const [a, b] = await Promise.all(["A", "B"].map(async (name) => readIdentity(await configOf(name))));
      const solver = await start("one"),
        { streams, orbits, connection } = await rig.sessionAs("A"),
        measurements = epoch("B", 0, ["X"]);
      const body = encodeContent({ kind: "epoch", time: measurements[0].time, measurements });
      const [{ bytes }] = await cutIntoBatches(a, newFeedId(b), [{ number: 1, body }]);
      try {
        await streams.publish(recordSubject(partitionOf("X"), a.id), bytes);
        await assert.rejects(streams.publish(recordSubject(partitionOf("X"), b.id), bytes), /Permissions Violation/);
        await assert.rejects(orbits.put(resultKey("full", "X"), "forged"), /Permissions Violation/);
      } finally {
        await connection.close();
      }
      await until("it is counted", () => solver.log.counters.fleet_refused_bad_signature === 1);
      assert.equal(solver.snapshot().store.observations, 0);
    }),
);

Deno.test(
  "the check says what is wrong with the server, the login, the rights or the streams",
  NEEDS_NATS,
  () =>
    withFleet({ solvers: ["one"], stations: ["A"] }, async ({ rig, configOf }) => {
      const check = async (name, fleet) => {
        rig.configure(name, { fleet });
        const config = await configOf(name),
          { level, message } = (await checkFleet(config, await readIdentity(config))).at(-1);
        return `${level}: ${message}`;
      };
      assert.match(await check("A"), /^problem: .*cannot log in: nothing listens there/);
      await rig.cluster.start(0);
      assert.match(await check("A"), /cannot publish records: .*run `earshot fleet setup`/);
      await rig.cluster.kill(0);
      await rig.startServers();
      for (const name of ["A", "one"]) assert.match(await check(name), /^ok/);
      assert.match(await check("A", { ca_file: undefined }), /certificate is not trusted/);
      assert.match(
        await check("A", { servers: [rig.cluster.urls[0].replace("wss", "ws")] }),
        /ws:\/\/ against wss:\/\//,
      );
      assert.match(
        await check("A", { solvers: ["A"], roster_file: `${rig.folder}/roster.toml` }),
        /cannot read records: this login lacks a right/,
      );
      Deno.writeTextFileSync(`${rig.folder}/login`, "me:hunter2");
      const refused = await check("A", { credentials_file: `${rig.folder}/login` });
      assert.match(refused, /does not accept this login/);
      assert.doesNotMatch(refused, /hunter2/);
      const { state } = await rig.administer(({ manager }) => manager.streams.info(RECORD_STREAM));
      assert.deepEqual([state.messages, state.consumer_count], [0, 0]);
    }),
);

Deno.test(
  "a member finds the one server that is running",
  NEEDS_NATS,
  () =>
    withFleet({ servers: 3, solvers: ["one"], stations: [] }, async ({ rig }) => {
      await rig.cluster.start(1);
      for (let k = 0; k < 8; k++) await (await rig.sessionAs("one")).connection.close();
    }),
);
