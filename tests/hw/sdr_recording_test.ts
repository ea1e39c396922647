import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { quantise } from "../../hw/sdr/simulation/synthesis.ts";
import { openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { loadTargets } from "../../hw/sdr/targets.ts";
import { formatWaveformFile } from "../../hw/sdr/waveform_file.ts";
import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { L1_HZ, NOON, randomCode, randomSet, rangeErrorM, recorderOf, tuningOf } from "../support/iq.ts";
import { startReceiver } from "../support/receivers.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const TUNING = tuningOf({ format: "cs8", sampleRateHz: 256_000, centerHz: 437e6 });
const CODE = { chips: 127 };

async function read(path, options) {
  const warnings = [], context = { source: "file", onWarning: (message) => warnings.push(message) };
  return { rows: (await Array.fromAsync(readIq(path, context, options))).flat(), warnings };
}

/** `expected` gives each signal's code phase in samples and its Doppler. */
function assertFound(rows, expected, { sampleRateHz, toleranceHz }) {
  for (const [signal, [codePhase, dopplerHz]] of Object.entries(expected)) {
    const row = rows.find((each) => each.signal === signal);
    assert(row, `${signal} was missed`);
    assertNear(row.pseudorangeM / SPEED_OF_LIGHT_MPS * sampleRateHz, codePhase, 1, `code phase of ${signal}`);
    assertNear(row.dopplerHz, dopplerHz, toleranceHz, `Doppler of ${signal}`);
  }
}

sharedTest("convert finds the satellites of a real L1 capture, and no others", async () => {
  const flags =
    "--sample-rate 4M --center 1575.42M --start 2021-12-02T08:47:00Z --waveform gps-l1ca --conjugate --format jsonl";
  const { code, stdout, stderr } = await earshot([
    "convert",
    sharedPath("captures/iq/pocketsdr-l1-4msps.cs8"),
    ...flags.split(" "),
  ]);
  assert.deepEqual([code, stderr], [0, ""]);
  const rows = stdout.trim().split("\n").map((line) => JSON.parse(line))
    .map((row) => ({ ...row, pseudorangeM: row.pseudorange_m, dopplerHz: row.doppler_hz }));
  const strong = {
    G16: [3958, 2577],
    G26: [3599, 648],
    G29: [1653, -2215],
    G31: [1159, -203],
    G32: [2766, -3280],
    J02: [2336, -5],
    J03: [553, 490],
  };
  assertFound(rows, strong, { sampleRateHz: 4e6, toleranceHz: 15 });
  assert.deepEqual(rows.filter(({ signal }) => !(signal in strong) && !["G18", "J07"].includes(signal)), []);
  assert.equal(rows[0].time, "2021-12-02T08:47:00.000Z");
});

sharedTest("captures of a few milliseconds are measured", async () => {
  const options = { sampleRateHz: 4e6, centerHz: L1_HZ, start: NOON, waveforms: ["gps-l1ca"], maxDopplerHz: 13_000 };
  const usrp = await read(sharedPath("captures/iq/cttc-l1-4msps.cf32"), options);
  const expected = { G12: [510, 7250], G25: [686, 9000], G29: [3705, 9750], G31: [1949, 11_750] };
  assertFound(usrp.rows, expected, { sampleRateHz: 4e6, toleranceHz: 125 });
  const synthetic = await read(sharedPath("captures/iq/synthetic-prn1-4msps.cf32"), options);
  assertFound(synthetic.rows, { G01: [523, 1680] }, { sampleRateHz: 4e6, toleranceHz: 5 });
  assert.equal(synthetic.rows.length, 1);
});

sharedTest("a file of chips finds real GLONASS satellites on their own channels", () =>
  withFolder(async (folder) => {
    const register = Array(9).fill(1);
    const chips = Array.from({ length: 511 }, () => {
      const chip = register[6];
      register.unshift(register[4] ^ register.pop());
      return chip;
    }).join("");
    const channels = { "0": [1343, -2750], "-4": [501, 3000], "-1": [4440, 1250] };
    const waveforms = Object.keys(channels).map((channel) => {
      const file = { format: "earshot-waveform", version: 1, name: `k${channel}`, period_s: 0.001, chips };
      Deno.writeTextFileSync(
        `${folder}/${channel}.json`,
        JSON.stringify({ ...file, carrier_hz: 1602e6 + 562_500 * channel }),
      );
      return `${folder}/${channel}.json`;
    });
    const options = { sampleRateHz: 6.625e6, centerHz: 1602e6, start: NOON, waveforms, maxDopplerHz: 6000 };
    const { rows } = await read(sharedPath("captures/iq/nt1065-glonass-l1-6625ksps.cf32"), options);
    const byChannel = rows.map((row) => ({ ...row, signal: row.signal.slice(1, -9) }));
    assertFound(byChannel, channels, { sampleRateHz: 6.625e6, toleranceHz: 125 });
  }));

sharedTest("real SigMF metadata is read, or refused by its cause", async () => {
  using recording = await openIqRecording(sharedPath("captures/iq/V16-beacon-NB-IoT-uplink.sigmf-data"), {
    onWarning: assert.fail,
  });
  const { tuning, captures: [capture] } = recording;
  assert.deepEqual([tuning.sampleRateHz, tuning.centerHz, capture.sampleCount], [640_000, 832_344_126, 512_000]);
  assert.equal(formatIsoUtc(capture.start), "2025-11-15T17:34:32.232Z");
  await assert.rejects(
    read(sharedPath("captures/iq/sigmf_logo.sigmf-meta")),
    /core:num_channels: only one channel can be read/,
  );
});

/** Runs `body` with a folder that holds `beacon.json`, and a way to write more. */
function withBeacon(body) {
  return withFolder((folder) => {
    const write = (name, content) => {
      Deno.writeFileSync(`${folder}/${name}`, Buffer.from(content));
      return `${folder}/${name}`;
    };
    return body(write, write("beacon.json", formatWaveformFile(randomCode(CODE))));
  });
}

/** cs8 whose period starts `delayPeriods` after its middle. */
function burst(lengthS, delayPeriods, dopplerHz = 0) {
  return quantise(
    recorderOf(randomSet(CODE), TUNING)(lengthS, [{ cn0DbHz: 60, delayPeriods, dopplerHz }], new Random(1)),
  );
}

function sigmf(captures, global = {}) {
  const prefixed = (fields) => Object.fromEntries(Object.entries(fields).map(([key, value]) => [`core:${key}`, value]));
  return JSON.stringify({
    global: prefixed({ datatype: "ci8", sample_rate: 256_000, ...global }),
    captures: captures.map(prefixed),
  });
}

Deno.test("an epoch at either end of a recording is carried there by its Doppler", () =>
  withBeacon(async (write, beacon) => {
    const path = write("roof.cs8", burst(0.102, 0.25, 10_000)), options = { ...TUNING, waveforms: [beacon] };
    const { rows } = await read(path, { ...options, start: addSeconds(NOON, -0.051), stepS: 0.05 });
    assert.deepEqual(
      rows.map(({ time, station }) => [time, station]),
      [-0.05, 0, 0.05].map((s) => [addSeconds(NOON, s), "roof"]),
    );
    rows.forEach((row, k) => assertNear(rangeErrorM(row, 0.25 - (k - 1) * 50 * 10_000 / 437e6), 0, 20));

    const offGrid = await read(path, { ...options, start: addSeconds(NOON, 0.3) });
    assert.deepEqual(offGrid.rows.map(({ time }) => time), [addSeconds(NOON, 0.3)]);
  }));

Deno.test("SigMF captures keep their own times, across headers, gaps and retuning", () =>
  withBeacon(async (write, beacon) => {
    const samples = burst(0.02, 0.25), count = samples.length / 2;
    write("a.bin", Buffer.concat([Buffer.alloc(7), samples, samples, Buffer.alloc(3), samples, samples]));
    const captures = [
      {
        sample_start: 0,
        header_bytes: 7,
        frequency: 437e6,
        datetime: "2024-04-12T11:59:59.990000000Z",
        global_index: 5,
      },
      { sample_start: count, global_index: 256_005 },
      { sample_start: 2 * count, header_bytes: 3, datetime: "2024-04-12T12:00:29.990100Z" },
      { sample_start: 3 * count, frequency: 438e6 },
      { sample_start: 4 * count },
    ];
    const path = write("a.sigmf-meta", sigmf(captures, { dataset: "../a.bin" }));
    const { rows, warnings } = await read(path, { waveforms: [beacon] });
    assert.deepEqual(rows.map(({ time }) => time.gpsSecond - NOON.gpsSecond), [0, 1, 30]);
    rows.forEach((row, k) => assertNear(rangeErrorM(row, [0.25, 0.25, 0.35][k]), 0, 30));
    assert.match(
      warnings.join("\n"),
      /cut short, and lacks 1 of the 5 captures\n.*left out 1 of the 5 captures, not tuned to 437 MHz/,
    );

    const moved = await read(path, { waveforms: [beacon], start: addSeconds(NOON, 9.99) });
    assert.deepEqual(moved.rows.map(({ time }) => time.gpsSecond - NOON.gpsSecond), [10, 11, 40]);

    const table = { kind: "sdr", source: `file:${path}`, waveform: beacon, speed: "max", clock: "steered" };
    await using receiver = startReceiver(table, { gridStepS: 2 });
    await receiver.done;
    assert.equal(receiver.states.at(-1), "finished");
    const stated = { station: "HERE", clockBiasS: 0, clockDrift: 0 };
    assert.deepEqual(receiver.observations[0], { ...rows[0], ...stated });
    assert.deepEqual(receiver.observations.map(({ time }) => time), [rows[0].time, rows[2].time]);
  }));

Deno.test("a recording that cannot be measured gets its cause and cure", () =>
  withBeacon(async (write, beacon) => {
    const path = write("a.cs8", burst(0.01, 0)),
      whole = { ...TUNING, format: undefined, start: NOON, waveforms: [beacon] };
    const cases = [
      [path, { sampleRateHz: undefined }, /the sample rate is not known; give --sample-rate HZ/],
      [path, { centerHz: undefined }, /the centre frequency is not known/],
      [path, { start: undefined }, /the time of the first sample is not known/],
      [path, { waveforms: undefined }, /no waveform is given/],
      [path, { waveforms: ["gps-l1"] }, /no such waveform or file \(did you mean "gps-l1ca"\?\)/],
      [
        path,
        { waveforms: ["fsk"], carriersHz: Array.from({ length: 33 }, (_, k) => 437e6 + k) },
        /at most 32 channels/,
      ],
      [path, { waveforms: ["fsk@437.15"] }, /expected a carrier in Hz after the @/],
      [path, { waveforms: ["fsk@438M"] }, /its carrier, 438 MHz, is not inside the sampled band/],
      [path, { waveforms: ["a=fsk@437M", "a=fsk@437.01M"] }, /two channels have this name/],
      [path, { waveforms: ["bspk"] }, /did you mean "bpsk"/],
      [write("a.bin", "abcd"), {}, /the sample format .* is not known/],
      [write("empty.cs8", ""), {}, /holds no samples/],
      [write("short.cs8", "abcd"), {}, /too short: a measurement needs 2 ms/],
      [write("a.cs8.gz", "abcd"), {}, /from inside a .gz file; unpack it/],
      [`${path}.cs8`, {}, /there is no such file/],
      ["-", {}, /standard input: samples are read from a plain file only/],
      [write("b.sigmf-meta", "{"), {}, /this is not JSON/],
      [write("c.sigmf-meta", sigmf([], { datatype: "cf16" })), {}, /global.core:datatype: expected a SigMF type/],
      [
        write("d.sigmf-meta", sigmf([{ sample_start: 5 }, { sample_start: 1 }])),
        {},
        /in the order of core:sample_start/,
      ],
    ];
    for (const [file, changes, message] of cases) {
      await assert.rejects(read(file, { ...whole, ...changes }), { name: "InputError", message });
    }
    assert.match(
      (await read(path, { ...whole, isConjugate: true, sampleRateHz: 250_000 })).warnings[0],
      /no signal was found/,
    );
  }));

Deno.test("a waveform's name follows its content, not its file", () =>
  withBeacon(async (write, beacon) => {
    const signalOf = async (content) =>
      (await loadTargets({ waveforms: [write("other.json", content)] }, TUNING))[0].waveforms[0].signal;
    const text = Deno.readTextFileSync(beacon),
      { sha256, ...file } = JSON.parse(text),
      signal = `beacon-${sha256.slice(0, 8)}`;
    assert.equal(await signalOf(Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le")), signal);
    assert.equal(await signalOf(JSON.stringify({ ...file, chips: file.chips.replace(/.{8}/g, "$& ") })), signal);
    for (const change of [{ period_s: 0.0011 }, { carrier_hz: 437.1e6 }, { chips: `${file.chips}1` }]) {
      assert.notEqual(await signalOf(JSON.stringify({ ...file, ...change })), signal);
      await assert.rejects(signalOf(JSON.stringify({ ...file, ...change, sha256 })), /does not match its sha256/);
    }
    await assert.rejects(signalOf(JSON.stringify({ ...file, version: 3 })), /version: expected the number 1 or 2/);
    await assert.rejects(signalOf(JSON.stringify({ ...file, name: "../x" })), /name: expected up to 48 letters/);
    await assert.rejects(signalOf(JSON.stringify({ ...file, chips: "0101" })), /one period must be 32 to 262144/);
  }));

Deno.test("a raw file of one period is a waveform", () =>
  withBeacon(async (write) => {
    const period = recorderOf(randomSet(CODE), TUNING)(0.001, [{ cn0DbHz: 90, delayPeriods: 0.5 }], new Random(1));
    const options = { ...TUNING, start: addSeconds(NOON, -0.01), waveforms: [write("period.cf32", period.buffer)] };
    const { rows: [row] } = await read(write("a.cs8", burst(0.02, 0.25)), options);
    assertNear(rangeErrorM(row, 0.25), 0, 30);
  }));

Deno.test("damaged metadata and waveform files give input errors, and nothing worse", () =>
  withBeacon(async (write, beacon) => {
    write("a.sigmf-data", burst(0.01, 0));
    const capture = { sample_start: 0, frequency: 437e6, datetime: "2024-04-12T12:00:00Z" };
    const waveform = { ...JSON.parse(Deno.readTextFileSync(beacon)), sha256: undefined };
    const keys = [
      ...Object.keys(capture),
      ...Object.keys(waveform),
      "header_bytes",
      "trailing_bytes",
      "offset",
      "sample_rate",
      "samples",
    ];
    const value = fc.oneof(fc.jsonValue({ maxDepth: 1 }), fc.nat(), fc.double(), fc.nat(3000));
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...keys), value, async (key, given) => {
        const change = { [key]: given }, path = write("a.sigmf-meta", sigmf([{ ...capture, ...change }], change));
        const waveforms = [write("w.json", JSON.stringify(key in waveform ? { ...waveform, ...change } : waveform))];
        await read(path, { waveforms, maxDopplerHz: 0 }).catch((error) =>
          assert.equal(error.name, "InputError", error.stack)
        );
      }),
      { seed: 1, numRuns: 150 },
    );
  }));

