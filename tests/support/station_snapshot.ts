import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { sightLine } from "../../src/observation/measurement_model.ts";
import { startStatusServer } from "../../src/station/web/server.ts";

/** Made-up states of a station, for the tests of what shows them. */

export const NOW = parseIsoUtc("2026-03-01T12:00:00Z");

export const HOSTILE_NAMES = [
  "<script>window.hacked=1</script>",
  '"><img src=x onerror="window.hacked=1">',
  "=1+1",
  "../x",
  "..",
  "a&b=c#d %41+",
  'line\nbreak\\"\u001b[2J\u202e',
];

const PLACES = {
  Delft: [52, 4.4],
  Kiruna: [67.9, 21.1],
  Madrid: [40.4, -4.2],
  Matera: [40.6, 16.7],
  Azores: [37, -25.1],
};

export const STATIONS = new Map(
  Object.entries(PLACES).map(([name, [latitudeDeg, longitudeDeg]]) => [
    name,
    geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 100 }),
  ]),
);

const SHAPES = [
  { meanMotionRevPerDay: 14.9, eccentricity: 0.001, inclinationDeg: 97.6 },
  { meanMotionRevPerDay: 2.0056, eccentricity: 0.01, inclinationDeg: 55 },
  { meanMotionRevPerDay: 1.0027, eccentricity: 0.0002, inclinationDeg: 1.5 },
  { meanMotionRevPerDay: 2.006, eccentricity: 0.72, inclinationDeg: 63.4, perigeeArgumentDeg: 270 },
];

function residualsOf(elements, stations, random) {
  const orbit = new Sgp4Orbit(elements), residuals = [];
  for (let agoS = 86_400; agoS > 0; agoS -= 600) {
    const time = addSeconds(NOW, -agoS);
    for (const [station, ecefM] of stations) {
      if (sightLine(orbit, ecefM, time).sinElevation < 0) continue;
      const isRangeOutlier = random.uniform() < 0.02;
      const rangeM = random.normal() * (isRangeOutlier ? 5e4 : 10);
      residuals.push({
        time,
        station,
        rangeM,
        dopplerHz: 2 * random.normal(),
        isRangeOutlier,
        isDopplerOutlier: false,
      });
    }
  }
  return residuals;
}

/** A resolved solution. `seed` picks the kind of orbit and its angles. */
export function madeUpSolution(signal, seed = 0, stations = STATIONS) {
  const random = new Random(seed);
  const elements = {
    epoch: addSeconds(NOW, -43_200),
    ascendingNodeDeg: random.between(0, 360),
    perigeeArgumentDeg: random.between(0, 360),
    meanAnomalyDeg: random.between(0, 360),
    bstar: 0,
    ...SHAPES[seed % SHAPES.length],
  };
  const residuals = residualsOf(elements, stations, random);
  return {
    signal,
    verdict: { status: "resolved" },
    orbit: {
      elements,
      sigmaM: 140 * (1 + seed % 9),
      covariance: [0, 1, 2, 3, 4, 5].map((row) => [0, 1, 2, 3, 4, 5].map((column) => Number(row === column))),
      tdoaNoiseM: 14.1,
      fdoaNoiseHz: 2.8,
      residuals,
      stationFaults: [],
      transmitterClock: {},
      span: { start: addSeconds(NOW, -86_400), end: addSeconds(NOW, -600) },
      isPartial: false,
    },
    evidence: { log10FalseAlarms: -85.2, log10Margin: 31.7, redundancy: 212.4 },
    notes: [],
    data: {
      observationsOffered: 5210,
      observationsUsed: residuals.length,
      epochs: 128,
      stations: [...stations.keys()],
      carrierHz: 1575.42e6,
      ambiguityS: 0.001,
    },
    search: {
      method: "least-squares",
      seed: 1,
      isWarmStart: false,
      evaluations: 48_200,
      evaluationLimit: 5e6,
      stages: [],
    },
  };
}

export const LACK = "Two rival orbits fit about equally well. It needs more stations or a longer arc.";

