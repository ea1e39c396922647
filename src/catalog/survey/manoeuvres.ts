/** Keeps a transmitter one object through its manoeuvres. The solver then finds when they were, and how large. */
import { TWO_PI } from "../../astro/constants.ts";
import { type Equinoctial, MEAN_LONGITUDE, MEAN_MOTION } from "../../astro/equinoctial.ts";
import { addSeconds } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { wrapCentred } from "../../astro/wrap.ts";
import { median } from "../../base/statistics.ts";
import { overlapInTime } from "../../iod/data/twins.ts";
import { movedToEpoch } from "../../iod/propose/doppler/known_orbit.ts";
import { abeamOf, GATE_SIGMAS, horizonRadOf, SLACK, upOf } from "./abeam.ts";
import { Arc } from "./arc.ts";
import { grown, logOddsOfObject } from "./growth.ts";
import { SUSPECTING_LOG_ODDS } from "./odds.ts";
import { manoeuvredSatellites, neighbourInstead, type Prior } from "./priors.ts";
import type { Curve } from "./sky.ts";
import { curvesOf, type Owners, type Transmitter } from "./transmitter.ts";

/** The curves nearest to an end of the arc are each tried as the first across a manoeuvre. */
const MAX_STARTS = 4;

const LATER = 1;
const DIRECTIONS = [LATER, -LATER];

interface Lead {
  readonly curve: Curve;
  /** How far the satellite would have to run ahead to make it. */
  readonly leadS: number;
}

interface Extension {
  readonly longer: Transmitter;
  readonly replaced: readonly Transmitter[];
  /** ln of its odds against those. */
  readonly gain: number;
}

/** Adds arcs beside those of each transmitter while the odds favour them, out of free curves or another's. */
export function followManoeuvres(owners: Owners): void {
  // A set's iterator also visits what is added meanwhile, so each longer transmitter has its turn.
  for (const transmitter of owners.transmitters) {
    const [best] = transmitter.arcs.flatMap((arc) =>
      DIRECTIONS.flatMap((direction) => extensions(transmitter, arc, direction, owners))
    )
      .filter(({ longer, gain }) => gain > 0 && curvesOf(longer).length > curvesOf(transmitter).length)
      .sort((a, b) => b.gain - a.gain);
    if (!best) continue;
    for (const each of best.replaced) owners.remove(each);
    owners.add(best.longer);
  }
}

/** A later curve that may be the transmitter's after a manoeuvre, though that is not shown. */
export function suspectOf(transmitter: Transmitter, owners: Owners): Curve | undefined {
  const lastS = curvesOf(transmitter).at(-1)!.middleS;
  return extensions(transmitter, transmitter.arcs.at(-1)!, LATER, owners)
    .filter(({ gain }) => gain > SUSPECTING_LOG_ODDS)
    .flatMap(({ longer }) => curvesOf(longer))
    .find(({ middleS }) => middleS > lastS);
}

function extensions(transmitter: Transmitter, last: Arc, direction: number, owners: Owners): Extension[] {
  const own = curvesOf(transmitter);
  const { sky } = last;
  const mayJoin = new Map<Transmitter, boolean>([[transmitter, false]]);
  const isAvailable = (curve: Curve): boolean => {
    const owner = owners.of(curve);
    if (!owner) return !wereHeardTogether(own, [curve]);
    return mayJoin.getOrInsertComputed(owner, () => !wereHeardTogether(own, curvesOf(owner)));
  };
  // A coasting fit bends to hold some curves from the far side of a burn, so its outer half is open to the next arc.
  const fromS = middleS(last);
  const isOffered = (curve: Curve): boolean =>
    direction * (curve.middleS - fromS) > 0 && (last.curves.includes(curve) || isAvailable(curve));
  const endS = direction * Math.max(...last.curves.map((curve) => direction * curve.middleS));
  const others = sky.near(last.levelMps).filter((curve) => isOffered(curve) && isAvailable(curve));
  const leads = leadsOf(last, others.toSorted((a, b) => Math.abs(a.middleS - endS) - Math.abs(b.middleS - endS)));
  const epoch = addSeconds(sky.epoch, Math.round(endS));
  const arcsBeyond = [...new Set(others.flatMap((curve) => owners.of(curve)?.arcs ?? []))]
    .filter(({ curves }) => curves.every(isOffered)).slice(0, MAX_STARTS);
  const orbit = leads.length + arcsBeyond.length > 0 ? movedToEpoch(last.elements, epoch) : undefined;
  if (!orbit) return [];
  const priors = manoeuvredSatellites(Float64Array.of(...orbit, last.levelMps), epoch, own.length);
  return priors.flatMap((prior) => {
    const starts = leads.flatMap((lead) => startAt(lead, prior, endS) ?? []).slice(0, MAX_STARTS);
    const fromCurves = starts.flatMap(({ curve, values }) => {
      const first = Arc.fit(prior, [curve], sky, values);
      if (!first || !(first.logOdds > prior.logOdds)) return [];
      const beyond = grown(first, (curve) => others.includes(curve));
      return [beyond, grown(beyond, isOffered)];
    });
    // A large burn leads too far for one curve to follow, and its far side is first found as an object of its own.
    const fromArcs = arcsBeyond.flatMap(({ elements, curves, levelMps }) => {
      const start = movedToEpoch(elements, epoch);
      return (start && Arc.fit(prior, curves, sky, Float64Array.of(...onTurnOf(orbit, start), levelMps))) ?? [];
    });
    return [...fromCurves, ...fromArcs].flatMap((next) => joined(transmitter, last, next, owners) ?? []);
  });
}

