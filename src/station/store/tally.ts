import { MAX_SIGNALS } from "../../observation/observation.ts";
import { isTrack, type Origin, type RecordRow, signalsOf } from "./rows.ts";

/** How much is held of one signal from one station. */
export interface SignalCount {
  observations: number;
  newestMs: number;
  /** The first and the last record counted. */
  readonly firstId: number;
  lastId: number;
}

/** What is held from one station. */
export interface Holding {
  bytes: number;
  observations: number;
  tracks: number;
  /** Of the epoch or track that arrived last. */
  latestMs?: number;
  /** All its signals, or of a great many the most deserving. */
  signals: Map<string, SignalCount>;
}

export type Prominence = Pick<SignalCount, "observations" | "lastId">;

/**
 * Takes in turn the one heard most and the one heard last. So names that come once each, as from a garbled line, never
 * displace a steady signal, and names that have stopped coming never keep out a new one.
 */
export function mostDeserving<Entry extends readonly [string, Prominence]>(entries: Entry[], count: number): Entry[] {
  if (entries.length <= count) return entries;
  const byCount = entries.toSorted(([, a], [, b]) => b.observations - a.observations || b.lastId - a.lastId);
  const byRecency = entries.toSorted(([, a], [, b]) => b.lastId - a.lastId || b.observations - a.observations);
  return [...new Set(byCount.flatMap((entry, k) => [entry, byRecency[k]!]))].slice(0, count);
}

/** Running totals of the `record` table, so that quotas, scheduling and status need not scan it. */
export class Tally {
  readonly holdings = new Map<Origin, Holding>();

  add(row: RecordRow): void {
    const holding = this.holdings.getOrInsertComputed(
      row.origin,
      () => ({ bytes: 0, observations: 0, tracks: 0, signals: new Map() }),
    );
    holding.bytes += row.bytes;
    if (isTrack(row)) holding.tracks++;
    if (row.time_ms === null) return;
    holding.latestMs = row.time_ms;
    for (const signal of signalsOf(row)) {
      let hearing = holding.signals.get(signal);
      if (!hearing) holding.signals.set(signal, hearing = { observations: 0, newestMs: 0, firstId: row.id, lastId: 0 });
      hearing.newestMs = Math.max(hearing.newestMs, row.time_ms);
      hearing.lastId = row.id;
      hearing.observations++;
      holding.observations++;
    }
    // Only the count is forgotten. The rows stay in the store, and are solved with once the signal is heard again.
    if (holding.signals.size > 2 * MAX_SIGNALS) {
      holding.signals = new Map(mostDeserving([...holding.signals], 1.5 * MAX_SIGNALS));
    }
  }

  remove(row: RecordRow): void {
    const holding = this.holdings.get(row.origin)!;
    for (const signal of signalsOf(row)) {
      holding.observations--;
      const hearing = holding.signals.get(signal);
      if (!hearing || row.id < hearing.firstId) continue;
      if (--hearing.observations === 0) holding.signals.delete(signal);
      // A time tag far in the future must not outlast its record.
      if (row.time_ms === hearing.newestMs) hearing.newestMs = Math.min(hearing.newestMs, holding.latestMs!);
    }
    if (isTrack(row)) holding.tracks--;
    holding.bytes -= row.bytes;
    if (holding.bytes === 0) this.holdings.delete(row.origin);
  }

  /** The station that takes most room. */
  largest(): Origin | undefined {
    return [...this.holdings].sort(([, a], [, b]) => b.bytes - a.bytes)[0]?.[0];
  }
}
