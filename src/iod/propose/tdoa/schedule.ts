import type { Equinoctial } from "../../../astro/equinoctial.ts";
import type { Candidate } from "./polished_orbit.ts";
import { MAX_MASKED } from "./masked_outliers.ts";
import { extendTo, EXTENSION_SLACK } from "./polish.ts";
import { type Findings, isConvincing, isPlausible } from "./ranking.ts";
import { type Arc, epochsBetween, thinned, withoutStation } from "../../data/arc.ts";
import { shortage } from "../../data/shortage.ts";
import { ArcSearch, HOPELESS_COST, type Workspace } from "./arc_search.ts";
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
/** The search has seen all there is when so many rounds agree, and this share of the budget is spent. */
const AGREEING_ROUNDS = 5;
const PATIENCE_SHARE = 0.2;
/** Stages 2 and 3 need no more than this to fix the cycle counts. Stage 4 takes all of the arc. */
const MAX_SEARCHED_EPOCHS = 128;
const MAX_SEARCHED_STATIONS_PER_EPOCH = 5;
const MAX_ROUNDS_PER_PASS = 64;
const PROMOTED_PER_SUBSET = 3;

/**
 * Decides how much searching an arc gets. Clean data is settled in one round. Otherwise each pass doubles the rounds,
 * and also searches the data without each station and by halves and thirds, in case part of it misleads. Its generators
 * yield the findings whenever they are worth a verdict, and search on if the caller wants more.
 */
export class SearchSchedule {
  readonly whole: ArcSearch;
  #subsets?: ArcSearch[];
  #varied?: Candidate;
  #retried?: Equinoctial;

  constructor(readonly arc: Arc, private readonly workspace: Workspace) {
    this.whole = new ArcSearch(thinned(arc, MAX_SEARCHED_EPOCHS, MAX_SEARCHED_STATIONS_PER_EPOCH), workspace);
  }

  /** Follows up orbits from elsewhere. */
  *tryStarts(starts: readonly Equinoctial[]): Generator<Findings> {
    for (const start of starts) this.whole.tryStart(start);
    if (this.#isDecisive()) yield this.whole.findings();
  }

  *searchRounds(count: number): Generator<Findings> {
    for (let round = 0; round < count && !this.#isHopeless(); round++) {
      this.whole.searchRound();
      if (this.#isDecisive()) yield this.whole.findings();
    }
  }

  *searchBlind(): Generator<Findings> {
    const { whole, workspace: { budget } } = this;
    for (let pass = 0; !this.#isHopeless() || this.#isRevived(); pass++) {
      yield* this.searchRounds(Math.min(MAX_ROUNDS_PER_PASS, 2 ** pass));
      if (pass === 0) continue;
      this.searchHarder(pass);
      if (whole.leaderRounds >= AGREEING_ROUNDS && budget.spent > PATIENCE_SHARE * this.workspace.patience) return;
      if (pass >= 2 && isPlausible(whole.findings())) yield whole.findings();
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

  /** Searches the subsets, unless that has been done. True where one's orbit fits nearly all the data far more finely. */
  mendsByParts(): boolean {
    if (this.#subsets) return false;
    const before = this.whole.candidates[0]!.tdoa;
    this.searchHarder(0);
    const { tdoa: { sigma, outliers }, outlierShares } = this.whole.candidates[0]!;
    // Outliers at the very end may be the first sign of a real burn.
    const isCurrent = outlierShares.findLast(Number.isFinite) !== 1;
    return isCurrent && EXTENSION_SLACK * sigma < before.sigma && outliers <= before.outliers + MAX_MASKED;
  }

  #makeSubsets(): ArcSearch[] {
    const { arc } = this.whole, count = arc.epochs.length;
    if (arc.range.independent === 0) return [];
    const leftOut = arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN ? arc.stations : [];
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

  #isDecisive(): boolean {
    const { arc, whole } = this;
    if (!isConvincing(whole.findings(), PROMISING_LOG_ODDS)) return false;
    this.#tryVariants();
    const isSearched = arc.stations.length >= STATIONS_TO_TRUST_ONE_ROUND || whole.rounds >= ROUNDS_FOR_FEW_STATIONS;
    // Where a fit rejects one of few stations, rejecting another might fit as well.
    const dependsOnWhoIsLeftOut = whole.candidates[0]!.rejectsStation &&
      arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN;
    // A coarse fit may be an alias, or bent to one false row at the perigee. A part of the data would then fit finely.
    const needsSubsets = !this.#subsets && (dependsOnWhoIsLeftOut || whole.isCoarse());
    return isSearched && !needsSubsets && isConvincing(whole.findings(), DECISIVE_LOG_ODDS);
  }

  /** Cycle counts sought under wrong orbits can use up the allowance, so stage 1 is sure of half as much for itself. */
  #isRevived(): boolean {
    const { whole, workspace: { stages, hopelessAfter } } = this;
    while (this.#isHopeless() && stages.spentOn("global-fdoa") < hopelessAfter / 2) {
      whole.searchRound((whole.leader?.cost ?? Infinity) - HOPELESS_COST);
    }
    return !this.#isHopeless();
  }

  #isHopeless(): boolean {
    const { budget, hopelessAfter } = this.workspace;
    return budget.spent > hopelessAfter && !isPlausible(this.whole.findings());
  }
}
