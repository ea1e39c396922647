/** Which epochs or passes an estimate explains, and which more it foretells. */
import { cholesky, invertCholesky } from "../../../base/matrix.ts";
import { binomialTail } from "../../../base/statistics.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import { type BlockResiduals, OUTLIER_SIGMAS } from "../../../estimation/outlier_filter.ts";
import { independentCount, sigmasOf } from "../../../estimation/weighting.ts";
import { basisOf, type Estimate, lookTimesS, type Model } from "./estimate.ts";

/** Looks by index, up to but not including `to`. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** Fewer looks in a row that do not fit may be plain outliers, so a manoeuvre needs this many on each side. */
export const LEAST_LOOKS = 3;
/** A manoeuvre may hide in a longer gap between looks than this share of a revolution. */
export const LEAST_GAP_TURNS = 0.25;
/** A look that fits says more than one that does not, as chance spoils far more looks than it mends. */
export const MISS_WEIGHT = 0.5;
/** A run that stray faults would give less often than this belongs to another orbit. */
const LEAST_STRAY_CHANCE = 1e-3;

/** The indices of a look's blocks. The first that has rows is the one that it is judged by. */
export function blocksOfLook(model: Model, look: number): number[] {
  return basisOf(model) === "tdoa" ? [look, lookTimesS(model).length + look] : [look];
}

export function judgedBlock({ model, fit }: Estimate, look: number): number {
  return blocksOfLook(model, look).find((index) => fit.blocks[index]!.residuals.length > 0) ?? look;
}

/** For each look, whether most of its rows fit. Those of stations that are left out do not count. */
export function explainedLooks(estimate: Estimate): boolean[] {
  return Array.from(lookTimesS(estimate.model), (_, look) => {
    if (estimate.model.leftOut?.has(look)) return false;
    const { isInlier, block } = estimate.fit.blocks[judgedBlock(estimate, look)]!;
    const used = block.spreads.filter(Number.isFinite).length;
    return independentCount(block, used) === 0 || 2 * isInlier.filter(Boolean).length > used;
  });
}

/** The stretch in which the looks that fit most outweigh those that do not. */
export function explainedStretch(isExplained: readonly boolean[]): Stretch {
  let best = { from: 0, to: 0, score: 0 };
  let from = 0;
  let score = 0;
  isExplained.forEach((isFitting, look) => {
    if (score <= 0) [from, score] = [look, 0];
    score += isFitting ? 1 : -MISS_WEIGHT;
    if (score >= best.score) best = { from, to: look + 1, score };
  });
  return best;
}

export function lengthOf({ from, to }: Stretch): number {
  return to - from;
}

/** Its longest part without a run of misses. A fit that skips such a run may be a compromise between two orbits. */
export function unbrokenStretch(isExplained: readonly boolean[]): Stretch {
  const { from, to } = explainedStretch(isExplained);
  const parts = [{ from, to: from }];
  for (let look = from; look < to; look++) {
    if (!isExplained[look]) continue;
    if (look - parts.at(-1)!.to >= LEAST_LOOKS) parts.push({ from: look, to: look });
    parts.at(-1)!.to = look + 1;
  }
  return parts.reduce((a, b) => lengthOf(a) > lengthOf(b) ? a : b);
}

/** Whether some look that does not fit is followed by one that does. */
export function hasStrays(estimate: Estimate): boolean {
  const isExplained = explainedLooks(estimate);
  return isExplained.slice(0, isExplained.lastIndexOf(true) + 1).includes(false);
}

function missesIn(isExplained: readonly boolean[]): number {
  return isExplained.filter((isFitting) => !isFitting).length;
}

/** Whether stray faults, at the rate that the explained stretch has them, could spoil so many looks in a row. */
export function couldBeStrays(misses: number, isExplained: readonly boolean[]): boolean {
  const { from, to } = explainedStretch(isExplained);
  const strayShare = (missesIn(isExplained.slice(from, to)) + 0.5) / (to - from + 1);
  return strayShare ** misses >= LEAST_STRAY_CHANCE;
}

/** The looks that are this orbit's own: all of them, but for a run at either end that is too long for stray faults. */
export function ownStretch(estimate: Estimate): Stretch {
  const isExplained = explainedLooks(estimate);
  const { from, to } = explainedStretch(isExplained);
  const isForeign = (run: readonly boolean[]): boolean =>
    missesIn(run) >= LEAST_LOOKS && !couldBeStrays(missesIn(run), isExplained);
  return {
    from: isForeign(isExplained.slice(0, from)) ? from : 0,
    to: isForeign(isExplained.slice(to)) ? to : isExplained.length,
  };
}

/** How many of a look's rows do not fit. Those of stations that are left out do not count. */
export function missedRows(estimate: Estimate, look: number): number {
  const { isInlier, block: { sources } } = estimate.fit.blocks[judgedBlock(estimate, look)]!;
  const { range = [] } = estimate.model.tdoa.options.leftOut ?? {};
  return isInlier.filter((isFitting, row) => !isFitting && !range.includes(sources[row]!)).length;
}

