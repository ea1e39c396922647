/** Files as other programs really write them. */
import assert from "node:assert/strict";
import * as fc from "fast-check";
import { RAD_PER_ARCSECOND } from "../../src/astro/earth_orientation.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { formatIsoUtc, parseIsoUtc } from "../../src/astro/utc.ts";
import { parseCatalog } from "../../src/formats/catalog_file.ts";
import { objectsAt } from "../../src/formats/catalog_objects.ts";
import { parseEop } from "../../src/formats/eop.ts";
import { toOmmJson } from "../../src/formats/omm.ts";
import { parseSp3 } from "../../src/formats/sp3.ts";
import { readStationsFile } from "../../src/formats/stations_file.ts";
import { SiteNumbers } from "../../src/formats/strf_sites.ts";
import { formatTleFile, formatTleLines } from "../../src/formats/tle.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { assertRefused, readFile } from "../support/files.ts";
import { EPOCH, LOW, published } from "../support/orbits.ts";

const DAY_S = 86_400;
const LINES = formatTleLines(published());

function withFile(text, body) {
  return withFolder((folder) => {
    Deno.writeTextFileSync(`${folder}/given`, text);
    return body(`${folder}/given`);
  });
}

const read = (text, options) => withFile(text, (path) => readFile(path, options));
const heard = ({ time, station, carrierHz, dopplerHz }) => [formatIsoUtc(time), station, carrierHz + dopplerHz];

Deno.test("every layout of Earth orientation gives the same values", async () => {
  const layouts = {
    "IERS CSV": (x, y, ut1) =>
      `MJD;Year;Type;x_pole;sigma_x_pole;y_pole;sigma_y_pole;Type;UT1-UTC;LOD\n61100;2026;final;${x};0.000021;${y};;final;${ut1};\n61101;2026;;;;;;;;`,
    "CelesTrak's CSV": (x, y, ut1) => `DATE,MJD,X,Y,UT1-UTC,LOD,DATA_TYPE\n2026-03-01,61100,${x},${y},${ut1},0.0004,O`,
    "CelesTrak's text": (x, y, ut1) =>
      `VERSION 1.1\nBEGIN OBSERVED\n2026 03 01 61100 ${x} ${y} ${ut1} 0.0004000 -0.1 -0.01 0.0003 0.0001 37\nEND OBSERVED`,
    "C04 of 2014": (x, y, ut1) =>
      `  EOP (IERS) 14 C04\n\n2026   3   1  61100  ${x} ${y} ${ut1} 0.0004 0 0 0.000021${" 0.00003".repeat(5)}`,
    "C04 of 2020": (x, y, ut1) =>
      `# YR MM DD HH MJD\n2026 3 1 0 61100.00 ${x} ${y} ${ut1}${" 0.0".repeat(5)} 0.000021${" 0.00003".repeat(7)}`,
  };
  const value = fc.integer({ min: -899_999, max: 899_999 }).map((it) => it / 1e6);
  await fc.assert(
    fc.property(value, value, value, (x, y, ut1S) => {
      for (const [name, write] of Object.entries(layouts)) {
        const [row, ...more] = parseEop(`${write(x.toFixed(6), y.toFixed(6), ut1S.toFixed(7))}\n`, name, assert.fail);
        assert.deepEqual([formatIsoUtc(row.time), more], ["2026-03-01T00:00:00.000Z", []]);
        assertNear(row.poleXRad / RAD_PER_ARCSECOND, x, 1e-9, name);
        assertNear(row.poleYRad / RAD_PER_ARCSECOND, y, 1e-9, name);
        assertNear(row.ut1MinusGpsS, ut1S - 18, 1e-9, name);
        assertNear(row.poleSigmaRad / RAD_PER_ARCSECOND, name.startsWith("Celes") ? 1e-4 : 21e-6, 1e-9, name);
      }
    }),
    { seed: 1, numRuns: 30 },
  );
  const [, predicted] = parseEop("MJD,X,Y,UT1-UTC,DATA_TYPE\n61100,0.1,0.3,0.1,O\n61132,0.1,0.3,0.1,P\n", "eop");
  assertNear(predicted.poleSigmaRad / RAD_PER_ARCSECOND, 0.00068 * 16, 1e-9);
});

