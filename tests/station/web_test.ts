import assert from "node:assert/strict";
import { assumedOrientation } from "../../src/astro/earth_orientation.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { once } from "node:events";
import { connect } from "node:net";
import { twoline2satrec } from "satellite.js";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { MAX_CONNECTIONS } from "../../src/station/web/server.ts";
import { assertNear } from "../support/assert.ts";
import {
  HOSTILE_NAMES,
  hostileSnapshot,
  LACK,
  madeUpSolution,
  NOW,
  receiverStatus,
  serveSnapshot,
  signalStatus,
  snapshotWith,
  unresolved,
} from "../support/station_snapshot.ts";

const PATHS = ["", "signal?name=G05", "healthz", "metrics", "tle.txt", "api/v1/status", "api/v1/signal?name=G05"];

async function get(station, path, init) {
  const response = await fetch(station.url + path, init);
  return { status: response.status, headers: response.headers, text: await response.text() };
}

async function open(station) {
  const socket = connect(Number(new URL(station.url).port), "127.0.0.1").on("error", () => {});
  await once(socket, "connect");
  return socket;
}

/** Sends what fetch would refuse or tidy, and reads until the server hangs up. */
async function sendRaw(station, request) {
  const socket = await open(station);
  socket.write(request);
  return (await socket.toArray()).join("");
}

function mixedSnapshot() {
  return snapshotWith({
    signals: [
      signalStatus(unresolved(madeUpSolution("S10", 0))),
      signalStatus(madeUpSolution("G05", 1), { match: null }),
      { name: "S9", observations: 3, heardBy: ["Delft"], peerResults: [] },
    ],
  });
}

Deno.test("the API gives each signal's verdict, and an orbit only where it is resolved", async () => {
  await using station = await serveSnapshot(mixedSnapshot());
  const status = JSON.parse((await get(station, "api/v1/status")).text);
  assert.equal(status.api_version, 1);
  assert.equal(status.time, "2026-03-01T12:00:00.000Z");
  assert.equal(status.health.state, "healthy");
  assertNear(status.stations.find(({ name }) => name === "Kiruna").latitude_deg, 67.9, 1e-9);
  const [resolved, waiting, guessed] = status.signals;
  assert.deepEqual([resolved.status, resolved.orbit_kind, resolved.match], ["resolved", "medium", null]);
  assert.equal(resolved.omm.INCLINATION, 55);
  assert.deepEqual([waiting.signal, waiting.status], ["S9", "waiting"]);
  assert.match(waiting.reason, /Heard only by Delft/);
  assert.deepEqual(
    [guessed.status, guessed.reason, guessed.omm, guessed.tle],
    ["unresolved", LACK, undefined, undefined],
  );
});

Deno.test("the API gives one signal's whole result with its residuals", async () => {
  const snapshot = mixedSnapshot();
  await using station = await serveSnapshot(snapshot);
  const { result, residuals } = JSON.parse((await get(station, "api/v1/signal?name=G05")).text);
  assert.deepEqual(
    residuals.map(({ range_m }) => range_m),
    snapshot.signals[1].solution.orbit.residuals.map(({ rangeM }) => rangeM),
  );
  assert.equal(result.fit.stations.length, 5);
  assert.equal((await get(station, "api/v1/signal?name=G06")).status, 404);
  assert.equal((await get(station, "api/v1/signal")).status, 400);
});

Deno.test("the TLE feed holds resolved orbits only, three lines each", async () => {
  await using station = await serveSnapshot(mixedSnapshot());
  const [name, first, second, ...rest] = (await get(station, "tle.txt")).text.split("\n");
  assert.deepEqual([name, rest], ["G05", [""]]);
  assertNear(twoline2satrec(first, second).inclo, 55 * Math.PI / 180, 1e-9);
});

Deno.test("an unconfirmed signal keeps its last resolved orbit in the feed, and the page says so", async () => {
  const earlier = { solution: madeUpSolution("G05", 1) };
  const signals = [signalStatus(unresolved(madeUpSolution("G05", 0)), { earlier })];
  await using station = await serveSnapshot(snapshotWith({ signals }));
  assert.equal(parseCatalog((await get(station, "tle.txt")).text, "feed")[0].elements.inclinationDeg, 55);
  assert.match(
    (await get(station, "signal?name=G05")).text,
    /is unresolved.*last resolved orbit.* 55\.0000 .*up to 2026-03-01 11:50/s,
  );
});

