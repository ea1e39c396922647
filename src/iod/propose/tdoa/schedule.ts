import { type Equinoctial, isNearEquatorialDeepSpace } from "../../../astro/equinoctial.ts";
import type { PolishedOrbit } from "./polished_orbit.ts";
import { extendTo } from "./polish.ts";
import { type Findings, isConvincing, isPlausible, isWorthFitting } from "./ranking.ts";
import { type Arc, epochsBetween, thinned, withoutStation } from "../../data/arc.ts";
import { shortage } from "../../data/shortage.ts";
import { ArcSearch, HOPELESS_COST } from "./arc_search.ts";
import type { Workspace } from "./workspace.ts";
import { fitKeepingOutliers } from "./global_search.ts";
import { mirrorImage } from "./starts.ts";

/** Odds so long that no further search is likely to overturn them; and odds that are worth a closer look. */
const DECISIVE_LOG_ODDS = Math.log(1e12);
const PROMISING_LOG_ODDS = Math.log(1e5);
/** With fewer stations, distant orbits can fit alike, so the search goes on for a few rounds in any case. */
const STATIONS_TO_TRUST_ONE_ROUND = 4;
const ROUNDS_FOR_FEW_STATIONS = 4;
/** In a larger network one station is too small a share to mislead the robust fit. */
const MAX_STATIONS_TO_LEAVE_OUT_IN_TURN = 8;
const STATIONS_TO_PLACE_AT_REST = 3;
/** The search has seen all there is when so many rounds agree, and this share of the budget is spent. */
const AGREEING_ROUNDS = 5;
const PATIENCE_SHARE = 0.2;
/** Stages 2 and 3 need no more than this to fix the cycle counts. The fit takes all of the arc. */
const MAX_SEARCHED_EPOCHS = 128;
const MAX_SEARCHED_STATIONS_PER_EPOCH = 5;
const MAX_ROUNDS_PER_PASS = 64;
const PROMOTED_PER_SUBSET = 3;

/** Findings that are worth a fit. */
export interface Offer {
  readonly findings: Findings;
  /** False where SGP4 cannot show them to be right, as it cannot across a manoeuvre. The search then has more to try. */
  readonly isThorough: boolean;
}

/**
 * Decides how much searching an arc gets. Clean data is settled in one round. Otherwise each pass doubles the rounds,
 * and also searches the data without each station and by halves and thirds, in case part of it misleads. Its generators
 * yield the findings whenever they are worth a verdict, and search on if the caller wants more.
 */
export class SearchSchedule {
  readonly whole: ArcSearch;
  #subsets?: ArcSearch[];
  #varied?: PolishedOrbit;
  #retried?: Equinoctial;

  constructor(readonly arc: Arc, private readonly workspace: Workspace) {
    this.whole = new ArcSearch(thinned(arc, MAX_SEARCHED_EPOCHS, MAX_SEARCHED_STATIONS_PER_EPOCH), workspace);
  }

  /** Follows up orbits from elsewhere. */
  *tryStarts(starts: readonly Equinoctial[]): Generator<Offer> {
    for (const start of starts) this.whole.tryStart(start);
    yield* this.#offers();
  }

  *searchRounds(count: number): Generator<Offer> {
    for (let round = 0; round < count && !this.#isHopeless(); round++) {
      this.whole.searchRound();
      yield* this.#offers();
    }
  }

