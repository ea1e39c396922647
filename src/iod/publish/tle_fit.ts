/** The TLE is fitted to the numerical orbit, not to the measurements, so it cannot bend to one region's view. */
import {
  BSTAR,
  type Equinoctial,
  feelsDrag,
  fromState,
  isNearEquatorialDeepSpace,
  toMeanElements,
} from "../../astro/equinoctial.ts";
import { meanElementsThrough } from "../../astro/mean_elements.ts";
import { invert } from "../../base/matrix.ts";
import { correctedStates } from "../../estimation/linearisation.ts";
import { actsAsDrag } from "../fit/model/force_priors.ts";
import type { Track } from "./uncertainty.ts";
import type { Instant } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { planesThatSdp4TipsOnto } from "../../astro/sdp4_planes.ts";
import { Sgp4Orbit, stateIn, type TemeState } from "../../astro/sgp4.ts";
import { norm, subtract } from "../../astro/vector.ts";
import { rms } from "../../base/statistics.ts";
import { estimate } from "../../estimation/least_squares.ts";
import { positionModel } from "../../estimation/position_model.ts";
import type { Propagator } from "../../estimation/problem.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";

/** SGP4 follows no real orbit better than this, so smaller things are not its to fit. */
const SGP4_ERROR_M = 100;
/** B* may leave the value that the drag calls for by this share, since the two atmospheres differ in shape. */
const BSTAR_SLACK = 0.1;
/** The prior is wide enough for this. */
const THRUSTING_BSTAR = 1;
const MAX_ITERATIONS = 10;
const STEP_SHARES = [1, 1 / 4, 1 / 16];

export interface TleTarget {
  readonly epoch: Instant;
  readonly atEpoch: TemeState;
  readonly timesS: Float64Array;
  readonly states: Float64Array;
  /** How far drag and thrust have moved each of those states. */
  readonly byDrag: Float64Array;
}

/** Undefined where SGP4 cannot follow the target. */
export function fitTle(target: TleTarget): Equinoctial | undefined {
  const osculating = fromState(target.atEpoch);
  const near = isNearEquatorialDeepSpace(osculating) ? osculating : meanElementsThrough(osculating, target.epoch);
  if (!near) return undefined;
  const dragless = near.with(BSTAR, 0), free = new Sgp4Propagator(dragless, target.epoch);
  if (isNearEquatorialDeepSpace(near)) return fitNearEquator(dragless, free, target);
  const bstar = feelsDrag(near) ? bstarOfDrag(dragless, free, target) : 0;
  const prior = {
    name: free.parameters[BSTAR]!.name,
    mean: bstar,
    sigma: BSTAR_SLACK * Math.abs(bstar) + Number.EPSILON,
  };
  const held: Propagator = {
    parameters: free.parameters.with(BSTAR, prior),
    linearReachM: free.linearReachM,
    propagate: (values, timesS) => free.propagate(values, timesS),
  };
  return fitTo(target, held, near.with(BSTAR, bstar));
}

/** How far drag and thrust have moved each of a track's states since the one at index `epoch`. */
export function displacementByDrag(
  propagator: Propagator,
  values: Float64Array,
  track: Track,
  epoch: number,
): Float64Array {
  const movedBy = (others: Float64Array): Float64Array =>
    correctedStates({ propagator, timesS: track.timesS, values, history: track }, others)
      .map((value, k) => track.states[k]! - value);
  const coasting = values.map((value, k) => actsAsDrag(propagator.parameters[k]!) ? 0 : value);
  const atEpoch = movedBy(coasting).subarray(epoch * STATE_SIZE);
  const ofElements = track.partials.subarray(epoch * values.length * STATE_SIZE);
  const toElements = invert(ofElements.slice(0, STATE_SIZE ** 2), STATE_SIZE);
  for (let element = 0; element < STATE_SIZE; element++) {
    for (let axis = 0; axis < STATE_SIZE; axis++) {
      coasting[element]! += toElements[axis * STATE_SIZE + element]! * atEpoch[axis]!;
    }
  }
  return movedBy(coasting);
}

function fitTo(
  { timesS, states }: TleTarget,
  propagator: Propagator,
  start: Equinoctial,
  maxIterations = MAX_ITERATIONS,
): Equinoctial | undefined {
  const { scales } = Sgp4Propagator.startAt(start.with(BSTAR, THRUSTING_BSTAR));
  return estimate(
    { propagator, models: [positionModel(timesS, states, SGP4_ERROR_M)] },
    { start: { values: Sgp4Propagator.valuesOf(start), scales }, maxIterations, holdsScales: true },
  )?.vector;
}

/** B* is set from the drag alone. Left free, it would take up whatever of SGP4's error looks like drag. */
function bstarOfDrag(dragless: Equinoctial, free: Propagator, target: TleTarget): number {
  const dragged = free.propagate(dragless, target.timesS)?.states.map((value, k) => value + target.byDrag[k]!);
  return (dragged && fitTo({ ...target, states: dragged }, free, dragless)?.[BSTAR]) ?? 0;
}

/** Here SDP4 is not smooth and has several minima, so each is tried, and no step is trusted until it has been flown. */
function fitNearEquator(near: Equinoctial, free: Propagator, target: TleTarget): Equinoctial {
  const flown = (orbit: Equinoctial): { orbit: Equinoctial; misfitM: number } => ({
    orbit,
    misfitM: misfitM(orbit, target),
  });
  const ends = [near, ...planesThatSdp4TipsOnto(fromState(target.atEpoch), target.epoch)].map((start) => {
    let best = flown(start);
    for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
      const from = best, to = fitTo(target, free, from.orbit, 1) ?? from.orbit;
      best = STEP_SHARES.values().map((share) => flown(from.orbit.map((value, k) => value + share * (to[k]! - value))))
        .find((trial) => trial.misfitM < from.misfitM) ?? from;
      if (from.misfitM - best.misfitM < SGP4_ERROR_M / 10) break;
    }
    return best;
  });
  return ends.sort((a, b) => a.misfitM - b.misfitM)[0]!.orbit;
}

function misfitM(orbit: Equinoctial, { epoch, timesS, states }: TleTarget): number {
  const sgp4 = new Sgp4Orbit(toMeanElements(orbit, epoch));
  return rms(timesS.map((timeS, k) => {
    const state = sgp4.stateAt(epoch, timeS);
    return state ? norm(subtract(state.positionM, stateIn(states, k * STATE_SIZE).positionM)) : Infinity;
  }));
}