Deno.test("/healthz and the metrics fail together when data goes stale", async () => {
  await using station = await serveSnapshot(snapshotWith());
  assert.equal((await get(station, "healthz")).status, 200);
  assert.match((await get(station, "metrics")).text, /^earshot_working 1$/m);
  station.snapshot = snapshotWith({ receivers: [receiverStatus({ observationAgeS: 601 })] });
  const { status, text } = await get(station, "healthz");
  assert.deepEqual([status, text.split("\n")[0]], [503, "failing"]);
  const metrics = (await get(station, "metrics")).text;
  assert.match(metrics, /^earshot_working 0$/m);
  assert.match(metrics, /^earshot_receiver_up\{number="1",receiver="serial:\/dev\/ttyACM0"\} 0$/m);
});

Deno.test("hostile names stay text in the metrics, the feed, the health check and the API", async () => {
  await using station = await serveSnapshot(hostileSnapshot());
  const label = String.raw`[a-z_]+="(?:[^"\\\p{Cc}]|\\["\\n])*"`;
  const sample = new RegExp(String.raw`^earshot_[a-z_]+(\{${label}(,${label})*\})? [\d.e+-]+$`, "u");
  const samples = (await get(station, "metrics")).text.trimEnd().split("\n").filter((line) => !line.startsWith("# "));
  for (const line of samples) assert.match(line, sample);
  assert.equal(new Set(samples.map((line) => line.replace(/ \S+$/, ""))).size, samples.length);
  assert(samples.includes('earshot_signal_resolved{signal="=1+1"} 1'));

  const feed = (await get(station, "tle.txt")).text;
  assert.match(feed, /^(?:[ -~]{1,26}\n1 [ -~]{67}\n2 [ -~]{67}\n){7}$/);
  assert.equal(new Set(parseCatalog(feed, "feed").map(({ noradId }) => noradId)).size, HOSTILE_NAMES.length);

  assert.doesNotMatch((await get(station, "healthz")).text.replaceAll("\n", ""), /[\p{Cc}\u202e]/u);
  for (const name of HOSTILE_NAMES) {
    assert.equal(JSON.parse((await get(station, `api/v1/signal?${new URLSearchParams({ name })}`)).text).signal, name);
  }
});

Deno.test("every route forbids sniffing, framing and caching, answers HEAD and refuses to be written to", async () => {
  await using station = await serveSnapshot(snapshotWith());
  for (const path of PATHS) {
    const { status, headers, text } = await get(station, path, { method: "HEAD" });
    assert.deepEqual([status, text], [200, ""], path);
    assert.equal(headers.get("x-content-type-options"), "nosniff");
    assert.equal(headers.get("cache-control"), "no-store");
    assert.match(headers.get("content-security-policy"), /^default-src 'none';.* frame-ancestors 'none'$/);
    assert.doesNotMatch(headers.get("content-security-policy"), /unsafe/);
    assert.equal((await get(station, path, { method: "POST", body: "x" })).status, 405);
  }
});

Deno.test("a page is compressed only for a client that asks", async () => {
  await using station = await serveSnapshot(snapshotWith());
  const ask = (header) => sendRaw(station, `GET / HTTP/1.0\r\n${header}\r\n`);
  assert.match(await ask("Accept-Encoding: br, gzip\r\n"), /^content-encoding: gzip\r$/m);
  assert.match(await ask(""), /\r\n\r\n<!doctype html>/);
});

Deno.test("only addresses and known names are answered, against DNS rebinding", async () => {
  await using station = await serveSnapshot(snapshotWith(), { allowedHosts: ["Station.example.org"] });
  const statusFor = async (host) =>
    (await sendRaw(station, `GET /healthz HTTP/1.1\r\nHost: ${host}\r\n\r\n`)).slice(9, 12);
  for (const host of ["localhost:8080", "LOCALHOST.", "127.0.0.1", "[::1]:80", "station.example.org:443"]) {
    assert.equal(await statusFor(host), "200", host);
  }
  const reads = station.reads;
  for (
    const host of [
      "other.example",
      "localhost.other.example",
      "127.0.0.1.other.example:80",
      "localhost:1@other.example",
    ]
  ) {
    assert.equal(await statusFor(host), "403", host);
  }
  assert.equal(station.reads, reads);
});

