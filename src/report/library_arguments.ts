/** A program in plain JavaScript may pass anything. Each of these throws a RangeError that says what was expected. */
import type { EarthOrientationTable } from "../astro/earth_orientation.ts";
import type { MeanElements } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import type { Label } from "../catalog/signal_result.ts";
import { DESIGNATOR_HINT, elementsProblem, isDesignator, MAX_NORAD_ID } from "../formats/element_set.ts";
import { isOnGround } from "../formats/stations_csv.ts";
import type { SolveOptions } from "../iod/options.ts";
import type { Solution } from "../iod/solution.ts";
import type { Observation, Stations } from "../observation/observation.ts";

/** Three centuries. SGP4 steps through every half day to reach a time, so one in milliseconds would take minutes. */
const MAX_GPS_SECOND = 1e10;

export function check(condition: unknown, expectation: string): asserts condition {
  if (!condition) throw new RangeError(expectation);
}

export function checkChoice(name: string, value: string, choices: readonly string[]): void {
  check(choices.includes(value), `${name} must be one of ${choices.join(", ")}`);
}

function isInstant(time: Instant | undefined): boolean {
  return Number.isFinite(time?.gpsSecond) && Number.isFinite(time?.nanosecond) &&
    Math.abs(time!.gpsSecond) < MAX_GPS_SECOND;
}

function isVector(vector: Vector3 | undefined): vector is Vector3 {
  return vector?.length === 3 && [0, 1, 2].every((axis) => typeof vector[axis] === "number");
}

export function checkSite(ecefM: Vector3): void {
  const hint = "a place on the ground, as Earth-fixed [x, y, z] in metres; geodeticToEcef gives that";
  check(isVector(ecefM) && isOnGround(ecefM), `siteEcefM must be ${hint}`);
}

export function checkEarthOrientation(table: EarthOrientationTable = []): void {
  const isTable = Array.isArray(table) && table.every((row) => isInstant(row?.time));
  check(isTable, "earthOrientation must be the table that readEopFile gives");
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

/** Gives the observations back. A list is checked at once, and any other iterable as it is read. */
export function checkedHearing(
  signal: string,
  observations: Iterable<Observation>,
  stations: Stations,
): Iterable<Observation> {
  check(typeof signal === "string", "signal must be a name");
  const isIterable = typeof observations === "object" && observations?.[Symbol.iterator];
  check(isIterable, "observations must be an iterable; collect those of readObservations with Array.fromAsync");
  const stationsHint = "stations must be a Map from name to [x, y, z] in metres, as geodeticToEcef gives";
  check(typeof stations?.get === "function", stationsHint);
  const checked = (row: Observation): Observation => {
    check(typeof row?.signal === "string", "observations must each have the name of a signal");
    if (row.signal !== signal) return row;
    check(typeof row.time?.gpsSecond === "number", "observations must each have an Instant, as parseIsoUtc gives");
    const ecefM = stations.get(row.station);
    check(ecefM === undefined || isVector(ecefM), stationsHint);
    return row;
  };
  if (!Array.isArray(observations)) return Iterator.from(observations).map(checked);
  observations.forEach(checked);
  return observations;
}

export function checkSolution(solution: Solution): void {
  check(typeof solution?.signal === "string" && solution.verdict, "solution must be what solveSignal returned");
}

/** The solver checks its own budget. */
export function checkSolveOptions(options: SolveOptions): void {
  check(typeof options === "object" && options, "options must be an object");
  const { seed = 1, prior, warmStart, previous, earthOrientation } = options;
  check(Number.isFinite(seed), "seed must be a number");
  checkEarthOrientation(earthOrientation);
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
