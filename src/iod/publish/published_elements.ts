/** The elements that are handed on, and how far they and the precise orbit can be trusted. */
import { TWO_PI } from "../../astro/constants.ts";
import { ELEMENT_COUNT, type Equinoctial, MEAN_MOTION, toMeanElements } from "../../astro/equinoctial.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { inverse, product, rotate } from "../../astro/rotation.ts";
import { orbitAxes, Sgp4Orbit, stateIn } from "../../astro/sgp4.ts";
import { dot, subtract } from "../../astro/vector.ts";
import { correctedStates } from "../../estimation/linearisation.ts";
import type { StateHistory } from "../../estimation/problem.ts";
import type { FittedOrbit } from "../solution.ts";
import { actsAsDrag, NumericalPropagator } from "../fit/dynamics.ts";
import type { OrbitFit } from "../fit/estimate.ts";
import { fitTle } from "./tle_fit.ts";
import { honestCovariance, positionVariance, stateCovariance } from "./uncertainty.ts";

export type PublishedElements = Pick<FittedOrbit, "elements" | "sigmaM" | "forecastSigmaM" | "covariance" | "precise">;

/** `forecastSigmaM` is for this long after the last of the data. */
const FORECAST_S = 12 * 3600;
const REVOLUTION_POINTS = 24;
const TLE_POINTS = 64;
/** A shorter window would leave the Earth's daily pull on a low orbit in the mean motion. */
const LEAST_TLE_WINDOW_S = 12 * 3600;
/** Points that are offset by this ratio in turn cannot keep step with any orbit. */
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/** `near` is an SGP4 orbit close to the fit's. Undefined where the orbit cannot be followed for a revolution. */
export function publishElements(orbitFit: OrbitFit, near: Equinoctial): PublishedElements | undefined {
  const { account: { arc, propagator }, fit } = orbitFit, values = fit.vector.slice(0, propagator.parameters.length);
  const numerical = propagator instanceof NumericalPropagator ? propagator : undefined;
  const firstS = arc.timesS[0]!, lastS = arc.timesS.at(-1)!, middleS = (firstS + lastS) / 2;
  const periodS = TWO_PI / near[MEAN_MOTION]!, windowS = Math.max(lastS - firstS, periodS, LEAST_TLE_WINDOW_S);
  const revolutionS = Array.from(
    { length: REVOLUTION_POINTS },
    (_, k) => middleS + periodS * ((k + 0.5) / REVOLUTION_POINTS - 0.5),
  );
  const tleS = Array.from(
    { length: numerical ? TLE_POINTS : 0 },
    (_, k) => middleS + windowS * ((k + k * GOLDEN_RATIO % 1) / TLE_POINTS - 0.5),
  );
  const forecastS = lastS + FORECAST_S;
  let timesS = Float64Array.from([0, ...revolutionS, ...tleS, forecastS]).sort(),
    history = propagator.propagate(values, timesS);
  // A satellite that is about to come down still has an orbit.
  history ??= propagator.propagate(values, timesS = timesS.filter((timeS) => timeS !== forecastS));
  if (!history) return undefined;
  const { states, partials } = history,
    indices = (wantedS: readonly number[]): number[] => wantedS.map((it) => timesS.indexOf(it));

  const orbit = numerical
    ? fitTle(near, {
      epoch: arc.reference,
      atEpoch: stateIn(states, timesS.indexOf(0) * STATE_SIZE),
      timesS: Float64Array.from(tleS),
      states: pickStates(states, indices(tleS)),
      byDrag: pickStates(displacementByDrag(numerical, values, timesS, history), indices(tleS)),
    })
    : values.slice(0, ELEMENT_COUNT);
  if (!orbit) return undefined;
  const elements = toMeanElements(orbit, arc.reference),
    tle = new Sgp4Orbit(elements),
    tleStates = states.slice().fill(Infinity);
  timesS.forEach((timeS, k) => tle.writeState(timeS, tleStates, k * STATE_SIZE));

  const covariance = honestCovariance(orbitFit), stride = values.length * STATE_SIZE;
  const partialsAt = (k: number): Float64Array => partials.subarray(k * stride, (k + 1) * stride);
  const variance = (k: number): number =>
    positionVariance(partialsAt(k), covariance) + (numerical?.unmodelledM ?? 0) ** 2;
  const misfit = (k: number): number => {
    const offsetM = subtract(stateIn(tleStates, k * STATE_SIZE).positionM, stateIn(states, k * STATE_SIZE).positionM);
    return dot(offsetM, offsetM);
  };
  const overRevolution = (square: (k: number) => number): number =>
    indices(revolutionS).reduce((sum, k) => sum + square(k), 0) / REVOLUTION_POINTS;
  const preciseVariance = overRevolution(variance), forecast = timesS.indexOf(forecastS), epoch = timesS.indexOf(0);
  const sigmaM = Math.sqrt(preciseVariance + overRevolution(misfit));
  if (!Number.isFinite(sigmaM)) return undefined;
  const misfitMoments = momentsAt(epoch, indices(tleS), states, tleStates);
  return {
    elements,
    sigmaM,
    forecastSigmaM: forecast < 0 ? Infinity : Math.sqrt(variance(forecast) + misfit(forecast)),
    covariance: stateCovariance(partialsAt(epoch), covariance).map((row, a) =>
      row.map((value, b) => value + misfitMoments[a]![b]!)
    ),
    precise: { sigmaM: Math.sqrt(preciseVariance), numerical: numerical?.orbitAt(values) },
  };
}

function pickStates(states: Float64Array, indices: readonly number[]): Float64Array {
  return Float64Array.from(indices.flatMap((k) => [...states.subarray(k * STATE_SIZE, (k + 1) * STATE_SIZE)]));
}

function displacementByDrag(
  propagator: NumericalPropagator,
  values: Float64Array,
  timesS: Float64Array,
  history: StateHistory,
): Float64Array {
  const coasting = values.map((value, k) => actsAsDrag(propagator.parameters[k]!) ? 0 : value);
  return correctedStates({ propagator, timesS, values, history }, coasting).map((value, k) =>
    history.states[k]! - value
  );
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