Deno.test("a folder holds a constellation, whose codes share one search", () =>
  withFolder(async (folder) => {
    const codes = Array.from({ length: 40 }, (_, seed) => ({ ...randomCode({ ...CODE, seed }), name: `sat${seed}` }));
    for (const code of codes) Deno.writeTextFileSync(`${folder}/${code.name}.json`, formatWaveformFile(code));
    const [set, ...others] = await loadTargets({ waveforms: [folder] }, TUNING);
    assert.deepEqual([set.waveforms.length, others], [40, []]);
    Deno.writeFileSync(`${folder}/a.cs8`, burst(0.02, 0.25));
    const { rows } = await read(`${folder}/a.cs8`, { ...TUNING, start: NOON, waveforms: [folder], maxDopplerHz: 1000 });
    assert.deepEqual(rows.map(({ signal }) => signal.split("-")[0]), ["sat1"]);
  }));

sharedTest("the SBAS satellites of a real L1 capture have the delays and Dopplers that NumPy found", async () => {
  const options = { sampleRateHz: 4e6, centerHz: L1_HZ, isConjugate: true, start: NOON, maxDopplerHz: 2000 };
  const { rows } = await read(sharedPath("captures/iq/pocketsdr-l1-4msps.cs8"), { ...options, waveforms: ["sbas-l1"] });
  const samplesOf = (rangeM) => rangeM / SPEED_OF_LIGHT_MPS * 4e6;
  const expected = {
    S28: [samplesOf(250_917), 277.8],
    S30: [samplesOf(171_968), 257.2],
    S37: [samplesOf(16_498), 280.9],
  };
  assertFound(rows, expected, { sampleRateHz: 4e6, toleranceHz: 5 });
});
