import assert from "node:assert/strict";
import * as fc from "fast-check";
import { twoline2satrec } from "satellite.js";
import { formatIsoUtc, parseIsoUtc } from "../../src/astro/utc.ts";
import { InputError } from "../../src/base/input_error.ts";
import { Random } from "../../src/base/random.ts";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { formatTleFile, formatTleLines } from "../../src/formats/tle.ts";
import { assertNear } from "../support/assert.ts";
import { LOW, published, randomElements } from "../support/orbits.ts";

const ONE = "1 80001U          26060.50000000  .00000000  00000+0  10000-3 0  9991";
const TWO = "2 80001  51.6400 120.0000 0010000  90.0000  30.0000 15.50000000    04";
const CLEAN = `BEACON\n${ONE}\n${TWO}\n`;
const SET = { name: "BEACON", noradId: 80001, objectId: undefined, elements: LOW };

const read = (text, onWarning) => parseCatalog(text, "x.tle", onWarning);
const linesWith = (changes, labels) => formatTleLines(published({ ...LOW, ...changes }, labels));

Deno.test("a TLE is written in its columns, and read back", () => {
  assert.equal(formatTleFile([published()]), CLEAN);
  assert.deepEqual(read(CLEAN), [SET]);
});

Deno.test("catalogue numbers from 100,000 are Alpha-5, which skips I and O", () => {
  const spellings = { 5: "00005", 100000: "A0000", 179999: "H9999", 180000: "J0000", 234018: "P4018", 339999: "Z9999" };
  for (const [number, spelled] of Object.entries(spellings)) {
    const lines = linesWith({}, { noradId: +number });
    assert.deepEqual(lines.map((line) => line.slice(2, 7)), [spelled, spelled]);
    assert.equal(read(lines.join("\n"))[0].noradId, +number);
  }
});

Deno.test("values at the edge of a field round into it", () => {
  const [one, two] = linesWith(
    {
      epoch: parseIsoUtc("2027-12-31T23:59:59.9999Z"),
      ascendingNodeDeg: 359.99996,
      perigeeArgumentDeg: -0.00004,
      meanAnomalyDeg: -10,
      eccentricity: 0.99999999,
      bstar: -0.000999996,
    },
    { objectId: "1998-067ABC" },
  );
  assert.equal(one.slice(9, 32), "98067ABC 28001.00000000");
  assert.equal(one.slice(53, 61), "-10000-2");
  assert.equal(two.slice(17, 51), "  0.0000 9999999   0.0000 350.0000");
  assert.equal(linesWith({ bstar: 3e-12 })[0].slice(53, 61), " 00000+0");
});

Deno.test("an epoch after 2056 is refused, not written as 1957", () => {
  const orbit = published({ ...LOW, epoch: parseIsoUtc("2057-01-01T00:00:00Z") });
  assert.equal(formatTleLines(orbit), undefined);
  assert.throws(() => formatTleFile([orbit]), /cannot hold an epoch after 2056/);
});

Deno.test("satellite.js and our own reader agree on any TLE that is written", () => {
  const property = fc.property(fc.nat(), (seed) => {
    const lines = formatTleLines(published(randomElements(new Random(seed))));
    assert.deepEqual(lines.map((line) => line.length), [69, 69]);
    const theirs = twoline2satrec(...lines), [{ elements }] = read(lines.join("\n"));
    assertNear(elements.bstar, theirs.bstar, 1e-18);
    assertNear(elements.eccentricity, theirs.ecco, 1e-15);
    assertNear(elements.meanAnomalyDeg * Math.PI / 180, theirs.mo, 1e-12);
    assertNear(Date.parse(formatIsoUtc(elements.epoch)), (theirs.jdsatepoch - 2_440_587.5) * 86_400_000, 1.1);
    assert.deepEqual(formatTleLines(published(elements)), lines);
  });
  return fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("no name can break a TLE file or pass for one of its lines", () => {
  const names = fc.oneof(
    fc.string({ unit: "binary", minLength: 1 }),
    fc.constantFrom(ONE, TWO, "#", "0 X", "[{", "<omm>", "CCSDS_OMM_VERS=2"),
  );
  const property = fc.property(names, (name) => {
    const text = formatTleFile([published(LOW, { name })]);
    assert.match(text, /^([ -~]+\n){3}$/);
    assert.deepEqual(read(text).map(({ elements }) => elements), [LOW]);
  });
  return fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a TLE as people save it reads as the clean one", () => {
  const eachLine = (change) => CLEAN.replace(/.+/g, change);
  const variants = {
    "copied from a web page": CLEAN.replace(/ +/g, " "),
    "with no-break spaces and a true minus": CLEAN.replaceAll(" ", "\u00a0").replaceAll("-", "\u2212"),
    "with tabs": CLEAN.replace(/ +/g, "\t"),
    "indented and padded": eachLine((line) => `    ${line}   `),
    "through a spreadsheet": eachLine((line) => `"${line}";;`),
    "under a title and a comment": `My satellites\n\n# from Tuesday\n${CLEAN.replaceAll("\n", "\n\n")}`,
    "as Space-Track's three lines": `0 ${CLEAN}`,
    "in lower case": CLEAN.replace("1U", "1u"),
    "without checksums": `BEACON\n${ONE.slice(0, 68)}\n${TWO.slice(0, 68)}`,
    "with more after the checksum": `BEACON\n${ONE}\n${TWO}     0.0   1440.0   360.0`,
    "joined to another file that has a byte-order mark": `\n\ufeff${CLEAN}`,
  };
  for (const [label, text] of Object.entries(variants)) assert.deepEqual(read(text), [SET], label);
});

Deno.test("a damaged TLE is named with its line and cause", () => {
  const faults = [
    [CLEAN.replace("51.64", "51.65"), /x\.tle:3: the checksum is 4 but the line adds up to 5/],
    [CLEAN.slice(0, -12), /x\.tle:3: line 2 of this TLE is cut short/],
    [`${ONE}\n`, /x\.tle:1: line 2 of this TLE is missing/],
    [`${TWO}\n`, /x\.tle:1: line 1 of this TLE is missing/],
    [`${ONE}\n${linesWith({}, { noradId: 80002 })[1]}`, /x\.tle:2: line 2 is of object 80002 but line 1 is of 80001/],
    [CLEAN.replace("0  9991", "4  9995"), /SGP4-XP/],
    [linesWith({ meanMotionRevPerDay: 0 }).join("\n"), /the mean motion, 0, is not between/],
    ["", /x\.tle: it is empty/],
    ["No GP data found\n", /holds no element sets, and begins "No GP data found"/],
  ];
  for (const [text, message] of faults) assert.throws(() => read(text), message);
});

Deno.test("damaged sets among good ones are left out, with a bounded number of warnings", () => {
  const text = CLEAN + CLEAN.replace("51.64", "51.65").repeat(50) + CLEAN, warnings = [];
  assert.deepEqual(read(text, (warning) => warnings.push(warning)), [SET, SET]);
  assert.equal(warnings.length, 6);
  assert.equal(warnings[5], "x.tle: 45 more damaged element sets were left out");
  assert.throws(() => read(text), /x\.tle:6: the checksum/);
});

Deno.test("a file cut anywhere gives the right elements or an error, never other elements", () => {
  for (let length = 0; length < CLEAN.length; length++) {
    try {
      assert.deepEqual(read(CLEAN.slice(0, length)), [SET]);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
});
