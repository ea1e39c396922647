import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import { readIq } from "../../hw/sdr/read_iq.ts";
import { factsOfName } from "../../hw/sdr/source/file_names.ts";
import { openIqRecording, startOf } from "../../hw/sdr/source/iq_recording.ts";
import { bytesPerSample, decodeSamples } from "../../hw/sdr/stream/sample_format.ts";
import { addKeyed, sweeping, whiteNoise } from "../../scripts/bench/support/keyed_signals.ts";
import { ecefToGeodetic } from "../../src/astro/frames.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { formatIsoUtc, parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { NOON } from "../support/iq.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const bytesOf = (array) => Buffer.from(array.buffer);
const u32 = (...values) => bytesOf(Uint32Array.from(values));
const u16 = (...values) => bytesOf(Uint16Array.from(values));

function chunk(id, body, size = body.length) {
  return Buffer.concat([Buffer.from(id), u32(size), body, Buffer.alloc(body.length % 2)]);
}

function fmt({ coding = 1, channels = 2, rateHz = 48_000, bits = 16, bytes = bits / 8, tail = [] } = {}) {
  return chunk("fmt ", Buffer.concat([u16(coding, channels), u32(rateHz, 0), u16(channels * bytes, bits), ...tail]));
}

function riff(chunks, magic = "RIFF") {
  return Buffer.concat([Buffer.from(magic), u32(0), Buffer.from("WAVE"), ...chunks]);
}

function auxi(hour, centerHz) {
  return chunk(
    "auxi",
    Buffer.concat([u16(2024, 4, 5, 12, hour, 0, 0, 250), Buffer.alloc(16), u32(centerHz), Buffer.alloc(128)]),
  );
}

const VALUES = [1, -2, 3, -4, 5, -6];
const DATA = bytesOf(Int16Array.from(VALUES));
const NAMED = "SDRSharp_20240412_120000Z_437000000Hz_IQ.wav";

/** Opens a file of this name and content, and gives all that was made of it. */
function open(name, content, hints = {}, others = {}) {
  return withFolder(async (folder) => {
    for (const [file, bytes] of Object.entries({ [name]: content, ...others })) {
      Deno.writeFileSync(`${folder}/${file}`, Buffer.from(bytes));
    }
    const warnings = [];
    using recording = await openIqRecording(`${folder}/${name}`, {
      ...hints,
      onWarning: (message) => warnings.push(message),
    });
    const { tuning, captures } = recording, values = [];
    for (const capture of captures) {
      values.push([
        ...decodeSamples(
          await recording.read(capture, 0, new Uint8Array(capture.sampleCount * bytesPerSample(tuning.format))),
          tuning,
        ),
      ]);
    }
    return {
      ...recording,
      ...tuning,
      values: values.flat(),
      starts: captures.map((capture) => formatIsoUtc(startOf(capture, recording))),
      warnings,
    };
  });
}

