/**
 * A look's own sigma knows the noise, but not what the transmitter did or sent. So each point is held against the curve
 * through its neighbours: their scatter widens the sigmas, and a point far off that curve is dropped.
 */
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { addOuterProduct, cholesky, solveCholesky } from "../../../src/base/matrix.ts";
import { median } from "../../../src/base/statistics.ts";
import { NORMAL_MEDIAN_SIGMAS } from "../dsp/chance.ts";
import type { Detection } from "../stream/look.ts";

/** A cubic through this many neighbours follows a pass, even between bursts. */
const NEIGHBOURS = 10;
const MAX_TERMS = 4;
const OUTLIER_SIGMAS = 4;
const ROUNDS = 8;
/** A kind with fewer points than this takes the scatter of all. */
const MIN_POINTS_OF_KIND = 5;

export interface Estimate {
  readonly frequencyHz: number;
  readonly sigmaHz: number;
}

type Point = Estimate & { readonly time: Instant };

/** The detections that lie on one smooth curve, with sigmas that account for their scatter about it. */
export function onSmoothCurve(detections: readonly Detection[]): Detection[] {
  let kept = [...detections];
  let widened = kept;
  for (let round = 0; round < ROUNDS && kept.length > MAX_TERMS; round++) {
    const residuals = residualsOf(widened);
    widened = withScatter(kept, residuals);
    const sigmas = residualsOf(widened).map(({ missHz, gain }, k) => missHz / gain / widened[k]!.sigmaHz);
    // An outlier bends the curves of its neighbours, so only the worst of them goes in one round.
    const isKept = (_: Detection, k: number): boolean =>
      sigmas[k]! < OUTLIER_SIGMAS || sigmas[k]! < Math.max(...sigmas.slice(Math.max(0, k - 2), k + 3));
    if (round > 1 && kept.every(isKept)) break;
    kept = kept.filter(isKept);
    widened = widened.filter(isKept);
  }
  return widened;
}

/** The curve through the points nearest to a time. `skipped` is the index of one to leave out. */
export function curveAt(points: readonly Point[], time: Instant, skipped = -1): Estimate | undefined {
  const next = skipped >= 0 ? skipped : points.findIndex((point) => secondsBetween(point.time, time) > 0);
  const middle = next < 0 ? points.length : next;
  const first = Math.max(0, Math.min(points.length - NEIGHBOURS - 1, middle - NEIGHBOURS / 2));
  const near = points.slice(first, first + NEIGHBOURS + 1).filter((_, k) => first + k !== skipped);
  const terms = Math.min(MAX_TERMS, Math.ceil(near.length / 2) + 1, near.length);
  const spanS = secondsBetween(near.at(-1)!.time, near[0]!.time);
  const normal = new Float64Array(terms ** 2);
  const solution = new Float64Array(terms);
  const basis = new Float64Array(terms);
  for (const point of near) {
    const place = secondsBetween(point.time, time) / spanS;
    const weight = point.sigmaHz ** -2;
    for (let term = 0; term < terms; term++) {
      basis[term] = place ** term;
      solution[term]! += weight * basis[term]! * (point.frequencyHz - near[0]!.frequencyHz);
    }
    addOuterProduct(normal, terms, basis, 0, weight);
  }
  const lower = new Float64Array(terms ** 2);
  if (!cholesky(normal, terms, lower)) return undefined;
  solveCholesky(lower, terms, solution);
  solveCholesky(lower, terms, basis.fill(0).fill(1, 0, 1));
  return { frequencyHz: near[0]!.frequencyHz + solution[0]!, sigmaHz: Math.sqrt(basis[0]!) };
}

interface Residual {
  readonly missHz: number;
  /** The sigma of the miss, over that of the point. It is above one, as the curve has an error too. */
  readonly gain: number;
}

function residualsOf(points: readonly Point[]): Residual[] {
  return points.map(({ time, frequencyHz, sigmaHz }, k) => {
    const curve = curveAt(points, time, k) ?? { frequencyHz, sigmaHz: Infinity };
    return { missHz: Math.abs(frequencyHz - curve.frequencyHz), gain: Math.hypot(1, curve.sigmaHz / sigmaHz) };
  });
}

/** Adds to each kind's variances what it takes to bring half of its points within their due of the curve. */
function withScatter(detections: readonly Detection[], residuals: readonly Residual[]): Detection[] {
  const lacking = detections.map(({ kind, sigmaHz }, k) => {
    const { missHz, gain } = residuals[k]!;
    return { kind, variance: (missHz / gain / NORMAL_MEDIAN_SIGMAS) ** 2 - sigmaHz ** 2 };
  });
  const added = new Map<string, number>();
  for (const [kind, own] of Map.groupBy(lacking, ({ kind }) => kind)) {
    const sample = own.length < MIN_POINTS_OF_KIND ? lacking : own;
    added.set(kind, Math.max(0, median(sample.map(({ variance }) => variance))));
  }
  return detections.map((it) => ({ ...it, sigmaHz: Math.sqrt(it.sigmaHz ** 2 + added.get(it.kind)!) }));
}
