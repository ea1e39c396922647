/** Gathers a TDM's readings, which come by station or by pair, into each station's observations. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { type Observation, rangeRateToDopplerHz } from "../observation/observation.ts";
import type { Reading, Segment } from "./tdm_segment.ts";

/**
 * Differences leave open a term common to all stations. The first station is given this range, which keeps the others
 * positive, and no Doppler shift.
 */
const NOMINAL_RANGE_M = 20_000_000;
/** Doppler is kept in hertz, so a range rate with no carrier stated is put on this one. */
const NOMINAL_CARRIER_HZ = 1e9;

interface Entry extends Reading {
  readonly segment: Segment;
}

/** `station` minus `reference`; without a reference, the station's own value. */
interface Link {
  readonly station: string;
  readonly reference?: string;
  readonly value: number;
}

/** The value at each station that a chain of links leads to from a station's own value, or else from the first. */
function valuesByStation(links: readonly Link[], nominal: number): Map<string, number> {
  const values = new Map(links.filter((link) => !link.reference).map((link) => [link.station, link.value]));
  if (values.size === 0 && links.length > 0) values.set(links[0]!.reference!, nominal);
  const linksAt = Map.groupBy(
    links.flatMap(({ station, reference, value }) =>
      reference ? [{ from: reference, to: station, value }, { from: station, to: reference, value: -value }] : []
    ),
    ({ from }) => from,
  );
  // A map's iterator goes on to the entries that are added as it runs.
  for (const [from, base] of values) {
    for (const { to, value } of linksAt.get(from) ?? []) if (!values.has(to)) values.set(to, base + value);
  }
  return values;
}

/** All readings of one signal. */
export class SignalReadings {
  /** Differences that no chain of stations ties to the rest of their epoch. */
  unlinkedCount = 0;
  /** Frequencies that are of no use, because the carrier is not stated. */
  withoutCarrierCount = 0;
  readonly #entries: Entry[] = [];
  #carrierHz?: number;

  constructor(readonly signal: string) {}

  add(segment: Segment, reading: Reading): void {
    if (reading.kind !== "transmittedHz") this.#entries.push({ segment, ...reading });
    else if (reading.value > 0) this.#carrierHz ??= reading.value;
  }

  /** One list an epoch, in time order. */
  *epochs(): Generator<Observation[]> {
    const entries = this.#entries.sort((a, b) => secondsBetween(a.time, b.time));
    const withOffset = entries.find(({ segment }) => !segment.reference && segment.frequencyOffsetHz > 0)?.segment;
    this.#carrierHz ??= withOffset?.frequencyOffsetHz;
    for (let start = 0, end = 0; start < entries.length; start = end) {
      const { time } = entries[start]!;
      while (end < entries.length && secondsBetween(entries[end]!.time, time) === 0) end++;
      yield this.#observations(time, entries.slice(start, end));
    }
  }

  #dopplerHz({ kind, value, segment }: Entry): number | undefined {
    if (kind === "rateMps") return rangeRateToDopplerHz(value, this.#carrierHz ?? NOMINAL_CARRIER_HZ);
    if (this.#carrierHz !== undefined) return segment.reference ? value : value - this.#carrierHz;
    this.withoutCarrierCount++;
    return undefined;
  }

  #solve(
    entries: readonly Entry[],
    valueOf: (entry: Entry) => number | undefined,
    nominal: number,
  ): Map<string, number> {
    const links = entries.flatMap((entry) => {
      const value = valueOf(entry);
      return value === undefined ? [] : { station: entry.segment.station, reference: entry.segment.reference, value };
    });
    const values = valuesByStation(links, nominal);
    this.unlinkedCount += links.filter(({ station }) => !values.has(station)).length;
    return values;
  }

  #observations(time: Instant, entries: readonly Entry[]): Observation[] {
    const { ranges = [], rates = [] } = Object.groupBy(entries, ({ kind }) => kind === "rangeM" ? "ranges" : "rates");
    const rangesM = this.#solve(ranges, ({ value }) => value, NOMINAL_RANGE_M);
    const dopplersHz = this.#solve(rates, (entry) => this.#dopplerHz(entry), 0);
    // A chain of differences is known no better than modulo its shortest period.
    const shortestS = entries.reduce((least, { segment }) => Math.min(least, segment.ambiguityS || Infinity), Infinity);
    const ambiguityS = shortestS === Infinity ? 0 : shortestS;
    return [...new Set([...rangesM.keys(), ...dopplersHz.keys()])].sort().map((station) => {
      const rangeM = rangesM.get(station), dopplerHz = dopplersHz.get(station);
      return {
        time,
        station,
        signal: this.signal,
        pseudorangeM: rangeM === undefined ? undefined : wrapPositive(rangeM, SPEED_OF_LIGHT_MPS * ambiguityS),
        dopplerHz,
        carrierHz: this.#carrierHz ?? (dopplerHz === undefined ? undefined : NOMINAL_CARRIER_HZ),
        ambiguityS,
      };
    });
  }
}
