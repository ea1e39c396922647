import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { CLOCK_STEP_M } from "./grid.ts";
import { MAX_SIGNALS, type Observation, pseudorangeRateMps } from "./observation.ts";

/** Measurements further apart say nothing of each other's rate. */
const MAX_GAP_S = 60;
/** The least change of range that stands clear of its noise. */
const LEAST_CHANGE_M = 50;
/** How closely, as a share of the change, the Doppler has to explain it one way or the other. */
const AGREEMENT = 0.2;
/** The lead in votes that turns the verdict, and the most that is remembered. */
const DECIDING_VOTES = 6;
const MAX_VOTES = 100;

export interface DopplerSignOptions {
  /** Whether to turn a reversed Doppler round, or only report it. */
  readonly mend: boolean;
  /** Called once. The message has no place in front. */
  onReversed(message: string): void;
}

/**
 * Checks one receiver's Doppler against the change in its ranges. It takes a few pairs of epochs to tell, so the
 * batches before the one that decides pass as they came.
 */
export class DopplerSignCheck {
  readonly #latest = new Map<string, Observation>();
  #votesForReversed = 0;
  #isReversed = false;
  #hasReported = false;

  constructor(private readonly options: DopplerSignOptions) {}

  push(observations: readonly Observation[]): readonly Observation[] {
    for (const observation of observations) this.#weigh(observation);
    if (!this.#isReversed) return observations;
    if (!this.#hasReported) this.#report();
    if (!this.options.mend) return observations;
    return observations.map((row) => row.dopplerHz ? { ...row, dopplerHz: -row.dopplerHz } : row);
  }

  #weigh(observation: Observation): void {
    const previous = this.#latest.get(observation.signal);
    if (!previous && this.#latest.size >= MAX_SIGNALS) this.#latest.clear();
    this.#latest.set(observation.signal, observation);
    if (!previous) return;
    const votes = this.#votesForReversed + voteForReversed(previous, observation);
    this.#votesForReversed = Math.max(-MAX_VOTES, Math.min(MAX_VOTES, votes));
    if (Math.abs(votes) >= DECIDING_VOTES) this.#isReversed = votes > 0;
  }

  #report(): void {
    this.#hasReported = true;
    const outcome = this.options.mend ? "it has been turned round" : "it is given as it was sent";
    this.options.onReversed(`the Doppler has the wrong sign, being negative while the range falls; ${outcome}`);
  }
}

/** 1 where only the reversed Doppler explains the change of range, -1 where only the given one does, else 0. */
function voteForReversed(earlier: Observation, later: Observation): number {
  const gapS = secondsBetween(later.time, earlier.time);
  const meanRateMps = ((pseudorangeRateMps(earlier) ?? NaN) + (pseudorangeRateMps(later) ?? NaN)) / 2;
  const expectedM = meanRateMps * gapS, changeM = (later.pseudorangeM ?? NaN) - (earlier.pseudorangeM ?? NaN);
  if (!(gapS > 0 && gapS <= MAX_GAP_S && Math.abs(expectedM) >= LEAST_CHANGE_M)) return 0;
  const modulusM = SPEED_OF_LIGHT_MPS * later.ambiguityS || CLOCK_STEP_M;
  const toleranceM = AGREEMENT * Math.abs(expectedM);
  const fits = (predictedM: number): number =>
    Number(Math.abs(wrapCentred(changeM - predictedM, modulusM)) < toleranceM);
  return fits(-expectedM) - fits(expectedM);
}
