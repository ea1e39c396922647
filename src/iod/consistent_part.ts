/** What to do where the data holds more than one orbit: a manoeuvre, or two transmitters under one name. */
import { secondsBetween } from "../astro/instant.ts";
import { buildArc, epochsBetween, middleOf, rebuilt } from "./data/arc.ts";
import { splitBlend } from "./blend.ts";
import { SearchSchedule } from "./search/schedule.ts";
import { assess, type Candidate, isSameOrbit, usualPatternM } from "./cycles/candidate.ts";
import { consistentSpan, hasForeignEpochs, hasForeignStretch } from "./foreign_epochs.ts";
import type { Workspace } from "./search/arc_search.ts";
import { advanced } from "../astro/equinoctial.ts";
import { extendTo, polish, refitTo } from "./cycles/polish.ts";
import { type Judgement, shortage, unresolved, weakness } from "./verdict/verdict.ts";

/** Less TDOA noise than this is what the atmosphere leaves in any case, and is not looked into. */
const MIN_BLEND_M = 10;
const MIN_NOISE_RATIO = 3;
const MIN_PART_REDUNDANCY = 4;
/** A part with a larger pattern may be a poor fit to one orbit, not a good fit to one of two. */
const MAX_PART_PATTERN_M = 500;
const REDUNDANCY_TO_SHOW_A_PATTERN = 30;
const MAX_CUTS = 4;
const LATER_PART_ROUNDS = 4;

export interface Narrowed extends Judgement {
  readonly isPartial: boolean;
}

/** Narrows a resolved judgement to the latest epochs that one orbit explains. Its `best.arc` holds just those. */
export function narrowToOneOrbit(resolved: Judgement, workspace: Workspace): Narrowed {
  let judgement: Judgement = { ...resolved, best: withPoorPasses(resolved.best!, workspace) };
  for (let cuts = 0; cuts < MAX_CUTS; cuts++) {
    const next = cutForeignStretch(judgement, workspace) ?? unblend(judgement, workspace);
    if (!next && cuts === 0) return { ...judgement, isPartial: hasForeignEpochs(judgement.best!) };
    if (!next) return vouchForPart(judgement, resolved.best!, workspace);
    if (next.verdict.status !== "resolved") return { ...next, isPartial: true };
    judgement = next;
  }
  return { ...withoutPart(judgement), isPartial: true };
}

/** A part stands only where it fits well itself, and where its orbit does not after all explain the rest. */
function vouchForPart(judgement: Judgement, first: Candidate, workspace: Workspace): Narrowed {
  const part = judgement.best!;
  const whole = hasForeignStretch(first) ? extendTo(first.arc, part, workspace.fitter) : undefined;
  if (whole && !hasForeignEpochs(whole) && fitsAsWell(whole, part)) {
    return { ...judgement, best: whole, isPartial: false };
  }
  const isPlainNoise = part.pattern.isWhite && part.redundancy >= REDUNDANCY_TO_SHOW_A_PATTERN;
  if (!isPlainNoise && Math.SQRT2 * part.tdoa.sigma > MAX_PART_PATTERN_M) {
    return { ...withoutPart(judgement), isPartial: true };
  }
  return { ...judgement, best: recentred(part, workspace), isPartial: true };
}

function fitsAsWell(candidate: Candidate, other: Candidate): boolean {
  return candidate.tdoa.inliers >= other.tdoa.inliers - 1 && candidate.tdoa.sigma < 1.2 * other.tdoa.sigma;
}

/** The same orbit with its epoch amid the data that is left, provided that it fits as well from there. */
function recentred(part: Candidate, { fitter }: Workspace): Candidate {
  const { epochs, reference, range } = part.arc, arc = buildArc(epochs, middleOf(epochs), range.modulus);
  const orbit = advanced(part.orbit, secondsBetween(arc.reference, reference));
  const moved = polish(fitter, orbit, arc, range.garbageWidth / 50) && assess(fitter, orbit, arc);
  return moved && isSameOrbit(part, moved.footprint) && fitsAsWell(moved, part) ? moved : part;
}

