/** What a fit shows of its cycle counts. docs/method.md gives the reasoning. */
import { ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import { formNormalEquations } from "../../estimation/normal_equations.ts";
import { determinedShare, priorSigma, solvePosterior } from "../../estimation/posterior.ts";
import { independentCount } from "../../estimation/weighting.ts";
import { MAX_PATTERN_M } from "../propose/tdoa/ranking.ts";
import { type Estimate, inflationOf, isStrained, manoeuvresOf } from "../fit/model/estimate.ts";
import { DELAY_GROUP, delayName, faultParameters } from "../fit/measurements/station_errors.ts";
import { blocksOf } from "../fit/measurements/tdoa_model.ts";

/** Half a cycle has to be five sigmas, of the noise and of each TDOA's prediction from the others. */
export const MAX_SIGMA_PER_CYCLE = 0.1;
/** One network in a hundred has clocks that are far off. Where one of them is known to be, any other might be instead. */
const SOUND_CLOCKS_LOG_ODDS = Math.log(100);
/** With its clocks free, a transmitter at rest fits at many places. The belt in view has about so many tiles. */
const LOG_PLACES_AT_REST = Math.log(100);
/** A transmitter that crosses the sky shows a clock about as well as one TDOA does; one at rest, a thousand times worse. */
const MAX_CLOCK_DILUTION = 100;
/** ln of the width over which a difference of two normal errors of unit sigma is, in effect, spread: √(4πe). */
const LOG_DIFFERENCE_WIDTH = 0.5 * Math.log(4 * Math.PI * Math.E);

/** ln of how much likelier the TDOA is under this fit, given the FDOA, than if it had nothing to do with the orbit. */
export function logOddsOfCycleCounts(estimate: Estimate): number {
  const { parameters, scales, noise, linear: { blocks, values, posterior } } = estimate.fit;
  const logWidth = Math.log(estimate.model.tdoa.arc.range.garbageWidth), { sigma, redundancy } = noise.get("range")!;
  const { range = [], other = [] } = Object.groupBy(
    blocks,
    ({ block }) => block.noise.name === "range" ? "range" : "other",
  );
  const withoutTdoa = solvePosterior(formNormalEquations(other, values.length), { parameters, scales, values });
  const count = range.reduce(
    (sum, { block }) => sum + independentCount(block, block.spreads.filter(Number.isFinite).length),
    0,
  );
  // Residuals that follow a pattern are fewer checks than they seem.
  const repeated = redundancy * (1 - 1 / inflationOf(estimate)) *
    Math.max(0, logWidth - Math.log(sigma) - LOG_DIFFERENCE_WIDTH);
  return withoutTdoa ? posterior.logEvidence - withoutTdoa.logEvidence + count * logWidth - repeated : -Infinity;
}

/**
 * How many TDOAs check the cycle counts. The fit spends some on forces and errors of ordinary size. Those are metres,
 * and could not hide a wrong cycle, so they are given back.
 */
export function spareTdoas({ fit, model }: Estimate): number {
  const { arc, faults } = model.tdoa;
  const manoeuvres = manoeuvresOf(model);
  const { parameters, scales, noise } = fit, { redundancy } = noise.get("range")!;
  let ordinary = 0;
  parameters.forEach((parameter, k) => {
    const isManoeuvre = manoeuvres.some(({ name }) => name === parameter.group);
    if (parameter.group === undefined || isManoeuvre || isStrained(parameter, scales)) return;
    ordinary += determinedShare(fit.linear.posterior, parameters, k);
  });
  const kept = blocksOf(fit, arc, "range")
    .reduce((sum, { block, isInlier }) => sum + independentCount(block, isInlier.filter(Boolean).length), 0);
  // Some of them were fixed by the FDOA, and cost no TDOA.
  const most = kept - ELEMENT_COUNT - faults.flatMap(faultParameters).length;
  return Math.max(redundancy, Math.min(most, redundancy + ordinary));
}

/**
 * A transmitter that barely moves gives each pair one TDOA, and orbits elsewhere fit that too if clocks are off. This is
 * ln of the odds for the clocks as fitted, against each being anywhere in a cycle. It is undefined where the motion
 * alone fixes the clocks, or whole ranges from sound stations leave no other place.
 */
export function logOddsAgainstFreeClocks({ fit, model: { tdoa } }: Estimate): number | undefined {
  const { arc, faults, options: { leftOut } } = tdoa;
  const { parameters, scales, linear: { equations, values, posterior } } = fit, size = values.length;
  const offset = faults.filter(({ kind }) => kind !== "frequency-offset").map(({ station }) => delayName(station));
  const isSound = offset.length === 0 && !leftOut?.range.length, cycleM = arc.range.garbageWidth;
  if (arc.hasWholeRanges && isSound && arc.stations.length > 2) return undefined;
  const clocks = [...parameters.keys()].filter((k) =>
    parameters[k]!.group === DELAY_GROUP && !offset.includes(parameters[k]!.name)
  );
  const freed = parameters.map((it, k) =>
    clocks.includes(k) ? { ...it, sigma: cycleM / Math.sqrt(2 * Math.PI), group: undefined } : it
  );
  const free = solvePosterior(equations, { parameters: freed, scales, values });
  if (!free) return -Infinity;
  // What is common to all the clocks cancels, so each is taken against the one that is known best.
  const varianceOf = (a: number, b: number): number => free.factorisation.varianceOf([[a, 1], [b, -1]]);
  const information = (k: number): number => equations.information[k * size + k]!;
  const [anchor, ...others] = clocks.filter((k) => information(k) > 0).sort((a, b) => information(b) - information(a));
  const fixedM = Math.min(
    MAX_PATTERN_M,
    MAX_SIGMA_PER_CYCLE * cycleM,
    MAX_CLOCK_DILUTION * fit.noise.get("range")!.sigma,
  );
  if (others.every((k) => varianceOf(anchor!, k) <= fixedM ** 2)) return undefined;
  return posterior.logEvidence - free.logEvidence - LOG_PLACES_AT_REST + (isSound ? SOUND_CLOCKS_LOG_ODDS : 0);
}

/** The sigma of what the rest of the data predicts worst: one TDOA, or all of one station's together. */
export function worstPredictionM(estimate: Estimate): number {
  const { fit, model: { tdoa: { arc, faults } } } = estimate;
  const { parameters, scales, covariance, linear: { equations } } = fit;
  let worst = 0;
  for (const { sigmas, modelVariances, redundancies, isInlier } of blocksOf(fit, arc, "range")) {
    sigmas.forEach((sigma, row) => {
      if (!isInlier[row]) return;
      const whole = sigma ** 2 * redundancies[row]! + modelVariances[row]!;
      worst = Math.max(worst, whole ** 2 / (sigma ** 2 * Math.max(1e-12, redundancies[row]!)));
    });
  }
  parameters.forEach((parameter, k) => {
    const at = k * parameters.length + k,
      isFaulty = faults.some(({ station }) => parameter.name === delayName(station));
    if (parameter.group !== DELAY_GROUP || arc.hasWholeRanges || isFaulty || equations.information[at] === 0) return;
    // What the data alone knows of the delay is the posterior's precision less the prior's.
    worst = Math.max(worst, 1 / Math.max(0, 1 / covariance[at]! - 1 / priorSigma(parameter, scales) ** 2));
  });
  return Math.sqrt(worst * inflationOf(estimate));
}
