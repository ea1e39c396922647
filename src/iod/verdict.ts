import { formatDuration } from "../base/duration.ts";
import type { Arc } from "./arc.ts";
import { type Candidate, isSameOrbit } from "./candidate.ts";
import { PARAMETER_COUNT } from "./parameters.ts";
import type { Evidence, FittedOrbit, ReasonCode, Verdict } from "./solution.ts";

/** The tests behind `resolved`. docs/method.md gives the reasoning. */

/** Chance may offer a fit this good at most once in a million solves. */
const MAX_LOG10_FALSE_ALARMS = -6;
/** The orbit has to be ten thousand times likelier than any rival. */
const MIN_LOG10_MARGIN = 4;
/** Half a cycle has to be five sigmas, of the noise and of each TDOA's prediction from the others. */
const MAX_SIGMA_PER_CYCLE = 0.1;
/** Fewer spare TDOAs than this cannot show their own noise level. */
const MIN_REDUNDANCY = 3;
/** A pattern in the TDOA residuals that is larger than this is no error of SGP4's. */
const MAX_PATTERN_M = 3000;
/** Past this the errors are no longer linear, and the sigma could not be believed; one widened for a pattern has room to spare. */
const MAX_ORBIT_SIGMA_M = { formal: 50_000, widened: 250_000 } as const;
const ELEMENT_COUNT = PARAMETER_COUNT - 1;

/** What the search has come up with. */
export interface Findings {
  /** Best first. */
  readonly candidates: readonly Candidate[];
  /** The best that any orbit has done on the FDOA alone. */
  readonly bestFdoaLogLikelihood: number;
  /** How many separate minima of the FDOA have been offered to the TDOA. */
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
  const hasFewRanges = range.independent > 0 && range.independent < ELEMENT_COUNT + MIN_REDUNDANCY;
  if (searchable > ELEMENT_COUNT && !hasFewRanges && arc.epochs.length >= 3) return undefined;
  const need = rate.independent === 0 && !arc.hasWholeRanges
    ? "Ambiguous ranges cannot be searched without Doppler from two stations or more."
    : `It needs at least ${ELEMENT_COUNT + MIN_REDUNDANCY} of each over 3 epochs: a longer arc, or more stations.`;
  return unresolved(
    "too-few-measurements",
    `There are only ${range.independent} TDOA and ${rate.independent} FDOA measurements. ${need}`,
  );
}

/** ln of the odds of the TDOA under a candidate against chance, counting `share` of its redundancy as independent. */
function tdoaLogOdds(
  { tdoa, redundancy, structure, logCycleSets, logFdoaForesight }: Candidate,
  share: number,
): number {
  // An offset that the fit absorbed is still a check, to the extent that FDOA had foretold it.
  const foretold = structure.absorbedOffsets * logFdoaForesight;
  return share * (redundancy * tdoa.logGain - tdoa.logChoices) + foretold - logCycleSets;
}

function independentShare({ structure, redundancy }: Candidate): number {
  return structure.checks / redundancy || 0;
}

export function logEvidence(candidate: Candidate, share = independentShare(candidate)): number {
  return tdoaLogOdds(candidate, share) + candidate.fdoaLogLikelihood;
}

/** Two orbits that explain different epochs are two transmitters, or one before and after a manoeuvre: not rivals. */
function explainsSameEpochs(a: Candidate, b: Candidate): boolean {
  const explained = (of: Candidate): number[] => [...of.outlierShares.keys()].filter((k) => of.outlierShares[k]! < 1);
  const ofB = explained(b);
  return 2 * ofB.filter((epoch) => a.outlierShares[epoch]! < 1).length >= ofB.length;
}

function weigh(best: Candidate, findings: Findings): Evidence {
  const fdoaLoss = Math.max(0, findings.bestFdoaLogLikelihood - best.fdoaLogLikelihood);
  const logOdds = tdoaLogOdds(best, independentShare(best)) - fdoaLoss - Math.log(Math.max(1, findings.hypotheses));
  // Where the best fit has a pattern too, a rival gets no less credit for its own.
  const leastShare = best.structure.isWhite ? 0 : independentShare(best);
  const rivalsLogEvidence = findings.candidates
    .filter((other) => !isSameOrbit(best, other.footprint) && explainsSameEpochs(best, other))
    .map((rival) => logEvidence(rival, Math.max(leastShare, independentShare(rival))));
  return {
    log10FalseAlarms: -logOdds / Math.LN10,
    log10Margin: rivalsLogEvidence.length > 0
      ? (logEvidence(best) - Math.max(...rivalsLogEvidence)) / Math.LN10
      : undefined,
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
  const { arc, structure } = best, noiseM = Math.SQRT2 * best.tdoa.sigma;
  const isWithinChance = !(log10FalseAlarms <= MAX_LOG10_FALSE_ALARMS && best.redundancy >= MIN_REDUNDANCY);
  if (!structure.isWhite && noiseM > MAX_PATTERN_M) {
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
    `The other measurements predict one TDOA only to ${kilometres(worstPredictionM)}, too loosely to confirm it. ` +
      `It needs ${moreData(arc)}.`,
  );
}

/** An objection to the finished orbit. */
export function lastObjection(orbit: FittedOrbit | undefined, { arc, structure }: Candidate): Verdict | undefined {
  if (orbit && orbit.sigmaM <= MAX_ORBIT_SIGMA_M[structure.isWhite ? "formal" : "widened"]) return undefined;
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
