import assert from "node:assert/strict";

export function assertNear(actual, expected, tolerance, label = "value") {
  assert(Math.abs(actual - expected) <= tolerance, `${label}: ${actual} is not within ${tolerance} of ${expected}`);
}
