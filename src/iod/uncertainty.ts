import { TWO_PI } from "../astro/constants.ts";
import { quadraticForm } from "../base/matrix.ts";
import type { Candidate } from "./cycles/candidate.ts";
import type { PairFitter } from "./search/pair_fit/pair_fitter.ts";
import { PARTIALS_SIZE, STATE_SIZE } from "../astro/kepler.ts";
import { ELEMENT_COUNT, MEAN_MOTION } from "../astro/equinoctial.ts";
import { StateTable } from "./search/pair_fit/state_table.ts";

const SIZE = ELEMENT_COUNT;
/** Odd, so that the middle one is the epoch. */
export const REVOLUTION_POINTS = 25;
/**
 * A pattern in the residuals shows that the model cannot follow this orbit, and the fit has absorbed more of that error
 * than it shows. So the noise is taken to be at least what the atmosphere and receivers' delays leave between stations,
 * and each axis is allowed a multiple of it besides, as SGP4's own error.
 */
const MIN_PATTERN_M = 15;
const MODEL_ERROR_PER_PATTERN = 3;

export interface Uncertainty {
  readonly sigmaM: number;
  readonly covariance: number[][];
}

/** Carries the fitter's covariance to the state at the epoch, and to the position over one revolution around it. */
export function uncertaintyOf(candidate: Candidate, fitter: PairFitter): Uncertainty | undefined {
  const { orbit, arc, pattern, tdoa, varianceInflation } = candidate, meanMotion = orbit[MEAN_MOTION]!;
  const middle = REVOLUTION_POINTS >> 1, track = new StateTable(REVOLUTION_POINTS, fitter.model.budget);
  const timesS = Float64Array.from(
    { length: REVOLUTION_POINTS },
    (_, k) => (k - middle) / REVOLUTION_POINTS * TWO_PI / meanMotion,
  );
  if (
    !track.propagate(orbit, { reference: arc.reference, timesS }, {
      propagation: "sgp4-exact",
      from: 0,
      to: REVOLUTION_POINTS,
    })
  ) return undefined;
  const partialsOf = (point: number, axis: number): Float64Array =>
    Float64Array.from({ length: SIZE }, (_, k) => track.partials[point * PARTIALS_SIZE + k * STATE_SIZE + axis]!);
  const noiseM = Math.SQRT2 * tdoa.sigma, patternM = pattern.isWhite ? 0 : Math.max(MIN_PATTERN_M, noiseM);
  const parameters = fitter.covariance.map((value) =>
    value * varianceInflation * Math.max(1, (patternM / noiseM) ** 2)
  );
  const modelVariance = (MODEL_ERROR_PER_PATTERN * patternM) ** 2;

  let variance = 0;
  for (let point = 0; point < REVOLUTION_POINTS; point++) {
    for (let axis = 0; axis < 3; axis++) {
      variance += quadraticForm(parameters, SIZE, partialsOf(point, axis)) + modelVariance;
    }
  }
  const rows = Array.from({ length: STATE_SIZE }, (_, axis) => partialsOf(middle, axis));
  const entry = (row: number, column: number): number =>
    parameters.reduce(
      (sum, value, k) => sum + value * rows[row]![Math.floor(k / SIZE)]! * rows[column]![k % SIZE]!,
      row === column ? modelVariance * (row < 3 ? 1 : meanMotion ** 2) : 0,
    );
  return {
    sigmaM: Math.sqrt(variance / REVOLUTION_POINTS),
    covariance: rows.map((_, row) => rows.map((_, column) => entry(Math.max(row, column), Math.min(row, column)))),
  };
}