Deno.test("WAV files give the same samples, however they were saved", async (test) => {
  const extensible = [u16(22, 32), u32(3), u16(3), Buffer.alloc(14)];
  const files = {
    "16 bits": riff([fmt(), chunk("data", DATA)]),
    "24 bits": riff([
      fmt({ bits: 24 }),
      chunk("data", Buffer.concat(VALUES.map((value) => u32(value).subarray(0, 3)))),
    ]),
    "24 bits in the low bytes of four": riff([fmt({ bits: 24, bytes: 4 }), chunk("data", u32(...VALUES))]),
    "the same, with no sign in the fourth": riff([
      fmt({ bits: 24, bytes: 4 }),
      chunk("data", u32(...VALUES.map((value) => value & 0xffffff))),
    ]),
    "after an odd chunk that lacks its padding": riff([
      fmt(),
      chunk("note", Buffer.from("abc")).subarray(0, -1),
      chunk("data", DATA),
    ]),
    "32 bits": riff([fmt({ bits: 32 }), chunk("data", bytesOf(Int32Array.from(VALUES)))]),
    "extensible floats": riff([
      fmt({ coding: 0xfffe, bits: 32, tail: extensible }),
      chunk("data", bytesOf(Float32Array.from(VALUES))),
    ]),
    "between other chunks, one of odd size": riff([
      chunk("JUNK", Buffer.alloc(5)),
      fmt(),
      chunk("data", DATA),
      chunk("LIST", Buffer.alloc(9)),
    ]),
    "RF64": riff([
      chunk("ds64", u32(0, 0, DATA.length, 0, 3, 0, 0)),
      fmt(),
      chunk("data", DATA, 2 ** 32 - 1),
      chunk("LIST", Buffer.alloc(8)),
    ], "RF64"),
    "with a size of 0, from a recorder that was killed": riff([fmt(), chunk("data", DATA, 0)]),
    "with the size of a pipe": riff([fmt(), chunk("data", DATA, 2 ** 32 - 1)]),
  };
  for (const [kind, content] of Object.entries(files)) {
    await test.step(kind, async () => {
      const { values, sampleRateHz, centerHz, starts, warnings, dopplerDoubt } = await open(NAMED, content);
      assert.deepEqual([values, sampleRateHz, centerHz, starts], [VALUES, 48_000, 437e6, ["2024-04-12T12:00:00.000Z"]]);
      assert.deepEqual([warnings, dopplerDoubt], [[], undefined]);
    });
  }
  assert.deepEqual((await open(NAMED, riff([fmt({ bits: 8 }), chunk("data", Buffer.of(128, 126))]))).values, [
    0.5,
    -1.5,
  ]);
  const four = await open(NAMED, riff([fmt({ channels: 4 }), chunk("data", u16(1, 2, 9, 9, 3, 4, 9, 9))]));
  assert.deepEqual([four.values, four.warnings.length], [[1, 2, 3, 4], 1]);
  const long = riff([chunk("ds64", u32(0, 0, 0, 3, 0, 0, 0)), fmt(), chunk("data", DATA, 2 ** 32 - 1)], "RF64");
  for (const cut of [riff([fmt(), chunk("data", DATA, 4000)]), riff([fmt(), chunk("data", DATA, 3e9)]), long]) {
    assert.match((await open(NAMED, cut)).warnings[0], /cut short/);
  }
});

Deno.test("one channel is audio, and so are two that are the same", async () => {
  for (
    const content of [
      riff([fmt({ channels: 1 }), chunk("data", u16(1, 2, 3))]),
      riff([fmt(), chunk("data", u16(1, 1, 2, 2, 3, 3))]),
    ]
  ) {
    const { values, format, dopplerDoubt } = await open(NAMED, content);
    assert.deepEqual([values, format.isComplex], [[1, 0, 2, 0, 3, 0], false]);
    assert.match(dopplerDoubt, /audio, not IQ/);
  }
});

Deno.test("auxi gives the centre and the start, before or after the samples, binary or XML", async () => {
  const data = chunk("data", DATA),
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="437000100" UTCSeconds="1712923200"/>';
  const cases = [
    ["a.wav", [auxi(12, 437_000_100), data]],
    ["a.wav", [data, auxi(12, 437_000_100)]],
    ["HDSDR_20240412_120000Z_437000kHz_RF.wav", [auxi(14, 437_000_100), data]],
    ["12-Apr-2024 140000.250 437.000MHz.wav", [chunk("auxi", Buffer.from(xml, "utf16le")), data]],
  ];
  for (const [name, chunks] of cases) {
    const { centerHz, starts } = await open(name, riff([fmt(), ...chunks]));
    assert.deepEqual([centerHz, starts], [437_000_100, ["2024-04-12T12:00:00.250Z"]], name);
  }
  const high = await open("SDRuno_20240412_120000Z_10489750kHz.wav", riff([fmt(), auxi(12, 10_489_750_000), data]));
  assert.equal(high.centerHz, 10_489_750_000);
});

