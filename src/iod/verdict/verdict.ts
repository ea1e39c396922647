/** The tests behind `resolved`. docs/method.md gives the reasoning. */
import { formatDuration } from "../../base/duration.ts";
import type { Arc } from "../data/arc.ts";
import { type Candidate, isSameOrbit, usualPatternM } from "../cycles/candidate.ts";
import { axisM, ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import type { Evidence, FittedOrbit, ReasonCode, Verdict } from "../solution.ts";

/** Chance may offer a fit this good at most once in 100,000 solves. */
const MAX_LOG10_FALSE_ALARMS = -5;
/** The orbit has to be ten thousand times likelier than any rival. */
const MIN_LOG10_MARGIN = 4;
/** Half a cycle has to be five sigmas, of the noise and of each TDOA's prediction from the others. */
const MAX_SIGMA_PER_CYCLE = 0.1;
/** Fewer spare TDOAs than this cannot show their own noise level. */
const MIN_REDUNDANCY = 3;
/** A pattern in the TDOA residuals that is larger than this is no error of SGP4's. */
const MAX_PATTERN_M = 3000;
/** Past this share of the orbit's radius the errors are no longer linear, and the sigma could not be believed. */
const MAX_SIGMA_PER_AXIS = 0.005;
const KEPLER_ELEMENT_COUNT = ELEMENT_COUNT - 1;

/** What the search has come up with. */
export interface Findings {
  /** Best first. */
  readonly candidates: readonly Candidate[];
  /** The best that any orbit has done on the FDOA alone. */
  readonly bestFdoaLogLikelihood: number;
  /** How many separate minima of the FDOA the TDOA has fitted at all. */
  readonly hypotheses: number;
}

export interface Judgement {
  readonly verdict: Verdict;
  readonly best?: Candidate;
  readonly evidence?: Evidence;
}

export function unresolved(code: ReasonCode, reason: string): Verdict {
  return { status: "unresolved", code, reason };
}

/** What is lacking for any search at all, if anything is. */
export function shortage(arc: Arc): Verdict | undefined {
  const { range, rate } = arc;
  if (arc.epochs.length === 0) {
    return unresolved(
      "no-common-view",
      "No two stations measured it at the same moment. It needs stations with a common view, on one time grid.",
    );
  }
  const searchable = rate.independent + (arc.hasWholeRanges ? range.independent : 0);
  const hasFewRanges = range.independent > 0 && range.independent < KEPLER_ELEMENT_COUNT + MIN_REDUNDANCY;
  if (searchable > KEPLER_ELEMENT_COUNT && !hasFewRanges && arc.epochs.length >= 3) return undefined;
  const need = rate.independent === 0 && !arc.hasWholeRanges
    ? "Ambiguous ranges cannot be searched without Doppler from two stations or more."
    : `It needs at least ${
      KEPLER_ELEMENT_COUNT + MIN_REDUNDANCY
    } of each over 3 epochs: a longer arc, or more stations.`;
  return unresolved(
    "too-few-measurements",
    `There are only ${range.independent} TDOA and ${rate.independent} FDOA measurements. ${need}`,
  );
}

/** ln of the odds of the TDOA under a candidate against chance, counting `share` of its redundancy as independent. */
function tdoaLogOdds({ tdoa, redundancy, logCycleSets }: Candidate, share: number): number {
  return share * (redundancy * tdoa.logGain - tdoa.logChoices) - logCycleSets;
}

function independentShare({ pattern, redundancy }: Candidate): number {
  return pattern.checks / redundancy || 0;
}

/** The size of the pattern in the TDOA residuals; 0 where they are plain noise. */
function patternM({ pattern, tdoa }: Candidate): number {
  return pattern.isWhite ? 0 : Math.SQRT2 * tdoa.sigma;
}

function hasUsualResiduals(candidate: Candidate): boolean {
  return patternM(candidate) <= usualPatternM(candidate.orbit);
}

function logEvidence(candidate: Candidate, share: number): number {
  return tdoaLogOdds(candidate, share) + candidate.fdoaLogLikelihood;
}

/**
 * What candidates are ranked by. The usual patterns of real data are not held against one here, or a fit that keeps
 * two stations and leaves no pattern would beat one that keeps them all.
 */
export function merit(candidate: Candidate): number {
  return logEvidence(candidate, hasUsualResiduals(candidate) ? 1 : independentShare(candidate));
}

/** ln of how much likelier the best is than a rival. */
function logMargin(best: Candidate, rival: Candidate): number {
  const [bestShare, rivalShare] = [independentShare(best), independentShare(rival)];
  // A fit that leaves plain noise, and disowns no more, has shown that the rival's pattern is the rival's own fault.
  const isProven = best.pattern.isWhite && best.tdoa.outliers <= rival.tdoa.outliers + 1;
  if (isProven) return logEvidence(best, 1) - logEvidence(rival, rivalShare);
  if (hasUsualResiduals(best) && !hasUsualResiduals(rival)) {
    return logEvidence(best, bestShare) - logEvidence(rival, rivalShare);
  }
  const commonShare = best.pattern.isWhite ? Math.min(bestShare, rivalShare) : bestShare;
  return logEvidence(best, commonShare) - logEvidence(rival, commonShare);
}

/** Two orbits that explain different epochs are two transmitters, or one before and after a manoeuvre: not rivals. */
function explainsSameEpochs(a: Candidate, b: Candidate): boolean {
  const explained = (of: Candidate): number[] => [...of.outlierShares.keys()].filter((k) => of.outlierShares[k]! < 1);
  const ofB = explained(b);
  return 2 * ofB.filter((epoch) => a.outlierShares[epoch]! < 1).length >= ofB.length;
}

function weigh(best: Candidate, findings: Findings): Evidence {
  // Even the true orbit fits the FDOA less well than the best, by half a unit for each element.
  const fdoaLoss = Math.max(0, findings.bestFdoaLogLikelihood - best.fdoaLogLikelihood - KEPLER_ELEMENT_COUNT / 2);
  // An offset that the fit absorbed is still a check, to the extent that FDOA had foretold it.
  const foretold = best.pattern.absorbedOffsets * best.logFdoaForesight;
  // Under plain noise, a check that stands for many TDOAs is as sharp as their mean.
  const share = independentShare(best),
    sharpening = best.pattern.isWhite ? -0.5 * best.pattern.checks * Math.log(share) || 0 : 0;
  const logOdds = tdoaLogOdds(best, share) + foretold + sharpening - fdoaLoss -
    Math.log(Math.max(1, findings.hypotheses));
  const logMargins = findings.candidates
    .filter((other) => !isSameOrbit(best, other.footprint) && explainsSameEpochs(best, other))
    .filter((rival) => patternM(rival) <= MAX_PATTERN_M)
    .map((rival) => logMargin(best, rival));
  return {
    log10FalseAlarms: -logOdds / Math.LN10,
    log10Margin: logMargins.length > 0 ? Math.min(...logMargins) / Math.LN10 : undefined,
    redundancy: Math.round(best.redundancy),
  };
}

export function judge(arc: Arc, findings: Findings): Judgement {
  const [best] = findings.candidates;
  if (arc.range.independent === 0) {
    const reason = "There is Doppler alone, so nothing confirms the orbit. It needs ranges from two stations or more.";
    return { verdict: unresolved("no-range", reason), best };
  }
  if (!best) {
    const reason = `No orbit fits the ranges. Check the signal's period, and the stations' clocks and positions. If ` +
      `those are right, it needs ${moreData(arc)}.`;
    return { verdict: unresolved("no-fit", reason) };
  }
  const evidence = weigh(best, findings);
  return { verdict: objection(best, evidence) ?? { status: "resolved" }, best, evidence };
}

function objection(best: Candidate, { log10FalseAlarms, log10Margin = Infinity }: Evidence): Verdict | undefined {
  const { arc } = best, noiseM = Math.SQRT2 * best.tdoa.sigma;
  const isWithinChance = !(log10FalseAlarms <= MAX_LOG10_FALSE_ALARMS && best.redundancy >= MIN_REDUNDANCY);
  if (patternM(best) > MAX_PATTERN_M) {
    return unresolved(
      "inconsistent-data",
      `The best orbit leaves a pattern of ${kilometres(noiseM)} in the TDOA. Look for a faulty station clock or ` +
        "position, a manoeuvre, or two transmitters under one name.",
    );
  }
  if (isWithinChance || noiseM > MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth) {
    return unresolved(
      "chance-fit",
      `The best orbit fits the ranges no better than chance might. It needs ${moreData(arc)}, or less noise; check ` +
        "the signal's period and the stations' clocks too.",
    );
  }
  if (!(log10Margin >= MIN_LOG10_MARGIN)) {
    return unresolved(
      "rival-orbit",
      `Two rival orbits fit about equally well. It needs ${moreData(arc)} to part them.`,
    );
  }
  return weakness(best);
}

/** An objection where some cycle count rests on too little. */
export function weakness({ arc, worstPredictionM }: Candidate): Verdict | undefined {
  if (worstPredictionM <= MAX_SIGMA_PER_CYCLE * arc.range.garbageWidth) return undefined;
  return unresolved(
    "weak-geometry",
    `The rest of the data predicts some TDOA only to ${kilometres(worstPredictionM)}, too loosely to confirm it. ` +
      `It needs ${moreData(arc)}.`,
  );
}

/** An objection to the finished orbit. */
export function lastObjection(
  orbit: FittedOrbit | undefined,
  { arc, orbit: parameters }: Candidate,
): Verdict | undefined {
  if (orbit && orbit.sigmaM <= MAX_SIGMA_PER_AXIS * axisM(parameters)) return undefined;
  const problem = orbit
    ? `The orbit is known only to ${kilometres(orbit.sigmaM)}`
    : "SGP4 cannot follow the orbit for a revolution";
  return unresolved("weak-geometry", `${problem}. It needs ${moreData(arc)}.`);
}

function kilometres(metres: number): string {
  return `${Number((metres / 1000).toPrecision(2))} km`;
}

function moreData(arc: Arc): string {
  const spanS = arc.timesS.at(-1)! - arc.timesS[0]!;
  return `more stations (it has ${arc.stations.length}) or a longer arc (it has ${formatDuration(spanS)})`;
}
