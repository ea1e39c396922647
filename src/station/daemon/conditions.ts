import type { Instant } from "../../astro/instant.ts";
import { quote } from "../../base/input_error.ts";
import type { Reporter } from "../../net/reporter.ts";
import { MAX_SIGNALS } from "../../observation/observation.ts";
import { formatCount, formatNumber } from "../../report/wording.ts";
import { monotonicS } from "../clocks.ts";
import type { Config } from "../config.ts";
import type { Tracker } from "../orbits/tracker.ts";
import type { Roster } from "../store/roster.ts";
import type { TagContext } from "../store/time_tags.ts";

/** A fault that no one event marks, and that holds for as long as its cause does. */
export interface Condition {
  /** As in the log. */
  readonly kind: string;
  /** The station that it is about, if any. */
  readonly station?: string;
  readonly message: string;
}

interface WatchedParts {
  readonly config: Config;
  readonly roster: Roster;
  readonly tracker: Tracker;
  now(): Instant;
}

function ownSource({ receivers }: Config): TagContext["ownSource"] {
  if (receivers.length === 0 || receivers.some(({ kind }) => kind === "replay" || kind === "simulated")) {
    return "playback";
  }
  const isLive = receivers.every((it) =>
    it.kind === "stream" && !["file", "stdin", "command"].includes(it.source.scheme)
  );
  return isLive ? "live" : "file";
}

export function conditions({ config, roster, tracker, now }: WatchedParts): Condition[] {
  const tags = roster.timeTags.problems({
    ownName: config.name,
    nowS: monotonicS(),
    hostGpsS: now().gpsSecond,
    staleAfterS: config.status.staleAfterS,
    windowS: config.store.windowS,
    ownSource: ownSource(config),
  });
  const found: Condition[] = tags.map((problem) => ({ kind: "wrong-time-tags", ...problem }));
  const [example] = tracker.unfollowed;
  if (example === undefined) return found;
  const [station] = [...roster.holdings()].sort(([, a], [, b]) => b.signals.size - a.signals.size)[0] ?? [];
  const message = `More than ${formatNumber(MAX_SIGNALS)} signals are heard, so ${
    formatCount(tracker.unfollowed.length, "rare one")
  } such as ${quote(example)} cannot be solved; ${station} names most, so check its receiver for garbled lines`;
  return [...found, { kind: "too-many-signals", message }];
}

/** Logs each condition when it begins. */
export class ConditionLog {
  #holding = new Set<string>();

  constructor(private readonly reporter: Reporter) {}

  update(current: readonly Condition[]): void {
    const keyOf = ({ kind, station }: Condition) => `${kind} ${station}`;
    for (const condition of current) {
      const { kind, message, station } = condition;
      if (!this.#holding.has(keyOf(condition))) this.reporter.event("warning", kind, message, { station });
    }
    this.#holding = new Set(current.map(keyOf));
  }
}
