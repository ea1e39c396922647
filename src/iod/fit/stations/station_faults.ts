/** Finds the stations that disagree with the network, and corrects them where a cause explains it. */
import { temeToEcef } from "../../../astro/frames.ts";
import { wrapCentred } from "../../../astro/wrap.ts";
import { median } from "../../../base/statistics.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import { type Fit, sigmaOf } from "../../../estimation/least_squares.ts";
import { OUTLIER_SIGMAS } from "../../../estimation/outlier_filter.ts";
import { type Observable, OBSERVABLES } from "../../data/arc.ts";
import { diagnose, type Diagnosis, type Disagreement } from "./diagnosis.ts";
import { type Estimate, fitModel, inflationOf, noiseLevelsOf } from "../model/estimate.ts";
import type { ErrorParameter } from "../measurements/sight.ts";
import {
  DELAY_GROUP,
  delayName,
  faultParameters,
  FREQUENCY_GROUP,
  HEALTHY,
  type ModelledFault,
} from "../measurements/station_errors.ts";
import { blocksOf, rowsOf } from "../measurements/tdoa_model.ts";

/** One station in twenty may be faulty, and blame has to be a hundred times likelier right than wrong. */
const BLAME_LOG_ODDS = Math.log(20 * 100);
/** A fault must also fit this much better at this station than at any that is not blamed. */
const SINGLED_OUT_LOG_ODDS = Math.log(100);
/** A better fit shows no fault unless the fault itself stands out from zero. */
const LEAST_FAULT_SIGMAS = 3;
const MAX_SUSPECTS = 3;
const MAX_FAULTS = 8;
/** One fault can hide another, so the search goes on for so many steps that prove nothing. */
const MAX_IDLE_STEPS = 2;
const MIN_EPOCHS = 3;

interface Suspect {
  readonly station: string;
  readonly observable: Observable;
  readonly epochs: readonly Disagreement[];
  /** Grows with how far out it is, and how often. */
  readonly weight: number;
}

/** Adds one fault at a time, the one that raises the evidence most, and keeps as many as earn their odds. */
export function correctFaultyStations(given: Estimate, budget: EvaluationBudget): Estimate {
  let best = given, latest = given;
  let runnersUp: string[] = [];
  for (let idle = 0; idle < MAX_IDLE_STEPS && latest.model.tdoa.faults.length < MAX_FAULTS;) {
    const [next, ...others] = suspectsOf(latest).flatMap((suspect) => trialsOf(suspect, latest, budget))
      .sort((a, b) => b.fit.logEvidence - a.fit.logEvidence);
    if (!next || next.fit.logEvidence < latest.fit.logEvidence) break;
    if (latest === best) best = withPoorClocks(best, next, budget);
    const inflation = inflationOf(next), blamed = new Set(next.model.tdoa.faults.map(({ station }) => station));
    if (2 * blamed.size >= given.model.tdoa.arc.stations.length) break;
    const close = others.filter(({ fit }) => next.fit.logEvidence - fit.logEvidence < SINGLED_OUT_LOG_ODDS);
    runnersUp = [...runnersUp, ...close.map(({ model }) => model.tdoa.faults.at(-1)!.station)]
      .filter((station) => !blamed.has(station));
    const added = next.model.tdoa.faults.length - best.model.tdoa.faults.length;
    const isProven = (next.fit.logEvidence - best.fit.logEvidence) / inflation > added * BLAME_LOG_ODDS;
    latest = next;
    if (isProven && runnersUp.length === 0) best = next, idle = 0;
    else idle++;
  }
  return best;
}

/** An earlier estimate's faults may have been repaired since, or their rows may have left the data. */
export function withoutMendedFaults(given: Estimate, budget: EvaluationBudget): Estimate {
  const { model, fit } = given;
  const faults = model.tdoa.faults.filter((fault) => standsOut(fault, fit));
  if (faults.length === model.tdoa.faults.length) return given;
  return fitModel({ ...model, tdoa: model.tdoa.with({ faults }) }, fit, { budget }) ?? given;
}

function standsOut(fault: ModelledFault, fit: Fit): boolean {
  return faultParameters(fault).some(({ name }) =>
    Math.abs(fit.values.get(name)!) > LEAST_FAULT_SIGMAS * sigmaOf(fit, name)
  );
}

/**
 * The fault has to beat not only leaving its station out, but also a network whose clocks are all that poor. Among few
 * stations nothing tells those apart, and only the second gives an honest sigma.
 */
function withPoorClocks(before: Estimate, blaming: Estimate, budget: EvaluationBudget): Estimate {
  const { station, kind } = blaming.model.tdoa.faults.at(-1)!, own = disagreementsOf(before, "range").get(station)!;
  const offsetM = diagnose(own, "range", before.model.tdoa.arc.range.modulus).find((it) => it.kind === "clock-offset")
    ?.sizes[0];
  const delay = before.fit.parameters.find(({ name }) => name === delayName(station));
  if (kind === "frequency-offset" || offsetM === undefined || !delay) return before;
  const values = new Map(before.fit.values).set(delay.name, offsetM);
  const scales = new Map(before.fit.scales).set(DELAY_GROUP, Math.abs(offsetM) / delay.sigma);
  const start = { ...before.fit, values, scales, outliers: readmitted(before, station, ["range"]) };
  const poor = fitModel(before.model, start, { budget });
  return poor && poor.fit.logEvidence > before.fit.logEvidence ? poor : before;
}

