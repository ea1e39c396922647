/** An orbit from one-way Doppler: one station or many, at any times, with unknown oscillators. */
import type { MeanElements } from "../../astro/elements.ts";
import type { Instant } from "../../astro/instant.ts";
import { Random } from "../../base/random.ts";
import { median } from "../../base/statistics.ts";
import { BudgetExhausted, type EvaluationBudget } from "../../estimation/budget.ts";
import type { MeasurementModel } from "../../estimation/problem.ts";
import type { Stations } from "../../observation/observation.ts";
import type { SignalSample } from "../../observation/selection.ts";
import type { Solution, Verdict } from "../solution.ts";
import { type FitContext, timingErrorS } from "../fit/association/foreign_passes.ts";
import { fittedOrbit, nextPassOf, passReports } from "../publish/pass_reports.ts";
import { FLYBY_TERMS } from "../data/flyby.ts";
import { highStarts, LONGEST_LOW_PASS_S } from "../propose/doppler/high_starts.ts";
import { movedToEpoch } from "../propose/doppler/known_orbit.ts";
import { OneWayDoppler } from "../fit/measurements/doppler_model.ts";
import { priorNotes, remedy, strangerNotes } from "./notes.ts";
import { type DopplerData, type Pass, readPasses } from "../data/passes.ts";
import { improvePrior } from "../propose/doppler/prior.ts";
import type { DopplerReport } from "./result.ts";
import { rivalStarts } from "../propose/doppler/rivals.ts";
import { passesNear } from "../propose/doppler/rough_fit.ts";
import { CIRCULAR_GRID, ECCENTRIC_GRID, LEAST_PASSES, scan } from "../propose/doppler/scan.ts";
import { OrbitSearch } from "../propose/doppler/search.ts";
import { clockDisagreement } from "../fit/stations/station_clocks.ts";
import { judge, type Judgement } from "../verdict/doppler_tests.ts";

export interface DopplerOptions {
  readonly budget: EvaluationBudget;
  readonly seed: number;
  /** Orbits to try beside those of the blind search. They get no more belief than any other. */
  readonly starts?: readonly MeanElements[];
  /** One more such start: the best that a blind search of the FDOA found, where there has been one. */
  readonly fdoaOrbit?: MeanElements;
  /** Elements to rest on, where the blind search fails. */
  readonly prior?: MeanElements;
  /** The period of the signal's ranges, where it has any that two stations share. */
  readonly ambiguityS?: number;
}

export interface DopplerSolution extends Pick<Solution, "verdict" | "orbit" | "evidence" | "notes" | "data"> {
  readonly doppler: DopplerReport;
}

/** An alias of an eccentric orbit does not keep time this well, over passes that chance would fit this rarely. */
const BEYOND_DOUBT = { timingS: 0.6, log10FalseAlarms: -15 } as const;

/** Undefined where the sample holds no pass of Doppler. It does not throw when the budget runs out. */
export function solveDoppler(
  sample: SignalSample,
  stations: Stations,
  options: DopplerOptions,
): DopplerSolution | undefined {
  const data = readPasses(sample.rows(), stations);
  if (!data) return undefined;
  const { budget, prior, ambiguityS = 0 } = options, context = { data, budget };
  const blind = withinBudget(budget, () => searchBlind(context, options));
  const helped = prior && blind.objection && withinBudget(budget, () => improvePrior(prior, context, ambiguityS));
  const { objection, best, uncertainty, evidence } = helped || blind;
  const nextPass = objection && best && objection.code !== "inconsistent-data" ? nextPassOf(best, data) : undefined;
  const verdict: Verdict = objection
    ? { status: "unresolved", code: objection.code, reason: objection.problem + remedy(objection.code, data, nextPass) }
    : { status: "resolved" };
  const used = best?.passes ?? data.passes, rows = used.reduce((sum, { rowCount }) => sum + rowCount, 0);
  const passes = passReports(data, best), isBelieved = !objection || objection.code === "weak-geometry";
  const clocks = best && isBelieved && clockDisagreement(best);
  return {
    verdict,
    orbit: best && uncertainty && fittedOrbit(best, uncertainty, data),
    evidence,
    notes: [
      ...data.notes,
      ...clocks ? [clocks] : [],
      ...objection ? [] : [...strangerNotes(used, data), ...priorNotes(prior, Boolean(helped))],
    ],
    data: {
      observationsOffered: sample.offered,
      observationsUsed: rows,
      epochs: rows,
      stations: [...new Set(used.map(({ station }) => station))].sort(),
      carrierHz: median(passes.flatMap(({ frequencyHz }) => frequencyHz ?? [])) || data.referenceHz,
      ambiguityS,
    },
    doppler: {
      referenceHz: data.referenceHz,
      passes,
      priorEpoch: helped && best ? prior.epoch : undefined,
      nextPass,
    },
  };
}

