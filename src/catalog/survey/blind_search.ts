/** Finds the satellite that made a curve, with no catalogue. */
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { separationM } from "../../astro/equinoctial.ts";
import { type Hypothesis, LEAST_PASSES, scanCrowd, type ScanGrid } from "../../iod/propose/doppler/scan.ts";
import { spreadOut } from "../../observation/selection.ts";
import { Arc } from "./arc.ts";
import { curvesInView, grown, looksOf, withoutTwins } from "./growth.ts";
import { SURE_LOG_ODDS } from "./odds.ts";
import { unknownSatellite } from "./priors.ts";
import { type Curve, restSigmaBetween, type Sky } from "./sky.ts";

/** What one anchor may cost. */
const MAX_SCANNED = 48;
const MAX_STARTS = 8;
const MAX_RETRIES = 4;
/** Two fits of the same curves end nearer than this. */
const WORTHWHILE_LOG_ODDS = 1;
/** Starts nearer than this end in the same place. */
const SAME_START_M = 400_000;
/** Beyond this, drag has moved a low satellite further than the scan can follow. */
const MAX_REACH_S = 3 * SECONDS_PER_DAY;
const FREQUENCY_SIGMAS = 3;

function placeErrorS({ flyby }: Curve): number {
  return Math.hypot(flyby.closestSigmaS, flyby.logSlopeSigma * flyby.widthS);
}

/** The curves that show their closest approach well enough for the scan, the sharpest first. */
export function anchorsOf(sky: Sky, grid: ScanGrid): Curve[] {
  return sky.curves.filter((curve) => isPlaced(curve, grid)).sort((a, b) => placeErrorS(a) - placeErrorS(b));
}

function isPlaced(curve: Curve, { timeSigmaS }: ScanGrid): boolean {
  return placeErrorS(curve) < 3 * timeSigmaS;
}

/**
 * Scans and growth are greedy, and may cross from a satellite to its neighbour on the same path. So while other curves
 * were heard with the arc in view, it has to beat what grows from its parts, and what a scan through its curves finds.
 */
export function searchFrom(
  anchor: Curve,
  sky: Sky,
  grid: ScanGrid,
  isFree: (curve: Curve) => boolean,
): Arc | undefined {
  const scanned = new Set([anchor]);
  let best = searchThrough(anchor, sky, grid, isFree);
  while (best && withoutTwins(best).logOdds > SURE_LOG_ODDS && hasCompany(best, isFree)) {
    const { prior, curves, values, logOdds }: Arc = best;
    const looks = looksOf(curves);
    const parts = looks.slice(LEAST_PASSES - 1).map((_, k) => looks.slice(k, k + LEAST_PASSES).flat());
    const regrown = spreadOut(parts, MAX_RETRIES)
      .flatMap((part) => Arc.fit(prior, part, sky, values) ?? [])
      .map((part) => grown(part, isFree));
    const anchors = spreadOut(looks.flat().filter((it) => isPlaced(it, grid) && !scanned.has(it)), MAX_RETRIES);
    for (const each of anchors) scanned.add(each);
    const rivals = [...regrown, ...anchors.flatMap((each) => searchThrough(each, sky, grid, isFree) ?? [])];
    const [rival] = rivals.sort((a, b) => b.logOdds - a.logOdds);
    if (!rival || rival.logOdds < logOdds + WORTHWHILE_LOG_ODDS) break;
    best = rival;
  }
  return best;
}

function hasCompany(arc: Arc, isFree: (curve: Curve) => boolean): boolean {
  const others = arc.sky.near(arc.levelMps).filter((curve) => isFree(curve) && !arc.curves.includes(curve));
  return curvesInView(arc, others).size >= LEAST_PASSES;
}

/** The likeliest arc that a scan through `anchor` leads to. */
function searchThrough(
  anchor: Curve,
  sky: Sky,
  grid: ScanGrid,
  isFree: (curve: Curve) => boolean,
): Arc | undefined {
  const apartS = (curve: Curve): number => Math.abs(curve.middleS - anchor.middleS);
  const isOnFrequency = (curve: Curve): boolean =>
    Math.abs(curve.restMps - anchor.restMps) < FREQUENCY_SIGMAS * restSigmaBetween(curve, anchor);
  const others = sky.near(anchor.restMps)
    .filter((it) => it !== anchor && isFree(it) && isPlaced(it, grid) && isOnFrequency(it) && apartS(it) < MAX_REACH_S)
    .sort((a, b) => apartS(a) - apartS(b));
  const scanned = [anchor, ...others].slice(0, MAX_SCANNED);
  if (looksOf(scanned).length < LEAST_PASSES) return undefined;
  const logCrowd = Math.log(1 + scanned.length / (sky.expectedPasses + 1));
  let best: Arc | undefined;
  for (const { orbit, passes } of distinct(scanCrowd(scanned, { epoch: sky.epoch, grid, logCrowd }, sky.budget))) {
    const start = Float64Array.of(...orbit, anchor.restMps);
    const fitted = Arc.fit(unknownSatellite(orbit, anchor, sky), passes, sky, start);
    const arc = fitted && grown(fitted, isFree);
    if (arc && arc.logOdds > (best?.logOdds ?? -Infinity)) best = arc;
  }
  return best;
}

function distinct(hypotheses: readonly Hypothesis<Curve>[]): Hypothesis<Curve>[] {
  const kept: Hypothesis<Curve>[] = [];
  for (const hypothesis of hypotheses) {
    if (kept.some(({ orbit }) => separationM(orbit, hypothesis.orbit, SECONDS_PER_DAY) < SAME_START_M)) continue;
    if (kept.push(hypothesis) === MAX_STARTS) break;
  }
  return kept;
}
