import assert from "node:assert/strict";
import * as fc from "fast-check";
import { crc24q, rtcmFrame, ubxFrame } from "../../hw/decoder/framer.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { impossibleValue } from "../../src/formats/observation_columns.ts";
import { assertNear } from "../support/assert.ts";
import { bytesOf, decode, msm, navClock, rawx, rtcm, WEEK } from "../support/receivers.ts";

const LIGHT_MS_M = 299_792.458;
const NMEA = "$GNGGA,120000.00,,,,,0,00,99.99,,,,,,*7B\r\n";
const ONE = [{ id: 5, cells: { 2: 0 } }];
/** Seconds into WEEK, which began on 2024-02-04. */
const ofWeekS = ({ time }) => time.gpsSecond - WEEK * 604_800 + time.nanosecond / 1e9;
const glonassEpoch = (day, moscowS) => day * 2 ** 27 + moscowS * 1000;

Deno.test("the checksums are those of the specifications", () => {
  assert.equal(crc24q(bytesOf("123456789"), 0, 9), 0xcde703);
  assert.equal(Buffer.from(ubxFrame(0x0601, [0x02, 0x15, 1])).toString("hex"), "b562060103000215012270");
});

Deno.test("UBX: only first-band signals are taken, and a zero or invalid range stays missing", () => {
  const { observations } = decode([rawx(100, [
    { sv: 1, sig: 3 },
    { sv: 2, rangeM: 0 },
    { sv: 3, tracking: 0 },
    { gnss: 1, sv: 123 },
    { gnss: 3, sv: 2, sig: 1 },
    { gnss: 5, sv: 2 },
    { gnss: 6, sv: 9, slot: 5 },
    { gnss: 6, sv: 255 },
  ])]);
  assert.deepEqual(observations.map((row) => [row.signal, row.pseudorangeM, row.carrierHz / 1e6]), [
    ["G02", undefined, 1575.42],
    ["G03", undefined, 1575.42],
    ["S23", 2e7, 1575.42],
    ["C02", 2e7, 1561.098],
    ["J02", 2e7, 1575.42],
    ["R09", 2e7, 1600.875],
  ]);
});

Deno.test("UBX: NAV-CLOCK serves its own epoch, before or after it, across the end of the week", () => {
  const [tag, clock] = [rawx(604_799.992, [{}]), navClock(0, 600_000, { driftNsPerS: -180 })];
  for (const pieces of [[tag, clock], [clock, tag]]) {
    const [first, second] = decode([...pieces, rawx(0.992, [{}], { week: WEEK + 1 })]).observations;
    assert.deepEqual([first.clockBiasS, first.clockDrift, second.clockBiasS], [-0.0084, -1.8e-7, undefined]);
  }
});

Deno.test("UBX: week 0, GLONASS on stale leap seconds, and a clock without a fix are held back", () => {
  const { observations, counts, warnings } = decode([
    rawx(1, [{}], { week: 0 }),
    rawx(2, [{}]),
    navClock(2000, 0, { accuracyNs: 2e7 }),
    rawx(3, [{}, { gnss: 6 }], { leapS: 16, status: 0 }),
    navClock(3000, 0),
    rawx(4, [{ gnss: 6 }], { leapS: 19 }),
    navClock(4000, 0),
  ], { needsClock: true });
  assert.deepEqual(observations.map((row) => [ofWeekS(row), row.signal]), [[3, "G05"], [4, "R05"]]);
  assert.deepEqual(counts, { epochs_without_time: 1, epochs_without_clock: 1, glonass_with_stale_leap_seconds: 1 });
  assert.match(warnings.at(-1), /counts 19 leap seconds and earshot 18/);
});

for (const level of [4, 5, 6, 7]) {
  Deno.test(`RTCM: MSM${level} gives each cell to its own satellite, and leaves missing ranges missing`, () => {
    const [unitMs, none] = level >= 6 ? [2 ** -29, -(2 ** 19)] : [2 ** -24, -(2 ** 14)];
    const { observations } = decode([msm(1090 + level, 5000, [
      { id: 1, cells: { 15: 11 } },
      { id: 2, cells: { 4: 22, 5: -33, 15: 44 }, rate: -500 },
      { id: 30, cells: { 2: 55 }, wholeMs: 80 },
      { id: 31, cells: { 2: none } },
      { id: 64, cells: { 2: 66 }, wholeMs: 255 },
    ])]);
    const ranged = observations.filter((row) => row.pseudorangeM !== undefined);
    assert.deepEqual(ranged.map((row) => [row.signal, row.snrDbHz]), [["E02", 40], ["E30", 40]]);
    assertNear(ranged[0].pseudorangeM, (70.5 - 33 * unitMs) * LIGHT_MS_M, 1e-6);
    assertNear(ranged[1].pseudorangeM, (80.5 + 55 * unitMs) * LIGHT_MS_M, 1e-6);
    assert.equal(ranged[0].dopplerHz?.toFixed(2), level % 2 ? "2627.52" : undefined);
  });
}

