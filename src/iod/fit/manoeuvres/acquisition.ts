/**
 * Draws in looks that miss their prediction, perhaps by hundreds of kilometres. A **bridge** of two free burns, which
 * can reach any orbit, is put in the gap before them. Their noise is taken as a fixed share of the miss, so that each
 * linear step can be believed, and shrinks with it. Only then is the bridge replaced by what explains them best.
 */
import { TWO_PI } from "../../../astro/constants.ts";
import { median } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { type Start, startingValues } from "../../../estimation/least_squares.ts";
import { linearise } from "../../../estimation/linearisation.ts";
import type { Block } from "../../../estimation/problem.ts";
import { noiseOf, sigmasOf, type Weighting } from "../../../estimation/weighting.ts";
import type { Observable } from "../../data/arc.ts";
import {
  bridgeOf,
  type Candidate,
  type Estimate,
  fitModel,
  lookTimesS,
  manoeuvresOf,
  numericalOf,
  periodOf,
  problemOf,
  withRoomForThrust,
} from "../model/estimate.ts";
import { blocksOfLook, LEAST_LOOKS, logEvidenceOf, missedRows } from "../model/looks.ts";
import { MAX_SIZE_SCALE, type ModelledManoeuvre, sizeNames } from "../model/manoeuvre.ts";
import { type Change, changesOf, engineChangeOf, MAX_MANOEUVRES } from "./changes.ts";
import { type Addition, Scanner } from "./scan.ts";

/** Looks that miss by more sigmas than this are not yet reached. */
const MISS_SIGMAS = 8;
/** Their noise is widened until the miss is this many sigmas. */
const WIDENED_SIGMAS = 4;
/** Larger burns could explain any stray, and are far rarer than those. */
const MAX_DOUBTED_BURN_MPS = 50;
const MAX_ROUNDS = 10;
const MAX_IDLE_ROUNDS = 3;
/** A round makes progress where it leaves less than this share of the miss. */
const PROGRESS_SHARE = 0.7;
/** Ranges that miss by this share of a cycle may be any number of cycles out, so the rates have to lead. */
const WRAPPED_SHARE = 0.05;

export interface Acquisition {
  /** The looks to draw in, which lie together on one side of all that stay fitted. */
  readonly looks: readonly number[];
  readonly sense: 1 | -1;
  /** Those that stay left out. */
  readonly leftOut: ReadonlySet<number>;
}

/** The estimate with the looks fitted, by new manoeuvres or by moving the last if need be. Undefined where they fit none. */
export function acquire(before: Estimate, acquisition: Acquisition, budget: EvaluationBudget): Estimate | undefined {
  const step = drawIn(before, acquisition, budget);
  const candidate = step && explanationOf(step, acquisition, budget);
  if (!candidate) return undefined;
  const start = { ...candidate.start, noise: before.fit.noise };
  const after = fitModel({ ...candidate.model, widening: undefined }, start, { budget });
  return after && explains(after, before, acquisition) && logEvidenceOf(after) > logEvidenceOf(before)
    ? after
    : undefined;
}

/**
 * For looks that are too few to prove a burn. Where burns of any likely size would explain them, this is the fit with
 * the bridge, which allows for all that they leave open.
 */
export function bridgeInDoubt(
  before: Estimate,
  acquisition: Acquisition,
  budget: EvaluationBudget,
): Estimate | undefined {
  const step = drawIn(before, acquisition, budget);
  if (!step || step.model.widening) return undefined;
  // One step finds how large the burns are. A longer fit would come to call so few looks outliers.
  const after = fitModel(step.model, step.fit, { budget, maxIterations: 1 });
  if (!after || !explains(after, before, acquisition)) return undefined;
  const sizesMps = bridgeOf(after.model).flatMap(sizeNames).map((name) => after.fit.values.get(name)!);
  return Math.hypot(...sizesMps) < MAX_DOUBTED_BURN_MPS ? after : undefined;
}

/** Whether most of the looks' rows that missed now fit. */
function explains(after: Estimate, before: Estimate, { looks }: Acquisition): boolean {
  const missesOf = (estimate: Estimate): number => looks.reduce((sum, look) => sum + missedRows(estimate, look), 0);
  return 2 * missesOf(after) < missesOf(before);
}

/** The two burns are an odd number of quarter turns apart, where the gap has room, so that they act on every element. */
function withBridge({ model, fit }: Estimate, { looks, sense, leftOut }: Acquisition): Candidate {
  const timesS = lookTimesS(model);
  const nearS = timesS[looks[0]! - sense]!;
  const farS = timesS[sense > 0 ? Math.min(...looks) : Math.max(...looks)]!;
  const halfTurnS = periodOf(model) / 2;
  const roomS = Math.abs(farS - nearS) / 2;
  const apartS = roomS < halfTurnS / 2 ? roomS : halfTurnS * (Math.floor(roomS / halfTurnS - 0.5) + 0.5);
  const bridge = [-1, 1].map((side): ModelledManoeuvre => (
    { kind: "burn", name: `bridge ${side}`, timeS: (nearS + farS + side * apartS) / 2, isPinned: true }
  ));
  const manoeuvres = [...manoeuvresOf(model), ...bridge].sort((a, b) => a.timeS - b.timeS);
  const scales = withRoomForThrust({ model, start: fit });
  for (const { name } of bridge) scales.set(name, MAX_SIZE_SCALE);
  return {
    model: { ...model, leftOut, propagator: numericalOf(model)!.with({ manoeuvres }) },
    start: { values: fit.values, scales },
  };
}

