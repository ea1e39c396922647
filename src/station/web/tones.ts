import type { Tone } from "../../report/html/parts.ts";

/** How alarming each state is, on the page and in a terminal. */
export const TONES = {
  healthy: "good",
  degraded: "warn",
  starting: "idle",
  resolved: "good",
  unresolved: "warn",
  waiting: "idle",
  receiving: "good",
  opening: "idle",
  finished: "idle",
  silent: "warn",
  failing: "bad",
  connected: "good",
  relayed: "idle",
  connecting: "warn",
  disconnected: "bad",
  info: "idle",
  warning: "warn",
  error: "bad",
} as const satisfies Record<string, Tone>;
