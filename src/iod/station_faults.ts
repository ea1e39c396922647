import { temeToEcef } from "../astro/frames.ts";
import { norm, scale, subtract } from "../astro/vector.ts";
import { quadraticForm } from "../base/matrix.ts";
import { median } from "../base/statistics.ts";
import { type Arc, effectOf, type Observable, OBSERVABLES, pairsOfStation, withoutStation } from "./data/arc.ts";
import { type Candidate, footprintOf, isSameOrbit } from "./cycles/candidate.ts";
import type { PairResiduals } from "./search/pair_fit/pair_residuals.ts";
import { diagnose, type Disagreement } from "./diagnosis.ts";
import type { PairFitter } from "./search/pair_fit/pair_fitter.ts";
import { STATE_SIZE } from "../astro/kepler.ts";
import type { PairModel } from "./search/pair_fit/pair_model.ts";
import type { Noise } from "./search/pair_fit/noise.ts";
import { ELEMENT_COUNT } from "../astro/equinoctial.ts";
import { finalView, refitTo } from "./cycles/polish.ts";
import type { StationFault } from "./solution.ts";
import { patternOf } from "./cycles/residual_pattern.ts";
import { shortage, weakness } from "./verdict/verdict.ts";

/** In a larger network a fault shows most in the station's own residuals, so only the worst few are put on trial. */
const MAX_SUSPECTS = 5;
const MIN_EPOCHS = 3;
const REDUNDANCY_TO_KNOW_NOISE = 10;
const MIN_WITNESSED_PAIRS = 2;
/** A station is faulty where it is steadily off by this many sigmas, or where most of its epochs are `FAR_SIGMAS` out. */
const OFFSET_SIGMAS = 5;
const FAR_SIGMAS = 4;
/** The most that the network's own rate of outliers may give for so many far epochs. */
const MAX_CHANCE = 1e-5;

interface Trial {
  readonly station: string;
  /** The fit without the station. */
  readonly rest: Candidate;
  readonly faults: readonly StationFault[];
  /** What has to be left out of the station's rows. */
  readonly wrong: readonly Observable[];
}

/**
 * Finds the stations that disagree with the orbit that the others give, says what is wrong with each, and refits
 * without what they got wrong. One goes at a time, the one whose absence helps the most, and most must stay.
 */
export function removeFaultyStations(
  resolved: Candidate,
  fitter: PairFitter,
): { best: Candidate; faults: StationFault[] } {
  let best = resolved;
  const faults: StationFault[] = [], convicted = new Set<string>();
  while (2 * (convicted.size + 1) < resolved.arc.stations.length) {
    const trials = suspects(best, fitter, convicted).flatMap((station) => tryWithout(station, best, fitter) ?? []);
    const worst = trials.sort((a, b) => meanLogGain(b.rest) - meanLogGain(a.rest))[0];
    if (!worst) break;
    const refitted = refitTo(withoutStation(best.arc, worst.station, worst.wrong), worst.rest, fitter);
    if (!refitted) break;
    convicted.add(worst.station);
    faults.push(...worst.faults);
    best = refitted;
  }
  return { best, faults };
}

function meanLogGain({ tdoa, fdoa }: Candidate): number {
  const mean = ({ inliers, outliers, logGain }: Noise): number => logGain * inliers / (inliers + outliers) || 0;
  return mean(tdoa) + mean(fdoa);
}

/** Nobody, where both observables are plain, low noise. */
function suspects(candidate: Candidate, fitter: PairFitter, convicted: ReadonlySet<string>): string[] {
  const { arc, pattern, tdoa, fdoa } = candidate, { model } = fitter;
  if (!refitTo(arc, candidate, fitter)) return [];
  const isClean = pattern.isWhite && tdoa.sigma < model.range.minOutlier &&
    tdoa.outliers + fdoa.outliers < MIN_EPOCHS / 2 &&
    patternOf(model.rate, arc, { noise: fdoa, fitter }).isWhite;
  if (isClean) return [];
  const misfit = ({ pairs, residuals, sigma }: PairResiduals, station: number): number =>
    median(pairsOfStation(arc, pairs, station).map((pair) => Math.abs(residuals[pair]!))) / sigma || 0;
  return arc.stations
    .map((name, station) => ({ name, size: Math.max(misfit(model.range, station), misfit(model.rate, station)) }))
    .filter(({ name }) => !convicted.has(name))
    .sort((a, b) => b.size - a.size).slice(0, MAX_SUSPECTS).map(({ name }) => name);
}

function tryWithout(station: string, whole: Candidate, fitter: PairFitter): Trial | undefined {
  const { model } = fitter, { arc } = whole, restArc = withoutStation(arc, station);
  const rest = shortage(restArc) ? undefined : refitTo(restArc, whole, fitter);
  if (!rest || weakness(rest)) return undefined;
  const others = {
    range: { noise: rest.tdoa, isWhite: rest.pattern.isWhite },
    rate: {
      noise: rest.fdoa,
      isWhite: patternOf(model.rate, restArc, { noise: rest.fdoa, fitter }).isWhite,
    },
  };
  const witnesses = { range: soundStations(model.range, restArc), rate: soundStations(model.rate, restArc) };
  if (!model.measure(rest.orbit, finalView(rest.orbit, arc)) || !isSameOrbit(whole, footprintOf(model, arc))) {
    return undefined;
  }
  const faulty = new Map<Observable, Disagreement[]>();
  for (const observable of OBSERVABLES) {
    const channel = model[observable], index = arc.stations.indexOf(station);
    const pairs = witnessedPairs(channel, arc, index, witnesses[observable]);
    const predictionVariance = rest.varianceInflation *
      median(
        pairs.map((pair) =>
          quadraticForm(fitter.covariance, ELEMENT_COUNT, channel.partials, pair * ELEMENT_COUNT) /
          channel.pairs.perSpread[pair]! ** 2
        ),
      );
    const epochs = pairs.map((pair) => disagreementAt(pair, index, { model, channel, arc }));
    const least = Math.SQRT2 * channel.minOutlier;
    if (isFaulty(epochs, { ...others[observable], predictionVariance, least, absorbed: channel.absorbed })) {
      faulty.set(observable, epochs);
    }
  }
  const faults = diagnose(station, faulty, arc), kinds = faults.map(({ kind }) => kind);
  const isUnexplained = kinds.length > 0 && kinds.every((kind) => kind === "inconsistent");
  if (kinds.length === 0 || (isUnexplained && !isAmidGoodEpochs([...faulty.values()].flat(), rest))) return undefined;
  return { station, rest, faults, wrong: kinds.includes("position") ? OBSERVABLES : [...faulty.keys()] };
}

