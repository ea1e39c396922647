/** Tells from where a fit's outliers lie whether some epochs belong to another orbit. */
import type { Candidate } from "./cycles/candidate.ts";

/** A stretch belongs to another orbit where this share of its TDOAs are outliers. */
const FOREIGN_OUTLIER_SHARE = 0.8;
/** One burst of interference can spoil a whole epoch, so it counts for no more TDOAs than this. */
const MAX_EPOCH_WEIGHT = 2;
/** More epochs than this share that fit nothing point to a second transmitter. */
const FOREIGN_EPOCH_SHARE = 0.3;
const MIN_CUT_LOG_ODDS = 8;

interface Tally {
  readonly outliers: number;
  readonly total: number;
}

export function hasForeignStretch(candidate: Candidate): boolean {
  const { from, to } = consistentSpan(candidate);
  return to - from < candidate.arc.epochs.length;
}

/** Whether a stretch at either end fits nothing, or more epochs than stray faults would spoil. */
export function hasForeignEpochs(candidate: Candidate): boolean {
  const foreign = candidate.outlierShares.filter((share) => share === 1).length;
  return foreign > FOREIGN_EPOCH_SHARE * candidate.arc.epochs.length || hasForeignStretch(candidate);
}

/** The run of epochs that is this orbit's own; all of them unless the odds for a cut are strong. */
export function consistentSpan({ arc, outlierShares }: Candidate): { from: number; to: number } {
  const tallies = arc.epochs.map((rows, epoch): Tally => {
    const share = outlierShares[epoch]!, total = Number.isNaN(share) ? 0 : Math.min(MAX_EPOCH_WEIGHT, rows.length - 1);
    return { outliers: share * total || 0, total };
  });
  const from = foreignEpochs(tallies);
  return { from, to: tallies.length - foreignEpochs(tallies.slice(from).reverse()) };
}

/** How many epochs at the start belong to another orbit: the likeliest point at which the rate of outliers drops. */
function foreignEpochs(tallies: readonly Tally[]): number {
  const add = (a: Tally, b: Tally, sign = 1): Tally => ({
    outliers: a.outliers + sign * b.outliers,
    total: a.total + sign * b.total,
  });
  const all = tallies.reduce((sum, tally) => add(sum, tally));
  let head: Tally = { outliers: 0, total: 0 }, count = 0, bestLogOdds = MIN_CUT_LOG_ODDS;
  tallies.slice(0, -1).forEach((tally, epoch) => {
    head = add(head, tally);
    const logOdds = logLikelihood(head) + logLikelihood(add(all, head, -1)) - logLikelihood(all);
    if (head.outliers >= FOREIGN_OUTLIER_SHARE * head.total && logOdds > bestLogOdds) {
      bestLogOdds = logOdds, count = epoch + 1;
    }
  });
  return count;
}

function logLikelihood({ outliers, total }: Tally): number {
  const term = (count: number): number => count > 1e-9 ? count * Math.log(count / total) : 0;
  return term(outliers) + term(total - outliers);
}
