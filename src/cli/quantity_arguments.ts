/** Parsers for option values that are a place, a time or a frequency. */
import { InvalidArgumentError } from "commander";
import { ecefToGeodetic, type Geodetic, geodeticToEcef } from "../astro/frames.ts";
import type { Instant } from "../astro/instant.ts";
import { nameProblem, normalName } from "../formats/names.ts";
import { isOnGround } from "../formats/stations_csv.ts";
import { parseTypedTime } from "../formats/typed_time.ts";
import { numberArgument } from "./arguments.ts";

export function stationArgument(text: string): string {
  const name = normalName(text);
  const problem = nameProblem(name);
  if (problem) throw new InvalidArgumentError(`The name ${problem}.`);
  return name;
}

export function positionArgument(text: string): Geodetic {
  const [latitude, longitude, height, ...more] = text.split(",");
  if (height === undefined || more.length > 0) {
    throw new InvalidArgumentError(
      "Expected latitude, longitude and height, as 49.1442,12.8789,666, or x, y and z in metres.",
    );
  }
  const ecefM = [Number(latitude), Number(longitude), Number(height)] as const;
  // Earth-fixed x, y and z, which no latitude, longitude and height on the ground come near.
  if (isOnGround(ecefM)) return ecefToGeodetic(ecefM);
  if (Math.abs(ecefM[0]) > 360 && Math.abs(ecefM[1]) > 360) {
    throw new InvalidArgumentError("Expected x, y and z in metres, of a place on the ground.");
  }
  const position = {
    latitudeDeg: numberArgument(-90, 90)(latitude!),
    longitudeDeg: numberArgument(-180, 360)(longitude!),
    heightM: numberArgument()(height),
  };
  if (!isOnGround(geodeticToEcef(position))) {
    throw new InvalidArgumentError("Expected a height on the ground, in metres.");
  }
  return position;
}

/** A date alone is its midnight. */
export function timeArgument(text: string): Instant {
  const time = parseTypedTime(/^\d{4}-\d\d-\d\d$/.test(text) ? `${text}T00:00:00Z` : text);
  if ("problem" in time) throw new InvalidArgumentError(`It ${time.problem}.`);
  return time;
}

/** Noon of the day, so that the data may lie as far after it as before. */
export function dateArgument(text: string): Instant {
  const noon = parseTypedTime(`${text.trim()}T12:00:00Z`);
  if ("problem" in noon) throw new InvalidArgumentError("Expected a date as YYYY-MM-DD.");
  return noon;
}

const EXPONENTS: Readonly<Record<string, number>> = { k: 3, K: 3, M: 6, G: 9 };

/** Hertz, as `437500000`, `437.5e6` or `437.5M`. */
export function frequencyArgument(leastHz: number, mostHz: number): (text: string) => number {
  return (text) => {
    const [, digits, prefix] = /^(.*\d) ?([kKMG])(?:Hz)?$/.exec(text.trim()) ?? [];
    return numberArgument(leastHz, mostHz)(prefix ? `${digits}e${EXPONENTS[prefix]}` : text.replace(/ ?Hz$/, ""));
  };
}
