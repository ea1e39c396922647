import assert from "node:assert/strict";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { readObservationLines } from "../../src/formats/observation_lines.ts";
import { formatOmmXml } from "../../src/formats/omm_xml.ts";
import { readRinex } from "../../src/formats/rinex/reader.ts";
import { isSp3, parseSp3 } from "../../src/formats/sp3.ts";
import { readTdm } from "../../src/formats/tdm_reader.ts";
import { formatTleLines } from "../../src/formats/tle.ts";
import { assertNear } from "../support/assert.ts";
import { assertRefused, chunked, collect } from "../support/files.ts";
import { LOW, published } from "../support/orbits.ts";
import { hatanakaRinex, plainRinex } from "../support/rinex.ts";

const CYCLES_PER_M = 1575.42e6 / 299792458;
const [LINE_1, LINE_2] = formatTleLines(published());
/** Without its checksum, which a reader does not demand. */
const withColumns = (line, start, text) => (line.slice(0, start) + text + line.slice(start + text.length)).slice(0, 68);
const elementsOf = (...lines) => parseCatalog(lines.join("\n"), "x")[0].elements;

Deno.test("a TLE's exponents may have two digits, and its fields spaces for zeros", () => {
  const drags = { " 00000+0 12345-11": 1.2345e-12, " 00000+0-12345-11": -1.2345e-12, "12345-10  12345-3": 1.2345e-4 };
  for (const [columns, bstar] of Object.entries({ ...drags, [" ".repeat(17)]: 0 })) {
    assert.equal(elementsOf(withColumns(LINE_1, 44, columns), LINE_2).bstar, bstar, columns);
  }
  assert.equal(elementsOf(LINE_1, withColumns(LINE_2, 26, "   2500")).eccentricity, 0.00025);
});

Deno.test("a TLE takes a stand-in for a number of nine digits", () => {
  assert.match(formatTleLines(published(LOW, { noradId: 799_000_001, tleNumber: 80_123 }))[0], /^1 80123U/);
});

Deno.test("an OMM in XML declares its namespace, and may quote its TLE", () => {
  const xml = formatOmmXml([published({ ...LOW, inclinationDeg: 51.123456 })]);
  assert.match(xml, /<ndm [^>]*xmlns:ndm="urn:ccsds:schema:ndmxml"/);
  assert.equal(
    elementsOf(xml.replace("</data>", `<USER_DEFINED>\n${LINE_1}\n${LINE_2}\n</USER_DEFINED></data>`)).inclinationDeg,
    51.123456,
  );
});

const readRinexText = (text) => collect((context) => readRinex(chunked(text, 150), context));

/** Eight epochs of satellites that move at these rates, with the columns that `values` makes of a range and a Doppler. */
function rinex(types, values, ratesMps = { G01: -400, G02: 300, G03: 350, G04: 500 }, write = plainRinex) {
  const at = (second) =>
    Object.entries(ratesMps).map(([name, rate]) => [name, values(2.2e7 + rate * second, -rate * CYCLES_PER_M, name)]);
  return write(
    { types },
    Array.from({ length: 8 }, (_, k) => ({ second: 30 * k, satellites: Object.fromEntries(at(30 * k)) })),
  );
}

function assertDopplers(rows, expectedHz) {
  for (const { signal, dopplerHz } of rows) {
    if (dopplerHz !== undefined) assertNear(dopplerHz, expectedHz[signal] ?? dopplerHz, 0.01);
  }
  assert(rows.filter(({ dopplerHz }) => dopplerHz).length >= rows.length / 2);
}

const TRUE_HZ = { G01: 400 * CYCLES_PER_M, G02: -300 * CYCLES_PER_M, R01: undefined, E01: -300 * CYCLES_PER_M };

Deno.test("RINEX: Doppler that wraps at 16 bits is mended, unless the ranges bear it out", async () => {
  const { rows, warnings } = await readRinexText(rinex(["C1C", "D1C"], (m, hz) => [m, hz < 0 ? hz + 65_536 : hz]));
  assertDopplers(rows, TRUE_HZ);
  assert.match(warnings.join("|"), /^[^|]*24 Doppler values were 65536 Hz out[^|]*$/);
  const fast = await readRinexText(rinex(["C1C", "D1C"], (m, hz) => [m, hz], { G01: -11_000 }));
  assertDopplers(fast.rows, { G01: 11_000 * CYCLES_PER_M });
});

Deno.test("RINEX: a reversed phase gives the right Doppler from its first row", async () => {
  const { rows, warnings } = await readRinexText(rinex(["C1C", "L1C"], (m) => [m, -m * CYCLES_PER_M]));
  assertDopplers(rows, TRUE_HZ);
  assert.match(warnings.join(), /phase has the wrong sign/);
});

Deno.test("RINEX: a sign that is wrong for one constellation is turned round for that one", async () => {
  const rates = { G01: -400, G02: 300, G03: 350, E01: 300 };
  const { rows } = await readRinexText(rinex(["C1C", "D1C"], (m, hz, name) => [m, name === "E01" ? -hz : hz], rates));
  assertDopplers(rows.slice(-4), TRUE_HZ);
});

