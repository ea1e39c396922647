/** Keeps a transmitter one object through its manoeuvres. The solver then finds when they were, and how large. */
import { addSeconds } from "../../astro/instant.ts";
import { median } from "../../base/statistics.ts";
import { movedToEpoch } from "../../iod/propose/doppler/known_orbit.ts";
import { Arc } from "./arc.ts";
import { curvesInView, grown, logOddsOfStrangers } from "./growth.ts";
import { manoeuvredSatellite } from "./priors.ts";
import type { Curve } from "./sky.ts";
import { curvesOf, type Owners, type Transmitter } from "./transmitter.ts";

/** The curves nearest to an end of the arc are each tried as the first across a manoeuvre. */
const MAX_STARTS = 4;

type Direction = 1 | -1;

/** Adds arcs to both ends of each transmitter while the odds favour them, out of free curves or another's. */
export function followManoeuvres(owners: Owners): void {
  // A set's iterator also visits what is added meanwhile, so each longer transmitter has its turn.
  for (const transmitter of owners.transmitters) {
    if (!extend(transmitter, 1, owners)) extend(transmitter, -1, owners);
  }
}

function extend(transmitter: Transmitter, direction: Direction, owners: Owners): boolean {
  const own = curvesOf(transmitter);
  const mayJoin = new Map<Transmitter, boolean>([[transmitter, false]]);
  const isAvailable = (curve: Curve): boolean => {
    const owner = owners.of(curve);
    return !owner || mayJoin.getOrInsertComputed(owner, () => !wereHeardTogether(own, curvesOf(owner)));
  };
  const [best] = arcsBeyond(transmitter, direction, isAvailable).map((arc) => {
    const others = [...new Set(arc.curves.flatMap((curve) => owners.of(curve) ?? []))];
    const apart = others.flatMap(({ arcs }) => arcs).filter(({ curves }) =>
      curves.some((it) => arc.curves.includes(it))
    );
    const logOddsApart = apart.reduce((sum, { logOdds }) => sum + logOdds, 0);
    return { arc, others, apart, gain: arc.logOdds - Math.max(logOddsApart, logOddsOfStrangers(arc)) };
  }).sort((a, b) => b.gain - a.gain);
  if (!best || !(best.gain > 0)) return false;

  const { arc, others, apart } = best;
  for (const each of [transmitter, ...others]) owners.remove(each);
  const further = others.flatMap(({ arcs }) => arcs).filter((it) => !apart.includes(it));
  owners.add({
    arcs: [...transmitter.arcs, arc, ...further].sort((a, b) => middleS(a) - middleS(b)),
    isBlind: [transmitter, ...others].every(({ isBlind }) => isBlind),
  });
  return true;
}

function middleS({ curves }: Arc): number {
  return median(curves.map((curve) => curve.middleS));
}

function arcsBeyond(transmitter: Transmitter, direction: Direction, isAvailable: (curve: Curve) => boolean): Arc[] {
  const last = transmitter.arcs.at(direction > 0 ? -1 : 0)!;
  const { sky } = last;
  const endS = direction * Math.max(...last.curves.map((curve) => direction * curve.middleS));
  // A coasting fit may have held on to a curve or two from the far side, so those before its end are offered too.
  const fromS = middleS(last);
  const isOffered = (curve: Curve): boolean => direction * (curve.middleS - fromS) > 0 && isAvailable(curve);
  const starts = [...curvesInView(last, sky.near(last.levelMps).filter(isOffered)).keys()]
    .sort((a, b) => Math.abs(a.middleS - endS) - Math.abs(b.middleS - endS)).slice(0, MAX_STARTS);
  const epoch = addSeconds(sky.epoch, Math.round(endS));
  const orbit = starts.length > 0 ? movedToEpoch(last.elements, epoch) : undefined;
  if (!orbit) return [];
  const prior = manoeuvredSatellite(Float64Array.of(...orbit, last.levelMps), epoch, curvesOf(transmitter).length);
  return starts.flatMap((curve) => {
    const arc = Arc.fit(prior, [curve], sky);
    return arc && arc.logOdds > prior.logOdds ? grown(arc, isOffered) : [];
  });
}

/** Neighbours on one path are; a satellite before and after its burn is not. */
function wereHeardTogether(some: readonly Curve[], others: readonly Curve[]): boolean {
  return some.some((a) =>
    others.some((b) =>
      a.track.station === b.track.station && 2 * Math.abs(a.middleS - b.middleS) < a.durationS + b.durationS
    )
  );
}
