import { EARTH_RADIUS_M } from "../../../astro/constants.ts";
import { type Arc, pairsOfStation } from "../../data/arc.ts";
import type { Row } from "../../data/epoch_rows.ts";
import type { PairResiduals } from "./pair_fit/pair_residuals.ts";
import type { PairFitter } from "./pair_fit/pair_fitter.ts";
import { STATE_SIZE } from "../../../astro/kepler.ts";
import type { PairModel } from "./pair_fit/pair_model.ts";
import type { Noise } from "./pair_fit/noise.ts";
import { axisM, type Equinoctial } from "../../../astro/equinoctial.ts";
import { patternOf, type ResidualPattern } from "./residual_pattern.ts";

/** Where an orbit puts the transmitter at each epoch, and the whole TDOA that it gives. */
export interface Footprint {
  readonly states: Float64Array;
  readonly tdoaM: Float64Array;
}

/** A polished orbit, with what the search ranks it by. */
export interface PolishedOrbit {
  readonly arc: Arc;
  readonly orbit: Equinoctial;
  readonly footprint: Footprint;
  readonly tdoa: Noise;
  readonly fdoa: Noise;
  readonly pattern: ResidualPattern;
  /** TDOAs that fit, beyond those that the parameters absorb. */
  readonly redundancy: number;
  /** ln of the number of sets of cycle counts that FDOA left open. */
  readonly logCycleSets: number;
  readonly fdoaLogLikelihood: number;
  /** Whether most of some station's TDOAs are outliers. */
  readonly rejectsStation: boolean;
  /** For each epoch, the share of its TDOAs that are outliers; NaN where it has none. */
  readonly outlierShares: Float64Array;
  /** The rows whose range, or whose Doppler, agrees with no other station's. */
  readonly suspectRows: ReadonlySet<Row>;
}

/** SGP4's velocities are no better than this, so finer FDOA is not held for or against an orbit. */
const FDOA_MODEL_FLOOR_MPS = 0.5;
/** Orbits further apart than this share of their height are different, whatever their TDOA. */
const SAME_PLACE_SHARE = 0.2;
const MIN_PAIRS_TO_REJECT = 3;

/** Of the orbit that the model last measured, over a whole arc. */
export function footprintOf({ track, range }: PairModel, arc: Arc): Footprint {
  const { chain, first, second } = arc.range;
  return {
    states: track.states.slice(0, arc.epochs.length * STATE_SIZE),
    tdoaM: new Float64Array(chain.map((pair) => range.rowValues[first[pair]!]! - range.rowValues[second[pair]!]!)),
  };
}

/** Whether an orbit with this footprint has the candidate's cycle counts, and is not a mirror image of it. */
export function isSameOrbit({ arc, orbit, footprint }: PolishedOrbit, other: Footprint): boolean {
  const nearM = SAME_PLACE_SHARE * (axisM(orbit) - EARTH_RADIUS_M);
  return footprint.tdoaM.every((tdoaM, k) => Math.abs(tdoaM - other.tdoaM[k]!) < arc.range.garbageWidth / 4) &&
    footprint.states.every((value, k) => k % STATE_SIZE >= 3 || Math.abs(value - other.states[k]!) < nearM);
}

/** ln of how much likelier the FDOA last measured is under that orbit than as garbage, the horizon included. */
export function fdoaLogLikelihood({ rate, horizonCost }: PairModel): number {
  const { inliers, logGain, logChoices } = rate.estimateNoise(FDOA_MODEL_FLOOR_MPS);
  return inliers * logGain - logChoices - horizonCost;
}

/** Sums up the orbit that the model last measured, over a whole arc. */
export function assess(fitter: PairFitter, orbit: Equinoctial, arc: Arc): PolishedOrbit {
  const { model } = fitter;
  fitter.updateCovariance(orbit, { loss: "gated" });
  const tdoa = model.range.adoptNoise(), fdoa = model.rate.adoptNoise();
  fitter.updateCovariance(orbit, { loss: "gated" });
  const pattern = patternOf(model.range, arc, tdoa), redundancy = Math.max(0, tdoa.inliers - model.range.absorbed);
  const independentShare = Math.min(1, (pattern.checks + model.range.absorbed) / Math.max(1, tdoa.inliers));
  return {
    arc,
    orbit,
    footprint: footprintOf(model, arc),
    tdoa,
    fdoa,
    pattern,
    redundancy,
    logCycleSets: fitter.logCycleSets(orbit, independentShare * Math.exp(-2 * tdoa.logGain)),
    fdoaLogLikelihood: fdoaLogLikelihood(model),
    rejectsStation: hasRejectedStation(model.range, arc),
    outlierShares: outlierShares(model.range, arc),
    suspectRows: new Set([model.range, model.rate].flatMap((channel) => rowsAgreeingWithNone(channel, arc))),
  };
}

function rowsAgreeingWithNone(channel: PairResiduals, { rows }: Arc): Row[] {
  const { first, second, count } = channel.pairs, agrees = new Map<number, boolean>();
  for (let pair = 0; pair < count; pair++) {
    for (const row of [first[pair]!, second[pair]!]) agrees.set(row, agrees.get(row) || !channel.isOutlier(pair));
  }
  return rows.filter((_, row) => agrees.get(row) === false);
}

function outlierShares(range: PairResiduals, { timesS, range: { epochStart } }: Arc): Float64Array {
  return timesS.map((_, epoch) => {
    let outliers = 0;
    for (let pair = epochStart[epoch]!; pair < epochStart[epoch + 1]!; pair++) {
      outliers += Number(range.isOutlier(pair));
    }
    return outliers / (epochStart[epoch + 1]! - epochStart[epoch]!);
  });
}

function hasRejectedStation(range: PairResiduals, arc: Arc): boolean {
  return arc.stations.some((_, station) => {
    const own = pairsOfStation(arc, arc.range, station);
    return own.length >= MIN_PAIRS_TO_REJECT && 2 * own.filter((pair) => range.isOutlier(pair)).length > own.length;
  });
}