export function unresolved(solution) {
  return { ...solution, verdict: { status: "unresolved", code: "rival-orbit", reason: LACK } };
}

export function signalStatus(solution, changes = {}) {
  const { signal: name, data } = solution;
  const lastHeard = addSeconds(NOW, -12);
  return {
    name,
    observations: 5210,
    heardBy: data.stations,
    lastHeard,
    solution,
    solutionAgeS: 40,
    peerResults: [],
    ...changes,
  };
}

export function receiverStatus(changes = {}) {
  return {
    label: "serial:/dev/ttyACM0",
    state: "receiving",
    observations: 48_211,
    observationAgeS: 12,
    counters: {},
    ...changes,
  };
}

export function peerStatus(name, changes = {}) {
  return {
    name,
    state: "connected",
    observationAgeS: 14,
    observations: 40_100,
    bytesSent: 1.6e6,
    bytesReceived: 1.3e6,
    ...changes,
  };
}

/** A healthy station with one resolved signal, but for `changes`. */
export function snapshotWith(changes = {}) {
  return {
    name: "Delft",
    now: NOW,
    uptimeS: 300_000,
    staleAfterS: 600,
    stations: STATIONS,
    receivers: [receiverStatus()],
    peers: [peerStatus("Kiruna", { url: "wss://kiruna.example.org" }), peerStatus("Madrid")],
    signals: [signalStatus(madeUpSolution("G05", 1))],
    events: [],
    store: { observations: 210_400, bytes: 14.2e6, maxBytes: 500e6, windowS: 86_400 },
    counters: { solves: 12 },
    ...changes,
  };
}

/** Every text that a user, a receiver, a peer or a catalogue supplies is one of HOSTILE_NAMES. */
export function hostileSnapshot() {
  const places = [...STATIONS.values()];
  const stations = new Map(HOSTILE_NAMES.map((name, k) => [name, places[k % places.length]]));
  const signals = HOSTILE_NAMES.map((name) => {
    const solution = { ...madeUpSolution(name, 1, stations), notes: [name] };
    solution.orbit.stationFaults = [{ station: name, kind: "inconsistent" }];
    const object = { name, objectId: name, distanceM: 900, misfit: 0.2, elementAgeS: 3600 };
    const peerResults = [{ station: name, status: "resolved", distanceM: 9e5, disagrees: true }];
    return signalStatus(solution, { match: { status: "identified", object }, peerResults });
  });
  return snapshotWith({
    name: HOSTILE_NAMES[0],
    stations,
    signals,
    receivers: HOSTILE_NAMES.map((name) => receiverStatus({ label: name, state: "failing", detail: name })),
    peers: HOSTILE_NAMES.map((name) => peerStatus(name, { url: name, state: "disconnected", detail: name })),
    events: HOSTILE_NAMES.map((name) => ({
      time: NOW,
      level: "warning",
      kind: "cross-tag",
      message: name,
      signal: name,
    })),
  });
}

/** Like the daemon, it keeps residuals out of the snapshot. Assign `snapshot` to change what it serves. */
export async function serveSnapshot(snapshot, options = {}) {
  const station = { snapshot, reads: 0, errors: [] };
  const withoutResiduals = ({ solution, ...rest }) => ({
    ...rest,
    solution: solution?.orbit ? { ...solution, orbit: { ...solution.orbit, residuals: [] } } : solution,
  });
  const source = {
    snapshot() {
      station.reads++;
      return { ...station.snapshot, signals: station.snapshot.signals.map(withoutResiduals) };
    },
    solution: (signal) => station.snapshot.signals.find(({ name }) => name === signal).solution,
    earthOrientation: () => Promise.resolve(station.earthOrientation),
    journal: { events: () => [], history: () => station.history ?? [] },
  };
  const onError = (error) => station.errors.push(error);
  const server = await startStatusServer(source, { hostname: "127.0.0.1", port: 0, onError, ...options });
  return Object.assign(station, server, { [Symbol.asyncDispose]: server.close });
}
