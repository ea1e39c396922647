import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import { temeToEcef } from "../astro/frames.ts";
import { norm, scale, subtract, type Vector3 } from "../astro/vector.ts";
import { wrapCentred } from "../astro/wrap.ts";
import { addOuterProduct, cholesky, quadraticForm, solveCholesky } from "../base/matrix.ts";
import { median } from "../base/statistics.ts";
import { rangeRateToDopplerHz } from "../observation/observation.ts";
import { type Arc, type Observable, OBSERVABLES, withoutStation } from "./arc.ts";
import { assess, type Candidate, footprintOf, isSameOrbit } from "./candidate.ts";
import type { Channel } from "./channel.ts";
import type { Workspace } from "./inquiry.ts";
import { STATE_SIZE } from "./kepler.ts";
import { PARAMETER_COUNT } from "./parameters.ts";
import { finalView, refit } from "./polish.ts";
import type { StationFault } from "./solution.ts";
import { effectOf, structureOf } from "./structure.ts";
import { shortage, weakness } from "./verdict.ts";

/** In a larger network a fault shows most in the station's own residuals, so only the worst few are put on trial. */
const MAX_SUSPECTS = 5;
const MIN_EPOCHS = 3;
/** A station is faulty where its mean disagreement is this many sigmas, or where too many epochs are `FAR_SIGMAS` out. */
const OFFSET_SIGMAS = 5;
const FAR_SIGMAS = 4;
const MAX_CHANCE = 1e-5;
/** A cause explains a disagreement when it leaves no more than this many sigmas, or this share of it. */
const EXPLAINED_SIGMAS = 2.5;
const EXPLAINED_SHARE = 0.1;

/** One epoch of a station against the orbit that the others give. */
interface Disagreement {
  readonly value: number;
  readonly sigma: number;
  /** Earth-fixed, towards the transmitter. */
  readonly toward: Vector3;
}

interface Trial {
  /** The fit without the station. */
  readonly rest: Candidate;
  readonly station: string;
  readonly faulty: ReadonlyMap<Observable, readonly Disagreement[]>;
}

/**
 * Finds the stations that disagree with the orbit that the others give, says what is wrong with each, and refits
 * without what they got wrong. One station is removed at a time: the one whose absence helps the most.
 */
export function removeFaultyStations(
  resolved: Candidate,
  workspace: Workspace,
): { best: Candidate; faults: StationFault[] } {
  let best = resolved;
  const faults: StationFault[] = [], convicted = new Set<string>();
  while (2 * (convicted.size + 1) < resolved.arc.stations.length) {
    const trials = suspects(best, workspace).filter((station) => !convicted.has(station))
      .flatMap((station) => tryWithout(station, best, workspace) ?? []);
    const worst = trials.sort((a, b) => restNoise(a) - restNoise(b))[0];
    if (!worst) break;
    const { station, faulty, rest } = worst, found = diagnose(worst, best.arc);
    const wrong = found.some(({ kind }) => kind === "position") ? OBSERVABLES : [...faulty.keys()];
    const refitted = fitTo(withoutStation(best.arc, station, wrong), rest, workspace);
    if (!refitted) break;
    convicted.add(station);
    faults.push(...found);
    best = refitted;
  }
  return { best, faults };
}

function restNoise({ rest: { tdoa, fdoa } }: Trial): number {
  return [tdoa, fdoa].reduce(
    (sum, noise) => sum - (noise.inliers * noise.logGain / (noise.inliers + noise.outliers) || 0),
    0,
  );
}

function fitTo(arc: Arc, start: Candidate, { fitter, model }: Workspace): Candidate | undefined {
  const orbit = start.orbit.slice();
  model.range.sigma = start.tdoa.sigma;
  model.rate.sigma = start.fdoa.sigma;
  return Number.isFinite(refit(fitter, orbit, finalView(orbit, arc))) ? assess(fitter, orbit, arc) : undefined;
}

