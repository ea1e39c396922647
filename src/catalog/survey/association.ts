/** Sorts a sky's curves among transmitters. The surest claims come first, so that weak ones choose from what is left. */
import type { MeanElements } from "../../astro/elements.ts";
import { addSeconds, type Instant } from "../../astro/instant.ts";
import { movedToEpoch } from "../../iod/propose/doppler/known_orbit.ts";
import type { ScanGrid } from "../../iod/propose/doppler/scan.ts";
import { nameOf, trackKey, type TrackName } from "../../observation/station_track.ts";
import { NAMING_LOG_ODDS } from "../neighbour.ts";
import { Arc } from "./arc.ts";
import { anchorsOf, searchFrom } from "./blind_search.ts";
import type { Correction } from "./calibration.ts";
import { asUnknown, grown, logOddsOfObject, sharpest } from "./growth.ts";
import { listedArcs, type Listing } from "./listed_search.ts";
import { followManoeuvres } from "./manoeuvres.ts";
import { KEEPING_LOG_ODDS, SURE_LOG_ODDS } from "./odds.ts";
import { type RememberedOrbit, rememberedSatellite, unknownSatellite } from "./priors.ts";
import { reviseClaims } from "./revision.ts";
import type { Curve, Sky } from "./sky.ts";
import { Owners, type Transmitter } from "./transmitter.ts";

/** A track in its object, with what its station's errors take off it. */
export interface PlacedTrack extends TrackName, Correction {
  readonly end: Instant;
  readonly observations: number;
}

/** An arc as plain data, for a later survey to start from. */
export interface KnownArc {
  readonly elements: MeanElements;
  readonly tracks: readonly PlacedTrack[];
  readonly isBlind: boolean;
}

/** An object whose own tracks may no longer be enough to show it. */
export interface Remembered {
  readonly orbit: RememberedOrbit;
  /** Those that it had last. */
  readonly tracks: readonly TrackName[];
}

export interface AssociationOptions {
  readonly listing?: Listing;
  readonly known: readonly KnownArc[];
  readonly remembered?: readonly Remembered[];
  /** Whether an earlier survey has scanned through this track. A new one's scan takes in the old ones too. */
  isSearched?(track: TrackName): boolean;
  readonly grids: readonly ScanGrid[];
  /** Once the scans have spent this, no further one is begun. The other steps grow only with the input, which has its own limit. */
  readonly maxEvaluations: number;
  onAnchor?(done: number, total: number): void;
}

export interface Association {
  readonly owners: Owners;
  /** The tracks that each remembered orbit has claimed. */
  readonly recalled: ReadonlyMap<Remembered, readonly TrackName[]>;
  /** Those that the budget left no scan for. */
  readonly unsearched: readonly TrackName[];
}

export function associate(sky: Sky, options: AssociationOptions): Association {
  const { listing, known, remembered = [], grids, maxEvaluations, isSearched, onAnchor } = options;
  const owners = new Owners();
  const claim = (arc: Arc | undefined, leastLogOdds: number, isBlind: boolean): Arc | undefined => {
    const free = arc && arc.logOdds > leastLogOdds ? withFreeCurves(arc, owners) : undefined;
    const claimed = free && logOddsOfObject(free) > leastLogOdds ? likelierOf(free, owners) : undefined;
    if (claimed) owners.add({ arcs: [claimed], isBlind });
    return claimed;
  };
  const curvesByKey = new Map(sky.curves.map((curve) => [trackKey(curve.track), curve]));
  const curvesNamed = (tracks: readonly TrackName[]): Curve[] =>
    tracks.flatMap((track) => curvesByKey.get(trackKey(track)) ?? []);
  for (const { elements, tracks, isBlind } of known) {
    const arc = resumed(elements, curvesNamed(tracks).filter(owners.isFree), sky);
    claim(arc && grown(arc, owners.isFree), KEEPING_LOG_ODDS, isBlind);
  }
  const recalled = new Map<Remembered, TrackName[]>();
  for (const each of remembered.filter(({ tracks }) => curvesNamed(tracks).every(owners.isFree))) {
    const arc = Arc.fit(rememberedSatellite(each.orbit, sky), [], sky);
    const claimed = claim(arc && grown(arc, owners.isFree), SURE_LOG_ODDS, true);
    if (claimed) recalled.set(each, claimed.curves.map(({ track }) => track));
  }
  const listed = listing ? listedArcs(listing, sky, owners.isFree) : [];
  for (const arc of listed) claim(arc, SURE_LOG_ODDS, false);

  const scans = grids.flatMap((grid) => anchorsOf(sky, grid).map((anchor) => ({ anchor, grid })))
    .filter(({ anchor }) => !isSearched?.(anchor.track));
  const unsearched = new Set<TrackName>();
  const spentLimit = sky.budget.spent + maxEvaluations;
  for (const [done, { anchor, grid }] of scans.entries()) {
    onAnchor?.(done, scans.length);
    // The search may end at a neighbour of the anchor's satellite, which leaves the anchor to be tried again.
    while (owners.isFree(anchor) && !unsearched.has(anchor.track)) {
      if (sky.budget.spent >= spentLimit) unsearched.add(anchor.track);
      else if (!claim(searchFrom(anchor, sky, grid, owners.isFree), SURE_LOG_ODDS, true)) break;
    }
  }
  reviseClaims(owners);
  followManoeuvres(owners);
  const leastLogOdds = NAMING_LOG_ODDS + logOddsOfUnlisted(listed, sky);
  for (const arc of listed) claim(arc, leastLogOdds, false);
  return { owners, recalled, unsearched: [...unsearched] };
}

/** Each track that the catalogue does not explain was one more try at a coincidence. Beforehand the odds were even. */
function logOddsOfUnlisted(listed: readonly Arc[], sky: Sky): number {
  const explained = new Set(listed.flatMap(({ logOdds, curves }) => logOdds > NAMING_LOG_ODDS ? curves : [])).size;
  return Math.max(0, Math.log((sky.curves.length - explained + 1) / (explained + 1)));
}

export function knownArcsOf({ arcs, isBlind }: Transmitter): KnownArc[] {
  return arcs.map(({ elements, curves }) => ({ elements, tracks: curves.map(placed), isBlind }));
}

function placed({ track, correction }: Curve): PlacedTrack {
  const { shape, observations } = track;
  return { ...nameOf(track), ...correction, end: addSeconds(shape.start, shape.durationS), observations };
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
