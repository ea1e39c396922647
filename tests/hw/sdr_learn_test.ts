import assert from "node:assert/strict";
import { shiftFrequency } from "../../hw/sdr/dsp/complex.ts";
import { learnWaveform } from "../../hw/sdr/learn/learn.ts";
import { Meter } from "../../hw/sdr/measure/meter.ts";
import { openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { waveformSetOf } from "../../hw/sdr/waveform/waveform_file.ts";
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
  const meter = new Meter({ tuning: TUNING, sets: [waveformSetOf(learned, "x")] }), random = new Random(2);
  const [a, b] = [[0.1, -3000], [0.35, 6000]].map(([delayPeriods, dopplerHz]) => {
    const samples = recorderOf(set, TUNING)(0.04, [{ ...signal, cn0DbHz: 55, delayPeriods, dopplerHz }], random);
    return meter.measure(snapshotOf(samples))[0];
  });
  const periodM = 299_792_458 * set.periodS;
  assertNear(wrapCentred(b.pseudorangeM - a.pseudorangeM - 0.25 * periodM, periodM), 0, 30);
  assertNear(b.dopplerHz - a.dopplerHz, 9000, 1);
  assertNear(a.snrDbHz, 55, 1.5);
}

Deno.test("a waveform is learned blind, with the Doppler taken out of its period", async (test) => {
  for (const periodsPerBit of [Infinity, 20, 1]) {
    await test.step(`with ${periodsPerBit} periods to the bit`, async () => {
      const learned = await learn(SET, { signal: { periodsPerBit } });
      assertNear(learned.periodS / PERIOD_S, 1, 8e-6);
      assertNear(learned.offsetHz, HEARD.dopplerHz, 5);
      assertMeasuresDifferences(learned, SET, { periodsPerBit });
    });
  }
});

Deno.test("a waveform that is not two-phase is learned too", async () => {
  const random = new Random(4), code = randomCode({ chips: 127, periodS: PERIOD_S });
  const set = waveformSetOf({ ...code, values: code.values.map(() => 2 * random.index(2) - 1) }, "four-phase");
  const learned = await learn(set, { periodS: PERIOD_S });
  assert.deepEqual([learned.isOffsetExact, learned.periodS], [false, PERIOD_S]);
  assertMeasuresDifferences(learned, set);
});

Deno.test("a round period comes out exact, and the shortest is taken when the signal is weak", async () => {
  const learned = await learn(randomSet({ chips: 127 }), { lengthS: 0.5, signal: { cn0DbHz: 43 } });
  assert.equal(learned.periodS, 1e-3);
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
