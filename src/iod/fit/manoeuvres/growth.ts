/** Grows a fit from a stretch in which the transmitter coasts, forwards and backwards, through whatever it did. */
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { independentCount } from "../../../estimation/weighting.ts";
import { withEpochAt } from "../model/epoch.ts";
import {
  basisOf,
  correlationOf,
  type Estimate,
  fitModel,
  hasEngine,
  isStrained,
  lookTimesS,
  manoeuvresOf,
  noiseLevelsOf,
  periodOf,
  problemOf,
  withRoomForThrust,
} from "../model/estimate.ts";
import { THRUST } from "../model/force_priors.ts";
import {
  blocksOfLook,
  explainedLooks,
  explainedStretch,
  judgedBlock,
  LEAST_GAP_TURNS,
  LEAST_LOOKS,
  lengthOf,
  loosenessOf,
  MISS_WEIGHT,
  outside,
  ownStretch,
  spoiltFrom,
  type Stretch,
  testInnovation,
  unbrokenStretch,
} from "../model/looks.ts";
import { acquire, type Acquisition, bridgeInDoubt } from "./acquisition.ts";
import { type Change, changesOf } from "./changes.ts";
import { additionsTo, logOddsOver, revise, scannerOf } from "./revision.ts";

const MAX_STEPS = 40;
const MAX_CUTS = 6;
/** A shorter stretch fixes an orbit too loosely to grow from. */
const SHORTEST_START = { share: 1 / 8, looks: 8 } as const;
/** A look that is foretold less sharply than this share of a cycle cannot be said to agree. Past misses, chance has many tries. */
const MAX_LOOSENESS = { next: 0.02, pastMisses: 0.001 } as const;
/** Looks are drawn in until they hold this many measurements, enough to check the four unknowns of a burn. */
const MEASUREMENTS_PER_ACQUISITION = 24;
/** A low orbit's passes come in runs, a revolution apart, and the gaps between the runs are longer than this. */
const POWERED_GAP_TURNS = 2.5;

/** Cuts the fit wherever it needs a manoeuvre, and keeps the longer side, until it needs none. */
export function coastingStart(given: Estimate, budget: EvaluationBudget): Estimate {
  const timesS = Array.from(lookTimesS(given.model));
  const shortest = Math.max(SHORTEST_START.looks, SHORTEST_START.share * timesS.length);
  let estimate = given;
  for (let cuts = 0; cuts < MAX_CUTS; cuts++) {
    const isExplained = explainedLooks(estimate);
    const { from, to } = explainedStretch(isExplained);
    const cutS = likeliestChange(estimate)?.timesS[0];
    const cut = cutS === undefined ? poweredGap(estimate, { from, to }) : timesS.findIndex((timeS) => timeS > cutS);
    const unbroken = unbrokenStretch(isExplained);
    const sides = [{ from, to: Math.min(to, cut) }, { from: Math.max(from, cut), to }];
    const side = lengthOf(unbroken) < to - from ? unbroken : sides.reduce((a, b) => lengthOf(a) > lengthOf(b) ? a : b);
    if (lengthOf(side) < shortest || lengthOf(side) === to - from) break;
    const moved = withEpochAt(estimate, timesS[(side.from + side.to) >> 1]!);
    if (!moved) break;
    const start = { ...moved.start, scales: withRoomForThrust(moved) };
    const shorter = fitModel({ ...moved.model, leftOut: outside(side, moved.model) }, start, { budget });
    if (!shorter) break;
    estimate = shorter;
  }
  return estimate;
}

/** Several manoeuvres hide each other, so one that is not proven counts too, while a rough fit has more than noise left. */
function likeliestChange(estimate: Estimate): Change | undefined {
  const { floors } = estimate.model.tdoa.options;
  const hasPattern = floors && noiseLevelsOf(estimate).range > floors.range && !correlationOf(estimate).isWhite;
  return additionsTo(estimate)[0] ?? (hasPattern ? changesOf(scannerOf(estimate), [])[0] : undefined);
}

/**
 * A thrust that a fit has across a long gap may be the mean of an engine that was on and off. This gives the look after
 * the longest such gap, or else the stretch's first.
 */
