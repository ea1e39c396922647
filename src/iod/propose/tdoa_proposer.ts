/** What stages 1 to 3 offer to the fit. */
import type { MeanElements } from "../../astro/elements.ts";
import { advanced, fromMeanElements, toMeanElements } from "../../astro/equinoctial.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { Sgp4Propagator } from "../../estimation/sgp4_propagator.ts";
import { type Arc, epochsBetween } from "../data/arc.ts";
import { codeOf, MISPLACED_STATION, noFit, noRange, shortage } from "../data/shortage.ts";
import { sightsOf } from "../fit/measurements/sight.ts";
import { SIMULATED_DELAY_M, stationDelays } from "../fit/measurements/station_errors.ts";
import { TdoaModel } from "../fit/measurements/tdoa_model.ts";
import type { Candidate } from "../fit/model/estimate.ts";
import { ownStretch } from "../fit/model/looks.ts";
import type { SolveOptions } from "../options.ts";
import { type Attempt, type Lack, MAX_FITTED_RIVALS, type Proposal, SAFE_LOG_MARGIN } from "./proposal.ts";
import { hopBasins } from "./tdoa/basin_hopping/search.ts";
import { isSameOrbit, type PolishedOrbit } from "./tdoa/polished_orbit.ts";
import { type Findings, isPlausible, logTriesFor, rivalsOf } from "./tdoa/ranking.ts";
import { type Offer, SearchSchedule } from "./tdoa/schedule.ts";
import type { Workspace } from "./tdoa/workspace.ts";

/** So many different orbits of one search are fitted. */
const MAX_PROPOSALS = 4;
const ROUNDS_FOR_NEWEST = 4;

export class TdoaProposer {
  readonly #schedule: SearchSchedule;
  /** Each orbit's candidate is made once, so that its fit need be too. */
  readonly #candidates = new Map<PolishedOrbit, Candidate | undefined>();
  #hasSearchedNewest = false;

  constructor(
    private readonly arc: Arc,
    private readonly workspace: Workspace,
    private readonly attempts: readonly Attempt[],
  ) {
    this.#schedule = new SearchSchedule(arc, workspace);
  }

