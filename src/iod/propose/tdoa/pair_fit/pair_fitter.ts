import {
  choleskyRaised,
  invertCholesky,
  logDeterminantCholesky,
  MAX_DAMPING,
  solveCholesky,
  traceOfProduct,
} from "../../../../base/matrix.ts";
import type { Loss } from "./pair_residuals.ts";
import type { PairModel, View } from "./pair_model.ts";
import { BSTAR, ELEMENT_COUNT, type Equinoctial, MEAN_MOTION, usualBstar } from "../../../../astro/equinoctial.ts";

/** Holds a fit near `centre`: each parameter's offset counts in units of 1 / `perSigma`. */
export interface Tether {
  readonly centre: Equinoctial;
  readonly perSigma: Float64Array;
}

export interface FitPlan {
  readonly view: View;
  readonly loss: Loss;
  /** `track` follows the residuals' scale cheaply; `estimate` also separates outliers; `keep` leaves the sigmas. */
  readonly noise: "track" | "estimate" | "keep";
  readonly maxIterations: number;
  /** The fit ends when a step promises less gain in log-likelihood than this. */
  readonly tolerance: number;
  readonly tether?: Tether;
}

const SIZE = ELEMENT_COUNT;
/** What Kepler motion leaves unexplained in any case. */
const SEARCH_RATE_FLOOR_MPS = 0.5;
const SEARCH_RANGE_FLOOR_M = 1000;
/** A search starts far off, with caution. A polish starts near, and its valleys are too narrow for much damping. */
const SEARCH_DAMPING = { first: 1e-3, leastRaised: 1e-6 } as const;
const POLISH_DAMPING = { first: 1e-13, leastRaised: 1e-10 } as const;
const ROUGH_BSTAR_SLACK = 100;
const VALLEY_DAMPING = 1e-9;

/** Levenberg-Marquardt, with the noise estimated along the way. */
export class PairFitter {
  /** Of the parameters, as of the last `updateCovariance`. */
  readonly covariance: Float64Array = new Float64Array(SIZE * SIZE);
  readonly #information = new Float64Array(SIZE * SIZE);
  readonly #factor = new Float64Array(SIZE * SIZE);
  readonly #gradient = new Float64Array(SIZE);
  readonly #savedInformation = new Float64Array(SIZE * SIZE);
  readonly #savedGradient = new Float64Array(SIZE);
  readonly #step = new Float64Array(SIZE);
  readonly #trial = new Float64Array(SIZE);

  constructor(readonly model: PairModel) {}