function poweredGap({ model, fit }: Estimate, { from, to }: Stretch): number {
  if (!isStrained({ group: THRUST }, fit.scales)) return from;
  const timesS = lookTimesS(model);
  const gapsS = Array.from({ length: to - from }, (_, k) => k === 0 ? 0 : timesS[from + k]! - timesS[from + k - 1]!);
  const longestS = Math.max(...gapsS);
  return longestS > POWERED_GAP_TURNS * periodOf(model) ? from + gapsS.indexOf(longestS) : from;
}

/** Takes in the looks that agree with the fit, then those that a manoeuvre explains, until none is left that will fit. */
export function grow(start: Estimate, budget: EvaluationBudget): Estimate {
  const deadEnds = new Set<string>();
  const acquired = (from: Estimate, sense: 1 | -1): Estimate | undefined => {
    const acquisition = nextLooks(from, sense);
    const end = `${sense} ${acquisition.looks[0]}`;
    if (acquisition.looks.length < (hasEngine(from.model) ? 1 : LEAST_LOOKS) || deadEnds.has(end)) return undefined;
    deadEnds.add(end);
    return acquire(from, acquisition, budget);
  };
  let estimate = start;
  let isRevised = false;
  for (let step = 0; step < MAX_STEPS; step++) {
    const wider = withAgreeingLooks(estimate, budget);
    if (wider || !isRevised) estimate = revise(wider ?? estimate, budget);
    const next = wider ? estimate : acquired(estimate, 1) ?? acquired(estimate, -1);
    if (!next) break;
    isRevised = next === estimate;
    estimate = next;
  }
  return estimate;
}

/**
 * A burn may show at only some of the stations, or in only some of the last epochs, and then passes for outliers. Such
 * epochs are left out and grown into again. That stands where it gives a manoeuvre, or the doubt of one.
 */
export function withSpoiltEndRegrown(given: Estimate, budget: EvaluationBudget): Estimate {
  const { model, fit } = given;
  const to = model.leftOut?.has(lookTimesS(model).length - 1) ? undefined : spoiltFrom(given);
  const shorter = to && fitModel({ ...model, leftOut: outside({ from: 0, to }, model) }, fit, { budget });
  if (!shorter) return given;
  const regrown = grow(shorter, budget);
  const isBetter = manoeuvresOf(regrown.model).length > manoeuvresOf(model).length && logOddsOver(regrown, given) > 0;
  if (isBetter) return regrown;
  const looks = looksBeyond({ from: 0, to }, 1, lookTimesS(model).length);
  const stillOut = looks.filter((look) => regrown.model.leftOut?.has(look));
  const acquisition = { looks, sense: 1, leftOut: new Set(model.leftOut) } as const;
  return { ...given, freshBurn: stillOut.length > 0 ? bridgeInDoubt(given, acquisition, budget) : undefined };
}

/** Where the looks at one end do not fit and are too few to prove a manoeuvre: a fit that allows for one, if one would do. */
export function explainEnd(estimate: Estimate, sense: 1 | -1, budget: EvaluationBudget): Estimate | undefined {
  const isExplained = explainedLooks(estimate);
  const explained = { from: isExplained.indexOf(true), to: isExplained.lastIndexOf(true) + 1 };
  const looks = looksBeyond(explained, sense, isExplained.length);
  if (looks.length === 0 || looks.length >= LEAST_LOOKS || explained.from < 0) return undefined;
  const leftOut = new Set(estimate.model.leftOut).difference(new Set(looks));
  return bridgeInDoubt(estimate, { looks, sense, leftOut }, budget);
}

/** Epochs that were left out go back to the fit as outliers, for it to judge row by row, unless they are another orbit's. */
export function withStrayEpochs(estimate: Estimate, budget: EvaluationBudget): Estimate {
  const { model, fit } = estimate;
  const leftOut = outside(ownStretch(estimate), { ...model, leftOut: undefined });
  if (basisOf(model) !== "tdoa" || leftOut.symmetricDifference(new Set(model.leftOut)).size === 0) return estimate;
  const strays = new Set([...model.leftOut ?? []].flatMap((look) => blocksOfLook(model, look)));
  const outliers = fit.outliers.map((flags, index) => strays.has(index) ? flags.map(() => true) : flags);
  return fitModel({ ...model, leftOut }, { ...fit, outliers }, { budget }) ?? estimate;
}

