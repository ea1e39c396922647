/** Simulated satellites that feel real forces, for what SGP4 cannot test. */
import { assumedOrientation } from "../../src/astro/earth_orientation.ts";
import { temeToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { propagateNumerically } from "../../src/astro/numerical_orbit.ts";
import { inverse, rotate } from "../../src/astro/rotation.ts";
import { orbitAxes, Sgp4Orbit, stateIn } from "../../src/astro/sgp4.ts";
import { TabulatedOrbit } from "../../src/astro/tabulated_orbit.ts";
import { addScaled, norm, subtract } from "../../src/astro/vector.ts";
import { rms } from "../../src/base/statistics.ts";

const STEP_S = 60;

/** The pole is at its origin, so that a TEME state is also one in the inertial frame of its epoch. */
export function numericalOrbit(epoch, { positionM, velocityMps }, { thrustMps2 = 0, dragAreaM2PerKg = 0.01 }) {
  return {
    version: 1,
    epoch,
    state: [...positionM, ...velocityMps],
    forces: { leastGravityMps2: 1e-8, nodesS: [], sizes: [0.03, dragAreaM2PerKg, thrustMps2, 0, 0] },
    orientation: [{ ...assumedOrientation(epoch), poleXRad: 0, poleYRad: 0 }],
    poleOffsetRad: [0, 0],
  };
}

/**
 * It starts at `elements.epoch`. Each of `changes` comes at a whole minute, `atS`, and is a `burnMps` (radial, along and
 * across) or a new `thrustMps2`.
 */
export function realOrbit(elements, { changes = [], days = 2, ...forces } = {}) {
  const timesS = Float64Array.from({ length: days * 1440 }, (_, k) => k * STEP_S), { epoch } = elements;
  const fly = (from, state) =>
    propagateNumerically(numericalOrbit(from, state, forces), timesS, { withPartials: false }).states;
  const states = fly(epoch, new Sgp4Orbit(elements).stateAt(epoch));
  for (const { atS, burnMps = [0, 0, 0], thrustMps2 = forces.thrustMps2 } of changes) {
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

/** The RMS errors of a fitted orbit's elements and of its precise orbit, over a revolution amid its data. */
export function errorsM({ elements, precise: { numerical }, span }, truth) {
  const periodS = 86_400 / elements.meanMotionRevPerDay, { epoch } = truth.elements;
  const middleS = (secondsBetween(span.start, epoch) + secondsBetween(span.end, epoch)) / 2;
  const times = Array.from({ length: 30 }, (_, k) => middleS + periodS * (k / 29 - 0.5))
    .map((timeS) => addSeconds(epoch, Math.max(0, timeS)));
  const timesS = Float64Array.from(times, (time) => secondsBetween(time, numerical.epoch));
  const { states } = propagateNumerically(numerical, timesS, { withPartials: false }), tle = new Sgp4Orbit(elements);
  const errorM = (stateAt) =>
    rms(times.map((time, k) => norm(subtract(stateAt(time, k).positionM, truth.stateAt(time).positionM))));
  return { tleM: errorM((time) => tle.stateAt(time)), preciseM: errorM((_, k) => stateIn(states, 6 * k)) };
}
