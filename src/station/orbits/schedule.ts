/** After new data a signal waits this long for the other stations' share of the epoch, but no longer than the most. */
const SETTLE_S = 1;
const MAX_SETTLE_S = 10;
/** This much more data, or data from one more station, is worth a solve at once, whatever the interval. */
const GROWTH = 0.25;
export const MAX_BACKOFF_S = 3600;
/** A second worker takes about this long to start, so nothing is gained by calling it sooner. */
const LEAST_PATIENCE_S = 2;

/** Who made an observation, and its time tag in seconds. */
export interface Tag {
  readonly station: string;
  readonly timeS: number;
}

/** What the store has of a signal. */
export interface Held {
  readonly observations: number;
  readonly heardBy: readonly string[];
}

/** The data that no solve has seen. */
interface Backlog {
  /** When it began to come, and when it came last. */
  readonly firstS: number;
  lastS: number;
  observations: number;
  /** By station, so that one whose tags are off does not seem to bring hours of data. */
  readonly firstTagsS: Map<string, number>;
  /** The longest stretch that one station's tags cover. */
  spanS: number;
  hasNewStation: boolean;
  isUrgent?: boolean;
}

interface Entry {
  backlog?: Backlog;
  /** What its last solve had, and when that began. */
  solvedWith: Held;
  solvedAtS: number;
  /** When an equal part of the solver's share will have paid for that solve. */
  paidOffS?: number;
  /** Its last turn was long, or its next is the first on the full budget. */
  mayBeSlow?: boolean;
  failures: number;
  /** A glance has not been enough for it. */
  isHard?: boolean;
}

/** A glance is `inconclusive` where the full budget might do better. */
export type Outcome = "resolved" | "unresolved" | "inconclusive" | "failed";

export interface Turn {
  readonly signal: string;
  readonly dueS: number;
}

/** Says which signal to solve next, and when. It is handed the time, in seconds on any steady clock. */
export class Schedule {
  readonly #entries = new Map<string, Entry>();
  /** No turn begins before this. */
  #restsUntilS = -Infinity;
  /** When the solver's share will have paid for every turn so far. Only signals past their own part wait for that. */
  #paidOffS = -Infinity;
  #wasNewcomer = false;

  constructor(private readonly settings: { readonly intervalS: number; readonly cpuShare: number }) {}

  /** The longest that one signal's turn, or the rest after it, may keep the others waiting. */
  get patienceS(): number {
    return Math.max(LEAST_PATIENCE_S, this.settings.intervalS / 2);
  }

  get size(): number {
    return this.#entries.size;
  }

  has(signal: string): boolean {
    return this.#entries.has(signal);
  }

