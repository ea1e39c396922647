import { type Arc, epochsBetween, withoutStation } from "../data/arc.ts";
import type { Candidate } from "../cycles/candidate.ts";
import { ArcSearch, type Workspace } from "./arc_search.ts";
import type { Equinoctial } from "../../astro/equinoctial.ts";
import { extendTo } from "../cycles/polish.ts";
import { mirrorImage } from "./starts.ts";
import { type Judgement, shortage } from "../verdict/verdict.ts";

/** Evidence so far past the test that no further search is likely to overturn it. */
const DECISIVE_LOG10_FALSE_ALARMS = -12;
/** With fewer stations, distant orbits can fit alike, so the search goes on for a few rounds in any case. */
const STATIONS_TO_TRUST_ONE_ROUND = 4;
const ROUNDS_FOR_FEW_STATIONS = 4;
/** In a larger network one station is too small a share to mislead the robust fit. */
const MAX_STATIONS_TO_LEAVE_OUT_IN_TURN = 8;
/** The search has seen all there is when so many rounds agree, and this share of the budget is spent. */
const AGREEING_ROUNDS = 5;
const PATIENCE_SHARE = 0.2;
const MAX_ROUNDS_PER_PASS = 64;
const PROMOTED_PER_SUBSET = 3;

/**
 * Decides how much searching an arc gets. Clean data is settled in one round. Otherwise each pass doubles the rounds,
 * and also searches the data without each station and by halves and thirds, in case part of it misleads.
 */
export class SearchSchedule {
  readonly whole: ArcSearch;
  #subsets?: ArcSearch[];
  #mirrored?: Candidate;
  #retried?: Equinoctial;

  constructor(private readonly arc: Arc, private readonly workspace: Workspace) {
    this.whole = new ArcSearch(arc, workspace);
  }

  /** Follows up orbits from elsewhere. Returns the judgement where that settles it. */
  tryStarts(starts: readonly Equinoctial[]): Judgement | undefined {
    for (const start of starts) this.whole.tryStart(start);
    return this.#settled();
  }

  /** Returns the judgement where this round settles it. */
  searchRound(): Judgement | undefined {
    this.whole.searchRound();
    return this.#settled();
  }

  searchBlind(): Judgement {
    const { whole, workspace: { budget } } = this;
    for (let pass = 0;; pass++) {
      for (let round = 0; round < Math.min(MAX_ROUNDS_PER_PASS, 2 ** pass); round++) {
        const settled = this.searchRound();
        if (settled) return settled;
      }
      if (pass === 0) continue;
      const judgement = this.searchHarder(pass);
      const isSearchedOut = whole.leaderRounds >= AGREEING_ROUNDS && budget.spent > PATIENCE_SHARE * budget.limit;
      if ((judgement.verdict.status === "resolved" && pass >= 2) || isSearchedOut) return judgement;
    }
  }

  /** Tries other noise levels, and the subsets with `rounds` blind rounds each. */
  searchHarder(rounds: number): Judgement {
    const { whole } = this, leader = whole.leader?.orbit;
    if (leader && leader !== this.#retried) {
      this.#retried = leader;
      whole.tryOtherNoiseLevels(leader);
    }
    for (const subset of this.#subsets ??= this.#makeSubsets()) {
      const known = new Set(subset.candidates);
      if (leader) subset.tryStart(leader);
      for (let round = 0; round < rounds && subset.judge().verdict.status !== "resolved"; round++) subset.searchRound();
      for (const candidate of subset.candidates.slice(0, PROMOTED_PER_SUBSET)) {
        const extended = known.has(candidate) ? undefined : extendTo(this.arc, candidate, this.workspace.fitter);
        if (extended) whole.keep(extended);
      }
    }
    return this.#judgeWithMirror();
  }

  #makeSubsets(): ArcSearch[] {
    const { arc } = this, count = arc.epochs.length;
    if (arc.range.independent === 0) return [];
    const leftOut = arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN ? arc.stations : [];
    const stretches = [[1 / 2, 1], [0, 1 / 2], [2 / 3, 1], [0, 1 / 3]] as const;
    return [
      ...leftOut.map((station) => withoutStation(arc, station)),
      ...stretches.map(([from, to]) => epochsBetween(arc, Math.round(from * count), Math.round(to * count))),
    ].filter((subset) => !shortage(subset)).map((subset) => new ArcSearch(subset, this.workspace));
  }

  #judgeWithMirror(): Judgement {
    const judgement = this.whole.judge(), { best } = judgement;
    if (judgement.verdict.status !== "resolved" || !best || best === this.#mirrored) return judgement;
    this.#mirrored = best;
    this.whole.tryStart(mirrorImage(best.orbit, this.arc));
    return this.whole.judge();
  }

  #settled(): Judgement | undefined {
    const judgement = this.#judgeWithMirror(), { verdict, best, evidence } = judgement;
    const isSearched = this.arc.stations.length >= STATIONS_TO_TRUST_ONE_ROUND ||
      this.whole.rounds >= ROUNDS_FOR_FEW_STATIONS;
    const isDecisive = verdict.status === "resolved" && evidence!.log10FalseAlarms <= DECISIVE_LOG10_FALSE_ALARMS;
    return isSearched && isDecisive && !this.#dependsOnWhoIsLeftOut(best!) ? judgement : undefined;
  }

  /** Where a fit disowns one of few stations, disowning another might fit as well. */
  #dependsOnWhoIsLeftOut({ arc, disownsStation }: Candidate): boolean {
    return disownsStation && !this.#subsets && arc.stations.length <= MAX_STATIONS_TO_LEAVE_OUT_IN_TURN;
  }
}
