import { RAD_PER_DEG } from "../../../../astro/constants.ts";
import { fromPoincare, type PoincareBounds } from "../../../../astro/poincare.ts";
import { wrapPositive } from "../../../../astro/wrap.ts";
import type { PairResiduals } from "../pair_fit/pair_residuals.ts";
import type { Workspace } from "../workspace.ts";
import type { View } from "../pair_fit/pair_model.ts";
import { type Equinoctial, fromMeanElements } from "../../../../astro/equinoctial.ts";
import { NelderMead } from "./nelder_mead.ts";

/** A local minimum within one altitude band. */
export interface Basin {
  readonly bounds: PoincareBounds;
  readonly point: Float64Array;
  readonly cost: number;
  /** Whether every station has it above the horizon whenever it hears it. */
  readonly isVisible: boolean;
  /** The sum of the squared zenith angles (eq. 17). */
  readonly elevationCost: number;
}

export interface HopPlan {
  readonly view: View;
  readonly hops: number;
  /** The first step, in normalised units. */
  readonly step: number;
  /** As a share of the cost at the first minimum. */
  readonly temperature: number;
  readonly callsPerHop: number;
  readonly tolerance: number;
  /** The sigmas of eq. 10. */
  readonly rateSigmaMps: number;
  readonly rangeSigmaM: number;
}

const TARGET_ACCEPTANCE = 0.5;
const HOPS_PER_ADAPTATION = 5;
const STEP_FACTOR = 0.9;
const MAX_STEP = 0.5;
/** A rough fit puts a transmitter at the horizon a little to either side of it. */
const SIN_HORIZON = Math.sin(-3 * RAD_PER_DEG);

export function orbitAt(bounds: PoincareBounds, point: Float64Array): Equinoctial | undefined {
  const shape = fromPoincare(bounds.restore(point));
  return shape && fromMeanElements({ ...shape, bstar: 0 });
}

function sumOfSquares({ residuals, pairs, from, to }: PairResiduals): number {
  let sum = 0;
  for (let pair = from; pair < to; pair++) sum += pairs.share[pair]! * residuals[pair]! ** 2;
  return sum;
}

/** Basin-hopping: a random step, a local minimisation, then the test of whether to go on from there. */
export class Hopper {
  readonly #simplex = new NelderMead();

  constructor(private readonly workspace: Workspace) {}

  /** The best basin met: the lowest visible one, or else the one nearest to being visible. */
  hop(bounds: PoincareBounds, start: Float64Array, plan: HopPlan): Basin {
    const { random } = this.workspace;
    let step = plan.step, accepted = 0, current = this.#settle(bounds, start.slice(), step, plan), best = current;
    for (let hop = 1, temperature = plan.temperature * current.cost; hop <= plan.hops; hop++) {
      const point = current.point.map((value) => value + random.between(-step, step));
      point[0] = wrapPositive(point[0]!, 1);
      const next = this.#settle(bounds, point, step, plan);
      if (!Number.isFinite(temperature)) temperature = plan.temperature * next.cost;
      if (isAcceptable(next, current, -temperature * Math.log(1 - random.uniform()))) current = next, accepted++;
      if (isAcceptable(next, best, 0)) best = next;
      if (hop % HOPS_PER_ADAPTATION > 0) continue;
      step = Math.min(MAX_STEP, accepted / hop > TARGET_ACCEPTANCE ? step / STEP_FACTOR : step * STEP_FACTOR);
    }
    return best;
  }

  /** Eq. 10 and 11. Leaves the model measuring the point. */
  cost(bounds: PoincareBounds, point: Float64Array, plan: HopPlan): number {
    const { model } = this.workspace, orbit = orbitAt(bounds, point);
    if (!orbit || !model.measure(orbit, plan.view)) return Infinity;
    return sumOfSquares(model.rate) / plan.rateSigmaMps ** 2 + sumOfSquares(model.range) / plan.rangeSigmaM ** 2;
  }

  #settle(bounds: PoincareBounds, point: Float64Array, step: number, plan: HopPlan): Basin {
    const { callsPerHop: maxCalls, tolerance } = plan;
    this.#simplex.minimise(point, (trial) => this.cost(bounds, trial, plan), { size: step / 4, maxCalls, tolerance });
    const cost = this.cost(bounds, point, plan);
    if (!Number.isFinite(cost)) return { bounds, point, cost, isVisible: false, elevationCost: Infinity };
    const sines = this.workspace.model.sinElevations.subarray(0, plan.view.arc.rows.length);
    const elevationCost = sines.reduce((sum, sine) => sum + (Math.acos(sine) / RAD_PER_DEG) ** 2, 0);
    return { bounds, point, cost, isVisible: sines.every((sine) => sine >= SIN_HORIZON), elevationCost };
  }
}

/** From a visible state, Metropolis among visible states; from any other, only what comes nearer to being visible. */
function isAcceptable(next: Basin, current: Basin, allowedRise: number): boolean {
  if (current.isVisible) return next.isVisible && next.cost < current.cost + allowedRise;
  return next.isVisible || next.elevationCost < current.elevationCost;
}