Deno.test("RTCM: all six systems agree on the time on both sides of the week's end", () => {
  const epoch = (gpsS, moscow) => [
    msm(1087, moscow, ONE, true),
    ...[1077, 1097, 1107, 1117].map((type) => msm(type, gpsS * 1000, ONE, true)),
    msm(1127, (gpsS + 604_786) % 604_800 * 1000, ONE),
  ];
  const { observations, warnings } = decode([
    ...epoch(604_799, glonassEpoch(0, 10_781)),
    ...epoch(1, glonassEpoch(7, 10_783)),
  ]);
  const byTime = Object.groupBy(observations, ({ time }) => formatIsoUtc(time));
  assert.deepEqual(Object.keys(byTime), ["2024-02-03T23:59:41.000Z", "2024-02-03T23:59:43.000Z"]);
  for (const rows of Object.values(byTime)) {
    assert.equal(rows.map((row) => row.signal).join(), "R05,G05,E05,S24,J05,C05");
  }
  assert.deepEqual(warnings, []);
});

Deno.test("RTCM: GLONASS has its channel from 1020 or MSM5, and is held back on stale leap seconds", () => {
  const epoch = (atS, type, staleS = 0) => [
    msm(1074, atS * 1000, ONE, true),
    msm(type, glonassEpoch(0, atS + 10_782 + staleS), [{ ...ONE[0], info: 9 }]),
  ];
  const ephemeris = rtcm([[1020, 12], [5, 6], [8, 5], [0, 337]]);
  const pieces = [
    ...epoch(1, 1084),
    ephemeris,
    ...epoch(2, 1084),
    ...epoch(3, 1085),
    ...epoch(4, 1084),
    ...epoch(5, 1084, 2),
  ];
  const { observations, counts } = decode(pieces);
  const carriersHz = observations.filter(({ signal }) => signal === "R05").map((row) => row.carrierHz);
  assert.deepEqual(carriersHz, [undefined, 1_602_562_500, 1_603_125_000, 1_603_125_000]);
  assert.deepEqual(counts, { glonass_without_channel: 1, glonass_with_stale_leap_seconds: 1 });
});

Deno.test("RTCM: an epoch whose last message is lost is still given, and a position of zeros is not", () => {
  const position = (...axes) =>
    rtcm([[1005, 12], [0, 22], ...axes.flatMap((value) => [[value, 38], [0, 2]]).slice(0, -1)]);
  const pieces = [msm(1077, 1000, ONE, true), msm(1077, 2000, ONE, true), position(0, 0, 0)];
  const { observations, positions } = decode([...pieces, position(11_141_045_999, -48_507_297_108, 39_755_214_643)]);
  assert.deepEqual(observations.map(ofWeekS), [1, 2]);
  assert.deepEqual(positions, [[1_114_104.5999, -4_850_729.7108, 3_975_521.4643]]);
});

Deno.test("of measurements sent in two protocols, only the first protocol's are taken", () => {
  const { observations, counts } = decode([rawx(1, [{}]), msm(1077, 1000, ONE), rawx(2, [{}])]);
  assert.deepEqual([observations.map(ofWeekS), counts], [[1, 2], { messages_of_other_protocol: 1 }]);
});

Deno.test("lines: CSV with or without its header, and JSON; a bad line or another station's costs only itself", () => {
  const { observations, counts, warnings } = decode([
    "00:00Z,HERE,X,1\n2024-04-12T00:00:01Z,,X,1,2,437e6,0\n",
    'signal,time,doppler_hz\nX,2024-04-12T00:00:02Z,3\nX,"yesterday,4\n',
    `${"9".repeat(20_000)}\n{"time":"2024-04-12T00:00:03Z","signal":"X","dopp`,
    'ler_hz":5}\r\n{"time":"2024-04-12T00:00:03Z","station":"THERE","signal":"X","doppler_hz":6}\n',
  ]);
  assert.deepEqual(observations.map((row) => [row.station, row.dopplerHz]), [["HERE", 2], ["HERE", 3], ["HERE", 5]]);
  assert.deepEqual(counts, { bad_lines: 3 });
  assert.match(warnings.join(), /^test:5: /);
});

