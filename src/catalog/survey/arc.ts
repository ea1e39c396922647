/** One coasting orbit through some curves, and its odds against their being of strangers. */
import { ELEMENT_COUNT, type Equinoctial, toMeanElements } from "../../astro/equinoctial.ts";
import type { MeanElements } from "../../astro/elements.ts";
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { STATE_SIZE } from "../../astro/kepler.ts";
import { addOuterProduct, cholesky, logDeterminantCholesky, solveCholesky } from "../../base/matrix.ts";
import { LeadingSightLine } from "../../iod/data/leading_sight_line.ts";
import { DopplerPropagator } from "../../iod/fit/model/doppler_propagators.ts";
import type { Prior } from "./priors.ts";
import { weightedSum } from "./shape.ts";
import type { Curve, Sky } from "./sky.ts";

/** The unknowns are the elements and the transmitter's level. A row of the equations is their partials and a residual. */
export const LEVEL = ELEMENT_COUNT;
const UNKNOWNS = LEVEL + 1;
const SIZE = UNKNOWNS + 1;
const MAX_STEPS = 16;
/** A step that promises less than this, in χ², is not worth taking. */
const SETTLED_SQUARES = 0.2;
const LEAST_STEP_SHARE = 1 / 16;

/** The lower triangle of Σ row × rowᵀ, with each unknown in units of its prior's sigma. */
type Equations = Float64Array;

interface Linearised {
  readonly values: Float64Array;
  readonly equations: readonly Equations[];
  /** With the prior's. */
  readonly total: Equations;
}

export class Arc {
  /** ln of its odds, with every unknown integrated out. As the prior spans all orbits, it pays for all that were tried. */
  readonly logOdds: number;
  readonly values: Float64Array;
  readonly #linear: Linearised;

  private constructor(readonly prior: Prior, readonly curves: readonly Curve[], readonly sky: Sky, linear: Linearised) {
    this.values = linear.values;
    this.#linear = linear;
    this.logOdds = this.#logOddsOf(curves, linear.total);
  }

  /** By Gauss-Newton from `start`. Undefined where SGP4 cannot follow that. */
  static fit(prior: Prior, curves: readonly Curve[], sky: Sky, start = prior.means): Arc | undefined {
    let best = linearise(prior, curves, sky, start);
    if (!best) return undefined;
    for (let steps = 0, share = 1; steps < MAX_STEPS && share >= LEAST_STEP_SHARE; steps++) {
      const { step, squares } = solve(best.total);
      if (!(best.total.at(-1)! - squares > SETTLED_SQUARES)) break;
      const values: Float64Array = best.values.map((value, k) => value + share * step[k]! * prior.sigmas[k]!);
      const next = linearise(prior, curves, sky, values);
      const isBetter = next !== undefined && next.total.at(-1)! < best.total.at(-1)!;
      if (isBetter) best = next;
      share = isBetter ? Math.min(1, 2 * share) : share / 4;
    }
    return new Arc(prior, curves, sky, best);
  }

  get orbit(): Equinoctial {
    return this.values.slice(0, ELEMENT_COUNT);
  }

  get elements(): MeanElements {
    return toMeanElements(this.orbit, this.prior.epoch);
  }

  get levelMps(): number {
    return this.values[LEVEL]!;
  }

  /** For each of its curves, what that adds to `logOdds`. */
  gainsOfOwn(): number[] {
    const { equations, total } = this.#linear;
    const whole = logEvidence(total);
    const logCount = Math.log(this.prior.tracksBefore + this.curves.length);
    return this.curves.map((curve, k) =>
      this.sky.logWorth(curve) + logCount + whole - logEvidence(added(total, equations[k]!, -1))
    );
  }

  /** For each of other curves, what it would add, were the transmitter's level `offsetMps` higher. */
  gainsOf(curves: readonly Curve[], offsetMps = 0): number[] {
    const { total } = this.#linear;
    const whole = logEvidence(total);
    const logCount = Math.log(this.prior.tracksBefore + this.curves.length + 1);
    const values = this.values.with(LEVEL, this.levelMps + offsetMps);
    const equations = curves.length > 0 ? linearise(this.prior, curves, this.sky, values)?.equations : undefined;
    return curves.map((curve, k) =>
      equations ? this.sky.logWorth(curve) + logCount + logEvidence(added(total, equations[k]!, 1)) - whole : -Infinity
    );
  }

