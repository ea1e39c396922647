import { addOuterProduct } from "../../../../base/matrix.ts";
import { SightLine } from "../../../../observation/measurement_model.ts";
import { type Arc, NOISE_FLOORS } from "../../../data/arc.ts";
import type { EvaluationBudget } from "../../../../estimation/budget.ts";
import { PairResiduals, softCost, softWeight } from "./pair_residuals.ts";
import { PARTIALS_SIZE, STATE_SIZE } from "../../../../astro/kepler.ts";
import { ELEMENT_COUNT, type Equinoctial } from "../../../../astro/equinoctial.ts";
import { type Propagation, type StateRequest, StateTable } from "./state_table.ts";

/** What to model: which epochs of which arc, how, and whether TDOA takes part. */
export interface View extends StateRequest {
  readonly arc: Arc;
  readonly withRanges: boolean;
  /** Whether each row's range is to have partials even so. */
  readonly withRangePartials?: boolean;
}

export function wholeView(arc: Arc, propagation: Propagation, withRanges = true): View {
  return { arc, propagation, from: 0, to: arc.epochs.length, originS: 0, withRanges, withoutPartials: false };
}

/** The atmosphere and a receiver's own delays, which the search does not model, leave healthy stations this far apart. */
const MIN_OUTLIER = { rangeM: 50, rateMps: 0.2 } as const;
/** Refraction, a station's height and the Earth's flattening let it hear a little below the horizontal. */
const SIN_LOWEST_ELEVATION = -0.03;
const SIN_ELEVATION_SIGMA = 0.03;

/** The workspace of one solve: it measures an orbit against any part of the arc that it was made for. */
export class PairModel {
  readonly range: PairResiduals;
  readonly rate: PairResiduals;
  readonly track: StateTable;
  /** The soft penalty for being below a hearing station's horizon, with its normal equations. */
  horizonCost = 0;
  readonly horizonInformation: Float64Array = new Float64Array(ELEMENT_COUNT * ELEMENT_COUNT);
  readonly horizonGradient: Float64Array = new Float64Array(ELEMENT_COUNT);
  readonly sinElevations: Float64Array;
  readonly #line = new SightLine();
  readonly #horizonPartials = new Float64Array(ELEMENT_COUNT);

  constructor(arc: Arc, readonly budget: EvaluationBudget) {
    this.range = new PairResiduals(arc.range, arc.rows.length, {
      minSigma: NOISE_FLOORS.range,
      minOutlier: MIN_OUTLIER.rangeM,
    });
    this.rate = new PairResiduals(arc.rate, arc.rows.length, {
      minSigma: NOISE_FLOORS.rate,
      minOutlier: MIN_OUTLIER.rateMps,
    });
    this.track = new StateTable(arc.epochs.length, budget);
    this.sinElevations = new Float64Array(arc.rows.length);
  }

  /** Fills both channels. False where the orbit cannot be propagated. */
  measure(orbit: Equinoctial, view: View): boolean {
    const { arc, from, to, withRanges } = view, withPartials = !view.withoutPartials, line = this.#line;
    const withRangePartials = withPartials && (withRanges || view.withRangePartials === true);
    if (!this.track.propagate(orbit, arc, view)) return false;
    this.horizonCost = 0;
    if (withPartials) {
      this.horizonInformation.fill(0);
      this.horizonGradient.fill(0);
    }
    for (let epoch = from; epoch < to; epoch++) {
      for (let row = arc.rowStart[epoch]!; row < arc.rowStart[epoch + 1]!; row++) {
        const laterS = arc.laterS[row]!;
        line.trace(this.track.states, epoch * STATE_SIZE, arc.sitesTemeM, 3 * row, laterS);
        this.range.rowValues[row] = line.rangeM;
        this.rate.rowValues[row] = line.rateMps;
        this.sinElevations[row] = line.sinElevation;
        if (withPartials) this.#writeRatePartials(epoch, row);
        if (withRangePartials) this.#writeRangePartials(epoch, row);
        if (line.sinElevation < SIN_LOWEST_ELEVATION) this.#penaliseHorizon(arc, epoch, row, withPartials);
      }
    }
    this.rate.difference(arc.rate, from, to, withPartials);
    this.range.difference(arc.range, from, withRanges ? to : from, withPartials);
    return true;
  }

  #writeRangePartials(epoch: number, row: number): void {
    const { towardX, towardY, towardZ } = this.#line, { partials } = this.track, { rowPartials } = this.range;
    for (let k = 0, at = epoch * PARTIALS_SIZE; k < ELEMENT_COUNT; k++, at += STATE_SIZE) {
      rowPartials[row * ELEMENT_COUNT + k] = towardX * partials[at]! + towardY * partials[at + 1]! +
        towardZ * partials[at + 2]!;
    }
  }

  #writeRatePartials(epoch: number, row: number): void {
    const { towardX, towardY, towardZ, turnXPerS, turnYPerS, turnZPerS } = this.#line, { partials } = this.track;
    const { rowPartials } = this.rate;
    for (let k = 0, at = epoch * PARTIALS_SIZE; k < ELEMENT_COUNT; k++, at += STATE_SIZE) {
      rowPartials[row * ELEMENT_COUNT + k] = turnXPerS * partials[at]! + turnYPerS * partials[at + 1]! +
        turnZPerS * partials[at + 2]! +
        towardX * partials[at + 3]! + towardY * partials[at + 4]! + towardZ * partials[at + 5]!;
    }
  }

  #penaliseHorizon(arc: Arc, epoch: number, row: number, withPartials: boolean): void {
    const { sinElevation, rangeM, towardX, towardY, towardZ } = this.#line, { partials } = this.track;
    const shortfall = (SIN_LOWEST_ELEVATION - sinElevation) / SIN_ELEVATION_SIGMA;
    this.horizonCost += softCost(shortfall ** 2);
    if (!withPartials) return;
    const x = arc.sitesTemeM[3 * row]!, y = arc.sitesTemeM[3 * row + 1]!, z = arc.sitesTemeM[3 * row + 2]!;
    const perRadius = 1 / Math.sqrt(x * x + y * y + z * z), weight = softWeight(shortfall ** 2);
    for (let k = 0, at = epoch * PARTIALS_SIZE; k < ELEMENT_COUNT; k++, at += STATE_SIZE) {
      const upwardM = (x * partials[at]! + y * partials[at + 1]! + z * partials[at + 2]!) * perRadius;
      const outwardM = towardX * partials[at]! + towardY * partials[at + 1]! + towardZ * partials[at + 2]!;
      const partial = (upwardM - sinElevation * outwardM) / (rangeM * SIN_ELEVATION_SIGMA);
      this.#horizonPartials[k] = partial;
      this.horizonGradient[k]! += weight * shortfall * partial;
    }
    addOuterProduct(this.horizonInformation, ELEMENT_COUNT, this.#horizonPartials, 0, weight);
  }
}
