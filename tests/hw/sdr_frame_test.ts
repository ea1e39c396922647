import assert from "node:assert/strict";
import * as fc from "fast-check";
import { learnedFrameTarget } from "../../hw/sdr/frame/frame_file.ts";
import { learnWaveform } from "../../hw/sdr/learn/learn.ts";
import { loadTargets } from "../../hw/sdr/targets.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { floatTuning, measureRun, monitorOf } from "../../scripts/bench/support/sdr_trials.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { instantFromGps } from "../../src/astro/instant.ts";
import { wrapCentred, wrapPositive } from "../../src/astro/wrap.ts";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { recordingOf } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const CARRIER_HZ = 437e6;
const RATE_HZ = 12_000;
const TUNING = floatTuning(RATE_HZ, CARRIER_HZ);
const SYMBOL_RATE_HZ = 2400;
/** CCSDS's marker, and the one for its turbo code. */
const SYNC = (0x1acffc1d).toString(2).padStart(32, "0");
const LONG_SYNC = 0x034776c7272895b0n.toString(2).padStart(64, "0");
/** The runs of `measureRun` start this long after a whole number of any period here. */
const START_S = 0.5;

function targetsOf(keys) {
  return withFolder((folder) => {
    const file = {
      format: "earshot-waveform",
      version: 2,
      carrier_hz: CARRIER_HZ,
      symbol_rate_hz: SYMBOL_RATE_HZ,
      ...keys,
    };
    Deno.writeTextFileSync(`${folder}/frame.json`, JSON.stringify(file));
    return loadTargets({ waveforms: [`${folder}/frame.json`] }, TUNING);
  });
}

/** A transmitter of what a file's keys describe, whose frames arrive `delayS` late at the first sample. */
function transmitter(keys, { delayS, dopplerHz, rateHzPerS = 0, ...signal }) {
  const { modulation, period_s: periodS = Infinity, sync = "", pilots: [pilot] = [] } = keys,
    perSymbol = modulation.endsWith("qpsk") ? 2 : 1;
  const cyclesAt = sweeping(dopplerHz, rateHzPerS), delayAt = (timeS) => delayS - cyclesAt(timeS) / CARRIER_HZ;
  const bitAt = (index) => {
    const at = periodS === Infinity ? index : wrapPositive(index, Math.round(perSymbol * SYMBOL_RATE_HZ * periodS));
    const bit = sync[at] ??
      (pilot && at >= pilot.at && at < pilot.at + pilot.every * pilot.count
        ? pilot.bits[(at - pilot.at) % pilot.every]
        : undefined);
    return bit && Number(bit);
  };
  const sentAt = (timeS) => START_S + timeS - delayAt(timeS);
  return {
    modulation,
    symbolRateHz: SYMBOL_RATE_HZ,
    deviationHz: keys.deviation_hz,
    cyclesAt,
    sentAt,
    bitAt,
    delayAt,
    ...signal,
  };
}

function errorsOf(row, { delayAt }, { dopplerHz, rateHzPerS = 0 }) {
  const errorM = wrapCentred(
    row.pseudorangeM - SPEED_OF_LIGHT_MPS * delayAt(row.timeS),
    SPEED_OF_LIGHT_MPS * row.ambiguityS,
  );
  return { ...row, errorM, errorHz: row.dopplerHz - dopplerHz - rateHzPerS * row.timeS };
}

