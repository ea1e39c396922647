import assert from "node:assert/strict";
import * as fc from "fast-check";
import { phasor, setElement, shiftFrequency } from "../../hw/sdr/dsp/complex.ts";
import { PeriodicDetector } from "../../hw/sdr/periodic/periodic_detector.ts";
import { decodeSamples } from "../../hw/sdr/stream/sample_format.ts";
import { waveformSetOf } from "../../hw/sdr/waveform_file.ts";
import { Random } from "../../src/base/random.ts";
import { median, rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import {
  gpsSet,
  L1_HZ,
  measureTrials,
  randomCode,
  randomSet,
  rangeErrorM,
  recorderOf,
  snapshotOf,
  tuningOf,
} from "../support/iq.ts";

/** A narrow signal, which is cheap to make and to measure. */
const NARROW = randomSet({ chips: 127 });
const NARROW_TUNING = tuningOf({ sampleRateHz: 256_000, centerHz: 437e6 });

const atSecond = (gpsSecond) => ({ gpsSecond, nanosecond: 0 });

function assertHonest(trials, { maxErrorM = Infinity, maxErrorHz = Infinity } = {}) {
  assert(trials.every(Boolean), "a signal was missed");
  const rmsOf = (key) => rms(trials.map((trial) => trial[key]));
  for (
    const [error, sigma, most] of [
      ["errorM", "pseudorangeSigmaM", maxErrorM],
      ["errorHz", "dopplerSigmaHz", maxErrorHz],
    ]
  ) {
    assert(rmsOf(error) <= most, `${error} is ${rmsOf(error)}`);
    assertNear(Math.log2(rmsOf(error) / rmsOf(sigma)), 0, 1, `log2 of ${error} over its sigma`);
  }
}

Deno.test("at 45 dB-Hz and 2.048 Msps a LEO signal is good to 15 m and 5 Hz, as its sigmas say", () => {
  const signal = (random) => {
    return { cn0DbHz: 45, dopplerHz: random.between(-40e3, 40e3), dopplerRateHzPerS: random.between(-900, 0) };
  };
  const trials = measureTrials(gpsSet("G05"), { count: 20, signal });
  assertHonest(trials, { maxErrorM: 15, maxErrorHz: 5 });
  assertNear(median(trials.map(({ snrDbHz }) => snrDbHz)), 45, 0.3);
});

Deno.test("the sigmas stay honest", async (test) => {
  const cases = {
    "with data that may flip every period": [NARROW, { periodsPerBit: 1 }],
    "for a very strong signal": [NARROW, { cn0DbHz: 75 }],
    "with a period of no whole number of samples": [randomSet({ chips: 127, periodS: 1.0337e-3 }), {}],
    "off the centre": [NARROW, {}, { tuning: { ...NARROW_TUNING, centerHz: 437.03e6 } }],
    "in a snapshot of four periods": [NARROW, { cn0DbHz: 50 }, { snapshotS: 0.004 }],
    "with a period so long that the Doppler rate has to be searched": [
      randomSet({ chips: 400, periodS: 0.05 }),
      { cn0DbHz: 35, dopplerHz: 150, dopplerRateHzPerS: -270 },
      { tuning: { ...NARROW_TUNING, sampleRateHz: 16_000 }, snapshotS: 0.25, maxDopplerHz: 2900, count: 8 },
    ],
  };
  for (const [name, [set, changes, options]] of Object.entries(cases)) {
    const signal = (random) => ({ cn0DbHz: 45, dopplerHz: random.between(-1e4, 1e4), ...changes });
    await test.step(
      name,
      () => assertHonest(measureTrials(set, { tuning: NARROW_TUNING, count: 15, signal, ...options })),
    );
  }
});

Deno.test("a carrier whose phase jumps at random gives a rough Doppler, and says so", () => {
  const detector = new PeriodicDetector({ tuning: NARROW_TUNING, sets: [NARROW] }), random = new Random(1);
  const samples = recorderOf(NARROW, NARROW_TUNING)(0.04, [{ cn0DbHz: 50, dopplerHz: 1234 }], random);
  for (let at = 0; at < samples.length; at += 512) shiftFrequency(samples.subarray(at, at + 512), 0, random.uniform());
  const [{ dopplerHz, dopplerSigmaHz }] = detector.measure(snapshotOf(samples));
  assert(dopplerSigmaHz > 3);
  assertNear(dopplerHz, 1234, 3 * dopplerSigmaHz);
});

Deno.test("real samples are measured at their IF: plain, folded and mirrored", () => {
  const complex = { ...NARROW_TUNING, sampleRateHz: 1_024_000, intermediateHz: 256_000 };
  const truth = { cn0DbHz: 55, delayPeriods: 0.3, dopplerHz: 4321 };
  const samples = recorderOf(NARROW, complex)(0.02, [truth], new Random(1)).filter((_, k) => k % 2 === 0);
  const mirrored = samples.map((value, n) => n % 2 ? -value : value);
  const cases = [
    [samples, 256_000, false],
    [samples, 1_280_000, false],
    [mirrored, 768_000, false],
    [mirrored, 256_000, true],
  ];
  for (const [real, intermediateHz, isConjugate] of cases) {
    const detector = new PeriodicDetector({
      tuning: tuningOf({ ...complex, format: "rf32", intermediateHz, isConjugate }),
      sets: [NARROW],
    });
    const [found] = detector.measure(snapshotOf(decodeSamples(new Uint8Array(real.buffer), detector.settings.tuning)));
    assertNear(rangeErrorM(found, 0.3), 0, 4 * found.pseudorangeSigmaM);
    assertNear(found.dopplerHz, 4321, 2);
  }
});

Deno.test("real samples never give a signal's mirror image", () => {
  const complex = { ...NARROW_TUNING, sampleRateHz: 48_000, intermediateHz: 1500 },
    set = randomSet({ chips: 100, periodS: 0.02 });
  const real = recorderOf(set, complex)(0.08, [{ cn0DbHz: 55, dopplerHz: 5000 }], new Random(1)).filter((_, k) =>
    k % 2 === 0
  );
  for (const isConjugate of [false, true]) {
    const tuning = tuningOf({ ...complex, format: "rf32", isConjugate });
    const rows = new PeriodicDetector({ tuning, sets: [set] }).measure(
      snapshotOf(decodeSamples(new Uint8Array(real.buffer), tuning)),
    );
    assert.deepEqual(rows.map(({ dopplerHz }) => Math.round(dopplerHz / 100)), [isConjugate ? -50 : 50]);
  }
});

Deno.test("a narrow search in Doppler is narrow in Doppler rate too, which makes a long period affordable", () => {
  const settings = {
    tuning: tuningOf({ sampleRateHz: 16_000 }),
    sets: [randomSet({ chips: 4000, periodS: 0.5, carrierHz: L1_HZ })],
  };
  assert.throws(() => new PeriodicDetector({ ...settings, maxDopplerHz: 3000 }), /would take too long/);
  new PeriodicDetector({ ...settings, maxDopplerHz: 200 });
});

function detectionsInNoise(count, options, disturb = () => {}) {
  const detector = new PeriodicDetector({
    tuning: NARROW_TUNING,
    sets: [NARROW],
    snapshotS: 0.01,
    maxDopplerHz: 2000,
    ...options,
  });
  const record = recorderOf(NARROW, NARROW_TUNING), random = new Random(3);
  return Array.from({ length: count }, (_, second) => {
    const samples = record(0.01, [], random);
    disturb(samples, random);
    return detector.measure(snapshotOf(samples, atSecond(second)));
  }).flat().length;
}

Deno.test("noise alone gives no detection in 1,000 snapshots", () => {
  assert.equal(detectionsInNoise(1000, {}), 0);
});

Deno.test("false alarms come when they are allowed, and at less than the stated rate", () => {
  const count = detectionsInNoise(400, { falseAlarmRate: 0.5 });
  assert(count > 0 && count < 200, `${count} of 400`);
});

Deno.test("neither a strong tone nor a burst of noise is a detection", () => {
  const tone = (samples, random) => {
    const cycles = random.between(-0.2, 0.2);
    samples.forEach((_, k) => samples[k] += 5 * phasor(cycles * (k >> 1))[k % 2 ? "im" : "re"]);
  };
  const burst = (samples, random) => {
    const from = random.index(samples.length - 300);
    for (let k = from; k < from + 300; k++) samples[k] *= 30;
  };
  assert.equal(detectionsInNoise(100, {}, tone) + detectionsInNoise(100, {}, burst), 0);
});

Deno.test("a very strong code neither passes for another nor hides one", () => {
  const set = gpsSet("G01", "G02", "G03", "G04", "G05", "G06"), tuning = tuningOf();
  const signals = [
    { index: 0, cn0DbHz: 68, dopplerHz: 900 },
    { index: 3, cn0DbHz: 43, dopplerHz: -1100, delayPeriods: 0.6 },
  ];
  const detector = new PeriodicDetector({ tuning, sets: [set], maxDopplerHz: 5000 });
  const samples = recorderOf(set, tuning)(0.04, signals, new Random(1));
  detector.measure(snapshotOf(samples));
  const found = detector.measure(snapshotOf(samples, atSecond(30)));
  assert.deepEqual(found.map(({ signal }) => signal), ["G01", "G04"]);
  assertNear(rangeErrorM(found[1], 0.6), 0, 12);

  const unlisted = new PeriodicDetector({ tuning, sets: [gpsSet("G02", "G03", "G05", "G06")], maxDopplerHz: 5000 });
  assert.deepEqual(unlisted.measure(snapshotOf(samples)), []);
});

Deno.test("a signal beyond the Doppler search is not reported at a sidelobe", () => {
  const signal = (random) => ({ cn0DbHz: 65, dopplerHz: random.between(3500, 20_000) });
  const trials = measureTrials(NARROW, { tuning: NARROW_TUNING, count: 25, signal, maxDopplerHz: 2000 });
  assert.deepEqual(trials.filter((trial) => trial && Math.abs(trial.errorHz) > 1), []);
});

Deno.test("a signal once found is held when too weak for a cold search, and found again after a jump", () => {
  const settings = { tuning: NARROW_TUNING, sets: [NARROW] }, detector = new PeriodicDetector(settings);
  const record = recorderOf(NARROW, NARROW_TUNING), random = new Random(2);
  const pass = [[45, 3000], [33.5, 2800], [33.5, 2600], [0, 0], [45, 2200], [45, -9000]].map(
    ([cn0DbHz, dopplerHz], second) => {
      return snapshotOf(record(0.04, [{ cn0DbHz, dopplerHz }], random), atSecond(second));
    },
  );
  const hundreds = pass.map((snapshot) =>
    detector.measure(snapshot).map(({ dopplerHz }) => Math.round(dopplerHz / 100))
  );
  assert.deepEqual(hundreds, [[30], [28], [26], [], [22], [-90]]);
  assert.deepEqual(new PeriodicDetector(settings).measure(pass[1]), []);
});

Deno.test("any bytes at all are measured without a fault or a detection", () => {
  const formats = ["cu8", "cs16", "cf32", "cf64"];
  const detectors = formats.map((format) =>
    new PeriodicDetector({ tuning: tuningOf({ ...NARROW_TUNING, format }), sets: [NARROW], maxDopplerHz: 0 })
  );
  return fc.assert(
    fc.property(fc.constantFrom(...detectors), fc.uint8Array({ minLength: 1, maxLength: 40 }), (detector, pattern) => {
      const bytes = new Uint8Array(16_384).map((_, k) => pattern[k % pattern.length]);
      assert.deepEqual(detector.measure(snapshotOf(decodeSamples(bytes, detector.settings.tuning))), []);
    }),
    { seed: 1 },
  );
});

Deno.test("a waveform that cannot be measured is refused, with the reason", () => {
  const sampled = (valueAt) => {
    const values = new Float32Array(512);
    for (let n = 0; n < 256; n++) setElement(values, n, valueAt(n));
    return waveformSetOf({ ...randomCode(), shape: "samples", values }, "beacon");
  };
  const code = randomCode({ chips: 64 }), twice = Float32Array.from([...code.values, ...code.values]);
  const cases = [
    [sampled((n) => phasor(n * 3 / 256)), /too little of its bandwidth/],
    [sampled(() => ({ re: 0, im: 0 })), /too little of its bandwidth/],
    [sampled((n) => phasor((n - 128) ** 2 / 1024)), /two delays fit it equally well/],
    [waveformSetOf({ ...code, values: twice }, "beacon"), /two delays fit it equally well/],
    [randomSet({ carrierHz: L1_HZ }), /its carrier, 1575.42 MHz, is not inside the sampled band of 436.872 MHz to/],
    [randomSet({ periodS: 1e-5 }), /its period is 3 samples, and must be 32 to 262144/],
    [randomSet({ chips: 60_000, periodS: 0.5 }), /would take too long; lower the maximum Doppler/],
  ];
  for (const [set, message] of cases) {
    assert.throws(() => new PeriodicDetector({ tuning: NARROW_TUNING, sets: [set] }), message);
  }
});
