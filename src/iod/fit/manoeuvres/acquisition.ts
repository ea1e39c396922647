/**
 * Draws in looks that miss their prediction, perhaps by hundreds of kilometres. Their noise is taken as a fixed share
 * of the miss, so that each linear step can be believed, and shrinks with it until it is the true one.
 */
import { median } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { type Start, startingValues } from "../../../estimation/least_squares.ts";
import { linearise } from "../../../estimation/linearisation.ts";
import type { Block } from "../../../estimation/problem.ts";
import { noiseOf, sigmasOf, type Weighting } from "../../../estimation/weighting.ts";
import {
  type Candidate,
  type Estimate,
  fitModel,
  lookTimesS,
  manoeuvresOf,
  problemOf,
  withRoomForThrust,
} from "../model/estimate.ts";
import { blocksOfLook, explainedLooks, LEAST_LOOKS } from "../model/looks.ts";
import { changesOf, LEAST_LOG_GAIN } from "./revision.ts";
import { Scanner } from "./scan.ts";

/** A miss counts as this many sigmas. */
const MISS_SIGMAS = 8;
/** A step that promises to leave less than this needs no change of manoeuvres. */
const REACHED_SIGMAS = 2;
const MAX_ROUNDS = 10;
const MAX_IDLE_ROUNDS = 3;
/** A round makes progress where it leaves less than this share of the miss. */
const PROGRESS_SHARE = 0.7;
/** Ranges that miss by this share of a cycle may be any number of cycles out, so the rates have to lead. */
const WRAPPED_SHARE = 0.1;

export interface Acquisition {
  /** The looks to draw in, which lie together on one side of all that stay fitted. */
  readonly looks: readonly number[];
  readonly sense: 1 | -1;
  /** Those that stay left out. */
  readonly leftOut: ReadonlySet<number>;
}

/** The estimate with the looks fitted, by a new manoeuvre or by moving the last if need be. Undefined where they fit none. */
export function acquire(before: Estimate, acquisition: Acquisition, budget: EvaluationBudget): Estimate | undefined {
  const { looks, leftOut } = acquisition;
  const { noise } = before.fit;
  const indices = looks.flatMap((look) => blocksOfLook(before.model, look));
  let candidate: Candidate = { model: { ...before.model, leftOut }, start: before.fit };
  let leastMiss = Infinity;
  for (let round = 0, idle = 0; round < MAX_ROUNDS && idle < MAX_IDLE_ROUNDS; round++) {
    const { model, start } = candidate;
    const problem = problemOf(model);
    const here = linearise(problem, startingValues(problem, start), start.references);
    budget.spend(lookTimesS(model).length, model.propagator.cost);
    if (!here) return undefined;
    const misses = missesOf(indices.map((index) => here.blocks[index]!), noise);
    const miss = Math.max(...misses.values());
    idle = miss < PROGRESS_SHARE * leastMiss ? 0 : idle + 1;
    leastMiss = Math.min(leastMiss, miss);

    const outliers = before.fit.outliers.map((flags, index) =>
      indices.includes(index) ? farRowsOf(here.blocks[index]!, noise, misses) : flags
    );
    const widening = (look: number, block: Block): number =>
      looks.includes(look) ? wideningOf(block, noise, misses) : 1;
    const scales = withRoomForThrust(candidate);
    const from: Start = { values: start.values, scales, noise, outliers, references: here.references };
    const step = fitModel({ ...model, widening }, from, { budget, maxIterations: 1, holdsScales: true });
    if (!step) return undefined;
    const mayAdd = idle > 0 || manoeuvresOf(model).length <= manoeuvresOf(before.model).length;
    const left = missesOf(
      indices.map((index) => ({ ...here.blocks[index]!, residuals: step.fit.blocks[index]!.residuals })),
      noise,
    );
    const isReached = miss > MISS_SIGMAS && Math.max(...left.values()) < REACHED_SIGMAS;
    const next = isReached ? { model: step.model, start: step.fit } : bestChange(step, acquisition, mayAdd);
    candidate = { model: { ...next.model, widening: undefined }, start: { ...next.start, noise } };
    if (miss > MISS_SIGMAS) continue;

    if (isDoubt(acquisition) && round === 0 && next.model === step.model) return undefined;
    // A free fit would rather call so few looks outliers.
    const options = isDoubt(acquisition) ? { maxIterations: 1, holdsScales: true } : {};
    const after = fitModel(candidate.model, candidate.start, { budget, ...options });
    const isExplained = after ? explainedLooks(after) : [];
    return 2 * looks.filter((look) => isExplained[look]).length > looks.length ? after : undefined;
  }
  return undefined;
}

/** So few looks can prove no manoeuvre, and one that only might have been need not earn its odds. */
function isDoubt({ looks }: Acquisition): boolean {
  return looks.length < LEAST_LOOKS;
}

/** The fit as it stands, with its outermost manoeuvre moved, or with one more. */
function bestChange(step: Estimate, acquisition: Acquisition, mayAdd: boolean): Candidate {
  const scanner = new Scanner(step);
  const { looks, sense } = acquisition;
  const outermost = manoeuvresOf(step.model).at(sense > 0 ? -1 : 0);
  const [best] = [...outermost ? [[outermost]] : [], ...mayAdd ? [[]] : []]
    .flatMap((removed) => changesOf(scanner, removed, { leastLooks: Math.min(2, looks.length) }))
    .filter(({ logGain, logCost }) =>
      logGain > (isDoubt(acquisition) ? Math.min(0, logCost) : logCost) + LEAST_LOG_GAIN
    )
    .sort((a, b) => (b.logGain - b.logCost) - (a.logGain - a.logCost));
  return best?.scan.candidateOf(best.trial) ?? { model: step.model, start: step.fit };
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

function wideningOf({ noise: level }: Block, noise: Weighting["noise"], misses: ReadonlyMap<string, number>): number {
  const miss = misses.get(level.name) ?? 0;
  const widthSigmas = level.garbageWidth / noiseOf(noise, level).sigma;
  const mayBeWrapped = level.name === "range" && misses.has("rate") && miss > WRAPPED_SHARE * widthSigmas / 2;
  return mayBeWrapped ? widthSigmas : Math.max(1, miss / MISS_SIGMAS);
}
