/** Real measurements, on which a solver that knows only SGP4 goes wrong. */
import assert from "node:assert/strict";
import { parseIsoUtc, readEopFile, readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";
import { connect, until, withStations } from "../support/stations.ts";

function load(folder, file) {
  return loadFrom(sharedPath(`real/${folder}/`), file);
}

async function loadFrom(path, file = "observations.csv") {
  const stations = await readStationsFile(`${path}stations.csv`);
  const rows = await Array.fromAsync(readObservations(path + file));
  const solve = (given = rows, options = {}) => solveSignal(rows[0].signal, given, stations, options);
  return { rows, stations, solve, truth: JSON.parse(Deno.readTextFileSync(`${path}truth.json`)) };
}

function errorM({ verdict, orbit }, track) {
  assert.equal(verdict.status, "resolved", verdict.reason);
  const tle = new Sgp4Orbit(orbit.elements);
  return rms(track.map(({ time, ecef_m }) => {
    const instant = parseIsoUtc(time);
    return norm(subtract(temeToEcef(tle.stateAt(instant).positionM, instant), ecef_m));
  }));
}

/** The truth of these cases is a catalogue TLE. */
const CATALOGUE_ERROR_M = 3000;

sharedTest("real GPS from three to five stations is one orbit, within its sigma", async () => {
  const earthOrientation = await readEopFile(sharedPath("world/finals2000A.gz"));
  for (const signal of ["G01", "G05", "G09"]) {
    const { rows, solve, truth } = await load(`cases/global-2016/${signal}`);
    for (const kept of [["POLV", "TLSE", "ZECK", "BADG"], ["TLSE", "ZECK", "BSHM", "POLV", "HOB2"]]) {
      const solution = solve(rows.filter(({ station }) => kept.includes(station)), { earthOrientation });
      assert(
        errorM(solution, truth.track) < 3 * solution.orbit.sigmaM && !solution.orbit.isPartial,
        `${signal} ${kept}`,
      );
    }
  }
});

sharedTest(
  "45 minutes of CryoSat give a B* that a satellite could have, and a TLE that holds for 12 hours",
  async () => {
    const { solve, truth } = await load("doppler/cryosat2", "ranged.csv"), solution = solve();
    assert(errorM(solution, truth.ahead.slice(-1)) < 30_000);
    assert(Math.abs(solution.orbit.elements.bstar) < 1e-3);
  },
);

sharedTest("a geostationary orbit from three healthy stations blames none, and holds its sigma", async () => {
  const { rows, solve, truth } = await load("cases/europe-2025/C05");
  const solution = solve(rows.filter(({ station }) => !["ISRN", "ISTA"].includes(station)));
  assert(errorM(solution, truth.track) < Math.hypot(3 * solution.orbit.sigmaM, CATALOGUE_ERROR_M));
  assert.deepEqual(solution.orbit.stationFaults, []);
});

sharedTest("one station whose tags are two hours off does not block a geostationary orbit", async () => {
  const { rows, solve, truth } = await load("cases/europe-2025/C05");
  const solution = solve(
    rows.map((row) => row.station === "ILDX" ? { ...row, time: addSeconds(row.time, 7200) } : row),
  );
  assert(errorM(solution, truth.track) < Math.hypot(3 * solution.orbit.sigmaM, CATALOGUE_ERROR_M));
  assert.deepEqual(solution.orbit.stationFaults, [{ station: "ILDX", kind: "inconsistent" }]);
});

sharedTest("Telstar 11N's ambiguous ranges, without Doppler, give its orbit and a laboratory's delay", async () => {
  const { solve, truth } = await load("geo/telstar-01-4ms"), solution = solve();
  assert(errorM(solution, truth.track) < Math.hypot(3 * solution.orbit.sigmaM, 20_000));
  const delaysM = Object.fromEntries(
    solution.orbit.stationFaults.map((it) => [it.station, it.clockOffsetS * 299_792_458]),
  );
  assertNear(delaysM.OP, 2100, 400);
});

sharedTest("a burn that only one station's errors speak for is not declared", async () => {
  const day = sharedPath("real/rinex-2016/");
  const files = ["bshm", "cord", "tlse", "tow2"].map((station) => `${day}${station}0440.16d.Z`);
  const references = ["esa18835", "esa18836"].flatMap((name) => ["--reference", `${day}${name}.sp3`]);
  const flags = ["--stations", `${day}stations.csv`, "--ambiguity", "1ms", "--signal", "E11", "--format", "json"];
  const [{ status, fit }] = JSON.parse((await earshot(["solve", ...files, ...references, ...flags])).stdout).results;
  assert.deepEqual([status, fit.partial], ["resolved", false]);
});

sharedTest("a station that is fed the first hours, and then the rest, raises no manoeuvre", async () => {
  const { rows, stations } = await load("cases/europe-2025/C13"), cut = parseIsoUtc("2025-10-17T04:00:00Z");
  await withStations(stations.keys(), async (...all) => {
    for (const [k, each] of all.entries()) {
      const [x_m, y_m, z_m] = stations.get(each.name);
      await each.start({ station: { x_m, y_m, z_m }, solver: k === 0 ? { cpu_share: 1, interval: "1ms" } : {} });
    }
    const [solver, ...others] = all,
      { early, late } = Object.groupBy(rows, ({ time }) => secondsBetween(time, cut) < 0 ? "early" : "late");
    connect(all, others.map((each) => [each, solver]));
    let fed = 0;
    for (const part of [early, late]) {
      for (const each of all) await each.sink.observe(part.filter(({ station }) => station === each.name));
      fed += part.length;
      await until("it is solved", () => solver.events("solved").some(({ observations }) => observations === fed));
      const { verdict, orbit } = solver.station.status.solution("C13");
      assert.deepEqual([verdict, orbit.isPartial], [{ status: "resolved" }, false]);
    }
    assert.deepEqual(solver.events("manoeuvre"), []);
  });
});

for (const [fault, seed, index] of [["loses its last pass", 77031, 1], ["stalls at a huge B*", 11, 36]]) {
  sharedTest(
    `a real low orbit at two stations is one orbit, though its first fit ${fault}`,
    () =>
      withFolder(async (folder) => {
        const args = ["two-stations", `${seed}`, `${index + 1}`, folder], env = { PYTHONDONTWRITEBYTECODE: "1" };
        assert((await new Deno.Command(sharedPath("tools/world.py"), { args, env }).output()).success);
        const { solve, truth } = await loadFrom(`${folder}/${`${index}`.padStart(3, "0")}-leo/`), solution = solve();
        assert(errorM(solution, truth.track) < 3 * solution.orbit.sigmaM && !solution.orbit.isPartial);
      }),
  );
}