Deno.test("a TLE is read from inside JSON, as SatNOGS and Space-Track give it", () => {
  const satnogs = { tle0: "0 BEACON", tle1: LINES[0], tle2: LINES[1], status: "good", norad_cat_id: 99_999 };
  const spaceTrack = { TLE_LINE0: "0 BEACON", TLE_LINE1: LINES[0], TLE_LINE2: LINES[1] };
  const expected = parseCatalog(formatTleFile([published()]), "x");
  for (const document of [[satnogs], satnogs, { count: 1, results: [satnogs] }, [spaceTrack]]) {
    assert.deepEqual(parseCatalog(JSON.stringify(document), "x"), expected);
  }
});

Deno.test("a bare NaN costs a JSON catalogue one set at most, and other damage is given its line", () => {
  const sets = [{ OBJECT_NAME: "NaN", MEAN_MOTION_DOT: "?" }, { ECCENTRICITY: "?" }, {}];
  const text = JSON.stringify(sets.map((set) => ({ ...toOmmJson(published()), ...set })), null, 1);
  const warnings = [];
  const names = parseCatalog(text.replaceAll('"?"', "NaN"), "x", (it) => warnings.push(it)).map(({ name }) => name);
  assert.deepEqual([names, warnings], [["NaN", "BEACON"], ["x: message 2: ECCENTRICITY is missing (left out)"]]);
  const line = text.split("\n").findIndex((it) => it.includes('"?"')) + 1;
  assert.throws(() => parseCatalog(text.replace('"?"', "None"), "x"), { place: `x:${line}` });
  parseCatalog(`[${JSON.stringify(toOmmJson(published()))},]`, "x", (it) => warnings.push(it));
  assert.match(warnings.at(-1), /^x:1: /);
});

Deno.test("a TLE's number may have six digits, and a line that is out of shape is never taken for a name", () => {
  // The same digits in another order leave the checksum as it was.
  const [set] = parseCatalog(LINES.map((line) => line.replace("80001", "108000")).join("\n"), "x");
  assert.deepEqual([set.noradId, set.elements], [108_000, parseCatalog(LINES.join("\n"), "x")[0].elements]);
  const warnings = [];
  parseCatalog([...LINES, ...LINES.map((it) => it.replace(" 80001", "108000"))].join("\n"), "x", (it) => {
    warnings.push(it);
  });
  assert.match(warnings.join(), /^x:3: line 1 of this TLE is cut short or damaged/);
});

Deno.test("sizes and a magnitude are no part of a name", () => {
  const nameIn = (line) => parseCatalog([line, ...LINES].join("\n"), "x")[0].name;
  assert.equal(nameIn("Lacrosse 5      18.0  4.5  0.0  3.7 v 22.00"), "Lacrosse 5");
  assert.equal(nameIn("DEMO 2.0"), "DEMO 2.0");
});

Deno.test("a catalogue gives each object once, from the nearest set, under a name of its own", () => {
  const set = (name, noradId, days, objectId) => ({
    name,
    noradId,
    objectId,
    elements: { ...LOW, epoch: addSeconds(EPOCH, days * DAY_S) },
  });
  const sets = [
    set("OBJECT C", 7, -9, "2026-001C"),
    set("RENAMED", 7, 1, "2026-001C"),
    set("RENAMED", 7, 3, "2026-001C"),
    set("RENAMED IN ANOTHER LIST", 7, 3, "2026-001C"),
    set("DEB", 8, 0),
    set("DEB", 9, 0),
    set("BY HAND 1", 99_999, 0),
    set("BY HAND 2", 99_999, 0),
  ];
  const objects = objectsAt(sets, EPOCH);
  assert.deepEqual(objects.map(({ name }) => name), ["RENAMED", "DEB (8)", "DEB (9)", "BY HAND 1", "BY HAND 2"]);
  assert.equal(objects[0].elements, sets[1].elements);
  const edited = {
    ...sets[1],
    name: "EDITED",
    elements: { ...sets[1].elements, meanAnomalyDeg: LOW.meanAnomalyDeg + 1 },
  };
  assert.equal(objectsAt([sets[1], edited], EPOCH).length, 2);
});

