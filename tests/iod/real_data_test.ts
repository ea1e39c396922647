/** Real measurements, on which a solver that knows only SGP4 goes wrong. */
import assert from "node:assert/strict";
import { parseIsoUtc, readEopFile, readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { rms } from "../../src/base/statistics.ts";
import { watchSignal } from "../../src/report/signal_watch.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

async function load(folder, file = "observations.csv") {
  const path = sharedPath(`real/${folder}/`), stations = await readStationsFile(`${path}stations.csv`);
  const rows = await Array.fromAsync(readObservations(path + file));
  const solve = (given = rows, options = {}) => solveSignal(rows[0].signal, given, stations, options);
  return { rows, solve, truth: JSON.parse(Deno.readTextFileSync(`${path}truth.json`)) };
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

sharedTest("an orbit from the first hours, and then from the whole day, raises no manoeuvre", async () => {
  const { rows, solve } = await load("cases/europe-2025/C13"), cut = parseIsoUtc("2025-10-17T04:00:00Z");
  const early = solve(rows.filter(({ time }) => secondsBetween(time, cut) < 0));
  const whole = solve(rows, { warmStart: early.orbit.elements });
  assert.deepEqual([early.verdict, whole.verdict, whole.orbit.isPartial], [{ status: "resolved" }, {
    status: "resolved",
  }, false]);
  assert.deepEqual(watchSignal(watchSignal(undefined, { solution: early }).state, { solution: whole }).events, []);
});
