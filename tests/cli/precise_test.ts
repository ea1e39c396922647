import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { temeToEcef } from "../../src/astro/frames.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatStationsCsv } from "../../src/formats/stations_csv.ts";
import { readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { HOME, passesOf, POLAR } from "../support/passes.ts";
import { realOrbit } from "../support/real_orbits.ts";
import { observe, ORBITS, REGION, sinceStartS } from "../support/scenes.ts";

const rowsOf = (oem) =>
  [...oem.matchAll(/^(\d{4}-\S+) (.*)/gm)].map(([, time, rest]) => (
    { time: parseIsoUtc(`${time}Z`), positionM: rest.split(" ").slice(0, 3).map((km) => 1000 * km) }
  ));

Deno.test("--ephemeris writes the precise orbit in the ITRF, and --frame turns an OEM", () =>
  withFolder(async (cwd) => {
    const truth = realOrbit(ORBITS.medium), command = ["solve", "rows.csv", "--stations", "stations.csv"];
    Deno.writeTextFileSync(`${cwd}/rows.csv`, formatObservationsCsv(observe(truth, { noise: () => 1 })));
    Deno.writeTextFileSync(`${cwd}/stations.csv`, formatStationsCsv(REGION));
    const run = (...flags) => earshot([...command, ...flags], { cwd });
    const [plain, precise] = [await run("--format", "json"), await run("--format", "json", "--ephemeris", "orbit.oem")]
      .map(({ stdout }) => JSON.parse(stdout).results[0]);
    assert.deepEqual({ ...plain, precise: precise.precise }, precise);
    assert.deepEqual(
      [plain.precise, precise.precise.model, precise.precise.earth_orientation],
      [undefined, "numerical", "estimated"],
    );

    const oem = Deno.readTextFileSync(`${cwd}/orbit.oem`), rows = rowsOf(oem);
    assert.match(oem, /REF_FRAME = ITRF2020\nTIME_SYSTEM = UTC/);
    assert(sinceStartS(rows[0].time) <= sinceStartS(parseIsoUtc(precise.fit.start)) - precise.period_s);
    assert(sinceStartS(rows.at(-1).time) >= sinceStartS(parseIsoUtc(precise.fit.end)) + 86_400);
    const { time, positionM } = rows.find((row) => sinceStartS(row.time) > 40_000);
    assert(norm(subtract(positionM, temeToEcef(truth.stateAt(time).positionM, time))) < 4 * precise.precise.sigma_m);

    const turned = (await run("--format", "oem", "--frame", "eme2000")).stdout;
    assert.match(turned, /COMMENT No Earth orientation[^]*\nREF_FRAME = EME2000/);
    const refused = await run("--frame", "itrf");
    assert.deepEqual([refused.code, /--frame: it is the frame of an OEM/.test(refused.stderr)], [2, true]);
  }));

Deno.test("--eop turns an orbit from Doppler alone, in an OEM and in an OPM", () =>
  withFolder(async (cwd) => {
    Deno.writeTextFileSync(`${cwd}/rows.csv`, formatObservationsCsv(passesOf(POLAR, { hours: 36, stepS: 30 }).flat()));
    Deno.writeTextFileSync(`${cwd}/stations.csv`, formatStationsCsv(HOME));
    const day = (date) =>
      `24 4${date} ${60400 + date}.00 I  0.050000 0.000020  0.350000 0.000030  I 0.4000000 0.0000100  0.5000 0.0050\n`;
    Deno.writeTextFileSync(`${cwd}/finals.all`, [10, 11, 12, 13, 14, 15, 16].map(day).join(""));
    const run = async (...flags) =>
      (await earshot(["solve", "rows.csv", "--stations", "stations.csv", ...flags], { cwd })).stdout;
    const common = ["--format", "opm", "--frame", "eme2000", "--ephemeris"];
    const opms = await Promise.all([run(...common, "0.oem"), run(...common, "1.oem", "--eop", "finals.all")]);
    const oems = [0, 1].map((k) => Deno.readTextFileSync(`${cwd}/${k}.oem`));
    assert.deepEqual([...opms, ...oems].map((text) => /No Earth orientation/.test(text)), [true, false, true, false]);
    // In 0.4 s the Earth turns by 200 m at the equator of this orbit.
    const [plain, turned] = oems.map(rowsOf);
    assertNear(Math.max(...plain.map((row, k) => norm(subtract(row.positionM, turned[k].positionM)))), 200, 10);
  }));

Deno.test("half a day of the sample geostationary orbit is never a manoeuvre", () =>
  withFolder(async (folder) => {
    const cwd = fileURLToPath(new URL("../../docs/samples", import.meta.url));
    const stations = await readStationsFile(`${cwd}/stations.csv`);
    for (let seed = 1; seed <= 8; seed++) {
      const flags = ["--stations", "stations.csv", "--step", "10min", "--duration", "12h", "--seed", `${seed}`];
      Deno.writeTextFileSync(
        `${folder}/rows.csv`,
        (await earshot(["simulate", "simulated.tle", ...flags], { cwd })).stdout,
      );
      const { verdict, orbit } = solveSignal(
        "SIM-GEO",
        await Array.fromAsync(readObservations(`${folder}/rows.csv`)),
        stations,
      );
      assert.deepEqual(
        [verdict, orbit.isPartial, orbit.stationFaults],
        [{ status: "resolved" }, false, []],
        `seed ${seed}`,
      );
    }
  }));
