/** Ranks known orbits directly on the Doppler, with no blind solve, so that one pass may do. */
import { EARTH_RADIUS_M, EARTH_RATE_RAD_PER_S, RAD_PER_DEG } from "../astro/constants.ts";
import type { MeanElements } from "../astro/elements.ts";
import { axisM, fromMeanElements, MEAN_LONGITUDE, MEAN_MOTION, precessionRadPerS } from "../astro/equinoctial.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { median } from "../base/statistics.ts";
import { EvaluationBudget } from "../estimation/budget.ts";
import { rangeRateToDopplerHz } from "../observation/observation.ts";
import { spreadOut } from "../observation/selection.ts";
import { logOddsOfOneOrbit, withoutForeignPasses } from "../iod/fit/association/foreign_passes.ts";
import { type Estimate, fittedPasses, inflationOf } from "../iod/fit/model/estimate.ts";
import type { FitContext } from "../iod/propose/doppler/screening.ts";
import { trimmedRms } from "../iod/publish/pass_reports.ts";
import {
  align,
  fitKnown,
  type KnownOrbit,
  leadAllowanceS,
  ledBy,
  LOST_MPS,
  movedToEpoch,
} from "../iod/propose/doppler/known_orbit.ts";
import { timingOf } from "../iod/fit/measurements/doppler_model.ts";
import { LOWEST_SIN_ELEVATION, sight } from "../iod/data/pass_residuals.ts";
import type { DopplerData, NormalPoint, Pass } from "../iod/data/passes.ts";
import { passesNear } from "../iod/propose/doppler/rough_fit.ts";
import { mixedPasses } from "../iod/verdict/doppler_tests.ts";
import { logOddsOfNeighbour } from "./neighbour.ts";

export interface RankedOrbit {
  /** Into the list that was given. */
  readonly index: number;
  /** ln of its odds against the first. */
  readonly logOdds: number;
  /** How far the satellite runs ahead of these elements. */
  readonly leadS: number;
  /** Of the rows about the elements as they are, with one frequency for each station. */
  readonly rmsHz: number;
  /** Whether it follows the passes, within what the age of its elements allows. */
  readonly fits: boolean;
}

export interface Ranking {
  /** The likeliest first. */
  readonly orbits: readonly RankedOrbit[];
  /** The passes that they were compared on. */
  readonly passes: readonly Pass[];
  /** ln of the odds of the first, against its being a coincidence among so many. */
  readonly logOddsOverChance: number;
  /** The same against an unlisted object on its path. */
  readonly logOddsOverNeighbour: number;
}

/** One pass leaves more orbits in doubt, and is cheaper to fit. */
const FITTED = { orbits: 16, orPasses: 64 } as const;
const PASSES_GLANCED_AT = 6;
/** A station's clock may be this far out, unnoticed. */
const CLOCK_ALLOWANCE_S = 1.5;
/** Elements are followed some way past their allowance, so that a near miss can be shown. */
const SEARCH_MARGIN_S = 15;
/** A low satellite's elevation changes by no more than this near the horizon. */
const RISE_RAD_PER_S = 0.0012;
/** For refraction, and for what the secular drift of a plane leaves out. */
const PLANE_SLACK_RAD = 0.1;

interface Entrant extends KnownOrbit {
  readonly index: number;
  readonly allowanceS: number;
}

export function rankOrbits(sets: readonly MeanElements[], data: DopplerData): Ranking {
  const context = { data, budget: new EvaluationBudget(Infinity) }, { entrants, inView } = screen(sets, data);
  const near = entrants.map(({ orbit, leadS }) => passesNear(ledBy(orbit, leadS), data))
    .reduce((most, passes) => passes.length > most.length ? passes : most, []);
  let fitted = fitAll(entrants, near, context);
  const passes = fitted[0] ? fittedPasses(withoutForeignPasses(fitted[0].estimate, context.budget).model) : [];
  if (passes.length < near.length) fitted = fitAll(entrants, passes, context);
  const best = fitted[0]?.estimate;
  if (!best) return { orbits: [], passes: [], logOddsOverChance: -Infinity, logOddsOverNeighbour: -Infinity };
  const inflation = inflationOf(best);
  const logOdds = logOddsOfOneOrbit(best, context.budget) / inflation;
  const orbits = fitted.map(({ entrant, estimate }): RankedOrbit => {
    const leadS = leadOf(entrant, estimate),
      behind = (estimate.fit.logEvidence - best.fit.logEvidence) / inflation;
    return {
      index: entrant.index,
      logOdds: behind,
      leadS,
      rmsHz: plainRmsHz(entrant.elements, passes, data),
      fits: Math.abs(leadS) <= entrant.allowanceS && logOdds + behind > 0 && !mixedPasses(estimate, data),
    };
  });
  return {
    orbits,
    passes,
    logOddsOverChance: logOdds - Math.log(inView),
    logOddsOverNeighbour: -logOddsOfNeighbour(best.fit),
  };
}

