import { EARTH_MU_M3_PER_S2, EARTH_RADIUS_M } from "../../src/astro/constants.ts";
import { addSeconds } from "../../src/astro/instant.ts";
import { parseIsoUtc } from "../../src/astro/utc.ts";

/** Made-up orbits, for the tests of what writes, reads and compares them. */

export const EPOCH = parseIsoUtc("2026-03-01T12:00:00Z");

export const LOW = {
  epoch: EPOCH,
  meanMotionRevPerDay: 15.5,
  eccentricity: 0.001,
  inclinationDeg: 51.64,
  ascendingNodeDeg: 120,
  perigeeArgumentDeg: 90,
  meanAnomalyDeg: 30,
  bstar: 1e-4,
};
export const GEOSTATIONARY = {
  ...LOW,
  meanMotionRevPerDay: 1.00273,
  eccentricity: 2e-4,
  inclinationDeg: 0.05,
  bstar: 0,
};
export const MOLNIYA = { ...LOW, meanMotionRevPerDay: 2.006, eccentricity: 0.72, inclinationDeg: 63.4, bstar: 0 };

/** Anything from a low orbit to a graveyard, round or eccentric, in any year from 2018 to 2055. */
export function randomElements(random) {
  const perigeeM = EARTH_RADIUS_M + 4e5 * 92 ** random.uniform();
  const apogeeM = random.uniform() < 0.7 ? perigeeM * (1 + 0.02 * random.uniform()) : random.between(perigeeM, 48e6);
  return {
    epoch: addSeconds(EPOCH, random.between(-8, 29) * 365 * 86_400),
    meanMotionRevPerDay: Math.sqrt(EARTH_MU_M3_PER_S2 / ((perigeeM + apogeeM) / 2) ** 3) * 86_400 / (2 * Math.PI),
    eccentricity: (apogeeM - perigeeM) / (apogeeM + perigeeM),
    inclinationDeg: random.between(0, 170), // SDP4 drops a term at 177°, so rounding across it is a jump.
    ascendingNodeDeg: random.between(0, 360),
    perigeeArgumentDeg: random.between(-360, 360),
    meanAnomalyDeg: random.between(-360, 360),
    bstar: random.normal() * 10 ** random.between(-12, -3.5),
  };
}

export function published(elements = LOW, labels = {}) {
  return { name: "BEACON", noradId: 80001, elements, asOf: addSeconds(elements.epoch, 3600), ...labels };
}

/** A resolved solution from a day of data centred on `middle`. */
export function solved(elements, { signal = "BEACON", sigmaM = 100, middle = elements.epoch } = {}) {
  const span = { start: addSeconds(middle, -43_200), end: addSeconds(middle, 43_200) };
  return { signal, verdict: { status: "resolved" }, orbit: { elements, sigmaM, span } };
}
