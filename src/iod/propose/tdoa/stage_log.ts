import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { PairResiduals } from "./pair_fit/pair_residuals.ts";
import type { PairModel } from "./pair_fit/pair_model.ts";
import type { StageReport } from "../../solution.ts";

type Stage = StageReport["stage"];

interface Tally {
  evaluations: number;
  hypotheses: number;
  cost: number;
  fdoaRmsMps?: number;
  tdoaRmsM?: number;
}

/** Keeps what each stage spent, and the best that it reached. */
export class StageLog {
  readonly #tallies = new Map<Stage, Tally>();

  constructor(private readonly budget: EvaluationBudget) {}

  during<T>(stage: Stage, work: () => T): T {
    const tally = this.#tally(stage), before = this.budget.spent;
    try {
      return work();
    } finally {
      tally.evaluations += this.budget.spent - before;
    }
  }

  spentOn(stage: Stage): number {
    return this.#tally(stage).evaluations;
  }

  /** Notes the orbit that the model last measured. `cost` ranks it among this stage's orbits. */
  record(stage: Stage, cost: number, { rate, range }: PairModel): void {
    const tally = this.#tally(stage);
    tally.hypotheses++;
    if (cost < tally.cost) Object.assign(tally, { cost, fdoaRmsMps: inlierRms(rate), tdoaRmsM: inlierRms(range) });
  }

  reports(hzPerMps: number): StageReport[] {
    return [...this.#tallies].map(([stage, { evaluations, hypotheses, fdoaRmsMps, tdoaRmsM }]) => (
      { stage, evaluations, hypotheses, fdoaRmsHz: fdoaRmsMps && fdoaRmsMps * hzPerMps, tdoaRmsM }
    ));
  }

  #tally(stage: Stage): Tally {
    if (!this.#tallies.has(stage)) this.#tallies.set(stage, { evaluations: 0, hypotheses: 0, cost: Infinity });
    return this.#tallies.get(stage)!;
  }
}

function inlierRms(channel: PairResiduals): number | undefined {
  let sum = 0, count = 0;
  for (let pair = channel.from; pair < channel.to; pair++) {
    if (channel.isOutlier(pair)) continue;
    sum += (channel.residuals[pair]! / channel.pairs.perSpread[pair]!) ** 2;
    count++;
  }
  return count > 0 ? Math.sqrt(sum / count) : undefined;
}
