/** The listed object's hardest rival: an unlisted one of its launch or constellation, which shares its path. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { MEAN_LONGITUDE, MEAN_MOTION } from "../astro/equinoctial.ts";
import type { Fit } from "../estimation/least_squares.ts";

/** How far ahead it runs, how fast that changes, and the odds beforehand that it is the one heard. */
export const NEIGHBOUR = { leadS: 60, leadSPerDay: 60, logOdds: Math.log(0.05) } as const;

/** An object is named at a hundred to one over any other. */
export const NAMING_LOG_ODDS = Math.log(100);

/**
 * ln of the odds that a fit held to listed elements is of such a neighbour. The two differ only in their priors, so the
 * ratio of their evidences is the posterior mean of the ratio of the priors (Savage and Dickey), a Gaussian integral.
 */
export function logOddsOfNeighbour({ parameters, vector, covariance }: Fit): number {
  const motionRadPerS = vector[MEAN_MOTION]!;
  const widened = (element: number, by: number): { offset: number; room: number; logShrink: number } => {
    const { mean, sigma } = parameters[element]!;
    const variance = sigma ** 2 + by ** 2;
    const lostPrecision = sigma ** -2 - 1 / variance;
    return {
      offset: vector[element]! - mean,
      room: 1 / lostPrecision - covariance[element * (parameters.length + 1)]!,
      logShrink: Math.log(sigma ** 2 / variance / lostPrecision),
    };
  };
  const phase = widened(MEAN_LONGITUDE, NEIGHBOUR.leadS * motionRadPerS);
  const motion = widened(MEAN_MOTION, NEIGHBOUR.leadSPerDay / SECONDS_PER_DAY * motionRadPerS);
  const shared = covariance[MEAN_LONGITUDE * parameters.length + MEAN_MOTION]!;
  const determinant = phase.room * motion.room - shared ** 2;
  const square = motion.room * phase.offset ** 2 + 2 * shared * phase.offset * motion.offset +
    phase.room * motion.offset ** 2;
  return NEIGHBOUR.logOdds + (phase.logShrink + motion.logShrink - Math.log(determinant) + square / determinant) / 2;
}
