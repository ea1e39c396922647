import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Random } from "../../src/base/random.ts";
import { rms } from "../../src/base/statistics.ts";
import { buildArc } from "../../src/iod/data/arc.ts";
import { NelderMead } from "../../src/iod/propose/tdoa/basin_hopping/nelder_mead.ts";
import { EvaluationBudget } from "../../src/estimation/budget.ts";
import { selectEpochs } from "../../src/iod/data/epochs.ts";
import { KeplerOrbit } from "../../src/astro/kepler.ts";
import { PairModel, wholeView } from "../../src/iod/propose/tdoa/pair_fit/pair_model.ts";
import { estimateNoise } from "../../src/iod/propose/tdoa/pair_fit/noise.ts";
import { advanced, fromMeanElements, fromState, separationM, toMeanElements } from "../../src/astro/equinoctial.ts";
import { SignalSample } from "../../src/observation/selection.ts";
import { assertNear } from "../support/assert.ts";
import { CYCLE_M, observe, ORBITS, REGION, START } from "../support/scenes.ts";

function modelOf(observations) {
  const sample = SignalSample.of("X", observations);
  const arc = buildArc(selectEpochs(sample, REGION, { maxEpochs: 64, maxRows: Infinity }).epochs, START, CYCLE_M);
  return { arc, model: new PairModel(arc, new EvaluationBudget(Infinity)) };
}

Deno.test("analytic partials of TDOA and FDOA match finite differences", () => {
  for (const [kind, elements] of Object.entries(ORBITS)) {
    const { arc, model } = modelOf(observe(elements, { epochs: 12, stepS: 240 })), orbit = fromMeanElements(elements);
    for (const channel of [model.range, model.rate]) {
      for (const [parameter, step] of [1e-12, 1e-7, 1e-7, 1e-7, 1e-7, 1e-7].entries()) {
        model.measure(orbit.with(parameter, orbit[parameter] + step), wholeView(arc, "kepler"));
        const nudged = channel.residuals.slice();
        model.measure(orbit, wholeView(arc, "kepler"));
        const numeric = nudged.map((value, pair) => (channel.residuals[pair] - value) / step);
        const errors = numeric.map((value, pair) => value - channel.partials[7 * pair + parameter]);
        // They leave out how J2's rates change with the size and shape of the orbit.
        assert(rms(errors) < 0.02 * rms(numeric), `${kind}, parameter ${parameter}: ${rms(errors) / rms(numeric)}`);
      }
    }
  }
});

Deno.test("weighted pairs add up to the sum of squares about each epoch's weighted mean", () => {
  const observations = observe(ORBITS.medium, { epochs: 8 }).map((row, k) => ({ ...row, dopplerSigmaHz: 1 + k % 3 }));
  const { arc, model } = modelOf(observations);
  model.measure(fromMeanElements(ORBITS.medium), wholeView(arc, "sgp4"));
  let whitened = 0;
  arc.epochs.forEach((rows, epoch) => {
    const residuals = rows.map((row, k) => row.rateMps - model.rate.rowValues[arc.rowStart[epoch] + k]);
    const sum = (term) => rows.reduce((total, row, k) => total + term(residuals[k]) / row.rateSpread ** 2, 0);
    whitened += sum((residual) => (residual - sum((each) => each) / sum(() => 1)) ** 2);
  });
  assertNear(
    model.rate.residuals.reduce((sum, value, pair) => sum + arc.rate.share[pair] * value ** 2, 0),
    whitened,
    1e-6,
  );
  assertNear(model.rate.independent(), arc.rows.length - arc.epochs.length, 1e-9);
});

Deno.test("elements survive the trip through a state, and through another epoch", () => {
  const between = (min, max) => fc.double({ min, max, noNaN: true }), angle = between(0, 359);
  const shapes = fc.record({
    meanMotionRevPerDay: between(0.5, 2),
    eccentricity: between(0, 0.7),
    inclinationDeg: between(0, 150),
    ascendingNodeDeg: angle,
    perigeeArgumentDeg: angle,
    meanAnomalyDeg: angle,
    bstar: fc.constant(0),
  });
  return fc.assert(
    fc.property(shapes, (shape) => {
      const orbit = fromMeanElements(shape), kepler = new KeplerOrbit(), state = new Float64Array(6);
      kepler.set(orbit);
      kepler.moveTo(5000);
      kepler.writeState(state, 0);
      const back = advanced(fromState({ positionM: [...state.slice(0, 3)], velocityMps: [...state.slice(3)] }), -5000);
      // The state includes J2's drift, which a bare Kepler orbit takes for speed.
      assert(separationM(orbit, back, 0) < 300_000 * (0.1 + shape.eccentricity));
      assert(separationM(orbit, fromMeanElements(toMeanElements(orbit, START)), 86_400) < 1e-3);
    }),
    { seed: 1 },
  );
});

Deno.test("noise is found among outliers, and garbage is not taken for noise", () => {
  const random = new Random(1), width = CYCLE_M / Math.SQRT2;
  const problem = {
    independent: 200,
    absorbed: 0,
    garbageWidth: CYCLE_M,
    minSigma: 0,
    maxSigma: Infinity,
    minOutlier: 0,
  };
  const estimate = (outliers) =>
    estimateNoise(
      Float64Array.from(
        { length: 200 },
        (_, k) => (k < outliers ? random.between(-width, width) / 2 : 10 * random.normal()) ** 2,
      ).sort(),
      problem,
    );
  for (const outliers of [0, 20, 120]) {
    const noise = estimate(outliers);
    assertNear(noise.sigma, 10, 2);
    assertNear(noise.outliers, outliers, 1);
  }
  const garbage = estimate(200);
  assert(garbage.inliers * garbage.logGain - garbage.logChoices < 3);
});

Deno.test("the simplex finds a minimum inside its bounds, and stops at them", () => {
  const target = [1.2, 0.3, 0.9, 1.4, 0.5, 0.1], point = new Float64Array(6).fill(0.5);
  const cost = (trial) => 1 + trial.reduce((sum, value, k) => sum + (value - target[k]) ** 2, 0);
  for (let run = 0; run < 3; run++) {
    new NelderMead().minimise(point, cost, { size: 0.1, maxCalls: 3000, tolerance: 1e-12 });
  }
  [1.2, 0.3, 0.9, 1, 0.5, 0.1].forEach((expected, k) => assertNear(point[k], expected, 1e-3));
});
