import { type Instant, secondsBetween } from "../astro/instant.ts";
import { hashText, scramble32 } from "../base/random.ts";
import type { Observation } from "./observation.ts";

/** Tags that round to the same twentieth of a second belong to one epoch. */
const EPOCHS_PER_SECOND = 20;
const MAX_ROWS_PER_SIGNAL = 8192;
const MIN_ROWS_PER_SIGNAL = 256;
/** Shared among the signals of one sample. */
const MAX_ROWS = 120_000;
const MAX_ROWS_PER_EPOCH = 48;
/** The share of epochs that survives each thinning. */
const THINNING = 0.8;

/** A whole number that is the same for all tags of one epoch, and grows with time. */
export function epochKey(time: Instant): number {
  return time.gpsSecond * EPOCHS_PER_SECOND + Math.round(time.nanosecond * EPOCHS_PER_SECOND / 1e9);
}

/** In [0, 1), unrelated to the time of day, so that no cadence of the data can beat against it. */
function epochLot(key: number): number {
  return scramble32(key | 0) / 2 ** 32;
}

/** At most `count` items, evenly spaced, with the first and the last. */
export function spreadOut<T>(items: readonly T[], count: number): readonly T[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, k) => items[Math.round(k * (items.length - 1) / (count - 1))]!);
}

const NUMBER_FIELDS = [
  "pseudorangeM",
  "dopplerHz",
  "carrierHz",
  "ambiguityS",
  "clockBiasS",
  "clockDrift",
  "snrDbHz",
  "pseudorangeSigmaM",
  "dopplerSigmaHz",
] as const;

/** A total order on one station's rows; 0 for duplicates. */
function compareRows(a: Observation, b: Observation): number {
  const laterS = secondsBetween(a.time, b.time);
  if (laterS !== 0) return laterS;
  for (const field of NUMBER_FIELDS) {
    if (a[field] !== b[field]) return (a[field] ?? Infinity) < (b[field] ?? Infinity) ? -1 : 1;
  }
  return 0;
}

/** Stations are ordered anew at each epoch, so that a limit on rows per epoch falls on all of them alike. */
function orderWithinEpoch(key: number): (a: Observation, b: Observation) => number {
  return (a, b) =>
    a.station === b.station
      ? compareRows(a, b)
      : hashText(a.station, key) - hashText(b.station, key) || (a.station < b.station ? -1 : 1);
}

/**
 * A bounded sample of one signal's observations. Each epoch draws a lot from its time, and the epochs with the lowest
 * lots are kept whole. So the sample does not depend on the order of the rows or on duplicates, stays spread over the
 * data, and keeps the same epochs for every signal and at every station.
 */
export class SignalSample {
  /** Rows offered, kept or not. */
  offered = 0;
  readonly #epochs = new Map<number, Observation[]>();
  #rowCount = 0;
  #lotLimit = 1;
  #maxRows = MAX_ROWS_PER_SIGNAL;

  /** The sample of one signal among any observations. */
  static of(signal: string, observations: Iterable<Observation>): SignalSample {
    const sample = new SignalSample();
    // In a long list, the epochs that are unlikely to stay are put off, which saves filing and then thinning them.
    const likelyLot = Array.isArray(observations) ? 1.3 * MAX_ROWS_PER_SIGNAL / observations.length : 1;
    const isPutOff = (row: Observation): boolean => epochLot(epochKey(row.time)) >= likelyLot;
    let putOff = 0;
    for (const row of observations) {
      if (row.signal !== signal) continue;
      if (isPutOff(row)) putOff++;
      else sample.add(row);
    }
    if (putOff === 0 || sample.#lotLimit <= likelyLot) sample.offered += putOff;
    else for (const row of observations) if (row.signal === signal && isPutOff(row)) sample.add(row);
    return sample;
  }

  add(observation: Observation): void {
    this.offered++;
    const key = epochKey(observation.time);
    if (!this.keeps(key)) return;
    const rows = this.#epochs.get(key);
    if (!rows) this.#epochs.set(key, [observation]);
    else if (rows.some((row) => row.station === observation.station && compareRows(row, observation) === 0)) return;
    else if (rows.push(observation) > MAX_ROWS_PER_EPOCH) return void rows.sort(orderWithinEpoch(key)).pop();
    this.#rowCount++;
    this.limitTo(this.#maxRows);
  }

  /** Whether the rows of this epoch are being kept. */
  keeps(key: number): boolean {
    return epochLot(key) < this.#lotLimit;
  }

  limitTo(maxRows: number): void {
    this.#maxRows = Math.min(this.#maxRows, maxRows);
    while (this.#rowCount > this.#maxRows) {
      this.#lotLimit *= THINNING;
      for (const [key, rows] of this.#epochs) {
        if (this.keeps(key)) continue;
        this.#epochs.delete(key);
        this.#rowCount -= rows.length;
      }
    }
  }

  /** The keys of the epochs kept that have at least `leastRows` rows, in time order. */
  epochKeys(leastRows = 1): number[] {
    const keys: number[] = [];
    for (const [key, rows] of this.#epochs) if (rows.length >= leastRows) keys.push(key);
    return keys.sort((a, b) => a - b);
  }

  /** One epoch's rows, in an order that depends on their content alone. */
  rowsAt(key: number): readonly Observation[] {
    return this.#epochs.get(key)?.sort(orderWithinEpoch(key)) ?? [];
  }

  rows(): Observation[] {
    return [...this.#epochs.values()].flat();
  }
}

/** A bounded sample of any number of observations of many signals. */
export class ObservationSample {
  readonly #signals = new Map<string, SignalSample>();

  get signals(): ReadonlyMap<string, SignalSample> {
    return this.#signals;
  }

  add(observation: Observation): void {
    let sample = this.#signals.get(observation.signal);
    if (!sample) {
      this.#signals.set(observation.signal, sample = new SignalSample());
      const maxRows = Math.max(MIN_ROWS_PER_SIGNAL, MAX_ROWS / this.#signals.size);
      for (const each of this.#signals.values()) each.limitTo(maxRows);
    }
    sample.add(observation);
  }
}
