import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatIsoUtc, instantFromUnixMs, parseIsoUtc } from "../../src/astro/utc.ts";
import { NumberSpelling, plainDecimal } from "../../src/formats/typed_number.ts";
import { parseTypedTime, TimeColumn } from "../../src/formats/typed_time.ts";

Deno.test("the usual spellings of a time all give the same instant", () => {
  const spellings = [
    "2024-04-13T14:05:06.5Z",
    "2024-04-13 14:05:06,5",
    "2024-04-13t14:05:06.500z",
    "2024-04-13 14:05:06.5 UTC",
    "2024-04-13T19:35:06.5+05:30",
    "2024-04-14T01:05:06.5+1100",
    "2024-04-13 09:05:06.5-05",
    "2024/4/13 14:05:06.5",
    "20240413T140506.5Z",
    "2024-104T14:05:06.5",
    "13.04.2024 14:05:06.5",
    "13/04/2024 14:05:06.5",
    "4/13/2024 2:05:06.5 PM",
    "13 Apr 2024 14:05:06.5",
    "13-APR-2024 14:05:06.5",
    "April 13, 2024, 2:05:06.5 pm",
  ];
  for (const text of spellings) assert.deepEqual(parseTypedTime(text), parseIsoUtc("2024-04-13T14:05:06.5Z"), text);
  assert.equal(formatIsoUtc(parseTypedTime("4/13/2024 12:05:06 AM")), "2024-04-13T00:05:06.000Z");
  assert.equal(formatIsoUtc(parseTypedTime("2017-01-01T00:59:60.25+01:00")), "2016-12-31T23:59:60.250Z");
});

Deno.test("a time that is ambiguous or impossible is refused with the cause", () => {
  const causes = {
    "04/05/2024 10:00:00": /day or the month/,
    "45394.58687": /bare number/,
    "1713017106": /bare number/,
    "13/04/2024 14:05": /no seconds/,
    "13/04/24 14:05:06": /four-digit year/,
    "2024-04-13 14:05:06 CET": /UTC or with an offset/,
    "2024-04-13 25:05:06 PM": /past 12/,
    "2023-02-29T00:00:00Z": /calendar/,
    "2023-366T00:00:00Z": /calendar/,
    "2024-13-01T00:00:00Z": /calendar/,
    "2024-04-13T23:59:60Z": /calendar/,
    "13 Foo 2024 14:05:06": /calendar/,
    "0024-04-13T00:00:00Z": /between 1957/,
    "": /not a date/,
  };
  for (const [text, cause] of Object.entries(causes)) {
    assert.match(new TimeColumn().parse(text).problem ?? "", cause, text);
  }
});

Deno.test("a column of times agrees with the JavaScript calendar, leap seconds and all", async () => {
  const column = new TimeColumn();
  const property = fc.property(fc.integer({ min: 4e11, max: 4e12 }), (unixMs) => {
    assert.deepEqual(column.parse(new Date(unixMs).toISOString()), instantFromUnixMs(unixMs));
  });
  await fc.assert(property, { seed: 3, numRuns: 1000, examples: [[1483228799999], [1483228800000]] });
});

Deno.test("plain decimals are read to the same double as Number gives", async () => {
  const property = fc.property(fc.stringMatching(/^-?\d{1,12}(\.\d{0,12})?$/), (text) => {
    assert.equal(plainDecimal(`x  ${text}9`, 1, text.length + 3), Number(text));
  });
  await fc.assert(property, { seed: 4, numRuns: 2000 });
  for (const text of ["", "-", ".", "1.2.3", "1 2", "0x10", "1-"]) {
    assert.equal(plainDecimal(text, 0, text.length), NaN);
  }
});

Deno.test("numbers are read as people type them", () => {
  const values = {
    "1.5e3": 1500,
    "+2": 2,
    "\u22121234,5": -1234.5,
    "1,234.5": 1234.5,
    "1.234,5": 1234.5,
    "1\u00a0234,5": 1234.5,
    "1'234.5": 1234.5,
    "1.575.420.000": 1575420000,
    "1,575,420,000": 1575420000,
    "2,7E-12": 2.7e-12,
    "648,123": 648.123,
    "NaN": undefined,
    "#N/A": undefined,
  };
  for (const [text, value] of Object.entries(values)) assert.equal(new NumberSpelling().parse(text), value, text);
  for (const text of ["0x10", "Infinity", "1e999", "1,23,4", "5 m", "9".repeat(400)]) {
    assert(new NumberSpelling(".").parse(text).problem, text);
  }
});

Deno.test("a mark that could be for thousands is refused where the file uses the other for decimals", () => {
  assert.match(new NumberSpelling(".").parse("1,234").problem, /ambiguous/);
  const european = new NumberSpelling();
  assert.equal(european.parse("0,001"), 0.001);
  assert.match(european.parse("1.234").problem, /ambiguous/);
});
