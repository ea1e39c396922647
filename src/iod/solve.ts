import { EvaluationBudget } from "../estimation/budget.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { SignalSample } from "../observation/selection.ts";
import { fallBackOnDoppler } from "./doppler/fallback.ts";
import { budgetOf, type SolveOptions } from "./options.ts";
import { heldAgainstPrior } from "./publish/contradiction.ts";
import type { Solution } from "./solution.ts";
import { solveTdoa } from "./solve_tdoa.ts";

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
  const sample = SignalSample.of(signal, observations), budget = new EvaluationBudget(budgetOf(options).maxEvaluations);
  const job = { signal, sample, stations, budget };
  const { solution, fdoaOrbit } = solveTdoa(job, options);
  const judged = fallBackOnDoppler(solution, sample, stations, {
    budget,
    fdoaOrbit,
    prior: options.prior,
    retryTdoa(warmStart) {
      const again = solveTdoa({ ...job, isWarmStartAlone: true }, { ...options, warmStart }).solution;
      return again.verdict.status === "resolved" ? again : undefined;
    },
  });
  return heldAgainstPrior(judged, options.prior, stations);
}
