/** From what the search has found to a verdict: stage 4 on the best candidate and its rivals, and on each part of a break. */
import { advanced } from "../astro/equinoctial.ts";
import { secondsBetween } from "../astro/instant.ts";
import type { MeasurementModel } from "../estimation/problem.ts";
import { type Findings, isPlausible, logTriesFor, rivalsOf } from "./propose/tdoa/ranking.ts";
import { type Candidate, isSameOrbit } from "./propose/tdoa/polished_orbit.ts";
import { type Arc, buildArc, middleOf } from "./data/arc.ts";
import { describeOrbit } from "./publish/fitted_orbit.ts";
import { withoutInconsistentStations } from "./fit/stations/inconsistent_stations.ts";
import { type Break, findBreak } from "./precision/manoeuvres/break_finder.ts";
import { hasSecondTransmitter } from "./fit/association/outlier_runs.ts";
import { inflationOf } from "./fit/estimate.ts";
import { fitSgp4, refine, type Refinement, type RefineOptions } from "./fit/fit.ts";
import { inOrder, residualsOutside } from "./publish/residuals.ts";
import { BEST_OF_SOLO_DOPPLER_M, withSoloDoppler } from "./fit/solo_doppler.ts";
import type { Workspace } from "./propose/tdoa/arc_search.ts";
import { SearchSchedule } from "./propose/tdoa/schedule.ts";
import type { Evidence, FittedOrbit, Verdict } from "./solution.ts";
import { chanceFit, noFit, noRange, shortage, unresolved } from "./data/shortage.ts";
import { judge } from "./verdict/judge.ts";

/** The verdict and evidence are always those of the orbit that is given. */
export interface Outcome {
  readonly verdict: Verdict;
  readonly orbit?: FittedOrbit;
  readonly evidence?: Evidence;
}

export interface Setting extends RefineOptions {
  readonly workspace: Workspace;
  readonly carrierHz?: number;
  /** The Doppler outside common view, where there is any. */
  soloDoppler(): MeasurementModel | undefined;
  /** How many breaks the data has been cut at, to get here. */
  readonly breaks: number;
}

/** Stage 4 is run on so many states of one search, and each time on so many rivals. */
const MAX_VERDICTS = 4;
const MAX_REFINED_RIVALS = 5;
/** A rival that trails by more than this, even at its best, is not refined. */
const SAFE_LOG_MARGIN = Math.log(1e12);
const MAX_BREAKS = 3;
const ROUNDS_FOR_A_PART = 4;

/** Judges the findings each time that the search offers new ones, until an orbit is resolved or the search ends. */
export function determine(search: Iterable<Findings>, schedule: SearchSchedule, setting: Setting): Outcome {
  let last: { findings: Findings; outcome: Outcome } | undefined, verdicts = 0;
  for (const findings of search) {
    if (verdicts === MAX_VERDICTS - 1 || (last && !isNewBest(findings, last.findings))) continue;
    last = { findings, outcome: conclude(schedule, findings, setting) }, verdicts++;
    const { verdict } = last.outcome;
    // More searching cannot strengthen the geometry.
    if (verdict.status === "resolved" || verdict.code === "weak-geometry") return last.outcome;
  }
  const findings = schedule.whole.findings();
  return last && !isNewBest(findings, last.findings) ? last.outcome : conclude(schedule, findings, setting);
}

function isNewBest({ candidates: [best] }: Findings, { candidates: [before] }: Findings): boolean {
  return !isSameOrbit(before!, best!.footprint) ||
    Math.abs(best!.tdoa.inliers - before!.tdoa.inliers) > 0.1 * best!.tdoa.inliers;
}

function conclude(schedule: SearchSchedule, findings: Findings, setting: Setting): Outcome {
  const { arc } = schedule;
  if (!isPlausible(findings) || arc.range.independent === 0) return bestGuess(arc, findings, setting);
  const { budget } = setting, contest = refineWithRivals(arc, findings, setting);
  if (!contest) return bestGuess(arc, findings, setting);
  const cut = findBreak(contest.best, budget);
  // An orbit that is bent to a false row leaves a pattern like a burn's.
  if (cut && schedule.mendsByParts()) return conclude(schedule, schedule.whole.findings(), setting);
  if (cut) return concludeParts(cut, contest.best, setting);
  const best = withoutInconsistentStations(contest.best, budget), whole = describeWithSoloDoppler(best, setting);
  const orbit = whole && { ...whole, isPartial: hasSecondTransmitter(best) };
  return {
    orbit,
    ...judge(best, orbit, { logTries: logTriesFor(best.candidate, findings), logMargins: contest.logMargins }),
  };
}

