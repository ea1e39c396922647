/** Simulated cases after the paper's set-up: 20 stations over the globe, a day, 10 m and 10 Hz, a period of 1 ms. */
import type { MeanElements } from "../../../src/astro/elements.ts";
import { geodeticToEcef } from "../../../src/astro/frames.ts";
import { addSeconds } from "../../../src/astro/instant.ts";
import { parseIsoUtc } from "../../../src/astro/utc.ts";
import { Random } from "../../../src/base/random.ts";
import type { Observation, Stations } from "../../../src/observation/observation.ts";
import { type SimulatedStation, simulateObservation, transmittersOn } from "../../../src/sim/transmitter.ts";

export interface Case {
  readonly stations: Stations;
  readonly observations: readonly Observation[];
}

export const SIGNAL = "X1";
export const START = parseIsoUtc("2024-04-12T00:00:00Z")!;
/** Revolutions a day, eccentricity and inclination, from low to graveyard. */
const KINDS = [
  [15, 0.002, 52],
  [14.2, 0.001, 98],
  [9, 0.02, 80],
  [2, 0.01, 56],
  [5, 0.0003, 0.06],
  [2.006, 0.7, 63],
  [2.3, 0.71, 18],
  [1.0027, 0.05, 42],
  [1.0027, 0.0002, 0.05],
  [0.99, 0.002, 8],
] as const;

export function network(random: Random): SimulatedStation[] {
  return Array.from({ length: 20 }, (_, k) => {
    const latitudeDeg = Math.asin(random.between(-0.9, 0.95)) * 180 / Math.PI;
    const ecefM = geodeticToEcef({ latitudeDeg, longitudeDeg: random.between(-180, 180), heightM: 500 });
    return { name: `S${k + 1}`, ecefM, rangeNoiseM: 10, dopplerNoiseHz: 10, maskDeg: 5 };
  });
}

export function randomElements(kind: readonly [number, number, number], random: Random): MeanElements {
  const [meanMotionRevPerDay, eccentricity, inclinationDeg] = kind, angle = (): number => random.between(0, 360);
  const angles = { inclinationDeg, ascendingNodeDeg: angle(), perigeeArgumentDeg: angle(), meanAnomalyDeg: angle() };
  return { epoch: START, meanMotionRevPerDay, eccentricity, ...angles, bstar: meanMotionRevPerDay > 12 ? 2e-4 : 0 };
}

/** Case `index`, with so many pairs of stations at random moments. */
export function paperCase(index: number, pairs = 50): Case {
  const random = new Random(index),
    stations = network(random),
    elements = randomElements(KINDS[index % KINDS.length]!, random);
  const [transmitter] = transmittersOn([{ name: SIGNAL, elements }], {
    source: "case",
    carrierHz: 1_575_420_000,
    ambiguityS: 0.001,
  });
  const observations: Observation[] = [];
  for (let draw = 0; draw < 1000 * pairs && observations.length < 2 * pairs; draw++) {
    const time = addSeconds(START, random.index(864_000) / 10);
    const heard = stations.flatMap((station) => simulateObservation(transmitter!, station, { time, random }) ?? []);
    if (heard.length >= 2) {
      observations.push(...heard.splice(random.index(heard.length), 1), heard[random.index(heard.length)]!);
    }
  }
  return { stations: new Map(stations.map(({ name, ecefM }) => [name, ecefM])), observations };
}
