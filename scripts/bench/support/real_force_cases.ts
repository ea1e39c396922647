/** Simulated days under real forces, as 20 stations over the globe hear them through a troposphere. */
import { RAD_PER_DEG, SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import { assumedOrientation } from "../../../src/astro/earth_orientation.ts";
import type { Thrust } from "../../../src/astro/forces/force_model.ts";
import { addSeconds } from "../../../src/astro/instant.ts";
import { STATE_SIZE } from "../../../src/astro/kepler.ts";
import { propagateNumerically } from "../../../src/astro/numerical_orbit.ts";
import { Sgp4Orbit, stateIn } from "../../../src/astro/sgp4.ts";
import { Random } from "../../../src/base/random.ts";
import { sightLine } from "../../../src/observation/measurement_model.ts";
import { type Observation, rangeRateToDopplerHz, withAmbiguity } from "../../../src/observation/observation.ts";
import { type Case, network, randomElements, SIGNAL, START } from "./paper_cases.ts";

/** Revolutions a day, eccentricity and inclination. */
const KINDS = {
  low: [[15.2, 0.001, 89], [14.3, 0.001, 98], [12.8, 0.001, 66]],
  high: [[2.0056, 0.01, 55], [1.0027, 0.005, 55], [1.0027, 0.0005, 1.5]],
} as const;
const STEP_S = { low: 30, high: 300 } as const;
const CARRIER_HZ = 1_575_420_000;

/** Each lasts a minute, in the middle of its share of the day, at a size between these. */
const BURN_MPS = [0.05, 2] as const;

function burnsOf(count: number, random: Random): Thrust[] {
  return Array.from({ length: count }, (_, k) => {
    const startS = SECONDS_PER_DAY * (k + random.between(0.3, 0.7)) / count;
    const sizeMps = BURN_MPS[0] * (BURN_MPS[1] / BURN_MPS[0]) ** random.uniform();
    return { startS, endS: startS + 60, accelerationMps2: [0, sizeMps / 60, 0] };
  });
}

export function realForceCase(height: keyof typeof KINDS, index: number, burns = 0): Case {
  const random = new Random(index), stations = network(random), delaysM = stations.map(() => 5 * random.normal());
  const start = new Sgp4Orbit(randomElements(KINDS[height][index % 3]!, random)).stateAt(START)!;
  const timesS = Float64Array.from({ length: SECONDS_PER_DAY / STEP_S[height] }, (_, k) => k * STEP_S[height]);
  const forces = { leastGravityMps2: 1e-10, nodesS: [], sizes: [0.03, 0.01, 0, 0, 0], thrusts: burnsOf(burns, random) };
  const state = [...start.positionM, ...start.velocityMps], orientation = [assumedOrientation(START)];
  const orbit = { version: 1, epoch: START, state, forces, orientation, poleOffsetRad: [0, 0] } as const;
  const { states } = propagateNumerically(orbit, timesS, { withPartials: false })!;
  const observations = [...timesS].flatMap((timeS, k) => {
    const time = addSeconds(START, timeS), trajectory = { stateAt: () => stateIn(states, k * STATE_SIZE) };
    const rows = stations.flatMap(({ name, ecefM, maskDeg }, station): Observation[] => {
      const { rangeM, rateMps, sinElevation } = sightLine(trajectory, ecefM, time)!;
      if (sinElevation < Math.sin(maskDeg * RAD_PER_DEG)) return [];
      const pseudorangeM = rangeM + 2.3 / sinElevation + delaysM[station]! + 3 * random.normal() +
        1e-4 * SPEED_OF_LIGHT_MPS;
      const dopplerHz = rangeRateToDopplerHz(rateMps, CARRIER_HZ) + 0.5 * random.normal();
      const row = {
        time,
        station: name,
        signal: SIGNAL,
        pseudorangeM,
        dopplerHz,
        carrierHz: CARRIER_HZ,
        ambiguityS: 0,
      };
      return [withAmbiguity(row, 0.001)];
    });
    return rows.length >= 2 ? rows : [];
  });
  return { stations: new Map(stations.map(({ name, ecefM }) => [name, ecefM])), observations };
}