Deno.test("each program's name gives its centre, rate and time", () => {
  const names = {
    "SDRSharp_20170821_180000Z_7086000Hz_IQ.wav": [7_086_000, undefined, "2017-08-21T18:00:00.000Z"],
    "SDRSharp_20170821_180000Z_7086kHz_IQ (1).wav": [7_086_000, undefined, "2017-08-21T18:00:00.000Z"],
    "HDSDR_20260930_125202Z_6140kHz_RF.wav": [6_140_000, undefined, "2026-09-30T12:52:02.000Z"],
    "SDRuno_20200101_010203Z_800kHz.wav": [800_000, undefined, "2020-01-01T01:02:03.000Z"],
    "SDRuno_20200101_010203_800kHz.wav": [800_000, undefined, "2020-01-01T01:02:03.000 local"],
    "SDRconnect_IQ_20251123_173458_800000HZ.wav": [800_000, undefined, "2025-11-23T17:34:58.000 local"],
    "baseband_137914500Hz_20-29-20_24-09-2022.wav": [137_914_500, undefined, "2022-09-24T20:29:20.000 local"],
    "07-Aug-2023 181711.798 401.774MHz.wav": [401_774_000, undefined, "2023-08-07T18:17:11.798 local"],
    "gqrx_20230806_151838_428000000_200000_fc.raw": [428e6, 200_000, "2023-08-06T15:18:38.000Z"],
    "2023-08-05_18-02-45-534_16000000SPS_2284000000Hz.cs16": [2284e6, 16e6, "2023-08-05T18:02:45.534Z"],
    "2023-08-05_18-02-45_16000000SPS_2284000000Hz.f32": [2284e6, 16e6, "2023-08-05T18:02:45.000Z"],
    "1691258565.5_16000000SPS_2284000000Hz.cs8": [2284e6, 16e6, "2023-08-05T18:02:45.500Z"],
    "AirSpy_20200101_010203Z_145800kHz_IQ.wav": [145_800_000, undefined, "2020-01-01T01:02:03.000 local"],
    "HackRF_20200101_010203Z_5840000kHz_IQ.wav": [5_840_000_000, undefined, "2020-01-01T01:02:03.000 local"],
    "rec0_2020-01-01T01_02_03_456.wav": [undefined, undefined, "2020-01-01T01:02:03.456Z"],
    "20200813T065220Z_77500_pa0rdt_iq.wav": [77_500, undefined, "2020-08-13T06:52:20.000Z"],
  };
  for (const [name, expected] of Object.entries(names)) {
    const { centerHz, sampleRateHz, start, isLocal, format } = factsOfName(`/some/where/${name}`);
    assert.deepEqual(
      [centerHz, sampleRateHz, formatIsoUtc(start).replace("Z", isLocal ? " local" : "Z")],
      expected,
      name,
    );
    assert.equal(format?.isComplex, name.endsWith(".wav") ? undefined : true);
  }
});

Deno.test("a name in local time gets a question, and an answer settles it", async () => {
  const name = "baseband_437000000Hz_17-30-00_12-04-2024.wav", content = riff([fmt(), chunk("data", DATA)]);
  await assert.rejects(
    open(name, content),
    /started at 2024-04-12T17:30:00 local time, but in which time zone\? Give --utc-offset/,
  );
  for (const hints of [{ utcOffsetS: 5.5 * 3600 }, { start: NOON }]) {
    assert.deepEqual((await open(name, content, hints)).starts, ["2024-04-12T12:00:00.000Z"]);
  }
});

