/** For files that give the frequency that was heard, and no carrier. */
import type { Observation } from "../observation/observation.ts";

/** Such a file need not name its satellite either. All that do not are taken to be of one. */
export const UNNAMED_SIGNAL = "unnamed";
/** Nothing below this comes through the ionosphere; a smaller figure is in kHz or MHz, or is a shift. */
export const LOWEST_FREQUENCY_HZ = 1e6;
export const HIGHEST_FREQUENCY_HZ = 1e12;

/**
 * The frequency as a shift from `carrierHz`, or else from the nearest megahertz. That choice changes no orbit, since
 * the solver adds the two again and estimates the carrier.
 */
export function asDoppler(frequencyHz: number, carrierHz?: number): Pick<Observation, "dopplerHz" | "carrierHz"> {
  const fromHz = carrierHz ?? Math.round(frequencyHz / 1e6) * 1e6;
  return { dopplerHz: Math.round((frequencyHz - fromHz) * 1e6) / 1e6, carrierHz: fromHz };
}

export function isRadioFrequency(frequencyHz: number): boolean {
  return frequencyHz >= LOWEST_FREQUENCY_HZ && frequencyHz <= HIGHEST_FREQUENCY_HZ;
}
