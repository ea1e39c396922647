/** The events that a station keeps, and tells its owner of. The log has these among others. */

export const EVENT_KINDS = [
  "signal-heard",
  "orbit-resolved",
  "orbit-unconfirmed",
  "orbit-withdrawn",
  "identified",
  "no-match",
  "cross-tag",
  "manoeuvre",
  "manoeuvre-revised",
  "manoeuvre-retracted",
  "overdue",
  "health",
] as const;

export type EventKind = typeof EVENT_KINDS[number];

/** What has happened, before it is entered in the journal. */
export interface News {
  readonly level: "info" | "warning" | "error";
  readonly kind: EventKind;
  readonly message: string;
  readonly signal?: string;
  /** The facts of the message, under the keys of the JSON results. */
  readonly data?: Readonly<Record<string, unknown>>;
}

/** As it is stored, served and sent. Every key is promised for good. */
export interface EventJson extends News {
  /** Rises with each event of a station. */
  readonly id: number;
  readonly time: string;
  readonly station: string;
}