/** A station that is wrong in no known way, and only while no other is right, may just have heard a manoeuvre. */
function isAmidGoodEpochs(epochs: readonly Disagreement[], { arc, outlierShares }: Candidate): boolean {
  const goodS = arc.timesS.filter((_, epoch) => outlierShares[epoch]! < 1);
  const isAmid = ({ timeS }: Disagreement): boolean => timeS >= goodS[0]! && timeS <= goodS.at(-1)!;
  return epochs.filter((epoch) => isAmid(epoch) && Math.abs(epoch.value) > FAR_SIGMAS * epoch.sigma).length >=
    MIN_EPOCHS;
}

/** The stations that agree with others at several epochs of the arc last measured. */
function soundStations(channel: PairResiduals, arc: Arc): string[] {
  return arc.stations.filter((_, station) =>
    pairsOfStation(arc, channel.pairs, station).filter((pair) => !channel.isOutlier(pair)).length >= MIN_WITNESSED_PAIRS
  );
}

/**
 * One pair for each epoch of a station: the middle one, in case some partners are faulty too. A partner that is not
 * known to be sound without this station is no witness, for nothing shows which of the two is at fault.
 */
function witnessedPairs(
  { pairs, residuals }: PairResiduals,
  arc: Arc,
  station: number,
  witnesses: readonly string[],
): number[] {
  const isWitnessed = (pair: number): boolean =>
    [pairs.first, pairs.second].some((rows) => witnesses.includes(arc.rows[rows[pair]!]!.observation.station));
  const valueOf = (pair: number): number => residuals[pair]! / effectOf(arc, pairs, station, pair);
  const byEpoch = Map.groupBy(pairsOfStation(arc, pairs, station).filter(isWitnessed), (pair) => pairs.epoch[pair]);
  return [...byEpoch.values()].map((own, k) => own.sort((a, b) => valueOf(a) - valueOf(b))[(own.length - k % 2) >> 1]!);
}

function disagreementAt(
  pair: number,
  station: number,
  { model: { track: { states } }, channel: { pairs, residuals, sigma }, arc }: {
    model: PairModel;
    channel: PairResiduals;
    arc: Arc;
  },
): Disagreement {
  const effect = effectOf(arc, pairs, station, pair), at = pairs.epoch[pair]! * STATE_SIZE;
  const row = arc.rows[(effect > 0 ? pairs.first : pairs.second)[pair]!]!;
  const sight = subtract([states[at]!, states[at + 1]!, states[at + 2]!], row.siteTemeM);
  const toward = temeToEcef(scale(sight, 1 / norm(sight)), row.time);
  return {
    timeS: arc.timesS[pairs.epoch[pair]!]!,
    value: residuals[pair]! / effect,
    sigma: sigma / Math.abs(effect),
    toward,
  };
}

/** What a station is held against: the others' noise, how well their orbit predicts it, and the least fault that counts. */
interface Standard {
  readonly noise: Noise;
  readonly absorbed: number;
  readonly isWhite: boolean;
  readonly predictionVariance: number;
  readonly least: number;
}

function isFaulty(epochs: readonly Disagreement[], standard: Standard): boolean {
  const { noise, absorbed, isWhite, predictionVariance, least } = standard;
  if (epochs.length < MIN_EPOCHS) return false;
  // A few spare measurements can understate the others' noise several times over.
  const doubt = Math.max(1, REDUNDANCY_TO_KNOW_NOISE / Math.max(1, noise.inliers - absorbed)) ** 2;
  const limit = (sigmas: number, variance: number): number =>
    Math.max(least, doubt * sigmas * Math.sqrt(variance + predictionVariance));
  const countFarFrom = (centre: number): number =>
    epochs.filter(({ value, sigma }) => Math.abs(value - centre) > limit(FAR_SIGMAS, sigma ** 2)).length;
  const offset = median(epochs.map(({ value }) => value)), sigma = median(epochs.map((epoch) => epoch.sigma));
  // Where the others' errors are not plain noise, averaging many epochs proves nothing.
  const averaged = isWhite ? epochs.length * 2 / Math.PI : 1;
  if (Math.abs(offset) > limit(OFFSET_SIGMAS, sigma ** 2 / averaged) && 3 * countFarFrom(offset) < epochs.length) {
    return true;
  }
  const far = countFarFrom(0), outlierRate = (noise.outliers + 0.5) / (noise.inliers + noise.outliers + 1);
  return 2 * far > epochs.length && binomialTail(far, epochs.length, outlierRate) < MAX_CHANCE;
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
