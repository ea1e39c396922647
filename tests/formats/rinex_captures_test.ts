import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { median } from "../../src/base/statistics.ts";
import { readRinex } from "../../src/formats/rinex/reader.ts";
import { assertNear } from "../support/assert.ts";
import { chunked, collect, readFile } from "../support/files.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const capture = (name) => sharedPath(`captures/rinex/${name}`);
const textOf = (path) => execFileSync("gzip", ["-dcf", path], { encoding: "latin1", maxBuffer: 1e8 });

/** Each record of a plain file as [satellite, { type: value }], by cutting its columns and nothing cleverer. */
function recordsIn(text) {
  const lines = text.split(/\r?\n/),
    header = lines.splice(0, lines.findIndex((line) => line.includes("END OF HEADER")) + 1);
  const isVersion2 = parseFloat(header[0]) < 3, typesOf = {}, records = [];
  let system;
  for (const line of header.filter((line) => /TYPES OF OBSERV|OBS TYPES/.test(line))) {
    system = isVersion2 ? "any" : line[0].trim() || system;
    (typesOf[system] ??= []).push(...line.slice(6, 60).trim().split(/ +/));
  }
  const add = (id, types, fields) =>
    records.push([
      (id[0].trim() || "G") + id.slice(1, 3).replace(" ", "0"),
      Object.fromEntries(types.map((type, k) => [type, Number(fields.slice(16 * k, 16 * k + 14)) || undefined])),
    ]);
  while (lines.length > 1) {
    const epoch = lines.shift(),
      at = isVersion2 ? 28 : 31,
      flag = Number(epoch[at]),
      count = Number(epoch.slice(at + 1, at + 4));
    if (!isVersion2 || (flag > 1 && flag < 6)) {
      for (const line of lines.splice(0, count)) if (flag <= 1) add(line, typesOf[line[0]] ?? [], line.slice(3));
      continue;
    }
    const ids = [epoch, ...lines.splice(0, Math.ceil(count / 12) - 1)].map((line) => line.slice(32, 68)).join("");
    for (let k = 0; k < count; k++) {
      const fields = lines.splice(0, Math.ceil(typesOf.any.length / 5)).map((line) => line.padEnd(80)).join("");
      if (flag <= 1) add(ids.slice(3 * k), typesOf.any, fields);
    }
  }
  return records;
}

const TWINS = {
  "KOSG0010.95D": "KOSG0010.95O",
  "AJAC3550.21D": "AJAC3550.21O",
  "VLNS0010.22D": "VLNS0010.22O",
  "ACOR00ESP_R_20213550000_01D_30S_MO.crx": "ACOR00ESP_R_20213550000_01D_30S_MO.rnx",
  "KMS300DNK_R_20221591000_01H_30S_MO.crx": "KMS300DNK_R_20221591000_01H_30S_MO.rnx",
  "ZIMM00CHE_R_20190320000_15M_30S_MO.crx.gz": "ZIMM00CHE_R_20190320000_15M_30S_MO.rnx",
  "ice12720-scaled.07o": "ice12720.07o",
};

/** The first time tag in UTC, and what has to be reported. */
const PLAIN = {
  "KOSG0010.95O": ["1994-12-31T23:59:50.000Z"],
  "AJAC3550.21O": ["2021-12-20T23:59:42.000Z", /GLONASS channel/],
  "VLNS0010.22O": ["2021-12-31T23:59:42.000Z", /GLONASS channel/],
  "ACOR00ESP_R_20213550000_01D_30S_MO.rnx": ["2021-12-20T23:59:42.000Z"],
  "KMS300DNK_R_20221591000_01H_30S_MO.rnx": ["2022-06-08T09:59:42.000Z"],
  "ZIMM00CHE_R_20190320000_15M_30S_MO.rnx": ["2019-01-31T23:59:42.000Z"],
  "07590920.05o": ["2005-04-01T23:59:47.000Z"],
  "14601736.18o": ["2018-06-22T06:17:12.000Z", /starts moving/, /GLONASS channel/],
  "ac660270.18o.Z": ["2018-01-27T00:17:57.000Z", /GLONASS channel/],
  "jnu10110.17o": ["2017-01-10T23:59:42.000Z", /clock offset is ignored in 2 of/],
  "ice12720.07o": ["2007-09-28T23:59:46.000Z", /spaceborne/],
  "GEOP092I.24o.gz": ["2024-04-01T08:30:58.442760200Z", /starts moving/],
  "aiub0000.00o": ["2001-03-24T13:10:23.000Z", /starts moving/, /GLONASS channel/],
  "cycle-slip.00o": ["2016-01-10T23:59:43.000Z", /GLONASS channel/],
  "default_time_system2.10o": ["2010-03-05T00:00:30.000Z", /GLONASS channel/],
  "default_time_system3.10o": ["2010-03-05T00:00:15.000Z", /GLONASS channel/],
};