Deno.test("where the name, the header and the user disagree, the right one counts and it is said", async () => {
  const angel = "iss_2024-04-12T12_00_00_200.wav";
  const hour = { utcOffsetS: 3600 };
  const cases = [
    [
      angel,
      7,
      {},
      "12:00:00.250",
      /name gives the start as .*12:00:00 UTC, but its header as .*07:00:00, which was taken for local/,
    ],
    [angel, 13, hour, "12:00:00.250", /taken for local time.*--utc-offset has no effect/],
    ["renamed.wav", 13, hour, "12:00:00.250", /its start as .*13:00:00.250Z, but the given .*12:00:00.250Z is used/],
    ["SDRuno_20240412_130000_437000kHz.wav", 12, hour, "12:00:00.250", /^$/],
    ["SDRSharp_20240412_115000Z_437000000Hz_IQ.wav", 12, {}, "12:00:00.250", /name gives the start as .*11:50:00/],
    [
      "SDRSharp_20240412_120000Z_145000000Hz_IQ.wav",
      12,
      {},
      "12:00:00.250",
      /centre as 145 MHz, but its content as 437/,
    ],
    [
      NAMED,
      12,
      { centerHz: 436e6, sampleRateHz: 96e3 },
      "12:00:00.250",
      /given 96000 Hz is used.*given 436 MHz is used/,
    ],
    [NAMED, 12, { start: NOON, ...hour }, "12:00:00.000", /--utc-offset has no effect beside --start/],
  ];
  for (const [name, headerHour, hints, time, warning] of cases) {
    const { starts, warnings } = await open(name, riff([fmt(), auxi(headerHour, 437e6), chunk("data", DATA)]), hints);
    assert.deepEqual(starts, [`2024-04-12T${time}Z`], name);
    assert.match(warnings.join(), warning);
  }
});

Deno.test("a centre that has wrapped in auxi is found again from the carrier", async () => {
  const content = riff([fmt(), auxi(12, 8_400_010_000), chunk("data", DATA)]);
  for (const hints of [{ carriersHz: [8400e6] }, { waveforms: ["PROBE=carrier@8.4G"] }]) {
    const { centerHz, warnings } = await open("a.wav", content, hints);
    assert.equal(centerHz, 8_400_010_000);
    assert.match(warnings.join(), /cannot hold a centre above 4.29 GHz/);
  }
  assert.equal((await open("a.wav", content, { carriersHz: [8500e6] })).centerHz, 8_400_010_000 - 2 ** 32);
});

Deno.test("SDRangel's .sdriq gives its rate, centre, start and size of sample", async () => {
  const sdriq = (stamp, bits, data) => {
    const header = Buffer.concat([u32(96_000), bytesOf(BigUint64Array.of(10_489_750_000n, stamp)), u32(bits, 0)]);
    return Buffer.concat([header, u32(crc32(header)), data]);
  };
  for (const content of [sdriq(1_712_923_200n, 16, DATA), sdriq(1_712_923_200_000n, 24, u32(...VALUES))]) {
    const { values, sampleRateHz, centerHz, starts } = await open("a.sdriq", content);
    assert.deepEqual([values, sampleRateHz, centerHz, starts], [VALUES, 96e3, 10_489.75e6, [formatIsoUtc(NOON)]]);
    await assert.rejects(open("a.sdriq", content.with(1, 0)), /its header is damaged/);
  }
});

Deno.test("a KiwiSDR's stamps count only while its fix is fresh", async () => {
  for (const [ageS, isStamped] of [[251, true], [252, undefined], [254, undefined], [255, undefined]]) {
    const chunks = Array.from({ length: 8 }, (_, k) => [
      chunk("kiwi", Buffer.concat([u16(ageS), u32(475_218, k * 1e6)])),
      chunk("data", u16(...Array.from({ length: 96 }, (_, n) => n * n % 97))),
    ]);
    const opened = await open("20240412T120000Z_77500_iq.wav", riff([fmt(), ...chunks.flat()]));
    assert.deepEqual([opened.isStamped, /no GNSS fix/.test(opened.warnings.join())], [isStamped, !isStamped]);
  }
});

Deno.test("KiwiSDR's stamps give the true rate and time, past stale stamps, lost blocks and the end of the week", async () => {
  const rateHz = 12_001.0843, firstS = 604_799.5;
  const chunks = Array.from({ length: 60 }, (_, block) => {
    const timeS = [0, 12_345][block] ?? (firstS + 512 * (block + (block >= 40 ? 3 : 0)) / rateHz) % 604_800;
    const stamp = Buffer.concat([u16(0), u32(Math.floor(timeS), Math.round(1e9 * (timeS % 1)))]);
    return [chunk("kiwi", stamp), chunk("data", u16(...Array.from({ length: 1024 }, (_, k) => block + k % 2)))];
  });
  const { sampleRateHz, captures, values, station } = await open(
    "20240413T235940Z_77500_ROOF_iq.wav",
    riff([fmt({ rateHz: 12_001 }), ...chunks.flat()]),
  );
  assertNear(sampleRateHz, rateHz, 1e-4);
  const first = parseIsoUtc("2024-04-13T23:59:41.5Z");
  assert.deepEqual([station, captures.map(({ sampleCount }) => sampleCount / 512)], ["ROOF", [40, 20]]);
  captures.forEach(({ start }, k) => assertNear(secondsBetween(start, first), k * 43 * 512 / rateHz, 1e-8));
  assert(values.every((value, k) => value === (k >> 10) + k % 2));
});

