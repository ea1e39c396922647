/** Simulated satellites that feel real forces, and may manoeuvre. */
import { assumedOrientation } from "../../src/astro/earth_orientation.ts";
import type { MeanElements } from "../../src/astro/elements.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, type Instant } from "../../src/astro/instant.ts";
import { type NumericalOrbit, propagateNumerically } from "../../src/astro/numerical_orbit.ts";
import { inverse, rotate } from "../../src/astro/rotation.ts";
import { orbitAxes, Sgp4Orbit, stateIn, type TemeState } from "../../src/astro/sgp4.ts";
import { TabulatedOrbit } from "../../src/astro/tabulated_orbit.ts";
import { addScaled, type Vector3 } from "../../src/astro/vector.ts";

const STEP_S = 60;

interface Forces {
  thrustMps2?: number;
  readonly dragAreaM2PerKg?: number;
}

/** At a whole minute from the start: a burn (radial, along and across), or a new thrust. */
export interface Change {
  readonly atS: number;
  readonly burnMps?: Vector3;
  readonly thrustMps2?: number;
}

/** The pole is at its origin, so that a TEME state is also one in the inertial frame of its epoch. */
export function numericalOrbit(
  epoch: Instant,
  { positionM, velocityMps }: TemeState,
  { thrustMps2 = 0, dragAreaM2PerKg = 0.01 }: Forces,
): NumericalOrbit {
  return {
    version: 1,
    epoch,
    state: [...positionM, ...velocityMps],
    forces: { leastGravityMps2: 1e-8, nodesS: [], sizes: [0.03, dragAreaM2PerKg, thrustMps2, 0, 0] },
    orientation: [{ ...assumedOrientation(epoch), poleXRad: 0, poleYRad: 0 }],
    poleOffsetRad: [0, 0],
  };
}

/** It starts at `elements.epoch`. */
export function realOrbit(
  elements: MeanElements,
  { changes = [], days = 2, ...forces }: Forces & { changes?: readonly Change[]; days?: number } = {},
): Pick<Sgp4Orbit, "elements" | "stateAt"> {
  const timesS = Float64Array.from({ length: days * 1440 }, (_, k) => k * STEP_S), { epoch } = elements;
  const fly = (from: Instant, state: TemeState): Float64Array =>
    propagateNumerically(numericalOrbit(from, state, forces), timesS, { withPartials: false })!.states;
  const states = fly(epoch, new Sgp4Orbit(elements).stateAt(epoch)!);
  for (const { atS, burnMps = [0, 0, 0] as const, thrustMps2 = forces.thrustMps2 } of changes) {
    const at = 6 * atS / STEP_S, before = stateIn(states, at);
    const velocityMps = addScaled(before.velocityMps, rotate(inverse(orbitAxes(before)), burnMps), 1);
    forces.thrustMps2 = thrustMps2;
    states.set(fly(addSeconds(epoch, atS), { ...before, velocityMps }).subarray(0, states.length - at), at);
  }
  const samples = Array.from(timesS, (timeS, k) => {
    const time = addSeconds(epoch, timeS);
    return { time, intervalS: STEP_S, ecefM: temeToEcef(stateIn(states, 6 * k).positionM, time) };
  });
  const table = new TabulatedOrbit(samples);
  return { elements, stateAt: (time, laterS) => table.stateAt(time, laterS) };
}
