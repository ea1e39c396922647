import { secondsBetween } from "../../astro/instant.ts";
import { type NamedObject, tracksIn } from "../../catalog/survey/object.ts";
import { MAX_PASSES } from "../../iod/data/passes.ts";
import { calibrateClocks } from "../../observation/common_view.ts";
import type { Observation, Stations } from "../../observation/observation.ts";
import type { References } from "../../observation/references.ts";
import { spreadOut } from "../../observation/selection.ts";
import { formatCount } from "../../report/wording.ts";
import { isStillThere } from "../store/antenna_shift.ts";
import type { Database } from "../store/database.ts";
import { rowsOfTrack } from "../store/object_rows.ts";
import { originList, readEpoch, readPositions } from "../store/reader.ts";
import type { Origin } from "../store/rows.ts";
import { epochsOfSignal } from "../store/signal_index.ts";
import { chooseEpochs, type SharedEpoch } from "./epoch_choice.ts";

/** Two stations give one baseline, which often leaves a mirror image open. */
const MIN_STATIONS_WITHOUT_DOPPLER = 3;

/** Those with most data. More would add little, and the cost of a solve must not grow with a fleet. */
const MAX_STATIONS_PER_SOLVE = 64;

/** Twice as many as are fitted, so that the solver can choose the longest. */
const MAX_TRACKS_PER_SOLVE = 2 * MAX_PASSES;
const MAX_ROWS_PER_TRACK = 200;

export interface GatherOptions {
  readonly signal: string;
  /** Of common view. Doppler alone is taken from a longer stretch. */
  readonly windowS: number;
  /** In common view. */
  readonly maxEpochs: number;
  readonly references?: References;
}

export interface Gathered {
  readonly observations: readonly Observation[];
  readonly stations: Stations;
  /** What was left out, and why. */
  readonly notes: readonly string[];
}

/** The solver's input for a signal that the survey has made. */
export function gatherObject(database: Database, named: NamedObject): Gathered {
  const stations = readPositions(database);
  const observations = spreadOut(tracksIn(named.object), MAX_TRACKS_PER_SOLVE)
    .flatMap((track) => spreadOut(rowsOfTrack(database, track, named, stations), MAX_ROWS_PER_TRACK))
    .sort((a, b) => secondsBetween(a.time, b.time));
  return { observations, stations, notes: [] };
}

/**
 * The solver's input for one signal, oldest first: an even spread of its epochs, so that the cost does not grow with the
 * store. Where ranges are shared, Doppler outside common view comes with them only while they may not be enough.
 */
export function gather(database: Database, options: GatherOptions): Gathered {
  const { signal, references } = options;
  const hearers = [...epochsOfSignal(database, signal)].sort(([a, ofA], [b, ofB]) => ofB.length - ofA.length || a - b);
  const heard = new Map(hearers.slice(0, MAX_STATIONS_PER_SOLVE));
  // Stations that do not hear the signal still link the clocks of those that do.
  const stations = readPositions(database, (origin) => references !== undefined || heard.has(origin));
  if (heard.size === 0) return { observations: [], stations, notes: [] };
  const leftOut = new Map<string, number>();
  const leaveOut = (why: string, count: number) => count > 0 && leftOut.set(why, (leftOut.get(why) ?? 0) + count);

  const rowsAt = (timeMs: number, onlySignal?: string, origins?: Iterable<Origin>) =>
    readEpoch(database, timeMs, onlySignal, origins && originList(origins)).flatMap((part) => {
      const positionM = stations.get(part.station);
      if (isStillThere(positionM, part.positionEcefM)) return part.observations;
      const why = positionM ? "was somewhere else at the time" : "has given no position";
      leaveOut(`${part.station}, which ${why}`, part.observations.filter((it) => it.signal === signal).length);
      return [];
    });
  const calibratedAt = ({ timeMs, origins }: SharedEpoch) => {
    if (!references) return rowsAt(timeMs, signal, origins);
    const calibrated = calibrateClocks(rowsAt(timeMs), { stations, references, signals: [signal] });
    for (const [station, { dropped }] of calibrated.stations) {
      leaveOut(`${station}, which heard too few reference signals to set its clock`, dropped);
    }
    return calibrated.observations;
  };

  const choice = chooseEpochs(heard, options);
  const shared = choice.shared.flatMap(calibratedAt);
  const ranging = new Set(shared.filter((it) => it.pseudorangeM !== undefined).map((it) => it.station)).size;
  const isEnough = ranging >= MIN_STATIONS_WITHOUT_DOPPLER && shared.length >= options.maxEpochs;
  const others = (isEnough ? [] : ranging > 0 ? choice.loneMs() : choice.restMs()).flatMap((ms) =>
    rowsAt(ms, signal, heard.keys())
  );
  // With nothing in common view even ranges are handed on, for the solver to say what is lacking.
  const useful = others.filter((it) => shared.length === 0 || it.dopplerHz !== undefined);
  const observations: Observation[] = [...shared, ...useful].sort((a, b) => secondsBetween(a.time, b.time));
  const notes = [...leftOut].map(([why, count]) => `Left out: ${formatCount(count, "observation")} of ${why}.`);
  return { observations, stations, notes };
}
