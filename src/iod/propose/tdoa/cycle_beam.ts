import { wrapCentred } from "../../../astro/wrap.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { PairResiduals } from "./pair_fit/pair_residuals.ts";
import { ELEMENT_COUNT } from "../../../astro/equinoctial.ts";

/** A correction to the orbit that one set of cycle counts calls for. */
export interface CycleSet {
  readonly correction: Float64Array;
  /** ln of how much likelier the TDOA is under it than by chance. */
  readonly logOdds: number;
}

const SIZE = ELEMENT_COUNT;
const BEAM_WIDTH = 96;
/** After so many TDOAs the orbit is tight enough for the rest simply to be rounded. */
const MAX_STEPS = 48;
const MAX_CYCLES_EACH_WAY = 10;
/** A branch is dropped this far, in ln odds, below the best, or below what a right orbit gains among many outliers. */
export const PRUNING_LOG_ODDS = 13;
const LEAST_LOG_ODDS_PER_STEP = 0.35;
const PAIRS_PLANNED_PER_EVALUATION = 32;
/** A TDOA predicted to within this share of a cycle is safe to round. */
const SAFE_CYCLE_SHARE = 0.1;
/** The prior on outliers, as a count in so many TDOAs; each branch learns the rate from there. */
const PRIOR_OUTLIERS = 0.4;
const PRIOR_TRIALS = 5;

// A branch is a Kalman filter, laid out flat: its correction, its covariance, its ln odds and its count of outliers.
const COVARIANCE = SIZE;
const LOG_ODDS = COVARIANCE + SIZE * SIZE;
const OUTLIERS = LOG_ODDS + 1;
const BRANCH_SIZE = OUTLIERS + 1;
const MAX_SHOOTS = BEAM_WIDTH * (2 * MAX_CYCLES_EACH_WAY + 2);

/**
 * Fixes cycle counts one TDOA at a time, around one linearisation. Each step takes the TDOA that tells the most among
 * those safe to round, or else the most certain one. Where a count is in doubt, the search branches on each likely
 * count and on the TDOA being an outlier, and keeps the likeliest branches.
 */
export class CycleBeam {
  #branches = new Float64Array(BEAM_WIDTH * BRANCH_SIZE);
  #next = new Float64Array(BEAM_WIDTH * BRANCH_SIZE);
  #count = 0;
  /** For each branch at this step: covariance × partials, then the variance of the innovation. */
  readonly #gains = new Float64Array(BEAM_WIDTH * (SIZE + 1));
  readonly #shootParent = new Int32Array(MAX_SHOOTS);
  /** NaN for an outlier. */
  readonly #shootInnovationM = new Float64Array(MAX_SHOOTS);
  readonly #shootLogOdds = new Float64Array(MAX_SHOOTS);
  readonly #sortedLogOdds = new Float64Array(MAX_SHOOTS);
  #shootCount = 0;
  /** A filter that takes every TDOA, to plan the order by. */
  readonly #planner = new Float64Array(BRANCH_SIZE);
  readonly #plannerGain = new Float64Array(SIZE + 1);
  readonly #partials = new Float64Array(SIZE);
  readonly #openVariances: Float64Array;
  /** The best ln odds met at each step, on any tile since `forgetRivals`. */
  readonly #bestLogOdds = new Float64Array(MAX_STEPS);

  constructor(private readonly range: PairResiduals, private readonly budget: EvaluationBudget) {
    this.#openVariances = new Float64Array(range.pairs.count);
  }

  forgetRivals(): void {
    this.#bestLogOdds.fill(-Infinity);
  }

