import type { JsMsg } from "@nats-io/jetstream";
import { pause } from "../../../hw/transport/backoff.ts";
import type { HeardObject } from "../../catalog/survey/object.ts";
import type { Identity } from "../../net/identity.ts";
import type { Reporter } from "../../net/reporter.ts";
import { hostClock } from "../clocks.ts";
import type { News } from "../event.ts";
import type { Journal } from "../journal/journal.ts";
import { hearingOfObject } from "../store/object_rows.ts";
import { NO_RESIDUALS } from "../store/orbit_table.ts";
import {
  type Attempt,
  nextStanding,
  type Standing,
  trustedResult,
  withdrawalOf,
  withoutOrbit,
} from "../store/standing.ts";
import type { ResultBook } from "../orbits/tracker_options.ts";
import { explain, type Session } from "./broker.ts";
import { follow, type Place, type Reader } from "./follow.ts";
import { bucketStream, bucketSubject, ORBIT_BUCKET, resultKey, signalOfKey } from "./names.ts";
import { FleetResults } from "./results.ts";
import type { FleetRoster } from "./roster_file.ts";
import type { Share } from "./share.ts";
import { briefOf, type FleetResult, signResult } from "./signed_result.ts";

const PUBLISH_DELAY_S = 0.5;

export interface FleetBookOptions {
  readonly identity: Identity;
  readonly share: Share;
  readonly journal: Journal;
  readonly reporter: Reporter;
  roster(): FleetRoster;
}

/** What the fleet makes of every signal: this solver's results on their way to the bucket, and the others' from it. */
export class FleetBook implements ResultBook, Reader {
  readonly stream = bucketStream(ORBIT_BUCKET);
  readonly subject = bucketSubject(ORBIT_BUCKET, "full.*");
  readonly results: FleetResults;
  place?: Place;
  /** Whether the bucket has been read to its end. A signal that is taken over goes on from what that says. */
  hasCaughtUp = false;
  /** Counts the changes. */
  revision = 0;
  problem?: string;
  readonly #unpublished = new Set<string>();
  /** By signal: the bucket's number of its result. */
  readonly #sequences = new Map<string, number>();
  #isReadingAgain = false;

  constructor(private readonly options: FleetBookOptions) {
    this.results = new FleetResults(options.roster, options.reporter);
  }

  /** Of this solver's own signals. */
  get standings(): Map<string, Standing> {
    const own = this.results.bySignal.entries().filter(([signal]) => this.options.share.isSolvable(signal));
    return new Map(own.map(([signal, { standing }]) => [signal, standing]));
  }

  get publishedObjects(): Map<string, HeardObject> {
    const all = [...this.results.bySignal];
    return new Map(all.flatMap(([signal, { standing: { object } }]) => object ? [[signal, object] as const] : []));
  }

  noteHeard(signal: string): void {
    if (!this.results.bySignal.has(signal)) this.options.journal.noteHeard(signal);
  }

  enter(attempt: Attempt, residuals: Uint8Array): void {
    const before = this.results.bySignal.get(attempt.result.solution.signal)?.standing;
    const { standing, events } = nextStanding(before, attempt);
    this.#record(standing, events, residuals);
  }

  #record(standing: Standing, events: readonly News[], residuals: Uint8Array): void {
    const { identity, share, journal } = this.options;
    const { signal, data } = standing.result.solution;
    const known = share.positionsFor(signal);
    const positions = data.stations.flatMap((name) => known?.has(name) ? [[name, known.get(name)!] as const] : []);
    const hearing = standing.object ? hearingOfObject(standing.object) : share.hearingOf(signal);
    this.results.bySignal.set(signal, {
      standing,
      solvedAt: hostClock(),
      hearing,
      positions,
      residuals,
      solver: identity.name,
    });
    journal.enter(standing, events);
    this.#noteChange(signal);
  }

  /** A signal that has gone to another solver is that one's to keep or delete. */
  forget(signal: string): void {
    this.options.journal.forget(signal);
    if (this.options.share.isSolvable(signal) && this.results.bySignal.delete(signal)) this.#noteChange(signal);
  }

  /** Withdraws every orbit of its own that rests on a station that has left the roster. */
  keepStations(names: ReadonlySet<string>): void {
    for (const standing of this.standings.values()) {
      const removed = trustedResult(standing)?.solution.data.stations.find((name) => !names.has(name));
      if (removed === undefined) continue;
      const cause = `it rests on data of ${removed}, which has left the roster`;
      this.#record(withoutOrbit(standing, cause), [withdrawalOf(standing, cause)!], NO_RESIDUALS);
    }
  }

  giveUp(signal: string, cause: string): void {
    const news = withdrawalOf(this.results.bySignal.get(signal)?.standing, cause);
    this.forget(signal);
    if (news) this.options.journal.tell(news);
  }

  async take({ subject, data, seq }: JsMsg): Promise<void> {
    const signal = signalOfKey(subject);
    // Its own results come back too, by which time it may have newer ones.
    if (!this.hasCaughtUp || !(this.options.share.isSolvable(signal) || this.#unpublished.has(signal))) {
      const result = await this.results.accept(signal, data);
      // Every solver keeps the history, so that it is whole wherever a signal goes. The one that solves tells the news.
      if (result) this.options.journal.enter(result.standing, []);
      if (!result) this.options.journal.forget(signal);
      this.revision++;
    }
    if (this.results.bySignal.has(signal)) return void this.#sequences.set(signal, seq);
    this.#sequences.delete(signal);
    // A restore can bring back a result that was withdrawn.
    if (this.#isReadingAgain && data.length > 0) this.#unpublished.add(signal);
  }

  /** The bucket may have gone back to older results, so none is known to be there. */
  onPlaceLost(): void {
    this.#isReadingAgain = true;
    for (const signal of this.results.bySignal.keys()) this.#sequences.set(signal, -1);
    for (const signal of this.standings.keys()) this.#unpublished.add(signal);
  }

  /** Publishes those of its own results again that the bucket no longer has, as after a purge. */
  async restock({ manager }: Session): Promise<void> {
    const known = [...this.#sequences];
    const { state } = await manager.streams.info(this.stream);
    for (const [signal, sequence] of known) {
      if (sequence >= state.first_seq || sequence !== this.#sequences.get(signal)) continue;
      if (this.options.share.isSolvable(signal)) this.#unpublished.add(signal);
    }
  }

  onPending(count: number): void {
    this.hasCaughtUp ||= count === 0;
    this.#isReadingAgain &&= count > 0;
    this.problem = undefined;
  }

  onFailure(error: unknown): void {
    this.problem = explain(error);
  }

  readonly duty = async (session: Session, signal: AbortSignal): Promise<void> => {
    await Promise.all([follow(session, this, signal), this.#publish(session, signal)]);
  };

  #noteChange(signal: string): void {
    this.#unpublished.add(signal);
    this.revision++;
  }

  async #publish({ orbits }: Session, stop: AbortSignal): Promise<void> {
    const put = async (key: string, result: FleetResult | undefined) =>
      await (result ? orbits.put(key, await signResult(this.options.identity, result)) : orbits.delete(key));
    while (!stop.aborted) {
      for (const signal of [...this.#unpublished]) {
        const result = this.results.bySignal.get(signal);
        if (this.options.share.isSolvable(signal)) {
          await Promise.all([
            put(resultKey("full", signal), result),
            put(resultKey("brief", signal), result && briefOf(result)),
          ]);
        }
        if (this.results.bySignal.get(signal) === result) this.#unpublished.delete(signal);
      }
      await pause(PUBLISH_DELAY_S, stop);
    }
  }
}