const STREAMS = {
  ubx: (k) => bytesOf(rawx(k, [{ rangeM: 2e7 + k }, { gnss: 6, slot: 3 }]), navClock(k * 1000, k)),
  rtcm: (k) => bytesOf(msm(1074, k * 1000, ONE, true), msm(1087, glonassEpoch(0, k + 10_782), ONE)),
  lines: (k) => bytesOf(`\n2024-04-12T00:00:${10 + k}Z,,X,${k},2,437e6,0\n`),
};
/** Noise that is rich in the bytes with which frames begin. */
const NOISE = fc.array(
  fc.oneof(fc.uint8Array({ maxLength: 40 }), fc.constantFrom([0xb5, 0x62, 2, 0x15], [0xd3, 0], [0xd3, 3], NMEA, '"')),
  { maxLength: 6 },
).map((pieces) => bytesOf(...pieces));

function cut(bytes, sizes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + sizes[pieces.length % sizes.length]));
  }
  return pieces;
}

function assertSound({ observations }) {
  for (const row of observations) {
    assert.equal(impossibleValue(row), undefined);
    assert(Object.values(row).every((value) => typeof value !== "number" || Number.isFinite(value)));
    assert.match(formatIsoUtc(row.time), /^\d{4}-/);
  }
}

for (const [protocol, epoch] of Object.entries(STREAMS)) {
  const epochs = Array.from({ length: 8 }, (_, k) => epoch(k + 1));

  Deno.test(`${protocol}: no noise between messages, and no way of cutting the stream, loses an observation`, () => {
    const expected = decode(epochs).observations;
    assert(expected.length >= 8);
    const sizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });
    const property = fc.property(fc.array(NOISE, { minLength: 8, maxLength: 8 }), sizes, (noises, sizes) => {
      const stream = bytesOf(...epochs.flatMap((bytes, k) => [noises[k], bytes]));
      assert.deepEqual(decode(cut(stream, sizes)).observations, expected);
    });
    return fc.assert(property, { seed: 4, numRuns: 100 });
  });

  Deno.test(`${protocol}: damaged bytes give sound observations or none`, () => {
    const stream = bytesOf(...epochs);
    const property = fc.property(fc.array(fc.tuple(fc.nat(stream.length - 1), fc.nat(255))), (edits) => {
      const damaged = stream.slice();
      for (const [at, byte] of edits) damaged[at] = byte;
      assertSound(decode([damaged]));
    });
    return fc.assert(property, { seed: 5, numRuns: 200 });
  });
}

Deno.test("messages of any content under a right checksum give sound observations or none", () => {
  const ubx = (message, frame) => [frame.subarray(6, -2), (payload) => ubxFrame(message, payload)];
  const wide = Array.from({ length: 6 }, (_, k) => ({ id: 3 * k + 1, cells: { 2: k, 9: 1 } }));
  const seeds = [
    ubx(0x0215, rawx(1, [{}, { gnss: 6 }])),
    ubx(0x0122, navClock(1000, 5)),
    ...[1074, 1085, 1096, 1127].map((type) => [msm(type, 1000, wide, true).subarray(3, -3), rtcmFrame]),
    ...[1006, 1019, 1020].map((type) => [rtcm([[type, 12], [0, 480]]).subarray(3, -3), rtcmFrame]),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(0x7f, 0xff))), { maxLength: 12 });
  const frame = fc.tuple(fc.constantFrom(...seeds), edits, fc.option(fc.nat(200), { freq: 2, nil: undefined }))
    .map(([[payload, wrap], list, length]) => {
      const changed = payload.slice();
      for (const [at, byte] of list) changed[at % changed.length] = byte;
      return wrap(changed.subarray(0, length));
    });
  const property = fc.property(fc.array(frame, { maxLength: 12 }), (frames) => {
    for (const protocol of ["ubx", "rtcm"]) assertSound(decode(frames, { protocols: [protocol] }));
  });
  return fc.assert(property, { seed: 6, numRuns: 600 });
});

Deno.test("an epoch that never ends is given out as it grows", () => {
  const { observations, heldAtEnd } = decode(Array(1000).fill(msm(1077, 1000, ONE, true)));
  assert.deepEqual([observations.length, heldAtEnd.length], [1000, 1000 % 32]);
});
