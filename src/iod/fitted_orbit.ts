import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { secondsBetween } from "../astro/instant.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { rangeRateToDopplerHz } from "../observation/observation.ts";
import { type Arc, buildArc, type Observable, valueOf } from "./data/arc.ts";
import { assess, type Candidate } from "./cycles/candidate.ts";
import type { Workspace } from "./search/arc_search.ts";
import { type PairModel, wholeView } from "./search/pair_fit/pair_model.ts";
import { toMeanElements } from "../astro/equinoctial.ts";
import { EXTENSION_SLACK, finalView } from "./cycles/polish.ts";
import type { FittedOrbit, Residual, StationFault } from "./solution.ts";
import { transmitterClock } from "./precision/transmitter_clock.ts";
import { REVOLUTION_POINTS, uncertaintyOf } from "./uncertainty.ts";

const LAST_ITERATIONS = 2;

/** The most that `describeOrbit` can spend, so that it can be kept back from the search. */
export function evaluationsToDescribe(arc: Arc): number {
  return 8 * ((LAST_ITERATIONS + 4) * arc.epochs.length + REVOLUTION_POINTS);
}

export interface Description {
  /** All the data, of which the candidate may have used only part. */
  readonly arc: Arc;
  readonly stationFaults: readonly StationFault[];
  /** Whether some epochs belong to another orbit. */
  readonly isPartial: boolean;
  readonly carrierHz?: number;
}

/** Gives a candidate its last fit, with the transmitter's clock and exact partials, and works out all that follows. */
export function describeOrbit(
  chosen: Candidate,
  { arc: all, stationFaults, isPartial, carrierHz }: Description,
  { fitter, model }: Workspace,
): FittedOrbit | undefined {
  const orbit = chosen.orbit.slice(), used = chosen.arc;
  // A partial orbit may have an epoch of its own.
  const arc = used.reference === all.reference ? all : buildArc(all.epochs, used.reference, all.range.modulus);
  model.range.sigma = chosen.tdoa.sigma;
  model.rate.sigma = chosen.fdoa.sigma;
  model.range.maxSigma = EXTENSION_SLACK * chosen.tdoa.sigma;
  if (!model.measure(orbit, { ...finalView(orbit, used), withoutPartials: true })) return undefined;
  const firstClock = transmitterClock(model, used);
  model.transmitterDrift = firstClock.biasS === undefined ? 0 : firstClock.drift!;
  const view = wholeView(used, "sgp4-exact");
  const cost = fitter.fit(orbit, {
    view,
    loss: "gated",
    noise: "keep",
    maxIterations: LAST_ITERATIONS,
    tolerance: 0.005,
  });
  if (!Number.isFinite(cost)) return undefined;
  const final = assess(fitter, orbit, used), clock = transmitterClock(model, used);
  const uncertainty = uncertaintyOf(final, fitter);
  if (!uncertainty || !model.measure(orbit, { ...finalView(orbit, arc), withoutPartials: true })) return undefined;
  const explained = (isPartial ? used : arc).epochs;
  const span = { start: explained[0]![0]!.observation.time, end: explained.at(-1)![0]!.observation.time };
  return {
    elements: toMeanElements(orbit, arc.reference),
    ...uncertainty,
    tdoaNoiseM: final.tdoa.inliers > 0 ? Math.SQRT2 * final.tdoa.sigma : undefined,
    fdoaNoiseHz: final.fdoa.inliers > 0 ? Math.SQRT2 * final.fdoa.sigma * carrierHz! / SPEED_OF_LIGHT_MPS : undefined,
    residuals: residualsOf(model, arc),
    stationFaults,
    transmitterClock: clock,
    span,
    isPartial,
  };
}

function residualsOf(model: PairModel, arc: Arc): Residual[] {
  const ranges = rowResiduals(model, arc, "range"), rates = rowResiduals(model, arc, "rate");
  return arc.rows.map(({ observation: { time, station, carrierHz } }, row) => ({
    time,
    station,
    rangeM: ranges.get(row)?.value,
    dopplerHz: rates.has(row) ? rangeRateToDopplerHz(rates.get(row)!.value, carrierHz!) : undefined,
    isRangeOutlier: ranges.get(row)?.isOutlier ?? false,
    isDopplerOutlier: rates.get(row)?.isOutlier ?? false,
  })).sort((a, b) => secondsBetween(a.time, b.time) || (a.station < b.station ? -1 : 1));
}

/** Each row against the mean of its epoch's inliers. A row is an outlier where it agrees with no other. */
function rowResiduals(
  model: PairModel,
  arc: Arc,
  observable: Observable,
): Map<number, { value: number; isOutlier: boolean }> {
  const channel = model[observable], { first, second, epochStart, modulus } = channel.pairs;
  const raw = (row: number): number => valueOf(arc.rows[row]!, observable) - channel.rowValues[row]!;
  const residuals = new Map<number, { value: number; isOutlier: boolean }>();
  for (let epoch = 0; epoch < arc.epochs.length; epoch++) {
    const present = new Set<number>(), agreeing = new Set<number>();
    for (let pair = epochStart[epoch]!; pair < epochStart[epoch + 1]!; pair++) {
      present.add(first[pair]!).add(second[pair]!);
      if (!channel.isOutlier(pair)) agreeing.add(first[pair]!).add(second[pair]!);
    }
    const basis = [...agreeing.size > 0 ? agreeing : present];
    const offset = (row: number): number => wrapCentred(raw(row) - raw(basis[0]!), modulus);
    const common = basis.reduce((sum, row) => sum + offset(row), 0) / basis.length;
    for (const row of present) residuals.set(row, { value: offset(row) - common, isOutlier: !agreeing.has(row) });
  }
  return residuals;
}
