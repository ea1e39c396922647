import assert from "node:assert/strict";
import { orbitRmsErrorM } from "../../mod.ts";
import { readCatalogFile } from "../../src/formats/catalog_file.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { startStatusServer } from "../../src/station/web/server.ts";
import { ahead, HOME, passesOf, POLAR } from "../support/passes.ts";
import { START } from "../support/scenes.ts";
import { until, withStations } from "../support/stations.ts";

/** A station with no peer and the default window, which replays these passes. Gives a way to fetch its pages. */
async function replay(lone, passes) {
  const [x_m, y_m, z_m] = HOME.get("HOME"), catalog = `${lone.folder}/launch.tle`;
  const launch = [-20, 0, 15].map((leadS, k) => ({
    name: `OBJECT ${k}`,
    noradId: 80001 + k,
    elements: ahead(POLAR, leadS),
    asOf: START,
  }));
  Deno.writeTextFileSync(catalog, formatTleFile(launch));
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

Deno.test("until then it shows which catalogued objects the signal may be", () =>
  withStations(["HOME"], async (lone) => {
    const get = await replay(lone, passesOf(POLAR).slice(0, 2));
    await until("both passes are ranked", () => lone.snapshot.signals[0]?.identification?.passes === 2);
    const { signals: [{ status, identification }] } = JSON.parse(await get("api/v1/status"));
    assert.deepEqual([status, identification.candidates[0].norad_id], ["unresolved", 80002]);
    assert.match(await get("signal?name=X"), /Catalogue, by Doppler alone[^]*OBJECT 1 \(80002\)/);
    assert.equal(await get("tle.txt"), "");
  }));
