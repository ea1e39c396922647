/** From a start that may be hundreds of kilometres out to an orbit, and the passes that it explains. */
import { ELEMENT_COUNT, type Equinoctial, separationM, toMeanElements } from "../../../astro/equinoctial.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { estimate, type Fit, type Start } from "../../../estimation/least_squares.ts";
import { spreadOut } from "../../../observation/selection.ts";
import { DOPPLER_NOISE, OneWayDoppler } from "../../fit/measurements/doppler_model.ts";
import { isInView, medianDeviation, NEAR_MPS, sight } from "../../data/pass_residuals.ts";
import type { DopplerData, Pass } from "../../data/passes.ts";
import { DopplerPropagator } from "../../fit/model/doppler_propagators.ts";

export interface RoughFit {
  readonly orbit: Equinoctial;
  readonly passes: readonly Pass[];
  readonly fit: Fit;
}

/** The scan's orbits may be so far out in eccentricity. */
const START_ECCENTRICITY_ERROR = 0.02;
const MAX_ITERATIONS = 14;
const MAX_ROUNDS = 5;
const TRIAL_POINTS = 5;
const MAX_OUTLIER_SHARE = 0.4;

export function orbitOf(fit: Fit): Equinoctial {
  return fit.vector.slice(0, ELEMENT_COUNT);
}

export function noiseMpsOf(fit: Fit): number {
  return fit.noise.get(DOPPLER_NOISE)!.sigma;
}

/** The passes that an orbit already follows well enough for a fit to start on them. */
export function passesNear(orbit: Equinoctial, data: DopplerData): Pass[] {
  const sgp4 = new Sgp4Orbit(toMeanElements(orbit, data.epoch));
  return data.passes.filter((pass) => follows(pass, sgp4, false));
}

/** Fits `passes`, then lets go of those that do not follow and takes in any others that do, until that settles. */
export function fitRoughly(
  { orbit, passes }: Pick<RoughFit, "orbit" | "passes">,
  data: DopplerData,
  budget: EvaluationBudget,
): RoughFit | undefined {
  const dismissed = new Set<Pass>();
  let start: Start = DopplerPropagator.startAt(orbit, START_ECCENTRICITY_ERROR);
  passes = data.passes.filter((pass) => passes.includes(pass));
  for (let round = 1; passes.length > 0; round++) {
    const model = new OneWayDoppler(passes, { noiseMps: data.noiseMps, isRough: true });
    const problem = { propagator: new DopplerPropagator(orbit, data.epoch, true), models: [model] };
    const fit = estimate(problem, { start, budget, maxIterations: MAX_ITERATIONS });
    if (!fit) return undefined;
    orbit = orbitOf(fit);
    fit.blocks.forEach(({ isInlier }, k) => {
      if (isInlier.filter((is) => !is).length > MAX_OUTLIER_SHARE * isInlier.length) dismissed.add(passes[k]!);
    });
    const sgp4 = new Sgp4Orbit(toMeanElements(orbit, data.epoch));
    budget.spend(TRIAL_POINTS * data.passes.length);
    const next = data.passes.filter((pass) => !dismissed.has(pass) && follows(pass, sgp4, passes.includes(pass)));
    const isSettled = next.length === passes.length && next.every((pass, k) => pass === passes[k]);
    if (isSettled || round === MAX_ROUNDS) return { orbit, passes, fit };
    for (const pass of passes) if (!next.includes(pass)) dismissed.add(pass);
    passes = next;
    start = { values: fit.values, scales: fit.scales };
  }
  return undefined;
}

function follows(pass: Pass, orbit: Sgp4Orbit, isFitted: boolean): boolean {
  const points = spreadOut(pass.points, TRIAL_POINTS), sighted = sight(orbit, points);
  if (!sighted || !isInView(sighted)) return false;
  return isFitted || medianDeviation(points.map(({ rateMps }, k) => rateMps - sighted[k]!.rateMps)) < NEAR_MPS;
}

/** The furthest that the data reaches from its epoch. */
function reachS({ passes }: DopplerData): number {
  return Math.max(...passes.map(({ middleS, durationS }) => Math.abs(middleS) + durationS / 2));
}

export function isNear(a: Equinoctial, b: Equinoctial, data: DopplerData, limitM: number): boolean {
  return separationM(a, b, reachS(data)) < limitM;
}
