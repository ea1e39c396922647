import assert from "node:assert/strict";
import * as fc from "fast-check";
import { correlateRecordings } from "../../hw/sdr/correlation/correlate_recordings.ts";
import { correlatePair } from "../../hw/sdr/correlation/cross_correlator.ts";
import { levelled } from "../../hw/sdr/correlation/excerpt.ts";
import { sharedEpochs } from "../../hw/sdr/correlation/overlaps.ts";
import { openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { floatTuning } from "../../scripts/bench/support/sdr_trials.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { wrapPositive } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { NOON, recordingOf } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { trafficBits } from "../support/traffic.ts";

const CARRIER_HZ = 11.7e9;

/** One station's recording. Its traffic is `delayS` late at noon, and `offsetHz` high. */
function station(name, random, options = {}) {
  const {
    sampleRateHz = 64_000,
    centerHz = CARRIER_HZ,
    lengthS = 0.2,
    startS = -lengthS / 2,
    delayS = 0,
    delayRate = 0,
  } = options;
  const {
    offsetHz = 0,
    rateHzPerS = 0,
    symbolRateHz = 40_000,
    cn0DbHz = 10 * Math.log10(symbolRateHz),
    bitAt = trafficBits(),
  } = options;
  const sentAt = (timeS) => (timeS + startS) * (1 - delayRate) - delayS,
    sweep = sweeping(offsetHz + CARRIER_HZ - centerHz, rateHzPerS);
  const signal = {
    modulation: "qpsk",
    symbolRateHz,
    cn0DbHz,
    bitAt,
    sentAt,
    cyclesAt: (timeS) => sweep(timeS + startS),
  };
  const samples = addKeyed(whiteNoise(Math.round(lengthS * sampleRateHz), random), sampleRateHz, signal, random);
  for (const other of options.others ?? []) addKeyed(samples, sampleRateHz, other, random);
  const recording = recordingOf(samples, floatTuning(sampleRateHz, centerHz));
  return {
    ...recording,
    path: name,
    station: name,
    captures: [{ ...recording.captures[0], start: addSeconds(NOON, startS) }],
  };
}

/** Each row but the reference's, as a difference from that. */
async function correlate(recordings, options = {}) {
  const warnings = [],
    all = { maxDelayS: 0.005, maxDopplerHz: 3000, ...options, onWarning: (message) => warnings.push(message) };
  const differences = (await Array.fromAsync(correlateRecordings(recordings, all))).flatMap(([reference, ...rows]) =>
    rows.map((row) => ({
      ...row,
      reference: reference.station,
      delayS: (row.pseudorangeM - reference.pseudorangeM) / SPEED_OF_LIGHT_MPS,
      sigmaS: Math.hypot(row.pseudorangeSigmaM, reference.pseudorangeSigmaM) / SPEED_OF_LIGHT_MPS,
      sigmaHz: Math.hypot(row.dopplerSigmaHz, reference.dopplerSigmaHz),
    }))
  );
  return { differences, warnings };
}

Deno.test("traffic 1.6 MHz wide and as strong as the noise is measured within 3 dB of the Cramér-Rao bound", async () => {
  const random = new Random(1), lengthS = 0.02, symbolRateHz = 1.6e6 / 1.4, trials = [];
  for (let trial = 0; trial < 16; trial++) {
    const both = { lengthS, symbolRateHz, cn0DbHz: 10 * Math.log10(1.6e6), bitAt: trafficBits(trial) };
    const truth = { delayS: random.between(-1e-4, 1e-4), offsetHz: random.between(-3000, 3000) };
    const other = station("B", random, { ...both, ...truth, sampleRateHz: 2.4e6, centerHz: CARRIER_HZ + 2e5 });
    const { differences: [found] } = await correlate(
      [station("A", random, { ...both, sampleRateHz: 2.048e6 }), other],
      { maxDelayS: 2e-4 },
    );
    trials.push({ ...found, errorS: found.delayS - truth.delayS, errorHz: found.dopplerHz - truth.offsetHz });
  }
  // Knapp and Carter (1976), over the raised-cosine spectrum.
  let information = 0, moment = 0;
  for (let hz = -8e5; hz < 8e5; hz += 1000) {
    const snr = 1.4 * Math.cos(Math.PI / 2 * Math.min(1, Math.max(0, (Math.abs(hz) / symbolRateHz - 0.3) / 0.4))) ** 2;
    information += 2 * lengthS * 1000 * snr ** 2 / (1 + 2 * snr);
    moment += 2 * lengthS * 1000 * snr ** 2 / (1 + 2 * snr) * hz ** 2;
  }
  const rmsOf = (key) => rms(trials.map((trial) => trial[key]));
  for (
    const [error, sigma, bound, most] of [
      ["errorS", "sigmaS", moment, 5 / SPEED_OF_LIGHT_MPS],
      ["errorHz", "sigmaHz", information * lengthS ** 2 / 12, 0.5],
    ]
  ) {
    assert(trials.every((trial) => Math.abs(trial[error]) < most), error);
    assertNear(20 * Math.log10(rmsOf(error) * 2 * Math.PI * Math.sqrt(bound)), 0, 3, `${error} over its bound, in dB`);
    assertNear(Math.log2(rmsOf(error) / rmsOf(sigma)), 0, 1, `log2 of ${error} over its sigma`);
  }
});

Deno.test("the differences hold", async (test) => {
  const spur = { modulation: "carrier", cn0DbHz: 70, cyclesAt: sweeping(0) };
  const neighbour = { modulation: "bpsk", symbolRateHz: 600, cn0DbHz: 60, cyclesAt: sweeping(9000) };
  const cases = {
    "with an LNB far off and drifting": [{ offsetHz: -9000, rateHzPerS: 300 }, {}, { maxDopplerHz: undefined }],
    "while the delay runs, as for a low satellite": [
      { delayRate: 4e-5, offsetHz: 1500, rateHzPerS: -4000 },
      { lengthS: 0.8 },
    ],
    "beside a spur that both tuners have": [{}, { others: [spur] }],
    "beside a transmitter that only one hears": [{ others: [neighbour] }, {}],
    "for traffic far under the noise": [{}, { cn0DbHz: 37, lengthS: 0.8 }, { maxDopplerHz: 20 }],
    "for a narrow signal in a wide band": [{}, { symbolRateHz: 1500, cn0DbHz: 50 }],
  };
  for (const [name, [own, both, options]] of Object.entries(cases)) {
    await test.step(name, async () => {
      const random = new Random(2), truth = { delayS: 0.0012345, offsetHz: 7, ...own };
      const { differences: [found], warnings } = await correlate([
        station("A", random, both),
        station("B", random, { ...both, ...truth }),
      ], options);
      assert.deepEqual([warnings, found.time], [[], NOON]);
      assertNear(found.delayS, truth.delayS, 4 * found.sigmaS);
      assertNear(found.dopplerHz, truth.offsetHz, 4 * found.sigmaHz);
    });
  }
});

Deno.test("a periodic signal's rival peak is reported, and no peak is picked", async () => {
  const random = new Random(3), code = (index) => trafficBits()(wrapPositive(index, 160));
  const periodic = await correlate([
    station("A", random, { bitAt: code }),
    station("B", random, { bitAt: code, delayS: 3e-4 }),
  ]);
  assert.deepEqual(periodic.differences, []);
  assert.match(
    periodic.warnings.join(),
    /^B: against A at 2024-04-12T12:00:00.000Z, a rival peak [2468] ms from the best[^,]*, as a periodic/,
  );

  // Data on the code tells the peaks apart.
  const bitAt = (index) => code(index) ^ trafficBits(1)(Math.floor(index / 640));
  const { differences: [found] } = await correlate([
    station("A", random, { bitAt }),
    station("B", random, { bitAt, delayS: 3e-4 }),
  ]);
  assertNear(found.delayS, 3e-4, 4 * found.sigmaS);
});

Deno.test("recordings that do not overlap, or share no signal, say so", async () => {
  const random = new Random(4), first = station("A", random);
  await assert.rejects(
    correlate([first, station("B", random, { startS: 60 })]),
    /do not overlap in time: A covers 2024-04-12T11:59:59.900 to/,
  );
  await assert.rejects(
    correlate([first, station("B", random, { centerHz: 11.8e9 })]),
    /do not overlap in frequency: A holds 11699.968 MHz/,
  );
  await assert.rejects(correlate([first, first]), /two recordings are of station "A"/);
  const recordings = [
    station("DEAF", random, { cn0DbHz: 0 }),
    first,
    station("B", random),
    station("LATE", random, { startS: 9 }),
  ];
  const { differences, warnings } = await correlate(recordings, { maxDopplerHz: 10 });
  assert.deepEqual(differences.map(({ reference, station }) => [reference, station]), [["A", "B"]]);
  assert.match(
    warnings.join("\n"),
    /^DEAF: it shares no signal with the others.*\nLATE: it does not overlap the others in time/,
  );
});

Deno.test("unrelated noise gives nothing in 1,000 tries, also with shared spurs and bursts of it", () => {
  const random = new Random(5), band = { lowHz: -400, highHz: 400 };
  for (let trial = 0; trial < 1000; trial++) {
    const [reference, other] = [0, 1].map(() => {
      const samples = whiteNoise(1024, random);
      if (trial % 3 === 1) { for (let k = 0; k < samples.length; k += 2) samples[k] += trial / 100; }
      if (trial % 3 === 2) { for (let k = 900; k < 900 + trial / 2; k++) samples[k] *= 30; }
      return levelled({ samples, sampleRateHz: 1000, centerHz: 0, startS: 0 }, band);
    });
    assert.equal(
      correlatePair({ reference, other }, { maxDelayS: 0.1, maxDopplerHz: 1, budget: 1e5 }).difference,
      undefined,
    );
  }
});

Deno.test("every shared epoch lies within each of its captures, in the order of time", async () => {
  const capture = fc.record({ startS: fc.integer({ min: 0, max: 9000 }), lengthS: fc.integer({ min: 1, max: 5000 }) })
    .map(({ startS, lengthS }) => ({ start: addSeconds(NOON, startS / 1000), lengthS: lengthS / 1000 }));
  await fc.assert(
    fc.property(fc.array(capture, { minLength: 2, maxLength: 5 }), (captures) => {
      const epochs = [...sharedEpochs(captures, 1)];
      epochs.forEach(({ time, middle, lengthS, members }, k) => {
        assert(members.length > 1 && lengthS > 0 && (k === 0 || secondsBetween(time, epochs[k - 1].time) > 0));
        for (const member of members) {
          assertNear(secondsBetween(middle, member.start), member.lengthS / 2, (member.lengthS - lengthS) / 2 + 1e-8);
        }
      });
    }),
    { seed: 1, numRuns: 500 },
  );
});

sharedTest("three real KiwiSDRs give NumPy's differences for DCF77 within 20 µs", async () => {
  using files = new DisposableStack();
  const recordings = [];
  for (const name of ["HB9ODP", "JO51xl", "pa0rdt"]) {
    recordings.push(
      files.use(await openIqRecording(sharedPath(`captures/radio/20200813T065220Z_77500_${name}_iq.wav`), {})),
    );
  }
  const { differences, warnings } = await correlate(recordings, { maxDelayS: undefined, maxDopplerHz: undefined });
  assert.deepEqual([differences.length, warnings], [12, []]);
  for (const { station, delayS } of differences) {
    assertNear(delayS, { JO51xl: -429.5e-6, pa0rdt: 83.6e-6 }[station], 20e-6);
  }
});
