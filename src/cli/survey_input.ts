import { readRecording } from "../../hw/recording.ts";
import { ANY_WAVEFORM, isIq } from "../../hw/sdr/stream/iq_options.ts";
import { isSpectrogram } from "../../hw/sdr/stream/spectrogram_files.ts";
import { InputError } from "../base/input_error.ts";
import { formatCount, formatNumber } from "../base/phrases.ts";
import { MAX_SURVEYED_TRACKS } from "../catalog/survey/census.ts";
import { tooManyTracks } from "../catalog/survey/survey.ts";
import { tracksOf } from "../catalog/survey/tracks.ts";
import { sourceName } from "../formats/bytes.ts";
import type { ObservationBatches, ReadContext } from "../formats/observation_source.ts";
import { readStationsFile } from "../formats/stations_file.ts";
import type { Observation, Stations } from "../observation/observation.ts";
import { type StationTrack, trackKey } from "../observation/station_track.ts";
import { type IqFlags, iqOptionsFrom } from "./iq_options.ts";
import { showProgress, warn } from "./output.ts";
import { StationPositions } from "./solve_stations.ts";

/** They are all held in memory. */
const MAX_ROWS = 1_000_000;
/** strf's rffft numbers the files of one recording so. */
const SPECTROGRAM_NUMBER = /_\d+\.bin$/i;

export interface SurveyInputFlags extends IqFlags {
  readonly stations?: string;
  readonly station?: string;
}

export interface SurveyInput {
  readonly stations: Stations;
  readonly tracks: readonly StationTrack[];
}

export async function readSurveyInput(paths: readonly string[], flags: SurveyInputFlags): Promise<SurveyInput> {
  const listed = flags.stations === undefined ? new Map() : await readStationsFile(flags.stations, warn);
  const positions = new StationPositions(listed, flags.stations);
  const soleStation = listed.size === 1 ? listed.keys().next().value : undefined;
  const context = { onPosition: positions.onPosition, onWarning: warn, soleStation };
  const rows: Observation[] = [];
  const earlierTracks = new Set<string>();
  for (const [index, files] of recordingsIn(paths).entries()) {
    const source = sourceName(files[0]!);
    const tracks = new Set<string>();
    const stations = new Set<string>();
    for await (const batch of read(files, flags, { ...context, source })) {
      for (const row of batch) {
        const { station, track } = row;
        const key = track === undefined ? undefined : trackKey({ station, track });
        // Each recording numbers its tracks from one.
        rows.push(key !== undefined && earlierTracks.has(key) ? { ...row, track: `${track}@${index + 1}` } : row);
        stations.add(station);
        if (key !== undefined) tracks.add(key);
      }
      if (earlierTracks.size + tracks.size > MAX_SURVEYED_TRACKS) throw tooManyTracks(source);
      if (rows.length > MAX_ROWS) {
        const cure = "thin them to one every few seconds, or split them by frequency";
        throw new InputError(source, `a survey takes at most ${formatNumber(MAX_ROWS)} rows; ${cure}`);
      }
      showProgress(() => `reading ${source}: ${formatCount(rows.length, "observation")}`);
    }
    for (const key of tracks) earlierTracks.add(key);
    for (const station of stations) await positions.place(station, files[0]!);
  }
  const tracks = tracksOf(rows);
  const unused = tracks.reduce((left, track) => left - track.rows.length, rows.length);
  if (unused > 0) {
    const share = `${formatNumber(unused)} of ${formatCount(rows.length, "row")}`;
    warn(`left out ${share}, for want of a frequency or of a curve to follow`);
  }
  return { stations: positions.stations, tracks };
}

/** Each file by itself, but the spectrograms of one recording together, since a pass runs through many. */
function recordingsIn(paths: readonly string[]): string[][] {
  const stemOf = (path: string): string => isSpectrogram(path) ? path.replace(SPECTROGRAM_NUMBER, "_.bin") : path;
  return [...Map.groupBy(new Set(paths), stemOf).values()].map((files) => files.sort());
}

async function* read(files: readonly string[], flags: SurveyInputFlags, context: ReadContext): ObservationBatches {
  const path = files[0]!;
  const onProgress = (share: number): void =>
    showProgress(() => `reading ${context.source}: ${Math.floor(100 * share)}%`);
  const iq = { ...iqOptionsFrom(flags), onProgress };
  const heard = { ...context, station: flags.station ?? context.soleStation };
  if (files.length > 1) yield* (await import("../../hw/sdr/read_spectrogram.ts")).readSpectrogram(files, heard, iq);
  else if (isSpectrogram(path)) yield* readRecording(path, { ...heard, iq });
  else if (isIq(path, iq)) yield* readRecording(path, { ...heard, iq: { ...iq, waveforms: [ANY_WAVEFORM] } });
  else yield* readRecording(path, { ...context, station: flags.station, keepStationNames: true });
}
