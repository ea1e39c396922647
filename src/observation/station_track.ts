import type { Observation } from "./observation.ts";

/** A name that comes back after so long is another hearing's, as when two recordings were converted apart. */
export const NEW_HEARING_S = 600;

/** A track's name is unique only at its station. */
export interface TrackName {
  readonly station: string;
  readonly track: string;
  /** Of its first point, in GPS time. Over months a station may use a name again, so a stored track has this too. */
  readonly startMs?: number;
}

/** One unbroken hearing of one transmitter, as the rows of the station that heard it. */
export interface StationTrack extends TrackName {
  /** The oldest first, and at least one. Each has its Doppler and its carrier. */
  readonly rows: readonly Observation[];
}

/** Without the rows. */
export function nameOf({ station, track, startMs }: TrackName): TrackName {
  return { station, track, startMs };
}

export function trackKey({ station, track, startMs }: TrackName): string {
  return JSON.stringify([station, track, startMs]);
}

/** What a row with Doppler says was heard, less the drift of the clock that it states. */
export function heardHz({ carrierHz = NaN, dopplerHz = NaN, clockDrift = 0 }: Observation): number {
  return carrierHz * (1 + clockDrift) + dopplerHz;
}
