import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { addSeconds } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { SkyView } from "../../src/report/passes.ts";
import { loadConfig } from "../../src/station/config.ts";
import { missedPass } from "../../src/station/lookout/overdue.ts";
import { Database, storePath } from "../../src/station/store/database.ts";
import { insertJournalRow, readJournal, trimJournal } from "../../src/station/store/journal_tables.ts";
import { migrate } from "../../src/station/store/schema.ts";
import { MAX_STREAMS } from "../../src/station/web/server.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { HOME, POLAR } from "../support/passes.ts";
import { ORBITS, START } from "../support/scenes.ts";
import { until, withStations } from "../support/stations.ts";
import { startWebhook } from "../support/webhook.ts";

const HEARD = ["signal-heard"];
const signalsOf = (events) => events.map(({ signal }) => signal);

function filled(table, maxStoreBytes, rows) {
  const database = Database.open(":memory:");
  migrate(database);
  for (const [signal, entry] of rows) {
    insertJournalRow(database, table, { signal, entry: JSON.stringify(entry) });
    trimJournal(database, table, { added: [signal], maxStoreBytes });
  }
  using _ = database;
  return readJournal(database, table, { limit: 1e4 }).map(({ signal, entry }) => ({ signal, ...JSON.parse(entry) }));
}

Deno.test("a long history thins out, and keeps its start, its events and its last hours", () => {
  const line = (hour) => ({
    hour,
    data_end: formatIsoUtc(addSeconds(START, 3600 * hour)),
    events: hour === 77 ? ["manoeuvre"] : [],
  });
  const rows = [["QUIET", line(0)], ...Array.from({ length: 2000 }, (_, hour) => ["BUSY", line(hour)])];
  const [quiet, ...busy] = filled("orbit_history", 2e6, rows);
  const hours = busy.map(({ hour }) => hour);
  assert.deepEqual([quiet.signal, hours.length, hours[0], hours.includes(77)], ["QUIET", 99, 0, true]);
  assert.deepEqual(hours.slice(-2), [1998, 1999]);
  assert(Math.max(...hours.slice(1).map((hour, k) => hour - hours[k])) < 200);
});

Deno.test("neither one busy signal nor a flood of names costs another signal its events", () => {
  const some = (count, nameOf) => Array.from({ length: count }, (_, k) => [nameOf(k), {}]);
  for (const nameOf of [() => "BUSY", (k) => `garbled ${k}`]) {
    const kept = filled("event", 8e6, [...some(9, () => "MINE"), ...some(600, nameOf)]);
    assert.deepEqual([kept.length, kept.filter(({ signal }) => signal === "MINE").length], [160, 9]);
  }
  assert.equal(filled("event", 500e6, some(520, () => "BUSY")).length, 500);
});

Deno.test("events reach a webhook in order, after it was down, refused them, and the station restarted", () =>
  withStations("A", async (a) => {
    await using hook = startWebhook();
    const tables = { alert: [{ url: hook.url, events: HEARD }] };
    await a.start(tables);
    await a.measure(0, 1, ["ONE"]);
    await until("the first comes", () => a.snapshot.counters.alerts_sent === 1);
    await hook.down();
    await a.measure(1, 2, ["TWO", "THREE"]);
    assert.doesNotMatch((await a.untilEvent("alert-failed", /refused/i)).message, /secret/);
    await a.stop();

    hook.answer = () => hook.calls === 2 ? 500 : 200;
    hook.up();
    await a.start(tables);
    await until("the rest come", () => hook.events.length === 3);
    assert.deepEqual(signalsOf(hook.events), ["ONE", "TWO", "THREE"]);
    assert.deepEqual(hook.events.map(({ id }) => id), a.events("signal-heard").map(({ id }) => id));
    assert.deepEqual(a.snapshot.events.filter(({ kind }) => kind === "signal-heard").length, 3);
    const { stdout } = await earshot(["export", "events", "--signal", "TWO", "--config", `${a.folder}/station.toml`]);
    assert.deepEqual(JSON.parse(stdout), hook.events[1]);
  }));

Deno.test("a webhook that hangs holds up neither the station nor a command, and an overflow is not healthy", () =>
  withStations("A", async (a) => {
    await using hook = startWebhook();
    hook.answer = () => new Promise(() => {});
    const command = ["sh", "-c", "cat >> told.jsonl"], name = "$(touch hacked); '\"";
    await a.start({ store: { max_size: "8MB" }, alert: [{ url: hook.url }, { command, events: HEARD }] });
    await a.measure(0, 1, [name]);
    await until("the command has run", () => a.snapshot.counters.alerts_sent === 1);
    assert.equal(JSON.parse(Deno.readTextFileSync(`${a.folder}/told.jsonl`)).signal, name);
    assert(!existsSync(`${a.folder}/hacked`));
    await a.measure(1, 2, Array.from({ length: 200 }, (_, k) => `S${k}`));
    await until("some are dropped", () => a.snapshot.counters.alerts_dropped > 0);
    assert.match(a.snapshot.warnings.join(), /Alerts do not reach http:\/\/127.0.0.1:\d+, and the oldest are lost/);
  }));