/** Nobody, where both observables are plain noise. */
function suspects(candidate: Candidate, workspace: Workspace): string[] {
  const { arc, structure, tdoa, fdoa } = candidate, { model, fitter } = workspace;
  if (!fitTo(arc, candidate, workspace)) return [];
  const isClean = structure.isWhite && tdoa.outliers + fdoa.outliers < MIN_EPOCHS / 2 &&
    structureOf(model.rate, arc, fdoa, fitter.covariance).isWhite;
  if (isClean) return [];
  const misfits = arc.stations.map((name, station) => {
    const sizes = OBSERVABLES.map((observable) => {
      const channel = model[observable];
      const own = pairsByEpoch(station, channel, arc).flat();
      return median(own.map((pair) => Math.abs(channel.residuals[pair]!))) / channel.sigma || 0;
    });
    return { name, size: Math.max(...sizes) };
  });
  return misfits.sort((a, b) => b.size - a.size).slice(0, MAX_SUSPECTS).map(({ name }) => name);
}

function pairsByEpoch(station: number, { pairs }: Channel, arc: Arc): number[][] {
  const own = Array.from({ length: pairs.count }, (_, pair) => pair).filter((pair) =>
    effectOf(station, pair, pairs, arc)
  );
  return [...Map.groupBy(own, (pair) => pairs.epoch[pair]).values()];
}

function tryWithout(station: string, whole: Candidate, workspace: Workspace): Trial | undefined {
  const { model, fitter } = workspace, { arc } = whole, restArc = withoutStation(arc, station);
  const rest = shortage(restArc) ? undefined : fitTo(restArc, whole, workspace);
  if (!rest || weakness(rest)) return undefined;
  const structures = { range: rest.structure, rate: structureOf(model.rate, restArc, rest.fdoa, fitter.covariance) };
  const covariance = fitter.covariance.map((value) => value * rest.varianceInflation);
  if (!model.measure(rest.orbit, finalView(rest.orbit, arc)) || !isSameOrbit(whole, footprintOf(model, arc))) {
    return undefined;
  }
  const faulty = new Map<Observable, Disagreement[]>();
  for (const observable of OBSERVABLES) {
    const { inliers, outliers } = observable === "range" ? rest.tdoa : rest.fdoa;
    const { epochs, predictionVariance } = disagreements(
      arc.stations.indexOf(station),
      observable,
      arc,
      workspace,
      covariance,
    );
    if (epochs.length < MIN_EPOCHS) continue;
    const sigma = median(epochs.map((epoch) => epoch.sigma));
    // Where the others' errors are not plain noise, averaging many epochs proves nothing.
    const isWhite = structures[observable].isWhite, averaged = isWhite ? epochs.length * 2 / Math.PI : 1;
    const offset = median(epochs.map((epoch) => epoch.value));
    const least = Math.SQRT2 * model[observable].minOutlier;
    const isOffset = Math.abs(offset) > least &&
      Math.abs(offset) > OFFSET_SIGMAS * Math.sqrt(sigma ** 2 / averaged + predictionVariance);
    const far = epochs.filter((epoch) =>
      Math.abs(epoch.value) > Math.max(least, FAR_SIGMAS * Math.sqrt(epoch.sigma ** 2 + predictionVariance))
    );
    const chance = binomialTail(far.length, epochs.length, (outliers + 0.5) / (inliers + outliers + 1));
    const isErratic = chance < MAX_CHANCE && far.length >= epochs.length / (isWhite ? 3 : 2);
    if ((isOffset && (isErratic || far.length < epochs.length / 3)) || isErratic) faulty.set(observable, epochs);
  }
  return faulty.size > 0 ? { rest, station, faulty } : undefined;
}

/** The station's residual at each epoch of the arc last measured, and the typical variance of the orbit's prediction. */
function disagreements(
  station: number,
  observable: Observable,
  arc: Arc,
  { model }: Workspace,
  covariance: Float64Array,
): { epochs: Disagreement[]; predictionVariance: number } {
  const channel = model[observable], { pairs, residuals, partials } = channel, variances: number[] = [];
  const epochs = pairsByEpoch(station, channel, arc).map((own): Disagreement => {
    // The middle partner stands for the rest, in case some of them are faulty too.
    const valueOf = (pair: number): number => residuals[pair]! / effectOf(station, pair, pairs, arc);
    const pair = own.toSorted((a, b) => valueOf(a) - valueOf(b))[own.length >> 1]!,
      at = pairs.epoch[pair]! * STATE_SIZE;
    const row = arc.rows[(effectOf(station, pair, pairs, arc) > 0 ? pairs.first : pairs.second)[pair]!]!;
    const { states } = model.track, sight = subtract([states[at]!, states[at + 1]!, states[at + 2]!], row.siteTemeM);
    variances.push(
      quadraticForm(covariance, PARAMETER_COUNT, partials, pair * PARAMETER_COUNT) / pairs.perSpread[pair]! ** 2,
    );
    const toward = temeToEcef(scale(sight, 1 / norm(sight)), row.time);
    const middle = own.map(valueOf).sort((a, b) => a - b).slice((own.length - 1) >> 1, (own.length >> 1) + 1);
    const isAgreed = middle.at(-1)! - middle[0]! < FAR_SIGMAS * channel.sigma / pairs.perSpread[pair]!;
    return { value: isAgreed ? median(middle) : valueOf(pair), sigma: channel.sigma / pairs.perSpread[pair]!, toward };
  });
  return { epochs, predictionVariance: median(variances) };
}