sharedTest("real KiwiSDR files have the rates and starts that NumPy found", async () => {
  const answers = {
    HB9ODP: [12_001.0843, 370_358.1841095],
    JO51xl: [12_001.0256, 370_358.7271366],
    pa0rdt: [12_001.0861, 370_358.5820888],
  };
  for (const [station, [rateHz, startS]] of Object.entries(answers)) {
    using recording = await openIqRecording(sharedPath(`captures/radio/20200813T065220Z_77500_${station}_iq.wav`), {
      onWarning: assert.fail,
    });
    const { tuning, captures: [{ start }, ...others] } = recording;
    assert.deepEqual([recording.station, tuning.centerHz, others], [station, 77_500, []]);
    assertNear(tuning.sampleRateHz, rateHz, 2e-4);
    assertNear(start.gpsSecond % 604_800 + start.nanosecond / 1e9, startS, 3e-7);
  }
});

function sigmf(captures, global = {}) {
  const first = '"core:frequency": 437e6, "core:datetime": "2024-04-12T12:00:00Z"';
  const head = JSON.stringify({ "core:datatype": "ci16_le", "core:sample_rate": 1000, ...global });
  return `{"global": ${head}, "captures": [${
    captures.map((keys, k) => `{${[keys, k === 0 && first].filter(Boolean)}}`)
  }]}`;
}

Deno.test("SigMF counts its samples from core:offset or from the file, and beyond what a double holds", async () => {
  const cases = [
    [{ "core:offset": 5000 }, ['"core:sample_start": 5000', '"core:sample_start": 5001, "core:global_index": 6000']],
    [{ "core:offset": 5000 }, ['"core:sample_start": 0', '"core:sample_start": 1, "core:global_index": 6000']],
    [{}, ['"core:global_index": 17607024000000001', '"core:sample_start": 1, "core:global_index": 17607024000001001']],
  ];
  for (const [global, captures] of cases) {
    const { starts, values } = await open("a.sigmf-meta", sigmf(captures, global), {}, { "a.sigmf-data": DATA });
    assert.deepEqual([starts, values], [["2024-04-12T12:00:00.000Z", "2024-04-12T12:00:01.000Z"], VALUES]);
  }
});

Deno.test("SigMF's captures are joined where they touch, and left out at another rate", async () => {
  const at = (sample, seconds, more = "") =>
    `"core:sample_start": ${sample}, "core:datetime": "2024-04-12T12:00:${seconds}Z"${more}`;
  const captures = ["", at(1, "00.001"), '"core:sample_start": 2', at(3, "00.003002")];
  captures.push(at(4, "01", ', "sdrangel:sample_rate": 2000'), '"core:sample_start": 6');
  const opened = await open("a.sigmf-meta", sigmf(captures), {}, { "a.sigmf-data": Buffer.alloc(28) });
  assert.deepEqual(opened.captures.map(({ sampleCount }) => sampleCount), [3, 1, 1]);
  assert.deepEqual(opened.starts.map((time) => time.slice(17)), ["00.000Z", "00.003002Z", "01.001Z"]);
  assert.match(opened.warnings.join(), /left out 1 of the 6 captures, not sampled at 1000 Hz/);
});

