import assert from "node:assert/strict";
import { orbitRmsErrorM } from "../../mod.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { instantToUnixMs } from "../../src/astro/utc.ts";
import { readCatalogFile } from "../../src/formats/catalog_file.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { SkyView } from "../../src/report/passes.ts";
import { startStatusServer } from "../../src/station/web/server.ts";
import { earshot } from "../support/cli.ts";
import { ahead, HOME, passesOf, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { until, withStations } from "../support/stations.ts";

function writeLaunch(path, leadsS) {
  const launch = leadsS.map((leadS, k) => ({
    name: `OBJECT ${k}`,
    noradId: 80001 + k,
    elements: ahead(POLAR, leadS),
    asOf: START,
  }));
  Deno.writeTextFileSync(path, formatTleFile(launch));
}

/** A station with no peer and the default window, which replays these passes. Gives a way to fetch its pages. */
async function replay(lone, passes) {
  const [x_m, y_m, z_m] = HOME.get("HOME"), catalog = `${lone.folder}/launch.tle`;
  writeLaunch(catalog, [-20, 0, 15]);
  Deno.writeTextFileSync(`${lone.folder}/case.csv`, formatObservationsCsv(passes.flat()));
  await lone.start(
    {
      station: { x_m, y_m, z_m },
      receiver: [{ kind: "replay", file: "case.csv", speed: "max" }],
      solver: { cpu_share: 1, interval: "1ms", catalog_file: catalog },
    },
    { receivers: undefined },
  );
  return async (path) => {
    const server = await startStatusServer(lone.station.status, {
      hostname: "127.0.0.1",
      port: 0,
      onError: assert.fail,
    });
    try {
      return await (await fetch(server.url + path)).text();
    } finally {
      await server.close();
    }
  };
}

Deno.test("a lone station resolves replayed Doppler, serves its TLE, and plots its passes", () =>
  withStations(["HOME"], async (lone) => {
    const passes = passesOf(POLAR), get = await replay(lone, passes);
    const solution = () => lone.snapshot.signals[0]?.solution;
    await until(
      "it is resolved",
      () => solution()?.verdict.status === "resolved" && solution().doppler.passes.length === passes.length,
    );
    Deno.writeTextFileSync(`${lone.folder}/served.tle`, await get("tle.txt"));
    const [served] = await readCatalogFile(`${lone.folder}/served.tle`, assert.fail);
    assert(served.name === "X" && orbitRmsErrorM(served.elements, POLAR) < 15_000);
    assert.equal((await get("signal?name=X")).match(/class="plot pass"/g).length, passes.length);
  }));

Deno.test("until then it serves the catalogued object that the Doppler names, while it names one", () =>
  withStations(["HOME"], async (lone) => {
    const get = await replay(lone, passesOf(POLAR).slice(0, 2));
    await until("both passes are ranked", () => lone.snapshot.signals[0]?.identification?.passes === 2);
    const { signals: [{ status, identification }] } = JSON.parse(await get("api/v1/status"));
    assert.deepEqual([status, identification.candidates[0].norad_id], ["unresolved", 80002]);
    assert.match(await get("signal?name=X"), /Catalogue, by Doppler alone[^]*OBJECT 1 \(80002\)/);
    assert.match(await get("tle.txt"), /^X *\n1 80002U/);
    assert.deepEqual(lone.events("identified").map(({ message }) => message), ["X is OBJECT 1 (80002)"]);

    writeLaunch(`${lone.folder}/launch.tle`, [-0.1, 0, 0.1]);
    await until("the new catalogue acts", () => lone.snapshot.signals[0].identification.status === "ambiguous");
    assert.equal(await get("tle.txt"), "");
  }));

Deno.test("from a launch's file it has an orbit after two passes, keeps it over a gap, and says when it is overdue", () =>
  withStations(["HOME"], async (lone) => {
    const [x_m, y_m, z_m] = HOME.get("HOME"), passes = passesOf(POLAR, { hours: 130 });
    let now = START;
    const start = (solver) =>
      lone.start(
        {
          station: { x_m, y_m, z_m },
          solver: { cpu_share: 1, interval: "1ms", ...solver },
          signal: [{ name: "X", object_name: "MINE", object_id: "2024-001B" }],
          status: { listen: "127.0.0.1:0" },
        },
        { now: () => now },
      );
    const hear = async (some) => {
      await lone.sink.observe(some.flat());
      const { time } = some.at(-1).at(-1);
      now = addSeconds(time, 600);
      const solution = () => lone.snapshot.signals[0].solution;
      await until("they are solved", () => solution()?.doppler?.passes.at(-1).end.gpsSecond === time.gpsSecond);
      assert.equal(solution().verdict.status, "resolved", solution().verdict.reason);
      return solution();
    };
    writeLaunch(`${lone.folder}/launch.tle`, [-20, 0, 15]);
    await start({ prior_file: "launch.tle" });
    const before = await hear(passes.slice(0, 2));
    assert.match(await (await lone.get("tle.txt")).text(), /^MINE *\n1 80002U 24001B/);
    const { passes: [coming], frequency_hz } = await (await lone.get("api/v1/passes?name=X")).json();
    assert(Math.abs(frequency_hz - 437e6) < 2000 && Date.parse(coming.start.time) > instantToUnixMs(now));
    const { stdout } = await earshot(["status", "--url", lone.pageUrl]);
    assert.match(stdout, new RegExp(`NEXT PASS.*\\n${coming.start.time.slice(0, 16)}.* 43[67]\\.\\d+ MHz +X`));

    await lone.stop();
    await start({});
    const after = await hear(passes.slice(-2));
    assert.deepEqual([after.doppler.passes.length, after.doppler.priorEpoch], [2, before.orbit.elements.epoch]);
    assert(orbitRmsErrorM(after.orbit.elements, POLAR) < 4 * after.orbit.sigmaM);

    // Only the wall clock is moved on, so the station has to be told that it has been listening all along.
    const [high] = new SkyView(POLAR, HOME.get("HOME")).nextPasses({
      start: addSeconds(now, 3600),
      count: 1,
      maskDeg: 40,
    });
    now = addSeconds(high.end.time, 900);
    const { snapshot } = lone.station.status;
    lone.station.status.snapshot = () => ({ ...snapshot(), uptimeS: 86_400 });
    assert.match((await lone.untilEvent("overdue")).message, /^X was not heard at .* high/);
  }));
