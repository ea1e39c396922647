/** Gathers a TDM's readings, which come by station or by pair, into each station's observations. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { type Observation, rangeRateToDopplerHz } from "../observation/observation.ts";
import { asDoppler, isRadioFrequency } from "./received_frequency.ts";
import { CarrierHistory } from "./tdm_carrier.ts";
import type { Reading, Segment } from "./tdm_segment.ts";

/**
 * Differences leave open a term common to all stations. The first station is given this range, which keeps the others
 * positive, and no Doppler shift.
 */
const NOMINAL_RANGE_M = 20_000_000;
/** Doppler is kept in hertz, so a range rate with no carrier stated is put on this one. */
const NOMINAL_CARRIER_HZ = 1e9;

/** No Doppler shift comes near this share of the carrier, so a frequency further off is of another band. */
const SAME_BAND = 1e-3;
const MAX_BANDS = 16;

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

function isNear(carrierHz: number | undefined, hz: number): boolean {
  return carrierHz !== undefined && Math.abs(hz - carrierHz) <= SAME_BAND * carrierHz;
}

/** All readings of one signal. */
export class SignalReadings {
  /** Differences that no chain of stations ties to the rest of their epoch. */
  unlinkedCount = 0;
  /** Frequencies that are of no use, because the carrier is not stated. */
  withoutCarrierCount = 0;
  readonly #entries: Entry[] = [];
  /** What each segment says was sent, and what all those of a band say together. */
  readonly #carriers = new Map<Segment | string, CarrierHistory>();
  readonly #bands: CarrierHistory[] = [];
  /** By custom a segment's frequency offset is near the carrier. */
  #offsetHz?: number;

  /** `nominalHz` is the carrier to take where the file gives none. */
  constructor(readonly signal: string, private readonly nominalHz?: number) {}

  add(segment: Segment, reading: Reading): void {
    if (!reading.kind.startsWith("transmitted")) return void this.#entries.push({ segment, ...reading });
    for (const key of [segment, segment.band]) {
      let history = this.#carriers.get(key);
      if (!history) this.#carriers.set(key, history = new CarrierHistory());
      history.add(reading);
    }
    const own = this.#carriers.get(segment)!, { kind, time, value } = reading;
    const isNewBand = kind === "transmittedHz" && !this.#bands.some((band) => isNear(band.hzAt(time), value));
    if (isNewBand && this.#bands.length < MAX_BANDS) this.#bands.push(own);
  }

  /** One list an epoch, in time order. */
  *epochs(): Generator<Observation[]> {
    const entries = this.#entries.sort((a, b) => secondsBetween(a.time, b.time));
    const withOffset = entries.find(({ segment }) => !segment.reference && segment.frequencyOffsetHz > 0)?.segment;
    this.#offsetHz = withOffset?.frequencyOffsetHz;
    for (let start = 0, end = 0; start < entries.length; start = end) {
      const { time } = entries[start]!;
      while (end < entries.length && secondsBetween(entries[end]!.time, time) === 0) end++;
      yield this.#observations(time, entries.slice(start, end));
    }
  }

  /** The segment's own word, or that of its band or another. A received frequency has to be near it. */
  #carrierHz({ kind, time, value, segment }: Entry): number | undefined {
    const own = this.#carriers.get(segment)?.hzAt(time), ofBand = this.#carriers.get(segment.band)?.hzAt(time);
    const isReceived = kind === "receivedHz" && !segment.reference;
    if (!isReceived && (own ?? ofBand) !== undefined) return own ?? ofBand;
    const offsetHz = segment.reference ? undefined : segment.frequencyOffsetHz || undefined;
    const others = this.#bands.map((band) => band.hzAt(time));
    if (isReceived) {
      const stated = [own, ofBand, ...others, offsetHz, this.#offsetHz].find((hz) => isNear(hz, value));
      return stated ?? (isRadioFrequency(value) ? asDoppler(value, this.nominalHz).carrierHz : undefined);
    }
    // A difference of frequencies means nothing on the wrong band.
    return kind === "receivedHz" && others.length > 1 ? undefined : others[0] ?? this.#offsetHz ?? this.nominalHz;
  }

  #dopplerHz(entry: Entry): number | undefined {
    const { kind, value, segment } = entry, carrierHz = this.#carrierHz(entry);
    if (kind === "rateMps") return rangeRateToDopplerHz(value, carrierHz ?? NOMINAL_CARRIER_HZ);
    if (carrierHz !== undefined) return segment.reference ? value : value - carrierHz;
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
    const dopplersHz = this.#solve(rates, (entry) => this.#dopplerHz(entry), 0), carriersHz = new Map<string, number>();
    for (const entry of [...ranges, ...rates]) {
      const { station, reference = station } = entry.segment, carrierHz = this.#carrierHz(entry);
      if (carrierHz !== undefined) carriersHz.set(station, carrierHz).set(reference, carrierHz);
    }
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
        carrierHz: carriersHz.get(station) ?? (dopplerHz === undefined ? undefined : NOMINAL_CARRIER_HZ),
        ambiguityS,
      };
    });
  }
}
