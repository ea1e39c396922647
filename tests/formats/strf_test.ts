import assert from "node:assert/strict";
import * as fc from "fast-check";
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { formatIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { formatHeader } from "../../src/formats/ccsds.ts";
import { readObservationLines } from "../../src/formats/observation_lines.ts";
import { formatStrf, isStrf, readStrf } from "../../src/formats/strf.ts";
import { formatStrfSites, isStrfSites, parseStrfSites, SiteNumbers } from "../../src/formats/strf_sites.ts";
import { formatOneWaySegments } from "../../src/formats/tdm_one_way.ts";
import { readTdm } from "../../src/formats/tdm_reader.ts";
import { assertRefused, chunked, collect, editsArbitrary, mutated, unlessRefused } from "../support/files.ts";
import { HOME } from "../support/passes.ts";
import { START } from "../support/scenes.ts";

const DAT = "60412.500000\t 437160550.000\t   0.001\t0000\n60412.500100  437149000.5 12 41\n";
const read = (reader, text, options) =>
  collect((context) => reader(chunked(text), { source: "f", ...context }), options);
const plain = (
  { time, station, signal, dopplerHz, carrierHz },
) => [formatIsoUtc(time), station, signal, carrierHz + dopplerHz];

Deno.test("a .dat gives UTC, the site in four digits, and the frequency against any carrier", async () => {
  assert(isStrf(DAT) && isStrf(`# note\n${DAT}`) && !isStrf("time,station\n"));
  const expected = [
    ["2024-04-12T12:00:00.000Z", "0000", "unnamed", 437_160_550],
    ["2024-04-12T12:00:08.640Z", "0041", "unnamed", 437_149_000.5],
  ];
  assert.deepEqual((await read(readStrf, DAT)).rows.map(plain), expected);
  for (const saved of [DAT.replace(/[ \t]+/g, ","), DAT.replace(/[ \t]+/g, ";").replaceAll(".", ",")]) {
    assert(isStrf(saved) && !isStrf(`mjd,frequency_hz,snr_dbhz,station\n${saved}`));
    assert.deepEqual((await read(readStrf, saved)).rows.map(plain), expected);
  }
  const { rows } = await read(readStrf, DAT, { carrierHz: 437.15e6 });
  assert.deepEqual([rows.map(plain), rows[0].dopplerHz], [expected, 10_550]);
});

Deno.test("a bad row of a .dat is named; echoes and a cut last row are left out with a warning", async () => {
  await assertRefused(read(readStrf, `${DAT}60412.6 437.15 1 0000\n`), /^f:3: "437.15" is not a frequency in hertz/);
  await assertRefused(read(readStrf, `${DAT}2460412.6 437e6 1 0000\n`), /^f:3: .* not a Modified Julian Date/);
  const { rows, warnings } = await read(readStrf, `${DAT}60412.6 143050000 1 4171 9999\n60412.7 437150000 1 41`);
  assert.equal(rows.length, 2);
  assert.match(warnings.join("\n"), /f:4: the file seems cut short[^]*1 rows are echoes/);
});

Deno.test("rows come back from a .dat and from a one-station TDM", () =>
  fc.assert(
    fc.asyncProperty(
      fc.nat(1e8),
      fc.integer({ min: -5e7, max: 5e7 }),
      fc.integer({ min: 3e7, max: 2e9 }),
      async (ms, mHz, carrierHz) => {
        const row = {
          time: addSeconds(START, ms / 1000),
          station: "HOME",
          signal: "X",
          dopplerHz: mHz / 1000,
          carrierHz,
        };
        const tdm = formatHeader("TDM", START) + [...formatOneWaySegments([row], HOME, carrierHz + 77)].join("");
        for (
          const { rows: [back] } of [await read(readStrf, formatStrf([row], () => "9900")), await read(readTdm, tdm)]
        ) {
          assert(Math.abs(secondsBetween(back.time, row.time)) < 1e-4);
          assert(Math.abs(back.carrierHz + back.dopplerHz - carrierHz - row.dopplerHz) < 1e-3);
        }
      },
    ),
    { seed: 1, numRuns: 50 },
  ));

Deno.test("a TDM of received frequencies needs no carrier", async () => {
  const metadata = "TIME_SYSTEM = UTC\nPARTICIPANT_1 = SAT\nPARTICIPANT_2 = HOME\nMODE = SEQUENTIAL\nPATH = 1,2";
  const text = `CCSDS_TDM_VERS = 2.0\nMETA_START\n${metadata}\nMETA_STOP\nDATA_START\n` +
    "RECEIVE_FREQ_2 = 2024-04-12T12:00:00 437160550.0\nDATA_STOP\n";
  assert.deepEqual((await read(readTdm, text)).rows.map(plain), [[
    "2024-04-12T12:00:00.000Z",
    "HOME",
    "SAT",
    437_160_550,
  ]]);
});

Deno.test("a CSV may give frequency_hz, with MJD or Unix times", async () => {
  const spellings = [["mjd", 60412.5], ["time", 60412.5], ["unix_time", 1712923200], ["time", 1712923200000]];
  for (const [column, time] of spellings) {
    const { rows } = await read(readObservationLines, `${column},frequency_hz\n${time},437160550\n`, {
      soleStation: "A",
    });
    assert.deepEqual(rows.map(plain), [["2024-04-12T12:00:00.000Z", "A", "unnamed", 437_160_550]]);
  }
  await assertRefused(
    read(readObservationLines, "time,station,frequency_hz\n45394.5,A,437e6\n"),
    /^f:2: .* bare number/,
  );
  await assertRefused(read(readObservationLines, "mjd,station,frequency_hz\n60412.5,A,437.15\n"), /^f:2: .* in hertz/);
});

Deno.test("damage to a .dat gives rows or an InputError", () =>
  fc.assert(
    fc.asyncProperty(editsArbitrary(fc), async (edits) => {
      const { rows = [] } = await unlessRefused(read(readStrf, mutated(DAT, edits))) ?? {};
      assert(rows.every(({ time, dopplerHz }) => Number.isFinite(time.gpsSecond + dopplerHz)));
    }),
    { seed: 1, numRuns: 200 },
  ));

Deno.test("sites.txt: the last row of a number counts, a bad row is a warning, and what is written reads back", () => {
  const lines = [
    "# No ID",
    "0000 AA 10.0 20.0 1.  Test station",
    "0000 AA -34.5  138.25  80    Test station, moved",
    "0007 BB 95 0 0",
    "",
  ];
  const warnings = [], sites = parseStrfSites(lines, "sites.txt", (message) => warnings.push(message));
  assert(isStrfSites(lines) && !isStrfSites(["station,x_m,y_m,z_m", "0000,1,2,3"]));
  assert.deepEqual([...sites], [["0000", geodeticToEcef({ latitudeDeg: -34.5, longitudeDeg: 138.25, heightM: 80 })]]);
  assert.match(warnings.join(), /^sites.txt:4: site 0007 is not on the ground/);
  const text = formatStrfSites(new Map([...sites, ["roof #2", HOME.get("HOME")]]), new SiteNumbers().of);
  const back = parseStrfSites(text.split("\n"), "written");
  assert.deepEqual([[...back.keys()], text.split("\n")[2].slice(38)], [["0000", "9900"], "roof _2"]);
  assert(norm(subtract(back.get("9900"), HOME.get("HOME"))) < 10);
});
