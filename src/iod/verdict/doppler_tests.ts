/** The tests behind `resolved` for one-way Doppler. docs/method.md gives the reasoning. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { eccentricity, ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import { formatDuration } from "../../base/duration.ts";
import { quote } from "../../base/input_error.ts";
import { hasArrived } from "../../estimation/least_squares.ts";
import type { DopplerData, Pass } from "../data/passes.ts";
import { kilometres, NO_FIT_OF_PASSES, unresolved } from "../data/shortage.ts";
import { overlapInTime } from "../data/twins.ts";
import {
  LEAST_SHARE_EXPLAINED,
  logMarginOfPasses,
  logOddsOfOneOrbit,
  timingErrorS,
  type Weighed,
} from "../fit/association/foreign_passes.ts";
import { logCostOf } from "../fit/manoeuvres/changes.ts";
import { DOPPLER_NOISE, LOG_FOREIGN_CHANCE, passPrefix } from "../fit/measurements/doppler_model.ts";
import { elementSigmaM, type Estimate, fittedPasses, inflationOf } from "../fit/model/estimate.ts";
import { SAME_ORBIT } from "../propose/doppler/propose.ts";
import type { FittedOrbit, Verdict } from "../solution.ts";
import type { TestsFor } from "./tests.ts";

/** Five of these are 100 km, past which an orbit is no longer the same one to an antenna or a catalogue. */
const MAX_SIGMA_M = 20_000;
/** Where ranges repeat, the orbit also has to give their cycle counts. */
const MAX_SIGMA_PER_CYCLE = 0.05;
/** Passes that are early and late by more than this may be of several satellites, however evenly that is shared. */
const MAX_TIMING_ERROR_S = 3;
/** An alias of an eccentric orbit is not this round, and does not keep time this well over passes that chance would fit this rarely. */
const BEYOND_DOUBT = { eccentricity: 0.02, timingS: 0.6, logOdds: Math.log(1e15) } as const;
const SIGNIFICANT_SIGMAS = 3;
const ADVICE = "Look for two satellites under one name, or a wrong clock.";

export const dopplerTests: TestsFor = (dataset, budget) => {
  const data = dataset.doppler()!;
  const ambiguityS = dataset.arc.range.independent > 0 ? dataset.ambiguityS : 0;
  const weighed = new Map<Estimate, Weighed>();
  const weigh = (estimate: Estimate): Weighed =>
    weighed.getOrInsertComputed(estimate, () => ({ estimate, logOdds: logOddsOfOneOrbit(estimate, budget) }));
  const logOddsAgainstChance = (estimate: Estimate): number =>
    weigh(estimate).logOdds / inflationOf(estimate) - logCostOf(estimate.model);
  return {
    logOddsAgainstChance,
    logMargin: (estimate, rival) =>
      logMarginOfPasses(weigh(estimate), weigh(rival)) / inflationOf(estimate) - logCostOf(estimate.model) +
      logCostOf(rival.model),
    unlistedLogMargin: () => undefined,
    sameOrbitM: (estimate) => Math.max(SAME_ORBIT.leastM, SAME_ORBIT.sigmas * elementSigmaM(estimate)),
    redundancy: ({ fit, model }) => {
      const points = fittedPasses(model).reduce((sum, pass) => sum + pass.points.length, 0);
      return Math.round(Math.min(fit.noise.get(DOPPLER_NOISE)!.redundancy, points - ELEMENT_COUNT));
    },
    inconsistency: (estimate) => mixedPasses(estimate, data),
    chance({ model }, log10Spare): Verdict | undefined {
      const count = fittedPasses(model).length;
      // Each pass that was left out was one more try at a coincidence.
      if (log10Spare + (data.passes.length - count) * LOG_FOREIGN_CHANCE / Math.LN10 >= 0) return undefined;
      const share = count < data.passes.length ? `${count} of the ${data.passes.length}` : `these ${count}`;
      return unresolved("chance-fit", `The best orbit fits ${share} passes, which chance might have done.`);
    },
    rivalry: () =>
      unresolved(
        "rival-orbit",
        "Rival orbits fit about equally well: a mirror image, or another count of revolutions between passes.",
      ),
    weakness: (estimate, orbit) => orbit && hasArrived(estimate.fit) ? looseness(orbit, ambiguityS) : NO_FIT_OF_PASSES,
    leavesNoDoubt: (estimate) =>
      eccentricity(estimate.fit.vector) < BEYOND_DOUBT.eccentricity && !estimate.model.leftOut?.size &&
      timingErrorS(estimate.fit) < BEYOND_DOUBT.timingS &&
      logOddsAgainstChance(estimate) > BEYOND_DOUBT.logOdds,
  };
};

/** An objection where the passes may be of more than one satellite. */
export function mixedPasses(estimate: Estimate, { passes }: DopplerData): Verdict | undefined {
  const fitted = fittedPasses(estimate.model);
  const mixed = (problem: string): Verdict => unresolved("inconsistent-data", problem);
  const { station } = fitted[0]!;
  // Two stations that agree outvote one that agrees with neither, however much it heard.
  const believed = new Set(fitted.map((pass) => pass.station));
  const heard = believed.size > 1 ? passes.filter((pass) => believed.has(pass.station)) : passes;
  if (fitted.length < LEAST_SHARE_EXPLAINED * heard.length) {
    return mixed(`The best orbit explains only ${fitted.length} of the ${passes.length} passes. ${ADVICE}`);
  }
  const others = passes.filter((pass) => pass.station !== station);
  if (others.length > 1 && fitted.every((pass) => pass.station === station)) {
    return mixed(
      `The passes over ${quote(station)} give an orbit that none over ${quote(others[0]!.station)} fits. ` +
        "Check both stations' clocks and positions.",
    );
  }
  if (fitted.some((pass, k) => fitted.slice(0, k).some((other) => areTwoCurves(pass, other, estimate)))) {
    return mixed("One station heard two curves at once, seconds apart. Two satellites share this name.");
  }
  const errorS = timingErrorS(estimate.fit);
  return errorS > MAX_TIMING_ERROR_S
    ? mixed(`The passes are early and late by ${formatDuration(errorS)}. ${ADVICE}`)
    : undefined;
}

/** Two tones of one satellite keep the same time. */
function areTwoCurves(a: Pass, b: Pass, { fit: { parameters, vector, linear } }: Estimate): boolean {
  if (a.station !== b.station || !overlapInTime(a, b)) return false;
  const [first, second] = [a, b].map((pass) =>
    parameters.findIndex(({ name }) => name === `${passPrefix(pass)}timing`)
  );
  const variance = linear.posterior.factorisation.varianceOf([[first!, 1], [second!, -1]]);
  return (vector[first!]! - vector[second!]!) ** 2 > SIGNIFICANT_SIGMAS ** 2 * variance;
}

function looseness({ sigmaM }: FittedOrbit, ambiguityS: number): Verdict | undefined {
  const limitM = Math.min(MAX_SIGMA_M, MAX_SIGMA_PER_CYCLE * SPEED_OF_LIGHT_MPS * ambiguityS || Infinity);
  return sigmaM <= limitM
    ? undefined
    : unresolved("weak-geometry", `The orbit is known only to ${kilometres(sigmaM)}.`);
}