Deno.test("a time from a clock that was never set is not used", async () => {
  for (const date of ["1970-01-01", "1980-01-06", "2000-01-01"]) {
    const metadata = sigmf([""]).replace("2024-04-12", date);
    await assert.rejects(
      open("a.sigmf-meta", metadata, {}, { "a.sigmf-data": DATA }),
      /clock was not set; give --start/,
    );
    const { starts, warnings } = await open("a.sigmf-meta", metadata, { start: NOON }, { "a.sigmf-data": DATA });
    assert.deepEqual([starts, warnings], [[formatIsoUtc(NOON)], []]);
  }
});

Deno.test("SigMF may describe a WAV file, with or without its header's length", async () => {
  for (const keys of ['"core:header_bytes": 44', ""]) {
    const { values } = await open(
      "a.sigmf-meta",
      sigmf([keys], { "core:dataset": "b.wav" }),
      {},
      { "b.wav": riff([fmt(), chunk("data", DATA)]) },
    );
    assert.deepEqual(values, VALUES);
  }
});

Deno.test("SigMF's geolocation is the station's position, and a wrong one is left out", async () => {
  const at = (...coordinates) =>
    open(
      "a.sigmf-meta",
      sigmf([""], { "core:geolocation": { type: "Point", coordinates } }),
      {},
      { "a.sigmf-data": DATA },
    );
  const { latitudeDeg, longitudeDeg, heightM } = ecefToGeodetic((await at(12.88, 49.14, 666)).positionEcefM);
  assert.deepEqual([latitudeDeg, longitudeDeg, heightM].map((value) => value.toFixed(2)), ["49.14", "12.88", "666.00"]);
  assert.match((await at(12.88, 49.14)).warnings[0], /no height/);
  for (const wrong of [await at(49, 120, 0), await at("x"), await at(0, 0, 0)]) {
    assert.deepEqual([wrong.positionEcefM, wrong.warnings.length], [undefined, 1]);
  }
});

Deno.test("a SigMF archive is read where it lies, as tar writes it", () =>
  withFolder(async (folder) => {
    const stem = "long-name-".repeat(12);
    Deno.mkdirSync(`${folder}/in`);
    Deno.writeTextFileSync(`${folder}/in/${stem}.sigmf-meta`, sigmf([""]));
    Deno.writeFileSync(`${folder}/in/${stem}.sigmf-data`, DATA);
    for (const format of ["gnu", "posix"]) {
      const { stdout } = await new Deno.Command("tar", { args: [`--format=${format}`, "-c", "in"], cwd: folder })
        .output();
      assert.deepEqual((await open("a.sigmf", stdout)).values, VALUES);
    }
  }));

