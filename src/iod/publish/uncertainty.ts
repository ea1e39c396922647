/** How far an estimate's orbit can be trusted at any time. */
import { STATE_SIZE } from "../../astro/kepler.ts";
import { formNormalEquations } from "../../estimation/normal_equations.ts";
import { solvePosterior } from "../../estimation/posterior.ts";
import type { StateHistory } from "../../estimation/problem.ts";
import { serialCorrelation } from "../../estimation/serial_correlation.ts";
import { type Alternative, alternativesOf } from "../fit/manoeuvres/doubt.ts";
import { scannerOf } from "../fit/manoeuvres/revision.ts";
import { bridgeOf, type Estimate, numericalOf, orbitValuesOf } from "../fit/model/estimate.ts";

export type Covariance = number[][];

/** The fit's covariance, with measurements counting for less where their residuals follow a pattern or are few. */
export function honestCovariance({ fit }: Estimate): Float64Array {
  const { parameters, scales, covariance, noise, blocks: residuals, linear: { blocks, values } } = fit;
  const inflations = new Map([...Map.groupBy(residuals, ({ block }) => block.noise.name)].map(([name, own]) => {
    const { redundancy } = noise.get(name)!;
    // The second factor is the variance of Student's t.
    return [name, serialCorrelation(own).inflation * Math.max(1, redundancy / Math.max(1, redundancy - 2))];
  }));
  const most = Math.max(...inflations.values());
  // So little is not worth solving again for.
  if (most < 1.1) return covariance.map((value) => value * most);
  const weakened = blocks.map((it) => (
    { ...it, weights: it.weights.map((weight) => weight / inflations.get(it.block.noise.name)!) }
  ));
  const posterior = solvePosterior(formNormalEquations(weakened, values.length), { parameters, scales, values });
  return posterior?.factorisation.covariance() ?? covariance.map((value) => value * most);
}

/** An estimate's orbit at some times, in order. */
export interface Track extends StateHistory {
  readonly timesS: Float64Array;
}

/**
 * The covariance of the state at each of a track's times. Besides the fit's own it holds the doubt in which passes are
 * the transmitter's, in when it manoeuvred, and in whether it has just done so again.
 */
export function stateCovariances(
  estimate: Estimate,
  covariance: Float64Array,
  track: Track,
): (k: number) => Covariance {
  const { associationCovariance, earlyBurn, freshBurn, model } = estimate;
  const stride = model.propagator.parameters.length * STATE_SIZE;
  const alternatives = alternativesOf(estimate).map((it) => {
    const addition = it.scan.additionOf(it.trial);
    return { ...it, jump: it.scan.jumpOf(addition), changes: it.scan.changesBy([addition]) };
  });
  const unmodelledM = numericalOf(model)?.unmodelledM ?? 0;
  const possibleBurns = [possibleBurn(freshBurn, 1, track), possibleBurn(earlyBurn, -1, track)];
  return (k) => {
    const partials = track.partials.subarray(k * stride, (k + 1) * stride);
    const total = Array.from({ length: STATE_SIZE }, () => new Array<number>(STATE_SIZE).fill(0));
    addPropagated(total, partials, covariance);
    if (associationCovariance) addPropagated(total, partials, associationCovariance);
    for (const it of alternatives) addSquare(total, shiftOf(it, estimate, partials, track.timesS[k]!), it.probability);
    for (let axis = 0; axis < 3; axis++) total[axis]![axis]! += unmodelledM ** 2 / 3;
    for (const addPossibleBurn of possibleBurns) addPossibleBurn?.(total, k);
    return total;
  };
}

/** Adds how far the orbit would lie from the track, and how loosely, beyond a burn that would explain an end of the data. */
function possibleBurn(
  burning: Estimate | undefined,
  sense: 1 | -1,
  { timesS, states }: Track,
): ((total: Covariance, k: number) => void) | undefined {
  if (!burning) return undefined;
  const flown = burning.model.propagator.propagate(orbitValuesOf(burning), timesS);
  const stride = burning.model.propagator.parameters.length * STATE_SIZE;
  const burnS = bridgeOf(burning.model).at(sense > 0 ? 0 : -1)!.timeS;
  return (total, k) => {
    if (sense * (timesS[k]! - burnS) <= 0) return;
    // One that would bring it down leaves it anywhere.
    if (!flown) return addSquare(total, [...states.subarray(k * STATE_SIZE, (k + 1) * STATE_SIZE)], 1);
    addPropagated(total, flown.partials.subarray(k * stride, (k + 1) * stride), burning.fit.covariance);
    addSquare(total, total.map((_, axis) => flown.states[k * STATE_SIZE + axis]! - states[k * STATE_SIZE + axis]!), 1);
  };
}

/** How far an alternative's state lies from the estimate's. */
function shiftOf(
  { trial, jump, changes }: Alternative & { readonly jump: Float64Array; readonly changes: Float64Array },
  estimate: Estimate,
  partials: Float64Array,
  timeS: number,
): number[] {
  const { cuts: { columns }, dynamics: { epochS } } = scannerOf(estimate);
  const isBeyond = (timeS - trial.shape.timeS) * (trial.shape.timeS > epochS ? 1 : -1) > 0;
  return Array.from({ length: STATE_SIZE }, (_, axis) => {
    let sum = 0;
    for (let k = 0; k * STATE_SIZE < partials.length; k++) sum += changes[k]! * partials[k * STATE_SIZE + axis]!;
    return isBeyond
      ? columns.reduce((all, column, k) => all + jump[k]! * partials[column * STATE_SIZE + axis]!, sum)
      : sum;
  });
}

function addSquare(total: Covariance, shift: readonly number[], weight: number): void {
  total.forEach((row, a) => shift.forEach((part, b) => row[b]! += weight * shift[a]! * part));
}

/** Adds J P Jᵀ, for a state's partials J in the first of P's parameters. */
function addPropagated(total: Covariance, partials: Float64Array, covariance: Float64Array): void {
  const size = Math.round(Math.sqrt(covariance.length));
  const moving: number[] = [];
  for (let k = 0; k * STATE_SIZE < partials.length; k++) {
    if (partials[k * STATE_SIZE] !== 0 || partials[k * STATE_SIZE + 3] !== 0) moving.push(k);
  }
  const spread = new Float64Array(STATE_SIZE);
  for (const a of moving) {
    spread.fill(0);
    for (const b of moving) {
      const entry = covariance[a * size + b]!;
      for (let axis = 0; axis < STATE_SIZE; axis++) spread[axis]! += entry * partials[b * STATE_SIZE + axis]!;
    }
    for (let row = 0; row < STATE_SIZE; row++) {
      for (let column = 0; column <= row; column++) {
        total[row]![column]! += spread[row]! * partials[a * STATE_SIZE + column]!;
      }
    }
  }
  for (let row = 0; row < STATE_SIZE; row++) {
    for (let column = 0; column < row; column++) total[column]![row] = total[row]![column]!;
  }
}

export function positionVariance(covariance: Covariance): number {
  return covariance[0]![0]! + covariance[1]![1]! + covariance[2]![2]!;
}
