import assert from "node:assert/strict";
import * as fc from "fast-check";
import { formatDuration, parseDurationS } from "../../src/base/duration.ts";
import { didYouMean, quote } from "../../src/base/input_error.ts";
import { addOuterProduct, cholesky, invertCholesky, traceOfProduct } from "../../src/base/matrix.ts";
import { Random } from "../../src/base/random.ts";
import { median, rms } from "../../src/base/statistics.ts";
import { assertNear } from "../support/assert.ts";

Deno.test("durations are read in their units, and anything else is refused", () => {
  assert.deepEqual(["1ms", "100 us", "1e-3", "10min", "1.5H", "2d"].map(parseDurationS), [
    0.001,
    0.0001,
    0.001,
    600,
    5400,
    172_800,
  ]);
  for (const text of ["", "ms", "-1s", "1 week", "1e999"]) assert.equal(parseDurationS(text), undefined);
  return fc.assert(
    fc.property(
      fc.double({ min: 1e-9, max: 1e8, noNaN: true }),
      (seconds) => assertNear(parseDurationS(formatDuration(seconds)) / seconds, 1, 0.006),
    ),
    { seed: 1 },
  );
});

Deno.test("quoted text cannot break a line or drive a terminal", () =>
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => !/[\p{Cc}\u2028\u202e]/u.test(quote(`\x1b\x9b\n${text}`))),
    { seed: 1 },
  ));

Deno.test("only a near name is suggested", () => {
  assert.equal(didYouMean("WTZR", ["ONSA", "WTZZ"]), ' (did you mean "WTZZ"?)');
  assert.equal(didYouMean("WTZR", ["ONSA"]), "");
});

Deno.test("normal draws have the right centre and spread, and repeat with their seed", () => {
  const draw = (seed) => ((random) => Array.from({ length: 20_000 }, () => random.normal()))(new Random(seed));
  assertNear(median(draw(1)), 0, 0.03);
  assertNear(rms(draw(1)), 1, 0.02);
  assert.deepEqual(draw(1), draw(1));
  assert.notDeepEqual(draw(1), draw(2));
});

Deno.test("Cholesky inverts a positive definite matrix, and refuses another", () => {
  const matrix = new Float64Array(16),
    lower = new Float64Array(16),
    inverse = new Float64Array(16),
    random = new Random(1);
  for (let k = 0; k < 6; k++) addOuterProduct(matrix, 4, Float64Array.from({ length: 4 }, () => random.normal()), 0, 1);
  assert(cholesky(matrix, 4, lower));
  invertCholesky(lower, 4, inverse);
  assertNear(traceOfProduct(matrix, inverse, 4), 4, 1e-9);
  assert(!cholesky(Float64Array.of(1, 2, 2, 1), 2, lower));
});
