export type Level = "debug" | "info" | "warning" | "error";

/** Facts about an event, for programs, under snake_case names. */
export type EventFields = Readonly<Record<string, string | number | boolean | undefined>>;

/** Where the parts of a station say what happened. */
export interface Reporter {
  /** `kind` is a fixed kebab-case name, and `message` is for people. */
  event(level: Level, kind: string, message: string, fields?: EventFields): void;
  /** `counter` is a fixed snake_case name. */
  count(counter: string, amount?: number): void;
}
