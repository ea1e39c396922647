import type { Observation } from "../../src/observation/observation.ts";
import { observationsOfTrack, thinned, type Track } from "../../src/observation/track.ts";
import type { Waterfall } from "../../src/observation/waterfall.ts";
import type { Look } from "./stream/look.ts";
import { DRAWN_POINTS, Tracker } from "./survey/tracker.ts";
import { withTracks } from "./waterfall.ts";

/** A report draws so many tracks. */
const MAX_DRAWN_TRACKS = 200;

/** The tracks of one recording, as rows. */
export class RecordedTracks {
  count = 0;
  readonly #tracker: Tracker;
  readonly #drawn: Track[] = [];

  constructor(private readonly station: string, warn: (message: string) => void) {
    this.#tracker = new Tracker(warn);
  }

  /** The rows of each track that these looks bring to an end. */
  push(looks: readonly Look[]): Observation[][] {
    return this.#rowsOf(looks.flatMap((look) => this.#tracker.push(look)));
  }

  finish(): Observation[][] {
    return this.#rowsOf(this.#tracker.finish());
  }

  drawnOn(waterfalls: readonly Waterfall[]): Waterfall[] {
    return withTracks(waterfalls, this.#drawn);
  }

  #rowsOf(tracks: readonly Track[]): Observation[][] {
    this.count += tracks.length;
    for (const track of tracks.slice(0, MAX_DRAWN_TRACKS - this.#drawn.length)) {
      this.#drawn.push({ ...track, points: thinned(track.points, DRAWN_POINTS) });
    }
    return tracks.map((track) => observationsOfTrack(track, this.station));
  }
}
