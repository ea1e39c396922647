/** Whether the data holds more than one orbit: a manoeuvre, or two transmitters under one name. */
import { TWO_PI } from "../../../astro/constants.ts";
import { MEAN_MOTION } from "../../../astro/equinoctial.ts";
import { secondsBetween } from "../../../astro/instant.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Start } from "../../../estimation/least_squares.ts";
import type { Parameter } from "../../../estimation/problem.ts";
import type { Epoch } from "../../data/epochs.ts";
import type { Manoeuvre } from "../../solution.ts";
import {
  fitAccount,
  inflationOf,
  isBeyondPhysics,
  isStrained,
  isThrusting,
  isUnderway,
  type OrbitFit,
} from "../../fit/estimate.ts";
import type { Refinement } from "../../fit/fit.ts";
import { locateBurn } from "./burn.ts";
import { EITHER_SIDE, proposeSplit, recut, type Split } from "../../fit/association/neighbour_epochs.ts";
import { explainedEpochs } from "../../fit/association/outlier_runs.ts";
import { JUMP_GROUP, TwoOrbits } from "./two_orbits.ts";

export interface Break {
  /** The epochs of each orbit, the one that was heard last first. */
  readonly parts: readonly (readonly Epoch[])[];
  readonly manoeuvre?: Manoeuvre;
}

/** A satellite burns on one day in a hundred, and a break has to be ten thousand times likelier right than wrong. */
const BREAK_LOG_ODDS = Math.log(100 * 1e4);
const THRUST_LOG_ODDS = Math.log(1e4);
/** The jump's prior starts this much wider than usual, so that the first step can take any burn. */
const FIRST_JUMP_SCALE = 1000;
const MAX_RECUTS = 3;

/** A break is declared where a run of epochs fits nothing, or where two orbits explain what physics cannot. */
export function findBreak(refinement: Refinement, budget: EvaluationBudget): Break | undefined {
  const { account: { arc }, fit } = refinement, count = arc.epochs.length;
  const { from, to } = explainedEpochs(refinement);
  if (to - from < count) {
    const sides = new Uint8Array(count).fill(1, to < count ? to : from),
      split = { sides, isInTime: true, logChoices: 0 };
    const isInRun = (block: number): boolean => block % count < from || block % count >= to;
    const outliers = fit.outliers.map((flags, block) => isInRun(block) ? flags.map(() => false) : flags);
    const first = tryOut(split, refinement, outliers, budget), best = first && withBestCut(first, refinement, budget);
    return breakAt(best?.split ?? split, refinement, best?.two);
  }
  const trials = proposalsFrom(refinement).flatMap((split) => tryOut(split, refinement, fit.outliers, budget) ?? []);
  const [first] = trials.sort((a, b) => b.logEvidence - a.logEvidence);
  if (!first) return undefined;
  const { split, two } = withBestCut(first, refinement, budget);
  // One side's orbit is right under steady thrust too, so it is the thrust that has to be proved.
  const leastLogOdds = isThrusting(refinement) && !isThrusting(two) ? -THRUST_LOG_ODDS : BREAK_LOG_ODDS;
  const logOdds = (two.fit.logEvidence - fit.logEvidence) / inflationOf(two) - split.logChoices;
  if (logOdds > leastLogOdds) return breakAt(split, refinement, two);
  // Several burns, or a long one, defeat two orbits as well. Yet the data on one side may be free of them.
  return isBeyondPhysics(refinement) ? breakAt(split, refinement) : undefined;
}

interface Trial {
  readonly split: Split;
  readonly two: OrbitFit;
  readonly logEvidence: number;
}

/** A strained force or error may have taken up part of a burn, which would move the cut; so it is also put back. */
function proposalsFrom(orbitFit: OrbitFit): Split[] {
  const { parameters, scales } = orbitFit.fit, isJump = ({ group }: Parameter): boolean => group === JUMP_GROUP;
  const isSuspect = (it: Parameter): boolean => !isJump(it) && isStrained(it, scales);
  const splits = [isJump, ...parameters.some(isSuspect) ? [(it: Parameter) => isJump(it) || isSuspect(it)] : []]
    .flatMap((undone) => proposeSplit(orbitFit, { leastLogOdds: BREAK_LOG_ODDS, undone }) ?? []);
  return splits.filter((split, k) => k === 0 || !isSameSplit(split, splits[0]!));
}

function isSameSplit(a: Split, b: Split): boolean {
  return a.sides.every((side, epoch) => side === b.sides[epoch]);
}

/** Each fit of two orbits shows the cut more sharply than the one before. */
function withBestCut(first: Trial, whole: OrbitFit, budget: EvaluationBudget): Trial {
  let best = first;
  for (let round = 0; round < MAX_RECUTS; round++) {
    const { split, two, logEvidence } = best,
      readmitted = two.fit.outliers.map((flags) => flags.map((it) => it && !flags.every(Boolean)));
    const [better] = [...split.isInTime ? [recut(two)] : [], ...proposalsFrom(two).slice(-1)].filter((it) =>
      !isSameSplit(it, split)
    )
      .flatMap((it) => tryOut(it, whole, readmitted, budget) ?? [])
      .filter((it) => it.logEvidence > logEvidence + 1).sort((a, b) => b.logEvidence - a.logEvidence);
    if (!better) break;
    best = better;
  }
  return best;
}

function tryOut(
  split: Split,
  { account, fit }: OrbitFit,
  outliers: Start["outliers"],
  budget: EvaluationBudget,
): Trial | undefined {
  const { sides } = split,
    { timesS } = account.arc,
    middle = (sides.indexOf(EITHER_SIDE) + sides.lastIndexOf(EITHER_SIDE)) / 2;
  const secondS = new Set(timesS.filter((_, k) => sides[k] === EITHER_SIDE ? k > middle : sides[k] === 1));
  const propagator = new TwoOrbits(account.propagator, (timeS) => secondS.has(timeS));
  const faultScales = [...fit.scales].filter(([group]) => account.faults.some(({ kind }) => group.startsWith(kind)));
  const scales = new Map([...faultScales, [JUMP_GROUP, FIRST_JUMP_SCALE]]);
  const two = fitAccount(
    { ...account, propagator },
    { values: fit.values, noise: fit.noise, outliers, scales },
    budget,
  );
  return two && { split, two, logEvidence: two.fit.logEvidence - split.logChoices };
}

function breakAt({ sides, isInTime }: Split, { account: { arc }, candidate }: Refinement, two?: OrbitFit): Break {
  const last = sides.at(-1)!, { timesS } = arc;
  const parts = [last, 1 - last].map((side) => arc.epochs.filter((_, epoch) => sides[epoch] === side));
  if (!isInTime || !two || isUnderway(two)) return { parts };
  // A burn's trace starts small, so the cut in the residuals may lie half a revolution away from it.
  const periodS = TWO_PI / candidate.orbit[MEAN_MOTION]!;
  const fromS = Math.max(timesS[0]!, (timesS[sides.lastIndexOf(0)] ?? -Infinity) - periodS / 2);
  const toS = Math.min(timesS.at(-1)!, timesS[sides.indexOf(1)]! + periodS / 2);
  const manoeuvre = locateBurn(two, [fromS, toS]);
  if (!manoeuvre) return { parts };
  const after = parts[0]!.filter(([row]) => secondsBetween(row!.time, manoeuvre.time) > 0);
  const before = parts[1]!.filter(([row]) => secondsBetween(row!.time, manoeuvre.time) < 0);
  return { parts: [after, before], manoeuvre };
}
