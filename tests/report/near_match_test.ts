import assert from "node:assert/strict";
import * as fc from "fast-check";
import { addSeconds } from "../../src/astro/instant.ts";
import { OrbitComparer } from "../../src/astro/orbit_comparison.ts";
import { Random } from "../../src/base/random.ts";
import { Catalog } from "../../src/catalog/catalog.ts";
import { solveSignal } from "../../src/iod/solve.ts";
import { resultsJson } from "../../src/report/result_json.ts";
import { assertNear } from "../support/assert.ts";
import { LOW, solved } from "../support/orbits.ts";
import { ahead, delayed, HOME, passesOf, POLAR } from "../support/passes.ts";
import { stationsAt } from "../support/scenes.ts";

const ROWS = passesOf(POLAR, { stepS: 20 }).flat();
const comparerFor = (elements) => new OrbitComparer({ elements, sigmaM: 1000, middle: elements.epoch, sitesM: [] });
const turned = (elements, turnDeg) => ({ ...elements, ascendingNodeDeg: elements.ascendingNodeDeg + turnDeg });

function lookUp(rows, stations) {
  const catalog = new Catalog([
    { name: "CUBE", noradId: 7, elements: POLAR },
    { noradId: 8, elements: turned(POLAR, 90) },
  ]);
  const solution = solveSignal("X", rows, stations, { prior: POLAR });
  return resultsJson([catalog.lookUp(solution, rows, stations)])[0];
}

Deno.test("a lone station whose clock is 18 s off is told so, by its prior and by its catalogue", () => {
  const { match, near_match: near, notes } = lookUp(delayed(ROWS, 18), HOME);
  assert.deepEqual([match, near.norad_id, near.shift], [null, 7, "clock"]);
  assertNear(near.clock_offset_s, 18, 1);
  for (const subject of ["the prior", "the listed CUBE"]) {
    assert.match(
      notes.join("\n"),
      new RegExp(`contradicts ${subject}.* 1\\d\\d km .* were 1[78][.\\d]* s ahead of UTC`),
    );
  }
});

Deno.test("a lone station whose longitude has the wrong sign is told so", () => {
  const { near_match: near, notes } = lookUp(ROWS, stationsAt({ HOME: [52, -4] }));
  assert.deepEqual([near.norad_id, near.shift, near.longitude_offset_deg], [7, "longitude-sign", -8]);
  assert.match(notes.join("\n"), /contradicts the prior.*wrong sign, which puts it 8\.00° too far west/);
});

Deno.test("any delay over the ground, and any turn about the pole, is measured", async () => {
  const size = fc.tuple(fc.integer({ min: 30, max: 40_000 }), fc.constantFrom(1, -1)).map(([it, sign]) => it * sign);
  await fc.assert(
    fc.property(
      fc.constantFrom(LOW, POLAR, { ...LOW, meanMotionRevPerDay: 12, eccentricity: 0.15 }),
      size,
      (given, offsetS) => {
        const turnDeg = offsetS * 360 / 86_164.1;
        const late = comparerFor({ ...turned(given, turnDeg), epoch: addSeconds(given.epoch, offsetS) }).compare(given);
        assertNear(late.shift.offsetS, offsetS, 5);
        const turnedBy = Math.sign(turnDeg) + turnDeg;
        assertNear(comparerFor(turned(given, turnedBy)).compare(given).shift.offsetDeg, turnedBy, 0.05);
      },
    ),
    { seed: 1, numRuns: 60 },
  );
});

Deno.test("elements within their errors agree, and another orbit contradicts with no excuse", () => {
  assert.deepEqual(comparerFor(LOW).compare(ahead(LOW, 1)).agrees, true);
  const { agrees, shift, distanceM } = comparerFor(LOW).compare({ ...LOW, inclinationDeg: LOW.inclinationDeg + 1 });
  assert.deepEqual([agrees, shift], [false, undefined]);
  assertNear(distanceM, 6.79e6 * Math.PI / 180 / Math.SQRT2, 1000);
});

Deno.test("an unlisted object in a crowded shell is seldom taken for a listed one", () => {
  const random = new Random(1);
  const anywhere = () => ({ ...LOW, ascendingNodeDeg: random.between(0, 360), meanAnomalyDeg: random.between(0, 360) });
  const catalog = new Catalog(Array.from({ length: 400 }, (_, noradId) => ({ noradId, elements: anywhere() })));
  const named = Array.from({ length: 10 }, () => ({ ...solved(anywhere()), notes: [], data: { stations: ["HOME"] } }))
    .filter((solution) => catalog.lookUp(solution, [], HOME).nearMatch);
  assert(named.length <= 2, `${named.length} of 10`);
});