sharedTest("every plain capture gives exactly the ranges and Doppler in its columns", async () => {
  for (const [name, [firstTime, ...reports]] of Object.entries(PLAIN)) {
    const { rows, warnings } = await readFile(capture(name));
    const expected = recordsIn(textOf(capture(name))).map(([signal, v]) => ({
      signal,
      pseudorangeM: v.C1 ?? v.P1 ?? v.C2I ?? v.C1I ?? v.C1C ?? v.C1X ?? v.C1B,
      dopplerHz: v.D1 ?? v.D2I ?? v.D1C ?? v.D1X ?? v.D1B,
    })).filter(({ pseudorangeM }) => pseudorangeM);
    const ranged = rows.filter((row) => row.pseudorangeM);
    assert.equal(ranged.length, expected.length, name);
    for (const [k, { signal, pseudorangeM, dopplerHz }] of ranged.entries()) {
      assert.deepEqual({ signal, pseudorangeM, dopplerHz: expected[k].dopplerHz && dopplerHz }, expected[k], name);
    }
    assert.equal(formatIsoUtc(rows[0].time), firstTime, name);
    assert.equal(warnings.length, reports.length, `${name}: ${warnings}`);
    for (const [k, report] of reports.entries()) assert.match(warnings[k], report, name);
  }
});

sharedTest("every Hatanaka or scaled capture reads as its plain twin does", async () => {
  for (const [name, twin] of Object.entries(TWINS)) {
    const [{ rows }, { rows: expected }] = [await readFile(capture(name)), await readFile(capture(twin))];
    assert.equal(rows.length, expected.length, name);
    for (const [k, row] of rows.entries()) {
      assert.deepEqual({ ...row, dopplerHz: 0 }, { ...expected[k], dopplerHz: 0 }, name);
      assertNear(row.dopplerHz ?? 0, expected[k].dopplerHz ?? 0, 1e-6, name);
    }
  }
});

sharedTest(
  "over a real day, Doppler from phase agrees with the receiver's, and GLONASS channels are found",
  async () => {
    // This clock runs free, and steps 31 times.
    const path = sharedPath("real/rinex-2016/lhaz0440.16d.Z");
    const logged = (await readFile(path)).rows;
    const withoutDoppler = chunked(textOf(path).replace("    D1", "    X1"), 30_000);
    const derived = (await collect((context) => readRinex(withoutDoppler, context), { source: path })).rows;
    const key = (row) => row.time.gpsSecond + row.signal;
    const loggedHz = new Map(logged.map((row) => [key(row), row.dopplerHz]));
    const errorsHz = derived.map((row) => Math.abs(row.dopplerHz - loggedHz.get(key(row)))).filter(Number.isFinite);
    assert(errorsHz.length > 0.95 * logged.length, `${errorsHz.length} of ${logged.length}`);
    assertNear(median(errorsHz), 0, 0.2);
    assertNear(errorsHz.reduce((a, b) => Math.max(a, b)), 0, 3);
    const channelOf = (signal) => (logged.findLast((row) => row.signal === signal).carrierHz - 1602e6) / 562500;
    assert.deepEqual(["R01", "R02", "R03", "R04", "R10", "R11"].map(channelOf), [1, -4, 5, 6, -7, 0]);
  },
);
