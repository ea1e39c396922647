/** Thrown by the budget, and caught at the top of the solver, which then says what it had reached. */
export class BudgetExhausted extends Error {
  override readonly name = "BudgetExhausted";
}

/** An evaluation of a search, with its partials and its share of the equations, takes up to so many SGP4 states' time. */
const USUAL_COST = 3;

/**
 * Counts model evaluations, each one transmitter state at one epoch, and never lets them pass the limit. Some take far
 * longer than others, so what they cost, in SGP4 states, has a limit too.
 */
export class EvaluationBudget {
  spent = 0;
  #cost = 0;

  constructor(private readonly limit: number, private readonly costLimit = Infinity) {}

  spend(evaluations: number, cost = USUAL_COST * evaluations): void {
    if (this.spent + evaluations > this.limit || this.#cost + cost > this.costLimit) throw new BudgetExhausted();
    this.spent += evaluations;
    this.#cost += cost;
  }
}
