/** From starts to candidates: each is fitted roughly, and those that might be the orbit or its rival are fitted fully. */
import { EARTH_RADIUS_M } from "../../../astro/constants.ts";
import { axisM, type Equinoctial } from "../../../astro/equinoctial.ts";
import {
  areSamePasses,
  LEAST_SHARE_EXPLAINED,
  logOddsOfOneOrbit,
  type Weighed,
} from "../../fit/association/foreign_passes.ts";
import type { Pass } from "../../data/passes.ts";
import { fitRoughly, isNear, noiseMpsOf, type RoughFit } from "./rough_fit.ts";
import type { Hypothesis } from "./scan.ts";
import { type FitContext, screenPasses } from "./screening.ts";

/** Starts nearer than this, over the same ground, end in the same place; as do fits nearer than the second. */
const SAME_START_M = 400_000;
const SAME_FIT_M = 12_000;
const MAX_ROUGH_FITS_PER_SCAN = 144;
const MAX_STARTS_TOGETHER = 3;
const MAX_FULL_FITS = 24;
/** A rough fit that is this much less likely than the best, in ln, is no rival. */
const HOPELESS_LOG_ODDS = 45;
/** What a pass's time and distance are worth when an orbit foretells them, in ln of the odds. */
const PASS_LOG_ODDS = 12;

export interface Findings {
  /** In no order. */
  readonly weighed: readonly Weighed[];
  /** False where starts or fits that might have been rivals were left untried. */
  readonly isExhaustive: boolean;
  /** ln of the odds against the best of the other orbits that were not worth a full fit. */
  readonly roughLogMargin?: number;
}

/** All that has been tried. */
export class OrbitSearch {
  #isExhaustive = true;
  readonly #rough: RoughFit[] = [];
  readonly #full = new Map<RoughFit, Weighed | undefined>();

  constructor(private readonly context: FitContext) {}

  /** `hypotheses` are the best first. */
  tryHypotheses(hypotheses: readonly Hypothesis[]): void {
    const tried: Hypothesis[] = [];
    for (const hypothesis of hypotheses) {
      if (this.#isCovered(hypothesis, tried)) continue;
      if (tried.push(hypothesis) > MAX_ROUGH_FITS_PER_SCAN) {
        this.#isExhaustive &&= hypothesis.score < hypotheses[0]!.score - PASS_LOG_ODDS / 2;
        return;
      }
      this.tryStart(hypothesis.orbit, hypothesis.passes);
    }
  }

  /** A start beside an earlier one is tried only with other passes, where a foreign pass may have spoilt that one's fit. */
  #isCovered({ orbit, passes }: Hypothesis, tried: readonly Hypothesis[]): boolean {
    const isBeside = (other: Pick<Hypothesis, "orbit">): boolean =>
      isNear(other.orbit, orbit, this.context.data, SAME_START_M);
    const beside = tried.filter(isBeside);
    if (beside.length === 0) return false;
    return beside.length >= MAX_STARTS_TOGETHER || beside.some((other) => areSamePasses(other.passes, passes)) ||
      this.#rough.some((fit) => isBeside(fit) && passes.every((pass) => fit.passes.includes(pass)));
  }

  tryStart(orbit: Equinoctial, passes: readonly Pass[]): void {
    const { data, budget } = this.context, rough = fitRoughly({ orbit, passes }, data, budget);
    if (!rough) return;
    // Doppler weakens with distance, and the same angle spans more.
    const sameM = SAME_FIT_M * (axisM(rough.orbit) / EARTH_RADIUS_M) ** 2;
    const twin = this.#rough.findIndex((other) =>
      areSamePasses(other.passes, rough.passes) && isNear(other.orbit, rough.orbit, data, sameM)
    );
    if (twin < 0) this.#rough.push(rough);
  }

  findings(): Findings {
    const scored = this.#scoredFits(), isSerious = (score: number) => score > scored[0]!.score - HOPELESS_LOG_ODDS;
    const serious = scored.filter(({ score }) => isSerious(score)).map(({ rough }) => rough);
    const hopeless = scored.find(({ score, rough }) =>
      !isSerious(score) && !isNear(rough.orbit, serious[0]!.orbit, this.context.data, SAME_START_M)
    );
    for (const rough of serious.slice(0, MAX_FULL_FITS)) {
      if (this.#full.has(rough)) continue;
      const estimate = screenPasses(rough, this.context);
      const logOdds = estimate ? logOddsOfOneOrbit(estimate, this.context.budget) : NaN;
      this.#full.set(rough, estimate && Number.isFinite(logOdds) ? { estimate, logOdds } : undefined);
    }
    return {
      weighed: [...this.#full.values()].filter((it) => it !== undefined),
      isExhaustive: this.#isExhaustive && serious.length <= MAX_FULL_FITS,
      roughLogMargin: hopeless && scored[0]!.score - hopeless.score,
    };
  }

  /** The likeliest first. A pass that a fit leaves out is taken to be another satellite's, and as quiet as the best. */
  #scoredFits(): { rough: RoughFit; score: number }[] {
    const most = Math.max(...this.#rough.map(({ passes }) => passes.length));
    const wide = this.#rough.filter(({ passes }) => passes.length >= LEAST_SHARE_EXPLAINED * most);
    const logDensity = Math.log(Math.min(...wide.map(({ fit }) => noiseMpsOf(fit))) * Math.sqrt(2 * Math.PI * Math.E));
    return wide.map((rough) => {
      const spreads = rough.fit.blocks.flatMap(({ block }) => block.spreads.slice(1));
      const alone = spreads.reduce((sum, spread) => sum - logDensity - Math.log(spread), 0);
      return { rough, score: rough.fit.logEvidence - alone + PASS_LOG_ODDS * rough.passes.length };
    }).sort((a, b) => b.score - a.score);
  }
}