  /**
   * Improves `orbit` in place and leaves the model measuring it. Returns minus its log-likelihood, noise level
   * included, which compares between orbits on the same view; Infinity where the orbit cannot be propagated.
   */
  fit(orbit: Equinoctial, plan: FitPlan): number {
    const { model } = this;
    if (!model.measure(orbit, plan.view)) return Infinity;
    if (plan.noise === "track") this.resetScales();
    const { first, leastRaised } = plan.noise === "track" ? SEARCH_DAMPING : POLISH_DAMPING;
    // Of a search's fit only the cost is wanted.
    const lastView = plan.noise === "track" ? { ...plan.view, withoutPartials: true } : plan.view;
    let damping: number = first, cost = 0, isMeasured = true;
    for (let iteration = 0; iteration < plan.maxIterations && damping < MAX_DAMPING; iteration++) {
      if (isMeasured) {
        this.#updateNoise(orbit, plan);
        this.#formNormalEquations(orbit, plan);
        cost = this.#cost(orbit, plan);
      }
      if (!this.#solveStep(damping) || this.#promisedGain() < plan.tolerance) break;
      for (let k = 0; k < SIZE; k++) this.#trial[k] = orbit[k]! + this.#step[k]!;
      isMeasured = model.measure(this.#trial, iteration < plan.maxIterations - 1 ? plan.view : lastView) &&
        (this.#cost(this.#trial, plan) < cost || (plan.noise === "estimate" && this.#returnToValley(plan) < cost));
      if (isMeasured) orbit.set(this.#trial);
      damping = isMeasured ? damping / 20 : Math.max(30 * damping, leastRaised);
    }
    if (!isMeasured) model.measure(orbit, lastView);
    this.#updateNoise(orbit, plan);
    return this.#cost(orbit, plan) + this.#noiseCost();
  }

  /** Minus the log-likelihood of an orbit as it stands, under the soft loss. */
  score(orbit: Equinoctial, view: View): number {
    if (!this.model.measure(orbit, view)) return Infinity;
    this.resetScales();
    return this.model.rate.cost("soft") + this.model.range.cost("soft") + this.model.horizonCost + this.#noiseCost();
  }

  /** Finds the scale of the measured residuals afresh. */
  resetScales(): void {
    this.model.rate.sigma = this.model.range.sigma = Infinity;
    this.#trackScales(3);
  }

  /** For the orbit that the model last measured. Also works out how much of the orbit each channel determines. */
  updateCovariance(orbit: Equinoctial, plan: Pick<FitPlan, "loss" | "tether">): void {
    const { range, rate } = this.model;
    this.#formNormalEquations(orbit, plan);
    choleskyRaised(this.#information, SIZE, this.#factor);
    invertCholesky(this.#factor, SIZE, this.covariance);
    range.absorbed = traceOfProduct(this.covariance, range.information, SIZE);
    rate.absorbed = traceOfProduct(this.covariance, rate.information, SIZE);
  }

  /** For the normal equations last formed: ln of the determinant with the TDOA's part weighted, leaving its factor. */
  #factoriseWeighted(orbit: Equinoctial, rangeWeight: number): number {
    const { range, rate, horizonInformation } = this.model;
    const sum = rate.information.map((value, k) =>
      value + horizonInformation[k]! + rangeWeight * range.information[k]!
    );
    addPriors(sum, orbit, "gated");
    choleskyRaised(sum, SIZE, this.#factor);
    return logDeterminantCholesky(this.#factor, SIZE);
  }

  /**
   * ln of how many sets of cycle counts fit inside the region that FDOA allows: how far TDOA would narrow that region
   * if its noise were a whole cycle wide, which scales its information by `rangeWeight`. After `updateCovariance`.
   */
  logCycleSets(orbit: Equinoctial, rangeWeight: number): number {
    return 0.5 * (this.#factoriseWeighted(orbit, rangeWeight) - this.#factoriseWeighted(orbit, 0));
  }

  /**
   * A short arc leaves a narrow, curved valley, and a good step along it ends up on its side. This takes one more step
   * from there, damped so that it only falls back to the floor, and returns the cost.
   */
  #returnToValley(plan: FitPlan): number {
    const { model } = this, { range, rate } = model, rangeSigma = range.sigma, rateSigma = rate.sigma;
    this.#savedInformation.set(this.#information);
    this.#savedGradient.set(this.#gradient);
    range.sigma = rate.sigma = Infinity;
    range.trackScale(rangeSigma, 4);
    rate.trackScale(rateSigma, 4);
    this.#formNormalEquations(this.#trial, { loss: "soft", tether: plan.tether });
    range.sigma = rangeSigma;
    rate.sigma = rateSigma;
    const isSolved = this.#solveStep(VALLEY_DAMPING);
    this.#information.set(this.#savedInformation);
    this.#gradient.set(this.#savedGradient);
    for (let k = 0; k < SIZE; k++) this.#trial[k]! += this.#step[k]!;
    return isSolved && model.measure(this.#trial, plan.view) ? this.#cost(this.#trial, plan) : Infinity;
  }

  #trackScales(steps: number): void {
    this.model.rate.trackScale(SEARCH_RATE_FLOOR_MPS, steps);
    this.model.range.trackScale(SEARCH_RANGE_FLOOR_M, steps);
  }

  #updateNoise(orbit: Equinoctial, plan: FitPlan): void {
    if (plan.noise === "track") this.#trackScales(2);
    if (plan.noise !== "estimate") return;
    this.updateCovariance(orbit, plan);
    this.model.rate.adoptNoise();
    this.model.range.adoptNoise();
  }

  #noiseCost(): number {
    const { range, rate } = this.model;
    return rate.independent() * Math.log(rate.sigma) + range.independent() * Math.log(range.sigma);
  }

  #cost(orbit: Equinoctial, { loss, tether }: FitPlan): number {
    const { range, rate, horizonCost } = this.model;
    let cost = rate.cost(loss) + range.cost(loss) + horizonCost +
      Math.log(1 + (orbit[BSTAR]! / bstarScale(orbit, loss)) ** 2);
    for (let k = 0; tether && k < SIZE; k++) cost += 0.5 * ((orbit[k]! - tether.centre[k]!) * tether.perSigma[k]!) ** 2;
    return cost;
  }

  #formNormalEquations(orbit: Equinoctial, { loss, tether }: Pick<FitPlan, "loss" | "tether">): void {
    const { range, rate, horizonInformation, horizonGradient } = this.model;
    const information = this.#information, gradient = this.#gradient;
    gradient.set(horizonGradient);
    rate.accumulate(loss, gradient);
    range.accumulate(loss, gradient);
    for (let k = 0; k < SIZE * SIZE; k++) {
      information[k] = rate.information[k]! + range.information[k]! + horizonInformation[k]!;
    }
    addPriors(information, orbit, loss);
    gradient[BSTAR]! -= orbit[BSTAR]! * bstarWeight(orbit, loss);
    for (let k = 0; tether && k < SIZE; k++) {
      information[k * SIZE + k]! += tether.perSigma[k]! ** 2;
      gradient[k]! += (tether.centre[k]! - orbit[k]!) * tether.perSigma[k]! ** 2;
    }
  }

  #solveStep(damping: number): boolean {
    if (!choleskyRaised(this.#information, SIZE, this.#factor, damping)) return false;
    this.#step.set(this.#gradient);
    solveCholesky(this.#factor, SIZE, this.#step);
    return true;
  }

  #promisedGain(): number {
    let gain = 0;
    for (let k = 0; k < SIZE; k++) gain += 0.5 * this.#step[k]! * this.#gradient[k]!;
    return gain;
  }
}

/**
 * B* has the only prior that pulls, which matters where drag cannot be seen. It is a Cauchy prior, because a satellite
 * under steady thrust has tens of times the usual B*. While a fit is rough, that drag passes for noise and could not
 * overcome the prior, so the prior is slackened.
 */
function bstarScale(orbit: Equinoctial, loss: Loss): number {
  return usualBstar(orbit) * (loss === "soft" ? ROUGH_BSTAR_SLACK : 1);
}

function bstarWeight(orbit: Equinoctial, loss: Loss): number {
  return 2 / (bstarScale(orbit, loss) ** 2 + orbit[BSTAR]! ** 2);
}

/** Each element is known beforehand only to about its whole range, which keeps blind directions finite. */
function addPriors(information: Float64Array, orbit: Equinoctial, loss: Loss): void {
  for (let k = 0; k < SIZE; k++) {
    information[k * SIZE + k]! += k === BSTAR
      ? bstarWeight(orbit, loss)
      : k === MEAN_MOTION
      ? orbit[MEAN_MOTION]! ** -2
      : 1;
  }
}