Deno.test("a file that cannot hold a true Doppler, or is not samples, says so", async () => {
  const refusals = [
    ["iq.raw", DATA, /SatNOGS takes the predicted Doppler out/],
    ["2024-04-12T12:00:00_000000.bin", "HEADER\nUTC_START    2024", /strf's power spectra/],
    ["satnogs_1.ogg", "OggS", /turn it into WAV/],
    ["a.wav", DATA, /does not start as a WAV file/],
    ["a.wav", riff([fmt({ coding: 0x55 }), chunk("data", DATA)]), /compressed/],
    ["a.sigmf", Buffer.alloc(600, 1), /no tar archive/],
  ];
  for (const [name, content, message] of refusals) {
    await assert.rejects(open(name, content), { name: "InputError", message });
  }
  assert.match(
    (await open("iq.raw", DATA, { sampleRateHz: 48_000, centerHz: 437e6, start: NOON })).dopplerDoubt,
    /SatNOGS/,
  );
});

Deno.test("data from an FM discriminator is told from the same data on a sideband's carrier", () =>
  withFolder(async (folder) => {
    const measure = async (carrierHz) => {
      const random = new Random(1),
        signal = { modulation: "bpsk", symbolRateHz: 1200, cn0DbHz: 50, cyclesAt: sweeping(carrierHz) };
      const real = addKeyed(whiteNoise(96_000, random), 48_000, signal, random).filter((_, k) => k % 2 === 0),
        warnings = [];
      Deno.writeFileSync(
        `${folder}/${NAMED}`,
        riff([fmt({ coding: 3, channels: 1, bits: 32 }), chunk("data", bytesOf(real))]),
      );
      const rows = await Array.fromAsync(
        readIq(`${folder}/${NAMED}`, { onWarning: (message) => warnings.push(message) }, { waveforms: ["bpsk"] }),
      );
      return [rows.flat().map(({ dopplerHz }) => Math.round(dopplerHz)), /it is FM audio/.test(warnings.join())];
    };
    assert.deepEqual(await measure(0), [[], true]);
    assert.deepEqual(await measure(1100), [[1100, 1100, 1100], false]);
  }));

Deno.test("audio has the right sign in either sideband, and on one channel or on two that are nearly equal", () =>
  withFolder(async (folder) => {
    const random = new Random(1);
    const tone = { modulation: "carrier", cn0DbHz: 50, cyclesAt: sweeping(1500, 60) };
    const sound = addKeyed(whiteNoise(16_000, random), 8000, tone, random).filter((_, k) => k % 2 === 0);
    const stereo = (gain) => Float32Array.from([...sound].flatMap((x) => [x, gain * x + 0.002 * random.normal()]));
    const cases = [
      ["usb", sound, {}, 1560],
      ["lsb", sound, {}, -1560],
      ["lsb", sound, { isConjugate: true }, -1560],
      ["af", sound, { isConjugate: true }, -1560],
      ["usb", stereo(0.97), {}, 1560],
      ["usb", stereo(0), {}, 1560],
      ["lsb", stereo(-1), {}, -1560],
    ];
    for (const [mode, samples, options, expectedHz] of cases) {
      const path = `${folder}/20240412T120000Z_437000000_${mode}.wav`;
      const format = fmt({ coding: 3, channels: samples.length / sound.length, bits: 32, rateHz: 8000 });
      Deno.writeFileSync(path, riff([format, chunk("data", bytesOf(samples))]));
      const rows = await Array.fromAsync(readIq(path, { onWarning() {} }, { ...options, waveforms: ["carrier"] }));
      const { dopplerHz } = rows.flat().find(({ time }) => secondsBetween(time, NOON) === 1);
      assertNear(dopplerHz, expectedHz, 1, mode);
    }
  }));

Deno.test("a damaged WAV file gives an input error, and nothing worse", () => {
  const whole = riff([
    chunk("ds64", u32(0, 0, 12, 0)),
    fmt(),
    auxi(12, 437e6),
    chunk("kiwi", u16(0, 1, 2, 3, 4)),
    chunk("data", DATA),
  ]);
  const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.constantFrom(0, 1, 3, 8, 127, 255)), { maxLength: 4 });
  return fc.assert(
    fc.asyncProperty(damage, fc.nat(2 * whole.length), (changes, length) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      return open(NAMED, bytes.subarray(0, length)).then(
        () => {},
        (error) => assert.equal(error.name, "InputError", error.stack),
      );
    }),
    { seed: 1, numRuns: 300 },
  );
});

Deno.test("convert --report draws the measurements on a waterfall, in one file", () =>
  withFolder(async (folder) => {
    const random = new Random(1), signal = { modulation: "carrier", cn0DbHz: 40, cyclesAt: sweeping(2000, -100) };
    const name = `${folder}/<b>2024-04-12_12-00-00_8000SPS_437000000Hz.cf32`;
    Deno.writeFileSync(name, bytesOf(addKeyed(whiteNoise(40_000, random), 8000, signal, random)));
    const { code, stdout } = await earshot(["convert", name, "--waveform", "carrier", "--report", `${folder}/a.html`]);
    const html = Deno.readTextFileSync(`${folder}/a.html`), dots = [...html.matchAll(/M([\d.]+) ([\d.]+)h0/g)];
    assert.deepEqual([code, dots.length, html.includes("<b>2024")], [0, stdout.trim().split("\n").length - 1, false]);
    assert.match(html, /<image [^>]*href="data:image\/png;base64,iVBOR/);
    for (const [, x, y] of dots) assertNear(8 * x - 4000, 2000 - 100 * y / 200, 10);
  }));
