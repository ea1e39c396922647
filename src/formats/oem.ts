/** The Orbit Ephemeris Message (CCSDS 502.0-B) in KVN. */
import { SECONDS_PER_DAY } from "../astro/constants.ts";
import { type MeanElements, periodS } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { Sgp4Orbit } from "../astro/sgp4.ts";
import { covarianceRows, formatCcsdsTime, formatFieldValue, formatHeader, formatKvn } from "./ccsds.ts";
import type { PublishedOrbit } from "./element_set.ts";
import { objectMetadata } from "./omm.ts";

/** The table runs from this long before the elements' epoch to this long after the last of the data. */
const OEM_MARGIN_S = SECONDS_PER_DAY;
const MAX_OEM_STATES = 50_000;
const INTERPOLATION_DEGREE = 7;
const STEPS_S = [600, 300, 120, 60, 30, 10];
/** With this many steps to a turn at the orbit's fastest, interpolation is good to well under a metre. */
const STEPS_PER_TURN = 60;

function stepS(elements: MeanElements): number {
  const { eccentricity } = elements;
  const turnAtPerigeeS = periodS(elements) * Math.sqrt((1 - eccentricity) ** 3 / (1 + eccentricity));
  return STEPS_S.find((stepS) => stepS <= turnAtPerigeeS / STEPS_PER_TURN) ?? STEPS_S.at(-1)!;
}

/** The unbroken run of states around the epoch: an orbit that is decaying has none beyond some time. */
function stateLines({ elements, asOf }: PublishedOrbit): string[] {
  const orbit = new Sgp4Orbit(elements), everyS = stepS(elements);
  const middle: Instant = { gpsSecond: elements.epoch.gpsSecond, nanosecond: 0 };
  const walk = (first: number, direction: number, lengthS: number): string[] => {
    const lines: string[] = [];
    for (let k = first; k <= Math.min(Math.ceil(lengthS / everyS), MAX_OEM_STATES / 2 - 1); k++) {
      const time = { gpsSecond: middle.gpsSecond + direction * k * everyS, nanosecond: 0 };
      const state = orbit.stateAt(time);
      if (!state) break;
      const km = state.positionM.map((value) => (value / 1000).toFixed(6));
      const kmPerS = state.velocityMps.map((value) => (value / 1000).toFixed(9));
      lines.push([formatCcsdsTime(time), ...km, ...kmPerS].join(" "));
    }
    return lines;
  };
  const aheadS = Math.max(0, secondsBetween(asOf, middle)) + OEM_MARGIN_S;
  return [...walk(1, -1, OEM_MARGIN_S).reverse(), ...walk(0, 1, aheadS)];
}

function covarianceBlock({ covariance, elements }: PublishedOrbit): string {
  if (!covariance) return "";
  const rows = covarianceRows(covariance).map((row) =>
    `${row.map(([, value]) => formatFieldValue(value)).join(" ")}\n`
  );
  const labels = formatKvn([["EPOCH", formatCcsdsTime(elements.epoch)], ["COV_REF_FRAME", "TEME"]]);
  return `\nCOVARIANCE_START\n${labels}${rows.join("")}COVARIANCE_STOP\n`;
}

/** One whole message, since the standard allows it only one object. */
export function formatOem(orbit: PublishedOrbit): string {
  const lines = stateLines(orbit);
  if (lines.length === 0) throw new RangeError("SGP4 gives this orbit no state at its own epoch");
  const timeOf = (line: string): string => line.slice(0, line.indexOf(" "));
  const metadata = formatKvn([
    ...objectMetadata(orbit),
    ["START_TIME", timeOf(lines[0]!)],
    ["STOP_TIME", timeOf(lines.at(-1)!)],
    ["INTERPOLATION", "LAGRANGE"],
    ["INTERPOLATION_DEGREE", INTERPOLATION_DEGREE],
  ]);
  const header = formatHeader("OEM", orbit.asOf);
  return `${header}\nMETA_START\n${metadata}META_STOP\n\n${lines.join("\n")}\n${covarianceBlock(orbit)}`;
}
