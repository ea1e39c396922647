/** Tells from where a fit's outliers lie whether some epochs belong to another orbit. */
import { logChoices } from "../../../base/statistics.ts";
import type { OrbitFit } from "../estimate.ts";
import { blocksOf } from "../measurements/tdoa_model.ts";

/** A run belongs to another orbit where this share of its TDOAs are outliers. */
const RUN_OUTLIER_SHARE = 0.8;
/** One burst of interference can spoil a whole epoch, so it counts for no more TDOAs than this. */
const MAX_EPOCH_WEIGHT = 2;
/** More epochs than this share that fit nothing point to a second transmitter. */
const SECOND_TRANSMITTER_SHARE = 0.3;
const MIN_RUN_LOG_ODDS = Math.log(3000);

/** Of TDOAs. */
interface Tally {
  readonly outliers: number;
  readonly total: number;
}

function talliesOf({ fit, account: { arc } }: OrbitFit): Tally[] {
  return blocksOf(fit, arc, "range").map(({ isInlier, block: { spreads } }) => {
    const differences = Math.max(0, spreads.filter(Number.isFinite).length - 1);
    const kept = Math.max(0, isInlier.filter(Boolean).length - 1), total = Math.min(MAX_EPOCH_WEIGHT, differences);
    return { outliers: total * (1 - kept / differences) || 0, total };
  });
}

/** Whether more epochs fit nothing than stray faults would spoil. */
export function hasSecondTransmitter(orbitFit: OrbitFit): boolean {
  const tallies = talliesOf(orbitFit), lost = tallies.filter(({ outliers, total }) => total > 0 && outliers === total);
  return lost.length > SECOND_TRANSMITTER_SHARE * tallies.length;
}

/** The epochs that are this orbit's own: all of them, unless a run at either end fits nothing. */
export function explainedEpochs(orbitFit: OrbitFit): { from: number; to: number } {
  const tallies = talliesOf(orbitFit), from = leadingRun(tallies);
  return { from, to: tallies.length - leadingRun(tallies.slice(from).reverse()) };
}

/** The likeliest point at which the rate of outliers drops. */
function leadingRun(tallies: readonly Tally[]): number {
  const add = (a: Tally, b: Tally, sign = 1): Tally => ({
    outliers: a.outliers + sign * b.outliers,
    total: a.total + sign * b.total,
  });
  const cost = ({ outliers, total }: Tally): number => logChoices(outliers, total);
  const all = tallies.reduce((sum, tally) => add(sum, tally));
  let head: Tally = { outliers: 0, total: 0 }, count = 0, bestLogOdds = MIN_RUN_LOG_ODDS;
  tallies.slice(0, -1).forEach((tally, epoch) => {
    head = add(head, tally);
    const logOdds = cost(all) - cost(head) - cost(add(all, head, -1));
    if (head.outliers >= RUN_OUTLIER_SHARE * head.total && logOdds > bestLogOdds) {
      bestLogOdds = logOdds, count = epoch + 1;
    }
  });
  return count;
}
