/** Which manoeuvres a fit has: each must earn its place by the evidence, and lie where that is greatest. */
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Scales } from "../../../estimation/posterior.ts";
import { PASS_TIMING } from "../measurements/doppler_model.ts";
import { ATMOSPHERE } from "../measurements/real_errors.ts";
import {
  type Estimate,
  fitModel,
  hasEngine,
  inflationOf,
  isBeyondPhysics,
  isRough,
  isStrained,
  manoeuvresOf,
  noiseLevelsOf,
} from "../model/estimate.ts";
import { DRAG_WANDER_GROUP, EMPIRICAL_GROUP } from "../model/force_priors.ts";
import { logEvidenceOf } from "../model/looks.ts";
import { type Change, changesOf, engineChangeOf, logCostOf } from "./changes.ts";
import { withoutChiefWitness } from "./corroboration.ts";
import { Scanner } from "./scan.ts";

/** A fit is changed only for a gain of this much, in ln of the evidence. */
const LEAST_LOG_GAIN = 2;
/** The noise that a fit has estimated holds some of any manoeuvre that it lacks, so a scan shows too little of it. */
const TRIAL_LOG_SLACK = 5;
const MAX_REVISIONS = 10;
const TRIALS_PER_REVISION = 2;
/** These suffice to show whether a fit that has no manoeuvre needs one. */
const CUTS_WHILE_COASTING = 24;
/** These may have taken up a manoeuvre, and would then hide it. */
const ABSORBING_GROUPS = [EMPIRICAL_GROUP, DRAG_WANDER_GROUP, PASS_TIMING];

const scanners = new WeakMap<Estimate["fit"], Scanner>();

/** It is kept, as the last scan of a fit also gives the doubt in its manoeuvres. */
export function scannerOf(estimate: Estimate): Scanner {
  const maxCuts = manoeuvresOf(estimate.model).length > 0 ? Infinity : CUTS_WHILE_COASTING;
  return scanners.getOrInsertComputed(estimate.fit, () => new Scanner(estimate, maxCuts));
}

/** The fit's own scales and, where some are strained, the same with those at their usual size. */
export function scalesToScan({ fit: { scales } }: Estimate): Scales[] {
  const relaxed = [...scales].filter(([group]) => !(ABSORBING_GROUPS.includes(group) && isStrained({ group }, scales)));
  return relaxed.length === scales.size ? [scales] : [scales, new Map(relaxed)];
}

/** The changes that add a manoeuvre and look worth a fit, the likeliest first. */
export function additionsTo(estimate: Estimate): Change[] {
  const scanner = scannerOf(estimate);
  const { redundancy } = estimate.fit.noise.get(estimate.fit.blocks[0]!.block.noise.name)!;
  const inflation = inflationOf(estimate);
  // A pattern that is mostly one manoeuvre's says nothing of how alike the residuals will be without it.
  const isWorthFitting = ({ logGain, logCost }: Change): boolean =>
    logGain / (logGain > redundancy / 4 ? 1 : inflation) > logCost - TRIAL_LOG_SLACK;
  return scalesToScan(estimate).flatMap((scales) => changesOf(scanner, [], { scales })).filter(isWorthFitting)
    .sort((a, b) => b.logGain - a.logGain);
}

/** Adds, moves, joins and removes manoeuvres, one change at a time, for as long as that raises the evidence. */
export function revise(given: Estimate, budget: EvaluationBudget): Estimate {
  let estimate = given;
  for (let revision = 0; revision < MAX_REVISIONS; revision++) {
    const before = estimate;
    const better = proposedChanges(before, budget).values().take(TRIALS_PER_REVISION).map((change) => {
      const { model, start } = change.candidate();
      const after = fitModel(model, start, { budget });
      return after && isImprovement(before, after) ? corroborated(before, after, budget) : undefined;
    }).find((it) => it !== undefined);
    if (!better) break;
    estimate = better;
  }
  return estimate;
}

function isImprovement(before: Estimate, after: Estimate): boolean {
  const count = manoeuvresOf(before.model).length;
  const added = manoeuvresOf(after.model).length - count;
  // Where physics cannot follow a transmitter even so, one more manoeuvre only patches what the forces lack.
  if (count > 0 && added > 0 && isBeyondPhysics(after) && noiseLevelsOf(after).range > ATMOSPHERE.range) return false;
  return logOddsOver(after, before) > (added === 0 ? LEAST_LOG_GAIN : 0);
}

/** The second estimate, unless it adds a manoeuvre that rests on one doubtful station. */
function corroborated(before: Estimate, after: Estimate, budget: EvaluationBudget): Estimate | undefined {
  const adds = manoeuvresOf(after.model).length > manoeuvresOf(before.model).length;
  const fewer = adds ? withoutChiefWitness(before, after, budget) : undefined;
  return !fewer || logOddsOver(fewer[1], fewer[0]) > 0 ? after : undefined;
}

function proposedChanges(estimate: Estimate, budget: EvaluationBudget): Change[] {
  const scanner = scannerOf(estimate);
  const manoeuvres = manoeuvresOf(estimate.model);
  const inflation = inflationOf(estimate);
  const logOddsOf = ({ logGain, logCost }: Change): number => logGain / inflation - logCost;
  const groups = manoeuvres.flatMap((it, k) => k === 0 ? [[it]] : [[it], [manoeuvres[k - 1]!, it]]);
  const additions = additionsTo(estimate);
  // A rough fit that needs no more manoeuvres may keep those that it has, until the full one can judge them.
  const isSettled = additions.length === 0 && (hasEngine(estimate.model) || isRough(estimate.model));
  const rearrangements = groups.flatMap((removed) => changesOf(scanner, removed))
    .concat(!isSettled && engineChangeOf(scanner, budget) || [])
    .filter((change) => logOddsOf(change) > (change.timesS.length > 0 ? LEAST_LOG_GAIN : 0));
  // A manoeuvre in the wrong place also calls for one more, to make up for it.
  return [...rearrangements.sort((a, b) => logOddsOf(b) - logOddsOf(a)), ...additions];
}

/** ln of the odds of one estimate over another of the same data, each charged for its manoeuvres. */
export function logOddsOver(
  one: Estimate,
  other: Estimate,
  inflation = Math.min(inflationOf(one), inflationOf(other)),
): number {
  return (logEvidenceOf(one) - logEvidenceOf(other)) / inflation - logCostOf(one.model) + logCostOf(other.model);
}
