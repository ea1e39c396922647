/** Sorts nameless tracks into objects. docs/survey.md gives the method. No I/O, no wall clock. */
import type { Instant } from "../../astro/instant.ts";
import { InputError, quote } from "../../base/input_error.ts";
import { formatNumber } from "../../base/phrases.ts";
import { median } from "../../base/statistics.ts";
import { budgetOf, type SolveOptions } from "../../iod/options.ts";
import { CIRCULAR_GRID, ECCENTRIC_GRID } from "../../iod/propose/doppler/scan.ts";
import type { Stations } from "../../observation/observation.ts";
import { heardHz, nameOf, type StationTrack, trackKey, type TrackName } from "../../observation/station_track.ts";
import type { Catalog } from "../catalog.ts";
import type { DopplerIdentification } from "../doppler_identification.ts";
import { Namer } from "./naming.ts";
import { ObjectMaker, type SurveyedObject } from "./object.ts";
import { shapeOf } from "./shape.ts";
import { type Sorting, sortTracks, type StationOffsets } from "./sorting.ts";
import type { Transmitter } from "./transmitter.ts";

export const MAX_SURVEYED_TRACKS = 20_000;
/** The search may spend what so many solves may. */
const SOLVES_PER_SEARCH = 100;

export interface SurveyOptions extends Pick<SolveOptions, "budget" | "seed" | "maxEvaluations"> {
  readonly catalog?: Catalog;
  /** The objects of an earlier survey. They are tried first, and keep their names. */
  readonly previous?: readonly SurveyedObject[];
  onProgress?(stage: SurveyStage, done: number, total: number): void;
}

export type SurveyStage = "fitting tracks" | "searching from tracks" | "solving objects";

/** A track that belongs to no object, as yet. */
export interface LoneTrack extends TrackName {
  readonly start: Instant;
  readonly end: Instant;
  readonly observations: number;
  /** The median of those heard. */
  readonly frequencyHz: number;
  /** Where a listed object may have made it. */
  readonly identification?: DopplerIdentification;
}

export interface Survey {
  /** By frequency. */
  readonly objects: readonly SurveyedObject[];
  readonly stations: readonly StationOffsets[];
  readonly unassociated: readonly LoneTrack[];
  readonly search: {
    readonly evaluations: number;
    readonly evaluationLimit: number;
    /** False where the budget ended the blind search, so that more objects may lie among the tracks left over. */
    readonly isComplete: boolean;
  };
}

/**
 * The same tracks and options give the same survey. A caller that keeps its track objects from one call to the next
 * pays for each one's S-curve only once.
 */
export function surveyTracks(tracks: readonly StationTrack[], stations: Stations, options: SurveyOptions = {}): Survey {
  const { catalog, budget, seed, previous = [], onProgress } = options;
  const { maxEvaluations = SOLVES_PER_SEARCH * budgetOf({ budget }).maxEvaluations } = options;
  checkTracks(tracks, stations);
  for (const [done, track] of tracks.entries()) {
    onProgress?.("fitting tracks", done, tracks.length);
    shapeOf(track);
  }
  const sorting = sortTracks(tracks, stations, {
    catalog,
    known: previous.flatMap(({ arcs }) => arcs),
    grids: budget === "thorough" ? [CIRCULAR_GRID, ECCENTRIC_GRID] : [CIRCULAR_GRID],
    maxEvaluations,
    onAnchor: (done, total) => onProgress?.("searching from tracks", done, total),
  });
  const { sky, listing, owners, offsets, isComplete } = sorting;
  const namer = listing && new Namer(listing, sky);
  const maker = new ObjectMaker(stations, { namer, previous, budget, seed });
  const levelOf = ({ arcs }: Transmitter): number => arcs[0]!.levelMps;
  const objects = [...owners.transmitters].sort((a, b) => levelOf(b) - levelOf(a)).map((transmitter, done) => {
    onProgress?.("solving objects", done, owners.transmitters.size);
    return maker.make(transmitter);
  });
  return {
    objects,
    stations: offsets,
    unassociated: loneTracks(tracks, sorting, namer),
    search: { evaluations: sky.budget.spent, evaluationLimit: maxEvaluations, isComplete },
  };
}

export function tooManyTracks(source: string): InputError {
  const limit = formatNumber(MAX_SURVEYED_TRACKS);
  return new InputError(source, `a survey takes at most ${limit} tracks; split them by frequency or by time`);
}

function checkTracks(tracks: readonly StationTrack[], stations: Stations): void {
  if (tracks.length > MAX_SURVEYED_TRACKS) throw tooManyTracks("the input");
  const keys = new Set<string>();
  for (const track of tracks) {
    const place = `track ${quote(track.track)} of ${quote(track.station)}`;
    if (!stations.has(track.station)) throw new InputError(place, "its station has no position");
    if (keys.has(trackKey(track))) throw new InputError(place, "it is given twice");
    keys.add(trackKey(track));
  }
}

function loneTracks(tracks: readonly StationTrack[], { sky, owners }: Sorting, namer?: Namer): LoneTrack[] {
  const curves = new Map(sky.curves.map((curve) => [curve.track, curve]));
  return tracks.flatMap((track) => {
    const curve = curves.get(track);
    if (curve && !owners.isFree(curve)) return [];
    const { rows } = track;
    const identification = curve && namer?.name([curve]).identification;
    return {
      ...nameOf(track),
      start: rows[0]!.time,
      end: rows.at(-1)!.time,
      observations: rows.length,
      frequencyHz: median(rows.map(heardHz)),
      identification: identification?.status === "ambiguous" ? identification : undefined,
    };
  });
}
