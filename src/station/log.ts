import { instantFromUnixMs, parseIsoUtc } from "../astro/utc.ts";
import { printable } from "../base/input_error.ts";
import type { EventFields, Level, Reporter } from "../net/reporter.ts";
import { monotonicS } from "./clocks.ts";
import type { EventJson } from "./event.ts";
import type { StationEvent } from "./status.ts";

export const LOG_LEVELS = ["debug", "info", "warning", "error"] as const satisfies readonly Level[];
export const LOG_FORMATS = ["text", "json"] as const;

export interface LogSettings {
  readonly level: Level;
  readonly format: typeof LOG_FORMATS[number];
}

/** What the status page shows. */
export const MAX_RECENT_EVENTS = 200;
/** Warnings and errors are rationed over periods of this length. */
const QUIET_PERIOD_S = 600;
/** Of one kind, in one period. */
export const MAX_WARNINGS_PER_KIND = 50;

/** These tell of a loss, which is over by the time that anyone looks. Health shows them for a day. */
const LASTING_KINDS = ["store-damaged", "store-repaired"];
const LASTING_S = 86_400;

/** The station's voice: one line an event, the latest events for the status page, and the counters. */
export class Log implements Reporter {
  readonly counters: Record<string, number> = {};
  readonly recent: StationEvent[] = [];
  /** The warnings of this period, by kind: how many, and the peer or receiver of each that still holds. */
  readonly #said = new Map<string, { count: number; readonly subjects: Map<string, string> }>();
  readonly #lasting = new Map<string, { readonly message: string; readonly atS: number }>();
  #periodStartS = monotonicS();

  constructor(private readonly settings: LogSettings, private readonly writeLine: (line: string) => void) {}

  get lasting(): string[] {
    return [...this.#lasting.values()].filter(({ atS }) => monotonicS() - atS < LASTING_S).map(({ message }) =>
      message
    );
  }

  /** Shows what the journal has from before the start. */
  recall(events: readonly EventJson[]): void {
    const earlier = events.map(({ id, time, level, kind, message, signal }) => ({
      id,
      time: parseIsoUtc(time)!,
      level,
      kind,
      message,
      signal,
    }));
    this.recent.unshift(...earlier.slice(Math.max(0, earlier.length + this.recent.length - MAX_RECENT_EVENTS)));
  }

  count(counter: string, amount = 1): void {
    this.counters[counter] = (this.counters[counter] ?? 0) + amount;
  }

  event(level: Level, kind: string, message: string, fields: EventFields = {}): void {
    if (LASTING_KINDS.includes(kind)) this.#lasting.set(kind, { message, atS: monotonicS() });
    const { id, signal, peer, receiver } = fields;
    const subject = String(peer ?? receiver);
    // What befalls a signal is news each time, and is paced by the solver. So is whatever the journal keeps.
    const isRationed = (level === "warning" || level === "error") && (signal ?? id) === undefined;
    if (isRationed && !this.#maySay(kind, message, subject)) return this.count("log_lines_suppressed");
    if (level === "info" && (peer ?? receiver) !== undefined) this.#noteRecovery(subject);
    const now = new Date();
    if (level !== "debug") {
      const about = { id, signal } as Pick<StationEvent, "id" | "signal">;
      this.recent.push({ time: instantFromUnixMs(now.getTime()), level, kind, message, ...about });
      if (this.recent.length > MAX_RECENT_EVENTS) this.recent.shift();
    }
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(this.settings.level)) return;
    const time = now.toISOString();
    const line = this.settings.format === "json"
      ? JSON.stringify({ time, level, event: kind, message, ...fields })
      : `${time} ${level.padEnd(7)} ${kind}: ${message}`;
    try {
      this.writeLine(`${printable(line)}\n`);
    } catch {
      // A full disk or a closed pipe under the log must not stop the measuring.
      this.count("log_lines_lost");
    }
  }

  /** A fault that lasts for months, or a stranger who keeps knocking, must not fill the disk. */
  #maySay(kind: string, message: string, subject: string): boolean {
    if (monotonicS() - this.#periodStartS > QUIET_PERIOD_S) {
      this.#said.clear();
      this.#periodStartS = monotonicS();
    }
    const said = this.#said.getOrInsertComputed(kind, () => ({ count: 0, subjects: new Map() }));
    if (said.subjects.has(message) || said.count >= MAX_WARNINGS_PER_KIND) return false;
    said.count++;
    said.subjects.set(message, subject);
    return true;
  }

  /** A fault that comes back after it was over is news again. */
  #noteRecovery(subject: string): void {
    for (const { subjects } of this.#said.values()) {
      for (const [message, about] of subjects) if (about === subject) subjects.delete(message);
    }
  }
}
