/** The elements that are handed on, and how far they and the precise orbit can be trusted. */
import { TWO_PI } from "../../astro/constants.ts";
import { axisM, ELEMENT_COUNT, MEAN_MOTION, toMeanElements } from "../../astro/equinoctial.ts";
import { addSeconds, type Instant, secondsBetween } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { inverse, product, rotate } from "../../astro/rotation.ts";
import { orbitAxes, Sgp4Orbit, stateIn } from "../../astro/sgp4.ts";
import { dot, subtract } from "../../astro/vector.ts";
import { steadyThrustMps2 } from "../fit/model/epoch.ts";
import { type Estimate, numericalOf, orbitValuesOf, referenceOf } from "../fit/model/estimate.ts";
import { FORECAST_REACH_S } from "../fit/model/force_priors.ts";
import type { FittedOrbit, PreciseOrbit } from "../solution.ts";
import { displacementByDrag, fitTle } from "./tle_fit.ts";
import { positionVariance, stateCovariances, type Track } from "./uncertainty.ts";

export interface PublishedElements extends Pick<FittedOrbit, "elements" | "sigmaM" | "forecastSigmaM" | "covariance"> {
  readonly precise: PreciseOrbit;
}

/** Times are from the estimate's reference. */
export interface Spans {
  /** The data that the orbit runs through. */
  readonly wholeS: readonly [number, number];
  /** The elements speak for the data from here on. */
  readonly sinceS: number;
  /** They are fitted to no earlier moment than this. */
  readonly notBeforeS: number;
  readonly epoch: Instant;
}

/** `forecastSigmaM` is for this long after the last of the data. */
export const FORECAST_S = 12 * 3600;
const POINTS = { revolution: 16, tle: 64, span: 24, forecast: 4, reach: 6 } as const;
/** A shorter window would leave the Earth's daily pull on a low orbit in the mean motion. */
const LEAST_TLE_WINDOW_S = 12 * 3600;
/** Points that are offset by this ratio in turn cannot keep step with any orbit. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** Undefined where the orbit cannot be followed for a revolution. `covariance` is of all the fit's parameters. */
export function publishElements(
  estimate: Estimate,
  covariance: Float64Array,
  spans: Spans,
): PublishedElements | undefined {
  const { model } = estimate;
  const reference = referenceOf(model);
  const values = orbitValuesOf(estimate);
  const numerical = numericalOf(model);
  const times = timesFor(spans, TWO_PI / values[MEAN_MOTION]!, secondsBetween(spans.epoch, reference));
  if (!numerical) times.tleS = [];
  const track = flyTo(estimate, times);
  if (!track) return undefined;
  const { timesS, states } = track;
  const indices = (wantedS: readonly number[]): number[] =>
    wantedS.map((it) => timesS.indexOf(it)).filter((k) => k >= 0);
  const epoch = timesS.indexOf(times.epochS);

  const orbit = numerical
    ? fitTle({
      epoch: spans.epoch,
      atEpoch: stateIn(states, epoch * STATE_SIZE),
      timesS: Float64Array.from(times.tleS, (timeS) => timeS - times.epochS),
      states: pickStates(states, indices(times.tleS)),
      byDrag: pickStates(displacementByDrag(numerical, values, track, epoch), indices(times.tleS)),
    })
    : values.slice(0, ELEMENT_COUNT);
  if (!orbit) return undefined;
  const elements = toMeanElements(orbit, spans.epoch);
  const tle = new Sgp4Orbit(elements);
  const tleStates = states.slice().fill(Infinity);
  timesS.forEach((timeS, k) => tle.writeState(timeS - times.epochS, tleStates, k * STATE_SIZE));

  const covarianceAt = stateCovariances(estimate, covariance, track);
  const variance = (k: number): number => positionVariance(covarianceAt(k));
  const misfit = (k: number): number => {
    const offsetM = subtract(stateIn(tleStates, k * STATE_SIZE).positionM, stateIn(states, k * STATE_SIZE).positionM);
    return dot(offsetM, offsetM);
  };
  const mean = (wantedS: readonly number[], square: (k: number) => number): number =>
    indices(wantedS).reduce((sum, k) => sum + square(k), 0) / indices(wantedS).length;
  const preciseVariance = mean(times.revolutionS, variance);
  const sigmaM = Math.sqrt(preciseVariance + mean(times.revolutionS, misfit));
  if (!Number.isFinite(sigmaM)) return undefined;
  const forecastM = Math.sqrt(mean(times.forecastS.slice(-1), variance) + mean(times.forecastS, misfit));
  const table = indices([...times.spanS, ...times.reachS]).map((k) => (
    { time: addSeconds(reference, timesS[k]!), covariance: covarianceAt(k) }
  ));
  const overSpan = table.slice(0, times.spanS.length).reduce((sum, it) => sum + positionVariance(it.covariance), 0);
  const misfitMoments = momentsAt(epoch, indices(times.tleS), states, tleStates);
  const flown = numerical?.orbitAt(values);
  return {
    elements,
    sigmaM,
    // A satellite that comes down before then could be anywhere.
    forecastSigmaM: forecastM < axisM(orbit) ? forecastM : axisM(orbit),
    covariance: covarianceAt(epoch).map((row, a) => row.map((value, b) => value + misfitMoments[a]![b]!)),
    precise: {
      sigmaM: Math.sqrt(preciseVariance),
      spanSigmaM: Math.sqrt(overSpan / times.spanS.length),
      covariances: table,
      numerical: flown,
      thrustMps2: flown && steadyThrustMps2(flown, spans.wholeS[1] - numerical!.dynamics.epochS),
    },
  };
}

