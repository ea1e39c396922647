/** Cuts one signal's Doppler into passes, and chooses those that will be fitted. */
import { SECONDS_PER_DAY, SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { ecefToTeme } from "../../astro/frames.ts";
import { addSeconds, type Instant, instantFromGps, secondsBetween } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { formatDuration } from "../../base/duration.ts";
import { median } from "../../base/statistics.ts";
import { isCarrier, type Observation, type Stations } from "../../observation/observation.ts";
import { compareRows } from "../../observation/row_order.ts";
import { spreadOut } from "../../observation/selection.ts";
import { separateCurves } from "./curve_separation.ts";
import type { Flyby } from "./flyby.ts";
import { condense, type CondensedPass, type WeightedPoint } from "./normal_points.ts";

export interface NormalPoint {
  /** The true time of reception, from the epoch. */
  readonly timeS: number;
  /** The range rate that would shift the reference frequency to what was heard. */
  readonly rateMps: number;
  /** Its noise, relative to that of a typical point. */
  readonly spread: number;
  readonly siteTemeM: Vector3;
}

/** What one station heard of one transmitter without a long break. */
export interface Pass {
  /** Its place among the signal's passes, in time order. */
  readonly number: number;
  /** From its station and its time, which stay the same when the data's window slides. No two passes share one. */
  readonly name: string;
  readonly station: string;
  readonly siteEcefM: Vector3;
  readonly start: Instant;
  readonly end: Instant;
  readonly middleS: number;
  readonly durationS: number;
  readonly rowCount: number;
  readonly points: readonly NormalPoint[];
  /** Some of the rows as they were measured, for plots and plain statistics. */
  readonly rows: readonly NormalPoint[];
  readonly flyby: Flyby;
}

export interface DopplerData {
  readonly epoch: Instant;
  /** A frequency in the middle of those heard. The transmitter's own is estimated. */
  readonly referenceHz: number;
  /** In time order. */
  readonly passes: readonly Pass[];
  /** Of a typical normal point, from the scatter of its rows. */
  readonly noiseMps: number;
  readonly notes: readonly string[];
}

/** It bounds the searches, each of which looks at every pass. */
export const MAX_PASSES = 32;
/** SGP4 follows a low orbit's Doppler for about this long. Sparse data may reach further back, for enough passes. */
const USUAL_SPAN_S = 5 * SECONDS_PER_DAY;
const MAX_SPAN_S = 14 * SECONDS_PER_DAY;
const ENOUGH_PASSES = 10;
const POINTS_IN_ALL = 240;
const POINTS_PER_PASS = { least: 14, most: 40 } as const;
const ROWS_SHOWN = 64;
const MIN_ROWS_PER_PASS = 3;
const MIN_PASS_S = 10;
/** A signal fades for minutes within a pass, and a low orbit stays away for over an hour. */
const PASS_GAP_S = { least: 600, most: 1500, inSteps: 30 } as const;
/** The range rate only rises in a pass, so after a fall of this much a gap of this length is enough. */
const NEW_PASS = { fallMps: 4000, gapS: 60, rows: 5 } as const;
/** Frequencies within this share of each other are one transmitter's, whatever carrier their rows name. */
const BAND_SHARE = 0.002;
/** Errors of neighbouring rows are not independent, so a normal point takes in so many, and counts for fewer. */
const MAX_ROWS_AVERAGED = 12;
const MAX_ROWS_PER_POINT = 4;
/** A pass's own scatter is weighed against so many rows of the typical one. */
const TYPICAL_NOISE_ROWS = 8;
const MAX_WEIGHT = 100;

interface Row {
  readonly observation: Observation;
  readonly time: Instant;
  readonly frequencyHz: number;
}

/** Undefined where there is no pass. `epoch` is by default the middle of the data. */
export function readPasses(
  observations: readonly Observation[],
  stations: Stations,
  epoch?: Instant,
): DopplerData | undefined {
  const notes: string[] = [];
  const hearings = chosen(cutIntoTracks(inOneBand(usableRows(observations, stations), notes)), notes);
  if (hearings.length === 0) return undefined;
  const referenceHz = Math.round(median(hearings.map((track) => median(track.map((row) => row.frequencyHz)))));
  const lastSecond = Math.max(...hearings.map((track) => track.at(-1)!.time.gpsSecond));
  const from = epoch ?? instantFromGps(Math.round((hearings[0]![0]!.time.gpsSecond + lastSecond) / 2));
  const { least, most } = POINTS_PER_PASS;
  const count = Math.max(least, Math.min(most, Math.round(POINTS_IN_ALL / hearings.length)));
  const curves = oneCurveEach(hearings, (track) => ratesOf(track, referenceHz, from), count);
  const condensed = longestOf(curves, ({ track }) => lengthS(track));
  const typicalMps = median(condensed.map(({ noiseMps }) => noiseMps));
  const sigmasMps = condensed.map(({ track, points, noiseMps }) => {
    const ownShare = 1 / (1 + TYPICAL_NOISE_ROWS / (track.length - 2));
    const variance = ownShare * noiseMps ** 2 + (1 - ownShare) * typicalMps ** 2;
    return points.map(({ weight }) => Math.sqrt(variance / Math.min(MAX_ROWS_PER_POINT, weight)));
  });
  const noiseMps = median(sigmasMps.flat());
  const spans = condensed.map(({ track }) => spanNameOf(track));
  const passes = condensed.map(({ track, rates, flyby, points }, number): Pass => {
    const first = track[0]!, last = track.at(-1)!, { station } = first.observation, siteEcefM = stations.get(station)!;
    const durationS = secondsBetween(last.time, first.time);
    const placed = ({ timeS, rateMps }: WeightedPoint, spread: number): NormalPoint => (
      { timeS, rateMps, spread, siteTemeM: ecefToTeme(siteEcefM, addSeconds(from, timeS)) }
    );
    return {
      number,
      name: `curve ${spans.slice(0, number + 1).filter((it) => it === spans[number]).length} of ${spans[number]}`,
      station,
      siteEcefM,
      start: first.observation.time,
      end: last.observation.time,
      middleS: secondsBetween(first.time, from) + durationS / 2,
      durationS,
      rowCount: track.length,
      flyby,
      points: points.map((point, k) => placed(point, sigmasMps[number]![k]! / noiseMps)),
      rows: spreadOut(rates, ROWS_SHOWN).map((row) => placed(row, 1)),
    };
  });
  return { epoch: from, referenceHz, passes, noiseMps, notes };
}

function spanNameOf(track: readonly Row[]): string {
  const { station, time } = track[0]!.observation;
  return `${station} from ${time.gpsSecond} to ${track.at(-1)!.observation.time.gpsSecond}`;
}

interface CondensedTrack extends CondensedPass {
  readonly track: readonly Row[];
  /** Of the rows that were condensed. */
  readonly rates: readonly WeightedPoint[];
}

/** Two curves that a station heard together become two tracks. In order of their starts. */
function oneCurveEach(
  hearings: readonly (readonly Row[])[],
  ratesIn: (track: readonly Row[]) => WeightedPoint[],
  pointCount: number,
): CondensedTrack[] {
  const condensed = (track: readonly Row[]): CondensedTrack => {
    const rates = ratesIn(spreadOut(track, MAX_ROWS_AVERAGED * pointCount));
    return { track, rates, ...condense(rates, pointCount) };
  };
  return hearings.flatMap((hearing) => {
    const whole = condensed(hearing);
    const parts = separateCurves(ratesIn(hearing), whole.flyby).map((part) => part.map((k) => hearing[k]!));
    return parts.length === 1 ? [whole] : parts.filter(isPass).map(condensed);
  }).sort((a, b) => secondsBetween(a.track[0]!.time, b.track[0]!.time));
}

function usableRows(observations: readonly Observation[], stations: Stations): Row[] {
  const rows: Row[] = [];
  for (const observation of observations) {
    const { dopplerHz = NaN, carrierHz, clockBiasS = 0, clockDrift = 0, station } = observation;
    if (!isCarrier(carrierHz) || !stations.has(station)) continue;
    const frequencyHz = carrierHz + dopplerHz + clockDrift * carrierHz;
    if (isCarrier(frequencyHz)) {
      rows.push({ observation, time: addSeconds(observation.time, -clockBiasS), frequencyHz });
    }
  }
  return rows;
}

function inOneBand(rows: readonly Row[], notes: string[]): readonly Row[] {
  const middleHz = Float64Array.from(rows, ({ frequencyHz }) => frequencyHz).sort()[rows.length >> 1]!;
  const kept = rows.filter(({ frequencyHz }) => Math.abs(frequencyHz / middleHz - 1) <= BAND_SHARE);
  if (kept.length < rows.length) {
    const band = `${(middleHz / 1e6).toFixed(1)} MHz`;
    notes.push(`The Doppler of ${rows.length - kept.length} rows was left out: it is far from the rest, at ${band}.`);
  }
  return kept;
}

/** The rows of each pass, in order of their starts. */
function cutIntoTracks(rows: readonly Row[]): Row[][] {
  const tracks: Row[][] = [], byStation = Map.groupBy(rows, ({ observation }) => observation.station);
  for (const station of [...byStation.keys()].sort()) {
    const own = byStation.get(station)!
      .sort((a, b) => secondsBetween(a.time, b.time) || compareRows(a.observation, b.observation));
    const stepsS = own.map(({ time }, k) => k === 0 ? Infinity : secondsBetween(time, own[k - 1]!.time));
    const gapS = Math.max(PASS_GAP_S.least, Math.min(PASS_GAP_S.most, PASS_GAP_S.inSteps * median(stepsS)));
    own.forEach((row, k) => {
      if (stepsS[k]! > gapS || (stepsS[k]! > NEW_PASS.gapS && fallMps(own, k) > NEW_PASS.fallMps)) tracks.push([]);
      tracks.at(-1)!.push(row);
    });
  }
  return tracks.filter(isPass).sort((a, b) => secondsBetween(a[0]!.time, b[0]!.time));
}

function isPass(track: readonly Row[]): boolean {
  return track.length >= MIN_ROWS_PER_PASS && lengthS(track) >= MIN_PASS_S;
}

/** The least by which the range rate of the rows from `index` on is below that of the rows before. */
function fallMps(rows: readonly Row[], index: number): number {
  if (index < NEW_PASS.rows || index + NEW_PASS.rows > rows.length) return 0;
  const from = (first: number): number[] => rows.slice(first, first + NEW_PASS.rows).map((row) => row.frequencyHz);
  return SPEED_OF_LIGHT_MPS * (Math.min(...from(index)) / Math.max(...from(index - NEW_PASS.rows)) - 1);
}

/** The recent passes; of too many, the longest of each stretch of time. */
function chosen(tracks: readonly Row[][], notes: string[]): readonly Row[][] {
  const ageS = (track: readonly Row[]): number => secondsBetween(tracks.at(-1)![0]!.time, track[0]!.time);
  const recent = tracks.filter((track, k) =>
    ageS(track) <= (tracks.length - k <= ENOUGH_PASSES ? MAX_SPAN_S : USUAL_SPAN_S)
  );
  if (recent.length < tracks.length) {
    const span = formatDuration(ageS(recent[0]!) + lengthS(recent.at(-1)!));
    notes.push(`Only the last ${span} of the Doppler were used: the search cannot follow an orbit for longer.`);
  }
  if (recent.length > MAX_PASSES) {
    notes.push(`Of ${recent.length} passes, ${MAX_PASSES} were used: the longest, spread over the data.`);
  }
  return longestOf(recent, lengthS);
}

/** The first and the last are always kept, as they alone can show a manoeuvre at an end. */
function longestOf<Item>(items: readonly Item[], lengthOf: (item: Item) => number): readonly Item[] {
  if (items.length <= MAX_PASSES) return items;
  const inner = items.slice(1, -1);
  const edges = spreadOut([...inner.keys(), inner.length], MAX_PASSES - 1);
  const longest = edges.slice(1).map((end, k) =>
    inner.slice(edges[k], end).reduce((a, b) => lengthOf(b) > lengthOf(a) ? b : a)
  );
  return [items[0]!, ...longest, items.at(-1)!];
}

function lengthS(track: readonly Row[]): number {
  return secondsBetween(track.at(-1)!.time, track[0]!.time);
}

function ratesOf(track: readonly Row[], referenceHz: number, epoch: Instant): WeightedPoint[] {
  const typicalSigmaHz = median(track.flatMap(({ observation }) => observation.dopplerSigmaHz || []));
  return track.map(({ observation: { dopplerSigmaHz = NaN }, time, frequencyHz }) => ({
    timeS: secondsBetween(time, epoch),
    rateMps: SPEED_OF_LIGHT_MPS * (1 - frequencyHz / referenceHz),
    weight: Math.max(1 / MAX_WEIGHT, Math.min(MAX_WEIGHT, (typicalSigmaHz / (dopplerSigmaHz || NaN)) ** 2 || 1)),
  }));
}