  *searchBlind(): Generator<Offer> {
    const { whole, workspace: { budget } } = this;
    for (let pass = 0;; pass++) {
      this.#spendStage1Allowance();
      if (this.#isHopeless()) return;
      yield* this.searchRounds(Math.min(MAX_ROUNDS_PER_PASS, 2 ** pass));
      if (pass === 0) continue;
      this.searchHarder(pass);
      if (whole.leaderRounds >= AGREEING_ROUNDS && budget.spent > PATIENCE_SHARE * this.workspace.patience) return;
      if (isPlausible(whole.findings())) yield { findings: whole.findings(), isThorough: pass >= 2 };
    }
  }

  /** Tries other noise levels, and the subsets with `rounds` blind rounds each. */
  searchHarder(rounds: number): void {
    const { whole } = this, leader = whole.leader?.orbit;
    if (leader && leader !== this.#retried) {
      this.#retried = leader;
      whole.tryOtherNoiseLevels(leader);
    }
    for (const subset of this.#subsets ??= this.#makeSubsets()) {
      if (this.#isHopeless()) return;
      const known = new Set(subset.candidates);
      if (leader) subset.tryStart(leader);
      for (let round = 0; round < rounds && !isConvincing(subset.findings(), PROMISING_LOG_ODDS); round++) {
        subset.searchRound();
      }
      for (const candidate of subset.candidates.slice(0, PROMOTED_PER_SUBSET)) {
        const extended = known.has(candidate) ? undefined : extendTo(whole.arc, candidate, this.workspace.fitter);
        if (extended) whole.keep(extended);
      }
    }
    this.#tryVariants();
  }

  #makeSubsets(): ArcSearch[] {
    const { arc, candidates: [best] } = this.whole;
    const count = arc.epochs.length;
    if (arc.range.independent === 0) return [];
    // Two stations cannot place a transmitter that is at rest.
    const fewest = best && isNearEquatorialDeepSpace(best.orbit) ? STATIONS_TO_PLACE_AT_REST : 0;
    const canSpareOne = arc.stations.length > fewest && arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN;
    const leftOut = canSpareOne ? arc.stations : [];
    const stretches = [[1 / 2, 1], [0, 1 / 2], [2 / 3, 1], [0, 1 / 3]] as const;
    return [
      ...leftOut.map((station) => withoutStation(arc, station)),
      ...stretches.map(([from, to]) => epochsBetween(arc, Math.round(from * count), Math.round(to * count))),
    ].filter((subset) => !shortage(subset)).map((subset) => new ArcSearch(subset, this.workspace));
  }

  /** The best orbit's mirror image; and, where it loses an end of the data, the orbit that is made to keep it. */
  #tryVariants(): void {
    const [best] = this.whole.candidates;
    if (!best || best === this.#varied || !isPlausible(this.whole.findings())) return;
    this.#varied = best;
    this.whole.tryStart(mirrorImage(best.orbit, this.arc));
    const shares = best.outlierShares.filter(Number.isFinite);
    if (shares[0] !== 1 && shares.at(-1) !== 1) return;
    this.whole.tryStart(fitKeepingOutliers(this.workspace.fitter, this.whole.searchArc, best.orbit));
  }

  *#offers(): Generator<Offer> {
    const { arc, whole } = this;
    if (!isWorthFitting(whole.findings(), PROMISING_LOG_ODDS)) return;
    this.#tryVariants();
    if (arc.stations.length < STATIONS_TO_TRUST_ONE_ROUND && whole.rounds < ROUNDS_FOR_FEW_STATIONS) return;
    const isThorough = this.#isDecisive();
    if (isThorough || isWorthFitting(whole.findings(), DECISIVE_LOG_ODDS)) {
      yield { findings: whole.findings(), isThorough };
    }
  }

  #isDecisive(): boolean {
    const { arc, whole } = this;
    // Where a fit rejects one of few stations, rejecting another might fit as well.
    const dependsOnWhoIsLeftOut = whole.candidates[0]!.rejectsStation &&
      arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN;
    // A coarse fit may be an alias, or bent to one false row at the perigee. A part of the data would then fit finely.
    const needsSubsets = !this.#subsets && (dependsOnWhoIsLeftOut || whole.isCoarse());
    return !needsSubsets && isConvincing(whole.findings(), DECISIVE_LOG_ODDS);
  }

  /** Cycle counts sought under wrong orbits can use up the allowance, so stage 1 is sure of half as much for itself. */
  #spendStage1Allowance(): void {
    const { whole, workspace: { stages, hopelessAfter } } = this;
    while (this.#isHopeless() && stages.spentOn("global-fdoa") < hopelessAfter / 2) {
      whole.searchRound((whole.leader?.cost ?? Infinity) - HOPELESS_COST);
    }
  }

  #isHopeless(): boolean {
    const { budget, hopelessAfter } = this.workspace;
    return budget.spent > hopelessAfter && !isPlausible(this.whole.findings());
  }
}