/** The first of the newest looks, where more of those have outliers than stray faults would give. */
export function spoiltFrom(estimate: Estimate): number | undefined {
  const isClean = Array.from(lookTimesS(estimate.model), (_, look) => missedRows(estimate, look) === 0);
  let least: { from?: number; chance: number } = { chance: LEAST_STRAY_CHANCE };
  for (let from = isClean.length - 1; from > isClean.length / 2; from--) {
    if (isClean[from]) continue;
    const strayShare = (missesIn(isClean.slice(0, from)) + 0.5) / (from + 1);
    const chance = binomialTail(missesIn(isClean.slice(from)), isClean.length - from, strayShare);
    if (chance < least.chance) least = { from, chance };
  }
  return least.from;
}

/** The looks outside a stretch, with any that the model leaves out already. */
export function outside({ from, to }: Stretch, model: Model): Set<number> {
  const looks = Array.from(lookTimesS(model), (_, look) => look);
  return new Set(looks.filter((look) => look < from || look >= to || model.leftOut?.has(look)));
}

/** ln of the density of all the rows, with those of the looks and the stations that are left out taken as garbage. */
export function logEvidenceOf({ fit }: Estimate): number {
  return fit.blocks.reduce((sum, { block }) => {
    const fitted = independentCount(block, block.spreads.filter(Number.isFinite).length);
    return sum - (independentCount(block, block.spreads.length) - fitted) * Math.log(block.noise.garbageWidth);
  }, fit.logEvidence);
}

/** The widest sigma with which a block's rows are foretold, as a share of the width over which garbage spreads. */
export function loosenessOf({ block, modelVariances }: BlockResiduals): number {
  return Math.sqrt(Math.max(0, ...modelVariances)) / block.noise.garbageWidth;
}

/**
 * Holds a block that was left out against its prediction, all rows together, as they share the orbit's error. It gives
 * the rows that are outliers, or undefined where more than a third would have to be.
 */
export function testInnovation(fit: Fit, index: number, spreads: readonly number[]): boolean[] | undefined {
  const { block, residuals } = fit.blocks[index]!;
  const covariance = innovationCovariance(fit, index, sigmasOf({ ...block, spreads }, fit.noise));
  const kept = [...residuals.keys()].filter((row) => Number.isFinite(spreads[row]));
  const fewest = kept.length - Math.floor(kept.length / 3);
  while (kept.length >= fewest) {
    const size = kept.length;
    const factor = Float64Array.from(kept.flatMap((a) => kept.map((b) => covariance[a * residuals.length + b]!)));
    const precision = new Float64Array(size * size);
    if (!cholesky(factor, size, factor)) return undefined;
    invertCholesky(factor, size, precision);
    const misses = kept.map((row) => residuals[row]! - (block.hasCommonTerm ? residuals[kept[0]!]! : 0));
    const pulls = misses.map((_, a) => misses.reduce((sum, miss, b) => sum + precision[a * size + b]! * miss, 0));
    const square = pulls.reduce((sum, pull, a) => sum + pull * misses[a]!, 0);
    // Fisher's form of the chi-square, at the chance of an outlier.
    const gate = (Math.sqrt(2 * independentCount(block, size)) + OUTLIER_SIGMAS) ** 2 / 2;
    if (square <= gate) return residuals.map((_, row) => Number.isFinite(spreads[row]) && !kept.includes(row));
    const sizes = pulls.map((pull, a) => pull ** 2 / precision[a * size + a]!);
    kept.splice(sizes.indexOf(Math.max(...sizes)), 1);
  }
  return undefined;
}

/** A term that the rows share is taken as this many times their noise, which is as good as unknown. */
const COMMON_TERM_SIGMAS = 1e4;

function innovationCovariance({ linear, covariance }: Fit, index: number, sigmas: readonly number[]): Float64Array {
  const { partials, block: { columns, hasCommonTerm } } = linear.blocks[index]!;
  const rows = sigmas.length;
  const width = columns.length;
  const size = linear.values.length;
  const common = hasCommonTerm ? (COMMON_TERM_SIGMAS * Math.min(...sigmas)) ** 2 : 0;
  const result = new Float64Array(rows * rows);
  const spread = new Float64Array(width);
  for (let a = 0; a < rows; a++) {
    for (let k = 0; k < width; k++) {
      let sum = 0;
      for (let j = 0; j < width; j++) sum += covariance[columns[k]! * size + columns[j]!]! * partials[a * width + j]!;
      spread[k] = sum;
    }
    for (let b = 0; b <= a; b++) {
      let sum = common + (a === b ? sigmas[a]! ** 2 : 0);
      for (let k = 0; k < width; k++) sum += spread[k]! * partials[b * width + k]!;
      result[a * rows + b] = sum;
      result[b * rows + a] = sum;
    }
  }
  return result;
}
