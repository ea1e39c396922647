import { InvalidArgumentError } from "commander";
import { DURATION_HINT, parseDurationS } from "../base/duration.ts";

/** Parsers for option values. Commander names the flag and the value; these say what was expected. */

export function durationArgument(text: string): number {
  const seconds = parseDurationS(text);
  if (seconds === undefined) throw new InvalidArgumentError(`Expected ${DURATION_HINT}.`);
  return seconds;
}

export function positiveDurationArgument(text: string): number {
  const seconds = durationArgument(text);
  if (seconds === 0) throw new InvalidArgumentError("Expected a duration above zero.");
  return seconds;
}

export function numberArgument(least = -Infinity, most = Infinity): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? NaN : Number(text);
    if (!Number.isFinite(value)) throw new InvalidArgumentError("Expected a number.");
    if (value < least) throw new InvalidArgumentError(`The least allowed is ${least}.`);
    if (value > most) throw new InvalidArgumentError(`The most allowed is ${most}.`);
    return value;
  };
}

export function integerArgument(least: number, most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = numberArgument(least, most)(text);
    if (!Number.isInteger(value)) throw new InvalidArgumentError("Expected a whole number.");
    return value;
  };
}

/** For a flag that may be given more than once. */
export function repeatedArgument(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}