Deno.test("a sync word gives range and Doppler as exactly as their sigmas say", async (test) => {
  const cases = {
    "BPSK": [{ modulation: "bpsk", sync: SYNC, period_s: 0.25 }, 42, 0.1],
    "BPSK under the noise, in many frames": [{ modulation: "bpsk", sync: SYNC, period_s: 0.025 }, 28, 0.3],
    "QPSK, once a second": [{ modulation: "qpsk", sync: LONG_SYNC, period_s: 1 }, 44, 0.1],
    "offset QPSK": [{ modulation: "oqpsk", sync: LONG_SYNC, period_s: 0.5 }, 44, 0.1],
    "steps of a quarter turn": [{ modulation: "sdpsk", sync: SYNC, period_s: 0.5 }, 44, 0.1],
    "FSK, which has no lines": [{ modulation: "fsk", deviation_hz: 850, sync: LONG_SYNC, period_s: 0.125 }, 44, 3],
    "pilots": [
      {
        modulation: "bpsk",
        sync: SYNC,
        pilots: [{ at: 300, bits: "0010110111", every: 200, count: 4 }],
        period_s: 0.5,
      },
      40,
      0.1,
    ],
  };
  for (const [name, [keys, cn0DbHz, maxErrorHz]] of Object.entries(cases)) {
    await test.step(name, async () => {
      const targets = await targetsOf({ ...keys, roll_off: 0.4 }), random = new Random(1), rows = [];
      for (let trial = 0; trial < 4; trial++) {
        const truth = {
          cn0DbHz,
          delayS: random.uniform(),
          dopplerHz: random.between(-2500, 2500),
          rateHzPerS: -random.between(0, 60),
        };
        const sent = transmitter(keys, truth),
          samples = addKeyed(whiteNoise(4 * RATE_HZ, random), RATE_HZ, sent, random);
        rows.push(
          ...measureRun(monitorOf({ tuning: TUNING, targets }), samples).map((row) => errorsOf(row, sent, truth)),
        );
      }
      assert(rows.length >= 15, `${rows.length} of 16 were found`);
      assert(rms(rows.map(({ errorHz }) => errorHz)) < maxErrorHz, `${rms(rows.map(({ errorHz }) => errorHz))} Hz`);
      assertNear(
        Math.log2(rms(rows.map((row) => row.errorM / row.pseudorangeSigmaM))),
        0,
        1,
        "log2 of range error over sigma",
      );
      assertNear(
        Math.log2(rms(rows.map((row) => row.errorHz / row.dopplerSigmaHz))),
        0,
        1,
        "log2 of Doppler error over sigma",
      );
    });
  }
});

Deno.test("a frame of ten seconds is measured once, at the epoch nearest to it", async () => {
  const keys = { modulation: "bpsk", sync: LONG_SYNC, period_s: 10 },
    truth = { cn0DbHz: 45, delayS: 3.2, dopplerHz: 80 },
    random = new Random(1);
  const sent = transmitter(keys, truth), samples = addKeyed(whiteNoise(15 * RATE_HZ, random), RATE_HZ, sent, random);
  const rows = measureRun(monitorOf({ tuning: TUNING, targets: await targetsOf(keys), maxDopplerHz: 100 }), samples);
  assert.deepEqual(rows.map(({ timeS, ambiguityS }) => [timeS, ambiguityS]), [[2.5, 10], [12.5, 10]]);
  for (const row of rows) assertNear(errorsOf(row, sent, truth).errorM, 0, 4 * row.pseudorangeSigmaM);
});

Deno.test("of single bursts, the one nearest each epoch gives its time of arrival", async () => {
  const keys = { modulation: "bpsk", sync: LONG_SYNC },
    random = new Random(2),
    samples = whiteNoise(3 * RATE_HZ, random);
  const bursts = [[0.63, 44], [0.15, 50], [2.31, 44]].map(([arrivalS, cn0DbHz]) => {
    const burst = transmitter(keys, {
      cn0DbHz,
      delayS: START_S + arrivalS,
      dopplerHz: -1500,
      fromS: arrivalS - 0.01,
      toS: arrivalS + 0.15,
    });
    addKeyed(samples, RATE_HZ, burst, random);
    return burst;
  });
  const rows = measureRun(monitorOf({ tuning: TUNING, targets: await targetsOf(keys) }), samples);
  assert.deepEqual(rows.map(({ timeS }) => timeS), [0.5, 2.5]);
  rows.forEach((row, k) => {
    const { errorM, errorHz } = errorsOf(row, bursts[2 * k], { dopplerHz: -1500 });
    assertNear(errorM, 0, 4 * row.pseudorangeSigmaM);
    assertNear(errorHz, 0, 4 * row.dopplerSigmaHz);
  });
});

