import { STATE_SIZE } from "../astro/kepler.ts";
import type { Block, Problem, Propagator, StateHistory } from "./problem.ts";

/** A propagation that later ones nearby can be worked out from. */
export interface ReferenceOrbit {
  readonly propagator: Propagator;
  readonly timesS: Float64Array;
  readonly values: Float64Array;
  readonly history: StateHistory;
}

/** A problem's residuals and partials at one point. */
export interface Linearisation {
  readonly values: Float64Array;
  readonly blocks: readonly Block[];
  /** One for each model. */
  readonly references: readonly ReferenceOrbit[];
}

/** Undefined where the values give no orbit. */
export function linearise(
  { propagator, models }: Problem,
  values: Float64Array,
  earlier: readonly ReferenceOrbit[] = [],
): Linearisation | undefined {
  const orbitValues = values.slice(0, propagator.parameters.length);
  const blocks: Block[] = [], references: ReferenceOrbit[] = [];
  let firstColumn = orbitValues.length;
  for (const model of models) {
    const { timesS } = model, known = earlier.find((it) => it.propagator === propagator && it.timesS === timesS);
    const corrected = known && correct(known, orbitValues, model.fittedS);
    const history = corrected ?? propagator.propagate(orbitValues, timesS);
    if (!history) return undefined;
    references.push(corrected ? known : { propagator, timesS, values: orbitValues, history });
    for (const block of model.measure(history, values, firstColumn)) blocks.push(block);
    firstColumn += model.parameters.length;
  }
  return { values, blocks, references };
}

/** The reference orbit's states, moved along its partials to other values. */
export function correctedStates(reference: ReferenceOrbit, values: Float64Array): Float64Array {
  const { states, partials } = reference.history, corrected = states.slice(), count = reference.values.length;
  for (let k = 0; k < count; k++) {
    const change = values[k]! - reference.values[k]!;
    if (change === 0) continue;
    for (let at = 0, from = k * STATE_SIZE; at < states.length; at += STATE_SIZE, from += count * STATE_SIZE) {
      for (let axis = 0; axis < STATE_SIZE; axis++) corrected[at + axis]! += change * partials[from + axis]!;
    }
  }
  return corrected;
}

/** Undefined where the correction is too large to be linear. */
function correct(
  reference: ReferenceOrbit,
  values: Float64Array,
  [fromS, toS]: readonly [number, number] = [-Infinity, Infinity],
): StateHistory | undefined {
  const { history, history: { states }, propagator: { linearReachM, parameters } } = reference;
  const changeOf = (k: number): number => Math.abs(values[k]! - reference.values[k]!);
  if (parameters.some(({ linearReach = Infinity }, k) => changeOf(k) > linearReach)) return undefined;
  const corrected = correctedStates(reference, values);
  for (let at = 0; at < states.length; at += STATE_SIZE) {
    const timeS = reference.timesS[at / STATE_SIZE]!;
    if (timeS < fromS || timeS > toS) continue;
    let square = 0;
    for (let axis = at; axis < at + 3; axis++) square += (corrected[axis]! - states[axis]!) ** 2;
    if (!(square <= linearReachM ** 2)) return undefined;
  }
  return { ...history, states: corrected };
}