/** The last linear step of a fit whose bridge leads to the looks. They are still widened where it fell short. */
function drawIn(before: Estimate, acquisition: Acquisition, budget: EvaluationBudget): Estimate | undefined {
  const { looks } = acquisition;
  const { noise } = before.fit;
  const indices = looks.flatMap((look) => blocksOfLook(before.model, look));
  const { model, start: first } = withBridge(before, acquisition);
  const problem = problemOf(model);
  let start = first;
  let step: Estimate | undefined;
  let leastMiss = Infinity;
  for (let round = 0, idle = 0; round < MAX_ROUNDS && idle < MAX_IDLE_ROUNDS; round++) {
    const here = linearise(problem, startingValues(problem, start), start.references);
    budget.spend(lookTimesS(model).length, here?.references[0] === start.references?.[0] ? 0 : model.propagator.cost);
    if (!here) return undefined;
    const misses = missesOf(indices.map((index) => here.blocks[index]!), noise);
    const miss = Math.max(...misses.values());
    idle = miss < PROGRESS_SHARE * leastMiss ? 0 : idle + 1;
    leastMiss = Math.min(leastMiss, miss);

    const outliers = before.fit.outliers.map((flags, index) =>
      indices.includes(index) ? farRowsOf(here.blocks[index]!, noise, misses) : flags
    );
    const widening = (look: number, block: Block): number =>
      looks.includes(look) ? wideningOf(block, before, misses) : 1;
    const from: Start = { ...start, noise, outliers, references: here.references };
    const isReached = miss <= MISS_SIGMAS;
    step = fitModel(isReached ? model : { ...model, widening }, from, { budget, maxIterations: 1, holdsScales: true });
    if (!step || isReached) return step;
    start = step.fit;
  }
  return step;
}

/** No manoeuvre, or one; and the same in place of the outermost as well. */
function replacementsOfBridge(scanner: Scanner, { looks, sense }: Acquisition): Change[] {
  const { model } = scanner.estimate;
  const bridge = bridgeOf(model);
  const outermost = manoeuvresOf(model).filter((it) => !bridge.includes(it)).at(sense > 0 ? -1 : 0);
  return [bridge, ...outermost ? [[outermost, ...bridge]] : []]
    .flatMap((removed) => changesOf(scanner, removed, { leastLooks: Math.min(2, looks.length) }));
}

/** The likeliest of those replacements and an engine's history, or else the bridge's own burns. */
function explanationOf(step: Estimate, acquisition: Acquisition, budget: EvaluationBudget): Candidate | undefined {
  const scanner = new Scanner(step);
  // Fewer looks prove nothing, unless it is the switch of an engine that is known, which has one unknown.
  const isEnough = acquisition.looks.length >= LEAST_LOOKS;
  const [best] = (isEnough ? replacementsOfBridge(scanner, acquisition) : [])
    .concat(engineChangeOf(scanner, budget) ?? [])
    .filter(({ logGain, logCost }) => logGain > logCost)
    .sort((a, b) => (b.logGain - b.logCost) - (a.logGain - a.logCost));
  if (best || !isEnough) return best?.candidate();
  const bridge = bridgeOf(step.model);
  const burns = bridge.map((it): Addition => ({
    manoeuvre: { kind: it.kind, timeS: it.timeS },
    sizes: sizeNames(it).map((name) => step.fit.values.get(name)!),
    scale: MAX_SIZE_SCALE,
  }));
  return manoeuvresOf(step.model).length <= MAX_MANOEUVRES ? scanner.without(bridge)?.candidateOf(burns) : undefined;
}

/** Each row's distance from its block's middle, in its own sigmas. */
function missesIn(block: Block, noise: Weighting["noise"]): number[] {
  const middle = median(block.residuals);
  return sigmasOf(block, noise).map((sigma, row) => Math.abs(block.residuals[row]! - middle) / sigma);
}

/** By kind of measurement: how far a typical look is out, in sigmas. */
function missesOf(blocks: readonly Block[], noise: Weighting["noise"]): Map<string, number> {
  const kinds = Map.groupBy(blocks.filter(({ residuals }) => residuals.length > 0), (block) => block.noise.name);
  const upperQuartile = (sizes: number[]): number => sizes.sort((a, b) => a - b)[Math.floor(0.75 * sizes.length)]!;
  return new Map(
    [...kinds].map(([name, own]) => [name, median(own.map((block) => upperQuartile(missesIn(block, noise))))]),
  );
}

function farRowsOf(block: Block, noise: Weighting["noise"], misses: ReadonlyMap<string, number>): boolean[] {
  const limit = MISS_SIGMAS * Math.max(1, misses.get(block.noise.name) ?? 1);
  return missesIn(block, noise).map((miss) => miss > limit);
}

/** Whether the ranges may be whole cycles out, by their own miss or by what the rates' adds up to in a radian of the orbit. */
function mayBeWrapped({ model, fit: { noise } }: Estimate, misses: ReadonlyMap<string, number>): boolean {
  if (!(misses.get("rate")! > MISS_SIGMAS)) return false;
  const sizeOf = (kind: Observable): number => (misses.get(kind) ?? 0) * noise.get(kind)!.sigma;
  const missM = Math.max(sizeOf("range"), sizeOf("rate") * periodOf(model) / TWO_PI);
  return missM > WRAPPED_SHARE * model.tdoa.arc.range.garbageWidth;
}

function wideningOf({ noise: level }: Block, before: Estimate, misses: ReadonlyMap<string, number>): number {
  if (level.name === "range" && mayBeWrapped(before, misses)) {
    return level.garbageWidth / noiseOf(before.fit.noise, level).sigma;
  }
  return Math.max(1, (misses.get(level.name) ?? 0) / WIDENED_SIGMAS);
}