/** The chance of at least `hits` in `trials`. */
function binomialTail(hits: number, trials: number, chance: number): number {
  let term = (1 - chance) ** trials, tail = hits === 0 ? term : 0;
  for (let k = 1; k <= trials; k++) {
    term *= (trials - k + 1) / k * chance / (1 - chance);
    if (k >= hits) tail += term;
  }
  return tail;
}

function diagnose({ station, faulty }: Trial, arc: Arc): StationFault[] {
  const faults: StationFault[] = [], ranges = faulty.get("range"), rates = faulty.get("rate");
  if (ranges) {
    const clock = constantOffset(ranges, arc.range.modulus), position = positionOffset(ranges);
    if (position.misfit < 0.6 * clock.misfit && explains(position.misfit, ranges)) {
      return [{ station, kind: "position", positionOffsetM: position.offsetM }];
    }
    if (explains(clock.misfit, ranges)) {
      faults.push({ station, kind: "clock-offset", clockOffsetS: clock.offset / SPEED_OF_LIGHT_MPS });
    }
  }
  const frequency = rates && constantOffset(rates, 0);
  if (frequency && explains(frequency.misfit, rates)) {
    const carrierHz = arc.rows.find(({ observation }) => observation.station === station && observation.carrierHz)!
      .observation.carrierHz!;
    faults.push({
      station,
      kind: "frequency-offset",
      frequencyOffsetHz: rangeRateToDopplerHz(frequency.offset, carrierHz),
    });
  }
  return faults.length < faulty.size ? [...faults, { station, kind: "inconsistent" }] : faults;
}

/** `misfit` is the median of what a cause leaves unexplained. */
function explains(misfit: number, epochs: readonly Disagreement[]): boolean {
  const sigma = median(epochs.map((epoch) => epoch.sigma)), size = median(epochs.map(({ value }) => Math.abs(value)));
  return misfit <= Math.max(EXPLAINED_SIGMAS * sigma, Math.min(EXPLAINED_SHARE * size, 10 * sigma));
}

function constantOffset(epochs: readonly Disagreement[], modulus: number): { offset: number; misfit: number } {
  const spreadAbout = (centre: number): number =>
    median(epochs.map(({ value }) => Math.abs(wrapCentred(value - centre, modulus))));
  const pivot = epochs.reduce((best, next) => spreadAbout(next.value) < spreadAbout(best.value) ? next : best).value;
  const offset = wrapCentred(pivot + median(epochs.map(({ value }) => wrapCentred(value - pivot, modulus))), modulus);
  return { offset, misfit: spreadAbout(offset) };
}

/** A station that really stands nearer the transmitter than is thought measures a shorter range. */
function positionOffset(epochs: readonly Disagreement[]): { offsetM: Vector3; misfit: number } {
  // The slight prior keeps directions in which the transmitter never stood at zero.
  const information = Float64Array.of(1e-4, 0, 0, 0, 1e-4, 0, 0, 0, 1e-4), offset = new Float64Array(3);
  for (const { value, toward } of epochs) {
    addOuterProduct(information, 3, Float64Array.from(toward), 0, 1);
    toward.forEach((part, axis) => offset[axis]! -= part * value);
  }
  cholesky(information, 3, information);
  solveCholesky(information, 3, offset);
  const left = epochs.map(({ value, toward }) =>
    Math.abs(toward.reduce((sum, part, k) => sum + part * offset[k]!, value))
  );
  // Three coordinates fit any three epochs.
  const overfit = Math.sqrt(epochs.length / Math.max(0, epochs.length - 4));
  return { offsetM: [offset[0]!, offset[1]!, offset[2]!], misfit: median(left) * overfit };
}
