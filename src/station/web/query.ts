/** Reads a request's query. Each of these throws a RequestError that says what was expected. */
import type { Instant } from "../../astro/instant.ts";
import { parseIsoUtc } from "../../astro/utc.ts";
import type { SignalStatus, StationSnapshot, StatusSource } from "../status.ts";
import { RequestError } from "./reply.ts";

export function wholeNumberIn(
  query: URLSearchParams,
  key: string,
  [least, most]: readonly [number, number],
): number | undefined {
  const text = query.get(key);
  if (text === null) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new RequestError(400, `${key} must be a whole number from ${least} to ${most}`);
}

export function idIn(query: URLSearchParams, key: string): number | undefined {
  return wholeNumberIn(query, key, [0, Number.MAX_SAFE_INTEGER]);
}

export function timeIn(query: URLSearchParams, key: string): Instant | undefined {
  const text = query.get(key);
  const time = text === null ? undefined : parseIsoUtc(text);
  if (text !== null && !time) throw new RequestError(400, `${key} must be a time such as 2024-04-12T06:30:00Z`);
  return time;
}

export function choiceIn<Name extends string>(
  query: URLSearchParams,
  key: string,
  choices: Readonly<Record<Name, unknown>>,
): Name | undefined {
  const text = query.get(key);
  if (text === null || Object.hasOwn(choices, text)) return text as Name ?? undefined;
  throw new RequestError(400, `${key} must be one of ${Object.keys(choices).join(", ")}`);
}

/** The name is a query, since a path could not hold `..`. */
export function signalIn(query: URLSearchParams, { signals }: StationSnapshot): SignalStatus {
  if (!query.has("name")) throw new RequestError(400, "name the signal, as in ?name=G05");
  const signal = signals.find(({ name }) => name === query.get("name"));
  if (!signal) throw new RequestError(404, "no such signal");
  return signal;
}

/** The snapshot with the named signal's residuals filled in. */
export function focusOn(source: StatusSource, query: URLSearchParams): StationSnapshot {
  const snapshot = source.snapshot();
  const signals = snapshot.signals.map((signal) =>
    signal.name === query.get("name")
      ? { ...signal, solution: source.solution(signal.name) ?? signal.solution }
      : signal
  );
  return { ...snapshot, signals };
}
