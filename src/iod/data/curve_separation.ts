/** Tells whether the rows of a pass lie on one curve or on two that were heard together, and sorts them. */
import { scramble32 } from "../../base/random.ts";
import { median } from "../../base/statistics.ts";
import { errorDensity, fitMixture, type ScoredMixture, scoreMixture } from "./curve_mixture.ts";
import { CURVE_NOISE_MPS, fitFlyby, FLYBY_TERMS, type FlybyCurve, flybyRateMps, improvedCurve } from "./flyby.ts";
import { medianPoints, type WeightedPoint } from "./normal_points.ts";

/** Before its rows are seen, the chance that a pass holds a second curve. */
const SECOND_CURVE_PROBABILITY = 1e-3;
const FIRST_CLUTTER_SHARE = 0.1;
const MAX_ROWS_FITTED = 160;
/** How many mixes of a shift in time and one in frequency are tried, and how many starts are fitted for the test. */
const SHIFTS_TRIED = 8;
const STARTS_FITTED = 2;
const STEPS_TO_A_START = 6;
/** Each part is examined again, so a pass gives at most four tracks. */
const MAX_SPLITS_IN_TURN = 2;
/** The median of so many rows follows a wandering frequency, and passes over a false row. */
const ROWS_FOLLOWED = 3;

/** For each curve, the indices of its rows. `rows` are in time order, and `near` is a curve that was fitted to all. */
export function separateCurves(
  rows: readonly WeightedPoint[],
  near: FlybyCurve,
  splitsLeft = MAX_SPLITS_IN_TURN,
): number[][] {
  const all = [...rows.keys()];
  const pair = splitsLeft > 0 && rows.length > 2 * FLYBY_TERMS ? twoCurves(drawnByLot(rows), near) : undefined;
  if (!pair) return [all];
  const [first, second] = scoreMixture(pair, rows).memberships;
  return pair.curves.flatMap((curve, index) => {
    const own = all.filter((k) => index === (first![k]! >= second![k]! ? 0 : 1));
    return separateCurves(own.map((k) => rows[k]!), curve, splitsLeft - 1).map((part) => part.map((k) => own[k]!));
  });
}

/** Evenly spaced rows could all be of one curve, where the two take turns. */
function drawnByLot(rows: readonly WeightedPoint[]): readonly WeightedPoint[] {
  return rows.filter((_, k) => scramble32(k) / 2 ** 32 < MAX_ROWS_FITTED / rows.length);
}

/** The two curves, where they are likelier than any account with one transmitter. */
function twoCurves(rows: readonly WeightedPoint[], near: FlybyCurve): ScoredMixture | undefined {
  const ratesMps = rows.map(({ rateMps }) => rateMps);
  const sweepMps = Math.max(CURVE_NOISE_MPS, Math.max(...ratesMps) - Math.min(...ratesMps));
  const single = fitMixture(startFrom([near], rows, sweepMps), rows);
  const starts = likeliestFirst(
    [shiftedStarts, upperAndLowerStart, clutterStart].flatMap((propose) => propose(single, rows)),
  );
  const fitted = (start: ScoredMixture): ScoredMixture => fitMixture(start, rows);
  const [pair] = likeliestFirst(starts.slice(0, STARTS_FITTED).map(fitted));
  if (!pair) return undefined;
  // Occam's factor: each term of the second curve could have put it anywhere in the sweep of the pass.
  const places = Math.max(1, sweepMps * errorDensity(0, pair.noiseMps));
  const logPrior = Math.log(SECOND_CURVE_PROBABILITY) - FLYBY_TERMS * Math.log(places);
  const isLikelierThan = (logLikelihood: number): boolean => pair.logLikelihood + logPrior > logLikelihood;
  const isPair = isLikelierThan(single.logLikelihood) && isLikelierThan(wanderingLogLikelihood(single, rows)) &&
    pair.curves.every((_, index) => isLikelierThan(spurLogLikelihood(pair, index, rows)));
  // Where curves cross, their upper and lower halves also fit, so it takes every start to sort the rows rightly.
  return isPair ? likeliestFirst([pair, ...starts.slice(STARTS_FITTED).map(fitted)])[0] : undefined;
}

function likeliestFirst(mixtures: readonly ScoredMixture[]): ScoredMixture[] {
  return mixtures.filter(({ logLikelihood }) => Number.isFinite(logLikelihood)).sort((a, b) =>
    b.logLikelihood - a.logLikelihood
  );
}

