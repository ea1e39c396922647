import { type Arc, thinned } from "../../data/arc.ts";
import { assess, fdoaLogLikelihood, footprintOf, isSameOrbit, type PolishedOrbit } from "./polished_orbit.ts";
import type { CycleSet } from "./cycle_beam.ts";
import { CycleSearch, refineOnFdoa, smoothView } from "./cycle_search.ts";
import { descend, type Hypothesis, isSameMinimum, searchGlobally } from "./global_search.ts";
import { wholeView } from "./pair_fit/pair_model.ts";
import type { Equinoctial } from "../../../astro/equinoctial.ts";
import { asCoasting, polish, withoutFalseDetections } from "./polish.ts";
import type { Workspace } from "./workspace.ts";
import { type Findings, FINEST_SIGMA_PER_CYCLE, isPlausible, merit } from "./ranking.ts";

const SEARCH_EPOCHS = 64;
const SEARCH_STATIONS_PER_EPOCH = 3;
/** The TDOA's noise is unknown while cycles are fixed, so it is taken as a share of a cycle: first this, then others. */
const WORKING_SIGMAS_PER_CYCLE = [1 / 50, FINEST_SIGMA_PER_CYCLE, 1 / 16] as const;
const MAX_WORKING_SIGMA_M = 20_000;
/** A hypothesis this much less likely than the best, in ln, is not followed up. */
export const HOPELESS_COST = 20;
const MAX_POLISHED_PER_HYPOTHESIS = 6;
const MAX_CANDIDATES = 32;

/** The three stages on one arc, round after round, and the candidates that they have turned up. */
export class ArcSearch {
  candidates: PolishedOrbit[] = [];
  bestFdoaLogLikelihood = -Infinity;
  hypotheses = 0;
  rounds = 0;
  /** The orbit that fits the FDOA best, and in how many rounds it has been found. */
  leader?: Hypothesis;
  leaderRounds = 0;
  readonly searchArc: Arc;
  readonly #cycleSearches: readonly CycleSearch[];
  readonly #followed: Equinoctial[] = [];

  constructor(readonly arc: Arc, private readonly workspace: Workspace) {
    this.searchArc = thinned(arc, SEARCH_EPOCHS, SEARCH_STATIONS_PER_EPOCH);
    this.#cycleSearches = WORKING_SIGMAS_PER_CYCLE
      .map((share) => new CycleSearch(workspace, arc, Math.min(MAX_WORKING_SIGMA_M, share * arc.range.garbageWidth)));
  }

  findings(): Findings {
    return {
      candidates: this.candidates,
      bestFdoaLogLikelihood: this.bestFdoaLogLikelihood,
      hypotheses: this.hypotheses,
    };
  }

