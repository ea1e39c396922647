/**
 * A track as four numbers: its S-curve's frequency, time, width and height. They are all that tells one satellite from
 * another, so an orbit is compared with a track in these alone, and noise or a bend in the rest counts for neither.
 */
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { addOuterProduct, cholesky, invertCholesky, logDeterminantCholesky, solveCholesky } from "../../base/matrix.ts";
import { median } from "../../base/statistics.ts";
import { CURVE_NOISE_MPS, type Flyby, FLYBY_TERMS, flybyRateMps, type RatePoint } from "../../iod/data/flyby.ts";
import { condense, type CondensedPass } from "../../iod/data/normal_points.ts";
import { UNRELATED } from "../../iod/fit/measurements/doppler_model.ts";
import { spreadOut } from "../../observation/selection.ts";
import { heardHz, nameOf, type StationTrack, type TrackName } from "../../observation/station_track.ts";
import { levelOfHz, MPS_PER_PPM } from "./level.ts";

/** From pass to pass: a cubesat's crystal and a cheap receiver, and the timing of a recorder and of SGP4. */
export const PASS_ERRORS = { offsetMps: 2 * MPS_PER_PPM, driftMps2: 0.5, bendMps: 20, timingS: 0.5 } as const;
/** How far an unrelated satellite's curve may differ, given that it was heard at this time and about this frequency. */
export const STRANGER = { offsetMps: 10 * MPS_PER_PPM, leadS: 200 } as const;
export const SHAPE_TERMS = 4;

const POINTS = 10;
const MAX_ROWS_CONDENSED = 120;
const MIN_DURATION_S = 10;
/** A frequency wanders with temperature, which turns in about this time. */
const THERMAL_TIME_S = 600;

export interface Shape {
  /** The time of the first row. The times of the points and of the S-curve are from this. */
  readonly start: Instant;
  readonly durationS: number;
  /** The rates of the points and of the S-curve are from this. */
  readonly levelMps: number;
  readonly points: readonly RatePoint[];
  readonly flyby: Flyby;
  /** How well the S-curve gives the transmitter's frequency. */
  readonly restSigmaMps: number;
  /** For each term, the weights that turn the points' residuals into an error of unit variance. */
  readonly projection: readonly Float64Array[];
  /** ln of how much likelier the track is of an orbit that it fits exactly than of a stranger. */
  readonly logSharpness: number;
}

/** All that the survey keeps of a track. */
export interface ShapedTrack extends TrackName {
  readonly observations: number;
  readonly shape: Shape;
}

/** Undefined for a track that is too short to have a shape. */
export function shaped(track: StationTrack): ShapedTrack | undefined {
  const shape = shapeOf(track);
  return shape && { ...nameOf(track), observations: track.rows.length, shape };
}

function shapeOf(track: StationTrack): Shape | undefined {
  const rows = spreadOut(track.rows, MAX_ROWS_CONDENSED);
  if (rows.length < FLYBY_TERMS) return undefined;
  const times = rows.map(({ time, clockBiasS = 0 }) => addSeconds(time, -clockBiasS));
  const start = times[0]!;
  const durationS = secondsBetween(times.at(-1)!, start);
  if (!(durationS >= MIN_DURATION_S)) return undefined;
  const levelsMps = rows.map((row) => levelOfHz(heardHz(row)));
  const levelMps = median(levelsMps);
  const rates = times.map((time, k) => (
    { timeS: secondsBetween(time, start), rateMps: levelsMps[k]! - levelMps, weight: 1 }
  ));
  const pass = condense(rates, POINTS);
  const weighed = weigh(pass, durationS);
  return weighed && { start, durationS, levelMps, points: pass.points, flyby: pass.flyby, ...weighed };
}

