/** What else the data allows: each manoeuvre at other times and of other lengths, and a burn that is likely but not proven. */
import { sigmaOf } from "../../../estimation/least_squares.ts";
import { OUTLIER_SIGMAS } from "../../../estimation/outlier_filter.ts";
import { steadyThrustMps2 } from "../model/epoch.ts";
import { type Estimate, inflationOf, manoeuvresOf, numericalOf, orbitValuesOf } from "../model/estimate.ts";
import { THRUST } from "../model/force_priors.ts";
import { delayName, type ModelledManoeuvre, sizeNames, USUAL_SIZES } from "../model/manoeuvre.ts";
import { LOG_MANOEUVRES_PER_S, logTimeWidth } from "./changes.ts";
import { SWITCHES_PER_S } from "./engine.ts";
import { scalesToScan, scannerOf } from "./revision.ts";
import type { Scan, Trial } from "./scan.ts";

/** One other account of the data, to first order. */
export interface Alternative {
  readonly scan: Scan;
  readonly trial: Trial;
  readonly probability: number;
}

/** Bounds that are given to people hold to so many sigmas. */
export const PROMISED_SIGMAS = 3;
/** A burn that is less likely than a miss of three sigmas widens no sigma. */
const LEAST_PROBABILITY = 0.0027;
/** Half of all burns are about one of these, along the track. */
const LARGE_BURNS_MPS = [-3, -1, -0.3, 0.3, 1, 3];
/** Chemical thrusters of 1 to 20 N on a satellite of about a tonne, the strongest first. */
const THRUSTERS_MPS2 = [2e-2, 4e-3, 1e-3];
/** So many stand for each doubt. */
const SAMPLES = 8;

const rivalTimes = new WeakMap<Estimate["fit"], Map<ModelledManoeuvre, Alternative[]>>();

/** The times that the data allows for a manoeuvre, beyond those that the fit's own covariance holds. */
export function rivalTimesOf(estimate: Estimate, manoeuvre: ModelledManoeuvre): Alternative[] {
  return rivalTimes.getOrInsert(estimate.fit, new Map()).getOrInsertComputed(manoeuvre, () => {
    const scan = scannerOf(estimate).without([manoeuvre]);
    if (!scan) return [];
    const inflation = inflationOf(estimate);
    const trials = scan.posteriorOf({ kind: manoeuvre.kind, durationS: manoeuvre.durationS });
    const best = Math.max(-scan.logGain, ...trials.map(({ logGain }) => logGain));
    const weights = trials.map(({ logGain, widthS }) => widthS * Math.exp((logGain - best) / inflation));
    const total = weights.reduce((sum, weight) => sum + weight, 0);
    const timeS = manoeuvre.timeS + estimate.fit.values.get(delayName(manoeuvre))!;
    const heldS = PROMISED_SIGMAS * sigmaOf(estimate.fit, delayName(manoeuvre));
    return trials.flatMap((trial, k) => {
      const isAllowed = (best - trial.logGain) / inflation < PROMISED_SIGMAS ** 2 / 2;
      const isBeyond = Math.abs(trial.shape.timeS - timeS) > heldS;
      return isAllowed && isBeyond ? { scan, trial, probability: weights[k]! / total } : [];
    });
  });
}

/** A few that stand for all the doubt in an estimate's manoeuvres. */
export function alternativesOf(estimate: Estimate): Alternative[] {
  if (!numericalOf(estimate.model)) return [];
  const doubts = [
    ...manoeuvresOf(estimate.model).map((it) => rivalTimesOf(estimate, it)),
    ...unprovenBurns(estimate),
    unprovenSwitches(estimate),
    otherKindOfLast(estimate),
  ];
  return doubts.flatMap(sampled).concat(manoeuvresOf(estimate.model).flatMap((it) => rivalLengthsOf(estimate, it)));
}

/** A burn that is fitted as brief, made by each of the weaker thrusters instead. */
function rivalLengthsOf(estimate: Estimate, manoeuvre: ModelledManoeuvre): Alternative[] {
  const { kind, durationS } = manoeuvre;
  const scan = kind === "burn" && durationS === undefined ? scannerOf(estimate).without([manoeuvre]) : undefined;
  if (!scan) return [];
  const { values } = estimate.fit;
  const timeS = manoeuvre.timeS + values.get(delayName(manoeuvre))!;
  const deltaVMps = Math.hypot(...sizeNames(manoeuvre).map((name) => values.get(name)!));
  const trials = THRUSTERS_MPS2.map((pushMps2) => scan.near({ kind, timeS, durationS: deltaVMps / pushMps2 }));
  const best = Math.max(...trials.map(({ logGain }) => logGain));
  const weights = trials.map(({ logGain }) => Math.exp((logGain - best) / inflationOf(estimate)));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return trials.map((trial, k) => ({ scan, trial, probability: weights[k]! / total }))
    .filter(({ probability }, k) => k > 0 && probability > LEAST_PROBABILITY);
}

