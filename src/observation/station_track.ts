import type { Observation } from "./observation.ts";

/** A track's name is unique only at its station. */
export interface TrackName {
  readonly station: string;
  readonly track: string;
}

/** One unbroken hearing of one transmitter, as the rows of the station that heard it. */
export interface StationTrack extends TrackName {
  /** The oldest first, and at least one. Each has its Doppler and its carrier. */
  readonly rows: readonly Observation[];
}

/** Without the rows. */
export function nameOf({ station, track }: TrackName): TrackName {
  return { station, track };
}

export function trackKey({ station, track }: TrackName): string {
  return JSON.stringify([station, track]);
}

/** What a row with Doppler says was heard, less the drift of the clock that it states. */
export function heardHz({ carrierHz = NaN, dopplerHz = NaN, clockDrift = 0 }: Observation): number {
  return carrierHz * (1 + clockDrift) + dopplerHz;
}
