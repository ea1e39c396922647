import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { InputError } from "../../src/base/input_error.ts";
import { splitCells } from "../../src/formats/csv.ts";
import { nameProblem, normalName } from "../../src/formats/names.ts";
import { ObservationLineParser, readObservationLines } from "../../src/formats/observation_lines.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { observationToJson } from "../../src/formats/observations_json.ts";
import { assertNear } from "../support/assert.ts";
import { assertRefused, chunked, collect, editsArbitrary, mutated, unlessRefused } from "../support/files.ts";

const HEADER = "time,station,signal,pseudorange_m,doppler_hz,carrier_hz,ambiguity_s";
const ROWS = [
  "2024-04-13T09:19:42.000Z,ROOF,G05,25271.09,-3767.317,1575420000,0.001",
  "2024-04-13T09:19:42.000Z,HILL,G05,0,,1575420000,0.001",
  "2024-04-13T09:39:42.125Z,ROOF,G05,,12.5,1575420000,0.001",
];
const CLEAN = `${[HEADER, ...ROWS].join("\n")}\n`;

const read = (content, options) =>
  collect((context) => readObservationLines(chunked(content, 100), context), { source: "o.csv", ...options });
const stated = (row) => JSON.parse(JSON.stringify(row));
const asJsonLines = (rows) => rows.map((row) => `${JSON.stringify(observationToJson(row))}\n`).join("");

Deno.test("columns become an observation, in which an empty cell is missing and a zero is not", async () => {
  const { rows, warnings } = await read(CLEAN);
  const shared = { time: parseIsoUtc("2024-04-13T09:19:42Z"), signal: "G05", carrierHz: 1575420000, ambiguityS: 0.001 };
  assert.deepEqual(rows.slice(0, 2).map(stated), [
    { ...shared, station: "ROOF", pseudorangeM: 25271.09, dopplerHz: -3767.317 },
    { ...shared, station: "HILL", pseudorangeM: 0 },
  ]);
  assert.deepEqual(warnings, []);
});

Deno.test("a table as people save it reads as the clean one does", async () => {
  const eachLine = (change) => CLEAN.replace(/.+/g, change);
  const variants = {
    "semicolons and decimal commas": CLEAN.replaceAll(",", ";").replaceAll(".", ","),
    "tabs": CLEAN.replaceAll(",", "\t"),
    "quotes and spaces": eachLine((line) => ` "${line.replaceAll(",", '" , "')}" `),
    "reversed columns": eachLine((line) => line.split(",").reverse().join(",")),
    "words in the header": CLEAN.replace(
      HEADER,
      "Time (UTC),Station,SIGNAL,Pseudorange (m),Doppler Hz,Carrier [Hz],Ambiguity s",
    ),
    "a title, notes and blank rows": `sep=,\nNight run,,\n\n# by NumPy\n# ${CLEAN.replaceAll("\n", "\n,,\n \n")}`,
    "a row of units": CLEAN.replace("\n", "\nUTC,,,m,Hz,Hz,s\n"),
    "remarks over several lines": CLEAN.replace("\n", ",remarks\n").replace("0.001\n", '0.001,"a\n\n# b, ""c"""\n'),
    "two files joined": `${HEADER}\n${ROWS[0]}\n\ufeff${[HEADER, ...ROWS.slice(1)].join("\n").replaceAll(",", ";")}`,
    "no last line end": CLEAN.trimEnd(),
    "JSON lines": asJsonLines((await read(CLEAN)).rows),
  };
  for (const [name, text] of Object.entries(variants)) assert.deepEqual(await read(text), await read(CLEAN), name);
});

Deno.test("a fault is named with its line, its cause and its cure", async () => {
  const faults = [
    ["25271.09", "25 km", /^o\.csv:2: pseudorange_m "25 km" is not a number; write one/],
    ["2024-04-13T09:39", "04/05/2024 09:39", /^o\.csv:4: time "04\/05\/2024.*day or the month could come first/],
    ["25271.09", "25271,09", /^o\.csv:2: the row has 8 cells, but the header has 7/],
    [",0,,1575420000,0.001", ",12", /^o\.csv:3: the row .* has 4 of 7 cells/],
    ["HILL", "", /^o\.csv:3: station is empty/],
    ["HILL", "H".repeat(65), /^o\.csv:3: station .* is longer than 64/],
    ["HILL", "\x1b[2J", /^o\.csv:3: station "\\u001b\[2J" holds a control character/],
    ["HILL", '"HILL', /^o\.csv:3: a quote is opened and never closed/],
    ["1575420000", "-1", /^o\.csv:2: carrier_hz "-1" must be above zero/],
    ["signal", "signl", /^o\.csv:1: the header lacks signal; column "signl" is unknown \(did you mean "signal"\?\)/],
    ["carrier_hz", "Doppler (Hz)", /^o\.csv:1: two columns both stand for doppler_hz/],
    [`${HEADER}\n`, "", /^o\.csv: no header row was found/],
  ];
  for (const [from, to, message] of faults) await assertRefused(read(CLEAN.replace(from, to)), message);
  await assertRefused(read('{"time":"2024-04-13T09:19:42Z","signal":"a"}\n'), /^o\.csv:1: the object has no "station"/);
  await assertRefused(read(`${asJsonLines((await read(CLEAN)).rows)}oops\n`), /^o\.csv:4: "oops" is not a JSON object/);
});

Deno.test("a column in the wrong unit is not passed over in silence", async () => {
  const { warnings } = await read(CLEAN.replace("carrier_hz", "carrier_mhz"));
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], /"carrier_mhz" is unknown \(did you mean "carrier_hz"\?\)/);
  assert.match(warnings[1], /no use without carrier_hz, which 2 of the rows lack/);
});