Deno.test("an orbit that has decayed never rises again", () =>
  fc.assert(
    fc.property(
      fc.double({ min: 0.01, max: 0.1, noNaN: true }),
      fc.constantFrom(0.001, 0.02),
      (bstar, eccentricity) => {
        const orbit = new Sgp4Orbit({ ...LOW, meanMotionRevPerDay: 15.8, eccentricity, bstar });
        const isAloft = Array.from({ length: 400 }, (_, k) => orbit.stateAt(EPOCH, k * k * 200) !== undefined);
        assert(isAloft[0] && isAloft.includes(false));
        assert.equal(isAloft.lastIndexOf(true) < isAloft.indexOf(false) + 2, true);
      },
    ),
    { seed: 1, numRuns: 20 },
  ));

Deno.test("passes and simulate name a decayed object, and list one that is given twice once", () => {
  const falling = published({ ...LOW, meanMotionRevPerDay: 15.9, bstar: 0.06 }, { name: "FALLING", noradId: 5 });
  const old = published({ ...LOW, epoch: addSeconds(EPOCH, -DAY_S) });
  return withFile(formatTleFile([falling, old, published()]), async (path) => {
    const when = ["--start", "2026-03-07T00:00:00Z", "--duration", "4h"];
    Deno.writeTextFileSync(`${path}.csv`, "station,lat,lon,height\nHOME,49,13,600\n");
    const { stdout, stderr } = await earshot(["passes", path, "--stations", `${path}.csv`, ...when, "--format=json"]);
    const { passes } = JSON.parse(stdout);
    assert.match(stderr, /the orbit of "FALLING" has decayed/);
    assert.deepEqual([...new Set(passes.map(({ signal }) => signal))], ["BEACON"]);
    assert(
      passes.every(({ start }, k) => k === 0 || Date.parse(start.time) - Date.parse(passes[k - 1].end.time) > 4e6),
    );
    const simulated = await earshot(["simulate", path, "--stations", `${path}.csv`, ...when, "--iq-cn0", "50"]);
    assert.match(simulated.stderr, /--iq-cn0 has no effect without --iq[^]*"FALLING" has decayed/);
    assert.deepEqual([simulated.stdout.includes("BEACON"), simulated.stdout.includes("FALLING")], [true, false]);
  });
});

Deno.test("times and frequencies that a spreadsheet has rounded are named as such", async () => {
  const table = (header, cells) => `${header}\n${cells.map((cell) => `${cell},H\n`).join("")}`;
  const merged = ["61100.504,145900100", "61100.504,145900050", "61100.505,145900000"];
  await assertRefused(read(table("mjd,frequency_hz,station", merged)), /the times are rounded to 86.4 s/);
  await assertRefused(read(merged.map((row) => `${row.replace(",", " ")} 1 4171\n`).join("")), /rounded to 86.4 s/);
  const warningsOf = async (cells) => (await read(table("unix_time,frequency_hz,station", cells))).warnings.join();
  assert.match(await warningsOf([1, 2, 3].map((k) => `1.7723${k}E+09,145900100`)), /times seem rounded to 2.78 h/);
  assert.match(await warningsOf([1, 2, 3].map((k) => `177230000${k},1.45901E+08`)), /seem rounded to 1000 Hz/);
  assert.equal(await warningsOf(["1.7723E+09", "1.7723E+09", "1772300001"].map((it) => `${it},145900100`)), "");
});

Deno.test("strf's rows may have padded commas, and seven columns where they are echoes", async () => {
  const rows = ["61100.500000,145900100.500,   3.100,  17", "61100.625000 , 145900000.25,11.000,0017"];
  const expected = [
    ["2026-03-01T12:00:00.000Z", "0017", 145_900_100.5],
    ["2026-03-01T15:00:00.000Z", "0017", 145_900_000.25],
  ];
  assert.deepEqual((await read(`${rows.join("\n")}\n`)).rows.map(heard), expected);
  assert.deepEqual((await read("6.11005E+04,145900100.500,   3.100,  17\n")).rows.map(heard), expected.slice(0, 1));
  const withEcho = await read(`61100.400000 143050000.0 2.0 0017 9999 15 -200\n${rows.join("\n")}\n`);
  assert.deepEqual(withEcho.rows.map(heard), expected);
  assert.match(withEcho.warnings.join(), /1 rows are echoes of a bistatic radar/);
});

Deno.test("a site's number for strf has four digits", () => {
  assert.deepEqual(["42", "12345"].map(new SiteNumbers().of), ["0042", "9900"]);
});

