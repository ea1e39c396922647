/** Thrown by the budget, and caught at the top of the solver, which then says what it had reached. */
export class BudgetExhausted extends Error {
  override readonly name = "BudgetExhausted";
}

/** Counts model evaluations, each one transmitter state at one epoch, and never lets them pass the limit. */
export class EvaluationBudget {
  spent = 0;

  constructor(public limit: number) {}

  /** `_cost` is for a budget that weighs its evaluations. */
  spend(evaluations: number, _cost = evaluations): void {
    if (this.spent + evaluations > this.limit) throw new BudgetExhausted();
    this.spent += evaluations;
  }
}

/** A limit on what evaluations cost, in SGP4 states, for those that cost far more than one. They count in `whole` too. */
export class CostBudget extends EvaluationBudget {
  constructor(limit: number, private readonly whole: EvaluationBudget) {
    super(limit);
  }

  override spend(evaluations: number, cost = evaluations): void {
    super.spend(cost);
    this.whole.spend(evaluations);
  }
}
