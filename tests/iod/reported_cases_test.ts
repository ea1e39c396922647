/** Cases that were reported from the field. */
import assert from "node:assert/strict";
import { parseIsoUtc, readObservations, readStationsFile, solveSignal } from "../../mod.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { readCatalogFile } from "../../src/formats/catalog_file.ts";
import { watchSignal } from "../../src/report/signal_watch.ts";
import { assertNear } from "../support/assert.ts";
import { sharedPath, sharedTest } from "../support/shared.ts";

async function solveReport(name, files = ["obs.csv"]) {
  const folder = sharedPath(`reports/${name}/`);
  const rows = (await Promise.all(files.map((file) => Array.fromAsync(readObservations(folder + file))))).flat();
  return solveSignal(rows[0].signal, rows, await readStationsFile(`${folder}stations.csv`));
}

sharedTest("two satellites that are heard together are not resolved as one between them", async () => {
  const { verdict } = await solveReport("30-two-curves", ["a.csv", "b.csv"]);
  assert.match(verdict.reason, /two curves at once/);
});

sharedTest("one epoch of a neighbour is five outliers, and no burn", async () => {
  const { verdict, orbit } = await solveReport("31-one-foreign-epoch");
  assert.deepEqual([verdict.status, orbit.isPartial, orbit.manoeuvres], ["resolved", false, undefined]);
  assert.equal(orbit.residuals.filter(({ isRangeOutlier }) => isRangeOutlier).length, 5);
});

sharedTest("a small burn is given, and raises an event", async () => {
  const solution = await solveReport("32-burn-without-a-name");
  const [burn, ...others] = solution.orbit.manoeuvres;
  const time = parseIsoUtc("2026-12-22T04:48:00Z");
  assert(secondsBetween(time, burn.earliest) >= 0 && secondsBetween(burn.latest, time) >= 0 && others.length === 0);
  assertNear(burn.deltaVMps[1], 0.15, 0.01);
  assert.deepEqual(watchSignal(undefined, { solution }).events.map(({ kind }) => kind), ["manoeuvre"]);
});

sharedTest("the reason is the test that failed, and agrees with the evidence", async () => {
  const { verdict, evidence } = await solveReport("33-reason-against-evidence");
  assert(evidence.log10Margin > 4 && evidence.log10FalseAlarms > -5);
  assert.equal(verdict.code, "chance-fit");
});

sharedTest("a longitude of the wrong sign gives an answer that points at the positions", async () => {
  const { verdict, search } = await solveReport("34-wrong-longitude-slow");
  assert.match(verdict.reason, /Check the stations' positions, and the sign of each longitude/);
  assert(search.evaluations < search.evaluationLimit / 3);
});

sharedTest("a prior that a blind fit far outdoes is contradicted, and gives no orbit to believe", async () => {
  const folder = sharedPath("real/molniya/");
  const rows = await Array.fromAsync(readObservations(`${folder}observations.csv`));
  const [{ elements: prior }] = await readCatalogFile(`${folder}wrong-prior.tle`, () => {});
  const { verdict, orbit } = solveSignal("X1", rows, await readStationsFile(`${folder}stations.csv`), { prior });
  assert.match(verdict.reason, /do not follow the prior/);
  assert.equal(orbit, undefined);
});