Deno.test("a file cut anywhere in its last row gives the rows before it and a warning", async () => {
  const whole = (await read(CLEAN)).rows;
  for (const text of [CLEAN, asJsonLines(whole)]) {
    for (let end = text.lastIndexOf("\n", text.length - 2) + 2; end < text.length - 1; end++) {
      const { rows, warnings } = await read(text.slice(0, end));
      assert.deepEqual(rows, whole.slice(0, 2), text.slice(0, end));
      assert.match(warnings.join(), /^o\.csv:[34]: the file (is|seems) cut short/);
    }
  }
});

Deno.test("a live stream needs no header, mixes CSV and JSON, and carries on after a bad line", () => {
  const parser = new ObservationLineParser("tty", { isLive: true, defaultStation: "HERE" });
  assert.equal(parser.parse(ROWS[0]).pseudorangeM, 25271.09);
  assert.throws(() => parser.parse('noise,"noise'), InputError);
  const fromPython = '{"time": "2024-04-13 09:19:42", "signal": 7, "pseudorange_m": NaN, "doppler_hz": 3}';
  assert.deepEqual(stated({ ...parser.parse(fromPython), time: undefined }), {
    station: "HERE",
    signal: "7",
    dopplerHz: 3,
    ambiguityS: 0,
  });
  assert.equal(parser.parse("signal;time;doppler_hz"), undefined);
  assert.equal(parser.parse("a;2024-04-13T09:19:42Z;1,5").dopplerHz, 1.5);
  assert.throws(() => parser.parse("a;soon;1"), /tty:6: time "soon"/);
});

const name = fc.string({ unit: fc.constantFrom(...`=+-@'",;#{ a1é漢`), minLength: 1, maxLength: 6 })
  .filter((text) => normalName(text) === text && !nameProblem(text));
const optional = (min, max) =>
  fc.option(fc.double({ min, max, noNaN: true }).map((value) => value + 0), { nil: undefined });
const observation = fc.record({
  time: fc.record({ gpsSecond: fc.integer({ min: 0, max: 2e9 }), nanosecond: fc.nat(999_999_999) }),
  station: name,
  signal: name,
  pseudorangeM: fc.oneof(optional(-1e10, 1e10), fc.noBias(fc.integer()).map((steps) => steps / 70)),
  dopplerHz: fc.oneof(optional(-1e6, 1e6), fc.noBias(fc.integer()).map((steps) => steps / 3e5)),
  carrierHz: optional(1, 1e11),
  ambiguityS: fc.constantFrom(0, 0.001, 1 / 3),
  clockBiasS: optional(-1, 1),
  clockDrift: optional(-1e-4, 1e-4),
  snrDbHz: optional(0, 60),
  pseudorangeSigmaM: optional(1e-9, 1e3),
  dopplerSigmaHz: optional(1e-9, 1e3),
});

Deno.test("what is written reads back: JSON exactly, CSV to 0.1 mm, and no name is a formula", async () => {
  const property = fc.asyncProperty(fc.array(observation, { minLength: 1, maxLength: 4 }), async (written) => {
    assert.deepEqual((await read(asJsonLines(written))).rows.map(stated), written.map(stated));
    const csv = formatObservationsCsv(written), { rows } = await read(csv);
    for (const line of csv.trim().split("\n")) {
      for (const cell of splitCells(line, ",").slice(1, 3)) assert.doesNotMatch(cell, /^[=+\-@]/);
    }
    assert.equal(rows.length, written.length);
    for (const [k, row] of written.entries()) {
      for (const [key, value] of Object.entries(row)) {
        const isRounded = value !== undefined && /^(pseudorange|doppler|snr)/.test(key);
        if (isRounded) assertNear(rows[k][key], value, 0.000051, key);
        else assert.deepEqual(stated([rows[k][key]]), stated([value]), key);
      }
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
});

Deno.test("fuzzed CSV and JSON lines give sound observations or an InputError", async () => {
  const samples = fc.constantFrom(CLEAN, CLEAN.replaceAll(",", ";"), asJsonLines((await read(CLEAN)).rows));
  const property = fc.asyncProperty(samples, editsArbitrary(fc), async (text, edits) => {
    for (const { time, station, signal, ...numbers } of (await unlessRefused(read(mutated(text, edits))))?.rows ?? []) {
      assert(Number.isInteger(time.gpsSecond) && !nameProblem(station) && !nameProblem(signal));
      assert(Object.values(numbers).every((value) => value === undefined || Number.isFinite(value)));
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 1500 });
});
