import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { norm, subtract } from "../../src/astro/vector.ts";
import { parseSinex } from "../../src/formats/sinex.ts";
import { formatStationsCsv, isOnGround, parseStationsCsv } from "../../src/formats/stations_csv.ts";
import { findStation, MAX_STATIONS_FILE_LINES, readStationsFile } from "../../src/formats/stations_file.ts";
import { decodeText, splitLines } from "../../src/formats/text.ts";
import { withFolder } from "../support/cli.ts";
import { assertRefused, editsArbitrary, mutated, unlessRefused } from "../support/files.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

const CSV = "station,x_m,y_m,z_m\nEAST,0,6378137,0\nPOLE,0,0,6356852.3142\n";
const EXPECTED = new Map([["EAST", [0, 6378137, 0]], ["POLE", [0, 0, 6356852.3142]]]);

function sinex(solutions) {
  const estimates = solutions.flatMap(([site, ecefM], number) =>
    ecefM.map((value, axis) =>
      `     1 STA${"XYZ"[axis]}   ${site}  A    ${number} 24:185:43200 m    2 ${
        value.toExponential(14).padStart(21)
      } .1E-02`
    )
  );
  return ["%=SNX 2.02", "+SOLUTION/ESTIMATE", "*INDEX", ...estimates, "-SOLUTION/ESTIMATE", "%ENDSNX", ""].join("\n");
}

const read = (content, onWarning) =>
  withFolder(async (folder) => {
    await Deno.writeFile(`${folder}/s`, mutated(content, []));
    return readStationsFile(`${folder}/s`, onWarning);
  });

Deno.test("Cartesian and geodetic columns give the same places on WGS 84", async () => {
  assert.deepEqual(await read(CSV), EXPECTED);
  const geodetic = await read("Our sites\nLon;Lat;Height (m);Station\n90;0;0;EAST\n0;90;100,0;POLE\n90;0;0;EAST");
  assert.equal(geodetic.size, 2);
  for (const [name, ecefM] of EXPECTED) assert(norm(subtract(geodetic.get(name), ecefM)) < 1e-4, name);
});

Deno.test("written stations read back, with names that a spreadsheet or a comment could swallow", async () => {
  const stations = new Map(["=1+1", "#2", 'a,"b"', "'-x"].map((name) => [name, [0, 6378137, 0.5]]));
  assert.match(formatStationsCsv(stations), /^'=1\+1,/m);
  assert.deepEqual(await read(formatStationsCsv(stations)), stations);
});

Deno.test("a station that cannot be where it is said to be is refused", async () => {
  await assertRefused(
    read(CSV.replace("6378137", "6378.137")),
    /s:2: station "EAST" would be at a height of -63\d\d km/,
  );
  await assertRefused(read(CSV.replace("POLE", "EAST")), /s:3: station "EAST" is listed twice/);
  await assertRefused(read("station,lat,lon,height\nA,151.2,-33.9,0\n"), /s:2: lat "151.2" is beyond ±90/);
  await assertRefused(read("station,latitude_deg,longitude_deg\nA,1,2\n"), /s:1: the header lacks height_m/);
  await assertRefused(read("station,x_m,y_m,z_m\n"), /lists no station/);
  await assertRefused(read("\n".repeat(MAX_STATIONS_FILE_LINES + 1)), /more than 200000 lines/);
});

Deno.test("a spreadsheet's row of totals is no station, even where it adds up to a place", async () => {
  const warnings = [];
  const text = "station,lat,lon,height\nA,10,20,30\nB,11,21,31\nTotal,21,41,61\n";
  assert.deepEqual([...(await read(text, (message) => warnings.push(message))).keys()], ["A", "B"]);
  assert.match(warnings.join(), /s:4: this row of totals is left out/);
});

Deno.test("SINEX gives each site's last solution, and is read no further than its positions", async () => {
  const text = sinex([["EAST", [5, 6378137, 0]], ...EXPECTED]) + "\n".repeat(MAX_STATIONS_FILE_LINES + 1);
  assert.deepEqual(await read(gzipSync(text)), EXPECTED);
});

Deno.test("a list that is cut short gives its whole stations and a warning", async () => {
  for (
    const content of [
      CSV.slice(0, -9),
      sinex([...EXPECTED]).slice(0, -45),
      gzipSync(CSV, { level: 0 }).subarray(0, -11),
    ]
  ) {
    const warnings = [];
    assert.deepEqual([...(await read(content, (message) => warnings.push(message))).keys()], ["EAST"]);
    assert.match(warnings.join(), /cut short/);
  }
});

Deno.test("four- and nine-character names match, but never another antenna of the site", () => {
  const listed = new Map([
    ["WTZR00DEU", [1]],
    ["WTZR10DEU", [2]],
    ["tlse", [3]],
    ["ABCD00FRA", [4]],
    ["ABCD00USA", [
      5,
    ]],
  ]);
  const found = ["WTZR", "wtzr10deu", "TLSE00FRA", "TLSE20FRA", "ABCD", "WTZZ"].map((name) =>
    findStation(listed, name)
  );
  assert.deepEqual(found, [[1], [2], [3], undefined, undefined, undefined]);
});

sharedTest("the IGS network list and ESA's solution are read whole, and agree", async () => {
  const network = await readStationsFile(sharedPath("captures/stations/IGSNetwork.csv"));
  const solution = await readStationsFile(sharedPath("captures/stations/ESA0OPSFIN_20241850000_01D_01D_SOL.SNX"));
  assert.deepEqual([network.size, solution.size], [512, 150]);
  assert.deepEqual(findStation(network, "ABMF"), [2919786, -5383745, 1774604]);
  assert(norm(subtract(findStation(network, "WTZR"), findStation(solution, "WTZR00DEU"))) < 1);
});

Deno.test("fuzzed station lists give places on the ground or an InputError", async () => {
  const samples = fc.constantFrom([CSV, parseStationsCsv], [sinex([...EXPECTED]), parseSinex]);
  const property = fc.asyncProperty(samples, editsArbitrary(fc), async ([text, parse], edits) => {
    const lines = splitLines(decodeText(mutated(text, edits)));
    const stations = await unlessRefused(Promise.try(() => parse(lines, "s", () => {})));
    assert([...stations?.values() ?? []].every(isOnGround));
  });
  await fc.assert(property, { seed: 7, numRuns: 1000 });
});
