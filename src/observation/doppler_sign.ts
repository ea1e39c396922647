import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { wrapCentred } from "../astro/wrap.ts";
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

/** Whether a sign is reversed, by votes. A converter may have it wrong for one constellation alone. */
export class SignVotes {
  /** By RINEX letter, and under an empty one for all signals together. */
  readonly #tallies = new Map<string, { votes: number; isReversed?: boolean }>();
  isAnyReversed = false;

  /** 1 for reversed, and -1 against. */
  cast(signal: string, vote: number): void {
    if (vote === 0) return;
    const group = groupOf(signal);
    this.#count("", vote);
    if (group !== "") this.#count(group, vote);
  }

  #count(group: string, vote: number): void {
    const tally = this.#tallies.get(group) ?? { votes: 0 };
    tally.votes = Math.max(-MAX_VOTES, Math.min(MAX_VOTES, tally.votes + vote));
    if (Math.abs(tally.votes) >= DECIDING_VOTES) tally.isReversed = tally.votes > 0;
    this.isAnyReversed ||= tally.isReversed === true;
    this.#tallies.set(group, tally);
  }

  /** Undefined until the votes have decided. */
  isReversed(signal: string): boolean | undefined {
    const own = this.#tallies.get(groupOf(signal)), all = this.#tallies.get("")?.isReversed;
    return own?.isReversed ?? (all && !(own && own.votes < 0));
  }
}

function groupOf(signal: string): string {
  // Twice for every row of a recording, where a regular expression would cost more than the vote.
  const isWithin = (at: number, least: string, most: string): boolean => signal[at]! >= least && signal[at]! <= most;
  return signal.length === 3 && isWithin(0, "A", "Z") && isWithin(1, "0", "9") && isWithin(2, "0", "9")
    ? signal[0]!
    : "";
}

/**
 * Checks one receiver's Doppler against the change in its ranges. It takes a few pairs of epochs to tell, so the
 * batches before the one that decides pass as they came.
 */
export class DopplerSignCheck {
  readonly #latest = new Map<string, Observation>();
  readonly #votes = new SignVotes();
  #hasReported = false;

  constructor(private readonly options: DopplerSignOptions) {}

  push(observations: readonly Observation[]): readonly Observation[] {
    for (const observation of observations) this.#weigh(observation);
    if (!this.#votes.isAnyReversed) return observations;
    if (!this.#hasReported) this.#report();
    if (!this.options.mend) return observations;
    return observations.map((row) =>
      row.dopplerHz && this.#votes.isReversed(row.signal) ? { ...row, dopplerHz: -row.dopplerHz } : row
    );
  }

  #weigh(observation: Observation): void {
    const previous = this.#latest.get(observation.signal);
    if (!previous && this.#latest.size >= MAX_SIGNALS) this.#latest.clear();
    this.#latest.set(observation.signal, observation);
    if (previous) this.#votes.cast(observation.signal, voteForReversed(previous, observation));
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
  return gapS > 0 && gapS <= MAX_GAP_S ? voteOnChange(changeM, expectedM, later.ambiguityS) : 0;
}

/** 1 where a range changed by the opposite of what was expected, -1 where as expected, else 0. */
export function voteOnChange(changeM: number, expectedM: number, ambiguityS: number): number {
  if (!(Math.abs(expectedM) >= LEAST_CHANGE_M)) return 0;
  // A whole range is not wrapped, not even for a clock step: a Doppler that is far out could then fit by chance.
  const wrapped = (missM: number) => ambiguityS ? wrapCentred(missM, SPEED_OF_LIGHT_MPS * ambiguityS) : missM;
  const fits = (predictedM: number) =>
    Number(Math.abs(wrapped(changeM - predictedM)) < AGREEMENT * Math.abs(expectedM));
  return fits(-expectedM) - fits(expectedM);
}
