import type { Random } from "../../../base/random.ts";
import { type Arc, reachS } from "../../data/arc.ts";
import type { FitPlan, PairFitter } from "./pair_fit/pair_fitter.ts";
import { type View, wholeView } from "./pair_fit/pair_model.ts";
import { advanced, axisM, type Equinoctial, isSearchable, separationM } from "../../../astro/equinoctial.ts";
import { geostationaryOrbit, overheadOrbits, randomOrbitInView } from "./starts.ts";

/** An orbit that fits the FDOA. `cost` is minus its log-likelihood. */
export interface Hypothesis {
  readonly orbit: Equinoctial;
  readonly cost: number;
}

const OVERHEAD_STARTS = 8;
const RUNNERS = 16;
const DRAWS_PER_RUNNER = 12;
const FINISHERS = 3;
/** Enough differences to say something about six elements. */
const FIRST_WINDOW_DIFFERENCES = 9;
const WINDOW_GROWTH = 1.5;
const SURVIVING_SHARE = 0.65;
/** A start that leaves this many times the noise of another, after both have been fitted, is not pursued. */
const OUTCLASSED_NOISE_RATIO = 30;
/** So many stations leave no distant orbit that fits their TDOA alike. */
const LARGE_NETWORK = 9;
/** Orbits closer than this share of their size have found the same minimum. */
const SAME_MINIMUM = 0.01;
/** Against this much noise, no FDOA of an orbit that is about right looks like an outlier. */
const FORGIVING_SIGMA_MPS = 1000;

export function isSameMinimum(a: Equinoctial, b: Equinoctial, arc: Arc): boolean {
  return separationM(a, b, reachS(arc)) < SAME_MINIMUM * axisM(a);
}

function plan(view: View, maxIterations: number): FitPlan {
  return { view, loss: "soft", noise: "track", maxIterations, tolerance: 0.05 };
}

function searchView(arc: Arc): View {
  return wholeView(arc, "kepler", arc.hasWholeRanges);
}

/** The minimum of the FDOA cost over the whole arc that is nearest to `start`. */
export function descend(fitter: PairFitter, arc: Arc, start: Equinoctial): Hypothesis {
  const orbit = start.slice();
  return { orbit, cost: fitter.fit(orbit, plan(searchView(arc), 20)) };
}

/** The plain least-squares fit of the FDOA that is nearest to `start`. No residual is too large to pull on it. */
export function fitKeepingOutliers(fitter: PairFitter, arc: Arc, start: Equinoctial): Equinoctial {
  const orbit = start.slice(), usual = plan(wholeView(arc, "kepler", false), 20);
  fitter.model.rate.sigma = FORGIVING_SIGMA_MPS;
  fitter.fit(orbit, { ...usual, noise: "keep", tolerance: usual.tolerance / FORGIVING_SIGMA_MPS ** 2 });
  return orbit;
}

/**
 * Stage 1, one round: orbits that fit the FDOA, from no prior, best first. The first round tries the orbits that the
 * pattern of hearings suggests. Unless one of those stands out in a large network, random starts are raced too.
 */
export function searchGlobally(fitter: PairFitter, arc: Arc, random: Random, round: number): Hypothesis[] {
  const starts = round === 0 ? [geostationaryOrbit(arc), ...overheadOrbits(arc, OVERHEAD_STARTS)] : [];
  const tried = starts.map((orbit) => ({ orbit, cost: fitter.fit(orbit, plan(searchView(arc), 5)) }));
  const suggested = fittest(tried, FINISHERS, arc), [first, second] = suggested, found: Hypothesis[] = [];
  const outclasses = (one: Hypothesis, other: Hypothesis): boolean =>
    other.cost - one.cost > arc.rate.independent * Math.log(OUTCLASSED_NOISE_RATIO);
  const standsOut = arc.stations.length >= LARGE_NETWORK && second && outclasses(first!, second);
  for (const next of fittest([...suggested, ...standsOut ? [] : race(fitter, arc, random)], 2 * FINISHERS, arc)) {
    if (!found.some((it) => outclasses(it, next))) found.push(descend(fitter, arc, next.orbit));
  }
  return fittest(found, FINISHERS, arc);
}

