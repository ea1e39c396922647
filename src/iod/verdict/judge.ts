/** The tests behind `resolved`. docs/method.md gives the reasoning. */
import { semiMajorAxisM } from "../../astro/elements.ts";
import { MAX_PATTERN_M } from "../propose/tdoa/ranking.ts";
import { correlationOf, isBeyondPhysics, isUnderway, type OrbitFit } from "../fit/estimate.ts";
import { HEALTHY, WANDER_GROUP } from "../fit/measurements/station_errors.ts";
import type { Evidence, FittedOrbit, Verdict } from "../solution.ts";
import {
  logOddsAgainstChance,
  logOddsAgainstFreeClocks,
  MAX_SIGMA_PER_CYCLE,
  spareTdoas,
  worstPredictionM,
} from "./tdoa_tests.ts";
import { chanceFit, kilometres, MIN_REDUNDANCY, moreData, unresolved } from "../data/shortage.ts";

/** Chance may offer a fit this good at most once in 100,000 solves. */
const MAX_LOG10_FALSE_ALARMS = -5;
/** The orbit has to be ten thousand times likelier than any rival. */
const MIN_LOG10_MARGIN = 4;
/** Past this share of the orbit's radius the errors are no longer linear, and the sigma could not be believed. */
const MAX_SIGMA_PER_AXIS = 0.005;

/** What the search knows beyond the one orbit. */
export interface Context {
  /** ln of how many chances the search had at a fit, and of the FDOA's likelihood that this one gives up. */
  readonly logTries: number;
  /** ln of the odds over each orbit with other cycle counts. */
  readonly logMargins: readonly number[];
}

export interface Judgement {
  readonly verdict: Verdict;
  readonly evidence: Evidence;
}

export function judge(orbitFit: OrbitFit, orbit: FittedOrbit | undefined, context: Context): Judgement {
  const clockLogMargin = logOddsAgainstFreeClocks(orbitFit),
    logMargins = context.logMargins.concat(clockLogMargin ?? []);
  const evidence: Evidence = {
    log10FalseAlarms: (context.logTries - logOddsAgainstChance(orbitFit)) / Math.LN10,
    log10Margin: logMargins.length > 0 ? Math.min(...logMargins) / Math.LN10 : undefined,
    redundancy: Math.round(spareTdoas(orbitFit)),
  };
  return {
    verdict: objection(orbitFit, evidence, clockLogMargin) ?? weakness(orbitFit, orbit) ?? { status: "resolved" },
    evidence,
  };
}

function objection(orbitFit: OrbitFit, evidence: Evidence, clockLogMargin = Infinity): Verdict | undefined {
  const { fit, account: { arc } } = orbitFit, { log10FalseAlarms, log10Margin = Infinity, redundancy } = evidence;
  const noiseM = Math.SQRT2 * fit.noise.get("range")!.sigma,
    wanderM = HEALTHY.wanderM * (fit.scales.get(WANDER_GROUP) ?? 0);
  const patternM = Math.hypot(noiseM * Math.sqrt(correlationOf(orbitFit, "range").share), Math.SQRT2 * wanderM);
  if (patternM > MAX_PATTERN_M) {
    return unresolved(
      "inconsistent-data",
      `The best orbit leaves a pattern of ${kilometres(patternM)} in the TDOA. Look for a faulty station clock or ` +
        "position, a manoeuvre, or two transmitters under one name.",
    );
  }
  if (isBeyondPhysics(orbitFit)) {
    return unresolved(
      "inconsistent-data",
      "The best orbit needs forces that no satellite feels while it coasts. It may be manoeuvring, or two " +
        "transmitters may share one name.",
    );
  }
  const isBeyondChance = log10FalseAlarms <= MAX_LOG10_FALSE_ALARMS && redundancy >= MIN_REDUNDANCY;
  if (!isBeyondChance || noiseM > MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth) return chanceFit(arc);
  if (log10Margin >= MIN_LOG10_MARGIN) return undefined;
  const cause = clockLogMargin / Math.LN10 < MIN_LOG10_MARGIN
    ? ": it moves too little to show whether the stations' clocks are off"
    : "";
  return unresolved(
    "rival-orbit",
    `Two rival orbits fit about equally well${cause}. It needs ${moreData(arc)} to part them.`,
  );
}

function weakness(orbitFit: OrbitFit, orbit: FittedOrbit | undefined): Verdict | undefined {
  const { arc } = orbitFit.account, predictionM = worstPredictionM(orbitFit);
  const weak = (problem: string): Verdict => unresolved("weak-geometry", `${problem}. It needs ${moreData(arc)}.`);
  if (isUnderway(orbitFit)) return weak("Many orbits fit almost alike, and the fit settles on none of them");
  if (!(predictionM <= MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth)) {
    return weak(
      `The rest of the data predicts some TDOA only to ${kilometres(predictionM)}, too loosely to confirm it`,
    );
  }
  if (!orbit) return weak("SGP4 cannot follow the orbit for a revolution");
  if (orbit.sigmaM <= MAX_SIGMA_PER_AXIS * semiMajorAxisM(orbit.elements)) return undefined;
  return weak(`The orbit is known only to ${kilometres(orbit.sigmaM)}`);
}
