/** Simulated networks and transmitters for the solver's tests. */
import { geodeticToEcef } from "../../src/astro/frames.ts";
import { addSeconds, secondsBetween } from "../../src/astro/instant.ts";
import { Sgp4Orbit } from "../../src/astro/sgp4.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";
import { Random } from "../../src/base/random.ts";
import { spreadOut } from "../../src/observation/selection.ts";
import { simulateObservation } from "../../src/sim/transmitter.ts";

export const START = parseIsoUtc("2024-04-12T00:00:00Z");
export const CYCLE_M = 299_792.458;

function orbit(meanMotionRevPerDay, eccentricity, inclinationDeg, meanAnomalyDeg, bstar = 0) {
  const angles = { inclinationDeg, ascendingNodeDeg: 40, perigeeArgumentDeg: 270, meanAnomalyDeg };
  return { epoch: START, meanMotionRevPerDay, eccentricity, ...angles, bstar };
}

/** One of each kind. The synchronous ones stand near 15° east. */
export const ORBITS = {
  "low": orbit(15.2, 0.001, 53, 100, 2e-4),
  "medium": orbit(2.0056, 0.01, 55, 20),
  "highly-eccentric": orbit(2.006, 0.7, 63.4, 100),
  "inclined-geosynchronous": orbit(1.0027, 0.07, 42, 266),
  "geostationary": orbit(1.0027, 0.0002, 0.04, 266),
  "graveyard": orbit(0.991, 0.002, 9, 266),
};

export function stationsAt(places) {
  return new Map(
    Object.entries(places).map((
      [name, [latitudeDeg, longitudeDeg]],
    ) => [name, geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: 300 })]),
  );
}

export const REGION = stationsAt({ A: [52, -1], B: [40, -4], C: [59, 18], D: [38, 23], E: [47, 9], F: [50, 30] });

/** Elements, or an orbit that has `elements` and `stateAt`, observed as signal X at about `epochs` moments of a day that two stations or more share. */
export function observe(elements, options = {}) {
  const { stations = REGION, epochs = 40, stepS = 60, spanS = 86_400, seed = 1, ambiguityS = 1e-3, noise = () => 10 } =
    options;
  const random = new Random(seed), orbitAt = typeof elements === "function" ? elements : () => elements;
  const orbits = new Map(), shared = [];
  for (let sinceS = 0; sinceS < spanS; sinceS += stepS) {
    const time = addSeconds(START, sinceS), current = orbitAt(sinceS);
    if (!orbits.has(current)) orbits.set(current, current.stateAt ? current : new Sgp4Orbit(current));
    const transmitter = {
      signal: "X",
      orbit: orbits.get(current),
      carrierHz: 1.5e9,
      ambiguityS,
      clockBiasS: 3e-4,
      clockDrift: 2e-7,
    };
    const rows = [...stations].flatMap(([name, ecefM]) => {
      const station = { name, ecefM, rangeNoiseM: noise(name), dopplerNoiseHz: noise(name), maskDeg: 5 };
      return simulateObservation(transmitter, station, { time, random }) ?? [];
    });
    if (rows.length >= 2) shared.push(rows);
  }
  return spreadOut(shared, epochs).flat();
}

export function sinceStartS(time) {
  return secondsBetween(time, START);
}
