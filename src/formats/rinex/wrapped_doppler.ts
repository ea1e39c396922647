import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { secondsBetween } from "../../astro/instant.ts";
import type { Observation } from "../../observation/observation.ts";
import type { RinexEpoch } from "./epochs.ts";

/** Some receivers keep Doppler in 16 bits, and write a negative one with this added. */
export const DOPPLER_WRAP_HZ = 65_536;
/** On the ground a GNSS Doppler stays within 5 kHz, and a receiver's crystal adds up to 10 more. */
const LARGEST_DOPPLER_HZ = DOPPLER_WRAP_HZ / 4;

/** The observation with its Doppler unwrapped, unless its ranges in a neighbouring epoch bear out what was written. */
export function unwrapDoppler(observation: Observation, neighbour: RinexEpoch | undefined): Observation {
  const { signal, time, pseudorangeM = NaN, dopplerHz = 0, carrierHz = NaN } = observation;
  const unwrappedHz = dopplerHz - Math.sign(dopplerHz) * DOPPLER_WRAP_HZ;
  if (dopplerHz === 0 || Math.abs(unwrappedHz) > LARGEST_DOPPLER_HZ) return observation;
  const otherM = neighbour?.records.find((record) => record.signal === signal)?.pseudorangeM ?? NaN;
  const rateMps = neighbour ? (otherM - pseudorangeM) / secondsBetween(neighbour.time, time) : NaN;
  const isBorneOut = Math.abs(dopplerHz + rateMps * carrierHz / SPEED_OF_LIGHT_MPS) < 0.01 * DOPPLER_WRAP_HZ;
  return isBorneOut ? observation : { ...observation, dopplerHz: Number(unwrappedHz.toFixed(3)) };
}
