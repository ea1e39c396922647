/** What the search of one-way Doppler offers to the fit: one station or many, at any times, with unknown oscillators. */
import type { MeanElements } from "../../../astro/elements.ts";
import { toMeanElements } from "../../../astro/equinoctial.ts";
import { Random } from "../../../base/random.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { FLYBY_TERMS } from "../../data/flyby.ts";
import type { DopplerData, Pass } from "../../data/passes.ts";
import { NO_FIT_OF_PASSES, unresolved } from "../../data/shortage.ts";
import { logMarginOfPasses, type Weighed } from "../../fit/association/foreign_passes.ts";
import { elementSigmaM, fittedPasses, inflationOf } from "../../fit/model/estimate.ts";
import { type Lack, MAX_FITTED_RIVALS, type Proposal, type Rival, SAFE_LOG_MARGIN } from "../proposal.ts";
import { highStarts, LONGEST_LOW_PASS_S } from "./high_starts.ts";
import { movedToEpoch } from "./known_orbit.ts";
import { rivalStarts } from "./rivals.ts";
import { isNear, orbitOf, passesNear } from "./rough_fit.ts";
import { CIRCULAR_GRID, ECCENTRIC_GRID, LEAST_PASSES, scan } from "./scan.ts";
import { candidateOf } from "./screening.ts";
import { OrbitSearch } from "./search.ts";

export interface PassSearchOptions {
  readonly budget: EvaluationBudget;
  readonly seed: number;
  /** An earlier orbit of this signal, to be tried before any scan. */
  readonly warmStart?: MeanElements;
  /** Orbits to try beside those of the blind search. They get no more belief than any other. */
  readonly starts: readonly MeanElements[];
  /** One more such start: the best that a blind search of the FDOA found, where there has been one. */
  readonly fdoaOrbit?: MeanElements;
}

/** With its SGP4 orbit, where that beats chance and its rivals. */
export type PassProposal = Proposal & { readonly orbit?: MeanElements };

/** Odds over chance and over every rival that make an orbit worth holding against its look-alikes. */
const PROMISING_LOG_ODDS = Math.log(1e4);
/** Two fits within so many sigmas, or within SGP4's own error, are one orbit. */
export const SAME_ORBIT = { sigmas: 3, leastM: 5000 } as const;

/** Near-circular low orbits first; then eccentric and high ones. */
export function* proposeFromPasses(data: DopplerData, options: PassSearchOptions): Generator<PassProposal | Lack> {
  const { budget, seed, warmStart, starts, fdoaOrbit } = options;
  const { passes, epoch } = data;
  if (passes.length < LEAST_PASSES) {
    const heard = passes.length === 1 ? "is one pass" : `are ${passes.length} passes`;
    const reason = `There ${heard} of Doppler, which very different orbits fit equally well.`;
    return yield { basis: "doppler", verdict: unresolved("too-few-measurements", reason) };
  }
  const search = new OrbitSearch({ data, budget });
  for (const elements of starts.concat(fdoaOrbit ?? [], warmStart ?? [])) {
    const orbit = movedToEpoch(elements, epoch);
    if (orbit) search.tryStart(orbit, passesNear(orbit, data));
  }
  // A few points a pass tell little that the FDOA search did not know, so the scans would serve only to find rivals.
  const isSparse = fdoaOrbit && 2 * passes.filter(({ rowCount }) => rowCount <= FLYBY_TERMS).length > passes.length;
  const started = isSparse || warmStart ? weigh(search, data) : undefined;
  if (isSparse && !started?.orbit) return yield orLack(started, true);
  if (warmStart && started?.orbit) yield { ...started, isWarm: true };

  const isLong = ({ durationS }: Pass): boolean => durationS > LONGEST_LOW_PASS_S;
  if (passes.filter(isLong).length <= passes.length / 2) {
    search.tryHypotheses(scan(passes, epoch, CIRCULAR_GRID, budget));
    const circular = weigh(search, data);
    if (circular?.orbit) yield circular;
    search.tryHypotheses(scan(passes, epoch, ECCENTRIC_GRID, budget));
  }
  if (passes.some(isLong)) {
    for (const orbit of highStarts(passes, new Random(seed), budget)) search.tryStart(orbit, passes);
  }
  yield orLack(weigh(search, data), true);
}

function orLack(proposal: PassProposal | undefined, isThorough: boolean): PassProposal | Lack {
  return proposal ? { ...proposal, isThorough } : { basis: "doppler", verdict: NO_FIT_OF_PASSES };
}

/** The best so far, once the passes that it dismissed have had another hearing, and its look-alikes have been tried. */
function weigh(search: OrbitSearch, data: DopplerData): PassProposal | undefined {
  const first = rank(search, data);
  if (!first) return undefined;
  const orbit = orbitOf(first.best.estimate.fit);
  const passes = fittedPasses(first.best.estimate.model);
  if (passes.length < data.passes.length) search.tryStart(orbit, passes);
  if (first.proposal.orbit) {
    for (const rival of rivalStarts(orbit, passes, data.epoch)) search.tryStart(rival, passes);
  }
  return rank(search, data)?.proposal;
}

function rank(search: OrbitSearch, data: DopplerData): { best: Weighed; proposal: PassProposal } | undefined {
  const { weighed, isExhaustive, roughLogMargin } = search.findings();
  if (weighed.length === 0) return undefined;
  const best = weighed.reduce((a, b) => logMarginOfPasses(b, a) > 0 ? b : a);
  const orbit = orbitOf(best.estimate.fit);
  const inflation = inflationOf(best.estimate);
  const sameM = Math.max(SAME_ORBIT.leastM, SAME_ORBIT.sigmas * Math.sqrt(inflation) * elementSigmaM(best.estimate));
  const rivals = weighed.filter(({ estimate }) => !isNear(orbitOf(estimate.fit), orbit, data, sameM))
    .map((rival) => ({ rival, logMargin: logMarginOfPasses(best, rival) / inflation }))
    .sort((a, b) => a.logMargin - b.logMargin)
    .map(({ rival, logMargin }, place): Rival => {
      const isClose = logMargin < SAFE_LOG_MARGIN && place < MAX_FITTED_RIVALS;
      return {
        logMargin,
        proposal: isClose ? { candidate: candidateOf(rival.estimate, data), logTries: 0 } : undefined,
      };
    });
  if (roughLogMargin !== undefined) rivals.push({ logMargin: roughLogMargin / inflation });
  const isPromising = Math.min(best.logOdds / inflation, ...rivals.map((it) => it.logMargin)) > PROMISING_LOG_ODDS;
  const proposal = {
    candidate: candidateOf(best.estimate, data),
    logTries: 0,
    rivals,
    isExhaustive,
    isThorough: false,
    orbit: isPromising ? toMeanElements(orbit, data.epoch) : undefined,
  };
  return { best, proposal };
}
