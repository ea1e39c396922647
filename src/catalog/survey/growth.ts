/** Lets an arc take in the curves that raise its odds, and let go of those that lower them. */
import { ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { LOWEST_SIN_ELEVATION, sight } from "../../iod/data/pass_residuals.ts";
import { firstOfTwins } from "../../iod/data/twins.ts";
import { movedToEpoch } from "../../iod/propose/doppler/known_orbit.ts";
import { Arc } from "./arc.ts";
import { unknownSatellite } from "./priors.ts";
import type { Curve } from "./sky.ts";

/** Every round but a few adds to the curves by half, so this is far more than any arc needs. */
const MAX_ROUNDS = 40;
/** Tracks this near in time may be of one pass, at one station or at its neighbours. */
const LOOK_GAP_S = 1200;

/** The curves near the arc's frequency during which it is above the horizon, and how far each lies from its level. */
export function curvesInView(arc: Arc, curves: readonly Curve[]): Map<Curve, number> {
  const middles = curves.map(({ points }) => points[points.length >> 1]!);
  const orbit = new Sgp4Orbit(arc.elements);
  const epochS = secondsBetween(arc.sky.epoch, arc.prior.epoch);
  arc.sky.budget.spend(curves.length);
  return new Map(curves.flatMap((curve, k) => {
    const seen = sight(orbit, [middles[k]!], epochS)?.[0];
    if (!seen || seen.sinElevation < LOWEST_SIN_ELEVATION) return [];
    return [[curve, curve.levelMps - arc.levelMps + middles[k]!.rateMps - seen.rateMps] as const];
  }));
}

export function grown(first: Arc, isFree: (curve: Curve) => boolean): Arc {
  const { prior, sky } = first;
  const refused = new Set<Curve>();
  let arc = first;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const gains = arc.gainsOfOwn();
    const least = Math.min(...gains);
    if (least < 0 && arc.curves.length > 1) {
      const worst = arc.curves[gains.indexOf(least)]!;
      refused.add(worst);
      arc = Arc.fit(prior, arc.curves.filter((curve) => curve !== worst), sky, arc.values) ?? arc;
      continue;
    }
    const own = new Set(arc.curves);
    const offered = sky.near(arc.levelMps).filter((curve) => isFree(curve) && !own.has(curve) && !refused.has(curve));
    const joining = bestGains(arc, [...curvesInView(arc, offered).keys()]);
    if (joining.length === 0) break;
    const wider = Arc.fit(prior, [...arc.curves, ...joining], sky, arc.values);
    if (wider && wider.logOdds > arc.logOdds) arc = wider;
    else refused.add(joining.at(-1)!);
  }
  return arc;
}

/** The best first. A young arc takes one curve at a time, since each narrows what the next may be. */
function bestGains(arc: Arc, curves: readonly Curve[]): Curve[] {
  const gains = arc.gainsOf(curves);
  return [...curves.keys()].filter((k) => gains[k]! > 0).sort((a, b) => gains[b]! - gains[a]!)
    .slice(0, Math.max(1, arc.curves.length >> 1)).map((k) => curves[k]!);
}

/** The same orbit fitted to `curves`, as that of a satellite of which nothing is known. */
export function asUnknown(arc: Arc, curves = arc.curves): Arc | undefined {
  const { sky } = arc;
  const orbit = arc.prior.epoch === sky.epoch ? arc.orbit : movedToEpoch(arc.elements, sky.epoch);
  if (!orbit) return undefined;
  const start = Float64Array.of(...orbit.subarray(0, ELEMENT_COUNT), arc.levelMps);
  return Arc.fit(unknownSatellite(orbit, sharpest(curves), sky), curves, sky, start);
}

export function sharpest(curves: readonly Curve[]): Curve {
  return curves.reduce((best, curve) => curve.logSharpness > best.logSharpness ? curve : best);
}

/** The curves of each revolution, in time order. */
export function looksOf(curves: readonly Curve[]): Curve[][] {
  const looks: Curve[][] = [];
  for (const curve of curves.toSorted((a, b) => a.middleS - b.middleS)) {
    if (!(curve.middleS - (looks.at(-1)?.at(-1)!.middleS ?? NaN) < LOOK_GAP_S)) looks.push([]);
    looks.at(-1)!.push(curve);
  }
  return looks;
}

/**
 * ln of the odds of the likeliest account of an arc's curves in which no satellite comes round twice. The pieces of a
 * broken pass, or one pass at several stations, fit an orbit together even if they are a stranger's.
 */
export function logOddsOfStrangers(arc: Arc): number {
  return looksOf(arc.curves).filter((look) => look.length > 1)
    .reduce((sum, look) => sum + Math.max(0, asUnknown(arc, look)?.logOdds ?? 0), 0);
}

export function withoutTwins(arc: Arc): Arc {
  const distinct = firstOfTwins(arc.curves.toSorted((a, b) => b.logSharpness - a.logSharpness));
  return distinct.length < arc.curves.length && Arc.fit(arc.prior, distinct, arc.sky, arc.values) || arc;
}

/** ln of the odds that an arc is a satellite's. */
export function logOddsOfObject(given: Arc): number {
  const arc = withoutTwins(given);
  return arc.logOdds > 0 ? arc.logOdds - logOddsOfStrangers(arc) : arc.logOdds;
}
