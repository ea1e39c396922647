import { clampNormalised } from "../../../../astro/poincare.ts";

const DIMENSIONS = 6;

export interface SimplexPlan {
  /** The edge of the first simplex. */
  readonly size: number;
  readonly maxCalls: number;
  /** It stops when the corners' costs agree to this share. */
  readonly tolerance: number;
}

/** The downhill simplex in normalised Poincaré space. Every point that it tries is first brought inside the bounds. */
export class NelderMead {
  readonly #corners = Array.from({ length: DIMENSIONS + 1 }, () => ({ point: new Float64Array(DIMENSIONS), cost: 0 }));
  readonly #centroid = new Float64Array(DIMENSIONS);
  readonly #reflected = new Float64Array(DIMENSIONS);
  readonly #other = new Float64Array(DIMENSIONS);

  /** Moves `point` to a local minimum, and returns the cost there. */
  minimise(point: Float64Array, costOf: (point: Float64Array) => number, plan: SimplexPlan): number {
    const corners = this.#corners;
    let calls = 0;
    const evaluate = (trial: Float64Array): number => {
      calls++;
      clampNormalised(trial);
      return costOf(trial);
    };
    corners.forEach((corner, k) => {
      corner.point.set(point);
      if (k > 0) corner.point[k - 1]! += point[k - 1]! + plan.size > 1 ? -plan.size : plan.size;
      corner.cost = evaluate(corner.point);
    });
    for (;;) {
      corners.sort((a, b) => a.cost - b.cost || 0);
      const best = corners[0]!, spread = corners[DIMENSIONS]!.cost - best.cost;
      if (calls >= plan.maxCalls || !(spread > plan.tolerance * best.cost)) {
        point.set(best.point);
        return best.cost;
      }
      this.#step(evaluate);
    }
  }

  #step(evaluate: (trial: Float64Array) => number): void {
    const corners = this.#corners, best = corners[0]!, worst = corners[DIMENSIONS]!, centroid = this.#centroid.fill(0);
    for (let corner = 0; corner < DIMENSIONS; corner++) {
      for (let k = 0; k < DIMENSIONS; k++) centroid[k]! += corners[corner]!.point[k]! / DIMENSIONS;
    }
    const probe = (trial: Float64Array, reach: number): number => {
      for (let k = 0; k < DIMENSIONS; k++) trial[k] = centroid[k]! + reach * (centroid[k]! - worst.point[k]!);
      return evaluate(trial);
    };
    const replaceWorst = (trial: Float64Array, cost: number): void => {
      worst.point.set(trial);
      worst.cost = cost;
    };
    const reflectedCost = probe(this.#reflected, 1);
    if (reflectedCost < corners[DIMENSIONS - 1]!.cost) {
      const expandedCost = reflectedCost < best.cost ? probe(this.#other, 2) : Infinity;
      return replaceWorst(
        expandedCost < reflectedCost ? this.#other : this.#reflected,
        Math.min(expandedCost, reflectedCost),
      );
    }
    const contractedCost = probe(this.#other, reflectedCost < worst.cost ? 0.5 : -0.5);
    if (contractedCost < Math.min(reflectedCost, worst.cost)) return replaceWorst(this.#other, contractedCost);
    for (const corner of corners.slice(1)) {
      for (let k = 0; k < DIMENSIONS; k++) corner.point[k] = (corner.point[k]! + best.point[k]!) / 2;
      corner.cost = evaluate(corner.point);
    }
  }
}
