export const DEFAULT_SNAPSHOT_S = 0.04;
export const MIN_SNAPSHOT_S = 0.001;
export const MAX_SNAPSHOT_S = 0.25;
export const SNAPSHOT_HINT = "a duration from 1ms to 250ms";
export const DEFAULT_FALSE_ALARM_RATE = 1e-6;
export const MIN_FALSE_ALARM_RATE = 1e-15;
export const MAX_FALSE_ALARM_RATE = 0.5;
export const MIN_BANDWIDTH_HZ = 100;
export const MAX_BANDWIDTH_HZ = 10e6;

/** What a user may choose about the measurement. */
export interface MeasureOptions {
  /** How much is measured at each epoch. It is lengthened to hold a few periods. */
  readonly snapshotS?: number;
  /** The search reaches this far to each side of the carrier. */
  readonly maxDopplerHz?: number;
  /** The most that the chance may be of a detection in a snapshot of noise, over all waveforms together. */
  readonly falseAlarmRate?: number;
  /** The widest signal that `bpsk`, `qpsk` and `fsk` expect. */
  readonly bandwidthHz?: number;
  /** A line that does not move is measured too, such as a geostationary beacon. */
  readonly keepsSteady?: boolean;
}

/** These options alone, out of an object that has others which could not cross to a worker. */
export function measureOptionsIn(
  { snapshotS, maxDopplerHz, falseAlarmRate, bandwidthHz, keepsSteady }: MeasureOptions,
): MeasureOptions {
  return { snapshotS, maxDopplerHz, falseAlarmRate, bandwidthHz, keepsSteady };
}