/** The few orbits that are worth a fit, and how many were in view. */
function screen(sets: readonly MeanElements[], data: DopplerData): { entrants: Entrant[]; inView: number } {
  const middles = spreadOut(data.passes, PASSES_GLANCED_AT).map(({ points }) => points[points.length >> 1]!);
  const sweepMps = median(data.passes.map(sweepOf));
  const aligned = sets.flatMap((elements, index) => {
    if (!mightFit(elements, middles, sweepMps, data.epoch)) return [];
    const sgp4 = new Sgp4Orbit(elements), ageS = secondsBetween(data.epoch, elements.epoch);
    const allowanceS = leadAllowanceS(elements, ageS) + CLOCK_ALLOWANCE_S, reachS = allowanceS + SEARCH_MARGIN_S;
    const lowest = LOWEST_SIN_ELEVATION - RISE_RAD_PER_S * Math.min(reachS, 120);
    const above = sight(sgp4, middles, ageS)?.filter(({ sinElevation }) => sinElevation > lowest) ?? [];
    return 2 * above.length < middles.length ? [] : { index, elements, allowanceS, ...align(sgp4, data, reachS) };
  });
  const entrants = aligned.filter(({ misfitMps }) => misfitMps < LOST_MPS).sort((a, b) => a.misfitMps - b.misfitMps)
    .slice(0, Math.max(FITTED.orbits, FITTED.orPasses / data.passes.length)).flatMap((entrant) => {
      const orbit = movedToEpoch(entrant.elements, data.epoch);
      return orbit ? { ...entrant, orbit, isDoubtful: false } : [];
    });
  return { entrants, inView: aligned.length };
}

/** How far the rate moves in a pass, without its two wildest points. */
function sweepOf({ points }: Pass): number {
  const ratesMps = points.map(({ rateMps }) => rateMps).sort((a, b) => a - b);
  return (ratesMps.at(-2) ?? 0) - (ratesMps[1] ?? 0);
}

/** Without running SGP4: whether the orbit is fast enough for this sweep, and its plane comes within sight. */
function mightFit(elements: MeanElements, middles: readonly NormalPoint[], sweepMps: number, epoch: Instant): boolean {
  const orbit = fromMeanElements(elements), e = elements.eccentricity, sizeM = axisM(orbit);
  const speedMps = orbit[MEAN_MOTION]! * sizeM / Math.sqrt(1 - e * e);
  const fastestMps = speedMps * (e + (1 + e) * EARTH_RADIUS_M / (sizeM * (1 - e))) +
    EARTH_RATE_RAD_PER_S * EARTH_RADIUS_M;
  if (sweepMps > 2 * fastestMps + LOST_MPS) return false;
  const reachRad = Math.acos(Math.min(1, EARTH_RADIUS_M / (sizeM * (1 + e)))) + PLANE_SLACK_RAD;
  const inclinationRad = elements.inclinationDeg * RAD_PER_DEG, ageS = secondsBetween(epoch, elements.epoch);
  const sin = Math.sin(inclinationRad),
    cos = Math.cos(inclinationRad),
    nodeRadPerS = -2 * cos * precessionRadPerS(orbit);
  const near = middles.filter(({ timeS, siteTemeM: [x, y, z] }) => {
    const nodeRad = elements.ascendingNodeDeg * RAD_PER_DEG + nodeRadPerS * (ageS + timeS);
    const offM = sin * (x * Math.sin(nodeRad) - y * Math.cos(nodeRad)) + cos * z;
    return Math.abs(offM) < EARTH_RADIUS_M * Math.sin(Math.min(Math.PI / 2, reachRad));
  });
  return 2 * near.length >= middles.length;
}

function fitAll(
  entrants: readonly Entrant[],
  passes: readonly Pass[],
  context: FitContext,
): { entrant: Entrant; estimate: Estimate }[] {
  return (passes.length === 0 ? [] : entrants).flatMap((entrant) => {
    const estimate = fitKnown(entrant, passes, context);
    return estimate ? { entrant, estimate } : [];
  }).sort((a, b) => b.estimate.fit.logEvidence - a.estimate.fit.logEvidence);
}

/** A fit shares the lead between the orbit, the stations' clocks and the passes. This is their sum. */
function leadOf({ orbit: listed }: Entrant, { model, fit }: Estimate): number {
  const orbit = fit.vector;
  const passes = fittedPasses(model);
  const aheadRad = wrapCentred(orbit[MEAN_LONGITUDE]! - listed[MEAN_LONGITUDE]!, 2 * Math.PI);
  return aheadRad / orbit[MEAN_MOTION]! + median(passes.map((pass) => timingOf(fit.values, pass)));
}

function plainRmsHz(elements: MeanElements, passes: readonly Pass[], { epoch, referenceHz }: DopplerData): number {
  const orbit = new Sgp4Orbit(elements), ageS = secondsBetween(epoch, elements.epoch);
  const leftMps = [...Map.groupBy(passes, ({ station }) => station).values()].flatMap((own) => {
    const rows = own.flatMap((pass) => pass.rows);
    const left = sight(orbit, rows, ageS)?.map(({ rateMps }, k) => rows[k]!.rateMps - rateMps) ?? [];
    const offsetMps = median(left);
    return left.map((value) => value - offsetMps);
  });
  return -rangeRateToDopplerHz(trimmedRms(leftMps), referenceHz);
}
