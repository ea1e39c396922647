import type { Instant } from "../astro/instant.ts";
import { hashText, scramble32 } from "../base/random.ts";
import { CommonViewCensus } from "./common_view_census.ts";
import { DopplerSample } from "./doppler_sample.ts";
import type { Observation } from "./observation.ts";
import { compareRows } from "./row_order.ts";

/** Tags that round to the same twentieth of a second belong to one epoch. */
const EPOCHS_PER_SECOND = 20;
export const MAX_ROWS_PER_SIGNAL = 8192;
const MAX_ROWS_PER_EPOCH = 48;
/** The share of epochs that survives each thinning. */
const THINNING = 0.8;
/** Shared epochs have been crowded out where they fill less than this share of a sample that had to be thinned. */
const LEAST_SHARED_SHARE = 0.25;
/** An iterator can be read only once, so up to this many of its rows are held for a second reading. */
const MAX_ROWS_HELD = 500_000;

/** A whole number that is the same for all tags of one epoch, and grows with time. */
export function epochKey(time: Instant): number {
  return time.gpsSecond * EPOCHS_PER_SECOND + Math.round(time.nanosecond * EPOCHS_PER_SECOND / 1e9);
}

/** In [0, 1), unrelated to the time of day, so that no cadence of the data can beat against it. */
export function epochLot(key: number): number {
  return scramble32(key | 0) / 2 ** 32;
}

/** At most `count` items, evenly spaced, with the first and the last. */
export function spreadOut<T>(items: readonly T[], count: number): readonly T[] {
  if (items.length <= count) return items;
  return Array.from({ length: count }, (_, k) => items[Math.round(k * (items.length - 1) / (count - 1))]!);
}

export function isCommonView(rows: readonly Observation[]): boolean {
  return rows.some(({ station }) => station !== rows[0]!.station);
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
 * data, and keeps the same epochs for every signal and at every station. Passes of Doppler have a share of their own.
 *
 * One reading cannot tell in bounded memory which epochs stations share. Where rows that they do not share turn out to
 * have crowded those out, a second reading takes a census, and a third fills a sample that knows it.
 */
export class SignalSample {
  /** Rows offered, kept or not. */
  offered = 0;
  readonly #epochs = new Map<number, Observation[]>();
  readonly #doppler = new DopplerSample(MAX_ROWS_PER_SIGNAL);
  #rowCount = 0;
  #lotLimit = 1;
  #firstStation: string | undefined;
  #hasSecondStation = false;

  constructor(private readonly census?: CommonViewCensus) {}

  /** The sample of one signal among any observations. */
  static of(signal: string, observations: Iterable<Observation>): SignalSample {
    const first = new SignalSample();
    const rows = Array.isArray(observations) ? first.#addList(signal, observations) : first.#hold(signal, observations);
    return rows ? first.#uncrowded(() => rows.values().filter((row) => row.signal === signal)) : first;
  }

  /** The sample of any number of one signal's rows, which `read` gives each time that it is called. */
  static ofRereadable(read: () => Iterable<Observation>): SignalSample {
    const first = new SignalSample();
    for (const row of read()) first.add(row);
    return first.#uncrowded(read);
  }

  #uncrowded(reread: () => Iterable<Observation>): SignalSample {
    if (!this.isCrowded) return this;
    const census = new CommonViewCensus();
    for (const row of reread()) census.add(epochKey(row.time), row.station);
    if (!census.hasShared) return this;
    const second = new SignalSample(census);
    for (const row of reread()) second.add(row);
    return second;
  }

  /** In a long list, the epochs that are unlikely to stay are put off, which saves filing and then thinning them. */
  #addList(signal: string, rows: readonly Observation[]): readonly Observation[] {
    const likelyLot = 1.3 * MAX_ROWS_PER_SIGNAL / rows.length;
    const isPutOff = (row: Observation): boolean => epochLot(epochKey(row.time)) >= likelyLot;
    let putOff = 0;
    for (const row of rows) {
      if (row.signal !== signal) continue;
      this.#note(row);
      if (isPutOff(row)) putOff++;
      else this.#file(row);
    }
    if (putOff === 0 || this.#lotLimit <= likelyLot) return rows;
    for (const row of rows) if (row.signal === signal && isPutOff(row)) this.#file(row);
    return rows;
  }

  /** Adds the signal's rows, and returns them unless they are too many to hold. */
  #hold(signal: string, rows: Iterable<Observation>): readonly Observation[] | undefined {
    let held: Observation[] | undefined = [];
    for (const row of rows) {
      if (row.signal !== signal) continue;
      this.add(row);
      if (held && held.push(row) > MAX_ROWS_HELD) held = undefined;
    }
    return held;
  }

  add(observation: Observation): void {
    if (!this.census || this.census.isShared(epochKey(observation.time))) {
      this.#note(observation);
      return this.#file(observation);
    }
    this.offered++;
    if (observation.dopplerHz !== undefined) this.#doppler.add(observation);
  }

  #note(observation: Observation): void {
    this.offered++;
    this.#hasSecondStation ||= observation.station !== (this.#firstStation ??= observation.station);
    if (observation.pseudorangeM === undefined && observation.dopplerHz !== undefined) this.#doppler.add(observation);
  }

  #file(observation: Observation): void {
    const key = epochKey(observation.time);
    if (!this.#keeps(key)) return;
    const rows = this.#epochs.get(key);
    if (!rows) this.#epochs.set(key, [observation]);
    else if (rows.some((row) => row.station === observation.station && compareRows(row, observation) === 0)) return;
    else if (rows.push(observation) > MAX_ROWS_PER_EPOCH) return void rows.sort(orderWithinEpoch(key)).pop();
    if (++this.#rowCount > MAX_ROWS_PER_SIGNAL) this.#thin();
  }

  /** Whether rows that no two stations share may have crowded out those that they do. */
  get isCrowded(): boolean {
    if (this.census || this.#lotLimit === 1 || !this.#hasSecondStation) return false;
    let shared = 0;
    for (const rows of this.#epochs.values()) if (isCommonView(rows)) shared += rows.length;
    return shared < LEAST_SHARED_SHARE * MAX_ROWS_PER_SIGNAL;
  }

  /** Whether the rows of this epoch are being kept. */
  #keeps(key: number): boolean {
    return epochLot(key) < this.#lotLimit;
  }

  #thin(): void {
    while (this.#rowCount > MAX_ROWS_PER_SIGNAL) {
      this.#lotLimit *= THINNING;
      for (const [key, rows] of this.#epochs) {
        if (this.#keeps(key)) continue;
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
    const filed = [...this.#epochs.values()].flat();
    const isFiled = (row: Observation): boolean =>
      this.#epochs.get(epochKey(row.time))?.some((it) => it.station === row.station && compareRows(it, row) === 0) ??
        false;
    return filed.concat(this.#doppler.rows().filter((row) => !isFiled(row)));
  }

  /** The rows kept that have Doppler which no other station measured at the same moment. */
  soloDopplerRows(): Observation[] {
    return this.rows().filter((row) =>
      row.dopplerHz !== undefined &&
      !this.#epochs.get(epochKey(row.time))?.some((it) => it.station !== row.station && it.dopplerHz !== undefined)
    );
  }
}
