import { formatTleLines, formatTleName } from "../formats/tle.ts";
import { publishedOrbits, type SignalResult } from "./signal_result.ts";

/** The three lines of each orbit that may be handed on, by signal. */
export function namedTles(results: readonly SignalResult[]): Map<string, readonly string[]> {
  return new Map(
    [...publishedOrbits(results)].flatMap(([signal, orbit]) => {
      const lines = formatTleLines(orbit);
      return lines ? [[signal, [formatTleName(orbit.name), ...lines]]] : [];
    }),
  );
}
