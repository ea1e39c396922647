import { instantFromUnixMs } from "../astro/utc.ts";
import { printable } from "../base/input_error.ts";
import type { EventFields, Level, Reporter } from "../net/reporter.ts";
import { monotonicS } from "./clocks.ts";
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
  /** The warnings of this period, by kind. */
  readonly #said = new Map<string, Set<string>>();
  readonly #lasting = new Map<string, { readonly message: string; readonly atS: number }>();
  #periodStartS = monotonicS();

  constructor(private readonly settings: LogSettings, private readonly writeLine: (line: string) => void) {}

  get lasting(): string[] {
    return [...this.#lasting.values()].filter(({ atS }) => monotonicS() - atS < LASTING_S).map(({ message }) =>
      message
    );
  }

  count(counter: string, amount = 1): void {
    this.counters[counter] = (this.counters[counter] ?? 0) + amount;
  }

  event(level: Level, kind: string, message: string, fields: EventFields = {}): void {
    if (LASTING_KINDS.includes(kind)) this.#lasting.set(kind, { message, atS: monotonicS() });
    // What befalls a signal is news each time, and is paced by the solver.
    const isRationed = (level === "warning" || level === "error") && fields.signal === undefined;
    if (isRationed && !this.#maySay(kind, message)) return this.count("log_lines_suppressed");
    const now = new Date();
    if (level !== "debug") {
      const signal = fields.signal as string | undefined;
      this.recent.push({ time: instantFromUnixMs(now.getTime()), level, kind, message, signal });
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
  #maySay(kind: string, message: string): boolean {
    if (monotonicS() - this.#periodStartS > QUIET_PERIOD_S) {
      this.#said.clear();
      this.#periodStartS = monotonicS();
    }
    const said = this.#said.get(kind) ?? new Set();
    if (said.has(message) || said.size >= MAX_WARNINGS_PER_KIND) return false;
    this.#said.set(kind, said.add(message));
    return true;
  }
}
