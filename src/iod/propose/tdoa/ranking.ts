/** How the search weighs its candidates, with SGP4 alone: which to hand to the fit, and when it may stop looking. */
import { feelsDrag } from "../../../astro/equinoctial.ts";
import { KEPLER_ELEMENT_COUNT } from "../../data/shortage.ts";
import { isSameOrbit, type PolishedOrbit } from "./polished_orbit.ts";

/** No model error or healthy station leaves a larger pattern in the TDOA. */
export const MAX_PATTERN_M = 3000;
/** The finest share of a cycle that the search takes for the TDOA's noise. A coarser fit may be an alias. */
export const FINEST_SIGMA_PER_CYCLE = 1 / 400;
/** How far SGP4 strays from a real orbit within a day, as TDOA. */
const SGP4_PATTERN_M = { low: 1500, high: 300 } as const;

/** What the search has come up with. */
export interface Findings {
  /** Best first. */
  readonly candidates: readonly PolishedOrbit[];
  /** The best that any orbit has done on the FDOA alone. */
  readonly bestFdoaLogLikelihood: number;
  /** How many separate minima of the FDOA the TDOA has fitted at all. */
  readonly hypotheses: number;
}

export interface Rival {
  readonly candidate: PolishedOrbit;
  /** ln of how much likelier the best is. */
  readonly logMargin: number;
  /** The same, should the rival's pattern turn out to be SGP4's own. */
  readonly leastLogMargin: number;
}

/** ln of the odds of the TDOA under a candidate against chance, counting `share` of its redundancy as independent. */
function tdoaLogOdds({ tdoa, redundancy, logCycleSets }: PolishedOrbit, share: number): number {
  return share * (redundancy * tdoa.logGain - tdoa.logChoices) - logCycleSets;
}

function independentShare({ pattern, redundancy }: PolishedOrbit): number {
  return pattern.checks / redundancy || 0;
}

/** The size of the pattern in the TDOA residuals; 0 where they are plain noise. */
function patternM({ pattern, tdoa }: PolishedOrbit): number {
  return tdoa.sigma * Math.sqrt(2 * pattern.share);
}

function isWithinSgp4Error(candidate: PolishedOrbit): boolean {
  return patternM(candidate) <= SGP4_PATTERN_M[feelsDrag(candidate.orbit) ? "low" : "high"];
}

function logEvidence(candidate: PolishedOrbit, share: number): number {
  return tdoaLogOdds(candidate, share) + candidate.fdoaLogLikelihood;
}

/**
 * What candidates are ranked by. SGP4's own pattern is not held against one here, or a fit that keeps two stations and
 * leaves no pattern would beat one that keeps them all.
 */
export function merit(candidate: PolishedOrbit): number {
  return logEvidence(candidate, isWithinSgp4Error(candidate) ? 1 : independentShare(candidate));
}

function logMargin(best: PolishedOrbit, rival: PolishedOrbit): number {
  const [bestShare, rivalShare] = [independentShare(best), independentShare(rival)];
  // A fit that leaves plain noise, and has no more outliers, has shown that the rival's pattern is the rival's fault.
  const isProven = best.pattern.isWhite && best.tdoa.outliers <= rival.tdoa.outliers + 1;
  if (isProven || (isWithinSgp4Error(best) && !isWithinSgp4Error(rival))) {
    return logEvidence(best, bestShare) - logEvidence(rival, rivalShare);
  }
  const commonShare = best.pattern.isWhite ? rivalShare : bestShare;
  return logEvidence(best, commonShare) - logEvidence(rival, commonShare);
}

function leastLogMargin(best: PolishedOrbit, rival: PolishedOrbit): number {
  if (rival.pattern.isWhite || !isWithinSgp4Error(rival)) return logMargin(best, rival);
  const mended = { ...rival, tdoa: { ...rival.tdoa, logGain: Math.max(rival.tdoa.logGain, best.tdoa.logGain) } };
  return Math.min(logMargin(best, rival), logEvidence(best, 1) - logEvidence(mended, 1));
}

/** Two orbits that explain different epochs are two transmitters, or one before and after a manoeuvre: not rivals. */
function explainsSameEpochs(a: PolishedOrbit, b: PolishedOrbit): boolean {
  const ofB = [...b.outlierShares.keys()].filter((epoch) => b.outlierShares[epoch]! < 1);
  return 2 * ofB.filter((epoch) => a.outlierShares[epoch]! < 1).length >= ofB.length;
}

/** The best candidate of each other set of cycle counts or other place, closest first. */
export function rivalsOf(best: PolishedOrbit, { candidates }: Findings): Rival[] {
  const rivals = candidates
    .filter((it) => !isSameOrbit(best, it.footprint) && explainsSameEpochs(best, it) && patternM(it) <= MAX_PATTERN_M)
    .map((candidate) => ({
      candidate,
      logMargin: logMargin(best, candidate),
      leastLogMargin: leastLogMargin(best, candidate),
    }))
    .sort((a, b) => a.leastLogMargin - b.leastLogMargin || a.logMargin - b.logMargin);
  return rivals.filter(({ candidate }, k) =>
    !rivals.slice(0, k).some((it) => isSameOrbit(it.candidate, candidate.footprint))
  );
}

/** ln of how many chances the search had at a fit, and of the FDOA's likelihood that this one gives up. */
export function logTriesFor(candidate: PolishedOrbit, findings: Findings): number {
  // Even the true orbit fits the FDOA less well than the best, by half a unit for each element.
  const fdoaLoss = Math.max(0, findings.bestFdoaLogLikelihood - candidate.fdoaLogLikelihood - KEPLER_ELEMENT_COUNT / 2);
  return fdoaLoss + Math.log(Math.max(1, findings.hypotheses));
}

/** Whether the best would beat chance by these odds, should real physics take its pattern away. */
export function isWorthFitting(findings: Findings, logOdds: number): boolean {
  const [best] = findings.candidates;
  return best !== undefined && tdoaLogOdds(best, 1) - logTriesFor(best, findings) > logOdds;
}

/** Whether it would beat chance at all. */
export function isPlausible(findings: Findings): boolean {
  return isWorthFitting(findings, 0);
}

/** Whether the best beats chance and its rivals by these odds, even with its pattern held against it. */
export function isConvincing(findings: Findings, logOdds: number): boolean {
  const [best] = findings.candidates;
  return best !== undefined && patternM(best) <= MAX_PATTERN_M &&
    tdoaLogOdds(best, independentShare(best)) - logTriesFor(best, findings) >= logOdds &&
    rivalsOf(best, findings).every(({ logMargin }) => logMargin >= logOdds / 3);
}
