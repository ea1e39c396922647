import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { ClockNetwork, type Link, type ReceiverOffsets } from "./clock_network.ts";
import { commonPeriodS, isMultipleOfPeriod, type Observation, type Stations, withAmbiguity } from "./observation.ts";
import { type ReferenceResidual, ReferenceView } from "./reference_residuals.ts";
import type { References } from "./references.ts";
import { epochKey } from "./selection.ts";

export interface CalibrationOptions {
  readonly stations: Stations;
  readonly references: References;
  /** The signals to return; by default all. Every signal serves as a reference either way. */
  readonly signals?: Iterable<string>;
}

/** What became of a station's observations that did not state their clock, of signals that others heard too. */
export interface CalibrationCount {
  calibrated: number;
  /** No other reference was in view, or those in view disagreed, as they do when the position is far wrong. */
  dropped: number;
}

export interface Calibration {
  /** In order of time. */
  readonly observations: Observation[];
  readonly stations: Map<string, CalibrationCount>;
}

/** References that put a clock further apart than this disagree. It leaves room for the errors of a TLE. */
const RANGE_TOLERANCE_M = 2000;
const RATE_TOLERANCE_MPS = 100;
/** Nor may the tolerance be more than this share of a period, or noise would agree with itself. */
const TOLERANCE_PER_PERIOD = 1 / 16;
/** A range is kept while its period and that of the references share at least this part of the latter. */
const MAX_PERIOD_DIVISOR = 16;
/** With this many, a signal is calibrated on references of its own kind alone, unless that loses a station. */
const MIN_FAMILY_REFERENCES = 3;

/**
 * Finds each station's clock, epoch by epoch, from transmitters of known orbit, and states it in the observations.
 * A signal's clocks never rest on its own reference orbit. Stated clocks are kept, and anchor the rest. A measurement
 * whose clock cannot be found is left out, for an unknown clock is worse than no measurement.
 */
export function calibrateClocks(observations: Iterable<Observation>, options: CalibrationOptions): Calibration {
  const wanted = options.signals && new Set(options.signals);
  const result: Calibration = { observations: [], stations: new Map() };
  for (const rows of epochsOf(observations)) {
    const bySignal = Map.groupBy(rows, ({ signal }) => signal);
    let clocks: EpochClocks | undefined;
    for (const [signal, ofSignal] of bySignal) {
      if (wanted && !wanted.has(signal)) continue;
      const calibrated = ofSignal.every(statesClock)
        ? ofSignal
        : (clocks ??= new EpochClocks(bySignal, options)).calibrate(signal, ofSignal);
      record(result, ofSignal, calibrated);
    }
  }
  return result;
}

function record(
  result: Calibration,
  given: readonly Observation[],
  calibrated: readonly (Observation | undefined)[],
): void {
  // What only one station heard gives no difference, so losing it is no loss.
  const isShared = given.some(({ station }) => station !== given[0]!.station);
  for (const [k, row] of calibrated.entries()) {
    if (row) result.observations.push(row);
    if (row === given[k] || !isShared) continue;
    const { station } = given[k]!, count = result.stations.get(station) ?? { calibrated: 0, dropped: 0 };
    count[row ? "calibrated" : "dropped"]++;
    result.stations.set(station, count);
  }
}

function statesClock({ pseudorangeM, dopplerHz, clockBiasS, clockDrift }: Observation): boolean {
  return (pseudorangeM === undefined || clockBiasS !== undefined) &&
    (dopplerHz === undefined || clockDrift !== undefined);
}

/** The solver's epochs, each sorted so that the result does not depend on the order in which they came. */
function epochsOf(observations: Iterable<Observation>): Iterable<Observation[]> {
  const compare = (a: string, b: string): number => a < b ? -1 : a > b ? 1 : 0;
  const rows = [...observations].sort((a, b) =>
    secondsBetween(a.time, b.time) || compare(a.signal, b.signal) || compare(a.station, b.station)
  );
  return Map.groupBy(rows, ({ time }) => epochKey(time)).values();
}

interface HeardReference {
  readonly transmitter: unknown;
  readonly family: string;
  readonly view: ReferenceView;
  readonly residuals: readonly ReferenceResidual[];
}

interface ClockSolution {
  readonly biases: ReceiverOffsets;
  readonly drifts: ReceiverOffsets;
}

