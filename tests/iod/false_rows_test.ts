/** Scattered pairs of stations with some false rows, where one such row can bend the orbit until it fits. */
import assert from "node:assert/strict";
import { Random } from "../../src/base/random.ts";
import { CYCLE_M, observe, ORBITS, REGION, stationsAt } from "../support/scenes.ts";
import { assertFound, solve } from "../support/solving.ts";

const WORLD = stationsAt({
  A: [52, -1],
  B: [40, -100],
  C: [35, 140],
  D: [-33, 20],
  E: [-30, 150],
  F: [-35, -60],
  G: [10, 80],
  H: [20, -155],
  I: [60, 60],
  J: [-10, -20],
  K: [-45, 100],
  L: [-40, -140],
});

function solveSpoilt(truth, { seed, epochs, falseShare, dopplerSpreadHz, stepS = 300 }) {
  const stations = truth === ORBITS.low ? REGION : WORLD;
  const random = new Random(seed), all = observe(truth, { stations, epochs, seed, stepS });
  const pairs = [...Map.groupBy(all, ({ time }) => time).values()].flatMap((rows) => {
    const first = random.index(rows.length - 1);
    return rows.slice(first, first + 2);
  });
  const spoilt = (row) => ({
    ...row,
    pseudorangeM: random.between(0, CYCLE_M),
    dopplerHz: row.dopplerHz + (dopplerSpreadHz && random.between(-dopplerSpreadHz, dopplerSpreadHz)),
  });
  return solve(pairs.map((row) => random.uniform() < falseShare ? spoilt(row) : row), { stations });
}

function assertUnbent(solution, truth) {
  assertFound(solution, truth, 300);
  assert(solution.orbit.tdoaNoiseM < 50 && !solution.orbit.isPartial, `${solution.orbit.tdoaNoiseM} m`);
}

Deno.test("false detections near the perigee do not bend an eccentric orbit", () => {
  for (const seed of [7, 52, 65, 73, 82, 91]) {
    const truth = { ...ORBITS["highly-eccentric"], meanAnomalyDeg: seed * 37 % 360 };
    assertUnbent(solveSpoilt(truth, { seed, epochs: 50, falseShare: 0.1, dopplerSpreadHz: 3000 }), truth);
  }
});

Deno.test("a false range among few, with a sound Doppler, does not pass for noise", () => {
  for (const seed of [2, 6]) {
    assertUnbent(solveSpoilt(ORBITS.medium, { seed, epochs: 18, falseShare: 0.08, dopplerSpreadHz: 0 }), ORBITS.medium);
  }
});

Deno.test("an orbit that is slightly bent to a false row is mended, and given no manoeuvre", () => {
  for (const seed of [497, 1695]) {
    const truth = { ...ORBITS["highly-eccentric"], eccentricity: 0.73, meanAnomalyDeg: seed * 37 % 360 };
    assertUnbent(solveSpoilt(truth, { seed, epochs: 50, falseShare: 0.03, dopplerSpreadHz: 1000, stepS: 120 }), truth);
  }
});

Deno.test("thirteen pairs are enough, though the stations' small errors could take up most of them", () => {
  for (const seed of [15, 21, 28]) {
    const truth = { ...ORBITS.medium, meanAnomalyDeg: seed * 37 % 360 };
    const solution = solveSpoilt(truth, { seed, epochs: 13, falseShare: 0, dopplerSpreadHz: 0 });
    assertFound(solution, truth);
    assert(solution.evidence.redundancy <= 13 - 6, `${solution.evidence.redundancy} spare`);
  }
});

Deno.test("a sparse signal is not given up because its first orbits were wrong ones", () => {
  const truth = {
    ...ORBITS["highly-eccentric"],
    meanMotionRevPerDay: 2.26,
    inclinationDeg: 15,
    perigeeArgumentDeg: 81,
    meanAnomalyDeg: 297,
  };
  assertFound(solveSpoilt(truth, { seed: 1701, epochs: 15, falseShare: 0, dopplerSpreadHz: 0 }), truth);
});

Deno.test("a hopeless signal is given up within a tenth of the budget, at any height", () => {
  for (const kind of ["low", "medium", "geostationary"]) {
    const { verdict, search } = solveSpoilt(ORBITS[kind], {
      seed: 1,
      epochs: 50,
      falseShare: 1,
      dopplerSpreadHz: 3000,
    });
    assert(
      ["no-fit", "chance-fit"].includes(verdict.code) && search.evaluations < search.evaluationLimit / 10,
      `${search.evaluations}`,
    );
  }
});

Deno.test("where every range is false, a few rows of Doppler a pass still give a low orbit", () => {
  const solution = solveSpoilt(ORBITS.low, { seed: 1, epochs: 50, falseShare: 1, dopplerSpreadHz: 0, stepS: 120 });
  assertFound(solution, ORBITS.low, 10_000);
  assert.equal(solution.basis, "doppler");
});