function suspectsOf(estimate: Estimate): Suspect[] {
  const { arc, faults } = estimate.model.tdoa, sigmas = noiseLevelsOf(estimate);
  return OBSERVABLES.flatMap((observable) => {
    const limit = OUTLIER_SIGMAS *
      Math.hypot(sigmas[observable], observable === "range" ? HEALTHY.delayM : HEALTHY.rateMps);
    // Rows that are all within half the limit cannot differ by more than it.
    if (valuesOf(estimate, observable).every((own) => own.every((value) => Math.abs(value) < limit / 2))) return [];
    const isCorrected = (name: string): boolean =>
      faults.some(({ station, kind }) => station === name && (kind === "frequency-offset") === (observable === "rate"));
    return [...disagreementsOf(estimate, observable)].flatMap(([station, epochs]) => {
      const sizes = epochs.map(({ value }) => Math.abs(value) / limit);
      if (epochs.length < MIN_EPOCHS || !(median(sizes) > 1) || isCorrected(station)) return [];
      const weight = sizes.reduce((sum, size) => sum + Math.max(0, Math.log(size)), 0);
      return diagnose(epochs, observable, arc[observable].modulus).length > 0
        ? { station, observable, epochs, weight }
        : [];
    });
  }).sort((a, b) => b.weight - a.weight).slice(0, MAX_SUSPECTS);
}

/** Each row against the median of the others at its epoch, as they would be with every healthy error taken as zero. */
function disagreementsOf(estimate: Estimate, observable: Observable): Map<string, Disagreement[]> {
  const { model: { tdoa: { options: { arc, sights } } }, fit } = estimate, all = valuesOf(estimate, observable);
  const byStation = new Map(arc.stations.map((station): [string, Disagreement[]] => [station, []]));
  blocksOf(fit, arc, observable).forEach((own, epoch) => {
    if (estimate.model.leftOut?.has(epoch)) return;
    const values = all[epoch]!;
    rowsOf(arc, epoch, observable).forEach((index, row) => {
      const others = values.filter((_, k) => k !== row && (own.isInlier[k] || !own.isInlier.includes(true)));
      const { station, line, row: { time } } = sights[index]!;
      byStation.get(station)!.push({
        value: wrapCentred(values[row]! - median(others), arc[observable].modulus),
        get toward() {
          return temeToEcef([line.towardX, line.towardY, line.towardZ], time);
        },
      });
    });
  });
  return byStation;
}

/** Each epoch's residuals, with what the stations' own errors have taken up put back. */
function valuesOf({ model: { tdoa: { arc } }, fit }: Estimate, observable: Observable): number[][] {
  const errors = fit.parameters.map((it: ErrorParameter, k) => it.station === undefined ? 0 : fit.vector[k]!);
  return blocksOf(fit, arc, observable).map(({ block: { columns, partials }, residuals }) =>
    residuals.map((residual, row) => {
      for (let k = 0; k < columns.length; k++) residual += partials[row * columns.length + k]! * errors[columns[k]!]!;
      return residual;
    })
  );
}

function trialsOf({ station, observable, epochs }: Suspect, before: Estimate, budget: EvaluationBudget): Estimate[] {
  const { model, fit } = before;
  return diagnose(epochs, observable, model.tdoa.arc[observable].modulus).flatMap(
    ({ kind, sizes, misfit }: Diagnosis) => {
      const fault = { station, kind }, parameters = faultParameters(fault), { group, sigma } = parameters[0]!;
      // The fault takes over from the healthy errors that stood in for it.
      const values = new Map(fit.values), scales = new Map(fit.scales).set(group!, Math.hypot(...sizes) / sigma);
      for (const { name, station, group } of fit.parameters as readonly ErrorParameter[]) {
        const standsIn = kind === "position"
          ? station !== undefined
          : group === (observable === "range" ? DELAY_GROUP : FREQUENCY_GROUP);
        if (standsIn) values.delete(name), scales.delete(group!);
      }
      parameters.forEach(({ name }, k) => values.set(name, sizes[k]!));
      const outliers = readmitted(before, station, kind === "position" ? OBSERVABLES : [observable]);
      const noise = new Map(fit.noise), level = noise.get(observable)!;
      noise.set(observable, {
        ...level,
        factors: new Map(level.factors).set(station, Math.max(1, misfit / level.sigma)),
      });
      const start = { values, scales, noise, outliers, references: fit.references };
      const trial = fitModel({ ...model, tdoa: model.tdoa.with({ faults: [...model.tdoa.faults, fault] }) }, start, {
        budget,
      });
      return trial && standsOut(fault, trial.fit) ? trial : [];
    },
  );
}

/** The outliers without those that the station may have caused. */
function readmitted({ fit }: Estimate, station: string, observables: readonly Observable[]): (readonly boolean[])[] {
  return fit.blocks.map(({ block: { noise, sources } }, index) => {
    const flags = fit.outliers[index]!;
    if (!observables.includes(noise.name as Observable) || !sources.includes(station)) return flags;
    return flags.map((flag, row) => flag && sources[row] !== station && sources.length > 2);
  });
}
