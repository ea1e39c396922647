import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { addSeconds, type Instant, secondsBetween } from "../astro/instant.ts";
import { wrapCentred, wrapPositive } from "../astro/wrap.ts";
import { type Observation, pseudorangeRateMps } from "./observation.ts";

/** A tag this near a grid time is moved onto it at once. It covers receivers that tag a few milliseconds off. */
export const NEAR_GRID_S = 0.02;
/** A grid time further from any tag is filled only between two measurements at most this far apart. */
export const MAX_BRIDGED_GAP_S = 2.5;
/** The furthest apart that two measurements may be to give a rate of Doppler, and a rate of range. */
const MAX_DOPPLER_SLOPE_GAP_S = 60;
const MAX_RANGE_SLOPE_GAP_S = 15;
/** No range changes by a centimetre in this time. */
const NEGLIGIBLE_SHIFT_S = 1e-6;
/** Receivers step their clocks by whole milliseconds, and every range steps with them. */
export const CLOCK_STEP_M = SPEED_OF_LIGHT_MPS * 1e-3;
/** The most pairs of station and signal that are followed; past it the one followed longest is forgotten. */
const MAX_GRID_TRACKS = 100_000;
/** Steps are whole milliseconds, at least one. */
export const MIN_GRID_STEP_S = 0.001;

/** Milliseconds since the start of GPS time. A double holds whole ones exactly. */
export function gpsMsOf(time: Instant): number {
  return time.gpsSecond * 1000 + Math.floor(time.nanosecond / 1e6);
}

export function instantFromGpsMs(wholeGpsMs: number): Instant {
  const gpsSecond = Math.floor(wholeGpsMs / 1000);
  return { gpsSecond, nanosecond: (wholeGpsMs - gpsSecond * 1000) * 1e6 };
}

function wholeMs(stepS: number): number {
  return Math.round(Math.max(stepS, MIN_GRID_STEP_S) * 1000);
}

/** The nearest time on the grid, which is every `stepS` from the start of GPS time. */
function nearestGridTime(time: Instant, stepS: number): Instant {
  const stepMs = wholeMs(stepS);
  return instantFromGpsMs(stepMs * Math.round((time.gpsSecond * 1000 + time.nanosecond / 1e6) / stepMs));
}

/** The first time on the grid that is later than `time`. */
export function nextGridTime(time: Instant, stepS: number): Instant {
  const stepMs = wholeMs(stepS);
  return instantFromGpsMs(stepMs * (Math.floor(gpsMsOf(time) / stepMs) + 1));
}

/** How far the range went from one measurement to another, less whole periods and steps of the receiver's clock. */
function rangeChangeM(from: Observation, to: Observation): number | undefined {
  if (from.pseudorangeM === undefined || to.pseudorangeM === undefined) return undefined;
  return wrapCentred(to.pseudorangeM - from.pseudorangeM, SPEED_OF_LIGHT_MPS * to.ambiguityS || CLOCK_STEP_M);
}

/** The rates at which an observation changes, where they can be told from it and from a neighbour in time. */
function ratesOf(observation: Observation, neighbour?: Observation): { rangeMps?: number; dopplerHzPerS: number } {
  const { dopplerHz, ambiguityS } = observation;
  const rangeMps = pseudorangeRateMps(observation);
  if (!neighbour) return { rangeMps, dopplerHzPerS: 0 };
  const gapS = secondsBetween(neighbour.time, observation.time);
  if (dopplerHz !== undefined && neighbour.dopplerHz !== undefined && Math.abs(gapS) <= MAX_DOPPLER_SLOPE_GAP_S) {
    return { rangeMps, dopplerHzPerS: (neighbour.dopplerHz - dopplerHz) / gapS };
  }
  // A period under a millisecond wraps sooner.
  const longestGapS = MAX_RANGE_SLOPE_GAP_S * Math.min(1, ambiguityS * 1000 || 1);
  const changeM = Math.abs(gapS) <= longestGapS ? rangeChangeM(observation, neighbour) : undefined;
  return { rangeMps: rangeMps ?? (changeM === undefined ? undefined : changeM / gapS), dopplerHzPerS: 0 };
}

/**
 * The observation as it would have been measured at the nearby tag `time`: range, Doppler and clock bias all move.
 * A range whose rate cannot be told is left out, and where that leaves nothing the result is undefined.
 */