Deno.test("neither noise, spurs nor another signal's data pass for a frame", async () => {
  const tuning = floatTuning(4000, CARRIER_HZ),
    random = new Random(3),
    keys = { modulation: "bpsk", sync: SYNC, symbol_rate_hz: 1200 };
  const targets = [...await targetsOf({ ...keys, period_s: 0.5 }), ...await targetsOf(keys)];
  const monitor = monitorOf({ tuning, targets, maxDopplerHz: 100 });
  for (let run = 0; run < 12; run++) {
    const samples = whiteNoise(20 * 4000, random), cyclesAt = sweeping(random.between(-100, 100));
    if (run % 3 > 0) {
      addKeyed(samples, 4000, {
        modulation: ["", "carrier", "bpsk"][run % 3],
        symbolRateHz: 1200,
        cn0DbHz: 30 + 3 * run,
        cyclesAt,
      }, random);
    }
    assert.deepEqual(measureRun(monitor, samples, instantFromGps(1e9 + 100 * run, 0.5)), []);
  }
});

Deno.test("a frame file that cannot work says why", async () => {
  const good = { modulation: "bpsk", sync: SYNC, period_s: 1 };
  const cases = [
    [{ sync: "0101" }, /give 4 known symbols, and it takes 8 in a frame/],
    [{ period_s: 0.01 }, /lasts longer than period_s/],
    [{ period_s: 11 }, /period_s: /],
    [{ modulation: "fsk" }, /deviation_hz: fsk needs this/],
    [{ modulation: "qpsk", sync: `${SYNC}1` }, /needs an even number/],
    [{ pilots: [{ at: 0, bits: SYNC }] }, /the runs overlap/],
    [{ pilots: [{ at: 1e7, bits: "01" }] }, /must lie within the first 262144/],
    [{ samples: "AAAA" }, /"samples" needs "sample_rate_hz"/],
    [{ sha256: "00" }, /does not match its sha256/],
  ];
  for (const [changes, message] of cases) {
    await assert.rejects(targetsOf({ ...good, ...changes }), { name: "InputError", message });
  }
  const value = fc.oneof(
    fc.jsonValue({ maxDepth: 1 }),
    fc.nat(),
    fc.double(),
    fc.nat(3000),
    fc.constantFrom("fsk", "sdpsk", "0".repeat(40)),
  );
  const keys = ["modulation", "sync", "period_s", "symbol_rate_hz", "roll_off", "pilots", "carrier_hz", "samples"];
  const samples = whiteNoise(3000, new Random(1));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...keys),
      value,
      (key, given) =>
        targetsOf({ ...good, [key]: given }).then((targets) =>
          void measureRun(monitorOf({ tuning: TUNING, targets, maxDopplerHz: 50 }), samples)
        )
          .catch((error) => assert.equal(error.name, "InputError", error.stack)),
    ),
    { seed: 1, numRuns: 80 },
  );
});