/** With C the covariance of the points and J a stranger's freedoms, the projection is L⁻¹JᵀC⁻¹, where LLᵀ = I + JᵀC⁻¹J. */
function weigh(
  pass: CondensedPass,
  durationS: number,
): Pick<Shape, "restSigmaMps" | "projection" | "logSharpness"> | undefined {
  const { points, flyby } = pass;
  const size = points.length;
  const basis = (effect: (timeS: number) => number): Float64Array =>
    Float64Array.from(points, (it) => effect(it.timeS));
  const slopeMps2 = (timeS: number): number => flybyRateMps(flyby, timeS + 0.5) - flybyRateMps(flyby, timeS - 0.5);
  const across = (timeS: number): number => 2 * timeS / durationS - 1;
  const warmingS = Math.min(durationS, THERMAL_TIME_S);
  const bendMps = PASS_ERRORS.bendMps * (warmingS / THERMAL_TIME_S) ** 1.5;
  const errors = [
    basis(() => PASS_ERRORS.offsetMps),
    basis((timeS) => PASS_ERRORS.driftMps2 * across(timeS) * warmingS / 2),
    basis((timeS) => bendMps * across(timeS) ** 2),
    basis((timeS) => bendMps * across(timeS) ** 3),
    basis((timeS) => PASS_ERRORS.timingS * slopeMps2(timeS)),
  ];
  const covariance = diagonal(size, pointNoiseMps(pass) ** 2);
  for (const error of errors) addOuterProduct(covariance, size, error, 0, 1);
  if (!cholesky(covariance, size, covariance)) return undefined;

  const freedoms = [
    basis(() => STRANGER.offsetMps),
    basis((timeS) => STRANGER.leadS * slopeMps2(timeS)),
    basis((timeS) => UNRELATED.stretch * (timeS - flyby.closestS) * slopeMps2(timeS)),
    basis((timeS) => UNRELATED.gain * (flybyRateMps(flyby, timeS) - flyby.offsetMps)),
  ];
  const projection = freedoms.map((freedom) => freedom.slice());
  for (const weights of projection) solveCholesky(covariance, size, weights);
  const factor = diagonal(SHAPE_TERMS, 1)
    .map((one, at) => one + weightedSum(projection[at % SHAPE_TERMS]!, freedoms[Math.floor(at / SHAPE_TERMS)]!));
  if (!cholesky(factor, SHAPE_TERMS, factor)) return undefined;
  projection.forEach((weights, term) => {
    for (let k = 0; k < size; k++) {
      for (let earlier = 0; earlier < term; earlier++) {
        weights[k]! -= factor[term * SHAPE_TERMS + earlier]! * projection[earlier]![k]!;
      }
      weights[k]! /= factor[term * (SHAPE_TERMS + 1)]!;
    }
  });
  const posterior = new Float64Array(SHAPE_TERMS ** 2);
  invertCholesky(factor, SHAPE_TERMS, posterior);
  return {
    restSigmaMps: STRANGER.offsetMps * Math.sqrt(posterior[0]!),
    projection,
    logSharpness: logDeterminantCholesky(factor, SHAPE_TERMS) / 2,
  };
}

/** What the S-curve leaves counts as noise, so a track that is no satellite's can speak for no orbit. */
function pointNoiseMps({ points, flyby, noiseMps }: CondensedPass): number {
  const squares = points.reduce((sum, { timeS, rateMps }) => sum + (rateMps - flybyRateMps(flyby, timeS)) ** 2, 0);
  const leftMps = Math.sqrt(squares / Math.max(1, points.length - SHAPE_TERMS));
  return Math.max(CURVE_NOISE_MPS, leftMps, noiseMps / Math.sqrt(median(points.map(({ weight }) => weight))));
}

function diagonal(size: number, value: number): Float64Array {
  return new Float64Array(size * size).map((_, at) => at % (size + 1) === 0 ? value : 0);
}

export function weightedSum(weights: Float64Array, values: Float64Array): number {
  let sum = 0;
  for (let k = 0; k < weights.length; k++) sum += weights[k]! * values[k]!;
  return sum;
}
