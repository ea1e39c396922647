import assert from "node:assert/strict";
import { FaultyLink } from "../../scripts/stations/faulty_link.ts";
import { connect, until, withStations } from "../support/stations.ts";

const GRAPHS = {
  "a chain": ([a, b, c, d]) => [[a, b], [b, c], [d, c]],
  "a star of stations that only dial out": ([hub, ...rest]) => rest.map((leaf) => [leaf, hub]),
  "a mesh": (all) => all.flatMap((from) => all.map((to) => [from, to])),
};

for (const [shape, dialsOf] of Object.entries(GRAPHS)) {
  Deno.test(`${shape} converges, and each record crosses to a station once`, () =>
    withStations("ABCD", async (...all) => {
      const isDialled = (station) => dialsOf(all).some(([, to]) => to === station);
      await Promise.all(all.map((each) => each.start({ network: isDialled(each) ? {} : { listen: false } })));
      await Promise.all(all.map((each) => each.measure(0, 5)));
      connect(all, dialsOf(all));
      await Promise.all(all.map((each) => each.untilHolds(40)));
      await until("positions have gone round", () => all.every((each) => each.snapshot.stations.size === 4));
      const before = all.map((each) => each.log.counters.records_received);

      await Promise.all(all.map((each) => each.measure(5, 10)));
      await Promise.all(all.map((each) => each.untilHolds(80)));
      all.forEach((each, k) => {
        assert.deepEqual(each.observations(), all[0].observations());
        assert.equal(each.observations().length, 80);
        assert.equal(each.log.counters.records_received - before[k], 15);
      });
    }));
}

Deno.test("a station that was away is sent exactly what it missed, however many frames that takes", () =>
  withStations("AB", async (a, b) => {
    const signals = Array.from({ length: 150 }, (_, k) => `S${k}`);
    await a.start({ peer: [b.known] });
    await b.start({ peer: [a.dialled] });
    await a.measure(0, 10);
    await b.untilHolds(20);
    await b.stop();
    await a.measure(10, 70, signals);
    await b.start({ peer: [a.dialled] });
    await b.untilHolds(20 + 60 * 150);
    // An epoch of 150 signals takes two records.
    assert.equal(b.log.counters.records_received, 120);
    assert.deepEqual(b.observations(), a.observations());
  }));

Deno.test("two stations that dial each other keep one link", () =>
  withStations("AB", async (a, b) => {
    await Promise.all([a.start(), b.start()]);
    const relays = await Promise.all([b, a].map((to) => FaultyLink.open(() => to.station.url)));
    try {
      // Held back, so that both calls are surely under way at once.
      for (const relay of relays) relay.stall();
      a.station.setPeers([{ ...b.known, url: relays[0].url }]);
      b.station.setPeers([{ ...a.known, url: relays[1].url }]);
      await until("both have called", () => relays.every(({ connections }) => connections === 1));
      for (const relay of relays) relay.mend();
      await a.measure(0, 1);
      await b.untilHolds(2);
      const [kept, dropped] = a.key < b.key ? relays : relays.toReversed();
      await until("the lower key's call is the one left", () => kept.connections === 1 && dropped.connections === 0);
      await b.measure(0, 1);
      await a.untilHolds(4);
    } finally {
      await Promise.all(relays.map((relay) => relay.close()));
    }
  }));

for (const mishap of ["lost its disk", "is restored from a backup"]) {
  Deno.test(`a station that ${mishap} is neither ignored nor doubled`, () =>
    withStations("AB", async (a, b) => {
      await a.start({ peer: [b.known] });
      await b.start({ peer: [a.dialled] });
      await b.measure(0, 2);
      await b.stop();
      const backup = Deno.readFileSync(`${b.data}/store.sqlite`);
      await b.start({ peer: [a.dialled] });
      await b.measure(2, 6);
      await a.untilHolds(12);
      await b.stop();

      if (mishap === "lost its disk") Deno.removeSync(b.data, { recursive: true });
      else Deno.writeFileSync(`${b.data}/store.sqlite`, backup);
      await b.start();
      await b.measure(4, 9);
      b.station.setPeers([a.dialled]);
      await until("both have all nine epochs", () => [a, b].every((each) => each.observations().length >= 18));
      assert.equal(a.observations().length, 18);
      assert.deepEqual(b.observations(), a.observations());
    }));
}

Deno.test("a link that died without a word is noticed, and made again", () =>
  withStations("AB", async (a, b) => {
    await a.start({ peer: [b.known] });
    const relay = await FaultyLink.open(() => a.station.url);
    try {
      await b.start({ peer: [{ ...a.known, url: relay.url }], network: { heartbeat: 0.2 } });
      await Promise.all([a, b].map((each) => each.untilEvent("peer-linked")));
      relay.abandon();
      await a.measure(0, 3);
      await b.untilHolds(6);
      assert.match(b.events("peer-lost")[0].message, /did not answer for 600 ms/);
    } finally {
      await relay.close();
    }
  }));

Deno.test("a stalled peer holds up no other, and catches up afterwards", () =>
  withStations("ABC", async (a, slow, fast) => {
    await a.start({ peer: [slow.known, fast.known] });
    const relay = await FaultyLink.open(() => a.station.url);
    try {
      await slow.start({ peer: [{ ...a.known, url: relay.url }, fast.known] });
      await fast.start({ peer: [a.dialled, slow.known] });
      await until("the slow peer is up to date", () => slow.snapshot.stations.size === 3);
      relay.stall();
      const sentTo = () => a.snapshot.peers.find(({ name }) => name === "B").bytesSent, before = sentTo();
      await a.measure(0, 40, Array.from({ length: 100 }, (_, k) => `S${k}`));
      await fast.untilHolds(4000);
      assert(sentTo() - before < 3000, "it is told what there is, and no data is queued for it");
      relay.mend();
      await slow.untilHolds(4000);
    } finally {
      await relay.close();
    }
  }));

Deno.test("data of an unlisted station is left with a warning, and fetched once its key is added", () =>
  withStations("ABC", async (a, b, c) => {
    await b.start({ peer: [a.known, c.known] });
    await c.start({ peer: [b.dialled] });
    await c.measure(0, 2);
    await b.untilHolds(4);
    await a.start({ peer: [b.dialled] });
    await a.untilEvent("unknown-origin", /B offers data of a station that is not a \[\[peer\]\]/);
    assert.equal(a.observations().length, 0);
    a.station.setPeers([b.dialled, c.known]);
    await a.untilHolds(4);
    assert.equal(a.events("peer-linked").length, 1);
    assert.equal(a.snapshot.peers.find(({ name }) => name === "C").state, "relayed");
  }));

Deno.test("stations on different grids are told so", () =>
  withStations("AB", async (a, b) => {
    await a.start({ peer: [b.known], station: { grid: "7s" } });
    await b.start({ peer: [a.dialled] });
    await b.untilEvent("grid-mismatch", /its grid is 7 s and this station's is 30 s/);
  }));