/** Where the model cannot quite follow the data, a pass that it follows less well is not another orbit's. */
function withPoorPasses(best: Candidate, { fitter, model: { range } }: Workspace): Candidate {
  if (best.pattern.isWhite || !hasForeignEpochs(best)) return best;
  const { minOutlier } = range;
  range.tolerate(usualPatternM(best.orbit));
  const tolerant = refitTo(best.arc, best, fitter);
  if (tolerant && !hasForeignEpochs(tolerant)) return tolerant;
  range.minOutlier = minOutlier;
  return best;
}

function withoutPart(judgement: Judgement): Judgement {
  const reason = "The data holds more than one orbit, from a manoeuvre or two transmitters under one name, and too " +
    "little of any one. It needs more data.";
  return { ...judgement, verdict: unresolved("inconsistent-data", reason) };
}

/** Where a stretch at either end fits nothing: the later orbit if there is enough of it, or else the rest. */
function cutForeignStretch(judgement: Judgement, workspace: Workspace): Judgement | undefined {
  const best = judgement.best!, { arc } = best, { from, to } = consistentSpan(best);
  if (to - from === arc.epochs.length) return undefined;
  // After a small manoeuvre the fit may straddle it and disown only an end, so the cut is sought in all the data first.
  const unblended = unblend(judgement, workspace, Infinity);
  if (unblended?.verdict.status === "resolved") return unblended;
  const later = solveLaterPart(best, to, workspace);
  if (later) return later;
  const own = epochsBetween(arc, from, to), part = shortage(own) ? undefined : extendTo(own, best, workspace.fitter);
  return part && !weakness(part) ? { ...judgement, best: part } : withoutPart(judgement);
}

/**
 * Where the fit lies between two orbits: the later of them if there is enough of it, or else the other. Two orbits also
 * follow SGP4's own error better than one, so a split counts only where it leaves plain noise on both sides, or removes
 * most of a pattern too large to be SGP4's. Residuals up to `toleranceM` are taken into the blend.
 */
function unblend(
  judgement: Judgement,
  { fitter, model: { range }, random }: Workspace,
  toleranceM?: number,
): Judgement | undefined {
  const { arc } = judgement.best!, { minOutlier } = range;
  if (toleranceM) range.tolerate(toleranceM);
  const whole = refitTo(arc, judgement.best!, fitter), noiseM = Math.SQRT2 * range.sigma;
  const split = whole && noiseM >= MIN_BLEND_M && !hasForeignStretch(whole) && splitBlend(range, arc, random);
  range.minOutlier = minOutlier;
  if (!split) return undefined;
  const { sides, noiseRatio } = split;
  const parts = [sides.at(-1)!, 1 - sides.at(-1)!].flatMap((side) => {
    const own = rebuilt(arc, arc.epochs.filter((_, epoch) => sides[epoch] === side)), orbit = whole.orbit.slice();
    return !shortage(own) && polish(fitter, orbit, own, whole.tdoa.sigma) ? assess(fitter, orbit, own) : [];
  });
  const isBeyondSgp4 = noiseM > usualPatternM(whole.orbit);
  const isBlend = (isBeyondSgp4 && noiseRatio >= MIN_NOISE_RATIO) ||
    (parts.length > 0 && parts.every(({ pattern }) => pattern.isWhite));
  if (!isBlend) return undefined;
  const best = parts.find((part) => part.redundancy >= MIN_PART_REDUNDANCY && !weakness(part));
  return best ? { ...judgement, best } : withoutPart(judgement);
}

/** After a manoeuvre it is the new orbit that matters, where there is enough of it. */
function solveLaterPart(earlier: Candidate, from: number, workspace: Workspace): Judgement | undefined {
  const arc = epochsBetween(earlier.arc, from, earlier.arc.epochs.length);
  if (shortage(arc)) return undefined;
  const schedule = new SearchSchedule(arc, workspace);
  let judgement = schedule.tryStarts([earlier.orbit]);
  for (let round = 0; round < LATER_PART_ROUNDS && !judgement; round++) judgement = schedule.searchRound();
  return judgement;
}
