import { epochsBetween, rebuilt } from "./arc.ts";
import { splitBlend } from "./blend.ts";
import { Campaign } from "./campaign.ts";
import { assess, type Candidate } from "./candidate.ts";
import type { Workspace } from "./inquiry.ts";
import { feelsDrag } from "./parameters.ts";
import { extendTo, polish, refitTo } from "./polish.ts";
import { type Judgement, shortage, unresolved, weakness } from "./verdict.ts";

/** What to do where the data holds more than one orbit: a manoeuvre, or two transmitters under one name. */

/** Less TDOA noise than this is what the atmosphere leaves in any case, and is not looked into. */
const MIN_BLEND_M = 10;
const MIN_NOISE_RATIO = 3;
const MIN_PART_REDUNDANCY = 4;
/** TDOA patterns up to this size may be SGP4's own error, which also shrinks on a shorter arc. */
const SGP4_PATTERN_M = { withDrag: 1500, withoutDrag: 300 } as const;
const MAX_CUTS = 4;
/** The share of outliers within one orbit's epochs is taken to be at least this, and among another orbit's, this. */
const LEAST_OUTLIER_SHARE = 0.1;
const FOREIGN_OUTLIER_SHARE = 0.9;
const MIN_CUT_LOG_ODDS = 8;
const LATER_PART_ROUNDS = 4;

export interface Narrowed extends Judgement {
  readonly isCut: boolean;
}

/** Narrows a resolved judgement to the latest epochs that one orbit explains. Its `best.arc` holds just those. */
export function narrowToOneOrbit(resolved: Judgement, workspace: Workspace): Narrowed {
  let judgement = resolved;
  for (let cuts = 0; cuts < MAX_CUTS; cuts++) {
    const next = cutForeignStretch(judgement, workspace) ?? unblend(judgement, workspace);
    if (!next) return { ...judgement, isCut: cuts > 0 };
    if (next.verdict.status !== "resolved") return { ...next, isCut: true };
    judgement = next;
  }
  return { ...withoutPart(judgement), isCut: true };
}

function withoutPart(judgement: Judgement): Judgement {
  const reason = "The data holds more than one orbit, from a manoeuvre or two transmitters under one name, and too " +
    "little of any one. It needs more data.";
  return { ...judgement, verdict: unresolved("inconsistent-data", reason) };
}

/** Where a stretch at either end fits nothing: the later orbit if there is enough of it, or else the rest. */
function cutForeignStretch(judgement: Judgement, workspace: Workspace): Judgement | undefined {
  const best = judgement.best!, { arc } = best, { from, to } = consistentSpan(best.outlierShares);
  if (to - from === arc.epochs.length) return undefined;
  const later = solveLaterPart(best, to, workspace);
  if (later) return later;
  const own = epochsBetween(arc, from, to), part = shortage(own) ? undefined : extendTo(own, best, workspace.fitter);
  return part && !weakness(part) ? { ...judgement, best: part } : withoutPart(judgement);
}

/**
 * Where the fit lies between two orbits: the later of them if there is enough of it, or else the other. Two orbits also
 * follow SGP4's own error better than one, so a split counts only where it leaves plain noise on both sides, or removes
 * most of a pattern too large to be SGP4's.
 */
function unblend(judgement: Judgement, { fitter, model, random }: Workspace): Judgement | undefined {
  const whole = judgement.best!, { arc } = whole, noiseM = Math.SQRT2 * whole.tdoa.sigma;
  if (noiseM < MIN_BLEND_M || !refitTo(arc, whole, fitter)) return undefined;
  const split = splitBlend(model.range, arc.epochs.length, random);
  if (!split) return undefined;
  const { sides, noiseRatio } = split;
  const parts = [sides.at(-1)!, 1 - sides.at(-1)!].flatMap((side) => {
    const own = rebuilt(arc, arc.epochs.filter((_, epoch) => sides[epoch] === side)), orbit = whole.orbit.slice();
    return !shortage(own) && polish(fitter, orbit, own, whole.tdoa.sigma) ? assess(fitter, orbit, own) : [];
  });
  const isBeyondSgp4 = noiseM > SGP4_PATTERN_M[feelsDrag(whole.orbit) ? "withDrag" : "withoutDrag"];
  const isBlend = (isBeyondSgp4 && noiseRatio >= MIN_NOISE_RATIO) ||
    (parts.length > 0 && parts.every(({ structure }) => structure.isWhite));
  if (!isBlend) return undefined;
  const best = parts.find((part) => part.redundancy >= MIN_PART_REDUNDANCY && !weakness(part));
  return best ? { ...judgement, best } : withoutPart(judgement);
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
