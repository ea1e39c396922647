import { closest, distance } from "fastest-levenshtein";

/** A fault in what the user gave us. It is shown as `place: problem`, without a stack, and exits with status 2. */
export class InputError extends Error {
  override readonly name = "InputError";

  /** `place` is a file with its line (`stations.csv:14`), a device, a flag or a config key. */
  constructor(readonly place: string, readonly problem: string, options?: ErrorOptions) {
    super(`${place}: ${problem}`, options);
  }
}

/** The message of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const MAX_QUOTED_CHARS = 80;

/** Someone else's text, quoted, cut short and escaped so that it cannot break a line or drive a terminal. */
export function quote(text: string): string {
  const shown = text.length > MAX_QUOTED_CHARS ? `${text.slice(0, MAX_QUOTED_CHARS)}...` : text;
  return printable(JSON.stringify(shown));
}

/** The text with control and direction-changing characters spelled out as `\uXXXX`. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** ` (did you mean "X"?)` where one of `known` is near `given`, else nothing. */
export function didYouMean(given: string, known: Iterable<string>): string {
  const byLowerCase = new Map([...known].map((name) => [name.toLowerCase(), name]));
  if (byLowerCase.size === 0) return "";
  const wanted = given.slice(0, MAX_QUOTED_CHARS).toLowerCase();
  const nearest = closest(wanted, [...byLowerCase.keys()]);
  const isNear = distance(wanted, nearest) <= Math.max(1, Math.ceil(wanted.length / 3));
  return isNear ? ` (did you mean ${quote(byLowerCase.get(nearest)!)}?)` : "";
}
