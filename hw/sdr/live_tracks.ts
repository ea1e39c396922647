import { secondsBetween } from "../../src/astro/instant.ts";
import type { Waterfall } from "../../src/observation/waterfall.ts";
import type { ReceiverSink } from "../adapter/receiver.ts";
import type { Look } from "./stream/look.ts";
import { Tracker } from "./survey/tracker.ts";
import { withTracks } from "./waterfall.ts";

/** A satellite is being heard where its latest point is this near the end of the waterfall. */
const HEARD_WITHIN_S = 15;

/** The tracks of one receiver, on their way to the station. It is given only looks whose time is sure. */
export class LiveTracks {
  readonly #tracker: Tracker;

  constructor(private readonly sink: ReceiverSink, label: string) {
    this.#tracker = new Tracker((message) => sink.warn(`${label}: ${message}`));
  }

  async push(look: Look): Promise<void> {
    if (look.isCrowded) this.sink.count("crowded_looks");
    const ended = this.#tracker.push(look);
    if (ended.length > 0) await this.sink.tracks?.(ended);
  }

  /** Hands over what is still being heard. */
  async finish(): Promise<void> {
    const ended = this.#tracker.finish();
    if (ended.length > 0) await this.sink.tracks?.(ended);
  }

  /** Shows the station the waterfalls, with the tracks so far on them. */
  show(waterfalls: readonly Waterfall[]): void {
    const rows = waterfalls[0]?.rows ?? [];
    const tracks = rows[0] ? this.#tracker.sketchesSince(rows[0].time) : [];
    this.sink.waterfalls?.(withTracks(waterfalls, tracks));
    const isHeard = tracks.some(({ points }) =>
      secondsBetween(rows.at(-1)!.time, points.at(-1)!.time) < HEARD_WITHIN_S
    );
    if (isHeard) this.sink.following?.();
  }
}
