import { hashText } from "../base/random.ts";
import type { PublishedOrbit } from "../formats/element_set.ts";
import { MAX_TLE_NORAD_ID } from "../formats/tle.ts";
import type { SignalResult } from "../catalog/signal_result.ts";

export type { SignalResult };

/** The catalogue numbers that are set aside for analysts' objects. */
const FIRST_ANALYST_NUMBER = 80_000;
const ANALYST_NUMBERS = 10_000;

/** It depends on the name alone, unless taken, so a tracking program sees the same object from one day to the next. */
function analystNumber(signal: string, taken: ReadonlySet<number>): number {
  const hash = hashText(signal);
  for (let step = 0; step < ANALYST_NUMBERS; step++) {
    const number = FIRST_ANALYST_NUMBER + (hash + step) % ANALYST_NUMBERS;
    if (!taken.has(number)) return number;
  }
  throw new RangeError("more signals than analyst numbers");
}

/**
 * Each result's orbit, best guesses included, labelled for a file and listed by signal. An identified object lends
 * its number and designator. Every other orbit gets an analyst number that no other result has.
 */
export function labelOrbits(results: readonly SignalResult[]): Map<string, PublishedOrbit> {
  const objectOf = ({ match }: SignalResult) => match?.status === "identified" ? match.object : undefined;
  const taken = new Set(results.flatMap((result) => objectOf(result)?.noradId ?? []));
  const orbits = new Map<string, PublishedOrbit>();
  for (const result of results.toSorted((a, b) => a.solution.signal < b.solution.signal ? -1 : 1)) {
    const { signal, orbit } = result.solution;
    // Drawn even where it is not used, so that one signal's fortunes do not renumber another.
    const ownNumber = analystNumber(signal, taken);
    taken.add(ownNumber);
    if (!orbit) continue;
    const { noradId = ownNumber, objectId } = objectOf(result) ?? {};
    orbits.set(signal, {
      name: signal,
      noradId,
      tleNumber: noradId <= MAX_TLE_NORAD_ID ? noradId : ownNumber,
      objectId,
      elements: orbit.elements,
      covariance: orbit.covariance,
      asOf: orbit.span.end,
    });
  }
  return orbits;
}

/** The orbits that may be handed on, in the order of the results. A TLE or OMM has no way to say "best guess". */
export function resolvedOrbits(results: readonly SignalResult[]): PublishedOrbit[] {
  const orbits = labelOrbits(results);
  return results.flatMap(({ solution }) =>
    solution.verdict.status === "resolved" ? orbits.get(solution.signal) ?? [] : []
  );
}

/** The results without their precise orbits; or with one for each resolved orbit, which failing any is its elements. */
export function showingPrecise(results: readonly SignalResult[], isPrecise: boolean): SignalResult[] {
  return results.map((result) => {
    const { solution } = result;
    const { verdict, orbit } = solution;
    if (!orbit) return result;
    const ofElements = verdict.status === "resolved" ? { sigmaM: orbit.sigmaM } : undefined;
    const precise = isPrecise ? orbit.precise ?? ofElements : undefined;
    return { ...result, solution: { ...solution, orbit: { ...orbit, precise } } };
  });
}
