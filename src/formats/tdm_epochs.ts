/** Gathers a TDM's readings, which come by station or by pair, into each station's observations. */
import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { wrapPositive } from "../astro/wrap.ts";
import { Numbering, SortedSpool } from "../base/sorted_spool.ts";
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

const KINDS = ["rangeM", "rateMps", "receivedHz"] as const;

/** What a reading needs to know of its segment. Many segments share one. */
type SignalPath = Pick<Segment, "station" | "reference" | "band" | "ambiguityS" | "frequencyOffsetHz">;

interface Entry extends Reading {
  readonly segment: SignalPath;
  /** Counted through the file. */
  readonly segmentNumber: number;
}

/** The measurements of a file by signal and time, however many there are. */
export class EntrySpool implements Disposable {
  readonly #spool = new SortedSpool({ width: 6, keyWidth: 2 });
  readonly #signals = new Numbering();
  readonly #pathKeys = new Numbering();
  readonly #paths: SignalPath[] = [];
  #last?: { readonly segment: Segment; readonly path: number };

  get pathCount(): number {
    return this.#paths.length;
  }

  add(segment: Segment, { kind, time, value }: Reading): void {
    if (segment !== this.#last?.segment) this.#last = { segment, path: this.#numberOfPath(segment) };
    const kindNumber = KINDS.findIndex((known) => known === kind);
    const row = [time.gpsSecond, time.nanosecond, value, kindNumber, this.#last.path, segment.number];
    this.#spool.add(this.#signals.numberOf(segment.signal), row);
  }

  entriesOf(signal: string): Iterable<Entry> {
    return this.#spool.rows(this.#signals.numberOf(signal)).map((row) => ({
      time: { gpsSecond: row[0]!, nanosecond: row[1]! },
      value: row[2]!,
      kind: KINDS[row[3]!]!,
      segment: this.#paths[row[4]!]!,
      segmentNumber: row[5]!,
    }));
  }

  [Symbol.dispose](): void {
    this.#spool[Symbol.dispose]();
  }

  #numberOfPath({ station, reference, band, ambiguityS, frequencyOffsetHz }: Segment): number {
    const key = JSON.stringify({ station, reference, band, ambiguityS, frequencyOffsetHz });
    const number = this.#pathKeys.numberOf(key);
    // From the key, since a name that is a slice of the file would keep the whole of its piece alive.
    this.#paths[number] ??= JSON.parse(key);
    return number;
  }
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
  /** What each segment says was sent, and what all those of a band say together. */
  readonly #carriers = new Map<number | string, CarrierHistory>();
  readonly #bands: CarrierHistory[] = [];
  /** The earliest frequency offset of a segment. By custom it is near the carrier. */
  #offset?: { readonly time: Instant; readonly hz: number };

  /** `nominalHz` is the carrier to take where the file gives none. */
  constructor(readonly signal: string, private readonly spool: EntrySpool, private readonly nominalHz?: number) {}

  addMeasured(segment: Segment, reading: Reading): void {
    this.spool.add(segment, reading);
    if (segment.reference || !(segment.frequencyOffsetHz > 0)) return;
    if (this.#offset && secondsBetween(reading.time, this.#offset.time) >= 0) return;
    this.#offset = { time: reading.time, hz: segment.frequencyOffsetHz };
  }

  addTransmitted(segment: Segment, reading: Reading): void {
    for (const key of [segment.number, segment.band]) {
      let history = this.#carriers.get(key);
      if (!history) this.#carriers.set(key, history = new CarrierHistory());
      history.add(reading);
    }
    const own = this.#carriers.get(segment.number)!;
    const { kind, value } = reading;
    const isNewBand = kind === "transmittedHz" && !this.#bands.some((band) => isNear(band.latestHz, value));
    if (isNewBand && this.#bands.length < MAX_BANDS) this.#bands.push(own);
  }

  /** One list an epoch, in time order. */
  *epochs(): Generator<Observation[]> {
    let epoch: Entry[] = [];
    for (const entry of this.spool.entriesOf(this.signal)) {
      if (epoch[0] && secondsBetween(entry.time, epoch[0].time) !== 0) {
        yield this.#observations(epoch[0].time, epoch);
        epoch = [];
      }
      epoch.push(entry);
    }
    if (epoch[0]) yield this.#observations(epoch[0].time, epoch);
  }

  /** The segment's own word, or that of its band or another. A received frequency has to be near it. */
  #carrierHz({ kind, time, value, segment, segmentNumber }: Entry): number | undefined {
    const own = this.#carriers.get(segmentNumber)?.hzAt(time);
    const ofBand = this.#carriers.get(segment.band)?.hzAt(time);
    const isReceived = kind === "receivedHz" && !segment.reference;
    if (!isReceived && (own ?? ofBand) !== undefined) return own ?? ofBand;
    const offsetHz = segment.reference ? undefined : segment.frequencyOffsetHz || undefined;
    const others = this.#bands.map((band) => band.hzAt(time));
    if (isReceived) {
      const stated = [own, ofBand, ...others, offsetHz, this.#offset?.hz].find((hz) => isNear(hz, value));
      return stated ?? (isRadioFrequency(value) ? asDoppler(value, this.nominalHz).carrierHz : undefined);
    }
    // A difference of frequencies means nothing on the wrong band.
    return kind === "receivedHz" && others.length > 1 ? undefined : others[0] ?? this.#offset?.hz ?? this.nominalHz;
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
