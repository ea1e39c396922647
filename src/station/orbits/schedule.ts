/** After new data a signal waits this long for the other stations' share of the epoch, but no longer than the most. */
const SETTLE_S = 1;
const MAX_SETTLE_S = 10;
/** This much more data, or data from one more station, is worth a solve at once, whatever the interval. */
const GROWTH = 0.25;
export const MAX_BACKOFF_S = 3600;

interface Entry {
  /** When the oldest and the newest data that no solve has seen came. */
  unsolved?: { readonly firstS: number; readonly lastS: number };
  observationsSince: number;
  observationsSolved: number;
  solvedAtS: number;
  failures: number;
  /** Those whose data its last solve had. */
  stations: ReadonlySet<string>;
  /** A station has begun to hear it since its last solve. */
  hasNewStation?: boolean;
}

/** Says which signal to solve next, and when. It is handed the time, in seconds on any steady clock. */
export class Schedule {
  readonly #entries = new Map<string, Entry>();
  #restsUntilS = -Infinity;

  constructor(private readonly settings: { readonly intervalS: number; readonly cpuShare: number }) {}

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
    if (!this.has(signal)) {
      this.#entries.set(signal, {
        observationsSince: 0,
        observationsSolved: 0,
        solvedAtS: -Infinity,
        failures: 0,
        stations: new Set(),
      });
    }
  }

  forget(signal: string): void {
    this.#entries.delete(signal);
  }

  /** Takes effect only for a signal that is followed. */
  noteData(signal: string, nowS: number, station?: string): void {
    const entry = this.#entries.get(signal);
    if (!entry) return;
    entry.unsolved = { firstS: entry.unsolved?.firstS ?? nowS, lastS: nowS };
    entry.observationsSince++;
    entry.hasNewStation ||= station !== undefined && !entry.stations.has(station);
  }

  hasNewStation(signal: string): boolean {
    return this.#entries.get(signal)?.hasNewStation ?? false;
  }

  /** Of the signals that are due, the one that has gone longest without a turn; else the first to come due. */
  next(nowS: number): { readonly signal: string; readonly dueS: number } | undefined {
    if (this.settings.cpuShare === 0) return undefined;
    let best: { signal: string; dueS: number; solvedAtS: number } | undefined;
    for (const [signal, entry] of this.#entries) {
      if (!entry.unsolved) continue;
      const settledS = Math.min(entry.unsolved.lastS + SETTLE_S, entry.unsolved.firstS + MAX_SETTLE_S);
      const dueS = Math.max(nowS, this.#restsUntilS, settledS, entry.solvedAtS + this.#waitS(entry));
      const { solvedAtS } = entry;
      if (!best || dueS < best.dueS || (dueS === best.dueS && solvedAtS < best.solvedAtS)) {
        best = { signal, dueS, solvedAtS };
      }
    }
    return best;
  }

  /** `held` is what the store has of it. */
  begin(
    signal: string,
    held: { readonly observations: number; readonly heardBy: readonly string[] },
    nowS: number,
  ): void {
    const { failures } = this.#entries.get(signal)!;
    this.#entries.set(signal, {
      observationsSince: 0,
      observationsSolved: held.observations,
      stations: new Set(held.heardBy),
      solvedAtS: nowS,
      failures,
    });
  }

  /** The solver then rests for long enough to keep to its share. */
  finish(
    signal: string,
    { isResolved, tookS }: { readonly isResolved: boolean; readonly tookS: number },
    nowS: number,
  ): void {
    this.#restsUntilS = nowS + tookS * (1 / this.settings.cpuShare - 1);
    const entry = this.#entries.get(signal);
    if (entry) entry.failures = isResolved ? 0 : entry.failures + 1;
  }

  #waitS({ observationsSince, observationsSolved, failures, hasNewStation }: Entry): number {
    if (hasNewStation || observationsSince > Math.max(1, GROWTH * observationsSolved)) return 0;
    const { intervalS } = this.settings;
    return Math.min(intervalS * 2 ** failures, Math.max(intervalS, MAX_BACKOFF_S));
  }
}
