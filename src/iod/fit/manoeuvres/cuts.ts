/**
 * A manoeuvre changes the orbit on its far side from the epoch. To first order it does there what some change of the
 * six elements and of the steady thrust would do. So all that the data says of any manoeuvre between two looks lies in
 * the normal equations of those seven columns, summed over the looks beyond.
 */
import { STATE_SIZE } from "../../../astro/kepler.ts";
import type { Posterior } from "../../../estimation/posterior.ts";
import type { WeightedBlock } from "../../../estimation/weighting.ts";
import type { Estimate } from "../model/estimate.ts";
import { THRUST } from "../model/force_priors.ts";

export const JUMP_SIZE = STATE_SIZE + 1;

/** The looks beyond a moment. */
export interface Cut {
  /** A manoeuvre between here and the epoch has these looks beyond it. */
  readonly timeS: number;
  readonly looks: number;
  /** Of the seven columns, in turn, with every parameter. */
  readonly cross: Float64Array;
  readonly gradient: Float64Array;
}

/** What the looks beyond a cut say of a jump, once every other parameter has been let adjust to it. */
export interface JumpEquations {
  readonly information: Float64Array;
  readonly gradient: Float64Array;
}

export class Cuts {
  /** The parameters that make up a jump. */
  readonly columns: readonly number[];
  /** Those of the looks that are fitted, in order. */
  readonly looksS: readonly number[];
  /** Before the epoch and after it, each the furthest first. */
  readonly #sides: readonly (readonly Cut[])[];

  /** With more looks than `maxCuts`, neighbours share a cut, and a manoeuvre among them is placed only roughly. */
  constructor({ fit }: Estimate, private readonly epochS: number, maxCuts: number) {
    const thrust = fit.parameters.findIndex(({ name }) => name === THRUST);
    this.columns = Array.from({ length: JUMP_SIZE }, (_, k) => k < STATE_SIZE ? k : thrust);
    const looks = Map.groupBy(fit.linear.blocks.filter((it) => it.totalWeight > 0), ({ block }) => block.timeS);
    this.looksS = [...looks.keys()].sort((a, b) => a - b);
    const perCut = Math.ceil(looks.size / maxCuts) || 1;
    const sides = [this.looksS.filter((it) => it <= epochS), this.looksS.filter((it) => it > epochS).reverse()];
    this.#sides = sides.map((timesS) => {
      const cuts: Cut[] = [];
      for (let first = 0; first < timesS.length; first = cuts.at(-1)!.looks) {
        // The few looks at an end alone can show what happened there, so those have cuts of their own.
        const own = timesS.slice(first, first + Math.max(1, Math.min(perCut, first >> 1)));
        const cross = cuts.at(-1)?.cross.slice() ?? new Float64Array(JUMP_SIZE * fit.parameters.length);
        const gradient = cuts.at(-1)?.gradient.slice() ?? new Float64Array(JUMP_SIZE);
        for (const block of own.flatMap((timeS) => looks.get(timeS)!)) this.#add(block, cross, gradient);
        cuts.push({ timeS: own[own.length >> 1]!, looks: first + own.length, cross, gradient });
      }
      return cuts;
    });
  }

  /** Undefined where no look lies beyond. */
  at(timeS: number): Cut | undefined {
    const isLater = timeS > this.epochS;
    const cuts = this.#sides[Number(isLater)]!;
    let low = 0;
    let high = cuts.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (cuts[middle]!.timeS > timeS === isLater) low = middle + 1;
      else high = middle;
    }
    return cuts[low - 1];
  }

  /** `step` leads from where the fit was linearised to the posterior's mean. The `held` parameters do not adjust. */
  equationsOf(cut: Cut, posterior: Posterior, step: Float64Array, held: readonly number[]): JumpEquations {
    const size = step.length;
    const gradient = cut.gradient.slice();
    const information = new Float64Array(JUMP_SIZE * JUMP_SIZE);
    const whitened = new Float64Array(JUMP_SIZE * size);
    const free = new Float64Array(size);
    for (let a = 0; a < JUMP_SIZE; a++) {
      free.set(cut.cross.subarray(a * size, (a + 1) * size));
      for (let k = 0; k < size; k++) gradient[a]! -= free[k]! * step[k]!;
      for (const index of held) free[index] = 0;
      posterior.factorisation.whiten(free, whitened.subarray(a * size, (a + 1) * size));
      for (let b = 0; b <= a; b++) {
        let left = cut.cross[a * size + this.columns[b]!]!;
        for (let k = 0; k < size; k++) left -= whitened[a * size + k]! * whitened[b * size + k]!;
        information[a * JUMP_SIZE + b] = left;
        information[b * JUMP_SIZE + a] = left;
      }
    }
    return { information, gradient };
  }

  #add(
    { block: { columns }, weights, residuals, partials }: WeightedBlock,
    cross: Float64Array,
    gradient: Float64Array,
  ): void {
    const size = cross.length / JUMP_SIZE;
    const width = columns.length;
    for (let a = 0; a < JUMP_SIZE; a++) {
      const place = columns.indexOf(this.columns[a]!);
      for (let row = 0; place >= 0 && row < weights.length; row++) {
        if (weights[row] === 0) continue;
        const factor = weights[row]! * partials[row * width + place]!;
        gradient[a]! += factor * residuals[row]!;
        for (let k = 0; k < width; k++) cross[a * size + columns[k]!]! += factor * partials[row * width + k]!;
      }
    }
  }
}
