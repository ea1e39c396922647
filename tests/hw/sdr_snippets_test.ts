import assert from "node:assert/strict";
import { setTimeout as delay } from "node:timers/promises";
import * as fc from "fast-check";
import { receiverSettings } from "../../hw/receivers.ts";
import { correlationTargetOf } from "../../hw/sdr/correlation/excerpt_detector.ts";
import { encodeReceipt } from "../../hw/sdr/correlation/snippet.ts";
import { SETTLE_MS, SnippetExchange } from "../../hw/sdr/correlation/snippet_exchange.ts";
import { doSnippetJob } from "../../hw/sdr/correlation/snippet_jobs.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { Random } from "../../src/base/random.ts";
import { orbitRmsErrorM } from "../../src/iod/measures.ts";
import { gpsMsOf, nextGridTime } from "../../src/observation/grid.ts";
import { StationProcess } from "../../src/station/demo/station_process.ts";
import { storedObservations, withStore } from "../../src/station/store/export.ts";
import { readSolution } from "../../src/station/store/orbit_table.ts";
import { assertNear } from "../support/assert.ts";
import { withFolder } from "../support/cli.ts";
import { EPOCH, GEOSTATIONARY } from "../support/orbits.ts";
import { until } from "../support/stations.ts";
import { lightTimeAbout, stationsUnder, trafficBits, writeCaptures } from "../support/traffic.ts";

const CARRIER_HZ = 11.7e9;
const CHANNEL = { name: "GEO", carrier_hz: CARRIER_HZ, bandwidth_hz: 40_000, snippet_bytes: 600 };
const START = nextGridTime(EPOCH, 240);

function targetOf(changes) {
  const table = { kind: "sdr", source: "file:a.sigmf-meta", correlate: { ...CHANNEL, ...changes } };
  return correlationTargetOf(receiverSettings.parse(table).correlate[0], 30);
}

function excerptOf(epoch, delayS, random, cn0DbHz = 52) {
  const signal = {
    modulation: "qpsk",
    symbolRateHz: 30_000,
    cn0DbHz,
    bitAt: trafficBits(epoch),
    cyclesAt: sweeping(0),
    sentAt: (timeS) => timeS - delayS,
  };
  return {
    samples: addKeyed(whiteNoise(3500, random), 50_000, signal, random),
    sampleRateHz: 50_000,
    centerHz: CARRIER_HZ,
    startS: -0.035,
  };
}

/** Stations that hear one another at once. Station k hears the traffic k × 100 µs late. */
function network(changesByName) {
  const random = new Random(1),
    nodes = Object.entries(changesByName).map(([name, changes]) => {
      const node = { name, rows: [], warnings: [], sent: [], isOn: true, cn0DbHz: 52 };
      const peers = {
        send(_, payload) {
          node.sent.push(payload);
          for (const other of nodes) if (other !== node && other.isOn) other.handle(name, payload);
          return Promise.resolve(true);
        },
        subscribe: (_, handle) => (node.handle = handle, () => {}),
        stations: () => new Map(nodes.map((each) => [each.name, [0, 0, 0]])),
      };
      const run = (job) => Promise.resolve(doSnippetJob(job)),
        deliver = (row) => node.rows.push(row),
        warn = (text) => node.warnings.push(text);
      node.exchange = new SnippetExchange(targetOf(changes), {
        station: name,
        peers,
        maxDopplerHz: 10,
        run,
        deliver,
        warn,
        count() {},
      });
      return node;
    });
  let epochs = 0;
  /** Plays some epochs, and gives for each who offered and who has a row. */
  async function play(count) {
    const told = [];
    for (const end = epochs + count; epochs < end; epochs++) {
      const time = addSeconds(START, 30 * epochs),
        on = nodes.filter(({ isOn }) => isOn),
        before = on.map(({ sent }) => sent.length);
      for (const node of on) {
        node.exchange.take({ time, excerpt: excerptOf(epochs, nodes.indexOf(node) * 1e-4, random, node.cn0DbHz) });
      }
      const rowOf = ({ rows }) => rows.find((row) => gpsMsOf(row.time) === gpsMsOf(time));
      const offered = () => on.filter(({ sent }, k) => sent.slice(before[k]).some((payload) => payload[0] === 1));
      await delay(1);
      if (offered().length > 0 && on.some((node) => !rowOf(node) && node.cn0DbHz > 0)) await delay(1.1 * SETTLE_MS);
      const heard = on.filter(rowOf),
        delaysS = heard.map((node) => rowOf(node).pseudorangeM / SPEED_OF_LIGHT_MPS - nodes.indexOf(node) * 1e-4);
      for (const delayS of delaysS) assertNear(delayS, delaysS[0], 2e-6, "rows of one epoch agree");
      told.push([offered(), heard].map((some) => some.map(({ name }) => name).join("")).join(":"));
    }
    return told;
  }
  return { nodes, play, [Symbol.dispose]: () => nodes.forEach(({ exchange }) => exchange[Symbol.dispose]()) };
}

