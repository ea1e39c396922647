/** One turn of a station's survey: from the tracks in its store and the objects that it had, to those that it has now. */
import type { Vector3 } from "../../astro/vector.ts";
import type { Catalog } from "../../catalog/catalog.ts";
import { MAX_SURVEYED_TRACKS, takeCensus } from "../../catalog/survey/census.ts";
import { shaped, type ShapedTrack } from "../../catalog/survey/shape.ts";
import type { StationOffsets } from "../../catalog/survey/sorting.ts";
import { budgetOf, type BudgetPreset } from "../../iod/options.ts";
import { nameOf, trackKey, type TrackName } from "../../observation/station_track.ts";
import { observationsOfTrack } from "../../observation/track.ts";
import { middleHzOf, partitionOfFrequency } from "../partitions.ts";
import { isStillThere } from "../store/antenna_shift.ts";
import type { Database } from "../store/database.ts";
import { readPositions } from "../store/reader.ts";
import { type ListedTrack, listTracks, readTrack } from "../store/track_reader.ts";
import { type Forerunners, knownObjects, succeed, type Succession } from "./succession.ts";
import { latestStretch } from "./survey_stretch.ts";

/** One turn's search may spend what so many solves may. The next takes up what it leaves. */
const SOLVES_PER_TURN = 10;

/** By the ids of the tracks' records. */
export interface SearchProgress {
  readonly throughId: number;
  readonly unsearchedIds: readonly number[];
}

export interface SurveyJob extends Forerunners {
  readonly windowS: number;
  /** The host's clock, in GPS time. */
  readonly hostMs: number;
  readonly budget?: BudgetPreset;
  readonly progress?: SearchProgress;
}

export interface Surveyed extends Succession {
  readonly stations: readonly StationOffsets[];
  readonly progress: SearchProgress;
  /** A track near the edge of a fleet's partition is in two, and counts in one. */
  readonly tracks: number;
  /** Past the limit of one survey. */
  readonly tracksLeftOut: number;
}

interface Digest {
  readonly id: number;
  readonly shapedTrack?: ShapedTrack;
  readonly partition: number;
  readonly positionEcefM?: Vector3;
}

/** By partition, and then by track. A shape is worked out once, and kept while its track is in the stretch. */
const digestsByPartition = new Map<number | undefined, Map<string, Digest>>();

export function surveyStore(database: Database, job: SurveyJob, catalog?: Catalog): Surveyed {
  const { budget, progress } = job;
  const listed = [...listTracks(database)];
  const stretch = latestStretch(listed, job.windowS, job.hostMs);
  const recent = listed.filter(({ startMs }) => startMs >= stretch!.fromMs && startMs <= stretch!.toMs);
  const digests = digestsOf(database, recent.slice(-MAX_SURVEYED_TRACKS), job.partition);
  const stations = readPositions(database);
  const tracks = [...digests.values()].flatMap(({ shapedTrack, positionEcefM }) =>
    shapedTrack && isStillThere(stations.get(shapedTrack.station), positionEcefM) ? shapedTrack : []
  );
  const digestOf = (track: TrackName): Digest => digests.get(trackKey(track))!;
  const unsearchedIds = new Set(progress?.unsearchedIds);
  const census = takeCensus(tracks, stations, {
    catalog,
    budget,
    maxEvaluations: SOLVES_PER_TURN * budgetOf({ budget }).maxEvaluations,
    known: knownObjects(job, stretch),
    isSearched: (track) => digestOf(track).id <= (progress?.throughId ?? 0) && !unsearchedIds.has(digestOf(track).id),
  });
  return {
    ...succeed(job, census.objects, { stretch, partitionOfTrack: (track) => digestOf(track).partition }),
    stations: census.stations,
    progress: { throughId: listed.at(-1)?.id ?? 0, unsearchedIds: census.unsearched.map((it) => digestOf(it).id) },
    tracks: [...digests.values()].filter(({ partition }) => partition === (job.partition ?? partition)).length,
    tracksLeftOut: Math.max(0, recent.length - MAX_SURVEYED_TRACKS),
  };
}

function digestsOf(database: Database, tracks: readonly ListedTrack[], partition?: number): Map<string, Digest> {
  const kept = digestsByPartition.get(partition);
  const digests = new Map<string, Digest>();
  for (const [key, track] of new Map(tracks.map((it) => [trackKey(it), it]))) {
    const digest = kept?.get(key)?.id === track.id ? kept.get(key) : digested(database, track);
    if (digest) digests.set(key, digest);
  }
  const heldInAll = digestsByPartition.values().reduce((sum, { size }) => sum + size, 0);
  if (heldInAll > MAX_SURVEYED_TRACKS) digestsByPartition.clear();
  digestsByPartition.set(partition, digests);
  return digests;
}

function digested(database: Database, listed: ListedTrack): Digest | undefined {
  const stored = readTrack(database, listed);
  return stored && {
    id: listed.id,
    shapedTrack: shaped({ ...nameOf(listed), rows: observationsOfTrack(stored.track, listed.station) }),
    partition: partitionOfFrequency(middleHzOf(stored.track)),
    positionEcefM: stored.positionEcefM,
  };
}