/** The clocks of all stations at one epoch. */
class EpochClocks {
  readonly #heard: HeardReference[] = [];
  /** A station is two receivers in the networks: its rows without a stated clock, and after them those with one. */
  readonly #stationIndexes = new Map<string, number>();
  /** Biases are found modulo this; 0 where they are whole. */
  readonly #periodS: number;
  readonly #biases: ClockNetwork;
  readonly #drifts: ClockNetwork;
  readonly #solutions = new Map<string, ClockSolution>();

  constructor(bySignal: ReadonlyMap<string, readonly Observation[]>, private readonly options: CalibrationOptions) {
    for (const [signal, rows] of bySignal) this.#hear(signal, rows);
    const ranged = this.#heard.flatMap(({ residuals }) => residuals).filter(({ rangeM }) => !Number.isNaN(rangeM));
    this.#periodS = commonPeriodS(ranged.map(({ observation }) => observation.ambiguityS)) ?? 0;
    const modulus = SPEED_OF_LIGHT_MPS * this.#periodS;
    const knownReceivers = [...this.#stationIndexes].flatMap(() => [NaN, 0]);
    const known = (part: "biasS" | "drift"): number[] =>
      this.#heard.map(({ view }) => SPEED_OF_LIGHT_MPS * (view.clock?.[part] ?? NaN));
    const { biasLinks, driftLinks } = this.#links();
    const tolerance = Math.min(RANGE_TOLERANCE_M, TOLERANCE_PER_PERIOD * modulus || Infinity);
    this.#biases = new ClockNetwork(biasLinks, {
      knownReceivers,
      knownTransmitters: known("biasS"),
      modulus,
      tolerance,
    });
    const driftShape = { knownReceivers, knownTransmitters: known("drift"), modulus: 0, tolerance: RATE_TOLERANCE_MPS };
    this.#drifts = new ClockNetwork(driftLinks, driftShape);
  }

  /** The rows of one signal with their clocks, each undefined where nothing of it is left. */
  calibrate(signal: string, rows: readonly Observation[]): (Observation | undefined)[] {
    const own = this.options.references.transmitterOf(signal), family = familyOf(signal);
    const isOwn = this.#heard.map(({ transmitter }) => transmitter === own);
    const isNotKin = this.#heard.map((heard, k) => isOwn[k]! || heard.family !== family);
    const kinCount = isNotKin.filter((isLeftOut) => !isLeftOut).length;
    const byKin = kinCount >= MIN_FAMILY_REFERENCES ? this.#calibrateWithout(isNotKin, rows) : [];
    const kept = (calibrated: readonly unknown[]): number => calibrated.filter(Boolean).length;
    if (kept(byKin) === rows.length) return byKin;
    const byAll = this.#calibrateWithout(isOwn, rows);
    return kept(byAll) > kept(byKin) || byKin.length === 0 ? byAll : byKin;
  }

  #calibrateWithout(isLeftOut: readonly boolean[], rows: readonly Observation[]): (Observation | undefined)[] {
    const { biases, drifts } = this.#solveWithout(isLeftOut);
    const biasesM = largestGroup(biases, rows.map((row) => this.#receiver(row, row.clockBiasS)));
    const driftsMps = largestGroup(drifts, rows.map((row) => this.#receiver(row, row.clockDrift)));
    return rows.map((row, k) => {
      // A station without a position is for the caller to complain of.
      if (!this.options.stations.has(row.station)) return row;
      const isKept = statesClock(row) && !Number.isNaN(biasesM[k]! + driftsMps[k]!);
      return isKept ? row : withClock(row, { biasM: biasesM[k]!, driftMps: driftsMps[k]!, periodS: this.#periodS });
    });
  }

  #hear(signal: string, rows: readonly Observation[]): void {
    const { stations, references } = this.options, { time } = rows[0]!;
    for (const { station } of rows) {
      if (!this.#stationIndexes.has(station)) this.#stationIndexes.set(station, this.#stationIndexes.size);
    }
    const reference = references.find(signal, time);
    if (!reference) return;
    const view = new ReferenceView(reference, time);
    const residuals = rows.flatMap((row) => {
      const siteEcefM = stations.get(row.station);
      return (siteEcefM && view.residualOf(row, siteEcefM)) ?? [];
    });
    this.#heard.push({ transmitter: references.transmitterOf(signal), family: familyOf(signal), view, residuals });
  }

  #receiver({ station }: Observation, stated: number | undefined): number {
    return 2 * this.#stationIndexes.get(station)! + Number(stated !== undefined);
  }

  #links(): { biasLinks: Link[]; driftLinks: Link[] } {
    const biasLinks: Link[] = [], driftLinks: Link[] = [];
    for (const [transmitter, { residuals }] of this.#heard.entries()) {
      for (const { observation: row, rangeM, rateMps, rangePerS, ratePerS } of residuals) {
        if (!Number.isNaN(rangeM) && isMultipleOfPeriod(row.ambiguityS, this.#periodS)) {
          const receiver = this.#receiver(row, row.clockBiasS);
          biasLinks.push({ receiver, transmitter, value: rangeM, perTagErrorM: rangePerS / SPEED_OF_LIGHT_MPS });
        }
        if (Number.isNaN(rateMps)) continue;
        const receiver = this.#receiver(row, row.clockDrift);
        driftLinks.push({ receiver, transmitter, value: rateMps, perTagErrorM: ratePerS / SPEED_OF_LIGHT_MPS });
      }
    }
    return { biasLinks, driftLinks };
  }

  /** The whole solution is found afresh, so that not even the choice of outliers depends on the one left out. */
  #solveWithout(isLeftOut: readonly boolean[]): ClockSolution {
    const key = isLeftOut.map(Number).join("");
    let solution = this.#solutions.get(key);
    if (!solution) {
      const biases = this.#biases.solve({ isLeftOut });
      solution = { biases, drifts: this.#drifts.solve({ isLeftOut, biases }) };
      this.#solutions.set(key, solution);
    }
    return solution;
  }
}

/** A receiver delays each kind of GNSS signal differently, by up to 100 m. QZSS and SBAS send GPS's kind. */
function familyOf(signal: string): string {
  return /^[GJS]\d\d$/.test(signal) ? "G" : /^[REC]\d\d$/.test(signal) ? signal[0]! : "other";
}

/** The receivers' offsets, with NaN for those outside the group that holds most of them; a tie goes to the absolute. */
function largestGroup({ offsets, groups }: ReceiverOffsets, receivers: readonly number[]): number[] {
  const sizes: number[] = [];
  for (const index of receivers) {
    if (!Number.isNaN(offsets[index])) sizes[groups[index]!] = (sizes[groups[index]!] ?? 0) + 1;
  }
  const largest = sizes.reduce((best, size, group) => size > (sizes[best] ?? 0) ? group : best, 0);
  return receivers.map((index) => groups[index] === largest ? offsets[index]! : NaN);
}

/** The row with the clock that was found, less any measurement for which none was. */
function withClock(
  row: Observation,
  { biasM, driftMps, periodS }: { biasM: number; driftMps: number; periodS: number },
): Observation | undefined {
  const hasBias = !Number.isNaN(biasM), hasDrift = !Number.isNaN(driftMps);
  const ambiguityS = row.clockBiasS === undefined ? sharedPeriodS(row.ambiguityS, periodS) : row.ambiguityS;
  const pseudorangeM = hasBias && ambiguityS !== undefined ? row.pseudorangeM : undefined;
  const dopplerHz = hasDrift ? row.dopplerHz : undefined;
  if (pseudorangeM === undefined && dopplerHz === undefined) return undefined;
  const clockBiasS = row.clockBiasS ?? (hasBias ? biasM / SPEED_OF_LIGHT_MPS : undefined);
  const clockDrift = row.clockDrift ?? (hasDrift ? driftMps / SPEED_OF_LIGHT_MPS : undefined);
  const calibrated = { ...row, pseudorangeM, dopplerHz, clockBiasS, clockDrift };
  return ambiguityS && ambiguityS !== row.ambiguityS ? withAmbiguity(calibrated, ambiguityS) : calibrated;
}

/** The period modulo which a range is still known once a bias that is known modulo `biasPeriodS` is taken off it. */
function sharedPeriodS(rangePeriodS: number, biasPeriodS: number): number | undefined {
  if (isMultipleOfPeriod(biasPeriodS, rangePeriodS)) return rangePeriodS;
  for (let divisor = 1; divisor <= MAX_PERIOD_DIVISOR; divisor++) {
    if (isMultipleOfPeriod(rangePeriodS, biasPeriodS / divisor)) return biasPeriodS / divisor;
  }
  return undefined;
}
