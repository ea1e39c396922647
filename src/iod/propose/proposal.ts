import type { MeanElements } from "../../astro/elements.ts";
import type { Candidate, Estimate } from "../fit/model/estimate.ts";
import type { Verdict } from "../solution.ts";

/** An orbit that a search holds worth a fit, with what it knows beyond that orbit. */
export interface Proposal {
  readonly candidate: Candidate;
  /** ln of how many chances the search had at a fit, and of the FDOA's likelihood that this one gives up. */
  readonly logTries: number;
  /** The closest first. */
  readonly rivals: readonly Rival[];
  /** False where starts that might have led to rivals were left untried. */
  readonly isExhaustive: boolean;
  /** False where the search has more to try, unless the fit leaves no doubt. */
  readonly isThorough: boolean;
  /** For an orbit that is no better than chance. It is not worth real physics, and is never resolved. */
  readonly isGuess?: boolean;
  readonly isWarm?: boolean;
  /** The user's elements, where it rests on them. */
  readonly prior?: MeanElements;
}

/** An orbit with other cycle counts, or in another place. */
export interface Rival {
  /** ln of how much likelier the proposal is, by SGP4. */
  readonly logMargin: number;
  /** Only for one so close that real physics might overturn that. */
  readonly proposal?: Pick<Proposal, "candidate" | "logTries">;
}

/** What a search offers where it has no orbit at all. */
export interface Lack {
  readonly basis: "tdoa" | "doppler";
  readonly verdict: Verdict;
  readonly isThorough?: boolean;
}

/** What came of an offer. A search reads these to know where to look next. */
export interface Attempt extends Lack {
  readonly estimate?: Estimate;
}

/** A rival that trails by more than this, even at its best, is not fitted. */
export const SAFE_LOG_MARGIN = Math.log(1e12);
export const MAX_FITTED_RIVALS = 5;
