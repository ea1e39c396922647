/** An orbit and its passes, fitted with SGP4 and every term of the oscillators, to be ranked among others. */
import { toMeanElements } from "../../../astro/equinoctial.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import { median } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Propagator } from "../../../estimation/problem.ts";
import { medianDeviation, sight } from "../../data/pass_residuals.ts";
import type { DopplerData } from "../../data/passes.ts";
import { withoutForeignPasses } from "../../fit/association/foreign_passes.ts";
import { OneWayDoppler, ROOMY_SCALES } from "../../fit/measurements/doppler_model.ts";
import { TdoaModel } from "../../fit/measurements/tdoa_model.ts";
import { DopplerPropagator } from "../../fit/model/doppler_propagators.ts";
import { type Candidate, type Estimate, fitModel, fittedPasses, inflationOf } from "../../fit/model/estimate.ts";
import { noiseMpsOf, type RoughFit } from "./rough_fit.ts";

export interface FitContext {
  readonly data: DopplerData;
  readonly budget: EvaluationBudget;
}

/** Five sigmas, in median deviations. */
const OUTLIER_DEVIATIONS = 7.4;
/** An oven-controlled or atomic oscillator, which has to be ten thousand times likelier to be believed. */
const STEADY = { instability: 0.01, noiseMps: 1, logOdds: Math.log(1e4) } as const;

/** `propagator` is for a fit that rests on an earlier orbit. */
export function fitOscillators(
  rough: RoughFit,
  { data, budget }: FitContext,
  { instability = 1, propagator = new DopplerPropagator(rough.orbit, data.epoch) as Propagator } = {},
): Estimate | undefined {
  const start = {
    values: new Map([...rough.fit.values].slice(0, propagator.parameters.length)),
    scales: new Map([...rough.fit.scales, ...ROOMY_SCALES]),
    outliers: startOutliers(rough, data),
  };
  const noiseMps = Math.max(data.noiseMps, noiseMpsOf(rough.fit));
  const doppler = new OneWayDoppler(rough.passes, { noiseMps, instability });
  return fitModel({ propagator, tdoa: TdoaModel.none(data.epoch), doppler }, start, { budget });
}

/** The likelier of a free-running oscillator's fit and, where the data is fine enough to tell, a disciplined one's. */
export function screenPasses(rough: RoughFit, context: FitContext): Estimate | undefined {
  const free = fitOscillators(rough, context);
  const steady = context.data.noiseMps < STEADY.noiseMps ? fitOscillators(rough, context, STEADY) : undefined;
  const isSteady = steady && free &&
    (steady.fit.logEvidence - free.fit.logEvidence) / inflationOf(steady) > STEADY.logOdds;
  const likelier = isSteady ? steady : free;
  return likelier && withoutForeignPasses(likelier, context.budget);
}

/** By each pass's scatter about the rough orbit, which still holds its drift. */
function startOutliers({ orbit, passes }: RoughFit, { epoch }: DopplerData): boolean[][] {
  const sgp4 = new Sgp4Orbit(toMeanElements(orbit, epoch));
  return passes.map(({ points }) => {
    const leftMps = sight(sgp4, points)?.map(({ rateMps }, k) => points[k]!.rateMps - rateMps) ?? [];
    const middleMps = median(leftMps);
    const limitMps = OUTLIER_DEVIATIONS * medianDeviation(leftMps);
    return points.map((_, k) => Math.abs(leftMps[k]! - middleMps) > limitMps);
  });
}

const candidates = new WeakMap<Estimate, Candidate>();

/** The same orbit, with all the other passes left out, for the fit to take in where it can. */
export function candidateOf(screened: Estimate, { passes }: DopplerData): Candidate {
  return candidates.getOrInsertComputed(screened, ({ model, fit: { values, scales, noise, outliers } }) => {
    const own = model.doppler!;
    const fitted = fittedPasses(model);
    const leftOut = new Set([...passes.keys()].filter((look) => !fitted.includes(passes[look]!)));
    const flags = passes.map((pass) => outliers[own.passes.indexOf(pass)] ?? pass.points.map(() => false));
    return {
      model: { ...model, doppler: new OneWayDoppler(passes, own.options), leftOut },
      start: { values, scales, noise, outliers: flags },
    };
  });
}