const SHARES = { share: true };

Deno.test("stations agree on who offers, another takes over when it fails, and it keeps the post", async () => {
  using net = network({ A: SHARES, B: SHARES, C: SHARES, D: {} });
  const [first, , , listener] = net.nodes;
  assert.deepEqual(await net.play(3), ["ABC:ABCD", "A:ABCD", "A:ABCD"]);
  first.isOn = false;
  assert.deepEqual(await net.play(4), [":", ":", "BC:BCD", "B:BCD"]);
  first.isOn = true;
  assert.deepEqual((await net.play(3)).slice(1).map((told) => told.replace(/^[AB]:/, "")), ["ABCD", "ABCD"]);
  assert(listener.sent.every((payload) => payload.length < 40), "samples left a station that does not share");
});

Deno.test("a station whose dish hears nothing neither holds the post nor publishes", async () => {
  using net = network({ A: SHARES, B: SHARES, C: SHARES });
  net.nodes[0].cn0DbHz = 0;
  assert.deepEqual(await net.play(10), [
    "ABC:BC",
    "AB:BC",
    "AB:BC",
    "AB:BC",
    "B:BC",
    "B:BC",
    "B:BC",
    "B:BC",
    "AB:BC",
    "B:BC",
  ]);
  assert.match(net.nodes[0].warnings.join(), /nothing was measured for 10 epochs, as no other station's samples match/);
});

Deno.test("the operator is told when nobody shares, or another station's band differs", async () => {
  using silent = network({ A: {}, B: {} });
  await silent.play(10);
  assert.match(silent.nodes[0].warnings.join(), /at least one needs share = true/);
  using unlike = network({ A: SHARES, B: { bandwidth_hz: 30_000 } });
  await unlike.play(1);
  assert.match(unlike.nodes[1].warnings.join(), /"A" offers another band/);
});

Deno.test("a damaged message causes no fault, and gives only finite rows", async () => {
  const random = new Random(2), epochGpsMs = gpsMsOf(START);
  const { offer } = doSnippetJob({ size: targetOf({}), own: excerptOf(0, 0, random), epochGpsMs }),
    own = excerptOf(0, 0, random);
  const receipt = encodeReceipt({
    epochGpsMs,
    offerer: "B",
    difference: { delaySigmaS: 1e-8, frequencySigmaHz: 1, cn0Hz: 1e5 },
  });
  const damage = fc.array(fc.tuple(fc.nat(40), fc.nat(255)), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(offer, receipt), damage, fc.nat(1500), async (whole, changes, length) => {
      using net = network({ B: {} });
      const bytes = whole.slice(0, length), [node] = net.nodes;
      for (const [at, value] of changes) bytes[at] = value;
      node.handle("A", bytes);
      node.exchange.take({ time: START, excerpt: own });
      await node.exchange.caughtUp();
      assert(
        node.rows.every((row) => Number.isFinite(row.pseudorangeM + row.dopplerHz)) &&
          !/could not be/.test(node.warnings.join()),
      );
    }),
    { seed: 1, numRuns: 100 },
  );
});

Deno.test("by default a channel costs a link under 50 MB a day", () => {
  const target = targetOf({ bandwidth_hz: 1.6e6, snippet_bytes: undefined });
  const own = {
    samples: whiteNoise(100_000, new Random(1)),
    sampleRateHz: 2.048e6,
    centerHz: CARRIER_HZ,
    startS: -0.024,
  };
  const { offer } = doSnippetJob({ size: target, own, epochGpsMs: 0 }),
    messageOverhead = 250,
    receipts = 9 * (50 + messageOverhead);
  assertNear(offer.length, 14_000, 2);
  assert((offer.length + messageOverhead + receipts) * 86_400 / target.everyS < 50e6);
});