export function moveObservation(
  observation: Observation,
  time: Instant,
  neighbour?: Observation,
): Observation | undefined {
  const shiftS = secondsBetween(time, observation.time);
  if (shiftS === 0) return observation;
  const { pseudorangeM, dopplerHz, clockBiasS, clockDrift = 0, ambiguityS } = observation;
  const { rangeMps: knownRangeMps, dopplerHzPerS } = ratesOf(observation, neighbour);
  const rangeMps = knownRangeMps ?? (Math.abs(shiftS) <= NEGLIGIBLE_SHIFT_S ? 0 : undefined);
  const moved = {
    ...observation,
    time,
    dopplerHz: dopplerHz === undefined ? undefined : dopplerHz + dopplerHzPerS * shiftS,
    clockBiasS: clockBiasS === undefined ? undefined : clockBiasS + clockDrift * shiftS,
  };
  if (pseudorangeM === undefined || rangeMps === undefined) {
    return dopplerHz === undefined ? undefined : { ...moved, pseudorangeM: undefined };
  }
  const meanRateMps = (rangeMps + (pseudorangeRateMps(moved) ?? rangeMps)) / 2;
  moved.pseudorangeM = wrapPositive(pseudorangeM + meanRateMps * shiftS, SPEED_OF_LIGHT_MPS * ambiguityS);
  return moved;
}

interface Track {
  latest: Observation;
  /** The grid time given out last, so that none is given twice. */
  filled?: Instant;
}

/**
 * Puts a stream of observations on the grid, keeping only the latest of each station and signal. Rows with tags on or
 * near the grid may come in any order; the others are bridged only between consecutive rows of their signal.
 */
export class GridSampler {
  readonly #tracks = new Map<string, Track>();
  readonly #nearS: number;

  constructor(readonly stepS: number) {
    this.#nearS = Math.min(NEAR_GRID_S, stepS / 2);
  }

  /** What these observations add to the grid. Most of a stream that is denser than the grid adds nothing. */
  push(observations: Iterable<Observation>): Observation[] {
    const onGrid: Observation[] = [];
    for (const observation of observations) this.#take(observation, onGrid);
    return onGrid;
  }

  #take(observation: Observation, onGrid: Observation[]): void {
    const track = this.#trackOf(observation), previous = track.latest;
    const gapS = secondsBetween(observation.time, previous.time);
    track.latest = observation;
    const fill = (time: Instant, from: Observation, neighbour?: Observation): void => {
      if (track.filled && secondsBetween(time, track.filled) === 0) return;
      const moved = moveObservation(from, time, neighbour);
      if (!moved) return;
      track.filled = time;
      onGrid.push(moved);
    };

    if (gapS > 0 && gapS <= MAX_BRIDGED_GAP_S) {
      const time = this.#timeBetween(previous.time, observation.time);
      const isLater = time && secondsBetween(observation.time, time) < gapS / 2;
      if (time) fill(time, isLater ? observation : previous, isLater ? previous : observation);
    }
    const time = nearestGridTime(observation.time, this.stepS);
    const shiftS = Math.abs(secondsBetween(time, observation.time));
    if (shiftS <= this.#nearS) fill(time, observation, Math.abs(gapS) > shiftS ? previous : undefined);
  }

  /**
   * The grid time that stands for the earlier of two tags, where neither is near it. One at most is made from each
   * measurement, so that a grid finer than the data does not multiply it.
   */
  #timeBetween(earlier: Instant, later: Instant): Instant | undefined {
    const isNearGrid = Math.abs(secondsBetween(nearestGridTime(earlier, this.stepS), earlier)) <= this.#nearS;
    if (isNearGrid) return undefined;
    const time = nextGridTime(earlier, this.stepS);
    return secondsBetween(later, addSeconds(time, this.#nearS)) > 0 ? time : undefined;
  }

  #trackOf(observation: Observation): Track {
    const key = `${observation.station}\n${observation.signal}`;
    let track = this.#tracks.get(key);
    if (!track) {
      if (this.#tracks.size >= MAX_GRID_TRACKS) this.#tracks.delete(this.#tracks.keys().next().value!);
      this.#tracks.set(key, track = { latest: observation });
    }
    return track;
  }
}
