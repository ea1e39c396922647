import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { RowSpool } from "../../src/cli/row_spool.ts";
import { SignalSamples } from "../../src/cli/signal_samples.ts";
import { DopplerSample } from "../../src/observation/doppler_sample.ts";
import { epochKey, SignalSample } from "../../src/observation/selection.ts";
import { sinceStartS, START } from "../support/scenes.ts";

function rows(epochs, stations, signal = "X") {
  return Array.from({ length: epochs * stations }, (_, k) => (
    {
      time: addSeconds(START, Math.floor(k / stations)),
      station: `S${k % stations}`,
      signal,
      pseudorangeM: k,
      ambiguityS: 0,
    }
  ));
}

function sampleOf(observations) {
  const sample = SignalSample.of("X", observations);
  return sample.epochKeys().map((key) => sample.rowsAt(key));
}

Deno.test("a sample is bounded, keeps epochs whole, and spreads over the data", () => {
  const epochs = sampleOf(rows(20_000, 4));
  assert(epochs.length > 1500 && epochs.length <= 2048 && epochs.every((epoch) => epoch.length === 4));
  const tenths = Map.groupBy(epochs, ([{ time }]) => Math.floor(sinceStartS(time) / 2000));
  assert(tenths.size === 10 && tenths.values().every((tenth) => tenth.length > epochs.length / 15));
});

Deno.test("a sample does not depend on order or duplicates", () =>
  fc.assert(
    fc.property(fc.integer(), fc.constantFrom(3, 60), (seed, stations) => {
      const given = rows(12_000 / stations, stations), random = new Random(seed);
      const shuffled = [...given, ...given.slice(0, 2000)].map((row) => [random.uniform(), row]).sort(([a], [b]) =>
        a - b
      );
      assert.deepEqual(sampleOf(shuffled.values().map(([, row]) => row)), sampleOf(given));
    }),
    { seed: 1, numRuns: 4 },
  ));

Deno.test("a signal that is a small part of a long list keeps all its rows", () => {
  const sample = SignalSample.of("X", [...rows(5000, 4, "Y"), ...rows(100, 4)]);
  assert.deepEqual([sample.offered, sample.rows().length], [400, 400]);
  assert.equal(SignalSample.of("X", rows(5000, 4)).offered, 20_000);
});

Deno.test("a signal's sample is the same whatever other signals there are, and whether it is held or spooled", () => {
  const brief = (sample) => sample.map(({ time, station }) => `${time.gpsSecond} ${station}`).sort();
  const expected = brief(SignalSample.of("X", rows(2500, 4)).rows());
  assert(expected.length > 6000 && expected.length <= 8192);
  const samples = new SignalSamples();
  const others = Array.from({ length: 60 }, (_, k) => rows(10, 4, `other ${k}`)).flat();
  for (const row of [...rows(2500, 4, "first"), ...others, ...rows(2500, 4, "last")]) samples.add(row);
  assert.deepEqual([brief(samples.rowsOf("first")), brief(samples.rowsOf("last"))], [expected, expected]);
});

Deno.test("tags a few milliseconds to either side of a second are one epoch", () => {
  assert.equal(epochKey(addSeconds(START, -0.008)), epochKey(addSeconds(START, 0.02)));
  assert.notEqual(epochKey(START), epochKey(addSeconds(START, 0.1)));
});

/** Four hours of station A at 5 Hz, of which B shares 30 epochs, and a pass of seven rows that C heard alone. */
function flooded() {
  const row = (station, sinceS, more) => (
    { time: addSeconds(START, sinceS), station, signal: "X", dopplerHz: 5, carrierHz: 4e8, ambiguityS: 0, ...more }
  );
  return [
    ...Array.from({ length: 72_000 }, (_, k) => row("A", k / 5, { pseudorangeM: k })),
    ...Array.from({ length: 30 }, (_, k) => row("B", 400 * k, { pseudorangeM: k })),
    ...Array.from({ length: 7 }, (_, k) => row("C", 20_000 + 40 * k)),
  ];
}

function assertBothShares(sample, offered = 72_037) {
  const solo = Map.groupBy(sample.soloDopplerRows(), ({ station }) => station);
  assert.deepEqual([sample.offered, sample.epochKeys(2).length, solo.get("C").length], [offered, 30, 7]);
  assert(solo.get("A").length > 1000 && !solo.has("B") && sample.rows().length < 8192);
  return solo.get("A").map(({ pseudorangeM }) => pseudorangeM).sort();
}

Deno.test("a flood of one station's rows crowds out neither shared epochs nor a sparse pass, in any order", async () => {
  const given = flooded(), expected = assertBothShares(SignalSample.of("X", given));
  assert.deepEqual(assertBothShares(SignalSample.of("X", given.toReversed().values())), expected);
  const streamed = new SignalSamples(), spool = new RowSpool();
  for (const row of given.toSorted((a, b) => sinceStartS(a.time) - sinceStartS(b.time))) {
    streamed.add(row);
    spool.add(row);
  }
  await streamed.recoverCommonView(() => spool.batches());
  spool[Symbol.dispose]();
  const kept = streamed.rowsOf("X");
  assert.deepEqual(assertBothShares(SignalSample.of("X", kept), kept.length), expected);
  assert.equal(kept.length, SignalSample.of("X", given).rows().length);
});

Deno.test("where most epochs are shared, the input is read once", async () => {
  const sample = new SignalSamples();
  for (const row of rows(5000, 4)) sample.add(row);
  await sample.recoverCommonView(() => assert.fail("read again"));
  assert(sample.rowsOf("X").length > 6000);
  assert(SignalSample.of("X", sample.rowsOf("X")).epochKeys(2).length > 1500);
});

Deno.test("of more Doppler than fits even when thinned, the latest is kept, in any order", () => {
  const given = Array.from(
    { length: 400 },
    (_, k) => ({ time: addSeconds(START, 40 * k), station: "A", dopplerHz: k }),
  );
  for (const order of [given, given.toReversed()]) {
    const sample = new DopplerSample(100);
    for (const row of order) sample.add(row);
    assert.deepEqual(sample.rows().sort((a, b) => a.dopplerHz - b.dopplerHz), given.slice(-100));
  }
});
