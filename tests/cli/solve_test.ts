import assert from "node:assert/strict";
import { orbitRmsErrorM, readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { readSolveInput } from "../../src/cli/solve_input.ts";
import { formatObservationsCsv } from "../../src/formats/observations_csv_writer.ts";
import { formatStationsCsv } from "../../src/formats/stations_csv.ts";
import { formatTleFile } from "../../src/formats/tle.ts";
import { earshot, withFolder } from "../support/cli.ts";
import { CYCLE_M, observe, ORBITS, REGION, sinceStartS } from "../support/scenes.ts";

function tleFile(orbits) {
  return formatTleFile(Object.entries(orbits).map(([name, elements], k) => ({ name, noradId: 100 + k, elements })));
}

/** Runs `body` in a folder with obs.csv and stations.csv, handing it a function that runs earshot there. */
function withCase(observations, body) {
  return withFolder((folder) => {
    Deno.writeTextFileSync(`${folder}/obs.csv`, formatObservationsCsv(observations));
    Deno.writeTextFileSync(`${folder}/stations.csv`, formatStationsCsv(REGION));
    return body((line) => earshot(line.split(" "), { cwd: folder }), folder);
  });
}

const SOLVE = "solve obs.csv --stations stations.csv";

Deno.test("simulate and solve agree, and workers change no byte", () =>
  withCase([], async (run, folder) => {
    Deno.writeTextFileSync(`${folder}/orbits.tle`, tleFile({ LOW: ORBITS.low, MEDIUM: ORBITS.medium }));
    assert.equal((await run("simulate orbits.tle --stations stations.csv --step 2min --output sim")).code, 0);
    const line = "solve sim/observations.csv --stations sim/stations.csv --catalog orbits.tle --format json --workers";
    const [alone, spread] = [await run(`${line} 1`), await run(`${line} 2`)];
    assert.deepEqual([alone.code, alone.stderr], [0, ""]);
    assert.equal(spread.stdout, alone.stdout);
    assert.deepEqual(
      JSON.parse(alone.stdout).results.map(({ signal, status, match }) => [signal, status, match.norad_id]),
      [
        ["LOW", "resolved", 100],
        ["MEDIUM", "resolved", 101],
      ],
    );

    const rows = await Array.fromAsync(readObservations(`${folder}/sim/observations.csv`));
    const { orbit } = solveSignal("LOW", rows, await readStationsFile(`${folder}/stations.csv`));
    assert(orbitRmsErrorM(orbit.elements, ORBITS.low) < 300);
  }));

Deno.test("the text report explains both verdicts, and an unresolved signal gives status 1", () => {
  const medium = observe(ORBITS.medium);
  return withCase([...medium, { ...medium[0], signal: "lonely" }], async (run, folder) => {
    const { code, stdout, stderr } = await run(`${SOLVE} --disambiguate whole.csv --report out/report.html`);
    assert.equal(code, 1);
    assert.match(stdout, /X: resolved\n {2}Orbit +Medium Earth orbit.*\n[^]*TLE +1 8\d{4}U[^]*Residuals +TDOA 1\d/);
    assert.match(stdout, /lonely: unresolved\n {2}Why +No two stations[^]*1 of 2 signals resolved/);
    assert.match(stderr, /common to all stations cannot be told from the transmitter's clock/);
    assert.match(Deno.readTextFileSync(`${folder}/out/report.html`), /lonely/);
    const lines = Deno.readTextFileSync(`${folder}/whole.csv`).trimEnd().split("\n").map((line) => line.split(","));
    assert.deepEqual(
      [lines.length, ...lines[0].slice(-2), ...lines.at(-1).slice(-2)],
      [medium.length + 2, "cycles", "whole_pseudorange_m", "", ""],
    );
    assert(Math.abs(lines[1].at(-1) - lines[1][3] - lines[1].at(-2) * CYCLE_M) < 0.001);
  });
});

Deno.test("references calibrate a signal heard for one pass, among far more rows of their own", () => {
  const freeRunning = (row) => {
    const rateMps = 300 * "ABCDEF".indexOf(row.station);
    return {
      ...row,
      pseudorangeM: (row.pseudorangeM + rateMps * sinceStartS(row.time)) % CYCLE_M,
      dopplerHz: row.dopplerHz - rateMps * row.carrierHz / 299_792_458,
    };
  };
  const references = { R1: ORBITS.geostationary, R2: ORBITS.graveyard };
  const dense = Object.entries(references).flatMap(([signal, elements], seed) =>
    observe(elements, { stepS: 20, epochs: Infinity, seed: seed + 2 }).map((row) => ({ ...row, signal }))
  );
  return withCase([...dense, ...observe(ORBITS.low, { epochs: 16 })].map(freeRunning), async (run, folder) => {
    Deno.writeTextFileSync(`${folder}/known.tle`, tleFile(references));
    const [result] = JSON.parse((await run(`${SOLVE} --reference known.tle --signal X --format json`)).stdout).results;
    assert.deepEqual([result.status, result.data.epochs], ["resolved", 16]);

    // Nor does a signal's sample depend on which others are solved, or on one that is no reference.
    const stranger = dense.filter(({ signal }) => signal === "R2").map((row) => ({ ...row, signal: "Y" }));
    Deno.writeTextFileSync(`${folder}/more.csv`, formatObservationsCsv(stranger));
    const sampleOf = async (paths, signal) => {
      const flags = { stations: `${folder}/stations.csv`, reference: [`${folder}/known.tle`], signal };
      const input = await readSolveInput(paths.map((path) => `${folder}/${path}`), flags, { fittedRows: 100 });
      return input.sampleOf("R1");
    };
    const alone = await sampleOf(["obs.csv"], ["R1"]);
    assert(alone.length >= 200 && alone.length < 500);
    assert.deepEqual(await sampleOf(["more.csv", "obs.csv"]), alone);
  });
});

Deno.test("bad input gives status 2, with the place and the cause", () => {
  const medium = observe(ORBITS.medium, { epochs: 8 });
  return withCase(medium.with(3, { ...medium[3], station: "AA" }), async (run, folder) => {
    Deno.writeTextFileSync(`${folder}/good.csv`, formatObservationsCsv(medium));
    const good = "solve good.csv --stations stations.csv";
    const cases = {
      [SOLVE]: /^error: obs.csv:5: station "AA" is not in stations.csv \(did you mean "A"\?\)\n$/,
      "solve good.csv": /good.csv:\d+: station "\w" has no position; give a file of them with --stations/,
      [`${good} --signal Y`]: /--signal: "Y" is not in the data/,
      [`${good} --ambiguity 0.3ms`]: /no multiple of --ambiguity/,
      [`${good} --disambiguate ./good.csv`]: /one of the input files/,
      [`${good} --seed -1`]: /--seed/,
    };
    for (const [line, message] of Object.entries(cases)) {
      const { code, stdout, stderr } = await run(line);
      assert.deepEqual([code, stdout], [2, ""], line);
      assert.match(stderr, message);
    }
  });
});