Deno.test("odd requests are refused and the server carries on", async () => {
  await using station = await serveSnapshot(snapshotWith());
  for (const target of ["/../deno.json", "//", "/%", "/constructor", "/signal?name=%E0%A4%A", "/api/v2/status"]) {
    assert.match(await sendRaw(station, `GET ${target} HTTP/1.0\r\n\r\n`), /^HTTP\/1.1 404/, target);
  }
  assert.match(await sendRaw(station, "\u0016\u0003\u0001 not HTTP\r\n\r\n"), /^HTTP\/1.1 400/);
  const reads = station.reads;
  await sendRaw(station, "GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n".repeat(100));
  assert.equal(station.reads, reads + 1, "pipelined requests");
  assert.equal((await get(station, "healthz")).status, 200);
  assert.deepEqual(station.errors, []);
});

Deno.test("a fault of ours is logged, and shown to the client without its details", async () => {
  await using station = await serveSnapshot(snapshotWith({ receivers: undefined }));
  const { status, text } = await get(station, "metrics");
  assert.deepEqual([status, text], [500, "The station could not answer; its log says why.\n"]);
  assert.equal(station.errors.length, 1);
});

Deno.test("requests get a bounded share of the station's time, and /healthz is always answered", async () => {
  let restS = 0;
  // Each reading of the station takes a second.
  await using station = await serveSnapshot(snapshotWith(), { monotonicS: () => station.reads + restS });
  assert.equal(station.reads, 0);
  const statuses = [];
  for (let k = 0; k < 20; k++) statuses.push((await get(station, "metrics")).status);
  assert.deepEqual(statuses, [...Array(7).fill(200), ...Array(13).fill(429)]);
  assert.equal((await get(station, "healthz")).status, 200);
  restS = 10;
  assert.equal((await get(station, "metrics")).status, 200);
});

Deno.test("idle connections are capped, and do not hold up a stop", async () => {
  const station = await serveSnapshot(snapshotWith());
  const idle = [];
  for (let k = 0; k < MAX_CONNECTIONS; k++) idle.push(await open(station));
  assert.deepEqual(await (await open(station)).toArray(), []);
  const closings = idle.map((socket) => once(socket.resume(), "close"));
  await station.close();
  await Promise.all(closings);
});

Deno.test("a resolved signal's ephemeris is served in the frame asked for, and no other's", async () => {
  const signals = [signalStatus(madeUpSolution("A&B")), signalStatus(unresolved(madeUpSolution("GUESS")))];
  await using station = await serveSnapshot(snapshotWith({ signals }));
  const get = (query) =>
    fetch(`${station.url}ephemeris.oem?${query}`).then(async (it) => `${it.status} ${await it.text()}`);
  assert.match(await get("name=A%26B"), /^200 CCSDS_OEM_VERS.*REF_FRAME = ITRF2020/s);
  assert.match(await get("name=A%26B&frame=teme"), /REF_FRAME = TEME/);
  assert.match(await get("name=GUESS"), /^404/);
  assert.match(await get("name=A%26B&frame=constructor"), /^400/);
});

Deno.test("the manual names every metric and every key of the API", async () => {
  const manual = Deno.readTextFileSync(new URL("../../docs/monitoring.md", import.meta.url));
  await using station = await serveSnapshot(hostileSnapshot());
  const names = (await get(station, "metrics")).text.match(/(?<=^# TYPE earshot_)\w+/gm);
  const describedElsewhere = ["omm", "match", "result", "counters"];
  const keysOf = (value) =>
    typeof value !== "object" || value === null ? [] : Object.entries(value).flatMap((
      [key, inner],
    ) => [key, ...describedElsewhere.includes(key) ? [] : keysOf(inner)]);
  for (const path of ["api/v1/status", "api/v1/signal?name=.."]) {
    names.push(...keysOf(JSON.parse((await get(station, path)).text)));
  }
  const missing = [...new Set(names)].filter((name) =>
    /\D/.test(name) && !new RegExp(`[\`.]${name}[\`[]`).test(manual)
  );
  assert.deepEqual(missing, []);
});

Deno.test("an orbit with no numerical fit is turned to EME2000 by the station's Earth orientation", async () => {
  await using station = await serveSnapshot(snapshotWith());
  const download = async () => await (await fetch(`${station.url}ephemeris.oem?name=G05&frame=eme2000`)).text();
  assert.match(await download(), /No Earth orientation was given/);
  station.earthOrientation = [-3, -2, -1, 0, 1, 2].map((days) => assumedOrientation(addSeconds(NOW, days * 86_400)));
  assert.doesNotMatch(await download(), /No Earth orientation was given/);
});
