import { formatTleLines, formatTleName } from "../formats/tle.ts";
import { resolvedOrbits, type SignalResult } from "./signal_result.ts";

/** The three lines of each resolved orbit, by signal. */
export function namedTles(results: readonly SignalResult[]): Map<string, readonly string[]> {
  return new Map(
    resolvedOrbits(results).flatMap((orbit) => {
      const lines = formatTleLines(orbit);
      return lines ? [[orbit.name, [formatTleName(orbit.name), ...lines]]] : [];
    }),
  );
}
