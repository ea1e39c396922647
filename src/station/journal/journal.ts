import { type Instant, secondsBetween } from "../../astro/instant.ts";
import { formatIsoUtc, instantToUnixMs } from "../../astro/utc.ts";
import type { Reporter } from "../../net/reporter.ts";
import { monotonicS } from "../clocks.ts";
import { EVENT_KINDS, type EventJson, type EventKind, type News } from "../event.ts";
import type { HistoryJson, JournalReader } from "../status.ts";
import type { Database } from "../store/database.ts";
import {
  insertJournalRow,
  type JournalQuery,
  type JournalRow,
  lastEventOfKind,
  readJournal,
  trimJournal,
} from "../store/journal_tables.ts";
import type { Standing } from "../store/standing.ts";
import type { Store } from "../store/store.ts";
import { historyEntry } from "./history_entry.ts";

/** A result that is no news enters the history this often, by the clock or by its data. */
const ROUTINE_INTERVAL_S = 3600;
/** Events that come together share one write. */
const SAVE_DELAY_S = 0.2;
const SAVE_RETRY_S = 5;
/** While the disk takes nothing. */
const MAX_UNSAVED_EVENTS = 2000;

export interface JournalOptions {
  readonly station: string;
  readonly store: Store;
  readonly reporter: Reporter;
  now(): Instant;
}

/** A station's memory of what happened. The log, the page, the metrics, the API and the alerts all draw on it. */
export class Journal implements JournalReader {
  /** Since the start. */
  readonly counts = Object.fromEntries(EVENT_KINDS.map((kind) => [kind, 0])) as Record<EventKind, number>;
  /** Told of each event that had to make room. */
  onDropped: (event: EventJson) => void = () => {};
  /** They are served from here meanwhile, so that a full disk can be told of too. */
  #unsaved: EventJson[] = [];
  /** The last result of each signal that entered the history. */
  readonly #noted = new Map<string, { readonly atS: number; readonly dataEnd: Instant }>();
  readonly #waiters = new Set<() => void>();
  #lastId = 0;
  #timer?: ReturnType<typeof setTimeout>;
  #isClosed = false;

  constructor(private readonly options: JournalOptions) {}

  get lastId(): number {
    const stored = this.options.store.use(({ database }) => database.value<number>("SELECT max(id) FROM event"));
    return Math.max(this.#lastId, stored ?? 0);
  }

  tell(news: News): void {
    this.#announce(news);
    this.#saveIn(SAVE_DELAY_S);
  }

  /** Tells of a signal of which nothing is on record. */
  noteHeard(signal: string): void {
    if (this.events({ signal, limit: 1 }).length + this.history({ signal, limit: 1 }).length > 0) return;
    this.tell({ level: "info", kind: "signal-heard", signal, message: `${signal} is heard for the first time` });
  }

  /**
   * Enters a result with its news. `saveBeside` joins the same transaction, so that after a kill the news is either on
   * record or found again. Says whether the result entered the history.
   */
  enter(standing: Standing, news: readonly News[], saveBeside?: (database: Database) => void): boolean {
    const { dataEnd, result: { solution: { signal } } } = standing;
    const atS = monotonicS();
    const last = this.#noted.get(signal);
    const sinceNotedS = last ? Math.max(atS - last.atS, Math.abs(secondsBetween(dataEnd, last.dataEnd))) : Infinity;
    const isNoted = news.length > 0 || sinceNotedS >= ROUTINE_INTERVAL_S;
    if (isNoted) this.#noted.set(signal, { atS, dataEnd });
    else if (!saveBeside) return false;
    for (const each of news) this.#announce(each);
    this.#save((database) => {
      saveBeside?.(database);
      if (!isNoted) return;
      const entry = JSON.stringify(historyEntry(standing, news, this.options.now()));
      insertJournalRow(database, "orbit_history", { signal, entry });
      trimJournal(database, "orbit_history", { added: [signal], maxStoreBytes: this.options.store.settings.maxBytes });
    });
    return isNoted;
  }

  /** What is on record of the signal stays. */
  forget(signal: string): void {
    this.#noted.delete(signal);
  }

  events(query: JournalQuery): EventJson[] {
    const { signal, after = -1, limit, isFromEnd } = query;
    const stored = this.options.store.use(({ database }) => readJournal(database, "event", query));
    // To give the later ones alone would make a reader skip those that are stored.
    if (!stored && this.options.store.problem === undefined) return [];
    const unsaved = this.#unsaved.filter((event) => event.id > after && (signal ?? event.signal) === event.signal);
    const all = [...(stored ?? []).map(parseEvent), ...unsaved];
    return isFromEnd ? all.slice(-limit) : all.slice(0, limit);
  }

  /** Of a signal, or without one of the station itself. */
  lastEvent(kind: EventKind, signal?: string): EventJson | undefined {
    const unsaved = this.#unsaved.findLast((event) => event.kind === kind && event.signal === signal);
    if (unsaved) return unsaved;
    const entry = this.options.store.use(({ database }) => lastEventOfKind(database, signal ?? "", kind));
    return entry === undefined ? undefined : JSON.parse(entry);
  }

  history(query: JournalQuery): (HistoryJson & { readonly id: number })[] {
    const rows = this.options.store.use(({ database }) => readJournal(database, "orbit_history", query)) ?? [];
    return rows.map(({ id, entry }) => ({ id, ...JSON.parse(entry) }));
  }

  untilNews(timeoutS: number, stop: AbortSignal): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const wake = (): void => {
      clearTimeout(timer);
      stop.removeEventListener("abort", wake);
      this.#waiters.delete(wake);
      resolve();
    };
    const timer = setTimeout(wake, stop.aborted ? 0 : timeoutS * 1000);
    stop.addEventListener("abort", wake);
    this.#waiters.add(wake);
    return promise;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    if (this.#unsaved.length > 0) this.#save();
  }

  #announce(news: News): void {
    const { station, reporter, now } = this.options;
    const time = now();
    // Going by the clock, an id is not used again even after the store is lost.
    const id = this.#lastId = Math.max(this.lastId + 1, Math.floor(instantToUnixMs(time)));
    this.#unsaved.push({ id, time: formatIsoUtc(time), station, ...news });
    if (this.#unsaved.length > MAX_UNSAVED_EVENTS) this.onDropped(this.#unsaved.shift()!);
    this.counts[news.kind]++;
    reporter.event(news.level, news.kind, news.message, { id, signal: news.signal });
    for (const wake of this.#waiters) wake();
  }

  #saveIn(delayS: number): void {
    if (!this.#isClosed) this.#timer ??= setTimeout(() => this.#save(), delayS * 1000);
  }

  #save(beside?: (database: Database) => void): void {
    const { store } = this.options;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const rows = this.#unsaved.map((it) => ({ id: it.id, signal: it.signal ?? "", entry: JSON.stringify(it) }));
    const room = { added: rows.map(({ signal }) => signal), maxStoreBytes: store.settings.maxBytes };
    const dropped = store.write(({ database }) =>
      database.transact(() => {
        beside?.(database);
        for (const row of rows) insertJournalRow(database, "event", row);
        return rows.length === 0 ? [] : trimJournal(database, "event", room);
      })
    );
    if (dropped) this.#unsaved = [];
    else if (rows.length > 0) this.#saveIn(SAVE_RETRY_S);
    for (const row of dropped ?? []) this.onDropped(parseEvent(row));
  }
}

function parseEvent({ entry }: JournalRow): EventJson {
  return JSON.parse(entry);
}
