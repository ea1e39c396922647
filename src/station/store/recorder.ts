import { randomInt } from "node:crypto";
import { pause } from "../../../hw/transport/backoff.ts";
import type { Instant } from "../../astro/instant.ts";
import type { Vector3 } from "../../astro/vector.ts";
import { newFeedId, signRecord, type Span, type TrustedRecord } from "../../net/feed.ts";
import type { Identity } from "../../net/identity.ts";
import { MAX_RECORD_NUMBER } from "../../net/messages.ts";
import {
  isValidMeasurement,
  isValidTime,
  isValidTrack,
  MAX_ENTRIES,
  type RecordContent,
  type SharedResult,
} from "../../net/record.ts";
import type { Reporter } from "../../net/reporter.ts";
import type { Observation } from "../../observation/observation.ts";
import type { Track } from "../../observation/track.ts";
import { epochMs, originNumber } from "./rows.ts";
import type { Store } from "./store.ts";
import { readTrack } from "./track_reader.ts";

const RETRY_S = 1;
/** A station that restarts this often within the window takes up an earlier feed, so that none is crowded out. */
export const MAX_OWN_FEEDS = 16;

/** Turns what this station has to say into signed records in its own feed. */
export class Recorder {
  /** Signed into every record from now on. */
  positionEcefM?: Vector3;
  /** `last` is the number used last. */
  #feed?: Pick<Span, "feed" | "last">;
  /** Records are numbered one lot at a time. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly identity: Identity,
    private readonly store: Store,
    private readonly reporter: Reporter,
    /** Told of records once they are on disk. */
    private readonly onStored: (records: readonly TrustedRecord[]) => void,
  ) {}

  /**
   * Resolves once the observations are on disk, to how many were new. While the disk takes nothing it keeps trying,
   * which holds the receiver back, until `signal` aborts.
   */
  async observe(observations: readonly Observation[], signal: AbortSignal): Promise<number> {
    const valid = observations.filter((it) => isValidTime(it.time) && isValidMeasurement(it));
    this.reporter.count("observations_invalid", observations.length - valid.length);
    let stored = 0;
    for (const [timeMs, epoch] of Map.groupBy(valid, ({ time }) => epochMs(time))) {
      const count = await this.#untilStored(() => this.#storeEpoch(timeMs, epoch), signal);
      if (count === undefined) break;
      stored += count;
    }
    return stored;
  }

  /** As `observe`, with a record for each track. Resolves to how many points were new. */
  async keepTracks(tracks: readonly Track[], signal: AbortSignal): Promise<number> {
    const valid = tracks.filter(isValidTrack);
    this.reporter.count("observations_invalid", pointsIn(tracks) - pointsIn(valid));
    return await this.#untilStored(() => this.#storeTracks(valid), signal) ?? 0;
  }

  /** With no results, it still tells peers where this station is. Resolves to whether they were stored. */
  share(results: readonly SharedResult[], time: Instant): Promise<boolean> {
    const { positionEcefM } = this;
    // A host clock that starts in 1970 is before GPS time began.
    const stamp = isValidTime(time) ? time : { gpsSecond: 0, nanosecond: 0 };
    const lots = results.length === 0 ? [[]] : inLots(results);
    return this.#inTurn(() =>
      this.#append(lots.map((lot) => ({ kind: "results", time: stamp, positionEcefM, results: lot })))
    );
  }

  /** Resolves when nothing is on its way to the store. */
  async idle(): Promise<void> {
    await this.#turn;
  }

  /** `store` gives undefined where the disk took nothing, and so does this once `signal` has aborted. */
  async #untilStored(store: () => Promise<number | undefined>, signal: AbortSignal): Promise<number | undefined> {
    let count: number | undefined;
    // A stop ends the pause early and still gets one more try, for the disk may have room again.
    while ((count = await this.#inTurn(store)) === undefined && !signal.aborted) await pause(RETRY_S, signal);
    return count;
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  /** A second receiver, or a file replayed again after a restart, adds only what is new. */
  async #storeEpoch(timeMs: number, epoch: readonly Observation[]): Promise<number | undefined> {
    const origin = originNumber(this.identity.id), { positionEcefM } = this, { time } = epoch[0]!;
    const known = this.store.use((table) => table.signalsAt(origin, timeMs));
    if (!known) return undefined;
    const fresh = epoch.filter(({ signal }) => !known.has(signal) && known.add(signal));
    const lots = inLots(fresh);
    if (!await this.#append(lots.map((measurements) => ({ kind: "epoch", time, positionEcefM, measurements })))) {
      return undefined;
    }
    this.reporter.count("observations_repeated", epoch.length - fresh.length);
    return fresh.length;
  }

  /** A recording that is played again adds nothing. */
  async #storeTracks(tracks: readonly Track[]): Promise<number | undefined> {
    const { positionEcefM, identity: { name: station } } = this;
    const fresh = this.store.use(({ database }) =>
      tracks.filter(({ name, points }) => {
        const held = readTrack(database, { station, track: name, startMs: epochMs(points[0]!.time) });
        return points.length > (held?.track.points.length ?? 0);
      })
    );
    if (!fresh) return undefined;
    const contents = fresh.map((track): RecordContent => {
      return { kind: "track", time: track.points[0]!.time, positionEcefM, track };
    });
    if (!await this.#append(contents)) return undefined;
    this.reporter.count("observations_repeated", pointsIn(tracks) - pointsIn(fresh));
    return pointsIn(fresh);
  }

  /**
   * The store may have lost the end of a feed that peers still hold, as when it is restored from a backup. They would
   * take a new record under an old number for one that they have, so a feed is taken up again a random way further on.
   */
  #chooseFeed(): Pick<Span, "feed" | "last"> | undefined {
    const feeds = this.store.use((table) => table.feedsOf(this.identity.id));
    if (!feeds) return undefined;
    const { feed, seen } = feeds.toSorted((a, b) => a.seen.length - b.seen.length)[0] ?? {},
      last = seen?.at(-1)?.[1] ?? 0;
    if (feeds.length < MAX_OWN_FEEDS || last > MAX_RECORD_NUMBER / 2) {
      return { feed: newFeedId(this.identity), last: 0 };
    }
    return { feed: feed!, last: last + randomInt(2 ** 24, 2 ** 32) };
  }

  /** Whether peers have brought back later numbers of this feed. New records must always be its last. */
  #isOvertaken({ feed, last }: Pick<Span, "feed" | "last">): boolean {
    const gap = this.store.firstMissing({ feed, first: last + 1, last: MAX_RECORD_NUMBER });
    return gap !== undefined && (gap.first > last + 1 || gap.last < MAX_RECORD_NUMBER);
  }

  async #append(contents: readonly RecordContent[]): Promise<boolean> {
    if (!this.#feed || this.#isOvertaken(this.#feed)) this.#feed = this.#chooseFeed();
    if (!this.#feed) return false;
    const { feed, last } = this.#feed;
    const records = await Promise.all(
      contents.map((content, k) => signRecord(this.identity, { feed, number: last + 1 + k, content })),
    );
    const stored = this.store.add(records, { isLocal: true });
    if (!stored) return false;
    this.onStored(stored);
    // Only now are the numbers spent: records that failed have reached no peer.
    this.#feed = { feed, last: last + records.length };
    return true;
  }
}

function pointsIn(tracks: readonly Track[]): number {
  return tracks.reduce((sum, { points }) => sum + points.length, 0);
}

function inLots<Entry>(entries: readonly Entry[]): Entry[][] {
  const lots = Math.ceil(entries.length / MAX_ENTRIES);
  return Array.from({ length: lots }, (_, k) => entries.slice(k * MAX_ENTRIES, (k + 1) * MAX_ENTRIES));
}
