/** The times at which an ephemeris gives states, so that a polynomial through them is good to a metre. */
import { type MeanElements, periodS } from "../astro/elements.ts";

/** Seconds from one origin. */
export interface Stretch {
  readonly startS: number;
  readonly endS: number;
  /** Whether the table may run on to the end of its last step. */
  readonly isOpenEnded: boolean;
  /** Where the acceleration jumps, in order. */
  readonly breaksS: readonly number[];
}

const STEPS_S = [600, 300, 120, 60, 30, 10];
/** With this many steps to a turn at the orbit's fastest, interpolation is good to well under a metre. */
const STEPS_PER_TURN = 60;
/** Enough for a reader whose polynomial has ten points. */
const LEAST_STEPS_PER_SEGMENT = 10;
const SHORTEST_SEGMENT_S = 1;
/** A burn is flown as a push from this long before its time to as long after, so the orbit has a kink at each end. */
const HALF_BURN_S = 30;
/** A kink in the acceleration costs a polynomial up to about the jump times the square of this. */
const STEP_IN_BURN_S = 1;
/** No polynomial that spans a kink may have a longer step. */
const SHORT_STEPS_REACH_S = HALF_BURN_S + LEAST_STEPS_PER_SEGMENT * STEP_IN_BURN_S;
/** Steps grow by this share of the distance from a burn. Faster growth would magnify the rounding of the states. */
const STEP_GROWTH = 0.1;
/** Exact both in binary and in three decimals. */
const STEP_UNIT_S = 0.125;

export function usualStepS(elements: MeanElements): number {
  const { eccentricity } = elements;
  const turnAtPerigeeS = periodS(elements) * Math.sqrt((1 - eccentricity) ** 3 / (1 + eccentricity));
  return STEPS_S.find((stepS) => stepS <= turnAtPerigeeS / STEPS_PER_TURN) ?? STEPS_S.at(-1)!;
}

/** The times of each segment. One ends, and the next starts, at each break. */
export function segmentTimesS({ startS, endS, isOpenEnded, breaksS }: Stretch, usualS: number): number[][] {
  const edgesS = [startS];
  for (const breakS of breaksS) {
    if (Math.min(breakS - edgesS.at(-1)!, endS - breakS) >= SHORTEST_SEGMENT_S) edgesS.push(breakS);
  }
  const stepAtS = (timeS: number): number => {
    const fromBurnS = Math.min(...breaksS.map((breakS) => Math.abs(timeS - breakS))) - SHORT_STEPS_REACH_S;
    const growthS = STEP_UNIT_S * Math.floor(STEP_GROWTH * Math.max(0, fromBurnS) / STEP_UNIT_S);
    return Math.min(usualS, STEP_IN_BURN_S + growthS);
  };
  return edgesS.map((fromS, k) => {
    const toS = edgesS[k + 1] ?? endS;
    const timesS = stepsThrough(fromS, toS, stepAtS);
    return isOpenEnded && k === edgesS.length - 1 ? timesS : endingAt(timesS, toS);
  });
}

/** The last is at or after `toS`. */
function stepsThrough(fromS: number, toS: number, stepAtS: (timeS: number) => number): number[] {
  const longestS = (toS - fromS) / LEAST_STEPS_PER_SEGMENT;
  const timesS = [fromS];
  for (let timeS = fromS; timeS < toS;) {
    timeS += Math.min(longestS, stepAtS(timeS));
    timesS.push(timeS);
  }
  return timesS;
}

/** The last two steps share what is left, as two states close together would magnify their rounding. */
function endingAt(timesS: readonly number[], endS: number): number[] {
  const kept = timesS.slice(0, -2);
  return kept.length === 0 ? [endS] : [...kept, (kept.at(-1)! + endS) / 2, endS];
}