Deno.test("five station processes with LNBs resolve a geostationary orbit, and go on when the offerer is killed", () =>
  withFolder(async (folder) => {
    const orbit = new Sgp4Orbit(GEOSTATIONARY), random = new Random(3), stepS = 1800, epochs = 48, speed = 3 * stepS;
    const sites = stationsUnder(GEOSTATIONARY, 9, { northDeg: 40, more: { X: [0.6, -0.8] } }),
      first = nextGridTime(addSeconds(EPOCH, -43_200), stepS);
    const ring = await Promise.all([...sites.keys()].map((name) => StationProcess.create(name, `${folder}/${name}`)));
    const tablesOf = ({ name }) => ({
      station: Object.fromEntries(["x_m", "y_m", "z_m"].map((key, k) => [key, sites.get(name)[k]])),
      solver: { cpu_share: 0 },
    });
    const receivers = ring.map((station) => {
      const lnbHz = random.between(-15_000, 15_000),
        captures = Array.from({ length: epochs }, (_, k) => {
          const time = addSeconds(first, k * stepS),
            offsetHz = lnbHz + 3000 * Math.sin(k / 7 + lnbHz) + 100 * random.normal();
          const traffic = { modulation: "qpsk", symbolRateHz: 250_000, cn0DbHz: 60, bitAt: trafficBits(k) };
          return { ...traffic, time, offsetHz, lightTimeAt: lightTimeAbout(orbit, sites.get(station.name), time) };
        });
      // A capture of noise well before the rest gives the links time to come up.
      const lead = { time: addSeconds(first, 900 - 6 * speed) };
      const path = writeCaptures(`${station.folder}/dish`, {
        sampleRateHz: 400_000,
        centerHz: CARRIER_HZ,
        lengthS: 0.025,
        random,
      }, [lead, ...captures]);
      const correlate = { ...CHANNEL, bandwidth_hz: 300_000, snippet_bytes: 1000, every: "30min", share: true };
      return { kind: "sdr", source: `file:${path}`, speed, clock: "steered", max_doppler_hz: 40_000, correlate };
    });
    const configure = (station, k) => {
      const peer = ring.filter((other) => other !== station).map((other) => {
        return {
          name: other.name,
          key: other.key,
          ...other === ring[(k + 1) % ring.length] && other.url && { url: other.url },
        };
      });
      station.configure({ ...tablesOf(station), peer, receiver: [receivers[k]] });
    };
    const rowsAt = (station) =>
      withStore(station.dataDirectory, (database) => [...storedObservations(database)].flat());
    const epochsAt = (station) => [...Map.groupBy(rowsAt(station), ({ time }) => time.gpsSecond).values()];
    const finished = new Set();
    try {
      ring.forEach(configure);
      for (const station of ring) {
        station.onLog = ({ event }) =>
          ["receiver-finished", "solved"].includes(event) && finished.add(`${station.name} ${event}`);
      }
      await Promise.all(ring.map((station) => station.start()));
      ring.forEach(configure);
      await Promise.all(ring.map((station) => station.reload()));

      const isHalfway = (rows) => rows.length === 5 && rows[0].time.gpsSecond > first.gpsSecond + epochs / 2 * stepS;
      await until("half the day is measured", () => delay(200).then(() => epochsAt(ring[0]).some(isHalfway)));
      const offerer = epochsAt(ring[0]).findLast(isHalfway).find(({ dopplerHz }) => dopplerHz === 0).station;
      const [killed] = ring.filter(({ name }) => name === offerer),
        survivors = ring.filter((station) => station !== killed),
        [solver] = survivors;
      killed.signal("SIGKILL");
      await until("the others finish", () => survivors.every(({ name }) => finished.has(`${name} receiver-finished`)));
      const after = epochsAt(solver).filter((rows) =>
        rows.length === 4 && rows.every(({ station }) => station !== offerer)
      );
      assert(after.length >= 8, `only ${after.length} epochs were measured without ${offerer}`);

      await Promise.all(survivors.map((station) => station.stop()));
      solver.configure({
        ...tablesOf(solver),
        solver: { cpu_share: 1 },
        peer: ring.filter((other) => other !== solver).map(({ name, key }) => ({ name, key })),
      });
      await solver.start();
      await until("it is solved", () => finished.has(`${solver.name} solved`));
    } finally {
      await Promise.all(ring.map((station) => station.stop()));
    }
    const solver = ring.find(({ name }) => finished.has(`${name} solved`));
    const { verdict, orbit: found } = withStore(solver.dataDirectory, (database) => readSolution(database, "GEO"));
    assert.deepEqual(verdict, { status: "resolved" });
    const errorM = orbitRmsErrorM(found.elements, GEOSTATIONARY);
    assert(
      errorM < 4 * found.sigmaM && errorM < 20_000,
      `the orbit is ${errorM} m out, with a sigma of ${found.sigmaM} m`,
    );
  }));
