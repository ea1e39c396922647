import type { Instant } from "../../astro/instant.ts";
import { messageOf } from "../../base/input_error.ts";
import type { Reporter } from "../../net/reporter.ts";
import { ageS, monotonicS } from "../clocks.ts";
import type { News } from "../event.ts";
import type { Journal } from "../journal/journal.ts";
import type { Database } from "../store/database.ts";
import type { Recorder } from "../store/recorder.ts";
import { deleteStanding, NO_RESIDUALS, readStandings, saveStanding } from "../store/orbit_table.ts";
import type { Store } from "../store/store.ts";
import { writeOrbitFiles } from "./orbit_files.ts";
import { PeerResults, toSharedResult } from "./peer_results.ts";
import {
  type Attempt,
  nextStanding,
  type Standing,
  trustedResult,
  withdrawalOf,
  withoutOrbit,
} from "../store/standing.ts";

/** Changes gather this long before the files are written and peers are told. */
const PUBLISH_DELAY_S = 1;
const PUBLISH_RETRY_S = 30;

export interface OrbitBookOptions {
  readonly store: Store;
  readonly journal: Journal;
  readonly recorder: Recorder;
  readonly reporter: Reporter;
  readonly outputDirectory: string;
  now(): Instant;
}

/** What the station makes of every signal, and its way to the store, the files, the journal and the peers. */
export class OrbitBook {
  readonly standings = new Map<string, Standing>();
  readonly peerResults: PeerResults;
  readonly #solvedAtS = new Map<string, number>();
  readonly #unshared = new Set<string>();
  #timer?: ReturnType<typeof setTimeout>;
  #isClosed = false;

  constructor(private readonly options: OrbitBookOptions) {
    this.peerResults = new PeerResults(options.reporter);
    this.recall();
  }

  /** Takes up the saved results of the signals that have none. */
  recall(): void {
    for (const [signal, standing] of this.options.store.use(({ database }) => readStandings(database)) ?? []) {
      if (!this.standings.has(signal)) this.standings.set(signal, standing);
    }
  }

  solutionAgeS(signal: string): number | undefined {
    return ageS(this.#solvedAtS.get(signal));
  }

  noteHeard(signal: string): void {
    if (!this.standings.has(signal)) this.options.journal.noteHeard(signal);
  }

  enter(attempt: Attempt, residuals: Uint8Array): void {
    const { signal } = attempt.result.solution;
    const { standing, events } = nextStanding(this.standings.get(signal), attempt);
    this.#solvedAtS.set(signal, monotonicS());
    this.#record(standing, events, residuals);
  }

  #record(standing: Standing, events: readonly News[], residuals: Uint8Array): void {
    const { signal } = standing.result.solution;
    this.standings.set(signal, standing);
    const save = (database: Database): void => saveStanding(database, standing, residuals);
    const isNoted = this.options.journal.enter(standing, events, save);
    this.peerResults.compareAgain(standing);
    // Each station names the objects of its own survey, so peers could not tell which is meant.
    if (isNoted && !standing.object) this.#unshared.add(signal);
    this.#publishIn(PUBLISH_DELAY_S);
  }

  forget(signal: string): void {
    this.peerResults.forgetSignal(signal);
    this.#solvedAtS.delete(signal);
    this.options.journal.forget(signal);
    this.#unshared.delete(signal);
    if (!this.standings.delete(signal)) return;
    this.options.store.use(({ database }) => deleteStanding(database, signal));
    this.#publishIn(PUBLISH_DELAY_S);
  }

  /** Withdraws every orbit that rests on another station's data: it may have been removed because its key leaked. */
  keepStations(names: ReadonlySet<string>): void {
    this.peerResults.keepStations(names);
    for (const standing of this.standings.values()) {
      const removed = trustedResult(standing)?.solution.data.stations.find((name) => !names.has(name));
      if (removed === undefined) continue;
      const cause = `it rests on data of ${removed}, which is no longer a peer`;
      this.#record(withoutOrbit(standing, cause), [withdrawalOf(standing, cause)!], NO_RESIDUALS);
    }
  }

  /** Forgets a signal, and tells why if its orbit had been handed on. */
  giveUp(signal: string, cause: string): void {
    const news = withdrawalOf(this.standings.get(signal), cause);
    this.forget(signal);
    if (news) this.options.journal.tell(news);
  }

  /** Publishes what is still waiting. */
  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#timer !== undefined) await this.#publish();
  }

  #publishIn(delayS: number): void {
    if (!this.#isClosed) this.#timer ??= setTimeout(() => this.#publish(), delayS * 1000);
  }

  async #publish(): Promise<void> {
    const { recorder, reporter, outputDirectory, now } = this.options;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    try {
      writeOrbitFiles(outputDirectory, this.standings);
    } catch (error) {
      reporter.count("output_failures");
      reporter.event("error", "output-failed", messageOf(error));
      this.#publishIn(PUBLISH_RETRY_S);
    }
    const results = [...this.#unshared].map((signal) => toSharedResult(this.standings.get(signal)!));
    this.#unshared.clear();
    if (results.length === 0 || await recorder.share(results, now())) return;
    for (const { signal } of results) if (this.standings.has(signal)) this.#unshared.add(signal);
    this.#publishIn(PUBLISH_RETRY_S);
  }
}
