import { buildArc, epochsBetween } from "./arc.ts";
import { splitBlend } from "./blend.ts";
import { Campaign } from "./campaign.ts";
import { assess, type Candidate } from "./candidate.ts";
import type { Workspace } from "./inquiry.ts";
import { feelsDrag } from "./parameters.ts";
import { extendTo, finalView, polish } from "./polish.ts";
import { type Judgement, shortage, unresolved, weakness } from "./verdict.ts";

/** What to do where the data holds more than one orbit: a manoeuvre, or two transmitters under one name. */

/** A part has to fit this much better than the whole to show that the whole is a blend. */
const MIN_NOISE_RATIO = 4;
const MIN_PART_REDUNDANCY = 6;
/** TDOA patterns up to this size may be SGP4's own error, which also shrinks on a shorter arc. */
const SGP4_PATTERN_M = { withDrag: 1500, withoutDrag: 300 } as const;
/** The share of outliers within one orbit's epochs is taken to be at least this, and among another orbit's, this. */
const LEAST_OUTLIER_SHARE = 0.1;
const FOREIGN_OUTLIER_SHARE = 0.9;
const MIN_CUT_LOG_ODDS = 8;
const LATER_PART_ROUNDS = 4;

/** Narrows a resolved judgement to the latest stretch that one orbit explains. Its `best.arc` is that stretch. */
export function narrowToOneOrbit(judgement: Judgement, workspace: Workspace): Judgement {
  const best = unblend(judgement.best!, workspace);
  if (!best) {
    const reason =
      "The data holds two orbits, from a manoeuvre or two transmitters under one name, and too little of " +
      "either. It needs more data.";
    return { ...judgement, verdict: unresolved("inconsistent-data", reason) };
  }
  const { arc } = best, { from, to } = consistentSpan(best.outlierShares);
  const later = to < arc.epochs.length ? solveLaterPart(best, to, workspace) : undefined;
  if (later) return narrowToOneOrbit(later, workspace);
  if (to - from === arc.epochs.length) return { ...judgement, best };
  const narrowed = extendTo(epochsBetween(arc, from, to), best, workspace.fitter) ?? best;
  return { ...judgement, best: narrowed, verdict: weakness(narrowed) ?? judgement.verdict };
}

/** The candidate itself, or the later of the two orbits that it is a blend of; undefined where neither can be had. */
function unblend(whole: Candidate, workspace: Workspace): Candidate | undefined {
  const { fitter, model, random } = workspace, { arc } = whole;
  model.range.sigma = whole.tdoa.sigma;
  model.measure(whole.orbit, finalView(whole.orbit, arc));
  model.range.absorbed = whole.tdoa.inliers - whole.redundancy;
  const sides = splitBlend(model.range, arc.epochs.length, random);
  if (!sides) return whole;
  const isBeyondSgp4 =
    Math.SQRT2 * whole.tdoa.sigma > SGP4_PATTERN_M[feelsDrag(whole.orbit) ? "withDrag" : "withoutDrag"];
  for (const side of [sides.at(-1)!, 1 - sides.at(-1)!]) {
    const sideArc = buildArc(arc.epochs.filter((_, epoch) => sides[epoch] === side), arc.reference, arc.range.modulus);
    const orbit = whole.orbit.slice();
    if (shortage(sideArc) || !polish(fitter, orbit, sideArc, whole.tdoa.sigma)) continue;
    const part = assess(fitter, orbit, sideArc);
    const isBetter = part.tdoa.sigma * MIN_NOISE_RATIO <= whole.tdoa.sigma && part.redundancy >= MIN_PART_REDUNDANCY;
    if (isBetter && (isBeyondSgp4 || part.structure.isWhite) && !weakness(part)) return extendTo(arc, part, fitter);
  }
  return isBeyondSgp4 ? undefined : whole;
}

/** The run of epochs that is likeliest to be this orbit's own; all of them unless the odds for a cut are strong. */
function consistentSpan(outlierShares: Float64Array): { from: number; to: number } {
  // A faulty station spoils the same share of every epoch, so the background is taken from the epochs that fit at all.
  const fitting = outlierShares.filter((share) => share < 1);
  const background = Math.max(LEAST_OUTLIER_SHARE, fitting.reduce((sum, share) => sum + share, 0) / fitting.length);
  const logOdds = outlierShares.map((share) =>
    share * Math.log(background / FOREIGN_OUTLIER_SHARE) +
      (1 - share) * Math.log((1 - background) / (1 - FOREIGN_OUTLIER_SHARE)) || 0
  );
  const from = foreignEpochs(logOdds);
  return { from, to: logOdds.length - foreignEpochs(logOdds.slice(from).reverse()) };
}

/** How many epochs at the start belong to another orbit. */
function foreignEpochs(logOdds: Float64Array): number {
  let sum = 0, least = -MIN_CUT_LOG_ODDS, count = 0;
  for (let epoch = 0; epoch < logOdds.length - 1; epoch++) {
    sum += logOdds[epoch]!;
    if (sum < least) least = sum, count = epoch + 1;
  }
  // The rest has to be the orbit's own; otherwise the outliers are merely many.
  const restLogOdds = logOdds.slice(count).reduce((total, odds) => total + odds);
  return restLogOdds > MIN_CUT_LOG_ODDS || count < logOdds.length / 2 ? count : 0;
}

/** After a manoeuvre it is the new orbit that matters, where there is enough of it. */
function solveLaterPart(earlier: Candidate, from: number, workspace: Workspace): Judgement | undefined {
  const arc = epochsBetween(earlier.arc, from, earlier.arc.epochs.length);
  if (shortage(arc)) return undefined;
  const campaign = new Campaign(arc, workspace);
  let judgement = campaign.tryStarts([earlier.orbit]);
  for (let round = 0; round < LATER_PART_ROUNDS && !judgement; round++) judgement = campaign.searchRound();
  return judgement;
}
