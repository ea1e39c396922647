/** A low satellite's frequency only ever falls, and faster than an oscillator drifts. Nothing on the ground does that. */
import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { sumOf } from "../dsp/sum.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";

/**
 * A crystal that warms up drifts by up to a part per million in a minute, and one that is keyed settles by up to a
 * sixth of a part. These are the acceleration and the speed that would look the same.
 */
const DRIFT_MPS2 = 5;
const SETTLING_MPS = 50;
/** A curve is judged by the weighted means of this many parts, so it needs as many points. */
export const MIN_TRACK_POINTS = 5;
/** Each step from part to part must fall by so many sigmas. One fast step may be a jump, so it takes two. */
const STEP_SIGMAS = 2;
const FAST_STEPS = 2;
/** A transmitter may jump up by this share of all its fall, and noise by so many sigmas. */
const MAX_RISE_SHARE = 0.1;
const RISE_SIGMAS = 5;

interface Heard {
  readonly time: Instant;
  readonly frequencyHz: number;
  readonly sigmaHz: number;
}

/** Whether an oscillator alone could have gone from the one to the other. */
export function isWithinDrift(earlier: Heard, later: Heard): boolean {
  const driftMps = SETTLING_MPS + DRIFT_MPS2 * secondsBetween(later.time, earlier.time);
  return Math.abs(later.frequencyHz - earlier.frequencyHz) < driftMps * later.frequencyHz / SPEED_OF_LIGHT_MPS;
}

/** `direction` is -1 for a pass as it is heard, and 1 for its mirror image. */
export function movesAsPass(points: readonly Heard[], direction: -1 | 1 = -1): boolean {
  if (points.length < MIN_TRACK_POINTS) return false;
  const hzPerMps = points[0]!.frequencyHz / SPEED_OF_LIGHT_MPS;
  const parts = partsOf(points);
  const steps = parts.slice(1).map((part, k) => {
    const before = parts[k]!;
    const noiseHz = STEP_SIGMAS * Math.hypot(part.sigmaHz, before.sigmaHz);
    return { spanS: part.timeS - before.timeS, leastHz: direction * (part.frequencyHz - before.frequencyHz) - noiseHz };
  });
  const sweptHz = direction * (parts.at(-1)!.frequencyHz - parts[0]!.frequencyHz);
  const maxRateHzPerS = maxDopplerRateHzPerS(points[0]!.frequencyHz);
  return steps.every(({ leastHz, spanS }) => leastHz > 0 && leastHz < maxRateHzPerS * spanS) &&
    steps.filter(({ leastHz, spanS }) => leastHz > DRIFT_MPS2 * hzPerMps * spanS).length >= FAST_STEPS &&
    sweptHz > SETTLING_MPS * hzPerMps &&
    largestReversalHz(points, direction) < MAX_RISE_SHARE * sweptHz;
}

function partsOf(points: readonly Heard[]): { timeS: number; frequencyHz: number; sigmaHz: number }[] {
  return Array.from({ length: MIN_TRACK_POINTS }, (_, k) => {
    const edge = (part: number): number => Math.round(part * points.length / MIN_TRACK_POINTS);
    const own = points.slice(edge(k), edge(k + 1));
    const weight = sumOf(own, ({ sigmaHz }) => sigmaHz ** -2);
    const meanOf = (valueOf: (point: Heard) => number): number =>
      sumOf(own, (point) => valueOf(point) / point.sigmaHz ** 2) / weight;
    return {
      timeS: meanOf(({ time }) => secondsBetween(time, points[0]!.time)),
      frequencyHz: meanOf(({ frequencyHz }) => frequencyHz),
      sigmaHz: weight ** -0.5,
    };
  });
}

/** How far it surely went the wrong way. */
function largestReversalHz(points: readonly Heard[], direction: number): number {
  let reachedHz = -Infinity;
  let largestHz = 0;
  for (const { frequencyHz, sigmaHz } of points) {
    largestHz = Math.max(largestHz, reachedHz - direction * frequencyHz - RISE_SIGMAS * sigmaHz);
    reachedHz = Math.max(reachedHz, direction * frequencyHz - RISE_SIGMAS * sigmaHz);
  }
  return largestHz;
}
