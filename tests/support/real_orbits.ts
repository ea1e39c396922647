/** Simulated satellites that feel real forces, for what SGP4 cannot test. */
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { propagateNumerically } from "../../src/astro/numerical_orbit.ts";
import { Sgp4Orbit, stateIn } from "../../src/astro/sgp4.ts";
import { norm, subtract } from "../../src/astro/vector.ts";
import { rms } from "../../src/base/statistics.ts";

export { numericalOrbit, realOrbit } from "../../scripts/stations/real_orbit.ts";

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
