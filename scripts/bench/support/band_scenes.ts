/** Simulated passbands for the tests and the benchmark of `--waveform any`. */
import {
  type BandSource,
  type Emitter,
  GROUND_EMITTERS,
  SATELLITE_EMITTERS,
} from "../../../hw/sdr/simulation/busy_band.ts";
import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import type { Random } from "../../../src/base/random.ts";

export const BAND_CENTER_HZ = 436.5e6;
const SPEED_MPS = 7200;

export interface Flight {
  readonly offsetHz: number;
  readonly closestS: number;
  readonly distanceM: number;
}

/** A transmitter that flies straight past. */
export function flyingPast(emitter: Emitter, { offsetHz, closestS, distanceM }: Flight): BandSource {
  return {
    ...emitter,
    frequencyAt(timeS): number {
      const alongM = SPEED_MPS * (timeS - closestS);
      return offsetHz - BAND_CENTER_HZ / SPEED_OF_LIGHT_MPS * SPEED_MPS * alongM / Math.hypot(distanceM, alongM);
    },
  };
}

/** A transmitter on the ground, heard by a dongle that warms up by this much with a time constant of 200 s. */
export function onTheGround(emitter: Emitter, offsetHz: number, warmingHz: number): BandSource {
  return { ...emitter, frequencyAt: (timeS) => offsetHz + warmingHz * Math.exp(-timeS / 200) };
}

/** The ground transmitters, and then so many satellites, each in a channel of its own. */
export function busyScene(
  satellites: number,
  { sampleRateHz, lengthS }: { sampleRateHz: number; lengthS: number },
  random: Random,
): BandSource[] {
  const emitters = [...GROUND_EMITTERS, ...SATELLITE_EMITTERS.slice(0, satellites)];
  return emitters.map((emitter, k) => {
    const offsetHz = 0.85 * sampleRateHz * ((k + 0.5) / emitters.length - 0.5);
    if (k < GROUND_EMITTERS.length) return onTheGround(emitter, offsetHz, 200);
    return flyingPast(emitter, {
      offsetHz,
      closestS: random.between(0, lengthS),
      distanceM: random.between(550e3, 1100e3),
    });
  });
}