/** A few looks cannot tell a burn from an engine that was lit a little earlier and runs on, and the two part quickly. */
function otherKindOfLast(estimate: Estimate): Alternative[] {
  const last = manoeuvresOf(estimate.model).at(-1);
  const scan = last && last.expected === undefined ? scannerOf(estimate).without([last]) : undefined;
  if (!last || !scan) return [];
  const trials = scan.posteriorOf({ kind: last.kind === "burn" ? "switch" : "burn" });
  return likelyOf(scan, trials, { logPerS: -logTimeWidth(estimate.model), inflation: inflationOf(estimate) });
}

/** Those of the size that the data suggests. Where these are likely enough, also the large ones that it hardly shows. */
function unprovenBurns(estimate: Estimate): Alternative[][] {
  const scan = scannerOf(estimate).without([], scalesToScan(estimate).at(-1));
  if (!scan) return [];
  const inflation = inflationOf(estimate);
  const suggested = likelyOf(scan, scan.posteriorOf({ kind: "burn" }), { logPerS: LOG_MANOEUVRES_PER_S, inflation });
  if (suggested.length === 0) return [];
  const large = scan.ofSizes("burn", LARGE_BURNS_MPS.map((alongMps) => [0, alongMps, 0]));
  const logPerS = LOG_MANOEUVRES_PER_S - Math.log(2 * LARGE_BURNS_MPS.length);
  return [suggested, likelyOf(scan, large, { logPerS, inflation, least: 0 })];
}

/** The push of an engine that is running at the end of the data. Undefined where the fit shows none beyond doubt. */
export function runningThrustMps2(estimate: Estimate): number | undefined {
  const { model, fit } = estimate;
  const numerical = numericalOf(model);
  if (!numerical) return undefined;
  const { epochS, spanS: [, lastS], manoeuvres } = numerical.dynamics;
  const thrustMps2 = steadyThrustMps2(numerical.orbitAt(orbitValuesOf(estimate)), lastS - epochS);
  if (Math.abs(thrustMps2) < USUAL_SIZES.switch) return undefined;
  const sigmaMps2 = sigmaOf(fit, THRUST) * Math.sqrt(inflationOf(estimate));
  const isShown = manoeuvres.some(({ kind }) => kind === "switch") || Math.abs(thrustMps2) > OUTLIER_SIGMAS * sigmaMps2;
  return isShown ? thrustMps2 : undefined;
}

/** A running engine may just have been switched off. */
function unprovenSwitches(estimate: Estimate): Alternative[] {
  const thrustMps2 = runningThrustMps2(estimate);
  const scan = thrustMps2 && scannerOf(estimate).without([]);
  if (!scan) return [];
  const odds = { logPerS: Math.log(SWITCHES_PER_S), inflation: inflationOf(estimate) };
  return likelyOf(scan, scan.ofSizes("switch", [[-thrustMps2]]), odds);
}

/** Each trial's chance against the fit as it stands, from ln of its prior odds a second. None where all are unlikely. */
function likelyOf(
  scan: Scan,
  trials: readonly Trial[],
  { logPerS, inflation, least = LEAST_PROBABILITY }: { logPerS: number; inflation: number; least?: number },
): Alternative[] {
  const logOdds = trials.map((it) => (scan.logGain + it.logGain) / inflation + Math.log(it.widthS) + logPerS);
  const most = logOdds.reduce((a, b) => Math.max(a, b), 0);
  const total = logOdds.reduce((sum, it) => sum + Math.exp(it - most), Math.exp(-most));
  const burns = trials.map((trial, k) => ({ scan, trial, probability: Math.exp(logOdds[k]! - most) / total }));
  return 1 - Math.exp(-most) / total > least ? burns : [];
}

/** Evenly spaced in probability, each with an equal share of it. */
function sampled(alternatives: readonly Alternative[]): Alternative[] {
  const probability = alternatives.reduce((sum, it) => sum + it.probability, 0) / SAMPLES;
  let sum = 0;
  return alternatives.flatMap((alternative) => {
    const before = Math.round(sum / probability);
    sum += alternative.probability;
    const count = Math.round(sum / probability) - before;
    return count > 0 ? { ...alternative, probability: count * probability } : [];
  });
}
