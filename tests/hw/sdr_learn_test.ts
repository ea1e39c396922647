import assert from "node:assert/strict";
import { innerProduct, phasor, shiftFrequency } from "../../hw/sdr/dsp/complex.ts";
import { learnWaveform } from "../../hw/sdr/learn/learn.ts";
import { PeriodicDetector } from "../../hw/sdr/periodic/periodic_detector.ts";
import { openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { waveformSetOf } from "../../hw/sdr/waveform_file.ts";
import { wrapCentred } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";
import { randomCode, randomSet, recorderOf, recordingOf, snapshotOf, tuningOf } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const TUNING = tuningOf({ sampleRateHz: 256_000, centerHz: 437e6 });
const PERIOD_S = 1.03371e-3;
const SET = randomSet({ chips: 127, periodS: PERIOD_S });
const HEARD = { cn0DbHz: 50, delayPeriods: 0.37, dopplerHz: 8765, dopplerRateHzPerS: -250 };

function learn(set, { signal, lengthS = 0.1, tuning = TUNING, ...options } = {}) {
  const samples = recorderOf(set, tuning)(lengthS, [{ ...HEARD, ...signal }], new Random(1));
  return learnWaveform(recordingOf(samples, tuning), { name: "x", ...options });
}

/** Two stations that hear the true signal and measure with the learned one must find the true differences. */
function assertMeasuresDifferences(learned, set, signal = {}) {
  const detector = new PeriodicDetector({ tuning: TUNING, sets: [waveformSetOf(learned.content, "x")] }),
    random = new Random(2);
  const [a, b] = [[0.1, -3000], [0.35, 6000]].map(([delayPeriods, dopplerHz]) => {
    const samples = recorderOf(set, TUNING)(0.04, [{ ...signal, cn0DbHz: 55, delayPeriods, dopplerHz }], random);
    return detector.measure(snapshotOf(samples))[0];
  });
  const periodM = 299_792_458 * set.periodS;
  assertNear(wrapCentred(b.pseudorangeM - a.pseudorangeM - 0.25 * periodM, periodM), 0, 4 * a.pseudorangeSigmaM);
  assertNear(b.dopplerHz - a.dopplerHz, 9000, 1);
  assertNear(a.snrDbHz, 55, 1.5);
}

Deno.test("a waveform is learned blind, with the Doppler taken out of its period", async (test) => {
  for (const periodsPerBit of [Infinity, 20, 1]) {
    await test.step(`with ${periodsPerBit} periods to the bit`, async () => {
      const learned = await learn(SET, { signal: { periodsPerBit } });
      assertNear(learned.content.periodS / PERIOD_S, 1, 8e-6);
      assertNear(learned.offsetHz, HEARD.dopplerHz, 5);
      assertMeasuresDifferences(learned, SET, { periodsPerBit });
    });
  }
});

/** 127 chips of 8 points each, from a function of the chip's two random bits and the phase that MSK has reached. */
function modulated(pointOf) {
  const random = new Random(4), sign = () => 2 * random.index(2) - 1;
  let cycles = 0;
  const values = Array.from({ length: 127 }, () => [sign(), sign()]).flatMap(([a, b]) =>
    Array.from({ length: 8 }, () => pointOf(a, b, cycles += a / 32, random)).flatMap(({ re, im }) => [re, im])
  );
  return waveformSetOf({ ...randomCode({ periodS: PERIOD_S }), values: Float32Array.from(values) }, "modulated");
}

Deno.test("the carrier of other modulations is found, and with it the period", async (test) => {
  const modulations = { QPSK: (re, im) => ({ re, im }), MSK: (_a, _b, cycles) => phasor(cycles) };
  for (const [name, pointOf] of Object.entries(modulations)) {
    await test.step(name, async () => {
      const set = modulated(pointOf), learned = await learn(set, { signal: { cn0DbHz: 55 } });
      assert.equal(learned.isOffsetGuess, false);
      assertNear(learned.offsetHz, HEARD.dopplerHz, 1 / PERIOD_S);
      assertMeasuresDifferences(learned, set);
    });
  }
});

Deno.test("a waveform like noise hides its carrier, unless its period is given", async () => {
  const set = modulated((_a, _b, _cycles, random) => phasor(random.index(1000) / 1000));
  assert.equal((await learn(set, { signal: { cn0DbHz: 55 } })).isOffsetGuess, true);
  const learned = await learn(set, { signal: { cn0DbHz: 55 }, periodS: PERIOD_S });
  assert.deepEqual([learned.isOffsetGuess, learned.content.periodS], [false, PERIOD_S]);
  assertNear(learned.offsetHz, HEARD.dopplerHz, 3 / PERIOD_S);
});

Deno.test("a spur as strong as the signal is kept out of the waveform", async () => {
  const samples = recorderOf(SET, TUNING)(0.1, [HEARD], new Random(1));
  const amplitude = Math.sqrt(innerProduct(samples, samples).re / samples.length);
  const spur = samples.map((_, k) => k % 2 === 0 ? amplitude : 0);
  shiftFrequency(spur, 0.1234);
  const recording = recordingOf(samples.map((part, k) => part + spur[k]), TUNING);
  assertMeasuresDifferences(await learnWaveform(recording, { name: "x" }), SET);
});

Deno.test("an on-off keyed waveform is measured in spite of its carrier", () => {
  const code = randomCode({ chips: 127, periodS: PERIOD_S });
  const keyed = { ...code, values: code.values.map((part, k) => k % 2 === 0 ? part + 1 : 0) };
  const period = keyed.values, samples = new Float32Array(40 * period.length).map((_, k) => period[k % period.length]);
  const random = new Random(1), noisy = samples.map((part) => part + random.index(1000) / 1000);
  shiftFrequency(noisy, 0.03);
  const tuning = { ...TUNING, sampleRateHz: 127 / PERIOD_S };
  const [row] = new PeriodicDetector({ tuning, sets: [waveformSetOf(keyed, "x")] }).measure(
    snapshotOf(noisy.subarray(0, 9000)),
  );
  assertNear(row.dopplerHz, 0.03 * tuning.sampleRateHz, 20);
});

Deno.test("a round period comes out exact, and the shortest is taken when the signal is weak", async () => {
  const learned = await learn(randomSet({ chips: 127 }), { lengthS: 0.5, signal: { cn0DbHz: 43 } });
  assert.equal(learned.content.periodS, 1e-3);
});

Deno.test("a signal away from the centre needs its nominal carrier", async () => {
  const tuning = { ...TUNING, sampleRateHz: 1_024_000, centerHz: 436.75e6 },
    options = { tuning, lengthS: 0.04, signal: { cn0DbHz: 56 } };
  await assert.rejects(learn(SET, options), /the signal is at 437.008\d+ MHz, too far from 436.75 MHz for Doppler/);
  assertMeasuresDifferences(await learn(SET, { ...options, carrierHz: 437e6 }), SET);
});

Deno.test("a waveform is learned from real samples at an IF", async () => {
  const complex = { ...TUNING, sampleRateHz: 1_024_000, intermediateHz: 256_000 };
  const samples = recorderOf(SET, complex)(0.04, [{ ...HEARD, cn0DbHz: 60 }], new Random(1)).filter((_, k) =>
    k % 2 === 0
  );
  assertMeasuresDifferences(
    await learnWaveform(recordingOf(samples, tuningOf({ ...complex, format: "rf32" })), { name: "x" }),
    SET,
  );
});

Deno.test("nothing is learned from noise, silence, a tone or a wrong period", async () => {
  const from = (samples) => learnWaveform(recordingOf(samples, TUNING), { name: "x" });
  const tone = recorderOf(SET, TUNING)(0.1, [], new Random(1)).map((part) => part + 3);
  shiftFrequency(tone, 0.0123);
  await assert.rejects(
    learn(SET, { signal: { cn0DbHz: 20 } }),
    /nothing in it repeats with a period from 125 µs to 12.5 ms/,
  );
  await assert.rejects(from(new Float32Array(20_000)), /nothing in it repeats/);
  await assert.rejects(from(tone), /nothing in it repeats/);
  await assert.rejects(from(new Float32Array(100)), /too short to learn from/);
  await assert.rejects(
    learn(SET, { periodS: PERIOD_S, lengthS: 0.5, signal: { cn0DbHz: 0 } }),
    /nothing in it repeats/,
  );
  for (const periodS of [1.2e-3, 1, 1e-9]) {
    await assert.rejects(learn(SET, { periodS }), /repeats every 1.033\d+ ms, which does not fit --period/);
  }
});

sharedTest("no waveform is learned from a real recording of NB-IoT bursts", async () => {
  using recording = await openIqRecording(sharedPath("captures/iq/V16-beacon-NB-IoT-uplink.sigmf-meta"), {
    onWarning: assert.fail,
  });
  await assert.rejects(learnWaveform(recording, { name: "x" }), { name: "InputError" });
});
