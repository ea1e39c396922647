import type { MeanElements } from "../../astro/elements.ts";
import { fromMeanElements } from "../../astro/equinoctial.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { linearise } from "../../estimation/linearisation.ts";
import type { BlockResiduals } from "../../estimation/outlier_filter.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";
import { weigh } from "../../estimation/weighting.ts";
import { rangeRateToDopplerHz } from "../../observation/observation.ts";
import { type Arc, buildArc, OBSERVABLES } from "../data/arc.ts";
import type { Epoch } from "../data/epochs.ts";
import type { Residual } from "../solution.ts";
import { rowsOf, TdoaModel } from "../fit/measurements/tdoa_model.ts";

/** Each row of an arc against the mean of its epoch's inliers, from the blocks of a `TdoaModel`. */
export function residualsOf(blocks: readonly Pick<BlockResiduals, "residuals" | "isInlier">[], arc: Arc): Residual[] {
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

/** Epochs that were left to another orbit, against these elements. Every row of them is an outlier. */
export function residualsOutside(epochs: readonly Epoch[], elements: MeanElements, modulusM: number): Residual[] {
  const arc = buildArc(epochs, elements.epoch, modulusM), orbit = fromMeanElements(elements);
  const model = new TdoaModel({
    arc,
    sights: [],
    errorSources: [],
    sigmas: { range: 1, rate: 1 },
    transmitterDrift: 0,
  });
  const blocks = linearise({ propagator: new Sgp4Propagator(orbit, elements.epoch), models: [model] }, orbit)?.blocks;
  const centred = blocks && weigh(blocks, { noise: new Map(), outliers: [] });
  return centred ? residualsOf(centred.map(({ residuals }) => ({ residuals, isInlier: [] })), arc) : [];
}

export function inOrder(residuals: readonly Residual[]): Residual[] {
  return residuals.toSorted((a, b) => secondsBetween(a.time, b.time) || (a.station < b.station ? -1 : 1));
}
