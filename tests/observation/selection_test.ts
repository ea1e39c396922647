import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { epochKey, ObservationSample, SignalSample } from "../../src/observation/selection.ts";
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

Deno.test("many signals share one bound, and keep the same epochs", () => {
  const sample = new ObservationSample();
  for (let signal = 0; signal < 60; signal++) for (const row of rows(1000, 4, `X${signal}`)) sample.add(row);
  const samples = [...sample.signals.values()];
  assert(samples.reduce((sum, each) => sum + each.rows().length, 0) <= 120_000);
  assert.deepEqual(samples[0].epochKeys(), samples.at(-1).epochKeys());
});

Deno.test("tags a few milliseconds to either side of a second are one epoch", () => {
  assert.equal(epochKey(addSeconds(START, -0.008)), epochKey(addSeconds(START, 0.02)));
  assert.notEqual(epochKey(START), epochKey(addSeconds(START, 0.1)));
});
