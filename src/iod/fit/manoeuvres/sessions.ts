/** What a fit's looks say of jumps in the gaps between them, as they come in, with all other parameters let adjust. */
import { InnovationFilter } from "../../../estimation/innovation_filter.ts";
import { priorRows, type Scales } from "../../../estimation/posterior.ts";
import type { WeightedBlock } from "../../../estimation/weighting.ts";
import { type Estimate, manoeuvresOf, periodOf } from "../model/estimate.ts";
import { LEAST_GAP_TURNS } from "../model/looks.ts";
import { isParameterOf, sizeNames } from "../model/manoeuvre.ts";
import { type Cuts, JUMP_SIZE } from "./cuts.ts";

/** Looks with no long gap among them. */
export interface Session {
  readonly fromS: number;
  readonly toS: number;
}

/**
 * The products of the innovations of some signals, up to the end of a session. Each session has seven signals: a jump
 * just before it. The first session's first signal is the residuals, as they would be with no manoeuvre.
 */
export interface Products {
  readonly size: number;
  readonly values: Float64Array;
}

const MAX_SESSIONS = 24;

export function sessionsOf({ model }: Estimate, { looksS }: Cuts): Session[] {
  const gapS = (look: number): number => looksS[look]! - looksS[look - 1]!;
  const firsts = [...looksS.keys()].filter((look) => gapS(look) > LEAST_GAP_TURNS * periodOf(model))
    .sort((a, b) => gapS(b) - gapS(a)).slice(0, MAX_SESSIONS - 1).concat(0).sort((a, b) => a - b);
  return firsts.map((first, k) => ({ fromS: looksS[first]!, toS: looksS[(firsts[k + 1] ?? looksS.length) - 1]! }));
}

/** One for each session. `columns` are the parameters that make up a jump. */
export function productsOf(
  { model, fit: { parameters, linear: { blocks, values } } }: Estimate,
  { sessions, columns, scales }: { sessions: readonly Session[]; columns: readonly number[]; scales: Scales },
): Products[] {
  const manoeuvres = manoeuvresOf(model);
  const sizes = new Set(manoeuvres.flatMap(sizeNames));
  const isFree = parameters.map(({ name }) => !manoeuvres.some((it) => isParameterOf(it, name)));
  const undone = parameters.map(({ name }, k) => sizes.has(name) ? values[k]! : 0);
  const unknowns = parameters.length;
  const filter = new InnovationFilter(unknowns, unknowns + JUMP_SIZE * sessions.length);
  priorRows({ parameters, scales, values }).forEach(({ partials, residual }, k) => {
    const row = new Float64Array(unknowns + 1).fill(residual, unknowns);
    for (const [index, partial] of partials) row[index] = partial;
    if (isFree[k]) filter.absorb(row);
  });

  const write = ({ block, weights, residuals, partials }: WeightedBlock, index: number, row: Float64Array): void => {
    const root = Math.sqrt(weights[index]!);
    let residual = residuals[index]!;
    row.fill(0);
    block.columns.forEach((column, k) => {
      const partial = partials[index * block.columns.length + k]!;
      if (isFree[column]) row[column] = root * partial;
      else residual += partial * undone[column]!;
    });
    for (let k = unknowns; k < row.length; k++) row[k] = row[columns[(k - unknowns) % JUMP_SIZE]!]!;
    row[unknowns] = root * residual;
  };
  let earlier: Products = { size: 0, values: new Float64Array(0) };
  return sessions.map(({ fromS, toS }) => {
    const products = widened(earlier);
    const row = new Float64Array(unknowns + products.size);
    for (const block of blocks.filter(({ block: { timeS } }) => timeS >= fromS && timeS <= toS)) {
      block.weights.forEach((weight, index) => {
        if (weight === 0) return;
        write(block, index, row);
        filter.absorb(row);
        addProducts(row.subarray(unknowns), products.values);
      });
    }
    earlier = products;
    return products;
  });
}

function widened({ size, values }: Products): Products {
  const wider = new Float64Array((size + JUMP_SIZE) ** 2);
  for (let row = 0; row < size; row++) {
    wider.set(values.subarray(row * size, (row + 1) * size), row * (size + JUMP_SIZE));
  }
  return { size: size + JUMP_SIZE, values: wider };
}

/** To the lower triangle of blocks. */
function addProducts(signals: Float64Array, sums: Float64Array): void {
  const size = signals.length;
  for (let a = 0; a < size; a++) {
    const end = a - a % JUMP_SIZE + JUMP_SIZE;
    for (let b = 0; b < end; b++) sums[a * size + b]! += signals[a]! * signals[b]!;
  }
}
