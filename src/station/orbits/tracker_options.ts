/** What a station and a fleet's solver each give their tracker: where the data is, and where results go. */
import type { HeardObject } from "../../catalog/survey/object.ts";
import type { Reporter } from "../../net/reporter.ts";
import type { Config } from "../config.ts";
import type { Roster, TrackShare } from "../store/roster.ts";
import type { OrbitBook } from "./orbit_book.ts";

/** A station's store, or a solver's share of a fleet's. */
export interface SignalSource extends Pick<Roster, "signalsHeard" | "hearingOf" | "trackShares"> {
  /** Goes up whenever what was read earlier no longer counts. */
  readonly generation: number;
  storeOf(signal: string): TrackShare["store"] | undefined;
}

export interface ResultBook
  extends
    Pick<OrbitBook, "standings" | "noteHeard" | "enter" | "forget" | "giveUp">,
    Partial<Pick<OrbitBook, "peerResults">> {
  /** By signal: the objects of every solver of a fleet. */
  readonly publishedObjects?: ReadonlyMap<string, HeardObject>;
}

export interface TrackerOptions {
  readonly config: Config;
  readonly source: SignalSource;
  readonly book: ResultBook;
  readonly reporter: Reporter;
}
