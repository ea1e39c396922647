import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { isReceiverStream, readReceiverStream } from "../../hw/decoder/recording.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { instantFromCalendar, parseIsoUtc } from "../../src/astro/utc.ts";
import { median } from "../../src/base/statistics.ts";
import { fileChunks } from "../../src/formats/bytes.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const keyOf = (time, signal, shiftS = 0) => `${time.gpsSecond + shiftS}.${Math.round(time.nanosecond / 1e3)} ${signal}`;

/** The first-band values of a RINEX 3 file written by convbin, read by column. */
function readAnswer(name, shiftS = 0) {
  const lines = gunzipSync(Deno.readFileSync(sharedPath(`captures/${name}.obs.gz`))).toString().split("\n");
  const body = lines.findIndex((line) => line.includes("END OF HEADER")) + 1;
  const types = {}, answer = new Map();
  let system, time;
  for (const line of lines.slice(0, body).filter((line) => line.includes("OBS TYPES"))) {
    system = line[0].trim() || system;
    (types[system] ??= []).push(...line.slice(7, 60).trim().split(" "));
  }
  for (const line of lines.slice(body).filter(Boolean)) {
    if (line[0] === ">") {
      const [year, month, day, hour, minute, second] = line.slice(1).trim().split(/ +/).map(Number);
      time = instantFromCalendar({ year, month, day, hour, minute, second }, "gps");
      continue;
    }
    const field = (type) => {
      const k = types[line[0]].indexOf(type);
      return k < 0 ? NaN : parseFloat(line.slice(3 + 16 * k, 17 + 16 * k));
    };
    const codes = line[0] === "C" ? ["2I"] : line[0] === "E" ? ["1C", "1X", "1B"] : ["1C"];
    const code = codes.find((code) => field(`C${code}`) || field(`D${code}`));
    if (code) answer.set(keyOf(time, line.slice(0, 3), shiftS), ["C", "D", "S"].map((kind) => field(kind + code)));
  }
  return answer;
}

async function readCapture(file, date, options = { keepDopplerSign: true }) {
  const result = { observations: [], warnings: [], positions: [] };
  const batches = readReceiverStream(fileChunks(sharedPath(`captures/${file}`)), {
    source: file,
    nearDate: date && parseIsoUtc(`${date}T00:00:00Z`),
    onPosition: (_station, ecefM) => result.positions.push(ecefM),
    onWarning: (message) => result.warnings.push(message),
  }, options);
  for await (const batch of batches) result.observations.push(...batch);
  return result;
}

const CAPTURES = [
  ["ubx/m8t-2018.ubx", undefined, [/cut short/]],
  ["ubx/f9p-nmea-2019.ubx", undefined, []],
  ["ubx/coldstart-2025.ubx", undefined, [/week 0 were held back/]],
  ["rtcm/str1-msm7-weekroll-2018.rtcm3", "2018-07-14", [/not steered/, /BeiDou epochs are negative/]],
  ["rtcm/str2-msm4-weekroll-2018.rtcm3", "2018-07-14", [/frequency channel/]],
  ["rtcm/f9r-msm5-2025.rtcm3", "2025-04-11", []],
  ["rtcm/f9t-msm7-2019.rtcm3", "2019-10-17", [/not steered/, /Doppler has the wrong sign/, /cut short/]],
  ["rtcm/gmsd-msm7-2012.rtcm3", "2012-10-14", [/BeiDou epochs are in GPS time/, /cut short/]],
];

for (const [file, date, warnings] of CAPTURES) {
  sharedTest(`${file} gives convbin's first-band values to 1 mm and 1 mHz, and names its faults`, async () => {
    const name = file.split(".")[0], answer = readAnswer(name);
    // convbin takes this stream's BeiDou times at their word, which puts them 14 s late.
    if (name.includes("gmsd")) readAnswer(`${name}.beidou`, -14).forEach((values, key) => answer.set(key, values));
    assert(isReceiverStream(Deno.readFileSync(sharedPath(`captures/${file}`)).subarray(0, 32_768)));
    const read = await readCapture(file, date);
    const ours = new Map(read.observations.map((row) => [keyOf(row.time, row.signal), row]));
    assert.equal(ours.size, read.observations.length);
    assert.deepEqual([...answer.keys()].filter((key) => !ours.has(key)), []);
    assert.deepEqual([...ours.keys()].filter((key) => !answer.has(key)), []);
    for (const [key, [rangeM, dopplerHz, snrDbHz]] of answer) {
      const row = ours.get(key);
      if (Number.isNaN(rangeM)) assert.equal(row.pseudorangeM, undefined, key);
      else assertNear(row.pseudorangeM, rangeM, 0.001, key);
      if (!Number.isNaN(dopplerHz)) assertNear(row.dopplerHz, dopplerHz, 0.001, key);
      assertNear(row.snrDbHz, snrDbHz, 0.002, key);
    }
    assert.equal(read.warnings.length, warnings.length, read.warnings.join("\n"));
    warnings.forEach((pattern, k) => assert.match(read.warnings[k], pattern));
  });
}

