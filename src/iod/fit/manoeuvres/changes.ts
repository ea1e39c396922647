/** The changes of its manoeuvres that a fit's linear problem suggests, and what each is charged. */
import { SECONDS_PER_DAY, TWO_PI } from "../../../astro/constants.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { Scales } from "../../../estimation/posterior.ts";
import { basisOf, type Candidate, isStrained, manoeuvresOf, type Model, periodOf } from "../model/estimate.ts";
import { DRAG_WANDER_GROUP, EMPIRICAL_GROUP, THRUST } from "../model/force_priors.ts";
import { LEAST_LOOKS } from "../model/looks.ts";
import { LOG_FIRST_SWITCH_COST, logChanceOf, type ModelledManoeuvre, TIME_SIGMA_RAD } from "../model/manoeuvre.ts";
import { findHistories, isOnAfter } from "./engine.ts";
import type { Scanner } from "./scan.ts";
import { productsOf, sessionsOf } from "./sessions.ts";

/** A satellite manoeuvres on one day in a hundred. */
export const LOG_MANOEUVRES_PER_S = Math.log(0.01 / SECONDS_PER_DAY);
/** A manoeuvre has to be ten thousand times likelier right than wrong. */
const DECLARED_LOG_ODDS = Math.log(1e4);
/** What a manoeuvre is charged, where its evidence is integrated over its time in seconds. */
const LOG_COST = DECLARED_LOG_ODDS - LOG_MANOEUVRES_PER_S;
export const MAX_MANOEUVRES = 12;

/** Some manoeuvres taken out, or none, and some put in, or none. */
export interface Change {
  /** When those are that it puts in. */
  readonly timesS: readonly number[];
  /** ln of how much likelier it makes the data, and of what it adds to the charge for manoeuvres. */
  readonly logGain: number;
  readonly logCost: number;
  candidate(): Candidate;
}

/** A fit's evidence has a manoeuvre's time integrated against its prior, which is this wide, in ln of seconds. */
export function logTimeWidth(model: Model): number {
  return Math.log(TIME_SIGMA_RAD * periodOf(model) / Math.sqrt(TWO_PI));
}

/** What manoeuvres have to add to ln of a model's evidence. By default, its own. */
export function logCostOf(
  model: Model,
  manoeuvres: readonly Omit<ModelledManoeuvre, "name">[] = manoeuvresOf(model),
): number {
  const ofEngine = manoeuvres.some(({ expected }) => expected !== undefined) ? LOG_FIRST_SWITCH_COST : 0;
  return manoeuvres.reduce((sum, it) => sum + LOG_COST - logTimeWidth(model) - logChanceOf(it), ofEngine);
}

/** The likeliest manoeuvre in place of those removed, and where there are any, none in their place. */
export function changesOf(
  scanner: Scanner,
  removed: readonly ModelledManoeuvre[],
  { scales, leastLooks = LEAST_LOOKS }: { scales?: Scales; leastLooks?: number } = {},
): Change[] {
  const { model } = scanner.estimate;
  const scan = scanner.without(removed, scales);
  if (!scan) return [];
  const logSaving = logCostOf(model) - logCostOf(model, manoeuvresOf(model).filter((it) => !removed.includes(it)));
  const bare = { timesS: [], logGain: scan.logGain, logCost: -logSaving, candidate: () => scan.candidateOf([]) };
  const trial = manoeuvresOf(model).length - removed.length < MAX_MANOEUVRES ? scan.best(leastLooks) : undefined;
  const changes: Change[] = removed.length > 0 ? [bare] : [];
  return changes.concat(
    trial
      ? {
        timesS: [trial.shape.timeS],
        logGain: scan.logGain + trial.logGain + Math.log(trial.widthS) - logTimeWidth(model),
        logCost: logCostOf(model, [trial.shape]) - logSaving,
        candidate: () => scan.candidateOf([scan.additionOf(trial)]),
      }
      : [],
  );
}

/** The likeliest history of one engine, in place of all the manoeuvres. None where it could not pay its way. */
export function engineChangeOf(scanner: Scanner, budget: EvaluationBudget): Change | undefined {
  const { estimate, cuts, jumps, dynamics: { epochS, manoeuvres } } = scanner;
  const { model, fit } = estimate;
  // A fit that has no manoeuvre shows an engine as a strong thrust. Doppler is too coarse to place its switches.
  if (basisOf(model) !== "tdoa" || (manoeuvres.length === 0 && !isStrained({ group: THRUST }, fit.scales))) {
    return undefined;
  }
  const sessions = sessionsOf(estimate, cuts);
  // These forces may have stood in for the engine.
  const scales = new Map([...fit.scales].filter(([it]) => ![THRUST, DRAG_WANDER_GROUP, EMPIRICAL_GROUP].includes(it)));
  const coasting = sessions.length > 1 ? scanner.without(manoeuvres, scales) : undefined;
  if (!coasting) return undefined;
  const products = productsOf(estimate, { sessions, columns: cuts.columns, scales });
  const ofFit = -0.5 * products.at(-1)!.values[0]! - coasting.logGain;
  const leastLogEvidence = ofFit - logCostOf(model);
  const [history] = findHistories({ sessions, products, jumps, periodS: periodOf(model), budget, leastLogEvidence });
  if (!history || history.switches.length > MAX_MANOEUVRES || history.switches.some(({ timeS }) => !cuts.at(timeS))) {
    return undefined;
  }

  const { levelMps2 } = history;
  const switches = history.switches.map(({ timeS }, k) => (
    { kind: "switch" as const, timeS, expected: isOnAfter(history, k) ? -levelMps2 : levelMps2 }
  ));
  const isOnAtEpoch = isOnAfter(history, switches.filter(({ timeS }) => timeS <= epochS).length);
  const thrustScale = Math.abs(levelMps2) / fit.parameters[cuts.columns.at(-1)!]!.sigma;
  const scan = isOnAtEpoch ? scanner.without(manoeuvres, new Map(scales).set(THRUST, thrustScale)) : coasting;
  return scan && {
    timesS: switches.map(({ timeS }) => timeS),
    logGain: history.logEvidence - ofFit,
    logCost: logCostOf(model, switches) - logCostOf(model),
    candidate: () => scan.candidateOf(switches.map((it) => ({ manoeuvre: it, sizes: [it.expected], scale: 1 }))),
  };
}
