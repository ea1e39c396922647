/** How well the rest of the data confirms each cycle count. An error that the fit can absorb leaves no residual. */
import { addOuterProduct, quadraticForm, traceOfProduct } from "../../base/matrix.ts";
import { type Arc, effectOf } from "../data/arc.ts";
import type { PairResiduals } from "../search/pair_fit/pair_residuals.ts";
import type { PairFitter } from "../search/pair_fit/pair_fitter.ts";
import { ELEMENT_COUNT } from "../../astro/equinoctial.ts";

const SIZE = ELEMENT_COUNT;

/** The sigma of the TDOA that the others predict worst. After `updateCovariance`. */
export function worstPairPredictionM({ model: { range }, covariance }: PairFitter): number {
  let worstM = 0;
  for (let pair = range.from; pair < range.to; pair++) {
    const variance = quadraticForm(covariance, SIZE, range.partials, pair * SIZE);
    const leverage = range.isOutlier(pair) ? 0 : Math.min(1 - 1e-12, variance / range.sigma ** 2);
    worstM = Math.max(worstM, Math.sqrt(variance / (1 - leverage)) / range.pairs.perSpread[pair]!);
  }
  return worstM;
}

export interface OffsetFit {
  /** The share of the offset that a change of orbit would mimic. */
  readonly leverage: number;
  /** How well the data would show the offset, with the orbit free to change; NaN for a station with no inliers. */
  readonly sigma: number;
}

/** What would become of a constant offset in all of one station's measurements. After `updateCovariance`. */
export function offsetFits(channel: PairResiduals, arc: Arc, { model, covariance }: PairFitter): OffsetFit[] {
  const { pairs, partials, sigma } = channel, other = channel === model.range ? model.rate : model.range;
  const inliers = channel.inliers();
  return arc.stations.map((_, station) => {
    const pull = new Float64Array(SIZE);
    let weight = 0;
    for (const pair of inliers) {
      const effect = effectOf(arc, pairs, station, pair), share = pairs.share[pair]! / sigma ** 2;
      if (effect === 0) continue;
      weight += share * effect ** 2;
      for (let k = 0; k < SIZE; k++) pull[k]! += share * effect * partials[pair * SIZE + k]!;
    }
    const change = pull.map((_, row) => pull.reduce((sum, part, k) => sum + covariance[row * SIZE + k]! * part, 0));
    // What the change leaves is summed afresh: as one minus the leverage it would drown in rounding.
    const outer = new Float64Array(SIZE * SIZE);
    addOuterProduct(outer, SIZE, change, 0, 1);
    let left = traceOfProduct(outer, other.information, SIZE);
    for (const pair of inliers) {
      let residual = effectOf(arc, pairs, station, pair);
      for (let k = 0; k < SIZE; k++) residual -= partials[pair * SIZE + k]! * change[k]!;
      left += pairs.share[pair]! * (residual / sigma) ** 2;
    }
    return weight === 0 ? { leverage: 0, sigma: NaN } : { leverage: 1 - left / weight, sigma: 1 / Math.sqrt(left) };
  });
}
