/** Which tracks a survey takes: the latest, though a station may have gone silent, or a date be wrong. */
import { SECONDS_PER_DAY } from "../../astro/constants.ts";
import { DOPPLER_ARC_S } from "../arc_length.ts";
import type { ListedTrack } from "../store/track_reader.ts";
import { presentMs } from "./epoch_choice.ts";

/** One coasting orbit follows a low satellite for about this long. */
const MAX_STRETCH_S = 5 * SECONDS_PER_DAY;
const TRACKS_THAT_TELL_THE_DATE = 5;

/** The starts of the tracks that are surveyed, in GPS time. */
export interface Stretch {
  readonly fromMs: number;
  readonly toMs: number;
}

type DatedTrack = Pick<ListedTrack, "origin" | "startMs">;

/** `tracks` are in order of arrival. The host's clock may be wrong too, so it is one witness and no judge. */
export function latestStretch(tracks: readonly DatedTrack[], windowS: number, hostMs: number): Stretch | undefined {
  if (tracks.length === 0) return undefined;
  const lengthMs = 1000 * Math.min(MAX_STRETCH_S, Math.max(DOPPLER_ARC_S, windowS));
  const dateMs = dateMsOf(tracks, lengthMs, hostMs);
  const reachMs = dateMs > hostMs ? dateMs + lengthMs : Math.min(hostMs, dateMs + lengthMs);
  const isBelieved = ({ startMs }: DatedTrack): boolean =>
    startMs <= reachMs || (startMs <= hostMs && startMs >= hostMs - lengthMs);
  const toMs = tracks.filter(isBelieved).reduce((latestMs, { startMs }) => Math.max(latestMs, startMs), 0);
  return { fromMs: toMs - lengthMs, toMs };
}

/** The latest date that a station has reached, and either the host's clock or most stations bear out. */
function dateMsOf(tracks: readonly DatedTrack[], lengthMs: number, hostMs: number): number {
  const byOrigin = Map.groupBy(tracks, ({ origin }) => origin);
  // Each station's last few count by their median.
  const startsMs = new Map([...byOrigin].map(([origin, own]) => {
    const ofEach = own.map(({ startMs }) => startMs);
    const lastMs = ofEach.slice(-TRACKS_THAT_TELL_THE_DATE).sort((a, b) => a - b);
    return [origin, ofEach.with(-1, lastMs[(lastMs.length - 1) >> 1]!)];
  }));
  const pastMs = startsMs.values().map((ofEach) => ofEach.at(-1)!).filter((dateMs) => dateMs <= hostMs);
  return Math.max(presentMs(startsMs, lengthMs), ...pastMs);
}
