import { rms } from "../base/statistics.ts";
import type { Residual, Solution } from "../iod/solution.ts";

/** How well one station agrees with the orbit. The RMS values leave outliers out. */
export interface StationResiduals {
  readonly station: string;
  readonly observations: number;
  readonly rangeRmsM?: number;
  readonly dopplerRmsHz?: number;
  readonly rangeOutliers: number;
  readonly dopplerOutliers: number;
}

export function isOutlier({ isRangeOutlier, isDopplerOutlier }: Residual): boolean {
  return isRangeOutlier || isDopplerOutlier;
}

/** How many of the rows that went into the fit it set aside. A normal point of Doppler stands for an equal part of them. */
export function outlyingRows({ orbit, data }: Solution): number {
  const residuals = orbit?.residuals ?? [];
  return Math.round(data.observationsUsed * residuals.filter(isOutlier).length / Math.max(1, residuals.length));
}

function rmsOfPresent(values: readonly (number | undefined)[]): number | undefined {
  const present = values.filter((value) => value !== undefined);
  return present.length === 0 ? undefined : rms(present);
}

/** In order of station name. */
export function residualsByStation(residuals: readonly Residual[]): StationResiduals[] {
  const groups = [...Map.groupBy(residuals, ({ station }) => station)].sort(([a], [b]) => a < b ? -1 : 1);
  return groups.map(([station, own]) => ({
    station,
    observations: own.length,
    rangeRmsM: rmsOfPresent(own.map((residual) => residual.isRangeOutlier ? undefined : residual.rangeM)),
    dopplerRmsHz: rmsOfPresent(own.map((residual) => residual.isDopplerOutlier ? undefined : residual.dopplerHz)),
    rangeOutliers: own.filter((residual) => residual.isRangeOutlier).length,
    dopplerOutliers: own.filter((residual) => residual.isDopplerOutlier).length,
  }));
}
