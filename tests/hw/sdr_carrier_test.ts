import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { loadTargets } from "../../hw/sdr/targets.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { floatTuning, measureRun, monitorOf } from "../../scripts/bench/support/sdr_trials.ts";
import { instantFromGps, secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { median, rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { NOON } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const RATE_HZ = 12_000;
const TUNING = floatTuning(RATE_HZ, 437e6);
const MODES = ["carrier", "bpsk", "qpsk", "fsk"];

async function monitorFor(waveforms, options = {}) {
  return monitorOf({
    tuning: TUNING,
    targets: await loadTargets({ waveforms: [waveforms].flat() }, options.tuning ?? TUNING),
    ...options,
  });
}

function sky(lengthS, signals, random, rateHz = RATE_HZ) {
  return signals.reduce(
    (samples, signal) => addKeyed(samples, rateHz, signal, random),
    whiteNoise(lengthS * rateHz, random),
  );
}

function spur(frequencyHz, cn0DbHz, rateHzPerS = 0) {
  return { modulation: "carrier", cn0DbHz, cyclesAt: sweeping(frequencyHz, rateHzPerS) };
}

Deno.test("each modulation's Doppler is found beside a stronger spur, as exactly as its sigma says", async (test) => {
  const cases = {
    "a weak carrier": ["carrier", { modulation: "carrier", cn0DbHz: 21 }, 0.1],
    "Morse": ["carrier", { modulation: "cw", symbolRateHz: 12, cn0DbHz: 33 }, 0.3],
    "bursts of a carrier": ["carrier", { modulation: "carrier", cn0DbHz: 38, burstS: 0.15 }, 0.5],
    "BPSK under the noise": ["bpsk", { modulation: "bpsk", symbolRateHz: 2400, cn0DbHz: 32 }, 0.1],
    "bursts of BPSK": ["bpsk", { modulation: "bpsk", symbolRateHz: 1200, cn0DbHz: 40, burstS: 0.2 }, 0.3],
    "BPSK that sends only HDLC's flags": ["bpsk", {
      modulation: "bpsk",
      symbolRateHz: 1200,
      cn0DbHz: 58,
      bitAt: (k) => +(k % 8 === 0),
      isIdle: true,
    }, 0.1],
    "QPSK": ["qpsk", { modulation: "qpsk", symbolRateHz: 2400, cn0DbHz: 40 }, 0.1],
    "offset QPSK": ["qpsk", { modulation: "oqpsk", symbolRateHz: 2400, cn0DbHz: 40 }, 0.1],
    "MSK": ["fsk", { modulation: "fsk", symbolRateHz: 2400, deviationHz: 600, cn0DbHz: 36 }, 0.1],
    "nearly MSK": ["fsk", { modulation: "fsk", symbolRateHz: 2400, deviationHz: 620, cn0DbHz: 42 }, 15],
    "bursts of FSK": ["fsk", { modulation: "fsk", symbolRateHz: 2400, deviationHz: 850, cn0DbHz: 45, burstS: 0.4 }, 25],
  };
  for (const [name, [mode, { burstS, isIdle, ...signal }, maxErrorHz]] of Object.entries(cases)) {
    await test.step(name, async () => {
      const random = new Random(1), rows = [];
      for (let trial = 0; trial < 4; trial++) {
        const startHz = random.between(-2500, 3000), rateHzPerS = -random.between(20, 250);
        const sent = { ...signal, cyclesAt: sweeping(startHz, rateHzPerS) },
          startsS = [0, 1, 2, 3].map((s) => s + random.between(0.05, 0.55));
        const signals = burstS ? startsS.map((fromS) => ({ ...sent, fromS, toS: fromS + burstS })) : [sent];
        const found = measureRun(await monitorFor(mode), sky(4, [...signals, spur(startHz + 400, 44)], random));
        rows.push(...found.map((row) => ({ ...row, errorHz: row.dopplerHz - startHz - rateHzPerS * row.timeS })));
      }
      assert(rows.length >= 14, `${rows.length} of 16 were found`);
      assertNear(median(rows.map(({ errorHz }) => Math.abs(errorHz))), 0, maxErrorHz, "the median error");
      assertNear(Math.log2(rms(rows.map((row) => row.errorHz / row.dopplerSigmaHz))), 0, 1, "log2 of error over sigma");
      if (mode !== "carrier" && !isIdle) assertNear(median(rows.map(({ snrDbHz }) => snrDbHz)), signal.cn0DbHz, 1.5);
      if (!burstS && signal.modulation !== "cw") assert(rows.filter(({ time }) => time.nanosecond > 0).length <= 2);
    });
  }
});

Deno.test("1,000 windows of noise, half of them with spurs, give nothing in any mode", async () => {
  const tuning = floatTuning(2000, 437e6), random = new Random(2);
  const monitor = await monitorFor([...MODES], { tuning });
  for (let run = 0; run < 50; run++) {
    const spurs = Array.from({ length: run % 2 && 1 + random.index(5) }, () => {
      return spur(random.between(-950, 950), random.between(10, 70), random.between(-0.5, 0.5));
    });
    assert.deepEqual(measureRun(monitor, sky(20, spurs, random, 2000), instantFromGps(1e9 + 100 * run, 0.5)), []);
  }
});

Deno.test("neither the skirts of very strong spurs nor a comb of them pass for keying", async () => {
  const random = new Random(7);
  for (let trial = 0; trial < 16; trial++) {
    const spacingHz = 50 * 1.25 ** trial, count = 1 + trial % 6;
    const spurs = Array.from(
      { length: count },
      (_, k) => spur((k - 2) * spacingHz, trial % 2 ? 56 : random.between(50, 75)),
    );
    assert.deepEqual(measureRun(await monitorFor(["qpsk", "fsk"]), sky(2, spurs, random)), []);
  }
});

Deno.test("a carrier is followed through a pass, a fade and a spur that it crosses", async () => {
  // A straight flight past the station, squeezed into this band.
  const cyclesAt = (timeS) => -2500 * Math.hypot(timeS - 50, 14),
    dopplerAt = (timeS) => -2500 * (timeS - 50) / Math.hypot(timeS - 50, 14);
  const beacon = { modulation: "carrier", cn0DbHz: 28, cyclesAt }, tuning = floatTuning(6000, 437e6);
  const samples = sky(
    100,
    [{ ...beacon, toS: 30 }, { ...beacon, fromS: 42 }, spur(0, 60), spur(-1500, 45)],
    new Random(3),
    6000,
  );
  const rows = measureRun(await monitorFor("carrier", { tuning }), samples);
  for (const { timeS, dopplerHz } of rows) assertNear(dopplerHz, dopplerAt(timeS), 1, `at ${timeS} s`);
  assert(rows.length >= 82 && rows[0].timeS < 1 && rows.at(-1).timeS > 99, `${rows.length} rows`);
  assert.deepEqual(rows.filter(({ timeS }) => timeS > 30 && timeS < 42), []);
});

Deno.test("a steady line is measured only on request, or where no satellite sends", async () => {
  const samples = sky(6, [spur(321, 40)], new Random(4)),
    dopplersOf = (monitor) => measureRun(monitor, samples).map((row) => Math.round(row.dopplerHz));
  assert.deepEqual(dopplersOf(await monitorFor("carrier")), []);
  assert.deepEqual(dopplersOf(await monitorFor("carrier", { keepsSteady: true })), Array(6).fill(321));
  assert.deepEqual(
    dopplersOf(await monitorFor("carrier", { tuning: floatTuning(RATE_HZ, 77_500) })),
    Array(6).fill(321),
  );
});

Deno.test("a passing satellite is preferred to a stronger local transmitter, also between its bursts", async () => {
  const bpsk = { modulation: "bpsk", symbolRateHz: 600, cn0DbHz: 40, cyclesAt: sweeping(3000, -40) };
  const signals = [{ ...bpsk, toS: 8 }, { ...bpsk, fromS: 11 }, { ...bpsk, cn0DbHz: 50, cyclesAt: sweeping(-2000) }];
  const rows = measureRun(await monitorFor("bpsk"), sky(14, signals, new Random(5))).filter(({ timeS }) => timeS > 2);
  assert.deepEqual(rows.map(({ dopplerHz, timeS }) => Math.round(dopplerHz + 40 * timeS)), Array(9).fill(3000));
});

Deno.test("one stream is watched on several channels, each under its own name and at most once a step", async () => {
  const tuning = floatTuning(256_000, 437e6), options = { tuning, stepS: 2, maxDopplerHz: 3000, bandwidthHz: 6000 };
  const signals = [
    { modulation: "bpsk", symbolRateHz: 1200, cn0DbHz: 45, cyclesAt: sweeping(-90_000 + 700) },
    { modulation: "carrier", cn0DbHz: 35, cyclesAt: sweeping(50_000 - 1200, -100) },
  ];
  const monitor = await monitorFor(["CUBE=bpsk@436.91M", "carrier@437050kHz", "fsk@437.1e6"], options);
  const rows = measureRun(monitor, sky(3, signals, new Random(6), 256_000), instantFromGps(1e9 - 1, 0.5));
  assert.deepEqual(
    rows.map(({ timeS, signal, carrierHz, dopplerHz }) => [timeS, signal, carrierHz, Math.round(dopplerHz)]).sort(),
    [
      [0.5, "CUBE", 436.91e6, 700],
      [0.5, "carrier-437.05MHz", 437.05e6, -1250],
      [2.5, "CUBE", 436.91e6, 700],
      [2.5, "carrier-437.05MHz", 437.05e6, -1450],
    ],
  );
});

Deno.test("silence, impulses and patterns are measured without a fault, and give only finite rows", async () => {
  const targets = await loadTargets({ waveforms: [...MODES, "orbcomm"] }, TUNING);
  const value = fc.constantFrom(0, 0, 1, -1, 3e9, 1e-30, 0.5);
  await fc.assert(
    fc.property(
      fc.array(value, { minLength: 1, maxLength: 300 }),
      fc.integer({ min: 1, max: 9000 }),
      fc.nat(9000),
      (pattern, count, quiet) => {
        const samples = new Float32Array(2 * count).map((_, k) => k < quiet ? 0 : pattern[k % pattern.length]);
        for (const row of measureRun(monitorOf({ tuning: TUNING, targets }), samples)) {
          assert(
            Number.isFinite(row.dopplerHz + row.dopplerSigmaHz),
          );
        }
      },
    ),
    { seed: 1, numRuns: 40 },
  );
});

async function convert(name, options) {
  const warnings = [], context = { source: "file", onWarning: (message) => warnings.push(message) };
  const batches = await Array.fromAsync(
    readIq(sharedPath(`captures/radio/${name}`), context, { start: NOON, ...options }),
  );
  return { warnings, rows: batches.flat().map((row) => ({ ...row, timeS: secondsBetween(row.time, NOON) })) };
}

sharedTest("a real cubesat's BPSK, as sideband audio, is within 5 Hz of NumPy's answer all through", async () => {
  const { rows, warnings } = await convert("by701.wav", {
    centerHz: 436.2e6,
    intermediateHz: 12_000,
    waveforms: ["bpsk"],
  });
  assert(rows.length >= 11);
  for (const { timeS, dopplerHz } of rows) assertNear(12_000 + dopplerHz, 11_681.6 - 59.2 * timeS, 5);
  assert.match(warnings.join(), /audio, not IQ/);
});

sharedTest("real OQPSK and Orbcomm's keying give their carriers within 1 Hz", async () => {
  const aero = await convert("inmarsat-aero-44100sps.rs16", {
    sampleRateHz: 44_100,
    centerHz: 1545e6,
    waveforms: ["qpsk"],
  });
  assert(aero.rows.length >= 12);
  for (const { dopplerHz } of aero.rows) assertNear(dopplerHz, 5757.3, 1);
  const options = { sampleRateHz: 9600, centerHz: 137.2875e6, waveforms: ["bpsk", "qpsk", "fsk"] };
  const { rows } = await convert("orbcomm-fm114-9600sps.cf32", options);
  assert.equal(rows.length, 9);
  for (const { timeS, dopplerHz } of rows) assertNear(dopplerHz, 141.9 - 1.94 * timeS, 1);
});

sharedTest("real FM audio gives no Doppler, and says why", async () => {
  const { rows, warnings } = await convert("astrocast_9k6.wav", {
    centerHz: 437.15e6,
    intermediateHz: 1500,
    waveforms: MODES,
  });
  assert.deepEqual(rows, []);
  assert.match(warnings.join(), /it is FM audio/);
});