  #logOddsOf(curves: readonly Curve[], total: Equations): number {
    const { logOdds, tracksBefore } = this.prior;
    // What the next step would gain is not counted, as it has not been shown to be there.
    const unproven = (total.at(-1)! - solve(total).squares) / 2;
    return curves.reduce(
      (sum, curve, k) => sum + this.sky.logWorth(curve) + Math.log(tracksBefore + k + 1),
      logOdds + logEvidence(total) - unproven,
    );
  }
}

function added(a: Equations, b: Equations, sign: number): Equations {
  const sum = a.slice();
  for (let at = 0; at < sum.length; at++) sum[at]! += sign * b[at]!;
  return sum;
}

const factor = new Float64Array(SIZE * SIZE);

/** One is added to the last term, so that a perfect fit can be factorised too. */
function factorise(total: Equations): boolean {
  factor.set(total);
  factor[factor.length - 1]! += 1;
  return cholesky(factor, SIZE, factor);
}

/** The step to the least χ², and that χ². */
function solve(total: Equations): { step: Float64Array; squares: number } {
  const column = new Float64Array(SIZE).with(UNKNOWNS, 1);
  if (!factorise(total)) return { step: column, squares: total.at(-1)! };
  solveCholesky(factor, SIZE, column);
  return { step: column.map((value) => -value / column[UNKNOWNS]!), squares: factor.at(-1)! ** 2 - 1 };
}

/** Laplace's integral over the unknowns. */
function logEvidence(total: Equations): number {
  if (!factorise(total)) return -Infinity;
  const last = factor.at(-1)!;
  return Math.log(last) - (logDeterminantCholesky(factor, SIZE) + last ** 2 - 1) / 2;
}

function linearise(prior: Prior, curves: readonly Curve[], sky: Sky, values: Float64Array): Linearised | undefined {
  const history = historyOf(values.slice(0, ELEMENT_COUNT), prior.epoch, curves, sky);
  if (!history) return undefined;
  const line = new LeadingSightLine();
  const row = new Float64Array(SIZE);
  const total = priorEquations(prior, values);
  let slot = 0;
  const equations = curves.map(({ points, projection, levelMps }) => {
    const columns = Array.from({ length: SIZE }, () => new Float64Array(points.length));
    points.forEach((point, k) => {
      line.traceAhead(history.states, slot * STATE_SIZE, point, 0);
      for (let element = 0; element < ELEMENT_COUNT; element++) {
        columns[element]![k] = line.rateChange(history.partials, (slot * ELEMENT_COUNT + element) * STATE_SIZE);
      }
      columns[LEVEL]![k] = 1;
      columns[UNKNOWNS]![k] = levelMps - values[LEVEL]! + point.rateMps - line.rateMps;
      slot++;
    });
    const own = new Float64Array(SIZE * SIZE);
    for (const weights of projection) {
      for (let k = 0; k < SIZE; k++) row[k] = weightedSum(weights, columns[k]!) * (prior.sigmas[k] ?? 1);
      addOuterProduct(own, SIZE, row, 0, 1);
      addOuterProduct(total, SIZE, row, 0, 1);
    }
    return own;
  });
  return { values, equations, total };
}

function historyOf(
  orbit: Equinoctial,
  epoch: Instant,
  curves: readonly Curve[],
  sky: Sky,
): ReturnType<DopplerPropagator["propagate"]> {
  const epochS = secondsBetween(sky.epoch, epoch);
  const timesS = Float64Array.from(curves.flatMap(({ points }) => points.map(({ timeS }) => epochS + timeS)));
  sky.budget.spend(timesS.length);
  return new DopplerPropagator(orbit, epoch, true).propagate(orbit, timesS);
}

function priorEquations({ means, sigmas }: Prior, values: Float64Array): Equations {
  const equations = new Float64Array(SIZE * SIZE);
  for (let k = 0; k < UNKNOWNS; k++) {
    const residual = (means[k]! - values[k]!) / sigmas[k]!;
    equations[k * SIZE + k] = 1;
    equations[UNKNOWNS * SIZE + k] = residual;
    equations[SIZE * SIZE - 1]! += residual ** 2;
  }
  return equations;
}