  /** Whether the best candidate leaves more in the TDOA than the finest working sigma. */
  isCoarse(): boolean {
    return this.candidates[0]!.tdoa.sigma > Math.min(...this.#cycleSearches.map(({ sigmaM }) => sigmaM));
  }

  /** One round of the blind search. It follows up only the orbits that fit the FDOA at less than `maxCost`. */
  searchRound(maxCost = Infinity): void {
    const { fitter, random, stages } = this.workspace;
    const found = stages.during("global-fdoa", () => searchGlobally(fitter, this.searchArc, random, this.rounds++));
    for (const hypothesis of found) if (hypothesis.cost < maxCost) this.#follow(hypothesis);
    if (found[0] && found[0].cost < this.leader!.cost + 1) this.leaderRounds++;
  }

  /** Takes an orbit from elsewhere through the stages. */
  tryStart(start: Equinoctial): void {
    const { fitter, stages } = this.workspace;
    const hypothesis = stages.during("global-fdoa", () => descend(fitter, this.searchArc, start));
    if (Number.isFinite(hypothesis.cost)) this.#follow(hypothesis);
  }

  /** Seeks the cycle counts again, taking the TDOA as much better and much worse than at first. */
  tryOtherNoiseLevels(start: Equinoctial): void {
    if (!this.arc.hasWholeRanges) {
      for (const cycles of this.#cycleSearches.slice(1)) this.#resolveCycles(start, cycles);
    }
  }

  /** Stages 2 and 3 for an orbit that fits the FDOA. */
  #resolveCycles(start: Equinoctial, cycles: CycleSearch): void {
    const { fitter, model, stages } = this.workspace, { arc } = this, orbit = start.slice();
    if (!stages.during("local-fdoa", () => refineOnFdoa(fitter, arc, orbit))) return;
    const logLikelihood = fdoaLogLikelihood(model), rateSigma = model.rate.sigma;
    stages.record("local-fdoa", -logLikelihood, model);
    this.bestFdoaLogLikelihood = Math.max(this.bestFdoaLogLikelihood, logLikelihood);
    // With nothing to confirm it, this can only ever be a best guess.
    if (arc.range.independent === 0) return this.#keepBest(assess(fitter, orbit, arc));
    stages.during("tdoa-fdoa", () => {
      const finalists = arc.hasWholeRanges ? [{ orbit, cycleSet: undefined }] : cycles.search(orbit);
      if (finalists.length > 0) this.hypotheses++;
      const [before] = this.candidates, knownSets = new Set<CycleSet | undefined>();
      let polished = 0;
      for (const finalist of finalists) {
        if (polished === MAX_POLISHED_PER_HYPOTHESIS) break;
        if (knownSets.has(finalist.cycleSet) || this.#isKnown(finalist.orbit)) {
          knownSets.add(finalist.cycleSet);
          continue;
        }
        model.rate.sigma = rateSigma;
        const { orbit } = finalist;
        if (polish(fitter, orbit, arc, cycles.sigmaM)) this.keep(assess(fitter, orbit, arc));
        polished++;
      }
      if (this.candidates[0] === before || !isPlausible(this.findings())) return;
      const coasting = asCoasting(this.candidates[0]!, fitter, cycles.sigmaM);
      if (coasting) this.keep(coasting);
      const mended = withoutFalseDetections(this.candidates[0]!, fitter);
      if (mended) this.keep(mended);
    });
  }

  /** For a candidate that the model last measured. */
  keep(candidate: PolishedOrbit): void {
    this.workspace.stages.record("tdoa-fdoa", -merit(candidate), this.workspace.model);
    this.#keepBest(candidate);
  }

  /** A full list first drops a candidate that repeats a better one, so that repeats cannot crowd a rival out. */
  #keepBest(candidate: PolishedOrbit): void {
    const all = [...this.candidates, candidate].sort((a, b) => merit(b) - merit(a));
    const isRepeat = ({ footprint }: PolishedOrbit, k: number): boolean =>
      all.slice(0, k).some((better) => isSameOrbit(better, footprint));
    if (all.length > MAX_CANDIDATES) all.splice(all.findLastIndex(isRepeat), 1);
    this.candidates = all;
  }

  #follow(hypothesis: Hypothesis): void {
    const { fitter, model, stages } = this.workspace, { orbit, cost } = hypothesis;
    if (cost < (this.leader?.cost ?? Infinity) - 1) this.leaderRounds = 0;
    if (cost < (this.leader?.cost ?? Infinity)) this.leader = hypothesis;
    if (cost > this.leader!.cost + HOPELESS_COST) return;
    if (this.#followed.some((earlier) => isSameMinimum(earlier, orbit, this.arc))) return;
    this.#followed.push(orbit);
    stages.during("global-fdoa", () => fitter.score(orbit, wholeView(this.searchArc, "kepler", false)));
    stages.record("global-fdoa", cost, model);
    this.#resolveCycles(orbit, this.#cycleSearches[0]!);
  }

  #isKnown(orbit: Equinoctial): boolean {
    const { model } = this.workspace;
    if (this.candidates.length === 0) return false;
    if (!model.measure(orbit, { ...smoothView(orbit, this.arc, true), withoutPartials: true })) return true;
    const footprint = footprintOf(model, this.arc);
    return this.candidates.some((candidate) => isSameOrbit(candidate, footprint));
  }
}
