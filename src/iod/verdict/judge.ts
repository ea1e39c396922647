/** The one judge: which estimate is best, and whether it is `resolved`. docs/method.md gives the reasoning. */
import { STATE_SIZE } from "../../astro/kepler.ts";
import type { EvaluationBudget } from "../../estimation/budget.ts";
import type { Dataset } from "../data/dataset.ts";
import { PRIOR_CONTRADICTED, unresolved } from "../data/shortage.ts";
import { basisOf, type Estimate, lookTimesS, statesOf } from "../fit/model/estimate.ts";
import { explainedLooks } from "../fit/model/looks.ts";
import type { Attempt, Proposal } from "../propose/proposal.ts";
import { describeOrbit } from "../publish/fitted_orbit.ts";
import type { Evidence, FittedOrbit } from "../solution.ts";
import { dopplerTests } from "./doppler_tests.ts";
import { isCurrent, staleness } from "./staleness.ts";
import { tdoaTests } from "./tdoa_tests.ts";
import type { MeasurementTests } from "./tests.ts";

/** Chance may offer a fit this good at most once in 100,000 solves. */
const MAX_LOG10_FALSE_ALARMS = -5;
/** A prior is vouched for by the user, so the passes need only to agree with it twenty times better than by chance. */
const MAX_LOG10_FALSE_ALARMS_OF_PRIOR = -Math.log10(20);
/** The orbit has to be ten thousand times likelier than any rival. */
const MIN_LOG10_MARGIN = 4;

const UNTRIED_RIVALS = unresolved(
  "rival-orbit",
  "So many orbits fit roughly that not all could be tried, and one of them may fit as well as the best.",
);

/** An estimate, with ln of the chances that its search had at a fit. */
export interface Contender {
  readonly estimate: Estimate;
  readonly logTries: number;
}

/** What a search knows beyond the contenders. */
export interface Effort extends Pick<Proposal, "isExhaustive" | "isThorough" | "isGuess" | "prior"> {
  /** ln of the odds over each rival that was not fitted. */
  readonly logMargins: readonly number[];
}

/** The verdict and the evidence are always those of the orbit that is given. */
export interface Outcome extends Attempt {
  readonly orbit?: FittedOrbit;
  readonly evidence?: Evidence;
  /** Whether no further search could improve on it. */
  readonly isFinal: boolean;
}

export class Judge {
  readonly #tests = new Map<string, MeasurementTests>();
  readonly #orbits = new Map<Estimate, FittedOrbit | undefined>();

  constructor(private readonly data: Dataset, private readonly budget: EvaluationBudget) {}

  /** Whether one of the others, on the same kind of measurement, explains the data far better. */
  isOutdone(estimate: Estimate, others: readonly Contender[]): boolean {
    const tests = this.#testsOf(basisOf(estimate.model));
    return others.some((it) => tests.logMargin(it.estimate, estimate) / Math.LN10 > MIN_LOG10_MARGIN);
  }

  #testsOf(basis: "tdoa" | "doppler"): MeasurementTests {
    const testsFor = basis === "tdoa" ? tdoaTests : dopplerTests;
    return this.#tests.getOrInsertComputed(basis, () => testsFor(this.data, this.budget));
  }

  /** The contenders, one or more, rest on the same kind of measurement. */
  judge(contenders: readonly Contender[], effort: Effort): Outcome {
    const basis = basisOf(contenders[0]!.estimate.model);
    const tests = this.#testsOf(basis);
    const { estimate, logTries } = contenders.reduce((a, b) => isBetter(b.estimate, a.estimate, tests) ? b : a);
    const rivals = contenders.map((it) => it.estimate).filter((it) => isRival(it, estimate, tests));
    const unlisted = tests.unlistedLogMargin(estimate);
    const logMargins = effort.logMargins.concat(rivals.map((it) => tests.logMargin(estimate, it)), unlisted ?? []);
    const evidence: Evidence = {
      log10FalseAlarms: (logTries - tests.logOddsAgainstChance(estimate)) / Math.LN10,
      log10Margin: logMargins.length > 0 ? Math.min(...logMargins) / Math.LN10 : undefined,
      redundancy: tests.redundancy(estimate),
    };
    const orbit = this.#orbits.getOrInsertComputed(estimate, () => describeOrbit(estimate, this.data));

    const limit = effort.prior ? MAX_LOG10_FALSE_ALARMS_OF_PRIOR : MAX_LOG10_FALSE_ALARMS;
    const chance = tests.chance(estimate, effort.isGuess ? -Infinity : limit - evidence.log10FalseAlarms);
    const isUnlisted = (unlisted ?? Infinity) / Math.LN10 < MIN_LOG10_MARGIN;
    const isRivalled = (evidence.log10Margin ?? Infinity) < MIN_LOG10_MARGIN;
    const untried = effort.isExhaustive ? undefined : UNTRIED_RIVALS;
    const rivalry = isRivalled ? tests.rivalry(estimate, isUnlisted) : untried;
    const inconsistency = tests.inconsistency(estimate);
    // Passes that chance might have fitted say nothing of how many satellites there are. A pattern in the ranges does.
    const objection = (basis === "tdoa" ? inconsistency : undefined) ??
      (chance && effort.prior ? PRIOR_CONTRADICTED : chance) ?? staleness(estimate, orbit, this.data) ?? rivalry ??
      inconsistency ??
      tests.weakness(estimate, orbit);
    const isFinal = !objection && (effort.isThorough || tests.leavesNoDoubt(estimate));
    return { basis, verdict: objection ?? { status: "resolved" }, estimate, orbit, evidence, isFinal };
  }
}

/** Of two orbits that explain different looks, the one that was heard last is wanted. */
function isBetter(one: Estimate, other: Estimate, tests: MeasurementTests): boolean {
  if (isCurrent(one) !== isCurrent(other) && !sharesLooks(one, other) && !sharesLooks(other, one)) {
    return isCurrent(one);
  }
  return tests.logMargin(one, other) > 0;
}

/** Whether the other explains half of the looks that this one does. */
function sharesLooks(one: Estimate, other: Estimate): boolean {
  const ofOther = explainedLooks(other);
  const own = explainedLooks(one).flatMap((isExplained, look) => isExplained ? look : []);
  return 2 * own.filter((look) => ofOther[look]).length >= own.length;
}

/** An orbit that explains other looks is another transmitter, and one that flies with the best is the best. */
function isRival(other: Estimate, best: Estimate, tests: MeasurementTests): boolean {
  if (other === best || !sharesLooks(other, best)) return false;
  const { timesS } = best.fit.references[0]!;
  const looksS = Array.from(lookTimesS(best.model));
  const ofBest = explainedLooks(best);
  const sharedS = explainedLooks(other).flatMap((isExplained, look) =>
    isExplained && ofBest[look] ? looksS[look]! : []
  );
  const [a, b] = [statesOf(best), statesOf(other)];
  const limitM = tests.sameOrbitM(best);
  return timesS.some((timeS, k) => {
    const apartM = Math.hypot(...[0, 1, 2].map((axis) => a[k * STATE_SIZE + axis]! - b[k * STATE_SIZE + axis]!));
    return timeS >= sharedS[0]! && timeS <= sharedS.at(-1)! && apartM > limitM;
  });
}
