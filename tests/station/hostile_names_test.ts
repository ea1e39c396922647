import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { LocalNetwork } from "../../src/station/demo/local_network.ts";
import { rangingScenario } from "../../src/station/demo/simulated_skies.ts";
import { NOW } from "../support/station_snapshot.ts";

const NAMES = ["../x", "<script>", "=1+1"];
const SIGNAL = "=../<script>";

/** The demo's low orbit and three of its stations, all renamed. */
function renamedScenario() {
  const scenario = rangingScenario({ end: NOW }), [receiver] = scenario.stations[0].receivers;
  const receivers = [{ ...receiver, tle: [SIGNAL, ...receiver.tle.split("\n").slice(1, 3)].join("\n") }];
  return { ...scenario, stations: NAMES.map((name, k) => ({ ...scenario.stations[k + 2], name, receivers })) };
}

Deno.test("stations and signals with hostile names stay text, from the wire to the page and the disk", async () => {
  const network = new LocalNetwork(renamedScenario(), { hasPages: true });
  try {
    await network.run();
    const [station] = network.processes;
    const get = async (path) => await (await fetch(station.statusUrl + path)).text();

    const { signals, stations } = JSON.parse(await get("api/v1/status"));
    assert.deepEqual(signals.map(({ signal, status }) => [signal, status]), [[SIGNAL, "resolved"]]);
    assert.deepEqual(stations.map(({ name }) => name).sort(), NAMES);
    assert.deepEqual(parseCatalog(await get("tle.txt"), "feed").map(({ name }) => name), [SIGNAL]);
    for (const path of ["", `signal?name=${encodeURIComponent(SIGNAL)}`]) {
      const page = await get(path);
      assert.equal(page.match(/<script/g).length, 1);
      assert.match(page, /&lt;script&gt;/);
    }

    await station.stop();
    for (const path of readdirSync(station.folder, { recursive: true })) {
      assert.match(path, /^(data|station\.\w+|data\/\w[\w./-]*)$/);
    }
    const written = Deno.readTextFileSync(join(station.dataDirectory, "orbits", "orbits.tle"));
    assert.deepEqual(parseCatalog(written, "orbits.tle").map(({ name }) => name), [SIGNAL]);
  } finally {
    await network.close();
  }
});
