import assert from "node:assert/strict";
import { globSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { readObservations, readStationsFile } from "../../mod.ts";
import { FleetRig } from "../../scripts/fleet/fleet_rig.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Revolution } from "../../src/astro/separation.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { surveyTracks } from "../../src/catalog/survey/survey.ts";
import { parseOmm } from "../../src/formats/omm.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { heardHz } from "../../src/observation/station_track.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { partitionsNear } from "../../src/station/partitions.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { NEEDS_NATS } from "../support/fleet.ts";
import { HOME, POLAR } from "../support/passes.ts";
import { NEEDS_RELEASE, releasedEarshot } from "../support/releases.ts";
import { START, stationsAt } from "../support/scenes.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { lowOrbits, tracksHeard, withRows } from "../support/sky.ts";
import { connect, until, withStations } from "../support/stations.ts";

const SITES = stationsAt({ A: [52, 4], B: [40, -90], C: [-35, 140] });
/** On the edge between two of a fleet's partitions. */
const CARRIER_HZ = Math.exp(39_791 * 500e-6);
const BRISK = { cpu_share: 1, interval: "100ms" };

/** Each station has two passes of one satellite, and a stranger's on its frequency. A third pass is still to come. */
const HEARD = new Map([...SITES].map(([name, ecefM], k) => {
  const where = { stations: new Map([[name, ecefM]]), carrierHz: CARRIER_HZ };
  const own = tracksHeard(POLAR, "own", where);
  return [name, { first: [...own.slice(0, 2), tracksHeard(lowOrbits(3, 1)[k], "stranger", where)[0]], later: own[2] }];
}));

function csvOf(tracks) {
  const rows = tracks.flatMap(({ rows }, k) => rows.map((row) => `${formatIsoUtc(row.time)},T${k},${heardHz(row)}\n`));
  return `time,track,frequency_hz\n${rows.join("")}`;
}

function listening({ name, folder }, tracks = HEARD.get(name).first) {
  Deno.writeTextFileSync(`${folder}/tracks.csv`, csvOf(tracks));
  const [x_m, y_m, z_m] = SITES.get(name);
  return { station: { x_m, y_m, z_m }, receiver: [{ kind: "replay", file: "tracks.csv", speed: "max" }] };
}

const get = async ({ statusUrl }, path) => await (await fetch(`${statusUrl}api/v1/${path}`)).json();

/** Waits until the station shows one signal, resolved from so many passes, and checks its orbit. */
async function soleObjectAt(station, passes) {
  let signal;
  await until(`${station.name} has resolved ${passes} passes`, async () => {
    const { signals = [] } = await get(station, "status").catch(() => ({}));
    assert(signals.length <= 1, signals.map((it) => it.signal).join());
    signal = signals[0] && await get(station, `signal?name=${signals[0].signal}`).catch(() => undefined);
    return signal?.status === "resolved" && signal.result.passes.length === passes || delay(250);
  });
  const { elements } = parseOmm(signal.omm, "");
  assert(new Revolution(elements, elements.epoch).distanceM(new Sgp4Orbit(POLAR)) < 3 * signal.orbit_sigma_m);
  assertNear(signal.frequency_hz, CARRIER_HZ, 1000);
  assert.deepEqual(signal.heard_by, ["A", "B", "C"]);
  return signal.signal;
}

function trackOf({ track, rows }) {
  const points = rows.map((row) => ({ time: row.time, frequencyHz: heardHz(row), sigmaHz: 0, snrDbHz: 0 }));
  return { name: track, widthHz: 0, points };
}

/** For a station in this process. */
async function hear(station, tracks) {
  const before = station.lines.length;
  await station.sink.tracks(tracks.map(trackOf));
  await until("all is solved", () => station.lines.slice(before).some(({ settled }) => settled));
}

Deno.test("none of the three stations has heard enough alone", () => {
  for (const { first, later } of HEARD.values()) assert.deepEqual(surveyTracks([...first, later], SITES).objects, []);
  assert.equal(partitionsNear(CARRIER_HZ).length, 2);
});

Deno.test(
  "three stations find one object through a released relay, and keep it through a kill",
  NEEDS_RELEASE,
  () =>
    withFolder(async (folder) => {
      const all = await Promise.all([..."RABC"].map((name) => StationProcess.create(name, `${folder}/${name}`)));
      const [relay, a, ...others] = all;
      const shared = (station, url) => ({
        peer: all.map(({ name, key }) => ({ name, key, url: name === "R" ? url : undefined })),
        solver: station === a || !url ? BRISK : { cpu_share: 0 },
        status: { listen: "127.0.0.1:0" },
      });
      const start = (station, tracks) => {
        station.configure({ ...listening(station, tracks), ...shared(station, relay.url) });
        return station.start();
      };
      try {
        relay.configure(shared(relay));
        await relay.start(releasedEarshot(`${folder}/release`));
        await Promise.all([a, ...others].map((station) => start(station)));
        const name = await soleObjectAt(a, 6);
        assert.deepEqual((await get(relay, "status")).signals, []);

        a.signal("SIGKILL");
        await a.exited;
        await start(a, [...HEARD.get("A").first, HEARD.get("A").later]);
        assert.equal(await soleObjectAt(a, 7), name);
        const { events } = await get(a, "events");
        assert.deepEqual(events.filter(({ signal }) => signal).map(({ kind }) => kind), [
          "signal-heard",
          "orbit-resolved",
        ]);
        const { tracks, unassociated, objects } = (await get(a, "status")).survey;
        assert.deepEqual([tracks, unassociated, objects], [10, 3, 1]);

        // The relay has stored the tracks unread. Upgraded, it finds the object in them.
        await relay.stop();
        await relay.start();
        await soleObjectAt(relay, 7);
      } finally {
        await Promise.all(all.map((station) => station.stop()));
      }
    }),
);

Deno.test(
  "three stations find one object through a fleet, and it outlasts its solver",
  NEEDS_NATS,
  () =>
    withFolder(async (folder) => {
      const names = { solvers: ["one", "two"], stations: [..."ABC"] };
      await using rig = await FleetRig.create(folder, { servers: 1, heartbeatS: 0.5, ...names });
      await rig.startServers();
      const a = rig.members.get("A");
      const start = (name, tracks) => {
        const member = rig.members.get(name);
        const tables = SITES.has(name) ? listening(member, tracks) : { solver: BRISK };
        rig.configure(name, { ...tables, fleet: { interval: 0.1 } });
        return member.start();
      };
      await Promise.all(rig.members.keys().map((name) => start(name)));
      const name = await soleObjectAt(a, 6);

      const holder = rig.solvers.find((it) => rig.logs.get(it.name).some(({ event }) => event === "orbit-resolved"));
      holder.signal("SIGKILL");
      await Promise.all([holder.exited, a.stop()]);
      await start("A", [...HEARD.get("A").first, HEARD.get("A").later]);
      assert.equal(await soleObjectAt(a, 7), name);
      await start(holder.name);
      for (const solver of rig.solvers) assert.equal(await soleObjectAt(solver, 7), name);
      const told = [...rig.logs.values()].flat().map(({ event }) => event);
      assert.deepEqual(told.filter((kind) => kind.startsWith("orbit-")), ["orbit-resolved"]);
    }),
);

Deno.test("a lone station names what it hears, takes its owner's name, and tells of its clock until that is set", () =>
  withStations(["HOME"], async (home) => {
    const orbits = lowOrbits(50, 3);
    const sets = orbits.map((elements, k) => ({ name: `SAT-${k}`, noradId: k + 1, elements, asOf: START }));
    Deno.writeTextFileSync(`${home.folder}/catalog.tle`, formatTleFile(sets));
    const [x_m, y_m, z_m] = HOME.get("HOME");
    const solver = { ...BRISK, catalog_file: "catalog.tle" };
    await home.start({ station: { x_m, y_m, z_m }, solver, status: { listen: "127.0.0.1:0" } });
    const heard = [0, 1, 2].flatMap((k) => tracksHeard(orbits[k], `${k}`, { hours: 36, carrierHz: 436e6 + 1e5 * k }));
    const text = async (path) => await (await home.get(path)).text();
    const { early, late } = Object.groupBy(
      heard,
      ({ rows }) => secondsBetween(rows[0].time, START) < 86_400 * 0.6 ? "early" : "late",
    );

    await hear(home, withRows(early, ({ time }) => ({ time: addSeconds(time, 18) })));
    assert.match(await text("healthz"), /^degraded\n.*\nThis station's clock is 1[78]\.\d s fast/);
    assert.deepEqual((await text("tle.txt")).match(/^SAT.*/gm).map((it) => it.trim()), ["SAT-0", "SAT-1", "SAT-2"]);
    assert.match(await text(""), /its clock is 1[78]\.\d ± 0\.\d s fast/);

    await hear(home, late);
    assert.match(await text("healthz"), /^healthy/);
    assert.match(await text("metrics"), /^earshot_survey_objects 3$/m);
    const [{ name, solution, observations }] = home.snapshot.signals;
    assert(
      new Revolution(orbits[0], solution.orbit.elements.epoch).distanceM(new Sgp4Orbit(solution.orbit.elements)) <
        3 * solution.orbit.sigmaM,
    );

    const page = JSON.parse(await text(`api/v1/observations?name=${name}&limit=30`));
    const rest = JSON.parse(await text(`api/v1/observations${page.next.replace("limit=30", "limit=1000")}`));
    assert.deepEqual([page.observations.length, rest.observations.length], [30, observations - 30]);
    const config = `${home.folder}/station.toml`;
    const { stdout } = await earshot(["export", "--signal", name, "--config", config]);
    assert.equal(stdout.trim().split("\n").length, 1 + observations);

    Deno.writeTextFileSync(config, `\n[[signal]]\nname = "${name}"\nobject_name = "MINE"\n`, { append: true });
    await home.station.reload();
    await until("the feed has its name", () => home.snapshot.signals[0].label?.name === "MINE");
    assert.match(await text("tle.txt"), /^MINE/);
    assert.deepEqual([home.events("restart-needed"), home.events("manoeuvre")], [[], []]);
  }));

Deno.test("a stray date costs a station no object, and tracks from before it moved give no orbit", () =>
  withStations(["HOME"], async (home) => {
    const placed = ([x_m, y_m, z_m]) => ({ station: { x_m, y_m, z_m }, solver: BRISK });
    const tracks = tracksHeard(POLAR, "own", { hours: 36 });
    await home.start(placed(HOME.get("HOME")));
    await hear(home, tracks.slice(0, -1));
    await hear(home, withRows(tracks.slice(0, 1), ({ time }) => ({ time: addSeconds(time, 60 * 86_400) })));
    assert.deepEqual(home.snapshot.signals.map(({ solution }) => solution.verdict.status), ["resolved"]);

    await home.stop();
    const before = home.lines.length;
    await home.start(placed(stationsAt({ HOME: [52, 5] }).get("HOME")));
    await hear(home, tracks.slice(-1));
    await until("it is given up", () => home.snapshot.signals.length === 0);
    assert(!home.lines.slice(before).some(({ status, event }) => status === "resolved" || event === "manoeuvre"));
  }));

sharedTest(
  "two real days of SMOG-P, as nameless tracks at their stations, become one signal that is 44832",
  async () => {
    const files = globSync(sharedPath("real/strf/2019-12-0*.dat")).sort();
    const passes = await Promise.all(files.map((file) => Array.fromAsync(readObservations(file))));
    const positions = await readStationsFile(sharedPath("real/strf/sites.txt"));
    await withStations(new Set(passes.map(([{ station }]) => station)), async (home, ...others) => {
      for (const each of [home, ...others]) {
        const [x_m, y_m, z_m] = positions.get(each.name);
        const solver = each === home ? { ...BRISK, catalog_file: sharedPath("real/strf/candidates.tle") } : {};
        await each.start({ station: { x_m, y_m, z_m }, solver });
        const own = passes.filter(([{ station }]) => station === each.name);
        await each.sink.tracks(own.map((rows) => trackOf({ track: "T", rows })));
      }
      connect([home, ...others], others.map((other) => [other, home]));
      await until(
        "all is solved",
        () =>
          home.events("surveyed").at(-1)?.tracks === passes.length &&
          home.lines.findLast((it) => "settled" in it).settled,
      );
      const found = home.snapshot.signals.map((
        { solution, match },
      ) => [solution.verdict.status, match?.object.noradId]);
      assert.deepEqual(found, [["resolved", 44832]]);
    });
  },
);
