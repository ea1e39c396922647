/** Finds the satellite that made a curve, with no catalogue. */
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { separationM } from "../../astro/equinoctial.ts";
import { type Hypothesis, LEAST_PASSES, scanCrowd, type ScanGrid } from "../../iod/propose/doppler/scan.ts";
import { Arc } from "./arc.ts";
import { grown, looksOf } from "./growth.ts";
import { unknownSatellite } from "./priors.ts";
import { type Curve, restSigmaBetween, type Sky } from "./sky.ts";

/** What one anchor may cost. */
const MAX_SCANNED = 48;
const MAX_STARTS = 8;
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

/** The likeliest arc that a scan through `anchor` leads to. */
export function searchThrough(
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
