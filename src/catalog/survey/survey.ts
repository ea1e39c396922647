/** Sorts nameless tracks into objects, and solves each. docs/survey.md gives the method. No I/O, no wall clock. */
import type { Instant } from "../../astro/instant.ts";
import { InputError, quote } from "../../base/input_error.ts";
import { formatNumber } from "../../base/phrases.ts";
import { median } from "../../base/statistics.ts";
import { budgetOf, type SolveOptions } from "../../iod/options.ts";
import { solveSignal } from "../../iod/solve.ts";
import { MAX_NAME_LENGTH, type Stations } from "../../observation/observation.ts";
import { heardHz, nameOf, type StationTrack, trackKey, type TrackName } from "../../observation/station_track.ts";
import type { Catalog } from "../catalog.ts";
import type { DopplerIdentification } from "../doppler_identification.ts";
import type { Match } from "../match.ts";
import type { SignalResult } from "../signal_result.ts";
import { type Census, MAX_SURVEYED_TRACKS, takeCensus } from "./census.ts";
import { calibratedRows, longestArcOf, nameByFrequency, resultOf, tracksIn } from "./object.ts";
import { shaped } from "./shape.ts";
import type { StationOffsets } from "./sorting.ts";

/** The search may spend what so many solves may. */
const SOLVES_PER_SEARCH = 100;

export interface SurveyOptions extends Pick<SolveOptions, "budget" | "seed" | "maxEvaluations"> {
  readonly catalog?: Catalog;
  onProgress?(stage: SurveyStage, done: number, total: number): void;
}

export type SurveyStage = "fitting tracks" | "searching from tracks" | "solving objects";

/** One transmitter, solved. */
export interface SurveyedObject extends SignalResult {
  /** Only an identified object has one. It does not need a resolved orbit. */
  readonly match: Match | null;
  readonly frequencyHz: number;
  /** In time order. */
  readonly tracks: readonly TrackName[];
  /** False where listed elements brought its tracks together, and started its fit. */
  readonly isBlind: boolean;
  /** No listed object fits it. */
  readonly isNew: boolean;
}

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

/** The same tracks and options give the same survey. */
export function surveyTracks(tracks: readonly StationTrack[], stations: Stations, options: SurveyOptions = {}): Survey {
  const { catalog, budget, seed, onProgress } = options;
  const { maxEvaluations = SOLVES_PER_SEARCH * budgetOf({ budget }).maxEvaluations } = options;
  checkTracks(tracks, stations);
  const shapedTracks = tracks.flatMap((track, done) => {
    onProgress?.("fitting tracks", done, tracks.length);
    return shaped(track) ?? [];
  });
  const onAnchor = (done: number, total: number): void => onProgress?.("searching from tracks", done, total);
  const census = takeCensus(shapedTracks, stations, { catalog, budget, maxEvaluations, onAnchor });
  const rowsByTrack = new Map(tracks.map((track) => [trackKey(track), track.rows]));
  const names = new Set<string>();
  const objects = census.objects.map((object, done): SurveyedObject => {
    onProgress?.("solving objects", done, census.objects.length);
    const { frequencyHz, identification, listed } = object;
    const signal = takeName(listed?.name || nameByFrequency(frequencyHz), names);
    const own = tracksIn(object);
    const rows = own.flatMap((track) => calibratedRows(rowsByTrack.get(trackKey(track))!, track, { signal, object }));
    const { elements, isBlind } = longestArcOf(object)!;
    const result = resultOf(object, solveSignal(signal, rows, stations, { budget, seed, warmStart: elements }));
    const isNew = (identification?.status ?? "none") === "none";
    return { ...result, match: result.match ?? null, frequencyHz, tracks: own.map(nameOf), isBlind, isNew };
  });
  return {
    objects,
    stations: census.stations,
    unassociated: loneTracks(tracks, census),
    search: {
      evaluations: census.evaluations,
      evaluationLimit: maxEvaluations,
      isComplete: census.unsearched.length === 0,
    },
  };
}

function takeName(wanted: string, taken: Set<string>): string {
  let name = wanted.slice(0, MAX_NAME_LENGTH);
  for (let count = 2; taken.has(name); count++) {
    name = `${wanted.slice(0, MAX_NAME_LENGTH - `-${count}`.length)}-${count}`;
  }
  taken.add(name);
  return name;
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

function loneTracks(tracks: readonly StationTrack[], { objects, candidatesFor }: Census): LoneTrack[] {
  const owned = new Set(objects.flatMap(tracksIn).map(trackKey));
  return tracks.filter((track) => !owned.has(trackKey(track))).map((track) => ({
    ...nameOf(track),
    start: track.rows[0]!.time,
    end: track.rows.at(-1)!.time,
    observations: track.rows.length,
    frequencyHz: median(track.rows.map(heardHz)),
    identification: candidatesFor(track),
  }));
}
