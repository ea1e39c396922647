import type { Observation } from "../observation/observation.ts";

/** The columns of the observations CSV in the order written, which are also the keys of its JSON lines. */
export const OBSERVATION_COLUMNS = [
  "time",
  "station",
  "signal",
  "pseudorange_m",
  "doppler_hz",
  "carrier_hz",
  "ambiguity_s",
  "clock_bias_s",
  "clock_drift",
  "snr_dbhz",
  "pseudorange_sigma_m",
  "doppler_sigma_hz",
] as const;

/** `track` follows the others, in a file that has tracks. */
export type ObservationColumn = typeof OBSERVATION_COLUMNS[number] | "track";

/** A track that stands as a signal under its own name is written with none. */
export function writtenSignal({ signal, track }: Observation): string {
  return signal === track ? "" : signal;
}

/** Ten thousand times a poor crystal's; a larger figure is in parts per million, or has lost its exponent. */
const MAX_CLOCK_DRIFT = 0.1;

/** The column whose value no receiver could have measured, and what it should hold. */
export function impossibleValue(observation: Observation): [column: ObservationColumn, problem: string] | undefined {
  const { carrierHz = 1, ambiguityS, clockDrift = 0, pseudorangeSigmaM = 1, dopplerSigmaHz = 1 } = observation;
  if (carrierHz <= 0) return ["carrier_hz", "must be above zero, or empty"];
  if (ambiguityS < 0) return ["ambiguity_s", "must be the signal's period, or 0 or empty for a whole range"];
  if (Math.abs(clockDrift) > MAX_CLOCK_DRIFT) return ["clock_drift", "is too large; give it in seconds per second"];
  if (pseudorangeSigmaM <= 0) return ["pseudorange_sigma_m", "must be above zero, or empty"];
  if (dopplerSigmaHz <= 0) return ["doppler_sigma_hz", "must be above zero, or empty"];
  return undefined;
}