Deno.test("a frame is learned from its header, and two stations then agree on their difference", async (test) => {
  const keys = { modulation: "qpsk", sync: LONG_SYNC + SYNC, period_s: 0.125 }, random = new Random(4);
  const record = (lengthS, truth, sent = keys) =>
    addKeyed(whiteNoise(lengthS * RATE_HZ, random), RATE_HZ, transmitter(sent, { cn0DbHz: 44, ...truth }), random);
  const learn = (samples, options) => learnWaveform(recordingOf(samples, TUNING), { name: "x", ...options });
  const heard = record(5, { delayS: 0.03, dopplerHz: 1234, rateHzPerS: -40 });
  await test.step("blind", async () => {
    const { content, knownShare, offsetHz } = await learn(heard), targets = [learnedFrameTarget(content, "x")];
    assert.equal(content.periodS, 0.125);
    assertNear(knownShare, 48 / 300, 0.03);
    assertNear(offsetHz, 1134, 25);
    const [a, b] = [[0.01, -700], [0.0423, 2000]].map(([delayS, dopplerHz]) => {
      const truth = { delayS, dopplerHz };
      return errorsOf(
        measureRun(monitorOf({ tuning: TUNING, targets }), record(1, truth))[0],
        transmitter(keys, truth),
        truth,
      );
    });
    assertNear(wrapCentred(a.errorM - b.errorM, SPEED_OF_LIGHT_MPS * 0.125), 0, 5 * a.pseudorangeSigmaM);
    for (const { errorHz } of [a, b]) assertNear(errorHz, 0, 0.1);
  });
  await test.step("with its period, or a multiple", async () => {
    for (const periodS of [0.125, 0.25]) assert.equal((await learn(heard, { periodS })).content.periodS, periodS);
  });
  await test.step("but not with a wrong period, nor from data alone", async () => {
    await assert.rejects(learn(heard, { periodS: 0.1 }), /nothing in it repeats with that period/);
    for (const modulation of ["bpsk", "qpsk"]) {
      await assert.rejects(
        learn(record(5, { delayS: 0, dopplerHz: 99, cn0DbHz: 55 }, { modulation })),
        /nothing in it repeats/,
      );
    }
  });
});

async function succeed(command, name, flags) {
  const { code, stdout, stderr } = await earshot([command, sharedPath(`captures/radio/${name}`), ...flags.split(" ")]);
  assert.deepEqual([code, stderr], [0, ""]);
  return stdout.trim().split("\n").map((line) => JSON.parse(line));
}

const CONVERTING = "--start 2024-04-12T12:00:00Z --format jsonl";

sharedTest("a real Orbcomm satellite gives its sync times within 20 µs and its Doppler within 1 Hz", async () => {
  const rows = await succeed(
    "convert",
    "orbcomm-fm114-9600sps.cf32",
    `--sample-rate 9600 --center 137.2875M --waveform orbcomm ${CONVERTING}`,
  );
  assert.equal(rows.length, 2);
  [0.358683, 0.358657].forEach((syncS, second) => {
    assertNear(rows[second].pseudorange_m / SPEED_OF_LIGHT_MPS, syncS, 20e-6);
    assertNear(rows[second].doppler_hz, 141.9 - 1.94 * second, 1);
  });
});

sharedTest(
  "Inmarsat's real frame, and a simulated header, are learned and then measured",
  () =>
    withFolder(async (folder) => {
      const cases = [
        ["inmarsat-aero-44100sps.rs16", "--sample-rate 44100 --center 1545M", 0.5, 5757.3, () => 1],
        [
          "simulated-header-only-3msps.cs8",
          "--sample-rate 3M --center 1545M",
          1 / 750,
          200,
          (row) => 3 * row.doppler_sigma_hz,
        ],
      ];
      for (const [name, flags, periodS, dopplerHz, toleranceOf] of cases) {
        const ifHz = 1000 * Math.round(dopplerHz / 1000);
        const [learned] = await succeed(
          "learn",
          name,
          `${flags} --if ${ifHz} --skip ${periodS < 0.1 ? 0.4 : 6}s --output ${folder}/${name}.json --format json`,
        );
        assert.equal(learned.period_s, periodS);
        const rows = await succeed(
          "convert",
          name,
          `${flags} --waveform ${learned.file} --step 5s --if ${ifHz} --max-doppler 500 ${CONVERTING}`,
        );
        for (const row of rows) assertNear(row.doppler_hz + ifHz, dopplerHz, toleranceOf(row));
      }
    }),
);
