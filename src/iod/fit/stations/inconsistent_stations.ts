/** Stations that are wrong in no way that a model can correct, such as by a free-running clock. */
import { binomialTail } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Observable } from "../../data/arc.ts";
import { type Estimate, fitModel } from "../model/estimate.ts";
import { blocksOf } from "../measurements/tdoa_model.ts";

/** The most that the other stations' rate of outliers may give for so many at one. */
const MAX_CHANCE = 1e-5;
/** A station that agrees with others at so many epochs can bear witness against a partner. */
const MIN_EPOCHS_AS_WITNESS = 2;

/** The fit without the ranges, or rates, of each station that has mostly outliers, as even its inliers may be luck. */
export function withoutInconsistentStations(given: Estimate, budget: EvaluationBudget): Estimate {
  const leftOut = { range: inconsistentStations(given, "range"), rate: inconsistentStations(given, "rate") };
  if (leftOut.range.length + leftOut.rate.length === 0) return given;
  return { ...given, ...fitModel({ ...given.model, tdoa: given.model.tdoa.with({ leftOut }) }, given.fit, { budget }) };
}

function inconsistentStations({ fit, model }: Estimate, observable: Observable): string[] {
  const { arc } = model.tdoa;
  const tallies = new Map(arc.stations.map((station) => [station, { inliers: 0, witnessedOutliers: 0 }]));
  const blocks = blocksOf(fit, arc, observable).filter((_, look) => !model.leftOut?.has(look));
  for (const { block: { sources }, isInlier } of blocks) {
    sources.forEach((station, row) => tallies.get(station)!.inliers += Number(isInlier[row]));
  }
  const isWitness = (station: string): boolean => {
    const rows = blocks.filter(({ block }) => block.sources.includes(station)).length;
    return tallies.get(station)!.inliers >= Math.max(MIN_EPOCHS_AS_WITNESS, rows / 2);
  };
  if (blocks.every(({ isInlier }) => !isInlier.includes(false))) return [];
  const witnesses = new Set(arc.stations.filter(isWitness));
  for (const { block: { sources }, isInlier } of blocks) {
    sources.forEach((station, row) => {
      const isWitnessed = sources.some((other, k) =>
        k !== row && witnesses.has(other) && (isInlier[k] || sources.length === 2)
      );
      if (!isInlier[row] && isWitnessed) tallies.get(station)!.witnessedOutliers++;
    });
  }
  let inliers = 1, outliers = 0.5;
  for (const station of witnesses) {
    inliers += tallies.get(station)!.inliers, outliers += tallies.get(station)!.witnessedOutliers;
  }
  return [...tallies].filter(([, own]) =>
    own.witnessedOutliers > own.inliers &&
    binomialTail(own.witnessedOutliers, own.witnessedOutliers + own.inliers, outliers / (inliers + outliers)) <
      MAX_CHANCE
  ).map(([station]) => station);
}
