import { RAD_PER_DEG, SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import type { Vector3 } from "../astro/vector.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { InputError, quote } from "../base/input_error.ts";
import { hashText, Random } from "../base/random.ts";
import { sightLine } from "../observation/measurement_model.ts";
import { MAX_NAME_LENGTH, MAX_SIGNALS, type Observation, rangeRateToDopplerHz } from "../observation/observation.ts";

export interface SimulatedTransmitter {
  readonly signal: string;
  readonly orbit: Pick<Sgp4Orbit, "elements" | "stateAt">;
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

/** Transmitters' clocks are off by up to this, and drift by up to this. */
const MAX_CLOCK_BIAS_S = 1e-3;
const MAX_CLOCK_DRIFT = 1e-9;

/** A transmitter for each element set of the file `source`, named by its name line, or else by its number. */
export function transmittersOn(
  sets: readonly { readonly name?: string; readonly noradId?: number; readonly elements: MeanElements }[],
  { source, carrierHz, ambiguityS }: Pick<SimulatedTransmitter, "carrierHz" | "ambiguityS"> & {
    readonly source: string;
  },
): SimulatedTransmitter[] {
  if (sets.length > MAX_SIGNALS) {
    throw new InputError(source, `it holds ${sets.length} element sets; keep at most ${MAX_SIGNALS} to simulate`);
  }
  const taken = new Set<string>();
  return sets.map(({ name, noradId, elements }, index) => {
    const signal = (name || String(noradId ?? index + 1)).slice(0, MAX_NAME_LENGTH).trim();
    if (taken.has(signal)) {
      throw new InputError(source, `two element sets are named ${quote(signal)}; rename or remove one`);
    }
    taken.add(signal);
    // From the name alone, because stations simulated apart have to hear the same clock.
    const random = new Random(hashText(signal));
    const clockBiasS = random.between(-MAX_CLOCK_BIAS_S, MAX_CLOCK_BIAS_S);
    const clockDrift = random.between(-MAX_CLOCK_DRIFT, MAX_CLOCK_DRIFT);
    return { signal, orbit: new Sgp4Orbit(elements), carrierHz, ambiguityS, clockBiasS, clockDrift };
  });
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