  /**
   * The surviving sets, best first, for the residuals now in the channel, taking each TDOA as good to `sigmaM`.
   * Branches compete with those of earlier tiles, over which this one has a head start of `priorLogOdds`.
   */
  search(covariance: Float64Array, sigmaM: number, priorLogOdds: number): CycleSet[] {
    const { chain } = this.range.pairs, variance = sigmaM ** 2;
    this.#planner.set(covariance, COVARIANCE);
    this.#branches.set(this.#planner);
    this.#count = 1;
    for (const pair of chain) {
      this.#loadPartials(pair);
      this.#openVariances[pair] = this.#project(this.#planner, 0, this.#plannerGain, 0, 0);
    }
    for (let step = 0; step < Math.min(MAX_STEPS, chain.length) && this.#count > 0; step++) {
      // A branch's step costs about what a transmitter state does.
      this.budget.spend(this.#count + Math.ceil(chain.length / PAIRS_PLANNED_PER_EVALUATION));
      const pair = this.#takeNextPair(variance);
      this.#sprout(this.range.residuals[pair]! / this.range.pairs.perSpread[pair]!, variance, step);
      this.#prune(step, priorLogOdds);
    }
    return Array.from({ length: this.#count }, (_, k) => ({
      correction: this.#branches.slice(k * BRANCH_SIZE, k * BRANCH_SIZE + SIZE),
      logOdds: this.#branches[k * BRANCH_SIZE + LOG_ODDS]!,
    })).sort((a, b) => b.logOdds - a.logOdds);
  }

  /** Whether two sets of the last search predict every TDOA alike, to well within a cycle. */
  haveSameCycles(a: CycleSet, b: CycleSet): boolean {
    const { partials, pairs: { chain, modulus, perSpread } } = this.range;
    return chain.every((pair) => {
      let apart = 0;
      for (let k = 0; k < SIZE; k++) apart += partials[pair * SIZE + k]! * (a.correction[k]! - b.correction[k]!);
      return Math.abs(apart) < SAFE_CYCLE_SHARE * modulus * perSpread[pair]!;
    });
  }