Deno.test("a table may be parted by blanks, and then no cell may be left out", async () => {
  const blanks = fc.stringMatching(/^ [ \t]{0,3}$/);
  await fc.assert(
    fc.asyncProperty(blanks, fc.constantFrom("", "# ", "  "), async (gap, lead) => {
      const lines = [["time", "station", "frequency (Hz)"], ["2026-03-01 12:00:00.5", '"OLD MILL"', "145900100,5"]];
      const { rows } = await read(`Log of the station\n${lead}${lines.map((cells) => cells.join(gap)).join("\n")}\n`);
      assert.deepEqual(rows.map(heard), [["2026-03-01T12:00:00.500Z", "OLD MILL", 145_900_100.5]]);
    }),
    { seed: 1, numRuns: 12 },
  );
  await assertRefused(
    read("mjd station frequency_hz snr_dbhz\n61100.5 H 145900100\n"),
    /:2: .*write NaN for a missing/,
  );
});

Deno.test("a TDM's misspelt keywords and times are read, with a warning", async () => {
  const tdm = (system, time) =>
    `CCSDS_TDM_VERS = 2.0\nMETA_START\n${system} = UTC\nPARTICIPANT_1 = SAT\nPARTICIPANT_2 = H\nPATH = 1,2\nMETA_STOP\n` +
    `DATA_START\nRECEIVE_FREQ_2 = ${time} 2245000123.5\nDATA_STOP\n`;
  const cases = [
    ["SYSTEM TIME", "2026-060T12:00:01.125", /:3: "SYSTEM TIME" was read as TIME_SYSTEM/],
    ["Time System", "2026-03-01 12:00:01.125", /was read as TIME_SYSTEM/],
    ["TIME_SYSTEM", "2026-03-01T12:00:01:125000", /:9: a colon or comma/],
  ];
  for (const [system, time, warning] of cases) {
    const { rows, warnings } = await read(tdm(system, time));
    assert.deepEqual(rows.map(heard), [["2026-03-01T12:00:01.125Z", "H", 2_245_000_123.5]]);
    assert.match(warnings.join(), warning);
  }
  await assertRefused(read(tdm("TIME_SYSTEM", "2026-03-01T12:00:01:25")), /expected a time and a number/);
});

Deno.test("an SP3 epoch's fields carry, and far out of range only where that epoch was due", () => {
  const position = "PG01  15000.000000  15000.000000  15000.000000      1.000000";
  const lastTime = (epoch) => {
    const lines = ["#dP2025", "## 2399 0 900.0", "*  2025 12 31 23 30  0.0", position, `*  ${epoch}`, position, "EOF"];
    return formatIsoUtc(addSeconds(parseSp3(lines.join("\n"), "x", assert.fail).get("G01").at(-1).time, 18));
  };
  for (
    const epoch of [
      "2026  1  0 23 45 0.0",
      "2026 0 31 23 45 0",
      "2026 1 1 -1 45 0",
      "2026 1 1 0 -15 0",
      "2025 12 31 22 105 0",
    ]
  ) {
    assert.equal(lastTime(epoch), "2025-12-31T23:45:00.000Z", epoch);
  }
  assert.throws(() => lastTime("2025 12 31 73 45 0"), /is not a date and time/);
});

Deno.test("the cure that a message gives is one that works", async () => {
  const fields = { ...toOmmJson(published()), MEAN_MOTION: "fast" };
  const csv = `${Object.keys(fields)}\n${Object.values(fields)}\n`;
  assert.throws(() => parseCatalog(csv, "x"), /MEAN_MOTION "fast" is not a number; write one as 1234.5$/);
  for (const text of ["", "\n", "# No ID Latitude Longitude Elev Observer\n"]) {
    await assertRefused(withFile(text, readStationsFile), /it lists no station/);
  }
});

Deno.test("a date or a carrier that is given is used, or else the file is said to overrule it", async () => {
  const csv = (carrier) => `time,station,signal,doppler_hz,carrier_hz\n2026-03-01T12:00:00Z,H,X,5,${carrier}\n`;
  const filled = await read(csv(""), { carrierHz: 145.9e6, nearDate: EPOCH });
  assert.deepEqual([filled.rows[0].carrierHz, filled.warnings], [145.9e6, []]);
  const { warnings } = await read(csv(437e6), { carrierHz: 145.9e6, nearDate: parseIsoUtc("2026-04-01T00:00:00Z") });
  assert.match(warnings.join(), /its own date, 2026-03-01, so --date.*own carrier, 437 MHz/);
});
