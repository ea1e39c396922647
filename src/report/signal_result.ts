import { hashText } from "../base/random.ts";
import type { PublishedOrbit } from "../formats/element_set.ts";
import { MAX_TLE_NORAD_ID } from "../formats/tle.ts";
import type { Label, SignalResult } from "../catalog/signal_result.ts";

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

/** The user's word comes first, and then the catalogue's. */
function labelOf({ label, match, listed }: SignalResult): Label {
  const object = match?.status === "identified" ? match.object : listed;
  // A designator that goes with another number would be wrong.
  const isSame = label?.noradId === undefined || label.noradId === object?.noradId;
  return {
    name: label?.name,
    noradId: label?.noradId ?? object?.noradId,
    objectId: label?.objectId ?? (isSame ? object?.objectId : undefined),
  };
}

type Orbit = Pick<PublishedOrbit, "elements" | "covariance" | "asOf">;

/** By signal. An orbit that has no number from the user or the catalogue gets an analyst's that no other result has. */
function labelled(
  results: readonly SignalResult[],
  orbitOf: (result: SignalResult) => Orbit | undefined,
): Map<string, PublishedOrbit> {
  const taken = new Set(results.flatMap((result) => labelOf(result).noradId ?? []));
  const orbits = new Map<string, PublishedOrbit>();
  for (const result of results.toSorted((a, b) => a.solution.signal < b.solution.signal ? -1 : 1)) {
    const { signal } = result.solution;
    // Drawn even where it is not used, so that one signal's fortunes do not renumber another.
    const ownNumber = analystNumber(signal, taken);
    taken.add(ownNumber);
    const orbit = orbitOf(result);
    if (!orbit) continue;
    const { name = signal, noradId = ownNumber, objectId } = labelOf(result);
    const tleNumber = noradId <= MAX_TLE_NORAD_ID ? noradId : ownNumber;
    orbits.set(signal, { name, noradId, tleNumber, objectId, ...orbit });
  }
  return orbits;
}

function fittedOrbit({ solution: { orbit } }: SignalResult): Orbit | undefined {
  return orbit && { elements: orbit.elements, covariance: orbit.covariance, asOf: orbit.span.end };
}

/** Each result's orbit, best guesses included, labelled for a file and listed by signal. */
export function labelOrbits(results: readonly SignalResult[]): Map<string, PublishedOrbit> {
  return labelled(results, fittedOrbit);
}

/** The orbits that may be handed on, by signal and in the order of the results. A TLE or OMM cannot say "best guess". */
export function publishedOrbits(results: readonly SignalResult[]): Map<string, PublishedOrbit> {
  const orbits = labelled(results, (result) => {
    const { solution, listed } = result;
    if (solution.verdict.status === "resolved") return fittedOrbit(result);
    return listed && { elements: listed.elements, asOf: listed.elements.epoch };
  });
  const signals = results.map(({ solution }) => solution.signal).filter((signal) => orbits.has(signal));
  return new Map(signals.map((signal) => [signal, orbits.get(signal)!]));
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
