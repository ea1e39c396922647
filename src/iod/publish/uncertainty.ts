import { STATE_SIZE } from "../../astro/kepler.ts";
import { gramOfLower } from "../../base/matrix.ts";
import { formNormalEquations } from "../../estimation/normal_equations.ts";
import { solvePosterior } from "../../estimation/posterior.ts";
import { serialCorrelation } from "../../estimation/serial_correlation.ts";
import type { OrbitFit } from "../fit/estimate.ts";

/** The fit's covariance, with measurements counting for less where their residuals follow a pattern or are few. */
export function honestCovariance(orbitFit: OrbitFit): Float64Array {
  const { parameters, scales, covariance, noise, blocks: residuals, linear: { blocks, values } } = orbitFit.fit;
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
  return posterior ? gramOfLower(posterior.inverseFactor, values.length) : covariance.map((value) => value * most);
}

/** The variance of a position, summed over its axes, from the state's partials in the first parameters. */
export function positionVariance(partials: Float64Array, covariance: Float64Array): number {
  const size = Math.round(Math.sqrt(covariance.length));
  let sum = 0;
  for (let a = 0, line = 0; a < partials.length; a += STATE_SIZE, line += size) {
    for (let b = 0, at = line; b < partials.length; b += STATE_SIZE, at++) {
      sum += covariance[at]! *
        (partials[a]! * partials[b]! + partials[a + 1]! * partials[b + 1]! + partials[a + 2]! * partials[b + 2]!);
    }
  }
  return sum;
}

/** The 6 × 6 covariance of a state, from its partials in the parameters that begin at `firstColumn`. */
export function stateCovariance(partials: Float64Array, covariance: Float64Array, firstColumn = 0): number[][] {
  const size = Math.round(Math.sqrt(covariance.length)), count = partials.length / STATE_SIZE;
  const result = Array.from({ length: STATE_SIZE }, () => Array.from({ length: STATE_SIZE }, () => 0));
  for (let row = 0; row < STATE_SIZE; row++) {
    for (let a = 0, line = firstColumn * size + firstColumn; a < count; a++, line += size) {
      let sum = 0;
      for (let b = 0; b < count; b++) sum += covariance[line + b]! * partials[b * STATE_SIZE + row]!;
      for (let column = 0; column <= row; column++) result[row]![column]! += sum * partials[a * STATE_SIZE + column]!;
    }
    for (let column = 0; column < row; column++) result[column]![row] = result[row]![column]!;
  }
  return result;
}
