/** The TLE is fitted to the numerical orbit, not to the measurements, so it cannot bend to one region's view. */
import { BSTAR, type Equinoctial, feelsDrag, fromState, isNearEquatorialDeepSpace } from "../../astro/equinoctial.ts";
import type { Instant } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { planesThatSdp4TipsOnto } from "../../astro/sdp4_planes.ts";
import type { TemeState } from "../../astro/sgp4.ts";
import { estimate, type Fit } from "../../estimation/estimate.ts";
import { positionModel } from "../../estimation/position_model.ts";
import type { Propagator } from "../../estimation/problem.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";

/** SGP4 follows no real orbit better than this, so smaller things are not its to fit. */
const SGP4_ERROR_M = 100;
/** B* may leave the value that the drag calls for by this share, since the two atmospheres differ in shape. */
const BSTAR_SLACK = 0.1;

/** The prior starts wide enough for this, and narrows where the drag is less. */
const THRUSTING_BSTAR = 1;
const MAX_ITERATIONS = 10;

export interface TleTarget {
  readonly epoch: Instant;
  readonly atEpoch: TemeState;
  readonly timesS: Float64Array;
  readonly states: Float64Array;
  /** How far drag and thrust have moved each of those states. */
  readonly byDrag: Float64Array;
}

/** B* is set from the drag alone. Left free, it would take up whatever of SGP4's error looks like drag. */
export function fitTle(
  near: Equinoctial,
  { epoch, atEpoch, timesS, states, byDrag }: TleTarget,
): Equinoctial | undefined {
  const fitTo = (propagator: Propagator, target: Float64Array, start: Equinoctial): Fit | undefined =>
    estimate({ propagator, models: [positionModel(timesS, target, SGP4_ERROR_M)] }, {
      start: {
        ...Sgp4Propagator.startAt(start),
        scales: Sgp4Propagator.startAt(start.with(BSTAR, THRUSTING_BSTAR)).scales,
      },
      maxIterations: MAX_ITERATIONS,
    });
  const dragless = near.with(BSTAR, 0), free = new Sgp4Propagator(dragless, epoch);
  const coasting = feelsDrag(near) ? free.propagate(dragless, timesS)?.states : undefined;
  const bstar = (coasting && fitTo(free, coasting.map((value, k) => value + byDrag[k]!), dragless)?.vector[BSTAR]) ?? 0;
  const held: Propagator = {
    parameters: free.parameters.with(BSTAR, {
      name: free.parameters[BSTAR]!.name,
      mean: bstar,
      sigma: BSTAR_SLACK * Math.abs(bstar) + 1e-12,
    }),
    linearReachM: free.linearReachM,
    propagate: (values, timesS) => free.propagate(values, timesS),
  };
  const planes = isNearEquatorialDeepSpace(near) ? planesThatSdp4TipsOnto(fromState(atEpoch), epoch) : [];
  const fits = [near, ...planes].flatMap((start) => fitTo(held, states, start.with(BSTAR, bstar)) ?? []);
  const squares = ({ blocks }: Fit): number => blocks[0]!.residuals.reduce((sum, it) => sum + it ** 2, 0);
  const best = fits.sort((a, b) => squares(a) - squares(b))[0]?.vector;
  return coasting ? best : best?.with(BSTAR, 0);
}

/** The states at some of the times. */
export function statesAt(states: Float64Array, indices: readonly number[]): Float64Array {
  const picked = new Float64Array(indices.length * STATE_SIZE);
  indices.forEach((index, k) =>
    picked.set(states.subarray(index * STATE_SIZE, (index + 1) * STATE_SIZE), k * STATE_SIZE)
  );
  return picked;
}
