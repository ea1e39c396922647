import { addSeconds, secondsBetween } from "../src/astro/instant.ts";
import type { Observation } from "../src/observation/observation.ts";
import { heardHz, NEW_HEARING_S } from "../src/observation/station_track.ts";
import type { Track, TrackPoint } from "../src/observation/track.ts";

/** A track that gets no row for this long, by the steady clock, has ended. */
export const QUIET_S = 60;
/** Nearer rows add nothing to the shape of a pass. */
const LEAST_STEP_S = 0.9;
/** Whatever they hold, so many points fit one record. */
const MAX_POINTS = 1000;
const MAX_OPEN_TRACKS = 200;

export function isNameless({ signal, track }: Observation): boolean {
  return signal === track;
}

/** Gathers rows that have a track's name and no signal's. A track is given out once, when it has ended. */
export class TrackAssembler {
  /** The one that has waited longest for a row comes first. */
  readonly #open = new Map<string, { readonly points: TrackPoint[]; readonly fedAtS: number }>();

  push(row: Observation, nowS: number): Track[] {
    const { clockBiasS = 0, dopplerSigmaHz = 0, snrDbHz = 0, signal: name } = row;
    const time = addSeconds(row.time, -clockBiasS);
    const apartS = (points: readonly TrackPoint[]): number => Math.abs(secondsBetween(time, points.at(-1)!.time));
    const ended = this.#end((points) =>
      apartS(points) > NEW_HEARING_S || points.length === MAX_POINTS || this.#open.size > MAX_OPEN_TRACKS
    );
    const points = this.#open.get(name)?.points ?? [];
    if (points.length === 0 || apartS(points) >= LEAST_STEP_S) {
      points.push({ time, frequencyHz: heardHz(row), sigmaHz: dopplerSigmaHz, snrDbHz });
    }
    this.#open.delete(name);
    this.#open.set(name, { points, fedAtS: nowS });
    return ended;
  }

  /** Without a time, it ends them all. */
  endQuiet(nowS = Infinity): Track[] {
    return this.#end((_, fedAtS) => nowS - fedAtS >= QUIET_S);
  }

  #end(hasEnded: (points: readonly TrackPoint[], fedAtS: number) => boolean): Track[] {
    const tracks: Track[] = [];
    for (const [name, { points, fedAtS }] of this.#open) {
      if (!hasEnded(points, fedAtS)) continue;
      this.#open.delete(name);
      tracks.push({ name, widthHz: 0, points: points.sort((a, b) => secondsBetween(a.time, b.time)) });
    }
    return tracks;
  }
}