  signals(): string[] {
    return [...this.#entries.keys()];
  }

  follow(signal: string): void {
    if (this.has(signal)) return;
    const solvedWith = { observations: 0, heardBy: [] };
    this.#entries.set(signal, { solvedWith, solvedAtS: -Infinity, failures: 0 });
  }

  forget(signal: string): void {
    this.#entries.delete(signal);
  }

  /** Asks for a solve of a signal that is followed, with no new observation. */
  request(signal: string, nowS: number): void {
    const entry = this.#entries.get(signal);
    if (entry) backlogOf(entry, nowS);
  }

  /** The same, without waiting for its interval. */
  hurry(signal: string, nowS: number): void {
    const entry = this.#entries.get(signal);
    if (entry) backlogOf(entry, nowS).isUrgent = true;
  }

  /** Takes effect only for a signal that is followed. */
  noteObservation(signal: string, { station, timeS }: Tag, nowS: number): void {
    const entry = this.#entries.get(signal);
    if (!entry) return;
    const backlog = backlogOf(entry, nowS);
    backlog.lastS = nowS;
    backlog.observations++;
    if (!backlog.firstTagsS.has(station)) {
      backlog.firstTagsS.set(station, timeS);
      backlog.hasNewStation ||= !entry.solvedWith.heardBy.includes(station);
    }
    backlog.spanS = Math.max(backlog.spanS, Math.abs(timeS - backlog.firstTagsS.get(station)!));
  }

  /** Without a signal, whether any is. */
  isWaiting(signal?: string): boolean {
    if (signal === undefined) return this.#entries.values().some(({ backlog }) => backlog);
    return this.#entries.get(signal)?.backlog !== undefined;
  }

  hasNewStation(signal: string): boolean {
    return this.#entries.get(signal)?.backlog?.hasNewStation ?? false;
  }

  isHard(signal: string): boolean {
    return this.#entries.get(signal)?.isHard ?? false;
  }

  /**
   * The first signal to come due. Among those that are, it is CPU time that is shared out and not turns, so a cheap
   * update of a known orbit does not wait for a whole round of hopeless searches. Beside a turn that is running, only
   * one that promises to be brief may begin.
   */
  next(nowS: number, running?: string): Turn | undefined {
    if (this.settings.cpuShare === 0) return undefined;
    let best: Turn & { readonly paidOffS: number } | undefined;
    for (const [signal, entry] of this.#entries) {
      const { backlog, mayBeSlow } = entry;
      if (!backlog || signal === running || (running !== undefined && mayBeSlow)) continue;
      // Newcomers take every other turn, so that neither they nor the known signals can crowd the others out.
      const { paidOffS = this.#wasNewcomer ? nowS : -Infinity } = entry;
      const affordableS = Math.min(paidOffS, this.#paidOffS);
      const dueS = Math.max(nowS, this.#restsUntilS, affordableS, this.#readyS(entry, backlog));
      if (!best || dueS < best.dueS || (dueS === best.dueS && paidOffS < best.paidOffS)) {
        best = { signal, dueS, paidOffS };
      }
    }
    return best;
  }

  begin(signal: string, held: Held, nowS: number): void {
    const entry = this.#entries.get(signal)!;
    this.#wasNewcomer = entry.paidOffS === undefined;
    this.#entries.set(signal, { ...entry, backlog: undefined, solvedWith: held, solvedAtS: nowS });
  }

  /** The solver then rests to keep to its share. Of a long rest, the most falls on the signal that earned it. */
  finish(
    signal: string,
    { outcome, tookS }: { readonly outcome: Outcome; readonly tookS: number },
    nowS: number,
  ): void {
    const { cpuShare } = this.settings;
    this.#paidOffS = Math.max(this.#paidOffS, nowS - tookS) + tookS / cpuShare;
    this.#restsUntilS = nowS + Math.min(tookS * (1 / cpuShare - 1), this.patienceS);
    const entry = this.#entries.get(signal);
    if (!entry) return;
    entry.mayBeSlow = outcome === "inconclusive" || tookS > this.patienceS;
    entry.paidOffS = nowS + tookS * (this.size / cpuShare - 1);
    if (outcome === "inconclusive") {
      entry.isHard = true;
      entry.solvedAtS = -Infinity;
    } else {
      entry.failures = outcome === "resolved" ? 0 : entry.failures + 1;
    }
    if (outcome === "inconclusive" || outcome === "failed") this.request(signal, nowS);
  }

  /** The wait passes by the clock or by the data, which in a catch-up or a replay comes hours at a time. */
  #readyS({ solvedWith, solvedAtS, failures }: Entry, backlog: Backlog): number {
    const { intervalS } = this.settings;
    const settledS = Math.min(backlog.lastS + SETTLE_S, backlog.firstS + MAX_SETTLE_S);
    const waitS = Math.min(intervalS * 2 ** failures, Math.max(intervalS, MAX_BACKOFF_S));
    const hasGrown = backlog.observations > Math.max(1, GROWTH * solvedWith.observations);
    const isUrgent = backlog.isUrgent || backlog.hasNewStation || hasGrown || backlog.spanS >= waitS;
    return isUrgent ? settledS : Math.max(settledS, solvedAtS + waitS);
  }
}

function backlogOf(entry: Entry, nowS: number): Backlog {
  return entry.backlog ??= {
    firstS: nowS,
    lastS: nowS,
    observations: 0,
    firstTagsS: new Map(),
    spanS: 0,
    hasNewStation: false,
  };
}
