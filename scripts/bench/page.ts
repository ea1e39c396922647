/**
 * What it costs a station to be looked at: CPU time for each route, over HTTP on loopback and with the client's share,
 * as the number of signals grows. The baseline is a bare server that sends the same body ready made, and
 * uncompressed.
 *
 *     deno run -A scripts/bench/page.ts
 */
import { cpuUsage } from "node:process";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { instantFromUnixMs } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { alignColumns } from "../../src/cli/terminal.ts";
import type { Solution } from "../../src/iod/solution.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { formatBytes } from "../../src/report/wording.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";
import { startStatusServer } from "../../src/station/web/server.ts";
import type { StationSnapshot } from "../../src/station/status.ts";

const SIGNAL_COUNTS = [8, 200, 1000];
const PATHS = ["healthz", "metrics", "api/v1/status", "tle.txt", "", "signal?name=S0"];
const REQUESTS = 20;
const NOW = instantFromUnixMs(Date.UTC(2026, 0, 1));
const STATIONS = new Map(Array.from({ length: 20 }, (_, k) => {
  return [`Station ${k}`, geodeticToEcef({ latitudeDeg: 50 * Math.sin(2 * k), longitudeDeg: 18 * k, heightM: 0 })];
}));

function solveOneDay(): Solution {
  const angles = { inclinationDeg: 55, ascendingNodeDeg: 10, perigeeArgumentDeg: 20, meanAnomalyDeg: 30 };
  const orbit = new Sgp4Orbit({ epoch: NOW, meanMotionRevPerDay: 2, eccentricity: 0.01, bstar: 0, ...angles });
  const transmitter = { signal: "S0", orbit, carrierHz: 1.5e9, ambiguityS: 1e-3, clockBiasS: 0, clockDrift: 0 };
  const random = new Random(1), noise = { rangeNoiseM: 10, dopplerNoiseHz: 1, maskDeg: 10 };
  const times = Array.from({ length: 144 }, (_, k) => addSeconds(NOW, -600 * k));
  const rows = times.flatMap((time) =>
    [...STATIONS].flatMap(([name, ecefM]) =>
      simulateObservation(transmitter, { name, ecefM, ...noise }, { time, random }) ?? []
    )
  );
  return solveSignal("S0", rows, STATIONS);
}

/** Copies of one solution, spread over the sky. */
function snapshotOf(solution: Solution, count: number): StationSnapshot {
  const heardBy = [...STATIONS.keys()], orbit = solution.orbit!;
  const signals = Array.from({ length: count }, (_, k) => {
    const elements = { ...orbit.elements, ascendingNodeDeg: 47 * k % 360, meanAnomalyDeg: 13.7 * k % 360 };
    const copy = { ...solution, signal: `S${k}`, orbit: { ...orbit, elements, residuals: [] } };
    return { name: copy.signal, observations: 1, heardBy, lastHeard: NOW, solution: copy, peerResults: [] };
  });
  const traffic = { observations: 1, observationAgeS: 1, bytesSent: 1, bytesReceived: 1 };
  const peers = heardBy.slice(1).map((name) => ({ name, state: "connected" as const, ...traffic }));
  const store = { observations: 1, bytes: 1, maxBytes: 1, windowS: 1 };
  const station = { name: heardBy[0]!, now: NOW, uptimeS: 1, staleAfterS: 600, stations: STATIONS, store };
  return { ...station, receivers: [], peers, signals, events: [], counters: {} };
}

async function cpuMsPerRequest(url: string): Promise<number> {
  const start = cpuUsage();
  for (let k = 0; k < REQUESTS; k++) await (await fetch(url)).bytes();
  const { user, system } = cpuUsage(start);
  return (user + system) / 1000 / REQUESTS;
}

async function measure(url: string): Promise<string> {
  const body = await (await fetch(url)).bytes();
  const reply = (): Response => new Response(body, { headers: { connection: "close" } });
  await using bare = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, reply);
  const baselineMs = await cpuMsPerRequest(`http://127.0.0.1:${bare.addr.port}/`), ms = await cpuMsPerRequest(url);
  return `${ms.toFixed(1)} ms (${(ms / baselineMs).toFixed(1)}×), ${formatBytes(body.length)}`;
}

const solution = solveOneDay();
const rows = PATHS.map((path) => [`/${path}`]);
for (const count of SIGNAL_COUNTS) {
  const snapshot = snapshotOf(solution, count);
  // With its clock stopped, the server turns no request away.
  const options = { hostname: "127.0.0.1", port: 0, onError: console.error, monotonicS: () => 0 };
  const server = await startStatusServer({
    snapshot: () => snapshot,
    solution: () => solution,
    observations: () => [],
    earthOrientation: () => Promise.resolve(undefined),
    journal: { lastId: 0, events: () => [], history: () => [], untilNews: () => Promise.resolve() },
  }, options);
  for (const [k, path] of PATHS.entries()) rows[k]!.push(await measure(server.url + path));
  await server.close();
}
console.log(alignColumns([["route", ...SIGNAL_COUNTS.map((count) => `${count} signals`)], ...rows]).join("\n"));