  *search({ method, warmStart }: Pick<SolveOptions, "method" | "warmStart">): Generator<Proposal | Lack> {
    const schedule = this.#schedule;
    const blind = (): Iterable<Offer> =>
      method === "basin-hopping" ? hopBasins(schedule, this.workspace) : schedule.searchBlind();
    const searches = [() => warmStart ? schedule.tryStarts([this.#atReference(warmStart)]) : [], blind];
    let proposals = 0;
    let last: Offer | undefined;
    for (const offer of searches.values().flatMap((search) => search())) {
      const isNew = !last || isNewBest(offer.findings, last.findings);
      if (!isNew && (last!.isThorough || !offer.isThorough)) continue;
      if (isNew && ++proposals === MAX_PROPOSALS) break;
      last = offer;
      yield this.#proposalOf(offer, { isWarm: schedule.whole.rounds === 0 });
      yield* this.#searchNewest();
      if (offer.isThorough && this.#isPastSearching()) return;
    }
    const findings = schedule.whole.findings();
    if (last?.isThorough && !isNewBest(findings, last.findings)) return;
    yield this.#proposalOf({ findings, isThorough: true });
    yield* this.#searchNewest();
  }

  /** Follows up an orbit that the Doppler has given. */
  *searchNear(elements: MeanElements): Generator<Proposal | Lack> {
    const schedule = new SearchSchedule(this.arc, this.workspace);
    schedule.whole.tryStart(this.#atReference(elements));
    const findings = schedule.whole.findings();
    if (isPlausible(findings)) yield this.#proposalOf({ findings, isThorough: true });
  }

  /** The orbit that fits the FDOA best, whatever the TDOA says of it. */
  fdoaOrbit(): MeanElements | undefined {
    const { leader } = this.#schedule.whole;
    return leader && toMeanElements(leader.orbit, this.arc.reference);
  }

  /** The best that fits both, if any. */
  elements(): MeanElements[] {
    return this.#schedule.whole.candidates.slice(0, 1).map(({ orbit }) => toMeanElements(orbit, this.arc.reference));
  }

  /** More searching cannot strengthen the geometry, or move a station. */
  #isPastSearching(): boolean {
    const { verdict } = this.attempts.at(-1)!;
    return verdict === MISPLACED_STATION || codeOf(verdict) === "weak-geometry";
  }

  /** Where the newest epochs follow neither the orbit nor any manoeuvre of it, they may have an orbit of their own. */
  *#searchNewest(): Generator<Proposal | Lack> {
    const { estimate } = this.attempts.at(-1)!;
    const from = estimate ? ownStretch(estimate).to : Infinity;
    if (this.#hasSearchedNewest || from >= this.arc.epochs.length) return;
    this.#hasSearchedNewest = true;
    const newest = epochsBetween(this.arc, from, Infinity);
    if (shortage(newest)) return;
    const leftOut = new Set(Array.from({ length: from }, (_, epoch) => epoch));
    for (const offer of new SearchSchedule(newest, this.workspace).searchRounds(ROUNDS_FOR_NEWEST)) {
      if (offer.isThorough) return yield this.#proposalOf(offer, { leftOut });
    }
  }

  #atReference(elements: MeanElements): Float64Array {
    return advanced(fromMeanElements(elements), secondsBetween(this.arc.reference, elements.epoch));
  }

  #proposalOf(
    { findings, isThorough }: Offer,
    { isWarm, leftOut }: { readonly isWarm?: boolean; readonly leftOut?: ReadonlySet<number> } = {},
  ): Proposal | Lack {
    const [best] = findings.candidates;
    const candidateOf = (orbit: PolishedOrbit): Candidate | undefined =>
      this.#candidates.getOrInsertComputed(orbit, () => sgp4Candidate(orbit, this.arc, leftOut));
    const candidate = best && candidateOf(best);
    const hasRanges = this.arc.range.independent > 0;
    if (!candidate) return { basis: "tdoa", verdict: hasRanges ? noFit(this.arc) : noRange(), isThorough };
    const isGuess = !hasRanges || !isPlausible(findings);
    const rivals = rivalsOf(best, findings).map(({ candidate: orbit, logMargin, leastLogMargin }, rank) => {
      const isClose = !isGuess && leastLogMargin < SAFE_LOG_MARGIN && rank < MAX_FITTED_RIVALS;
      const close = isClose ? candidateOf(orbit) : undefined;
      const proposal = close && { candidate: close, logTries: logTriesFor(orbit, findings) };
      return { logMargin: isGuess ? logMargin : leastLogMargin, proposal };
    });
    return {
      candidate,
      logTries: logTriesFor(best, findings),
      rivals,
      isExhaustive: true,
      isThorough,
      isGuess,
      isWarm,
    };
  }
}

function isNewBest({ candidates: [best] }: Findings, { candidates: [before] }: Findings): boolean {
  return !isSameOrbit(before!, best!.footprint) ||
    Math.abs(best!.tdoa.inliers - before!.tdoa.inliers) > 0.1 * best!.tdoa.inliers;
}

/** Undefined where SGP4 cannot follow the orbit over all of the arc. */
export function sgp4Candidate(
  { orbit, tdoa, fdoa }: PolishedOrbit,
  arc: Arc,
  leftOut?: ReadonlySet<number>,
): Candidate | undefined {
  const propagator = new Sgp4Propagator(orbit, arc.reference);
  const history = propagator.propagate(orbit, arc.timesS);
  if (!history) return undefined;
  const sights = sightsOf(arc, history.states);
  const model = new TdoaModel({
    arc,
    sights,
    errorSources: [stationDelays(sights, SIMULATED_DELAY_M)],
    sigmas: { range: tdoa.sigma, rate: fdoa.sigma },
    transmitterDrift: 0,
  });
  const references = [{ propagator, timesS: arc.timesS, values: orbit, history }];
  return { model: { propagator, tdoa: model, leftOut }, start: { ...Sgp4Propagator.startAt(orbit), references } };
}
