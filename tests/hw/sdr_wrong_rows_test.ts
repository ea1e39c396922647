/** Signals that tempt a detector to a confident wrong row. */
import assert from "node:assert/strict";
import { measurableIn } from "../../hw/sdr/fm_audio.ts";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { fsk, VOICE } from "../../hw/sdr/simulation/modulations.ts";
import { loadTargets } from "../../hw/sdr/targets.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { floatTuning, measureRun, monitorOf } from "../../scripts/bench/support/sdr_trials.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { bandSamples } from "../support/band.ts";
import { NOON, recordingOf, tuningOf } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const frequencyAt = (timeS) => 900 - 60 * timeS;

async function rowsOf(mode, samples, rateHz) {
  const tuning = floatTuning(rateHz, 437e6);
  return measureRun(monitorOf({ tuning, targets: await loadTargets({ waveforms: [mode] }, tuning) }), samples);
}

/** Each row's error, in its own sigmas. */
async function errorsOf(mode, samples, rateHz) {
  const rows = await rowsOf(mode, samples, rateHz);
  return rows.map(({ timeS, dopplerHz, dopplerSigmaHz }) => (dopplerHz - frequencyAt(timeS)) / dopplerSigmaHz);
}

Deno.test("no sideband of a tone on FM passes for its carrier", async () => {
  const samples = bandSamples([{ modulation: VOICE, cn0DbHz: 55, frequencyAt }], { rateHz: 16_000, lengthS: 6 });
  assert.deepEqual((await errorsOf("carrier", samples, 16_000)).filter((sigmas) => Math.abs(sigmas) > 4), []);
});

Deno.test("the ends of GMSK bursts that fall in another window give no stray row", async () => {
  const source = { modulation: fsk(4800, 1200), cn0DbHz: 50, bursts: { everyS: 1.13, lengthS: 0.35 }, frequencyAt };
  const errors = await errorsOf("fsk", bandSamples([source], { rateHz: 24_000, lengthS: 10 }), 24_000);
  assert(errors.length >= 8);
  assertNear(Math.max(...errors.map(Math.abs)), 0, 4);
});

Deno.test("weak keying with a wide shift gives its carrier, and never one of its tones", async () => {
  const random = new Random(5);
  for (const [symbolRateHz, deviationHz] of [[1200, 1200], [600, 1500], [1200, 2400]]) {
    const signal = { modulation: "fsk", symbolRateHz, deviationHz, cn0DbHz: 38, cyclesAt: sweeping(900, -60) };
    const rows = await rowsOf("fsk", addKeyed(whiteNoise(10 * 16_000, random), 16_000, signal, random), 16_000);
    assert(rows.length >= 8, `${rows.length} rows`);
    for (const row of rows) assertNear(row.dopplerHz, frequencyAt(row.timeS), 1 + 4 * row.dopplerSigmaHz);
  }
});

Deno.test("the sigma holds for a line that is 30 Hz wide, and for weak FSK", async () => {
  const random = new Random(3);
  const sweep = sweeping(900, -60);
  let cycles = 0;
  // A phase that walks at random makes a Lorentzian line.
  const walk = Float64Array.from(
    { length: 240_001 },
    () => cycles += random.normal() * Math.sqrt(30 / 8000 / 2 / Math.PI),
  );
  const cases = [
    ["carrier", {
      modulation: "carrier",
      cn0DbHz: 40,
      cyclesAt: (timeS) => sweep(timeS) + walk[Math.round(8000 * timeS)],
    }],
    ["fsk", { modulation: "fsk", symbolRateHz: 2400, deviationHz: 620, cn0DbHz: 35, cyclesAt: sweep }],
    ["fsk", { modulation: "fsk", symbolRateHz: 1200, deviationHz: 500, cn0DbHz: 37, cyclesAt: sweep }],
  ];
  for (const [mode, signal] of cases) {
    const errors = await errorsOf(mode, addKeyed(whiteNoise(30 * 8000, random), 8000, signal, random), 8000);
    assert(errors.length >= 15, `${mode}: ${errors.length} rows`);
    assertNear(rms(errors), 1, 0.5, `${mode} at ${signal.cn0DbHz} dB-Hz`);
  }
});

Deno.test("a short packet amid an FM receiver's hiss is FM audio, and idle BPSK from a sideband is not", async () => {
  const random = new Random(4);
  const isMeasured = async (valueAt) => {
    const audio = Float32Array.from({ length: 48_000 }, (_, k) => valueAt(k / 48_000));
    const recording = recordingOf(audio, tuningOf({ format: "rf32", sampleRateHz: 48_000 }));
    return (await measurableIn(recording, ["target"], () => {})).length > 0;
  };
  const data = fsk(9600, 1);
  const packet = (timeS) =>
    timeS > 0.4 && timeS < 0.5 ? data(timeS, 1).shiftHz + 0.1 * random.normal() : 2 * random.normal();
  const idle = (timeS) => Math.sin(2 * Math.PI * 520 * timeS) + Math.sin(2 * Math.PI * 1720 * timeS);
  assert.equal(await isMeasured(packet), false);
  assert.equal(await isMeasured((timeS) => Math.tanh(2 * idle(timeS)) + 0.1 * random.normal()), true);
});

async function convert(path, waveform, options) {
  const context = { source: "file", onWarning() {} };
  const batches = readIq(sharedPath(path), context, {
    start: NOON,
    centerHz: 145.9e6,
    waveforms: [waveform],
    ...options,
  });
  return (await Array.fromAsync(batches)).flat().map((row) => ({ ...row, timeS: secondsBetween(row.time, NOON) }));
}

sharedTest("real audio gives its carrier from a sideband receiver, and nothing from an FM one", async () => {
  const at = (rows, timeS) => rows.find((row) => row.timeS === timeS).dopplerHz;
  assertNear(at(await convert("captures/radio/ao73.wav", "bpsk"), 3), 1093.9, 1);
  assertNear(at(await convert("captures/radio/delfic3.wav", "bpsk"), 1), 1454, 2);
  assert.deepEqual(await convert("captures/radio/quetzal1.wav", "bpsk"), []);
  assert.deepEqual(await convert("captures/radio/se01.wav", "fsk"), []);
});

sharedTest("every row of a real GMSK burst is on its carrier", async () => {
  const rows = await convert("reports/20-gmsk-wrong-line/burst.cu8", "fsk", {
    sampleRateHz: 96_000,
    centerHz: 437.525e6,
  });
  assert(rows.length > 0);
  for (const { dopplerHz } of rows) assertNear(dopplerHz, -3998.6, 1);
});
