import assert from "node:assert/strict";
import { formatStatus } from "../../src/cli/status_text.ts";
import { statusJson } from "../../src/station/web/api.ts";
import { askStation } from "../../src/station/web/client.ts";
import { earshot } from "../support/cli.ts";
import {
  hostileSnapshot,
  LACK,
  madeUpSolution,
  receiverStatus,
  serveSnapshot,
  signalStatus,
  snapshotWith,
  unresolved,
} from "../support/station_snapshot.ts";

Deno.test("status shows a station in aligned columns, and fails when its data is stale", async () => {
  await using station = await serveSnapshot(snapshotWith({
    receivers: [receiverStatus({ state: "failing", detail: "no such device", observationAgeS: 7200 })],
    signals: [signalStatus(madeUpSolution("G05", 1), { match: null }), signalStatus(unresolved(madeUpSolution("E11")))],
  }));
  const { code, stdout } = await earshot(["status", "--url", new URL(station.url).host]);
  assert.equal(
    stdout.replace(/earshot \S+,/, "earshot,"),
    `Delft is failing. No observation has arrived for 2 h; the limit is 10 min.
  - Receiver serial:/dev/ttyACM0 is failing: no such device
earshot, up 3 d. The store holds 210,400 observations, in 14.2 MB of 500 MB.

RECEIVER             STATE    OBSERVATIONS  LATEST
serial:/dev/ttyACM0  failing  48,211        2 h ago

PEER    LINK       OBSERVATIONS  LATEST
Kiruna  connected  40,100        14 s ago
Madrid  connected  40,100        14 s ago

SIGNAL  VERDICT     STATIONS  TRIED     ERROR  ORBIT, OR WHAT IT LACKS
E11     unresolved  5         40 s ago  -      ${LACK}
G05     resolved    5         40 s ago  280 m  Medium Earth orbit: Not in the catalogue

NEXT PASS  SETS                  AZIMUTH  HIGHEST  FREQUENCY    SIGNAL
up now     2026-03-01T12:59:37Z  327°     8°       1575.42 MHz  G05
`,
  );
  assert.equal(code, 1);
});

Deno.test("hostile names cannot drive the terminal or start a line", () => {
  const text = formatStatus(statusJson(hostileSnapshot()));
  assert.doesNotMatch(text.replaceAll("\n", ""), /[\p{Cc}\u202e]/u);
  assert.doesNotMatch(text, /^break/m);
  assert.match(text, /^=1\+1 +disputed/m);
});

Deno.test("a server that is not a station is told apart from one that is gone", async () => {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => Response.json({ api_version: 1 }));
  const url = `http://127.0.0.1:${server.addr.port}`;
  assert.match((await askStation(url)).problem, /not a station's status page/);
  await server.shutdown();
  assert.match((await askStation(url)).problem, /nothing listens there/);
});