function describeWithSoloDoppler(
  best: Refinement,
  { budget, carrierHz, soloDoppler, breaks }: Setting,
): FittedOrbit | undefined {
  const orbit = describeOrbit(best, carrierHz), isLoose = orbit && orbit.precise!.sigmaM > BEST_OF_SOLO_DOPPLER_M;
  const model = isLoose && breaks === 0 ? soloDoppler() : undefined,
    joint = model && withSoloDoppler(best, model, budget);
  return (joint && describeOrbit(joint, carrierHz)) ?? orbit;
}

/** The likeliest orbit under real physics, and ln of its odds over each rival. */
function refineWithRivals(
  arc: Arc,
  findings: Findings,
  setting: Setting,
): { best: Refinement; logMargins: number[] } | undefined {
  const first = refine(findings.candidates[0]!, arc, setting);
  if (!first) return undefined;
  const refinements = [first], logMargins: number[] = [];
  for (const { candidate, leastLogMargin: logMargin } of rivalsOf(first.candidate, findings)) {
    const isClose = logMargin < SAFE_LOG_MARGIN && refinements.length <= MAX_REFINED_RIVALS;
    const refined = isClose ? refine(candidate, arc, setting) : undefined;
    if (refined) refinements.push(refined);
    else logMargins.push(logMargin);
  }
  const [best, ...rivals] = refinements.sort((a, b) => b.fit.logEvidence - a.fit.logEvidence) as [
    Refinement,
    ...Refinement[],
  ];
  const inflation = inflationOf(best);
  return {
    best,
    logMargins: [...logMargins, ...rivals.map(({ fit }) => (best.fit.logEvidence - fit.logEvidence) / inflation)],
  };
}

/** The orbit that was heard last, where that part of the data resolves it on its own; or else the other. */
function concludeParts({ parts, manoeuvre }: Break, whole: Refinement, setting: Setting): Outcome {
  const { arc } = whole.account;
  for (const epochs of setting.breaks < MAX_BREAKS ? parts : []) {
    const part = buildArc(epochs, middleOf(epochs), arc.range.modulus);
    if (shortage(part)) continue;
    const schedule = new SearchSchedule(part, setting.workspace), search = searchNear(whole.candidate, schedule);
    const { verdict, evidence, orbit } = determine(search, schedule, { ...setting, breaks: setting.breaks + 1 });
    if (verdict.status !== "resolved" || !orbit) continue;
    const others = residualsOutside(
      arc.epochs.filter((epoch) => !epochs.includes(epoch)),
      orbit.elements,
      arc.range.modulus,
    );
    const residuals = inOrder([...orbit.residuals, ...others]);
    return {
      verdict,
      evidence,
      orbit: { ...orbit, residuals, isPartial: true, manoeuvre },
    };
  }
  const reason = "The data holds more than one orbit, from a manoeuvre or two transmitters under one name, and too " +
    "little of any one. It needs more data.";
  const orbit = describeOrbit(whole, setting.carrierHz);
  return { verdict: unresolved("inconsistent-data", reason), orbit: orbit && { ...orbit, isPartial: true, manoeuvre } };
}

function* searchNear({ orbit, arc }: Candidate, schedule: SearchSchedule): Generator<Findings> {
  yield* schedule.tryStarts([advanced(orbit, secondsBetween(schedule.arc.reference, arc.reference))]);
  yield* schedule.searchRounds(ROUNDS_FOR_A_PART);
}

/** For findings that are not worth stage 4. It is never resolved. */
export function bestGuess(arc: Arc, findings: Findings, { budget, carrierHz }: Setting): Outcome {
  const [candidate] = findings.candidates, sgp4 = candidate && fitSgp4(candidate, arc, budget);
  const orbit = sgp4 && describeOrbit({ ...sgp4, candidate }, carrierHz);
  if (arc.range.independent === 0) return { verdict: noRange(), orbit };
  if (!sgp4) return { verdict: noFit(arc) };
  const logMargins = rivalsOf(candidate, findings).map(({ logMargin }) => logMargin);
  const { verdict, evidence } = judge(sgp4, orbit, { logTries: logTriesFor(candidate, findings), logMargins });
  return { verdict: verdict.status === "resolved" ? chanceFit(arc) : verdict, evidence, orbit };
}