/** Near-circular low orbits first; eccentric and high ones unless those leave no doubt. */
function searchBlind(context: FitContext, options: DopplerOptions): Judgement {
  const { seed, starts = [], fdoaOrbit, ambiguityS = 0 } = options;
  const { data, budget } = context, { passes, epoch } = data, search = new OrbitSearch(context);
  if (passes.length < LEAST_PASSES) {
    const heard = passes.length === 1 ? "is one pass" : `are ${passes.length} passes`;
    const problem = `There ${heard} of Doppler, which very different orbits fit equally well.`;
    return { objection: { code: "too-few-measurements", problem } };
  }
  const weigh = (): Judgement => {
    const first = judge(search.findings(), data, ambiguityS);
    const { best } = first;
    if (!best) return first;
    // Passes that were dismissed while a stranger bent the orbit get another hearing.
    if (best.passes.length < passes.length) search.tryStart(best.orbit, best.passes);
    for (const rival of first.objection ? [] : rivalStarts(best, epoch)) search.tryStart(rival, best.passes);
    return judge(search.findings(), data, ambiguityS);
  };
  for (const orbit of starts.concat(fdoaOrbit ?? []).map((elements) => movedToEpoch(elements, epoch))) {
    if (orbit) search.tryStart(orbit, passesNear(orbit, data));
  }
  // A few points a pass tell little that the FDOA search did not know, so the scans would serve only to find rivals.
  if (fdoaOrbit && 2 * passes.filter(({ rowCount }) => rowCount <= FLYBY_TERMS).length > passes.length) {
    const started = weigh();
    if (started.objection) return started;
  }
  const isLong = ({ durationS }: Pass): boolean => durationS > LONGEST_LOW_PASS_S;
  if (passes.filter(isLong).length <= passes.length / 2) {
    search.tryHypotheses(scan(passes, epoch, CIRCULAR_GRID, budget));
    const circular = weigh();
    if (leavesNoDoubt(circular, data)) return circular;
    search.tryHypotheses(scan(passes, epoch, ECCENTRIC_GRID, budget));
  }
  if (passes.some(isLong)) {
    for (const orbit of highStarts(passes, new Random(seed), budget)) search.tryStart(orbit, passes);
  }
  return weigh();
}

function leavesNoDoubt({ objection, best, evidence }: Judgement, data: DopplerData): boolean {
  return !objection && best!.passes.length === data.passes.length && timingErrorS(best!.fit) < BEYOND_DOUBT.timingS &&
    evidence!.log10FalseAlarms < BEYOND_DOUBT.log10FalseAlarms;
}

function withinBudget(budget: EvaluationBudget, search: () => Judgement): Judgement {
  try {
    return search();
  } catch (error) {
    if (!(error instanceof BudgetExhausted)) throw error;
    const problem =
      `The budget of ${budget.limit} evaluations ran out before the search could finish; a larger one may help.`;
    return { objection: { code: "budget-exhausted", problem } };
  }
}

/** The Doppler that no two stations share, for a fit about `epoch` that has TDOA too. Undefined where there is none. */
export function soloDopplerModel(
  sample: SignalSample,
  stations: Stations,
  epoch: Instant,
): MeasurementModel | undefined {
  const data = readPasses(sample.soloDopplerRows(), stations, epoch);
  return data && new OneWayDoppler(data.passes, { noiseMps: data.noiseMps });
}
