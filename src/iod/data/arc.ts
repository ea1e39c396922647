import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { instantFromUnixMs, wholeUnixSeconds } from "../../astro/utc.ts";
import { norm, subtract } from "../../astro/vector.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { spreadOut } from "../../observation/selection.ts";
import type { Epoch, Row } from "./epoch_rows.ts";

export type Observable = "range" | "rate";

/**
 * The difference of every pair of stations at every epoch, in time order: TDOA in metres, or FDOA in metres per second.
 *
 * k stations give k(k-1)/2 pairs but only k-1 independent differences, so each pair counts for its `share` of one.
 * Summed with those shares, the squares equal the whitened sum exactly. Pairs need no reference station, so they wrap
 * one by one, and a bad row spoils only its own pairs.
 */
export interface Differences {
  readonly count: number;
  /** Row indices: the difference is `first` minus `second`. */
  readonly first: Int32Array;
  readonly second: Int32Array;
  readonly epoch: Int32Array;
  /** Where each epoch's pairs begin, with one more entry for the end. */
  readonly epochStart: Int32Array;
  readonly observed: Float64Array;
  /** Turns a residual into that of one typical station. */
  readonly perSpread: Float64Array;
  readonly share: Float64Array;
  /** Pairs of neighbouring rows, which are an independent set. */
  readonly chain: readonly number[];
  /** The number of independent differences. */
  readonly independent: number;
  /** How widely a residual that has nothing to do with the orbit is spread. */
  readonly garbageWidth: number;
  /** 0 where the differences are whole. */
  readonly modulus: number;
}

/** The data of one solve, laid out for the inner loops. Times are seconds from `reference`. */
export interface Arc {
  readonly reference: Instant;
  readonly epochs: readonly Epoch[];
  readonly timesS: Float64Array;
  /** Where each epoch's rows begin, with one more entry for the end. */
  readonly rowStart: Int32Array;
  readonly rows: readonly Row[];
  readonly sitesTemeM: Float64Array;
  /** Each row's reception after its epoch's time. */
  readonly laterS: Float64Array;
  readonly stations: readonly string[];
  /** Each row's index in `stations`. */
  readonly rowStation: Int32Array;
  readonly range: Differences;
  readonly rate: Differences;
  /** Whether the period is so long that no TDOA can reach half of it. */
  readonly hasWholeRanges: boolean;
}

/** No receiver is better than this, in metres and metres per second, and rounding must not pass for precision. */
export const NOISE_FLOORS: Readonly<Record<Observable, number>> = { range: 0.05, rate: 1e-3 };
/** Of the order of the range rates that orbits give. */
const GARBAGE_RATE_WIDTH_MPS = 2000;
/** A TLE's epoch has eight decimals of a day, which hold a multiple of this exactly. */
const EPOCH_STEP_S = 27;

/** The epoch of the elements: near the middle of the data, where they are known best. */
export function middleOf(epochs: readonly Epoch[]): Instant {
  return tleEpochNear(epochs[epochs.length >> 1]?.[0]?.time ?? instantFromUnixMs(0));
}

export function tleEpochNear(time: Instant): Instant {
  return instantFromUnixMs(Math.round(wholeUnixSeconds(time) / EPOCH_STEP_S) * EPOCH_STEP_S * 1000);
}

export function buildArc(given: readonly Epoch[], reference: Instant, modulusM: number): Arc {
  const epochs = given.filter((rows) => rows.length >= 2);
  const rows = epochs.flat();
  const stations = [...new Set(rows.map((row) => row.observation.station))].sort();
  const rowStart = new Int32Array(epochs.length + 1);
  epochs.forEach((epoch, index) => rowStart[index + 1] = rowStart[index]! + epoch.length);
  const baselinesM = epochs.flatMap((epoch) =>
    epoch.slice(1).map((row) => norm(subtract(row.siteTemeM, epoch[0]!.siteTemeM)))
  );
  const meanBaselineM = baselinesM.reduce((sum, baselineM) => sum + baselineM, 0) / baselinesM.length;
  // A TDOA cannot exceed its baseline, so even whole ranges have only so much room to be wrong in.
  const rangeWidthM = Math.min(modulusM || Infinity, Math.max(1, 2 * meanBaselineM));
  return {
    reference,
    epochs,
    timesS: Float64Array.from(epochs, (epoch) => secondsBetween(epoch[0]!.time, reference)),
    rowStart,
    rows,
    sitesTemeM: Float64Array.from(rows.flatMap((row) => row.siteTemeM)),
    laterS: Float64Array.from(epochs.flatMap((epoch) => epoch.map((row) => secondsBetween(row.time, epoch[0]!.time)))),
    stations,
    rowStation: Int32Array.from(rows, (row) => stations.indexOf(row.observation.station)),
    range: difference(epochs, "range", { modulus: modulusM, garbageWidth: rangeWidthM }),
    rate: difference(epochs, "rate", { modulus: 0, garbageWidth: GARBAGE_RATE_WIDTH_MPS }),
    hasWholeRanges: modulusM === 0 || baselinesM.every((baselineM) => 4 * baselineM < modulusM),
  };
}

