/**
 * Finds the passes of a neighbour from the same launch, which differ from the orbit's own only in being early or late.
 * Two such passes hide each other, and the orbit bends to meet them, so no test of one pass at a time will do. Given a
 * fit, though, the odds of any choice of neighbours follow from a matrix as small as the number of passes.
 */
import { cholesky, invertCholesky, logDeterminantCholesky, solveCholesky } from "../../../base/matrix.ts";
import { logChoices } from "../../../base/statistics.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import { priorSigma } from "../../../estimation/posterior.ts";
import type { Pass } from "../../data/passes.ts";
import { passPrefix } from "../measurements/doppler_model.ts";
import { type Estimate, fittedPasses } from "../model/estimate.ts";

/** How well one satellite's passes keep time, with the chance of each: from SGP4's own error to a careless recorder. */
const OWN_TIMING = [[0.08, 0.6], [0.25, 0.28], [0.8, 0.1], [2.5, 0.02]] as const;
const LEAST_NEIGHBOUR_LEAD_S = 10;
/** Each further neighbour is this much less likely, before counting which passes they are. */
const LOG_ODDS_PER_NEIGHBOUR = -0.7;
const BEAM_WIDTH = 8;
/** The search for more neighbours ends once they make a choice this much less likely than the best, in ln. */
const HOPELESS_LOG_ODDS = 14;
const LEAST_WEIGHT = 1e-4;

export interface NeighbourPasses {
  readonly passes: readonly Pass[];
  /** What the other choices add to the covariance of the propagator's parameters, each by its probability. */
  readonly covariance: Float64Array;
}

/** One choice of neighbours and of how well the other passes keep time. */
interface Choice {
  readonly indices: readonly number[];
  readonly logOdds: number;
  /** Of the passes' timing, under it. */
  readonly mean: Float64Array;
  readonly factor: Float64Array;
}

export function findNeighbourPasses({ model, fit }: Estimate): NeighbourPasses {
  const passes = fittedPasses(model);
  const orbitColumns = [...model.propagator.parameters.keys()];
  const columns = passes.map((pass) => fit.parameters.findIndex(({ name }) => name === `${passPrefix(pass)}timing`));
  const count = columns.length;
  const covariance = part(fit, columns, columns), factor = new Float64Array(count * count);
  if (!cholesky(covariance, count, factor)) {
    return { passes: [], covariance: new Float64Array(orbitColumns.length ** 2) };
  }
  const precision = inverseOf(factor, count), mean = Float64Array.from(columns, (column) => fit.vector[column]!);
  const weigh = chooser(precision, mean, priorSigma(fit.parameters[columns[0]!]!, fit.scales));
  const choices = beamSearch(weigh, count), best = choices.reduce((a, b) => b.logOdds > a.logOdds ? b : a);
  const total = choices.reduce((sum, { logOdds }) => sum + Math.exp(logOdds - best.logOdds), 0);

  // The fit stands as it is where there is no neighbour, and is otherwise made again without them.
  const centre = best.indices.length === 0
    ? { mean, covariance }
    : { ...best, covariance: inverseOf(best.factor, count) };
  const spread = centre.covariance.map((value) => -value);
  for (const choice of choices) {
    const weight = Math.exp(choice.logOdds - best.logOdds) / total;
    const own = weight < LEAST_WEIGHT ? centre.covariance : inverseOf(choice.factor, count);
    const apart = choice.mean.map((value, k) => value - centre.mean[k]!);
    for (let k = 0; k < spread.length; k++) {
      spread[k]! += weight * (own[k]! + apart[Math.floor(k / count)]! * apart[k % count]!);
    }
  }
  const pull = product(part(fit, orbitColumns, columns), precision, count);
  return {
    passes: best.indices.map((k) => passes[k]!),
    covariance: product(product(pull, spread, count), pull, count),
  };
}

/** The odds of a set of neighbours at each size of the own passes' timing errors. */
function chooser(
  precision: Float64Array,
  mean: Float64Array,
  fittedSigmaS: number,
): (indices: readonly number[]) => Choice[] {
  const count = mean.length, gradient = product(mean, precision, count);
  const neighbourS = Math.max(LEAST_NEIGHBOUR_LEAD_S, ...mean.map(Math.abs));
  return (indices) =>
    OWN_TIMING.flatMap(([ownS, chance]) => {
      const total = precision.slice(), factor = new Float64Array(count * count), solved = gradient.slice();
      let logOdds = Math.log(chance) + LOG_ODDS_PER_NEIGHBOUR * indices.length - logChoices(indices.length, count);
      for (let k = 0; k < count; k++) {
        const sigmaS = indices.includes(k) ? neighbourS : ownS;
        total[k * count + k]! += sigmaS ** -2 - fittedSigmaS ** -2;
        logOdds -= Math.log(sigmaS);
      }
      if (!cholesky(total, count, factor)) return [];
      solveCholesky(factor, count, solved);
      logOdds += 0.5 *
        (solved.reduce((sum, it, k) => sum + it * gradient[k]!, 0) - logDeterminantCholesky(factor, count));
      return { indices, logOdds, mean: solved, factor };
    });
}

/** Every choice that was tried, with up to half of the passes as neighbours. */
function beamSearch(weigh: (indices: readonly number[]) => Choice[], count: number): Choice[] {
  const topOf = (choices: readonly Choice[]): number =>
    choices.reduce((top, it) => Math.max(top, it.logOdds), -Infinity);
  const tried = weigh([]);
  let beam: (readonly number[])[] = [[]];
  for (let size = 1; size <= count / 2; size++) {
    const sets = new Map(
      beam.flatMap((indices) =>
        Array.from({ length: count }, (_, k) => k).filter((k) => !indices.includes(k))
          .map((k) => [...indices, k].sort((a, b) => a - b)).map((set) => [set.join(), set] as const)
      ),
    );
    const ranked = [...sets.values()].map((set) => ({ set, choices: weigh(set) }))
      .sort((a, b) => topOf(b.choices) - topOf(a.choices)).slice(0, BEAM_WIDTH);
    tried.push(...ranked.flatMap(({ choices }) => choices));
    if (topOf(ranked[0]!.choices) < topOf(tried) - HOPELESS_LOG_ODDS) break;
    beam = ranked.map(({ set }) => set);
  }
  return tried;
}

function part({ covariance, vector }: Fit, rows: readonly number[], columns: readonly number[]): Float64Array {
  return Float64Array.from(rows.flatMap((row) => columns.map((column) => covariance[row * vector.length + column]!)));
}

function inverseOf(factor: Float64Array, size: number): Float64Array {
  const inverse = new Float64Array(size * size);
  invertCholesky(factor, size, inverse);
  return inverse;
}

/** A Bᵀ, for two tables whose rows are `width` long. */
function product(a: Float64Array, b: Float64Array, width: number): Float64Array {
  const columns = b.length / width;
  return new Float64Array(a.length / width * columns).map((_, at) => {
    let sum = 0;
    for (let k = 0; k < width; k++) sum += a[Math.floor(at / columns) * width + k]! * b[at % columns * width + k]!;
    return sum;
  });
}
