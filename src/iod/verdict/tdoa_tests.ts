/** The tests behind `resolved` for TDOA. docs/method.md gives the reasoning. */
import { semiMajorAxisM } from "../../astro/elements.ts";
import type { Arc } from "../data/arc.ts";
import {
  chanceFit,
  kilometres,
  MIN_REDUNDANCY,
  MISPLACED_STATION,
  moreData,
  noRange,
  unresolved,
} from "../data/shortage.ts";
import { logCostOf } from "../fit/manoeuvres/changes.ts";
import { logOddsOver } from "../fit/manoeuvres/revision.ts";
import { ATMOSPHERE } from "../fit/measurements/real_errors.ts";
import { DELAY_GROUP, HEALTHY, WANDER_GROUP } from "../fit/measurements/station_errors.ts";
import {
  correlationOf,
  type Estimate,
  inflationOf,
  isBeyondPhysics,
  isUnderway,
  manoeuvresOf,
  noiseLevelsOf,
} from "../fit/model/estimate.ts";
import { explainedLooks } from "../fit/model/looks.ts";
import { FINEST_SIGMA_PER_CYCLE, MAX_PATTERN_M } from "../propose/tdoa/ranking.ts";
import type { FittedOrbit, Verdict } from "../solution.ts";
import {
  logOddsAgainstFreeClocks,
  logOddsOfCycleCounts,
  MAX_SIGMA_PER_CYCLE,
  spareTdoas,
  worstPredictionM,
} from "./cycle_evidence.ts";
import type { TestsFor } from "./tests.ts";

/** Past this share of the orbit's radius the errors are no longer linear, and the sigma could not be believed. */
const MAX_SIGMA_PER_AXIS = 0.005;
/** Stray faults spoil no more than this share of the epochs. */
const MAX_STRAY_SHARE = 0.1;

export const tdoaTests: TestsFor = ({ arc }) => ({
  logOddsAgainstChance: (estimate) => logOddsOfCycleCounts(estimate) - logCostOf(estimate.model),
  logMargin: (estimate, rival) => logOddsOver(estimate, rival, inflationOf(estimate)),
  unlistedLogMargin: logOddsAgainstFreeClocks,
  // Then no TDOA differs by a quarter of a cycle.
  sameOrbitM: () => arc.range.garbageWidth / 8,
  redundancy: (estimate) => Math.round(spareTdoas(estimate)),
  inconsistency: (estimate) => arc.range.independent === 0 ? noRange() : inconsistency(estimate),
  chance(estimate, log10Spare): Verdict | undefined {
    const isFine = Math.SQRT2 * noiseLevelsOf(estimate).range <= MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth;
    return log10Spare >= 0 && isFine && Math.round(spareTdoas(estimate)) >= MIN_REDUNDANCY ? undefined : chanceFit(arc);
  },
  rivalry({ model, fit }, isUnlisted): Verdict {
    // To a transmitter at rest, a station that is far from its stated place is one whose clock is far off.
    const isFarOff = HEALTHY.delayM * (fit.scales.get(DELAY_GROUP) ?? 0) > MAX_PATTERN_M;
    if (isUnlisted && (isFarOff || model.tdoa.faults.some(({ kind }) => kind === "position"))) return MISPLACED_STATION;
    const cause = isUnlisted ? ": it moves too little to show whether the stations' clocks are off" : "";
    return unresolved(
      "rival-orbit",
      `Two rival orbits fit about equally well${cause}. It needs ${moreData(arc)} to part them.`,
    );
  },
  weakness: (estimate, orbit) => weakness(estimate, orbit, arc),
  leavesNoDoubt,
});

function inconsistency(estimate: Estimate): Verdict | undefined {
  const noiseM = Math.SQRT2 * noiseLevelsOf(estimate).range;
  const wanderM = HEALTHY.wanderM * (estimate.fit.scales.get(WANDER_GROUP) ?? 0);
  const patternM = Math.hypot(noiseM * Math.sqrt(correlationOf(estimate).share), Math.SQRT2 * wanderM);
  if (patternM > MAX_PATTERN_M) {
    return unresolved(
      "inconsistent-data",
      `The best orbit leaves a pattern of ${kilometres(patternM)} in the TDOA. Check the stations' positions and ` +
        "clocks, and look for two transmitters under one name.",
    );
  }
  // A transmitter may leak, yaw or fire its small jets, but then the fit still follows it closely.
  if (patternM < ATMOSPHERE.range || !isBeyondPhysics(estimate)) return undefined;
  return unresolved(
    "inconsistent-data",
    "The best orbit needs forces that neither the air nor an engine gives. Check the stations' positions and clocks, " +
      "and look for two transmitters under one name.",
  );
}

function weakness(estimate: Estimate, orbit: FittedOrbit | undefined, arc: Arc): Verdict | undefined {
  const predictionM = worstPredictionM(estimate);
  const weak = (problem: string): Verdict => unresolved("weak-geometry", `${problem}. It needs ${moreData(arc)}.`);
  if (isUnderway(estimate)) return weak("Many orbits fit almost alike, and the fit settles on none of them");
  if (!(predictionM <= MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth)) {
    return weak(
      `The rest of the data predicts some TDOA only to ${kilometres(predictionM)}, too loosely to confirm it`,
    );
  }
  if (!orbit) return weak("SGP4 cannot follow the orbit for a revolution");
  if (orbit.sigmaM <= MAX_SIGMA_PER_AXIS * semiMajorAxisM(orbit.elements)) return undefined;
  return weak(`The orbit is known only to ${kilometres(orbit.sigmaM)}`);
}

/** Manoeuvres that explain every station and nearly every epoch finely are why SGP4 could not. */
function leavesNoDoubt(estimate: Estimate): boolean {
  const { arc, faults, options: { leftOut } } = estimate.model.tdoa;
  const strays = explainedLooks(estimate).filter((isExplained) => !isExplained).length;
  return manoeuvresOf(estimate.model).length > 0 && faults.length === 0 && !leftOut?.range.length &&
    strays <= MAX_STRAY_SHARE * arc.epochs.length &&
    noiseLevelsOf(estimate).range <= FINEST_SIGMA_PER_CYCLE * arc.range.garbageWidth;
}
