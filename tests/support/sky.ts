/** Small simulated skies of nameless tracks. A track's name starts with its transmitter's, which the survey never reads. */
import { passesHeard, randomLowOrbit, transmitterOn } from "../../scripts/stations/low_orbits.ts";
import { Random } from "../../src/base/random.ts";
import { HOME } from "./passes.ts";
import { START } from "./scenes.ts";

export function lowOrbits(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => randomLowOrbit(START, random));
}

export function tracksHeard(elements, name, { stations = HOME, hours = 48, carrierHz = 437e6 } = {}) {
  const span = { start: START, durationS: 3600 * hours, seed: 1 };
  return passesHeard(transmitterOn(elements, name, carrierHz), stations, span)
    .map((rows, k) => ({ station: rows[0].station, track: `${name}.${k}`, rows }));
}

export function withRows(tracks, change) {
  return tracks.map((track) => ({ ...track, rows: track.rows.map((row) => ({ ...row, ...change(row) })) }));
}

export function namesOf(tracks) {
  return tracks.map(({ track }) => track).sort();
}