  #loadPartials(pair: number): void {
    const { partials, pairs: { perSpread } } = this.range;
    for (let k = 0; k < SIZE; k++) this.#partials[k] = partials[pair * SIZE + k]! / perSpread[pair]!;
  }

  /** Writes a branch's gain for the loaded partials, and returns the variance of its prediction plus `variance`. */
  #project(branches: Float64Array, at: number, gains: Float64Array, gainAt: number, variance: number): number {
    const partials = this.#partials;
    for (let row = 0; row < SIZE; row++) {
      let sum = 0;
      for (let k = 0; k < SIZE; k++) sum += branches[at + COVARIANCE + row * SIZE + k]! * partials[k]!;
      gains[gainAt + row] = sum;
      variance += sum * partials[row]!;
    }
    return gains[gainAt + SIZE] = variance;
  }

  /** Chooses the next TDOA, loads its partials, and works out how certain it leaves the others. */
  #takeNextPair(variance: number): number {
    const { partials, pairs: { chain, modulus, perSpread } } = this.range, open = this.#openVariances;
    const safeVariance = (SAFE_CYCLE_SHARE * modulus) ** 2, gain = this.#plannerGain;
    let chosen = -1, bestMerit = -Infinity;
    for (const pair of chain) {
      const merit = open[pair]! <= safeVariance ? open[pair]! : -open[pair]!;
      if (merit > bestMerit) bestMerit = merit, chosen = pair;
    }
    if (chosen < 0) chosen = chain[0]!;
    this.#loadPartials(chosen);
    const total = this.#project(this.#planner, 0, gain, 0, variance);
    update(this.#planner, 0, gain, 0, 0);
    open[chosen] = Infinity;
    for (const pair of chain) {
      let shared = 0;
      for (let k = 0; k < SIZE; k++) shared += partials[pair * SIZE + k]! * gain[k]!;
      open[pair]! -= (shared / perSpread[pair]!) ** 2 / total;
    }
    return chosen;
  }

  #sprout(residualM: number, variance: number, step: number): void {
    const { modulus } = this.range.pairs, branches = this.#branches;
    this.#shootCount = 0;
    for (let branch = 0, at = 0; branch < this.#count; branch++, at += BRANCH_SIZE) {
      const total = this.#project(branches, at, this.#gains, branch * (SIZE + 1), variance);
      let innovationM = residualM;
      for (let k = 0; k < SIZE; k++) innovationM -= this.#partials[k]! * branches[at + k]!;
      innovationM = wrapCentred(innovationM, modulus);
      const outlierChance = (branches[at + OUTLIERS]! + PRIOR_OUTLIERS) / (step + PRIOR_TRIALS);
      const asOutlier = branches[at + LOG_ODDS]! + Math.log(outlierChance);
      const peak = branches[at + LOG_ODDS]! + Math.log((1 - outlierChance) * modulus / Math.sqrt(2 * Math.PI * total));
      const reach = Math.min(MAX_CYCLES_EACH_WAY, Math.round(4.5 * Math.sqrt(total) / modulus));
      for (let cycles = -reach; cycles <= reach; cycles++) {
        const shiftedM = innovationM + cycles * modulus;
        this.#addShoot(branch, shiftedM, peak - 0.5 * shiftedM ** 2 / total);
      }
      // A TDOA that the orbit already predicts cannot lead it far astray, so it needs no second branch.
      const isPredicted = total < 3 * variance && peak - 0.5 * innovationM ** 2 / total > asOutlier;
      if (isPredicted) continue;
      if (total < 3 * variance && reach === 0) this.#shootCount--;
      this.#addShoot(branch, NaN, asOutlier);
    }
  }

  #addShoot(parent: number, innovationM: number, logOdds: number): void {
    this.#shootParent[this.#shootCount] = parent;
    this.#shootInnovationM[this.#shootCount] = innovationM;
    this.#shootLogOdds[this.#shootCount++] = logOdds;
  }

  #prune(step: number, priorLogOdds: number): void {
    const logOdds = this.#shootLogOdds, shoots = this.#shootCount, next = this.#next, branches = this.#branches;
    let best = this.#bestLogOdds[step]! - priorLogOdds;
    for (let shoot = 0; shoot < shoots; shoot++) if (logOdds[shoot]! > best) best = logOdds[shoot]!;
    this.#bestLogOdds[step] = best + priorLogOdds;
    let least = Math.max(best, LEAST_LOG_ODDS_PER_STEP * step) - PRUNING_LOG_ODDS;
    if (shoots > BEAM_WIDTH) {
      this.#sortedLogOdds.set(logOdds.subarray(0, shoots));
      least = Math.max(least, this.#sortedLogOdds.subarray(0, shoots).sort()[shoots - BEAM_WIDTH]!);
    }
    this.#count = 0;
    for (let shoot = 0; shoot < shoots && this.#count < BEAM_WIDTH; shoot++) {
      if (!(logOdds[shoot]! >= least)) continue;
      const parent = this.#shootParent[shoot]!, innovationM = this.#shootInnovationM[shoot]!;
      const at = this.#count++ * BRANCH_SIZE;
      for (let k = 0; k < BRANCH_SIZE; k++) next[at + k] = branches[parent * BRANCH_SIZE + k]!;
      next[at + LOG_ODDS] = logOdds[shoot]!;
      if (Number.isNaN(innovationM)) next[at + OUTLIERS]!++;
      else update(next, at, this.#gains, parent * (SIZE + 1), innovationM);
    }
    this.#branches = next;
    this.#next = branches;
  }
}

/** The Kalman update of one branch. */
function update(branches: Float64Array, at: number, gains: Float64Array, gainAt: number, innovationM: number): void {
  for (let row = 0; row < SIZE; row++) {
    const gain = gains[gainAt + row]! / gains[gainAt + SIZE]!;
    branches[at + row]! += gain * innovationM;
    for (let k = 0; k < SIZE; k++) branches[at + COVARIANCE + row * SIZE + k]! -= gain * gains[gainAt + k]!;
  }
}
