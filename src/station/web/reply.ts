import { printable } from "../../base/input_error.ts";
import type { StatusSource } from "../status.ts";

export interface Reply {
  readonly status: number;
  readonly body: string | Uint8Array;
  readonly headers: Readonly<Record<string, string>>;
  /** What follows the body, for as long as the client stays. */
  stream?(stop: AbortSignal): AsyncIterable<string>;
}

/** Reads the station in one go, so that it sees one state of it. It throws a RequestError for a bad query. */
export type Route = (source: StatusSource, query: URLSearchParams) => Reply | Promise<Reply>;

export class RequestError extends Error {
  constructor(readonly status: 400 | 404, message: string) {
    super(message);
  }
}

export function textReply(status: number, lines: readonly string[], headers: Reply["headers"] = {}): Reply {
  const body = lines.map((line) => `${printable(line)}\n`).join("");
  return { status, body, headers: { "content-type": "text/plain; charset=utf-8", ...headers } };
}

export function jsonReply(status: number, value: object): Reply {
  return { status, body: `${JSON.stringify(value)}\n`, headers: { "content-type": "application/json" } };
}
