/** Carries a fit's covariance to the state at the epoch, and to the position over one revolution around it. */
import { TWO_PI } from "../../astro/constants.ts";
import { ELEMENT_COUNT, MEAN_MOTION } from "../../astro/equinoctial.ts";
import { PARTIALS_SIZE, STATE_SIZE } from "../../astro/kepler.ts";
import type { Candidate } from "../fit/association/foreign_passes.ts";

/** Odd, so that the middle one is the epoch. */
const REVOLUTION_POINTS = 13;
/** What SGP4 misses of a real orbit, on each axis. */
const SGP4_ERROR_M = 400;

export interface Uncertainty {
  readonly sigmaM: number;
  readonly covariance: number[][];
}

export function uncertaintyOf({ orbit, fit, inflation, doubt }: Candidate): Uncertainty | undefined {
  const middle = REVOLUTION_POINTS >> 1, motion = orbit[MEAN_MOTION]!, size = fit.parameters.length;
  const timesS = Float64Array.from({ length: REVOLUTION_POINTS }, (_, k) => (k - middle) / REVOLUTION_POINTS)
    .map((turns) => turns * TWO_PI / motion);
  const partials = fit.problem.propagator.propagate(orbit, timesS)?.partials;
  if (!partials) return undefined;
  const entry = (point: number, first: number, second: number): number => {
    let sum = 0;
    for (let a = 0, at = point * PARTIALS_SIZE; a < ELEMENT_COUNT; a++) {
      for (let b = 0; b < ELEMENT_COUNT; b++) {
        const covariance = inflation * fit.covariance[a * size + b]! + doubt[a * ELEMENT_COUNT + b]!;
        sum += covariance * partials[at + a * STATE_SIZE + first]! *
          partials[at + b * STATE_SIZE + second]!;
      }
    }
    return sum + (first === second ? (SGP4_ERROR_M * (first < 3 ? 1 : motion)) ** 2 : 0);
  };
  const variance = timesS.reduce((sum, _, k) => sum + entry(k, 0, 0) + entry(k, 1, 1) + entry(k, 2, 2), 0);
  const axes = Array.from({ length: STATE_SIZE }, (_, axis) => axis);
  return {
    sigmaM: Math.sqrt(variance / REVOLUTION_POINTS),
    covariance: axes.map((row) => axes.map((column) => entry(middle, Math.max(row, column), Math.min(row, column)))),
  };
}
