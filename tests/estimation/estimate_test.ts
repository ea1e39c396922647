import assert from "node:assert/strict";
import { Random } from "../../src/base/random.ts";
import { estimate, sigmaOf } from "../../src/estimation/least_squares.ts";
import { serialCorrelation } from "../../src/estimation/serial_correlation.ts";
import { assertNear } from "../support/assert.ts";

const AT_REST = {
  parameters: [],
  linearReachM: 1,
  propagate: () => ({ states: new Float64Array(0), partials: new Float64Array(0) }),
};

/** Each block is a list of rows `{ value, partials, source }`, linear in all the parameters. */
function linearProblem(parameters, blocks, { hasCommonTerm = false, sigma = 100, floor = 1e-6 } = {}) {
  const noise = { name: "noise", sigma, floor, garbageWidth: 1e4 };
  const measure = (_, values) =>
    blocks.map((rows) => ({
      noise,
      hasCommonTerm,
      columns: [...parameters.keys()],
      residuals: rows.map(({ value, partials }) => partials.reduce((left, it, k) => left - it * values[k], value)),
      partials: rows.flatMap(({ partials }) => partials),
      spreads: rows.map(() => 1),
      sources: rows.map(({ source = "A" }) => source),
    }));
  return { propagator: AT_REST, models: [{ parameters, timesS: new Float64Array(0), measure }] };
}

const LINE = [{ name: "offset", mean: 0, sigma: 1e3 }, { name: "slope", mean: 0, sigma: 1e3 }];

function line(error) {
  return Array.from({ length: 400 }, (_, k) => [{ value: 5 + 2 * k / 400 + error(k), partials: [1, k / 400] }]);
}

Deno.test("a line, its noise and its outliers are found, with the textbook sigma", () => {
  const random = new Random(1), isBad = (k) => k % 8 === 1;
  const fit = estimate(linearProblem(LINE, line((k) => 0.5 * random.normal() + (isBad(k) ? 10 + k : 0))));
  assert(fit.isConverged);
  assert.deepEqual(fit.outliers.map(([flag]) => flag), Array.from({ length: 400 }, (_, k) => isBad(k)));
  assertNear(fit.noise.get("noise").sigma, 0.5, 0.05);
  assertNear(sigmaOf(fit, "slope"), 0.5 * Math.sqrt(12 / 350), 0.01);
  assertNear(fit.values.get("slope"), 2, 0.3);
  assert(serialCorrelation(fit.blocks).isWhite);
});

Deno.test("the evidence is the density of the data with the parameters integrated out", () => {
  const rows = [[{ value: 3, partials: [1] }], [{ value: 3.2, partials: [1] }]];
  const fit = estimate(linearProblem([{ name: "x", mean: 0, sigma: 2 }], rows, { sigma: 1, floor: 1 }), {
    maxIterations: 1,
  });
  // Two normals of variance 5 and covariance 4.
  const square = (5 * 3 ** 2 - 2 * 4 * 3 * 3.2 + 5 * 3.2 ** 2) / 9;
  assertNear(fit.logEvidence, -0.5 * square - 0.5 * Math.log(9) - Math.log(2 * Math.PI), 1e-9);
});

Deno.test("a common term is taken out, and the scale of a group and a noisy receiver are learned", () => {
  const random = new Random(2), delays = Array.from({ length: 12 }, () => 30 * random.normal());
  const parameters = delays.map((_, k) => ({ name: `delay ${k}`, mean: 0, sigma: 1, group: "delays" }));
  const blocks = Array.from({ length: 100 }, () => {
    const common = 1e6 * random.normal();
    return delays.map((delay, k) => ({
      value: common + delay + (k === 0 ? 4 : 1) * random.normal(),
      partials: delays.map((_, other) => Number(other === k)),
      source: `S${k}`,
    }));
  });
  const fit = estimate(linearProblem(parameters, blocks, { hasCommonTerm: true }));
  assertNear(fit.values.get("delay 3") - fit.values.get("delay 4"), delays[3] - delays[4], 0.5);
  assertNear(fit.scales.get("delays"), 30, 12);
  const { factors } = fit.noise.get("noise");
  assertNear(factors.get("S0") / factors.get("S1"), 4, 1);
});

Deno.test("residuals that wander are not white, and count for less", () => {
  const random = new Random(3);
  let wander = 0;
  const fit = estimate(linearProblem(LINE, line(() => wander = 0.8 * wander + random.normal())));
  const { isWhite, inflation } = serialCorrelation(fit.blocks);
  assert(!isWhite);
  assertNear(inflation, 9, 4);
});

Deno.test("a correlated prior carries a measurement to its neighbours, as kriging does", () => {
  const rho = 0.8;
  const chain = [0, 1, 2].map((k) => (
    { name: `node ${k}`, mean: 0, sigma: k === 0 ? 2 : 2 * Math.sqrt(1 - rho ** 2), regression: k === 0 ? [] : [rho] }
  ));
  const fit = estimate(linearProblem(chain, [[{ value: 3, partials: [0, 0, 1] }]], { sigma: 1, floor: 1 }), {
    maxIterations: 1,
  });
  for (const k of [0, 1, 2]) {
    const covariance = 4 * rho ** (2 - k);
    assertNear(fit.values.get(`node ${k}`), 3 * covariance / 5, 1e-9);
    assertNear(sigmaOf(fit, `node ${k}`), Math.sqrt(4 - covariance ** 2 / 5), 1e-9);
  }
});

Deno.test("eliminating each block's own parameters changes no value, sigma or evidence", () => {
  const random = new Random(5);
  const blocks = [0, 1, 2, 3].map((own) =>
    Array.from({ length: 6 }, (_, k) => (
      { value: own + k + random.normal(), partials: [k, ...[0, 1, 2, 3].map((it) => Number(it === own))] }
    ))
  );
  const [plain, eliminated] = [false, true].map((isLocal) => {
    const offsets = blocks.map((_, k) => ({ name: `offset ${k}`, mean: 0, sigma: 3, isLocal }));
    return estimate(linearProblem([LINE[1], ...offsets], blocks, { sigma: 1, floor: 1 }), { maxIterations: 1 });
  });
  assertNear(plain.values.get("slope"), 1, 0.4);
  plain.vector.forEach((value, k) => assertNear(eliminated.vector[k], value, 1e-9));
  plain.covariance.forEach((value, k) => assertNear(eliminated.covariance[k], value, 1e-9));
  assertNear(eliminated.logEvidence, plain.logEvidence, 1e-9);
});
