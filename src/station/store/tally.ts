import { MAX_SIGNALS } from "../../observation/observation.ts";
import { type Origin, type RecordRow, signalsOf } from "./rows.ts";

/** How much is held of one signal from one station. */
export interface Hearing {
  observations: number;
  newestMs: number;
}

/** What is held from one station. */
export interface Holding {
  bytes: number;
  observations: number;
  /** Of the epoch that arrived last. */
  latestMs?: number;
  readonly signals: Map<string, Hearing>;
}

/** Running totals of the `record` table, so that quotas, scheduling and status need not scan it. */
export class Tally {
  readonly holdings = new Map<Origin, Holding>();

  add(row: RecordRow): void {
    let holding = this.holdings.get(row.origin);
    if (!holding) this.holdings.set(row.origin, holding = { bytes: 0, observations: 0, signals: new Map() });
    holding.bytes += row.bytes;
    if (row.time_ms === null) return;
    holding.latestMs = row.time_ms;
    for (const signal of signalsOf(row)) {
      let hearing = holding.signals.get(signal);
      if (!hearing) holding.signals.set(signal, hearing = { observations: 0, newestMs: 0 });
      hearing.newestMs = Math.max(hearing.newestMs, row.time_ms);
      hearing.observations++;
      holding.observations++;
    }
  }

  remove(row: RecordRow): void {
    const holding = this.holdings.get(row.origin)!;
    for (const signal of signalsOf(row)) {
      const hearing = holding.signals.get(signal)!;
      if (--hearing.observations === 0) holding.signals.delete(signal);
      // A time tag far in the future must not outlast its record.
      if (row.time_ms === hearing.newestMs) hearing.newestMs = Math.min(hearing.newestMs, holding.latestMs!);
      holding.observations--;
    }
    holding.bytes -= row.bytes;
    if (holding.bytes === 0) this.holdings.delete(row.origin);
  }

  /** Those of `names` that this station may have data for: the ones it has, and new ones up to the limit. */
  admissible(origin: Origin, names: readonly string[]): string[] {
    const known = this.holdings.get(origin)?.signals;
    let room = MAX_SIGNALS - (known?.size ?? 0);
    return names.filter((name) => known?.has(name) || room-- > 0);
  }

  /** The station that takes most room. */
  largest(): Origin | undefined {
    return [...this.holdings].sort(([, a], [, b]) => b.bytes - a.bytes)[0]?.[0];
  }
}