Deno.test("a change of health is told once, and events outlast damage to the store's structure", () =>
  withStations("A", async (a) => {
    await a.start({ status: { stale_after: "1s" } });
    await a.measure(0, 1, ["X"]);
    assert.match((await a.untilEvent("health")).message, /^A is failing\. No observation/);
    const before = JSON.parse(JSON.stringify(a.station.status.journal.events({ limit: 10 })));
    await a.stop();
    Deno.writeFileSync(storePath(a.data), Deno.readFileSync(storePath(a.data)).fill(0, 0, 100));
    await a.start();
    assert.equal(a.events("store-damaged").length, 1);
    assert.deepEqual(a.station.status.journal.events({ limit: 10 }), before);
    assert.deepEqual(before.map(({ kind, data }) => [kind, data?.state]), [
      ["signal-heard", undefined],
      ["health", "failing"],
    ]);
  }));

Deno.test("the API's lists come in pages, and its stream goes on from where a client left off", () =>
  withStations("A", async (a) => {
    await a.start({ status: { listen: "127.0.0.1:0" } });
    await a.measure(0, 5, ["X", "Y", "Z"]);
    const pages = async (list, query) => {
      const found = [];
      for (let next = query; next;) {
        const page = await (await a.get(`api/v1/${list}${next}`)).json();
        found.push(page[list]);
        next = page.next;
      }
      return found;
    };
    const events = await pages("events", "?limit=2");
    assert.deepEqual(events.map(signalsOf), [["X", "Y"], ["Z"]]);
    const rows = await pages("observations", "?name=Y&limit=2");
    assert.deepEqual(rows.map((page) => page.map((it) => it.pseudorange_m)), [[1000, 1001], [1002, 1003], [1004]]);
    assert.match(
      await (await a.get("metrics")).text(),
      /journal_events_total\{kind="signal-heard"\} 3\n[^]*"manoeuvre"\} 0/,
    );
    for (
      const [query, status] of [["events?limit=0", 400], ["passes?name=X&after=soon", 400], ["manoeuvres?name=Q", 404]]
    ) {
      const response = await a.get(`api/v1/${query}`);
      assert.deepEqual([response.status, typeof (await response.json()).error], [status, "string"]);
    }

    const open = (headers) => a.get("api/v1/event-stream", { headers });
    const streams = [await open({ "last-event-id": String(events[0][1].id) })];
    while (streams.length <= MAX_STREAMS) streams.push(await open());
    assert.deepEqual(streams.map(({ status }) => status).slice(-2), [200, 429]);
    await a.measure(5, 6, ["LATE"]);
    let text = "";
    for await (const piece of streams[0].body.pipeThrough(new TextDecoderStream())) {
      if ((text += piece).includes("LATE")) break;
    }
    assert.deepEqual(signalsOf([...text.matchAll(/^data: (.*)$/gm)].map((it) => JSON.parse(it[1]))), ["Z", "LATE"]);
    for (const { body } of streams.slice(1)) await body.cancel();
    await until("the places are free again", async () => {
      const { status, body } = await open();
      await body.cancel();
      return status === 200;
    });
  }));

Deno.test("a pass is missed only if it was high, is over, and came while the station listened", () => {
  const siteEcefM = HOME.get("HOME");
  const passes = new SkyView(POLAR, siteEcefM).passes({
    start: addSeconds(START, 7200),
    durationS: 172_800,
    maskDeg: 0,
  });
  const high = passes.find(({ peak }) => peak.elevationDeg > 40);
  const low = passes.find(({ peak }, k) => peak.elevationDeg < 20 && !(passes[k - 1]?.peak.elevationDeg > 30));
  const after = ({ end }) => addSeconds(end.time, 600);
  const missed = (changes) =>
    missedPass(POLAR, { siteEcefM, lastHeard: START, listeningSince: START, now: after(high), ...changes });
  assert(Math.abs(missed().peak.time.gpsSecond - high.peak.time.gpsSecond) <= 1);
  const excuses = [
    { now: after(low) },
    { now: high.peak.time },
    { lastHeard: high.start.time },
    { listeningSince: high.end.time },
  ];
  for (const excuse of excuses) assert.equal(missed(excuse), undefined);

  const vigil = { siteEcefM, lastHeard: START, listeningSince: START };
  const still = [0, 60, 120, 180, 240, 300].map((meanAnomalyDeg) => ({
    ...ORBITS.low,
    meanMotionRevPerDay: 1.0027,
    inclinationDeg: 0,
    meanAnomalyDeg,
  }));
  const equator = { ...vigil, siteEcefM: [6_378_137, 0, 0] };
  const missedAfter = (hours) =>
    still.some((it) => missedPass(it, { ...equator, now: addSeconds(START, 3600 * hours) }));
  assert.deepEqual([missedAfter(1), missedAfter(2)], [false, true]);
});

Deno.test("an alert or a label that cannot work is refused with its place", () =>
  withFolder(async (folder) => {
    for (
      const [table, problem] of [
        ['[[alert]]\nurl = "ftp://x"', /:4: .*expected a URL/],
        ['[[alert]]\ncommand = "notify me"', /:4: .*a program and its arguments/],
        ['[[alert]]\nurl = "http://x"\n[[alert]]\nurl = "http://x"', /the same url or command/],
        ["[[alert]]", /either url or command/],
        ['[[alert]]\ncommand = ["x"]\nevents = ["maneuver"]', /:5: .*manoeuvre/],
        ['[[signal]]\nname = "X"\nobject_id = "19084J"', /:5: .*2019-084J/],
      ]
    ) {
      Deno.writeTextFileSync(`${folder}/station.toml`, `[station]\nname = "A"\n${table}\n`);
      await assert.rejects(loadConfig(`${folder}/station.toml`), problem);
    }
  }));
