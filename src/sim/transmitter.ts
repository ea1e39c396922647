import { RAD_PER_DEG, SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import type { Sgp4Orbit } from "../astro/sgp4.ts";
import type { Vector3 } from "../astro/vector.ts";
import { wrapPositive } from "../astro/wrap.ts";
import type { Random } from "../base/random.ts";
import { sightLine } from "../observation/measurement_model.ts";
import { type Observation, rangeRateToDopplerHz } from "../observation/observation.ts";

export interface SimulatedTransmitter {
  readonly signal: string;
  readonly orbit: Sgp4Orbit;
  readonly carrierHz: number;
  /** The signal's period; 0 gives whole ranges. */
  readonly ambiguityS: number;
  /** Its clock minus true time at the epoch of its elements, and the rate of that. */
  readonly clockBiasS: number;
  readonly clockDrift: number;
}

export interface SimulatedStation {
  readonly name: string;
  readonly ecefM: Vector3;
  readonly rangeNoiseM: number;
  readonly dopplerNoiseHz: number;
  /** Nothing is heard below this elevation. */
  readonly maskDeg: number;
}

/** What a station with a perfect clock measures of a transmitter at `time`; undefined when it is out of sight. */
export function simulateObservation(
  transmitter: SimulatedTransmitter,
  station: SimulatedStation,
  { time, random }: { readonly time: Instant; readonly random: Random },
): Observation | undefined {
  const { signal, orbit, carrierHz, ambiguityS, clockBiasS, clockDrift } = transmitter;
  const line = sightLine(orbit, station.ecefM, time);
  if (!line || line.sinElevation < Math.sin(station.maskDeg * RAD_PER_DEG)) return undefined;
  const emittedS = secondsBetween(time, orbit.elements.epoch) - line.rangeM / SPEED_OF_LIGHT_MPS;
  const pseudorangeM = line.rangeM - SPEED_OF_LIGHT_MPS * (clockBiasS + clockDrift * emittedS);
  const rateMps = line.rateMps - clockDrift * (SPEED_OF_LIGHT_MPS - line.rateMps);
  return {
    time,
    station: station.name,
    signal,
    pseudorangeM: wrapPositive(pseudorangeM + station.rangeNoiseM * random.normal(), SPEED_OF_LIGHT_MPS * ambiguityS),
    dopplerHz: rangeRateToDopplerHz(rateMps, carrierHz) + station.dopplerNoiseHz * random.normal(),
    carrierHz,
    ambiguityS,
  };
}
