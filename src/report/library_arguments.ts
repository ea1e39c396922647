/** A program in plain JavaScript may pass anything. Each of these throws a RangeError that says what was expected. */
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import type { Label } from "../catalog/signal_result.ts";
import { DESIGNATOR_HINT, elementsProblem, isDesignator, MAX_NORAD_ID } from "../formats/element_set.ts";
import type { SolveOptions } from "../iod/options.ts";
import type { Solution } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";

export function check(condition: unknown, expectation: string): asserts condition {
  if (!condition) throw new RangeError(expectation);
}

export function checkChoice(name: string, value: string, choices: readonly string[]): void {
  check(choices.includes(value), `${name} must be one of ${choices.join(", ")}`);
}

function isInstant(time: Instant | undefined): boolean {
  return Number.isFinite(time?.gpsSecond) && Number.isFinite(time?.nanosecond);
}

export function checkInstant(name: string, time: Instant | undefined): void {
  check(isInstant(time), `${name} must be an Instant, as parseIsoUtc gives`);
}

export function checkElements(name: string, elements: MeanElements | undefined): void {
  const hint = "the `elements` of a solution's orbit, or of a set from parseElementSets or readElementSets";
  check(elements && isInstant(elements.epoch) && Number.isFinite(elements.bstar), `${name} must be ${hint}`);
  const problem = elementsProblem(elements, 0);
  check(!problem, `${name}: ${problem}`);
}

export function checkHearing(signal: string, observations: Iterable<Observation>, stations: Stations): void {
  check(typeof signal === "string", "signal must be a name");
  const isIterable = typeof observations === "object" && observations?.[Symbol.iterator];
  check(isIterable, "observations must be an iterable; collect those of readObservations with Array.fromAsync");
  check(typeof stations?.get === "function", "stations must be a Map from name to [x, y, z] in metres");
}

export function checkSolution(solution: Solution): void {
  check(typeof solution?.signal === "string" && solution.verdict, "solution must be what solveSignal returned");
}

/** The solver checks its own budget. */
export function checkSolveOptions(options: SolveOptions): void {
  check(typeof options === "object" && options, "options must be an object");
  const { seed = 1, prior, warmStart, previous, earthOrientation = [] } = options;
  check(Number.isFinite(seed), "seed must be a number");
  check(Array.isArray(earthOrientation), "earthOrientation must be the table that readEopFile gives");
  if (prior) checkElements("prior", prior);
  if (warmStart) checkElements("warmStart", warmStart);
  if (previous) checkElements("previous.elements", previous.elements);
}

export function checkLabel(label: Label): void {
  check(typeof label === "object" && label, "options must be an object");
  const { name = "-", noradId = 1, objectId } = label;
  check(typeof name === "string" && name !== "", "name must be text");
  check(
    Number.isInteger(noradId) && noradId >= 1 && noradId <= MAX_NORAD_ID,
    `noradId must be from 1 to ${MAX_NORAD_ID}`,
  );
  check(objectId === undefined || isDesignator(objectId), `objectId must be ${DESIGNATOR_HINT}`);
}