/** The best of the distinct hypotheses. */
function fittest(hypotheses: readonly Hypothesis[], count: number, arc: Arc): Hypothesis[] {
  const kept: Hypothesis[] = [];
  for (const hypothesis of hypotheses.filter(({ cost }) => Number.isFinite(cost)).sort((a, b) => a.cost - b.cost)) {
    if (kept.length < count && !kept.some(({ orbit }) => isSameMinimum(orbit, hypothesis.orbit, arc))) {
      kept.push(hypothesis);
    }
  }
  return kept;
}

/**
 * Fits random starts to a few epochs around one anchor, then grows the window and drops the worst, over and over. A
 * short window has a broad minimum, and each fit starts the next. Runners are only ever compared with each other, so
 * the noise level need not be known.
 */
function race(fitter: PairFitter, arc: Arc, random: Random): Hypothesis[] {
  const anchor = denseEpoch(arc, random);
  let differences = FIRST_WINDOW_DIFFERENCES, view = windowAround(arc, anchor, differences);
  let runners = Array.from({ length: RUNNERS }, () => bestDraw(fitter, view, anchor, random));
  for (let iterations = 10, count = RUNNERS;; iterations = 5) {
    const lap = plan(view, iterations);
    count = Math.max(FINISHERS, Math.round(count * SURVIVING_SHARE));
    runners = fittest(runners.map(({ orbit }) => ({ orbit, cost: fitter.fit(orbit, lap) })), count, arc);
    if (view.to - view.from === arc.epochs.length) {
      return runners.map(({ orbit, cost }) => ({ orbit: advanced(orbit, -view.originS!), cost }));
    }
    view = windowAround(arc, anchor, differences *= WINDOW_GROWTH);
  }
}

function bestDraw(fitter: PairFitter, view: View, anchor: number, random: Random): Hypothesis {
  const valuesOnly = { ...view, withoutPartials: true };
  let best: Hypothesis | undefined;
  for (let draw = 0; draw < DRAWS_PER_RUNNER; draw++) {
    const orbit = randomOrbitInView(view.arc.epochs[anchor]!, random);
    const cost = isSearchable(orbit) ? fitter.score(orbit, valuesOnly) : Infinity;
    if (!best || cost < best.cost) best = { orbit, cost };
  }
  return best!;
}

/** The better of two epochs drawn at random: the one whose first window is shorter. */
function denseEpoch(arc: Arc, random: Random): number {
  const spanS = (epoch: number): number => {
    const { from, to } = windowAround(arc, epoch, FIRST_WINDOW_DIFFERENCES);
    return arc.timesS[to - 1]! - arc.timesS[from]!;
  };
  const a = random.index(arc.epochs.length), b = random.index(arc.epochs.length);
  return spanS(a) <= spanS(b) ? a : b;
}

/** The epochs nearest in time to the anchor that hold so many differences, with the elements taken at the anchor. */
function windowAround(arc: Arc, anchor: number, differences: number): View {
  const { timesS } = arc, originS = timesS[anchor]!;
  const perEpoch = Math.max(arc.rate.independent, arc.hasWholeRanges ? arc.range.independent : 0) / timesS.length;
  // Stations at one epoch say much the same, so a crowded epoch counts for two at most.
  const wanted = Math.min(timesS.length, Math.ceil(differences / Math.min(2, perEpoch)));
  let from = anchor, to = anchor + 1;
  while (to - from < wanted) {
    if (originS - (timesS[from - 1] ?? -Infinity) <= (timesS[to] ?? Infinity) - originS) from--;
    else to++;
  }
  return { ...searchView(arc), from, to, originS };
}
