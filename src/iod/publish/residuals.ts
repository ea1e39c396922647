import { addSeconds, secondsBetween } from "../../astro/instant.ts";
import type { BlockResiduals } from "../../estimation/outlier_filter.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import { type Arc, OBSERVABLES } from "../data/arc.ts";
import type { DopplerData } from "../data/passes.ts";
import { rowsOf } from "../fit/measurements/tdoa_model.ts";
import type { Estimate } from "../fit/model/estimate.ts";
import type { Residual } from "../solution.ts";

/** Each row of an arc against the mean of its epoch's inliers, from the blocks of a `TdoaModel`. */
export function epochResiduals(blocks: readonly BlockResiduals[], arc: Arc): Residual[] {
  const [ranges, rates] = OBSERVABLES.map((observable, kind) => {
    const byRow = new Map<number, { value: number; isOutlier: boolean }>();
    for (let epoch = 0; epoch < arc.epochs.length; epoch++) {
      const { residuals, isInlier } = blocks[kind * arc.epochs.length + epoch]!;
      rowsOf(arc, epoch, observable).forEach((row, k) =>
        byRow.set(row, { value: residuals[k]!, isOutlier: !isInlier[k] })
      );
    }
    return byRow;
  });
  return inOrder(arc.rows.map(({ observation: { time, station, carrierHz } }, row) => ({
    time,
    station,
    rangeM: ranges!.get(row)?.value,
    dopplerHz: rates!.has(row) ? rangeRateToDopplerHz(rates!.get(row)!.value, carrierHz!) : undefined,
    isRangeOutlier: ranges!.get(row)?.isOutlier ?? false,
    isDopplerOutlier: rates!.get(row)?.isOutlier ?? false,
  })));
}

/** The normal points of the passes that were fitted. */
export function passResiduals({ model, fit }: Estimate, { passes, epoch, referenceHz }: DopplerData): Residual[] {
  return inOrder(
    passes.flatMap(({ station, points }, look) =>
      model.leftOut?.has(look) ? [] : points.map(({ timeS }, row): Residual => ({
        time: addSeconds(epoch, timeS),
        station,
        dopplerHz: rangeRateToDopplerHz(fit.blocks[look]!.residuals[row]!, referenceHz),
        isRangeOutlier: false,
        isDopplerOutlier: !fit.blocks[look]!.isInlier[row],
      }))
    ),
  );
}

function inOrder(residuals: readonly Residual[]): Residual[] {
  return residuals.toSorted((a, b) => secondsBetween(a.time, b.time) || (a.station < b.station ? -1 : 1));
}
