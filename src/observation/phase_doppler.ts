import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { median } from "../base/statistics.ts";
import { SignVotes, voteOnChange } from "./doppler_sign.ts";
import type { Observation } from "./observation.ts";

/** An observation with its carrier phase, from which a missing Doppler can be derived. */
export interface PhaseObservation {
  readonly observation: Observation;
  /** Grows with the range, as in RINEX. */
  readonly phaseCycles: number | undefined;
  /** The receiver says that the phase may have slipped since the epoch before. */
  readonly lostLock: boolean;
}

/** Over longer steps the curve of a GNSS orbit spoils the slope of the phase by centimetres a second. */
const MAX_PHASE_STEP_S = 60;
/** A slip is a break in one signal's phase: one that spoils its rate by more than this, and stands above noise. */
const SLIP_MPS = 0.025;
const PHASE_NOISE_M = 0.025;
/** A clock step is a break that all signals share. A free-running crystal wanders by less than this. */
const CLOCK_STEP_MPS = 0.25;
/** Near enough for judging a GLONASS phase whose channel is unknown. */
const FALLBACK_CARRIER_HZ = 1.6e9;
const LEAST_SIGNALS_FOR_CLOCK = 3;
/** An epoch is finished once this many later ones have been seen. */
const LOOK_AHEAD_EPOCHS = 2;

/** One phase, linked to its neighbours in an unbroken arc, with the divided differences that end at it. */
interface Point {
  readonly sample: PhaseObservation;
  next: Point | undefined;
  /** The times back to the one and two points before; NaN where the arc is not that long. */
  readonly stepS: number;
  readonly twoStepsS: number;
  readonly slopeHz: number;
  readonly curveHzPerS: number;
  /** How far the last four phases are from a parabola. */
  readonly breakM: number;
  /** No slip or clock step lies among the last four phases. */
  isSmooth: boolean;
}

interface Epoch {
  readonly time: Instant;
  readonly points: ReadonlyMap<string, Point>;
  readonly inOrder: readonly Point[];
}

function pointAfter(previous: Point | undefined, sample: PhaseObservation, stepS: number): Point {
  const slopeHz = ((sample.phaseCycles ?? NaN) - (previous?.sample.phaseCycles ?? NaN)) / stepS;
  const twoStepsS = stepS + (previous?.stepS ?? NaN), threeStepsS = stepS + (previous?.twoStepsS ?? NaN);
  const curveHzPerS = (slopeHz - (previous?.slopeHz ?? NaN)) / twoStepsS;
  const jerkHzPerS2 = (curveHzPerS - (previous?.curveHzPerS ?? NaN)) / threeStepsS;
  const wavelengthM = SPEED_OF_LIGHT_MPS / (sample.observation.carrierHz ?? FALLBACK_CARRIER_HZ);
  // Scaled so that a slip in the middle one of three equal steps reads as its own size.
  const breakM = 3 * jerkHzPerS2 * (threeStepsS / 3) ** 3 * wavelengthM;
  return { sample, next: undefined, stepS, twoStepsS, slopeHz, curveHzPerS, breakM, isSmooth: false };
}

function markSmooth(points: readonly Point[], stepS: number): void {
  const judged = points.filter(({ breakM }) => !Number.isNaN(breakM));
  const clockM = judged.length >= LEAST_SIGNALS_FOR_CLOCK ? median(judged.map(({ breakM }) => breakM)) : 0;
  if (Math.abs(clockM) > CLOCK_STEP_MPS * 2 * stepS + PHASE_NOISE_M) return;
  for (const point of judged) point.isSmooth = Math.abs(point.breakM - clockM) <= SLIP_MPS * 2 * stepS + PHASE_NOISE_M;
}

/** Whether the phase fell as the range grew. */
function voteOnPhase(earlier: Point, later: Point): number {
  const { pseudorangeM = NaN, carrierHz = FALLBACK_CARRIER_HZ, ambiguityS } = later.sample.observation;
  const expectedM = later.slopeHz * later.stepS * SPEED_OF_LIGHT_MPS / carrierHz;
  return voteOnChange(pseudorangeM - (earlier.sample.observation.pseudorangeM ?? NaN), expectedM, ambiguityS);
}

function finish(point: Point): Observation {
  const { sample: { observation }, slopeHz, stepS, next } = point;
  // Otherwise one dead point in the old heap would keep its whole arc from being collected young.
  point.next = undefined;
  // Either set of four phases that holds this one and both its neighbours can vouch for those three.
  if (observation.dopplerHz !== undefined || !next || !(next.isSmooth || next.next?.isSmooth)) return observation;
  return { ...observation, dopplerHz: -(slopeHz + next.curveHzPerS * stepS) };
}

/**
 * Fills in one receiver's missing Doppler as the slope of a parabola through the phases of an epoch and its two
 * neighbours. Next to a gap, a slip or a clock step, Doppler stays missing. Epochs come out two later than they go in.
 */
export class DopplerFromPhase {
  readonly #waiting: Epoch[] = [];
  readonly #votes = new SignVotes();
  #hasReported = false;

  /** `onReversed` is called once if the phase runs against the range. The Doppler then follows the range. */
  constructor(private readonly onReversed: (message: string) => void = () => {}) {}

  /** Takes all of one epoch, and gives the observations that are now finished. */
  push(samples: readonly PhaseObservation[]): Observation[] {
    const time = samples[0]?.observation.time;
    if (!time) return [];
    const last = this.#waiting.at(-1);
    const stepS = last ? secondsBetween(time, last.time) : NaN;
    const earlier = stepS > 0 && stepS <= MAX_PHASE_STEP_S * 1.01 ? last?.points : undefined;
    const points = new Map<string, Point>();
    const inOrder = samples.map((sample) => {
      const previous = sample.lostLock ? undefined : earlier?.get(sample.observation.signal);
      const point = pointAfter(previous, sample, previous ? stepS : NaN);
      if (previous) previous.next = point;
      if (previous && sample.observation.dopplerHz === undefined) {
        this.#votes.cast(sample.observation.signal, voteOnPhase(previous, point));
      }
      points.set(sample.observation.signal, point);
      return point;
    });
    markSmooth(inOrder, stepS);
    this.#waiting.push({ time, points, inOrder });
    return this.#waiting.length > LOOK_AHEAD_EPOCHS ? this.#waiting.shift()!.inOrder.map(this.#finish) : [];
  }

  /** Gives what is still held, and starts afresh. */
  flush(): Observation[] {
    return this.#waiting.splice(0).flatMap(({ inOrder }) => inOrder.map(this.#finish));
  }

  readonly #finish = (point: Point): Observation => {
    const { next, sample: { observation } } = point, finished = finish(point);
    if (finished === observation) return finished;
    if (!(this.#votes.isReversed(observation.signal) ?? voteOnPhase(point, next!) > 0)) return finished;
    if (!this.#hasReported) {
      this.onReversed(
        "the carrier phase has the wrong sign, falling as the range grows; its Doppler has been turned round",
      );
    }
    this.#hasReported = true;
    return { ...finished, dopplerHz: -finished.dopplerHz! };
  };
}
