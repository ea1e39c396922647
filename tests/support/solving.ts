import assert from "node:assert/strict";
import { maxTdoaErrorM, orbitRmsErrorM, solveSignal } from "../../mod.ts";
import { REGION } from "./scenes.ts";

export function solve(observations, { stations = REGION, ...options } = {}) {
  return solveSignal("X", observations, stations, options);
}

/** Resolved, and within four sigmas of the true orbit, with a sigma that is not merely huge. */
export function assertFound({ verdict, orbit }, truth, maxSigmaM = 3000) {
  assert.equal(verdict.status, "resolved", verdict.reason);
  const errorM = orbitRmsErrorM(orbit.elements, truth);
  assert(errorM < 4 * orbit.sigmaM && orbit.sigmaM < maxSigmaM, `error ${errorM} m, sigma ${orbit.sigmaM} m`);
}

export function tdoaErrorM({ orbit }, truth, observations) {
  return maxTdoaErrorM(orbit.elements, truth, { observations, stations: REGION });
}
