import { EARTH_RADIUS_M } from "../astro/constants.ts";
import { quadraticForm } from "../base/matrix.ts";
import type { Arc } from "./arc.ts";
import type { Fitter } from "./fitter.ts";
import { STATE_SIZE } from "./kepler.ts";
import type { Model } from "./model.ts";
import type { Noise } from "./noise.ts";
import { axisM, PARAMETER_COUNT, type Parameters } from "./parameters.ts";
import { type Structure, structureOf } from "./structure.ts";

/** Where an orbit puts the transmitter at each epoch, and the whole TDOA that it gives. */
export interface Footprint {
  readonly states: Float64Array;
  readonly tdoaM: Float64Array;
}

/** A polished orbit, with all that the verdict needs to know about it. */
export interface Candidate {
  readonly arc: Arc;
  readonly orbit: Parameters;
  readonly footprint: Footprint;
  readonly tdoa: Noise;
  readonly fdoa: Noise;
  readonly structure: Structure;
  /** TDOAs that fit, beyond those that the parameters absorb. */
  readonly redundancy: number;
  /** ln of the number of sets of cycle counts that FDOA left open. */
  readonly logCycleSets: number;
  /** ln of how much nearer than by chance the orbit from FDOA alone comes to the TDOAs. */
  readonly logFdoaForesight: number;
  readonly fdoaLogLikelihood: number;
  /** What formal variances are to be multiplied by, for residuals that follow a pattern or are too few. */
  readonly varianceInflation: number;
  /** The sigma of the TDOA that the rest of the data predicts worst. */
  readonly worstPredictionM: number;
  /** For each pair of the arc. */
  readonly isRangeOutlier: readonly boolean[];
  /** For each epoch, the share of its TDOAs that are outliers; NaN where it has none. */
  readonly outlierShares: Float64Array;
}

/** SGP4's velocities are no better than this, so finer FDOA is not held for or against an orbit. */
const FDOA_MODEL_FLOOR_MPS = 0.5;
/** Orbits further apart than this share of their height are different, whatever their TDOA. */
const SAME_PLACE_SHARE = 0.2;

/** Of the orbit that the model last measured, over a whole arc. */
export function footprintOf({ track, range }: Model, arc: Arc): Footprint {
  const { chain, first, second } = arc.range;
  return {
    states: track.states.slice(0, arc.epochs.length * STATE_SIZE),
    tdoaM: Float64Array.from(chain, (pair) => range.rowValues[first[pair]!]! - range.rowValues[second[pair]!]!),
  };
}

/** Whether an orbit with this footprint has the candidate's cycle counts, and is not a mirror image of it. */
export function isSameOrbit({ arc, orbit, footprint }: Candidate, other: Footprint): boolean {
  const nearM = SAME_PLACE_SHARE * (axisM(orbit) - EARTH_RADIUS_M);
  return footprint.tdoaM.every((tdoaM, k) => Math.abs(tdoaM - other.tdoaM[k]!) < arc.range.garbageWidth / 4) &&
    footprint.states.every((value, k) => k % STATE_SIZE >= 3 || Math.abs(value - other.states[k]!) < nearM);
}

/** ln of how much likelier the FDOA last measured is under that orbit than as garbage, the horizon included. */
export function fdoaLogLikelihood({ rate, horizonCost }: Model): number {
  const { inliers, logGain, logChoices } = rate.estimateNoise(FDOA_MODEL_FLOOR_MPS);
  return inliers * logGain - logChoices - horizonCost;
}

/** Sums up the orbit that the model last measured, over a whole arc. */
export function assess(fitter: Fitter, orbit: Parameters, arc: Arc): Candidate {
  const { model } = fitter;
  fitter.updateCovariance(orbit, { loss: "gated" });
  const tdoa = model.range.adoptNoise(), fdoa = model.rate.adoptNoise();
  fitter.updateCovariance(orbit, { loss: "gated" });
  const structure = structureOf(model.range, arc, tdoa, fitter.covariance);
  const redundancy = Math.max(0, tdoa.inliers - model.range.absorbed);
  // With white noise this is the variance of Student's t.
  const varianceInflation = Math.max(
    1,
    redundancy / Math.max(1, structure.isWhite ? redundancy - 2 : structure.checks),
  );
  const isRangeOutlier = Array.from({ length: arc.range.count }, (_, pair) => model.range.isOutlier(pair));
  return {
    arc,
    orbit,
    footprint: footprintOf(model, arc),
    tdoa,
    fdoa,
    structure,
    redundancy,
    logCycleSets: fitter.logCycleSets(orbit, tdoa.logGain),
    logFdoaForesight: Math.max(0, tdoa.logGain - 0.5 * Math.log(1 + fitter.fdoaAloneSquares(orbit) / tdoa.inliers)) ||
      0,
    fdoaLogLikelihood: fdoaLogLikelihood(model),
    varianceInflation,
    worstPredictionM: worstPredictionM(fitter) * Math.sqrt(varianceInflation),
    isRangeOutlier,
    outlierShares: outlierShares(isRangeOutlier, arc),
  };
}

/** A TDOA that the fit leans on can be a cycle out and leave no residual, so each is predicted without itself. */
function worstPredictionM({ model: { range }, covariance }: Fitter): number {
  let worstM = 0;
  for (let pair = range.from; pair < range.to; pair++) {
    const variance = quadraticForm(covariance, PARAMETER_COUNT, range.partials, pair * PARAMETER_COUNT);
    const leverage = range.isOutlier(pair) ? 0 : Math.min(1 - 1e-12, variance / range.sigma ** 2);
    worstM = Math.max(worstM, Math.sqrt(variance / (1 - leverage)) / range.pairs.perSpread[pair]!);
  }
  return worstM;
}

function outlierShares(isOutlier: readonly boolean[], { timesS, range: { epochStart } }: Arc): Float64Array {
  return timesS.map((_, epoch) => {
    const own = isOutlier.slice(epochStart[epoch], epochStart[epoch + 1]);
    return own.filter(Boolean).length / own.length;
  });
}
