import assert from "node:assert/strict";
import * as fc from "fast-check";
import { instantFromGps } from "../../src/astro/instant.ts";
import { DopplerFromPhase } from "../../src/observation/phase_doppler.ts";
import { assertNear } from "../support/assert.ts";

const CARRIER_HZ = 1575.42e6;
const CYCLES_PER_MS = CARRIER_HZ / 1000;
const SIGNALS = ["A", "B", "C", "D", "E"];
const RATE_RAD_PER_S = 1.5e-4, AMPLITUDE_CYCLES = 2e7;

const truePhase = (timeS, k) => AMPLITUDE_CYCLES * Math.sin(RATE_RAD_PER_S * timeS + k);
const trueDopplerHz = (timeS, k) => -AMPLITUDE_CYCLES * RATE_RAD_PER_S * Math.cos(RATE_RAD_PER_S * timeS + k);
const every = (stepS, count = 12) => Array.from({ length: count }, (_, k) => k * stepS);

/** `upset(epoch, signal)` gives the cycles to add, or fields to replace. */
function derive(timesS, upset = () => 0) {
  const deriver = new DopplerFromPhase();
  const rows = timesS.flatMap((timeS, epoch) =>
    deriver.push(SIGNALS.map((signal, k) => {
      const observation = {
        time: instantFromGps(0, timeS),
        station: "S",
        signal,
        carrierHz: CARRIER_HZ,
        ambiguityS: 0,
      };
      return { observation, phaseCycles: truePhase(timeS, k) + upset(epoch, signal), lostLock: false };
    }))
  );
  return [...rows, ...deriver.flush()];
}

const pattern = (rows, signal) =>
  rows.filter((row) => row.signal === signal).map((row) => row.dopplerHz ? "d" : "-").join("");
const errorHz = (row) => row.dopplerHz - trueDopplerHz(row.time.gpsSecond, SIGNALS.indexOf(row.signal));

Deno.test("Doppler is the falling slope of the phase, at even and uneven steps", () => {
  for (const timesS of [every(1), every(30), [0, 10, 40, 45, 75, 76, 100, 130, 140, 150, 180, 181]]) {
    const rows = derive(timesS);
    assert.equal(pattern(rows, "A"), "-dddddddddd-");
    for (const row of rows) if (row.dopplerHz) assertNear(errorHz(row), 0, 0.011);
  }
});

Deno.test("an unflagged slip costs one signal the two epochs beside it", () => {
  const rows = derive(every(1), (epoch, signal) => signal === "B" && epoch >= 6 ? 1 : 0);
  assert.deepEqual([pattern(rows, "A"), pattern(rows, "B")], ["-dddddddddd-", "-dddd--dddd-"]);
});

Deno.test("a clock step costs every signal the two epochs beside it, and a drift costs nothing", () => {
  for (const stepMs of [1, -0.001]) {
    assert.equal(pattern(derive(every(30), (epoch) => epoch >= 6 ? stepMs * CYCLES_PER_MS : 0), "A"), "-dddd--dddd-");
  }
  const drifting = derive(every(30), (epoch) => 500 * 30 * epoch + 10 * (epoch % 2));
  assert.equal(pattern(drifting, "A"), "-dddddddddd-");
  assertNear(errorHz(drifting[10]), -500, 0.02);
});

Deno.test("nothing is derived across a gap, a missing phase or time that runs backwards", () => {
  assert.equal(pattern(derive([...every(30, 5), ...every(30, 5).map((timeS) => timeS + 600)]), "A"), "-ddd--ddd-");
  assert.equal(pattern(derive([...every(30, 5), ...every(30, 5)]), "A"), "-ddd--ddd-");
  assert.equal(pattern(derive(every(30), (epoch) => epoch === 5 ? NaN : 0), "A"), "-ddd---dddd-");
});

Deno.test("whatever one slip and one clock step do, no Doppler that is given is far out", async () => {
  const size = fc.oneof(fc.integer({ min: -30, max: 30 }), fc.integer({ min: -1e7, max: 1e7 }));
  const property = fc.property(fc.nat(11), size, fc.nat(11), fc.boolean(), (slipAt, cycles, stepAt, steps) => {
    const upset = (epoch, signal) =>
      (signal === "B" && epoch >= slipAt ? cycles : 0) + (steps && epoch >= stepAt ? CYCLES_PER_MS : 0);
    for (const row of derive(every(30), upset)) if (row.dopplerHz) assertNear(errorHz(row), 0, 0.35);
  });
  await fc.assert(property, { seed: 10, numRuns: 300 });
});