/** From a stretch's end, away from it. */
function looksBeyond({ from, to }: Stretch, sense: 1 | -1, count: number): number[] {
  return Array.from({ length: sense > 0 ? count - to : from }, (_, k) => sense > 0 ? to + k : from - 1 - k);
}

/** Undefined where no look that is left out agrees. */
export function withAgreeingLooks(estimate: Estimate, budget: EvaluationBudget): Estimate | undefined {
  const { model, fit } = estimate;
  const { leftOut = new Set<number>() } = model;
  if (leftOut.size === 0) return undefined;
  const isExplained = explainedLooks(estimate);
  const stretch = explainedStretch(isExplained);
  const { history } = fit.references[0]!;
  const [measurements] = problemOf({ ...model, leftOut: undefined }).models;
  const unwidened = measurements!.measure(history, fit.linear.values, model.propagator.parameters.length);
  const test = (index: number): boolean[] | undefined => testInnovation(fit, index, unwidened[index]!.spreads);
  const agrees = (look: number): boolean => test(judgedBlock(estimate, look)) !== undefined;

  const admitted = [...leftOut].filter((look) => look >= stretch.from && look < stretch.to && agrees(look));
  // Looks that are foretold loosely may each agree with the fit and yet not with each other, so they come gap by gap.
  let hasLooseLooks = false;
  for (const sense of [1, -1] as const) {
    const run: number[] = [];
    let score = 0;
    let misses = 0;
    for (const look of looksBeyond(stretch, sense, isExplained.length)) {
      const limit = misses < LEAST_LOOKS ? MAX_LOOSENESS.next : MAX_LOOSENESS.pastMisses;
      const looseness = loosenessOf(fit.blocks[judgedBlock(estimate, look)]!);
      const isLoose = looseness > MAX_LOOSENESS.pastMisses && basisOf(model) === "tdoa";
      if (looseness > limit || (isLoose && hasLooseLooks && followsGap(estimate, look, sense))) break;
      const isAgreeing = leftOut.has(look) && agrees(look);
      if (isAgreeing) run.push(look);
      else misses++;
      score += isAgreeing ? 1 : -MISS_WEIGHT;
      if (score <= 0) continue;
      admitted.push(...run.splice(0));
      hasLooseLooks ||= isLoose;
      score = 0;
      misses = 0;
    }
  }
  if (admitted.length === 0) return undefined;
  const blocks = new Set(admitted.flatMap((look) => blocksOfLook(model, look)));
  const outliers = fit.outliers.map((flags, index) => blocks.has(index) ? test(index) ?? flags.map(() => true) : flags);
  return fitModel({ ...model, leftOut: leftOut.difference(new Set(admitted)) }, { ...fit, outliers }, { budget });
}

/** Whether a manoeuvre could hide between a look and the one that comes before it, going in one sense. */
function followsGap({ model }: Estimate, look: number, sense: 1 | -1): boolean {
  const timesS = lookTimesS(model);
  return Math.abs(timesS[look]! - timesS[look - sense]!) > LEAST_GAP_TURNS * periodOf(model);
}

/** The few looks just beyond what the fit explains. One or two after a gap may agree by chance, and count as beyond. */
function nextLooks(estimate: Estimate, sense: 1 | -1): Acquisition {
  const { model, fit } = estimate;
  const beyond = looksBeyond(explainedStretch(explainedLooks(estimate)), sense, lookTimesS(model).length);
  const fitted = Array.from({ length: LEAST_LOOKS }, (_, k) => beyond[0]! - sense * k);
  const sinceGap = fitted.findIndex((look) => followsGap(estimate, look, sense));
  beyond.unshift(...fitted.slice(1, sinceGap + 1).reverse());
  const looks: number[] = [];
  let measurements = 0;
  for (const look of beyond) {
    const isEnough = followsGap(estimate, look, sense) || measurements >= MEASUREMENTS_PER_ACQUISITION;
    if (looks.length >= LEAST_LOOKS && isEnough) break;
    looks.push(look);
    for (const { block } of blocksOfLook(model, look).map((index) => fit.blocks[index]!)) {
      measurements += independentCount(block, block.residuals.length);
    }
  }
  return { looks, sense, leftOut: new Set([...model.leftOut ?? [], ...beyond]).difference(new Set(looks)) };
}
