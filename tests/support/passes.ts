/** Simulated passes of one-way Doppler. */
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { recordPasses } from "../../src/sim/one_way.ts";
import { ORBITS, START, stationsAt } from "./scenes.ts";

export const HOME = stationsAt({ HOME: [52, 4] });
export const POLAR = { ...ORBITS.low, inclinationDeg: 97.4, bstar: 1e-4 };

/** Signal X at 437 MHz, pass by pass in time order. */
export function passesOf(elements, options = {}) {
  const { stations = HOME, hours = 48, stepS = 10, noiseHz = 20, frequencyError = 1e-6, seed = 1 } = options;
  const orbit = elements.stateAt ? elements : new Sgp4Orbit(elements);
  const transmitter = { signal: "X", orbit, carrierHz: 437e6, ambiguityS: 0, clockBiasS: 0, clockDrift: 0 };
  const sites = [...stations].map(([name, ecefM]) => ({
    name,
    ecefM,
    rangeNoiseM: 0,
    dopplerNoiseHz: noiseHz,
    maskDeg: 5,
  }));
  const passes = [];
  for (
    const row of recordPasses(transmitter, sites, {
      start: START,
      durationS: 3600 * hours,
      stepS,
      frequencyError,
      seed,
    })
  ) {
    const last = passes.at(-1)?.at(-1);
    if (last?.station !== row.station || secondsBetween(row.time, last.time) > 900) passes.push([]);
    passes.at(-1).push(row);
  }
  return passes.sort((a, b) => secondsBetween(a[0].time, b[0].time));
}

export function delayed(pass, laterS) {
  return pass.map((row) => ({ ...row, time: addSeconds(row.time, laterS) }));
}

/** The same orbit, so many seconds further along. */
export function ahead(elements, leadS) {
  return { ...elements, meanAnomalyDeg: elements.meanAnomalyDeg + leadS * elements.meanMotionRevPerDay / 240 };
}
