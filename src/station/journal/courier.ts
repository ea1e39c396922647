import { Backoff, pause } from "../../../hw/transport/backoff.ts";
import { messageOf } from "../../base/input_error.ts";
import type { Reporter } from "../../net/reporter.ts";
import { ageS, monotonicS } from "../clocks.ts";
import type { EventJson } from "../event.ts";
import { readDelivery, saveDelivery } from "../store/journal_tables.ts";
import type { Store } from "../store/store.ts";
import type { AlertTarget } from "./alert_target.ts";
import type { Journal } from "./journal.ts";

const RETRY = { firstS: 1, longestS: 60 } as const;
/** It also looks this often unasked, in case the store could not be read. */
const IDLE_S = 60;
const EVENTS_AT_ONCE = 50;

export interface CourierOptions {
  readonly journal: Journal;
  readonly store: Store;
  readonly reporter: Reporter;
}

/** Takes the journal's events to one target, in order and at least once. Its queue is the journal itself. */
export class Courier {
  /** The last event that it is done with. */
  #doneId = 0;
  /** False while the store cannot be read. It then takes what is new, and later goes back for what it had to skip. */
  #isInStep = false;
  #failure?: { readonly sinceS: number; readonly cause: string };
  #hasLostEvents = false;

  constructor(private readonly target: AlertTarget, private readonly options: CourierOptions) {
    this.#keepInStep();
  }

  /** Why its owner may not be hearing from the station, once that has lasted for `patienceS` or has cost an event. */
  problem(patienceS: number): string | undefined {
    const failingS = ageS(this.#failure?.sinceS) ?? 0;
    if (failingS <= patienceS && !this.#hasLostEvents) return undefined;
    const cause = this.#failure?.cause ?? "it takes them too slowly";
    const loss = this.#hasLostEvents ? ", and the oldest are lost" : "";
    return `Alerts do not reach ${this.target.label}${loss}: ${cause}; check its [[alert]]`;
  }

  noteDropped(event: EventJson): void {
    if (event.id <= this.#doneId || !this.target.wants(event)) return;
    this.#hasLostEvents = true;
    this.options.reporter.count("alerts_dropped");
  }

  async run(stop: AbortSignal): Promise<void> {
    const { journal } = this.options;
    while (!stop.aborted) {
      this.#keepInStep();
      const events = journal.events({ after: this.#doneId, limit: EVENTS_AT_ONCE });
      for (const event of events) {
        const isWanted = this.target.wants(event);
        if (isWanted && !await this.#deliver(event, stop)) return;
        this.#doneId = event.id;
        if (isWanted) this.#saveProgress();
      }
      if (events.length > 0) continue;
      this.#hasLostEvents = false;
      await journal.untilNews(IDLE_S, stop);
    }
  }

  /** Keeps trying, and so resolves to false only when stopped. */
  async #deliver(event: EventJson, stop: AbortSignal): Promise<boolean> {
    const { reporter } = this.options;
    const backoff = new Backoff();
    while (!stop.aborted) {
      try {
        await this.target.send(event, stop);
        this.#failure = undefined;
        reporter.count("alerts_sent");
        return true;
      } catch (error) {
        if (stop.aborted) break;
        const cause = messageOf(error);
        this.#failure = { sinceS: this.#failure?.sinceS ?? monotonicS(), cause };
        reporter.count("alerts_failed");
        reporter.event("warning", "alert-failed", `${this.target.label}: ${cause}; it will be tried again`);
        await pause(backoff.nextS(RETRY), stop);
      }
    }
    return false;
  }

  /** A target that is new gets what happens from now on. */
  #keepInStep(): void {
    const { store, journal } = this.options;
    const stored = store.use(({ database }) => readDelivery(database, this.target.key) ?? journal.lastId);
    const isResuming = stored !== undefined && !this.#isInStep;
    this.#isInStep = stored !== undefined;
    if (!isResuming) return;
    this.#doneId = stored;
    this.#saveProgress();
  }

  #saveProgress(): void {
    const row = { target: this.target.key, event: this.#doneId };
    if (this.#isInStep) this.options.store.use(({ database }) => saveDelivery(database, row));
  }
}