sharedTest("Doppler from MSM4's phase agrees with that sent in MSM7 by a station 70 m away", async () => {
  const sent = readAnswer("rtcm/str1-msm7-weekroll-2018");
  const { observations, positions } = await readCapture("rtcm/str2-msm4-weekroll-2018.rtcm3", "2018-07-14");
  const derived = observations.filter((row) => row.dopplerHz !== undefined && sent.has(keyOf(row.time, row.signal)));
  assert(derived.length > 0.8 * observations.length);
  const differencesMps = derived.map((row) => (row.dopplerHz - sent.get(keyOf(row.time, row.signal))[1]) * 0.19);
  assert(median(differencesMps.map(Math.abs)) < 0.05);
  const other = await readCapture("rtcm/str1-msm7-weekroll-2018.rtcm3", "2018-07-14");
  assertNear(Math.hypot(...positions[0].map((value, k) => value - other.positions[0][k])), 70, 5);
});

sharedTest("the position in 1005 is the one in convbin's header", async () => {
  const header = gunzipSync(Deno.readFileSync(sharedPath("captures/rtcm/f9t-msm7-2019.obs.gz"))).toString();
  const expected = /^(.*)APPROX POSITION/m.exec(header)[1].trim().split(/ +/).map(Number);
  assert.deepEqual((await readCapture("rtcm/f9t-msm7-2019.rtcm3", "2019-10-17")).positions.at(-1), expected);
});

sharedTest("reversed Doppler is turned round unless it is asked for as sent", async () => {
  const { observations } = await readCapture("rtcm/f9t-msm7-2019.rtcm3", "2019-10-17", {});
  assertNear(observations.find(({ signal }) => signal === "G01").dopplerHz, 236, 10);
});

sharedTest("NAV-CLOCK's bias is the one in the ranges, also where the tags move by a millisecond", async () => {
  const { observations } = await readCapture("ubx/f9p-nmea-2019.ubx");
  const rows = observations.filter(({ signal, clockBiasS }) => signal === "G20" && clockBiasS !== undefined);
  assert(rows.length >= 314);
  assertNear(rows[0].clockBiasS, -0.002 + 361_026e-9, 1e-12);
  assert.deepEqual(new Set(rows.map(({ time }) => time.nanosecond / 1e6)), new Set([998, 999]));
  const rangeM = (row) => row.pseudorangeM - 299_792_458 * row.clockBiasS;
  const rateMps = (row) => -299_792_458 * (row.dopplerHz / row.carrierHz + row.clockDrift);
  rows.slice(1).forEach((row, k) => {
    assertNear(rangeM(row) - rangeM(rows[k]), rateMps(row) * secondsBetween(row.time, rows[k].time), 10);
  });
});

sharedTest("RTCM without a date is refused, and a wrong date is pointed out", async () => {
  await assert.rejects(readCapture("rtcm/f9r-msm5-2025.rtcm3"), /only the time of the week.*--date/);
  assert.match((await readCapture("rtcm/f9r-msm5-2025.rtcm3", "2025-03-14")).warnings[0], /4 weeks later/);
});

sharedTest("text and raw IQ are not taken for a receiver's stream", () => {
  for (const file of ["iq/pocketsdr-l1-4msps.cs8", "iq/cttc-l1-4msps.cf32", "rinex/07590920.05o"]) {
    assert(!isReceiverStream(Deno.readFileSync(sharedPath(`captures/${file}`)).subarray(0, 32_768)), file);
  }
});
