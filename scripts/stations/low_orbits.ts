/** A simulated sky of low satellites in the 70 cm band, and the nameless tracks that stations hear of it. */
import type { MeanElements } from "../../src/astro/elements.ts";
import { addSeconds, type Instant, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import type { Random } from "../../src/base/random.ts";
import { sightLine } from "../../src/observation/measurement_model.ts";
import type { Observation, Stations } from "../../src/observation/observation.ts";
import { OneWayReceiver } from "../../src/sim/one_way.ts";
import type { SimulatedTransmitter } from "../../src/sim/transmitter.ts";

const STEP_S = 10;
/** A low satellite this far under the horizon does not rise within the longer step. */
const HIDDEN = { sinElevation: -0.2, stepS: 180 } as const;
const PASS_GAP_S = 600;
const LEAST_ROWS = 12;

/** Most are sun-synchronous, as most small satellites are. */
export function randomLowOrbit(epoch: Instant, random: Random): MeanElements {
  return {
    epoch,
    meanMotionRevPerDay: random.between(14, 15.4),
    eccentricity: random.between(0, 0.003),
    inclinationDeg: random.uniform() < 0.7 ? random.between(97, 99) : random.between(50, 90),
    ascendingNodeDeg: random.between(0, 360),
    perigeeArgumentDeg: random.between(0, 360),
    meanAnomalyDeg: random.between(0, 360),
    bstar: random.between(0, 8e-4),
  };
}

export function transmitterOn(elements: MeanElements, signal: string, carrierHz: number): SimulatedTransmitter {
  return { signal, orbit: new Sgp4Orbit(elements), carrierHz, ambiguityS: 0, clockBiasS: 0, clockDrift: 0 };
}

/** The rows of each pass above 10°, with noise of 20 Hz and oscillators of 1 ppm. They carry the signal's name. */
export function passesHeard(
  transmitter: SimulatedTransmitter,
  stations: Stations,
  { start, durationS, seed }: { readonly start: Instant; readonly durationS: number; readonly seed: number },
): Observation[][] {
  const passes: Observation[][] = [];
  for (const [name, ecefM] of stations) {
    const station = { name, ecefM, rangeNoiseM: 0, dopplerNoiseHz: 20, maskDeg: 10 };
    const receiver = new OneWayReceiver(station, { frequencyError: 1e-6, stepS: STEP_S, seed });
    let last: Observation | undefined;
    for (let sinceS = 0; sinceS < durationS;) {
      const time = addSeconds(start, sinceS);
      const isHidden = !(sightLine(transmitter.orbit, ecefM, time)?.sinElevation! > HIDDEN.sinElevation);
      sinceS += isHidden ? HIDDEN.stepS : STEP_S;
      const row = isHidden ? undefined : receiver.observe(transmitter, time);
      if (!row) continue;
      if (!last || secondsBetween(row.time, last.time) > PASS_GAP_S) passes.push([]);
      passes.at(-1)!.push(last = row);
    }
  }
  return passes.filter(({ length }) => length >= LEAST_ROWS);
}
