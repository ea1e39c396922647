/** Which manoeuvres a fit has: each must earn its place by the evidence, and lie where that is greatest. */
import { SECONDS_PER_DAY, TWO_PI } from "../../../astro/constants.ts";
import { MEAN_MOTION } from "../../../astro/equinoctial.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Scales } from "../../../estimation/posterior.ts";
import { serialCorrelation } from "../../../estimation/serial_correlation.ts";
import { PASS_TIMING } from "../measurements/doppler_model.ts";
import {
  type Estimate,
  fitModel,
  inflationOf,
  isBeyondPhysics,
  isStrained,
  manoeuvresOf,
  type Model,
  numericalOf,
} from "../model/estimate.ts";
import { DRAG_WANDER_GROUP, EMPIRICAL_GROUP } from "../model/force_priors.ts";
import { LEAST_LOOKS, logEvidenceOf } from "../model/looks.ts";
import { logChanceOf, type ModelledManoeuvre, TIME_SIGMA_RAD } from "../model/manoeuvre.ts";
import { type Scan, Scanner, type Trial } from "./scan.ts";

/** A satellite manoeuvres on one day in a hundred. */
export const LOG_MANOEUVRES_PER_S = Math.log(0.01 / SECONDS_PER_DAY);
/** A manoeuvre has to be ten thousand times likelier right than wrong. */
const DECLARED_LOG_ODDS = Math.log(1e4);
/** A fit is changed only for a gain of this much, in ln of the evidence. */
export const LEAST_LOG_GAIN = 2;
/** The noise that a fit has estimated holds some of any manoeuvre that it lacks, so a scan shows too little of it. */
const TRIAL_LOG_SLACK = 5;
const MAX_MANOEUVRES = 12;
const MAX_REVISIONS = 10;
const TRIALS_PER_REVISION = 2;
/** These suffice to show whether a fit that has no manoeuvre needs one. */
const CUTS_WHILE_COASTING = 24;
/** These may have taken up a manoeuvre, and would then hide it. */
const ABSORBING_GROUPS = [EMPIRICAL_GROUP, DRAG_WANDER_GROUP, PASS_TIMING];

/** Some manoeuvres taken out, or none, and perhaps one put in. */
export interface Change {
  readonly scan: Scan;
  readonly trial?: Trial;
  /** ln of how much likelier it makes the data, and of what its manoeuvres are charged. */
  readonly logGain: number;
  readonly logCost: number;
}

/** What a manoeuvre is charged, where its evidence is integrated over its time in seconds. */
const LOG_COST = DECLARED_LOG_ODDS - LOG_MANOEUVRES_PER_S;

/** A fit's evidence has the time integrated against its prior, which is this wide, in ln of seconds. */
function logTimeWidth(model: Model): number {
  return Math.log(Math.sqrt(TWO_PI) * TIME_SIGMA_RAD / numericalOf(model)!.dynamics.near[MEAN_MOTION]!);
}

/** What a model's manoeuvres have to add to ln of its evidence. */
export function logCostOf(model: Model): number {
  return manoeuvresOf(model).reduce((sum, it) => sum + LOG_COST - logTimeWidth(model) - logChanceOf(it), 0);
}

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

/** The likeliest manoeuvre in place of those removed, and where there are any, none in their place. */
export function changesOf(
  scanner: Scanner,
  removed: readonly ModelledManoeuvre[],
  { scales, leastLooks = LEAST_LOOKS }: { scales?: Scales; leastLooks?: number } = {},
): Change[] {
  const { model } = scanner.estimate;
  const scan = scanner.without(removed, scales);
  if (!scan) return [];
  const logWidth = logTimeWidth(model);
  const each = LOG_COST - logWidth;
  const bare = { scan, logGain: scan.logGain, logCost: removed.reduce((sum, it) => sum - each + logChanceOf(it), 0) };
  const trial = manoeuvresOf(model).length - removed.length < MAX_MANOEUVRES ? scan.best(leastLooks) : undefined;
  const changes: Change[] = removed.length > 0 ? [bare] : [];
  if (!trial) return changes;
  const logGain = bare.logGain + trial.logGain + Math.log(trial.widthS) - logWidth;
  const logChance = logChanceOf({ durationS: trial.shape.durationS, expected: trial.expected });
  return [...changes, { scan, trial, logGain, logCost: bare.logCost + each - logChance }];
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
    const better = proposedChanges(before).values().take(TRIALS_PER_REVISION).flatMap(({ scan, trial }) => {
      const { model, start } = scan.candidateOf(trial);
      const after = fitModel(model, start, { budget });
      return after && isImprovement(before, after) ? [after] : [];
    }).next().value;
    if (!better) break;
    estimate = better;
  }
  return estimate;
}

function isImprovement(before: Estimate, after: Estimate): boolean {
  const count = manoeuvresOf(before.model).length;
  const added = manoeuvresOf(after.model).length - count;
  // Where physics cannot follow a transmitter even so, one more manoeuvre only patches what the forces lack.
  if (count > 0 && added > 0 && isBeyondPhysics(after)) return false;
  // The gain may come from the rates alone, so a pattern that is left in them counts as well.
  const ofRates = serialCorrelation(after.fit.blocks.filter(({ block }) => block.noise.name === "rate")).inflation;
  const isFine = after.model.tdoa.options.floors === undefined;
  const inflation = Math.max(Math.min(inflationOf(after), inflationOf(before)), added > 0 && isFine ? ofRates : 1);
  return logOddsOver(after, before, inflation) > (added === 0 ? LEAST_LOG_GAIN : 0);
}

function proposedChanges(estimate: Estimate): Change[] {
  const scanner = scannerOf(estimate);
  const manoeuvres = manoeuvresOf(estimate.model);
  const inflation = inflationOf(estimate);
  const logOddsOf = ({ logGain, logCost }: Change): number => logGain / inflation - logCost;
  const groups = manoeuvres.flatMap((it, k) => k === 0 ? [[it]] : [[it], [manoeuvres[k - 1]!, it]]);
  const rearrangements = groups.flatMap((removed) => changesOf(scanner, removed))
    .filter((change) => logOddsOf(change) > (change.trial ? LEAST_LOG_GAIN : 0));
  // A manoeuvre in the wrong place also calls for one more, to make up for it.
  return [...rearrangements.sort((a, b) => logOddsOf(b) - logOddsOf(a)), ...additionsTo(estimate)];
}

/** ln of the odds of one estimate over another of the same data, each charged for its manoeuvres. */
export function logOddsOver(
  one: Estimate,
  other: Estimate,
  inflation = Math.min(inflationOf(one), inflationOf(other)),
): number {
  return (logEvidenceOf(one) - logEvidenceOf(other)) / inflation - logCostOf(one.model) + logCostOf(other.model);
}
