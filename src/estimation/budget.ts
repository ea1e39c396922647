/** Thrown by the budget, and caught at the top of the solver, which then says what it had reached. */
export class BudgetExhausted extends Error {
  override readonly name = "BudgetExhausted";
}

/** Counts model evaluations, each one transmitter state at one epoch, and never lets them pass the limit. */
export class EvaluationBudget {
  spent = 0;

  /** What is spent here is also spent from `whole`, where this is one stage's part of it. */
  constructor(public limit: number, private readonly whole?: EvaluationBudget) {}

  spend(evaluations: number): void {
    if (this.spent + evaluations > this.limit) throw new BudgetExhausted();
    this.whole?.spend(evaluations);
    this.spent += evaluations;
  }
}
