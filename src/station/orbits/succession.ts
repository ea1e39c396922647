/** Which of a station's objects go on after a census, which are new, and which are given up. */
import { MAX_ELEMENT_AGE_S } from "../../catalog/catalog.ts";
import type { CountedObject, KnownObject } from "../../catalog/survey/census.ts";
import { type HeardObject, tracksIn } from "../../catalog/survey/object.ts";
import type { RememberedOrbit } from "../../catalog/survey/priors.ts";
import { instantFromGpsMs } from "../../observation/grid.ts";
import { trackKey, type TrackName } from "../../observation/station_track.ts";
import { formatRoughDuration } from "../../report/wording.ts";
import { partitionOf } from "../partitions.ts";
import { epochMs } from "../store/rows.ts";
import type { StationObject } from "../store/standing.ts";
import { nameObject } from "./object_name.ts";
import type { Stretch } from "./survey_stretch.ts";

export interface Forerunner {
  readonly object: StationObject;
  /** Its last orbit that was resolved and not withdrawn. */
  readonly orbit?: RememberedOrbit;
}

export interface Forerunners {
  /** In a fleet. */
  readonly partition?: number;
  /** By signal. */
  readonly own: ReadonlyMap<string, Forerunner>;
  /** Those of the partitions on either side, which hold some of the same tracks. */
  readonly neighbours: ReadonlyMap<string, HeardObject>;
}

export interface Succession {
  readonly objects: ReadonlyMap<string, StationObject>;
  /** By signal, with the cause. */
  readonly givenUp: ReadonlyMap<string, string>;
}

interface Present {
  /** Undefined where no track is left, and so nothing says what time it is. */
  readonly stretch?: Stretch;
  partitionOfTrack(track: TrackName): number;
}

/** Until its first track has left the stretch, an object has to stand on its tracks, and its orbit cannot vouch for it. */
function vouchingOrbit({ object, orbit }: Forerunner, stretch?: Stretch): RememberedOrbit | undefined {
  const firstMs = epochMs(object.firstHeard);
  return stretch && firstMs >= stretch.fromMs && firstMs <= stretch.toMs ? undefined : orbit;
}

function ageS({ elements }: RememberedOrbit, stretch?: Stretch): number {
  return stretch ? (stretch.toMs - epochMs(elements.epoch)) / 1000 : NaN;
}

export function knownObjects({ own }: Forerunners, stretch?: Stretch): KnownObject[] {
  return [...own].map(([name, forerunner]) => {
    const orbit = vouchingOrbit(forerunner, stretch);
    const isInReach = orbit && Math.abs(ageS(orbit, stretch)) <= MAX_ELEMENT_AGE_S;
    return { name, arcs: forerunner.object.arcs, orbit: isInReach ? orbit : undefined };
  });
}

export function succeed(forerunners: Forerunners, counted: readonly CountedObject[], present: Present): Succession {
  const { partition, own } = forerunners;
  const objects = new Map<string, StationObject>();
  const isAllowed = (name: string): boolean =>
    !own.has(name) && !objects.has(name) && (partition === undefined || partitionOf(name) === partition);
  const owners = ownersOf(forerunners.neighbours);
  for (const { predecessor, ...object } of counted) {
    const tracks = tracksIn(object);
    // Of two partitions that hold its tracks, the first track says which may found it. Should both, one yields.
    const isHome = predecessor !== undefined || partition === undefined ||
      present.partitionOfTrack(tracks[0]!) === partition;
    const rival = majorityOwner(tracks, owners);
    if (!isHome || (rival !== undefined && (predecessor === undefined || rival < predecessor))) continue;
    const firstHeard = predecessor === undefined
      ? instantFromGpsMs(tracks[0]!.startMs!)
      : own.get(predecessor)!.object.firstHeard;
    objects.set(predecessor ?? nameObject(object, isAllowed), { ...object, firstHeard });
  }

  const heirs = new Map([...owners, ...ownersOf(objects)]);
  const givenUp = new Map<string, string>();
  for (const [name, forerunner] of own) {
    if (objects.has(name)) continue;
    const cause = causeToGiveUp(forerunner, heirs, present.stretch);
    if (cause) givenUp.set(name, cause);
    else objects.set(name, { ...forerunner.object, arcs: [], suspect: undefined });
  }
  return { objects, givenUp };
}

/** Of an object that the census has not found. Undefined where it is only out of earshot. */
function causeToGiveUp(
  forerunner: Forerunner,
  heirs: ReadonlyMap<string, string>,
  stretch?: Stretch,
): string | undefined {
  const heir = majorityOwner(tracksIn(forerunner.object), heirs);
  if (heir) return `its tracks have proved to be those of ${heir}`;
  const orbit = vouchingOrbit(forerunner, stretch);
  if (!orbit) return "its tracks no longer show an object";
  const isTooOld = ageS(orbit, stretch) > MAX_ELEMENT_AGE_S;
  return isTooOld ? `it has not been heard for ${formatRoughDuration(MAX_ELEMENT_AGE_S)}` : undefined;
}

/** The signal of each track. */
function ownersOf(objects: ReadonlyMap<string, HeardObject>): Map<string, string> {
  return new Map([...objects].flatMap(([name, object]) => tracksIn(object).map((track) => [trackKey(track), name])));
}

function majorityOwner(tracks: readonly TrackName[], owners: ReadonlyMap<string, string>): string | undefined {
  const byOwner = Map.groupBy(tracks, (track) => owners.get(trackKey(track)));
  return byOwner.keys().find((name) => name !== undefined && 2 * byOwner.get(name)!.length > tracks.length);
}