interface Times {
  readonly epochS: number;
  readonly revolutionS: readonly number[];
  tleS: readonly number[];
  readonly spanS: readonly number[];
  /** The last revolution before the forecast's time, and the day after the data. */
  readonly forecastS: readonly number[];
  readonly reachS: readonly number[];
}

function timesFor({ wholeS: [firstS, lastS], sinceS, notBeforeS }: Spans, periodS: number, epochS: number): Times {
  const spread = (count: number, at: (share: number, k: number) => number): number[] =>
    Array.from({ length: count }, (_, k) => at(k / (count - 1), k));
  const around = (lengthS: number, count: number, offset: (k: number) => number): number[] => {
    const fromS = Math.max(notBeforeS, (sinceS + lastS - lengthS) / 2);
    return spread(count, (_, k) => fromS + lengthS * (k + offset(k)) / count);
  };
  const windowS = Math.max(lastS - sinceS, periodS, LEAST_TLE_WINDOW_S);
  return {
    epochS,
    revolutionS: around(periodS, POINTS.revolution, () => 0.5),
    tleS: around(windowS, POINTS.tle, (k) => k * GOLDEN_RATIO % 1),
    spanS: spread(POINTS.span, (share) => firstS + (lastS - firstS) * share),
    forecastS: spread(POINTS.forecast, (share) => lastS + FORECAST_S - Math.min(periodS, FORECAST_S) / 2 * (1 - share)),
    reachS: spread(POINTS.reach, (_, k) => lastS + FORECAST_REACH_S * (k + 1) / POINTS.reach),
  };
}

/** A satellite that is about to come down still has an orbit, so the later times are given up in turn. */
function flyTo(estimate: Estimate, { epochS, revolutionS, tleS, spanS, forecastS, reachS }: Times): Track | undefined {
  const neededS = [epochS, ...revolutionS, ...tleS, ...spanS];
  const allS = new Set([...neededS, ...forecastS, ...reachS]);
  return [Infinity, forecastS.at(-1)!, -Infinity].values().flatMap((untilS) => {
    const timesS = Float64Array.from([...allS].filter((timeS) => timeS <= untilS || neededS.includes(timeS))).sort();
    const history = estimate.model.propagator.propagate(orbitValuesOf(estimate), timesS);
    return history ? [{ ...history, timesS }] : [];
  }).next().value;
}

function pickStates(states: Float64Array, indices: readonly number[]): Float64Array {
  return Float64Array.from(indices.flatMap((k) => [...states.subarray(k * STATE_SIZE, (k + 1) * STATE_SIZE)]));
}

/** The mean products of the TLE's misfit at some points, each taken on its orbit's axes and put on those of `epoch`. */
function momentsAt(
  epoch: number,
  points: readonly number[],
  states: Float64Array,
  tleStates: Float64Array,
): number[][] {
  const toEpoch = inverse(orbitAxes(stateIn(states, epoch * STATE_SIZE)));
  const misfits = points.map((k) => {
    const real = stateIn(states, k * STATE_SIZE),
      tle = stateIn(tleStates, k * STATE_SIZE),
      turn = product(toEpoch, orbitAxes(real));
    return [
      ...rotate(turn, subtract(tle.positionM, real.positionM)),
      ...rotate(turn, subtract(tle.velocityMps, real.velocityMps)),
    ];
  });
  const axes = [0, 1, 2, 3, 4, 5];
  return axes.map((a) =>
    axes.map((b) => misfits.reduce((sum, misfit) => sum + misfit[a]! * misfit[b]! / points.length, 0))
  );
}