/** The curves with equal shares, and the noise that the rows show about the nearest. */
function startFrom(
  curves: readonly FlybyCurve[],
  rows: readonly WeightedPoint[],
  clutterWidthMps: number,
): ScoredMixture {
  const distancesMps = rows.map(({ timeS, rateMps, weight }) =>
    Math.sqrt(weight) * Math.min(...curves.map((curve) => Math.abs(rateMps - flybyRateMps(curve, timeS))))
  );
  const shares = curves.map(() => (1 - FIRST_CLUTTER_SHARE) / curves.length);
  const noiseMps = Math.max(CURVE_NOISE_MPS, median(distancesMps));
  return scoreMixture({ curves, shares, noiseMps, clutterWidthMps }, rows);
}

/**
 * A neighbour's curve is nearly the same one, moved in time and in frequency. For each mix of those two, one copy is
 * moved to the rows that stand out on that side, and another to the rest.
 */
function shiftedStarts(single: ScoredMixture, rows: readonly WeightedPoint[]): ScoredMixture[] {
  const curve = single.curves[0]!;
  const residualsMps = single.residualsMps[0]!;
  const slopesMps2 = rows.map(({ timeS }) => flybyRateMps(curve, timeS + 0.5) - flybyRateMps(curve, timeS - 0.5));
  const steepestMps2 = Math.max(...slopesMps2.map(Math.abs));
  const spreadMps = median(residualsMps.map(Math.abs));
  return Array.from({ length: SHIFTS_TRIED }, (_, start) => 2 * Math.PI * start / SHIFTS_TRIED).map((angleRad) => {
    const earlierS = Math.cos(angleRad) / steepestMps2;
    const higherMps = Math.sin(angleRad) / 2;
    const outer: number[] = [];
    const inner: number[] = [];
    residualsMps.forEach((residualMps, k) => {
      const moveMps = earlierS * slopesMps2[k]! + higherMps;
      const standsOut = residualMps * Math.sign(moveMps) > spreadMps / 2;
      (standsOut ? outer : inner).push(residualMps / moveMps);
    });
    const curves = [median(outer), median(inner)].map((moves) => (
      { ...curve, closestS: curve.closestS - moves * earlierS, offsetMps: curve.offsetMps + moves * higherMps }
    ));
    return startFrom(curves, rows, single.clutterWidthMps);
  });
}

/** Curves that are far apart: one through the rows that lie above their neighbours, and one through the rest. */
function upperAndLowerStart(single: ScoredMixture, rows: readonly WeightedPoint[]): ScoredMixture[] {
  const residualsMps = single.residualsMps[0]!;
  const isUpper = (k: number): boolean => {
    const nearby = residualsMps.subarray(Math.max(0, k - ROWS_FOLLOWED), k + ROWS_FOLLOWED + 1);
    return residualsMps[k]! * nearby.length > nearby.reduce((sum, residualMps) => sum + residualMps);
  };
  const curves = [true, false].map((side) => {
    const points = medianPoints(rows.filter((_, k) => isUpper(k) === side));
    const weights = new Float64Array(points.length).fill(CURVE_NOISE_MPS ** -2);
    let curve = single.curves[0]!;
    for (let step = 0; step < STEPS_TO_A_START; step++) curve = improvedCurve(curve, points, weights);
    return curve;
  });
  return [startFrom(curves, rows, single.clutterWidthMps)];
}

/** A curve that is seldom heard passes for clutter beside the other. */
function clutterStart(single: ScoredMixture, rows: readonly WeightedPoint[]): ScoredMixture[] {
  const clutter = rows.filter((_, k) => single.memberships[0]![k]! < 0.5);
  if (clutter.length <= FLYBY_TERMS) return [];
  return [startFrom([...single.curves, fitFlyby(medianPoints(clutter), 0)], rows, single.clutterWidthMps)];
}

/** One transmitter whose frequency wanders or steps: each row is near those just before it. */
function wanderingLogLikelihood(single: ScoredMixture, rows: readonly WeightedPoint[]): number {
  const residualsMps = single.residualsMps[0]!;
  const innovations = rows.map((row, k) => {
    const expectedMps = k === 0 ? 0 : median(residualsMps.subarray(Math.max(0, k - ROWS_FOLLOWED), k));
    return { ...row, rateMps: row.rateMps - expectedMps };
  });
  return fitMixture(startFrom(single.curves, innovations, single.clutterWidthMps), innovations).logLikelihood;
}

/** One transmitter, and in place of the curve at `index` a spur, whose frequency stands still. */
function spurLogLikelihood(pair: ScoredMixture, index: number, rows: readonly WeightedPoint[]): number {
  const own = rows.filter((_, k) => pair.memberships[index]![k]! > 0.5);
  const level = { offsetMps: median(own.map(({ rateMps }) => rateMps)), driftMps2: 0, speedMps: 0 };
  return scoreMixture({ ...pair, curves: pair.curves.with(index, { ...pair.curves[index]!, ...level }) }, rows)
    .logLikelihood;
}
