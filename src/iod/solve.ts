import { BudgetExhausted, EvaluationBudget } from "../estimation/budget.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { SignalSample } from "../observation/selection.ts";
import { selectData } from "./data/dataset.ts";
import { codeOf, NO_FIT_OF_PASSES, noFit, PRIOR_CONTRADICTED, unresolved } from "./data/shortage.ts";
import { fit, type FitSetting, screen } from "./fit/fit.ts";
import { basisOf, type Candidate, type Estimate } from "./fit/model/estimate.ts";
import { BUDGET_PRESETS, budgetOf, type SolveOptions } from "./options.ts";
import type { Lack, Proposal } from "./propose/proposal.ts";
import { propose, RANGELESS_CODES } from "./propose/propose.ts";
import { createWorkspace } from "./propose/tdoa/workspace.ts";
import { heldAgainstPrior } from "./publish/contradiction.ts";
import { solutionOf } from "./publish/solution_of.ts";
import type { Solution } from "./solution.ts";
import { type Contender, Judge, type Outcome } from "./verdict/judge.ts";

/** A solve may take the time of so many SGP4 states for each evaluation of its budget: eight million by default. */
const COST_PER_EVALUATION = 1.6;

/**
 * Finds the orbit of one signal with no prior knowledge of it, or says why it cannot. Observations of other signals
 * are passed over. The result depends only on the set of observations and the options, not on their order.
 */
export function solveSignal(
  signal: string,
  observations: Iterable<Observation>,
  stations: Stations,
  options: SolveOptions = {},
): Solution {
  const limits = budgetOf(options);
  const { method = "least-squares", seed = 1, earthOrientation } = options;
  const data = selectData(SignalSample.of(signal, observations), stations, limits);
  const patience = Math.max(limits.maxEvaluations, budgetOf({ method, budget: options.budget }).maxEvaluations);
  const costLimit = COST_PER_EVALUATION * Math.max(patience, BUDGET_PRESETS.standard.maxEvaluations);
  const budget = new EvaluationBudget(limits.maxEvaluations, costLimit);
  const workspace = createWorkspace(data.arc, budget, { seed, patience });
  const trial = new Trial({ data, budget, earthOrientation });

  let isExhausted = false;
  try {
    for (const offer of propose(data, options, { workspace, attempts: trial.outcomes })) {
      if (trial.hear(offer).isFinal) break;
    }
  } catch (error) {
    if (!(error instanceof BudgetExhausted)) throw error;
    isExhausted = true;
  }
  const outcome = isExhausted ? exhausted(trial.outcomes, limits.maxEvaluations) : chosen(trial.outcomes, options);
  const search = { method, seed, evaluations: budget.spent, evaluationLimit: limits.maxEvaluations };
  const ofRanges = trial.outcomes.findLast(({ basis }) => basis === "tdoa")?.verdict;
  const solution = solutionOf(outcome, { signal, data, options, search, stages: workspace.stages, ofRanges });
  return heldAgainstPrior(solution, options.prior, stations);
}

type Heard = Outcome & Pick<Proposal, "isWarm" | "prior">;

/** Fits each proposal and its close rivals, once, and has them judged with those that came before. */
class Trial {
  readonly outcomes: Heard[] = [];
  readonly #judge: Judge;
  readonly #estimates = new Map<Candidate, Estimate | undefined>();
  readonly #contenders = new Map<Estimate, Contender>();

  constructor(private readonly setting: FitSetting) {
    this.#judge = new Judge(setting.data, setting.budget);
  }

  hear(offer: Proposal | Lack): Outcome {
    const outcome = "candidate" in offer ? this.#outcomeOf(offer) : { ...offer, isFinal: false };
    this.outcomes.push(outcome);
    return outcome;
  }

  #outcomeOf(proposal: Proposal): Heard {
    const { candidate, rivals, logTries, isGuess, isThorough, isWarm, prior } = proposal;
    const basis = basisOf(candidate.model);
    const estimate = isGuess ? screen(candidate, this.setting.budget) : this.#fit(proposal);
    if (!estimate) {
      return { basis, verdict: basis === "tdoa" ? noFit(this.setting.data.arc) : NO_FIT_OF_PASSES, isFinal: false };
    }
    const logMargins = rivals.filter((it) => !(it.proposal && this.#fit(it.proposal))).map((it) => it.logMargin);
    const fitted = [...this.#contenders.values()].filter((it) => basisOf(it.estimate.model) === basis);
    if (prior && this.#judge.isOutdone(estimate, fitted)) return { basis, verdict: PRIOR_CONTRADICTED, isFinal: false };
    // A guess, or an orbit that rests on a prior, stands alone.
    const contenders = isGuess || prior ? [{ estimate, logTries }] : fitted;
    return { ...this.#judge.judge(contenders, { ...proposal, logMargins }), isThorough, isWarm, prior };
  }

  #fit({ candidate, logTries }: Pick<Proposal, "candidate" | "logTries">): Estimate | undefined {
    const estimate = this.#estimates.getOrInsertComputed(candidate, () => fit(candidate, this.setting));
    if (estimate) this.#contenders.set(estimate, { estimate, logTries });
    return estimate;
  }
}

/** The last word on the ranges stands, unless the Doppler does better or the ranges had nothing to work on. */
function chosen(outcomes: readonly Heard[], { prior }: SolveOptions): Heard {
  const last = outcomes.at(-1)!;
  const ofRanges = outcomes.findLast(({ basis }) => basis === "tdoa");
  if (last.verdict.status === "resolved" || !ofRanges || prior) return last;
  return isRangeless(ofRanges) ? last : ofRanges;
}

function isRangeless({ verdict }: Heard): boolean {
  return RANGELESS_CODES.includes(codeOf(verdict)!);
}

/** A thorough search of the ranges keeps its verdict where the budget runs out on what is tried after it. */
function exhausted(outcomes: readonly Heard[], limit: number): Heard {
  const ofRanges = outcomes.findLast(({ basis }) => basis === "tdoa");
  if (ofRanges?.isThorough && !ofRanges.isWarm && !isRangeless(ofRanges)) return ofRanges;
  // A station has to hear that its last orbit is contradicted, or it would go on trusting that.
  const contradiction = outcomes.find(({ isWarm, verdict }) => isWarm && codeOf(verdict) === "inconsistent-data");
  if (contradiction) return contradiction;
  const reason =
    `The budget of ${limit} evaluations, or the time that it allows, ran out before the search could finish; a larger one may help.`;
  const last = outcomes.at(-1);
  return {
    basis: ofRanges && isRangeless(ofRanges) ? "doppler" : "tdoa",
    ...last?.estimate && last,
    verdict: unresolved("budget-exhausted", reason),
    isFinal: true,
  };
}
