/** A kink in one station's clock looks like a burn, so stations that keep poor time have to bear each other out. */
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { serialCorrelation } from "../../../estimation/serial_correlation.ts";
import { OBSERVABLES } from "../../data/arc.ts";
import { blocksOf } from "../measurements/tdoa_model.ts";
import { basisOf, type Estimate, fitModel, isRough } from "../model/estimate.ts";

/** Without one of fewer, no difference is left. */
const LEAST_STATIONS = 3;
/** The fits are only weighed, and start from where they nearly are. */
const ITERATIONS = 3;

/**
 * Two estimates of the same data, both without the station that gains most by the second. Undefined where the second
 * leaves only noise, as then the stations behave as their model says.
 */
export function withoutChiefWitness(
  before: Estimate,
  after: Estimate,
  budget: EvaluationBudget,
): readonly [Estimate, Estimate] | undefined {
  const { arc } = after.model.tdoa;
  if (basisOf(after.model) !== "tdoa" || isRough(after.model) || arc.stations.length < LEAST_STATIONS) return undefined;
  if (OBSERVABLES.every((it) => serialCorrelation(blocksOf(after.fit, arc, it)).isWhite)) return undefined;
  const station = chiefWitness(before, after);
  const [first, second] = [before, after].map((it) => withoutStation(it, station, budget));
  return first && second && [first, second];
}

function chiefWitness(before: Estimate, after: Estimate): string {
  const gains = new Map<string, number>();
  after.fit.blocks.forEach(({ block: { sources }, residuals, sigmas, isInlier }, index) => {
    const earlier = before.fit.blocks[index]!;
    sources.forEach((station, row) => {
      if (!isInlier[row] || !earlier.isInlier[row]) return;
      const gain = (earlier.residuals[row]! ** 2 - residuals[row]! ** 2) / sigmas[row]! ** 2;
      gains.set(station, (gains.get(station) ?? 0) + gain);
    });
  });
  return [...gains].reduce((a, b) => b[1] > a[1] ? b : a)[0];
}

function withoutStation(estimate: Estimate, station: string, budget: EvaluationBudget): Estimate | undefined {
  const { model, fit } = estimate;
  const { range = [], rate = [] } = model.tdoa.options.leftOut ?? {};
  const tdoa = model.tdoa.with({ leftOut: { range: [...range, station], rate: [...rate, station] } });
  return fitModel({ ...model, tdoa }, fit, { budget, maxIterations: ITERATIONS });
}
