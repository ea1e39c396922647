/** Which objects the tracks are of, and which of those were known before. It solves no orbit. No I/O, no wall clock. */
import { listNames } from "../../base/phrases.ts";
import type { BudgetPreset } from "../../iod/options.ts";
import { CIRCULAR_GRID, ECCENTRIC_GRID } from "../../iod/propose/doppler/scan.ts";
import type { Stations } from "../../observation/observation.ts";
import { nameOf, trackKey, type TrackName } from "../../observation/station_track.ts";
import type { DopplerIdentification } from "../doppler_identification.ts";
import { objectName } from "../match.ts";
import type { Arc } from "./arc.ts";
import { type KnownArc, knownArcsOf, type Remembered } from "./association.ts";
import { withoutTwins } from "./growth.ts";
import { hzOfLevel } from "./level.ts";
import { suspectOf } from "./manoeuvres.ts";
import { Namer, type Naming } from "./naming.ts";
import { type HeardObject, tracksIn } from "./object.ts";
import type { RememberedOrbit } from "./priors.ts";
import type { ShapedTrack } from "./shape.ts";
import { byStation } from "./sky.ts";
import { type SortingOptions, sortTracks, type StationOffsets } from "./sorting.ts";
import { curvesOf, type Owners, type Transmitter } from "./transmitter.ts";

export const MAX_SURVEYED_TRACKS = 20_000;

/** An object of an earlier census. */
export interface KnownObject {
  readonly name: string;
  readonly arcs: readonly KnownArc[];
  /** With this it is found again from fewer tracks than it would take blind. */
  readonly orbit?: RememberedOrbit;
}

export interface CensusOptions extends Pick<SortingOptions, "catalog" | "maxEvaluations" | "isSearched" | "onAnchor"> {
  readonly budget?: BudgetPreset;
  /** They are tried first. */
  readonly known?: readonly KnownObject[];
}

export interface CountedObject extends HeardObject {
  /** The name of the known object that it is. */
  readonly predecessor?: string;
}

export interface Census {
  /** From the lowest frequency to the highest. */
  readonly objects: readonly CountedObject[];
  readonly stations: readonly StationOffsets[];
  /** The tracks that the budget left no scan for. */
  readonly unsearched: readonly TrackName[];
  readonly evaluations: number;
  /** Where listed objects may have made a track that belongs to no object. */
  candidatesFor(track: TrackName): DopplerIdentification | undefined;
}

export function takeCensus(tracks: readonly ShapedTrack[], stations: Stations, options: CensusOptions): Census {
  const { known = [], budget } = options;
  const memories = new Map(
    known.flatMap((object): [KnownObject, Remembered][] =>
      object.orbit ? [[object, { orbit: object.orbit, tracks: tracksIn(object) }]] : []
    ),
  );
  const { sky, listing, owners, offsets, recalled, unsearched } = sortTracks(tracks, stations, {
    ...options,
    known: known.flatMap(({ arcs }) => arcs).sort((a, b) => b.tracks.length - a.tracks.length),
    remembered: [...memories.values()],
    grids: budget === "thorough" ? [CIRCULAR_GRID, ECCENTRIC_GRID] : [CIRCULAR_GRID],
  });
  const namer = listing && new Namer(listing, sky);
  const objects = [...owners.transmitters].map((it) => objectOf(it, owners, offsets, namer))
    .sort((a, b) => a.frequencyHz - b.frequencyHz);
  const curves = new Map(sky.curves.map((curve) => [trackKey(curve.track), curve]));
  const claimOf = (object: KnownObject): readonly TrackName[] =>
    recalled.get(memories.get(object)!) ?? tracksIn(object).filter((track) => curves.has(trackKey(track)));
  const predecessors = predecessorsOf(objects, new Map(known.map((object) => [object.name, claimOf(object)])));
  return {
    objects: objects.map((object) => ({ ...object, predecessor: predecessors.get(object) })),
    stations: offsets,
    unsearched,
    evaluations: sky.budget.spent,
    candidatesFor(track) {
      const curve = curves.get(trackKey(track));
      const identification = curve && namer?.name([curve]).identification;
      return identification?.status === "ambiguous" ? identification : undefined;
    },
  };
}

function objectOf(
  transmitter: Transmitter,
  owners: Owners,
  offsets: readonly StationOffsets[],
  namer?: Namer,
): HeardObject {
  const arcs = transmitter.arcs.toSorted((a, b) => b.curves.length - a.curves.length);
  const hearers = byStation(curvesOf(transmitter));
  const naming = namer && nameByAnyArc(arcs, namer);
  const suspect = suspectOf(transmitter, owners);
  return {
    frequencyHz: hzOfLevel(arcs[0]!.levelMps),
    arcs: knownArcsOf(transmitter),
    suspect: suspect && nameOf(suspect.track),
    checkedClocks: offsets.filter(({ station, clock }) => clock && hearers.has(station)).map(({ station }) => station),
    identification: naming?.identification,
    listed: naming?.set,
  };
}

/** Listed elements hold on one side of a manoeuvre only. Where none is named, the first arc speaks. */
function nameByAnyArc(arcs: readonly Arc[], namer: Namer): Naming {
  const namings = arcs.map(withoutTwins).map((arc) => namer.name(arc.curves, arc));
  const named = namings.filter(({ set }) => set);
  if (named.every(({ set }) => set === named[0]!.set)) return named[0] ?? namings[0]!;
  const summary = `Its passes fit ${listNames(named.map(({ set }) => objectName(set!)))} in turn.`;
  return { identification: { ...named[0]!.identification, status: "ambiguous", summary } };
}

/** A name goes on in the object that has most of its tracks. Where two become one, the larger gives the name. */
function predecessorsOf(
  objects: readonly HeardObject[],
  claims: ReadonlyMap<string, readonly TrackName[]>,
): Map<HeardObject, string> {
  const owners = new Map(objects.flatMap((object) => tracksIn(object).map((track) => [trackKey(track), object])));
  const pairs = [...claims].flatMap(([name, tracks]) => {
    const heirs = tracks.flatMap((track) => owners.get(trackKey(track)) ?? []);
    return [...Map.groupBy(heirs, (heir) => heir)].map(([object, { length }]) => ({ name, object, shared: length }))
      // A name that was pieced together from several transmitters belongs to none of them.
      .filter(({ shared }) => 2 * shared > tracks.length);
  });
  const predecessors = new Map<HeardObject, string>();
  for (const { name, object } of pairs.sort((a, b) => b.shared - a.shared)) predecessors.getOrInsert(object, name);
  return predecessors;
}
