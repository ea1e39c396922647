/** Sorts a sky's curves among transmitters. The surest claims come first, so that weak ones choose from what is left. */
import type { MeanElements } from "../../astro/elements.ts";
import { movedToEpoch } from "../../iod/propose/doppler/known_orbit.ts";
import type { ScanGrid } from "../../iod/propose/doppler/scan.ts";
import { nameOf, trackKey, type TrackName } from "../../observation/station_track.ts";
import { NAMING_LOG_ODDS } from "../neighbour.ts";
import { Arc } from "./arc.ts";
import { anchorsOf, searchFrom } from "./blind_search.ts";
import { asUnknown, grown, logOddsOfObject, sharpest } from "./growth.ts";
import { listedArcs, type Listing } from "./listed_search.ts";
import { followManoeuvres } from "./manoeuvres.ts";
import { SURE_LOG_ODDS } from "./odds.ts";
import { unknownSatellite } from "./priors.ts";
import { reviseClaims } from "./revision.ts";
import type { Curve, Sky } from "./sky.ts";
import { Owners, type Transmitter } from "./transmitter.ts";

/** An arc as plain data, for a later survey to start from. */
export interface KnownArc {
  readonly elements: MeanElements;
  readonly tracks: readonly TrackName[];
  readonly isBlind: boolean;
}

export interface AssociationOptions {
  readonly listing?: Listing;
  readonly known: readonly KnownArc[];
  readonly grids: readonly ScanGrid[];
  /** Past this no further scan is begun. The other steps grow only with the input, which has its own limit. */
  readonly maxEvaluations: number;
  onAnchor(done: number, total: number): void;
}

export interface Association {
  readonly owners: Owners;
  /** False where the budget ended the blind search. */
  readonly isComplete: boolean;
}

export function associate(sky: Sky, options: AssociationOptions): Association {
  const { listing, known, grids, maxEvaluations, onAnchor } = options;
  const owners = new Owners();
  const claim = (arc: Arc | undefined, leastLogOdds: number, isBlind: boolean): void => {
    const free = arc && arc.logOdds > leastLogOdds ? withFreeCurves(arc, owners) : undefined;
    if (free && logOddsOfObject(free) > leastLogOdds) owners.add({ arcs: [likelierOf(free, owners)], isBlind });
  };
  const curvesByKey = new Map(sky.curves.map((curve) => [trackKey(curve.track), curve]));
  for (const { elements, tracks, isBlind } of known) {
    const arc = resumed(elements, tracks.flatMap((track) => curvesByKey.get(trackKey(track)) ?? []), sky);
    claim(arc && grown(arc, owners.isFree), SURE_LOG_ODDS, isBlind);
  }
  const listed = listing ? listedArcs(listing, sky, owners.isFree) : [];
  for (const arc of listed) claim(arc, SURE_LOG_ODDS, false);

  const scans = grids.flatMap((grid) => anchorsOf(sky, grid).map((anchor) => ({ anchor, grid })));
  let isComplete = true;
  for (const [done, { anchor, grid }] of scans.entries()) {
    onAnchor(done, scans.length);
    // The search may end at a neighbour of the anchor's satellite, which leaves the anchor to be tried again.
    for (let before = -1; isComplete && owners.isFree(anchor) && owners.transmitters.size > before;) {
      before = owners.transmitters.size;
      isComplete = sky.budget.spent < maxEvaluations;
      if (isComplete) claim(searchFrom(anchor, sky, grid, owners.isFree), SURE_LOG_ODDS, true);
    }
  }
  reviseClaims(owners);
  followManoeuvres(owners);
  const leastLogOdds = NAMING_LOG_ODDS + logOddsOfUnlisted(listed, sky);
  for (const arc of listed) claim(arc, leastLogOdds, false);
  return { owners, isComplete };
}

/** Each track that the catalogue does not explain was one more try at a coincidence. Beforehand the odds were even. */
function logOddsOfUnlisted(listed: readonly Arc[], sky: Sky): number {
  const explained = new Set(listed.flatMap(({ logOdds, curves }) => logOdds > NAMING_LOG_ODDS ? curves : [])).size;
  return Math.max(0, Math.log((sky.curves.length - explained + 1) / (explained + 1)));
}

export function knownArcsOf({ arcs, isBlind }: Transmitter): KnownArc[] {
  return arcs.map(({ elements, curves }) => ({ elements, tracks: curves.map(({ track }) => nameOf(track)), isBlind }));
}

function resumed(elements: MeanElements, curves: readonly Curve[], sky: Sky): Arc | undefined {
  const orbit = movedToEpoch(elements, sky.epoch);
  if (!orbit || curves.length === 0) return undefined;
  const anchor = sharpest(curves);
  return Arc.fit(unknownSatellite(orbit, anchor, sky), curves, sky, Float64Array.of(...orbit, anchor.restMps));
}

/** The arc without the curves that others have claimed since it was grown. */
function withFreeCurves(arc: Arc, { isFree }: Owners): Arc | undefined {
  const curves = arc.curves.filter(isFree);
  if (curves.length === arc.curves.length) return arc;
  const rest = curves.length > 0 ? Arc.fit(arc.prior, curves, arc.sky, arc.values) : undefined;
  return rest && grown(rest, isFree);
}

/** Listed elements may follow a satellite for a while, and be another's or out of date. Then it does better without. */
function likelierOf(arc: Arc, { isFree }: Owners): Arc {
  const unknown = asUnknown(arc);
  const wider = unknown && unknown.logOdds > SURE_LOG_ODDS ? grown(unknown, isFree) : undefined;
  return wider && wider.logOdds > arc.logOdds ? wider : arc;
}