/** Of the curves whose stations are in view of the arc's plane. */
function leadsOf({ elements, sky }: Arc, curves: readonly Curve[]): Lead[] {
  const orbit = new Sgp4Orbit(elements);
  sky.budget.spend(curves.length);
  return curves.flatMap((curve) => {
    const state = orbit.stateAt(addSeconds(sky.epoch, curve.flyby.closestS));
    const abeam = state && abeamOf(state, upOf(curve, sky));
    return abeam && abeam.offPlaneRad < horizonRadOf(elements) ? { curve, leadS: -abeam.aheadS } : [];
  });
}

/** The prior's likeliest orbit with that lead, since a fit cannot find a pass from below the horizon. */
function startAt(
  { curve, leadS }: Lead,
  { means, sigmas }: Prior,
  epochS: number,
): { curve: Curve; values: Float64Array } | undefined {
  const { closestS, closestSigmaS } = curve.flyby;
  const motionRadPerS = means[MEAN_MOTION]!;
  const sinceS = closestS - epochS;
  const measuredRad = motionRadPerS * Math.hypot(closestSigmaS, SLACK.timeS / GATE_SIGMAS);
  const sigmaRad = Math.hypot(sigmas[MEAN_LONGITUDE]!, sigmas[MEAN_MOTION]! * sinceS, measuredRad);
  const sigmasOut = motionRadPerS * leadS / sigmaRad;
  if (!(Math.abs(sigmasOut) < GATE_SIGMAS)) return undefined;
  const values = means.slice();
  values[MEAN_LONGITUDE]! += sigmas[MEAN_LONGITUDE]! ** 2 * sigmasOut / sigmaRad;
  values[MEAN_MOTION]! += sigmas[MEAN_MOTION]! ** 2 * sinceS * sigmasOut / sigmaRad;
  return { curve, values };
}

/** The other orbit, with its longitude counted within half a turn of the first's. */
function onTurnOf(first: Equinoctial, other: Equinoctial): Equinoctial {
  const aheadRad = wrapCentred(other[MEAN_LONGITUDE]! - first[MEAN_LONGITUDE]!, TWO_PI);
  return other.with(MEAN_LONGITUDE, first[MEAN_LONGITUDE]! + aheadRad);
}

/** The transmitter with `next` beyond its arc `last`, and with whatever else owned the curves of that. */
function joined(transmitter: Transmitter, last: Arc, next: Arc, owners: Owners): Extension | undefined {
  const isTaken = (curve: Curve): boolean => next.curves.includes(curve);
  const rest = Arc.fit(last.prior, last.curves.filter((curve) => !isTaken(curve)), last.sky, last.values);
  if (!rest) return undefined;
  const trimmed = grown(rest, (curve) => owners.isFree(curve) && !isTaken(curve));
  const replaced = [...new Set([transmitter, ...next.curves.flatMap((curve) => owners.of(curve) ?? [])])];
  const arcs = replaced.flatMap((it) => it.arcs).filter((arc) => arc !== last);
  const absorbed = arcs.filter(({ curves }) => curves.some(isTaken));
  const logOddsApart = Math.max(
    absorbed.reduce((sum, { logOdds }) => sum + logOdds, 0),
    next.logOdds - logOddsOfObject(next),
    Arc.fit(neighbourInstead(next.prior, next.sky), next.curves, next.sky, next.values)?.logOdds ?? 0,
  );
  return {
    longer: {
      arcs: [trimmed, next, ...arcs.filter((arc) => !absorbed.includes(arc))].sort((a, b) => middleS(a) - middleS(b)),
      isBlind: replaced.every(({ isBlind }) => isBlind),
    },
    replaced,
    gain: trimmed.logOdds + next.logOdds - last.logOdds - logOddsApart,
  };
}

function middleS({ curves }: Arc): number {
  return median(curves.map((curve) => curve.middleS));
}

/** Neighbours on one path are; a satellite before and after its burn is not. */
function wereHeardTogether(some: readonly Curve[], others: readonly Curve[]): boolean {
  return some.some((a) => others.some((b) => a.track.station === b.track.station && overlapInTime(a, b)));
}