Deno.test("RINEX: B1C stands in for each satellite that lacks B1I, and nothing is dropped in silence", async () => {
  for (const write of [plainRinex, hatanakaRinex]) {
    const text = rinex(
      ["C2I", "C1P"],
      (m, _, name) => [name === "C01" ? m : undefined, m + 1],
      { C01: 0, C21: 0 },
      write,
    );
    const { rows } = await readRinexText(text);
    assert.deepEqual(rows.slice(0, 2).map((it) => [it.pseudorangeM, it.carrierHz]), [
      [2.2e7, 1561.098e6],
      [2.2e7 + 1, 1575.42e6],
    ]);
  }
  const misnamed = await readRinexText(rinex(["C1C"], (m) => [m], { C11: 0 }));
  assert.deepEqual([misnamed.rows.length, misnamed.warnings.length], [8, 1]);
  const partial = await readRinexText(rinex(["C2I"], (m) => [m], { C11: 0, G01: 0 }));
  assert.match(partial.warnings.join("|"), /^[^|]*no first-band signal are left out: they have only "G: C2I"$/);
  await assertRefused(readRinexText(rinex(["C5Q"], (m) => [m])), /no first-band signal .* only "G: C5Q"/);
  await assertRefused(readRinexText(rinex(["C1C"], (m) => [m]).replace("   GPS", "   DOR")), /DORIS/);
});

Deno.test("RINEX: a count of satellites that is too high or too low loses nothing", async () => {
  const text = rinex(["C1C"], (m) => [m]), { rows } = await readRinexText(text);
  for (const count of [3, 5, 9]) {
    const read = await readRinexText(text.replaceAll("  0  4\n", `  0  ${count}\n`));
    assert.deepEqual([read.rows, read.warnings.length], [rows, 1]);
  }
});

Deno.test("SP3: fields that overflow carry, zeros mean no position, and the version letter may be missing", () => {
  const epochs = ["2024  4 12 23 58 60.0", "2024  4 12 23 60  0.0", "2024  4 12 24  1  0.0", "2024  4 31  0  0  0.0"];
  const positions = "PG01  17196.056804   5319.363720  19500.500000     10.000000\nPG02 0.0 0.0 0 999999.999999";
  const text = ["#  2024  4 12  0  0  0.0", "## 2309 0.0 60.0", ...epochs.map((it) => `*  ${it}\n${positions}`), "EOF"]
    .join("\n");
  const samples = parseSp3(text, "x", assert.fail);
  assert(isSp3(text));
  assert.deepEqual([...samples.keys()], ["G01"]);
  assert.deepEqual(samples.get("G01").map(({ time }) => formatIsoUtc(time).slice(5, 19)), [
    "04-12T23:58:42",
    "04-12T23:59:42",
    "04-13T00:00:42",
    "04-30T23:59:42",
  ]);
  assert.throws(() => parseSp3(text.replace("23 60", "23 61"), "x", assert.fail), /not a date/);
});

Deno.test("TDM: each frequency is held against what was sent at that time, on that band", async () => {
  const segment = (station, ...data) =>
    `META_START\nTIME_SYSTEM = UTC\nPARTICIPANT_1 = SAT\nPARTICIPANT_2 = ${station}\nMODE = SEQUENTIAL\nPATH = 1,2\n` +
    `META_STOP\nDATA_START\n${
      data.map(([key, minute, hz]) => `${key} = 2024-04-12T00:0${minute}:00 ${hz}\n`).join("")
    }DATA_STOP\n`;
  const [sent, ramp, heard] = ["TRANSMIT_FREQ_1", "TRANSMIT_FREQ_RATE_1", "RECEIVE_FREQ_2"];
  const text = "CCSDS_TDM_VERS = 2.0\n" +
    segment(
      "A",
      [sent, 0, 2e9],
      [ramp, 0, 2],
      [ramp, 2, 0],
      [sent, 4, 2e9 - 50],
      [heard, 1, 2e9 + 127],
      [heard, 3, 2e9 + 247],
      [heard, 5, 2e9 - 43],
    ) +
    segment("B", [sent, 0, 8e9], [heard, 6, 8e9 + 7]) + segment("C", [heard, 7, 8e9 + 7]) +
    segment("D", [heard, 8, 4e8 + 7], [heard, 9, 7]);
  const { rows, warnings } = await collect((context) => readTdm(chunked(text), context));
  assert.deepEqual(rows.map(({ station, dopplerHz }) => station + dopplerHz), ["A7", "A7", "A7", "B7", "C7", "D7"]);
  assert.match(warnings.join(), /1 measurements of "SAT" were left out/);
});

Deno.test("CSV: a row that starts with a spreadsheet's error is refused, not taken for a comment", async () => {
  const text = "time,station,signal,pseudorange_m\n# a comment\n#VALUE!,A,X,1\n2024-04-12T00:00:00Z,A,X,2\n";
  await assertRefused(collect((context) => readObservationLines(chunked(text), context)), /:3: time "#VALUE!"/);
});

Deno.test("an OMM's epoch may have an offset from UTC", () => {
  for (const epoch of ["2026-03-01T17:30:00+05:30", "2026-03-01T08:00:00-0400"]) {
    assert.deepEqual(elementsOf(formatOmmXml([published()]).replace(/(?<=<EPOCH>)[^<]*/, epoch)).epoch, LOW.epoch);
  }
});