export function valueOf(row: Row, observable: Observable): number {
  return observable === "range" ? row.rangeM : row.rateMps;
}

function difference(
  epochs: readonly Epoch[],
  observable: Observable,
  { modulus, garbageWidth }: Pick<Differences, "modulus" | "garbageWidth">,
): Differences {
  const first: number[] = [], second: number[] = [], epochOf: number[] = [], chain: number[] = [], epochStart = [0];
  const observed: number[] = [], perSpread: number[] = [], share: number[] = [];
  let rowStart = 0;
  epochs.forEach((rows, epoch) => {
    const present = rows.flatMap((row, index) => Number.isFinite(valueOf(row, observable)) ? [index] : []);
    const variances = rows.map((row) => (observable === "range" ? row.rangeSpread : row.rateSpread) ** 2);
    const totalWeight = present.reduce((sum, index) => sum + 1 / variances[index]!, 0);
    present.forEach((a, position) => {
      for (const b of present.slice(position + 1)) {
        if (b === present[position + 1]) chain.push(first.length);
        first.push(rowStart + a);
        second.push(rowStart + b);
        epochOf.push(epoch);
        observed.push(wrapCentred(valueOf(rows[a]!, observable) - valueOf(rows[b]!, observable), modulus));
        perSpread.push(1 / Math.sqrt(variances[a]! + variances[b]!));
        share.push((1 / variances[a]! + 1 / variances[b]!) / totalWeight);
      }
    });
    rowStart += rows.length;
    epochStart.push(first.length);
  });
  return {
    count: first.length,
    first: Int32Array.from(first),
    second: Int32Array.from(second),
    epoch: Int32Array.from(epochOf),
    epochStart: Int32Array.from(epochStart),
    observed: Float64Array.from(observed),
    perSpread: Float64Array.from(perSpread),
    share: Float64Array.from(share),
    chain,
    independent: chain.length,
    garbageWidth,
    modulus,
  };
}

/** An arc of other epochs, with the same reference time and period. */
function rebuilt(arc: Arc, epochs: readonly Epoch[]): Arc {
  return buildArc(epochs, arc.reference, arc.range.modulus);
}

/** A lighter arc over the same time. */
export function thinned(arc: Arc, maxEpochs: number, maxStationsPerEpoch: number): Arc {
  if (arc.epochs.length <= maxEpochs && arc.epochs.every((rows) => rows.length <= maxStationsPerEpoch)) return arc;
  const hasRate = (row: Row): number => Number(Number.isFinite(row.rateMps));
  const lighter = (rows: Epoch): Epoch =>
    rows.toSorted((a, b) => hasRate(b) - hasRate(a)).slice(0, maxStationsPerEpoch);
  return rebuilt(arc, spreadOut(arc.epochs, maxEpochs).map(lighter));
}

export function epochsBetween(arc: Arc, from: number, to: number): Arc {
  return rebuilt(arc, arc.epochs.slice(from, to));
}

export const OBSERVABLES: readonly Observable[] = ["range", "rate"];

export function withoutRows(arc: Arc, isLeftOut: (row: Row) => boolean): Arc {
  return rebuilt(arc, arc.epochs.map((rows) => rows.filter((row) => !isLeftOut(row))));
}

export function withoutStation(arc: Arc, station: string): Arc {
  return withoutRows(arc, (row) => row.observation.station === station);
}

/** How far the data reaches from the reference time. */
export function reachS(arc: Arc): number {
  return Math.max(Math.abs(arc.timesS[0]!), Math.abs(arc.timesS.at(-1)!));
}

/** What a unit offset at a station adds to a pair's residual; 0 where the pair is not the station's. */
export function effectOf(
  { rowStation }: Arc,
  { first, second, perSpread }: Differences,
  station: number,
  pair: number,
): number {
  return rowStation[first[pair]!] === station
    ? perSpread[pair]!
    : rowStation[second[pair]!] === station
    ? -perSpread[pair]!
    : 0;
}

export function pairsOfStation(arc: Arc, pairs: Differences, station: number): number[] {
  const own: number[] = [];
  for (let pair = 0; pair < pairs.count; pair++) if (effectOf(arc, pairs, station, pair) !== 0) own.push(pair);
  return own;
}
