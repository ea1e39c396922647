/** Numbers and findings as people read them, the same in a terminal and on a page. */
import type { OrbitKind } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import { norm } from "../astro/vector.ts";
import { formatDuration } from "../base/duration.ts";
import type { Manoeuvre, PreciseOrbit, Solution, StationFault } from "../iod/solution.ts";
import type { Candidate, Match } from "./match.ts";

/** `1234567.5` as `1,234,567.5`. Intl would do it, at the price of loading its tables. */
export function formatNumber(value: number): string {
  return String(value).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** `1 signal`, `1,200 signals`. */
export function formatCount(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Three figures, or all of the whole part, in the largest of `units` (each 1,000 times the last) that is not too big. */
function formatScaled(value: number, units: readonly string[]): string {
  let scaled = value, step = 0;
  for (; step < units.length - 1 && Math.abs(scaled) >= 999.5; step++) scaled /= 1000;
  const rounded = Math.abs(scaled) >= 100 ? Math.round(scaled) : Number(scaled.toPrecision(3));
  return `${formatNumber(rounded)} ${units[step]}`;
}

export function formatDistance(distanceM: number): string {
  return formatScaled(distanceM, ["m", "km"]);
}

export function formatFrequency(frequencyHz: number): string {
  return formatScaled(frequencyHz, ["Hz", "kHz", "MHz"]);
}

export function formatBytes(bytes: number): string {
  return formatScaled(bytes, ["B", "kB", "MB", "GB"]);
}

/** `2024-04-12 06:30:00`, in UTC. */
export function formatTime(instant: Instant): string {
  return formatIsoUtc(instant).replace("T", " ").replace(/\.\d+Z$/, "");
}

/** `12 s ago`, `3 h ago`, or `never` for what has not happened. */
export function formatAge(ageS: number | undefined): string {
  if (ageS === undefined) return "never";
  return ageS < 1 ? "just now" : `${formatRoughDuration(ageS)} ago`;
}

/** A duration in whole units, for what changes as one watches. */
export function formatRoughDuration(seconds: number): string {
  return formatDuration(Math.floor(seconds)).replace(/\.\d+/, "");
}

export const ORBIT_KIND_NAMES: Readonly<Record<OrbitKind, string>> = {
  "low": "Low Earth orbit",
  "medium": "Medium Earth orbit",
  "highly-eccentric": "Highly eccentric",
  "geostationary": "Geostationary",
  "inclined-geosynchronous": "Inclined geosynchronous",
  "graveyard": "Graveyard orbit",
  "high": "High Earth orbit",
};

const FAULT_NAMES: Readonly<Record<StationFault["kind"], string>> = {
  "clock-offset": "its clock is off",
  "frequency-offset": "its frequency is off",
  "position": "its coordinates are off",
  "inconsistent": "it disagrees with the other stations",
};

/** What is wrong with a station, to follow its name: `its clock is off by 3 µs; corrected for`. */
export function describeFault(fault: StationFault): string {
  const sizes = [
    fault.clockOffsetS === undefined ? "" : formatDuration(fault.clockOffsetS),
    fault.frequencyOffsetHz === undefined ? "" : formatFrequency(fault.frequencyOffsetHz),
    fault.positionOffsetM === undefined ? "" : formatDistance(norm(fault.positionOffsetM)),
  ].filter((size) => size !== "");
  const amount = sizes.length === 0 ? "" : ` by ${sizes.join(" and ")}`;
  return `${FAULT_NAMES[fault.kind]}${amount}; ${
    fault.kind === "inconsistent" ? "left out of the fit" : "corrected for"
  }`;
}

export function describeManoeuvre({ time, earliest, latest, deltaVMps, deltaVSigmaMps }: Manoeuvre): string {
  const [radial, along, cross] = deltaVMps.map((partMps) => partMps.toFixed(3));
  const doubtS = Math.max(secondsBetween(latest, time), secondsBetween(time, earliest));
  return `${norm(deltaVMps).toFixed(3)} ± ${deltaVSigmaMps.toFixed(3)} m/s (radial ${radial}, along ${along}, across ` +
    `${cross}) within ${formatRoughDuration(doubtS)} of ${formatTime(time)} UTC`;
}

export function describePrecise({ sigmaM, numerical }: PreciseOrbit): string {
  return `${formatDistance(sigmaM)}, ${
    numerical ? "by numerical integration" : "by SGP4, as real forces fit this data no better"
  }`;
}

/** Longer odds than this say nothing more, since some fault that the model lacks is likelier. */
const LONGEST_ODDS_EXPONENT = 12;

/** `10^7`, or `more than 10^12`. */
export function formatOdds(log10Odds: number): string {
  return log10Odds > LONGEST_ODDS_EXPONENT ? `more than 10^${LONGEST_ODDS_EXPONENT}` : `10^${Math.floor(log10Odds)}`;
}

/** `1 in 10^7`, or `better than 1 in 10^12`. */
export function formatChance(log10Chance: number): string {
  return -log10Chance > LONGEST_ODDS_EXPONENT
    ? `better than 1 in 10^${LONGEST_ODDS_EXPONENT}`
    : `1 in 10^${Math.max(0, Math.floor(-log10Chance))}`;
}

const MAX_NAMES_LISTED = 5;

/** `A, B, C, D, E and 12 more`. */
export function listNames(names: readonly string[]): string {
  const more = names.length - MAX_NAMES_LISTED;
  return names.slice(0, MAX_NAMES_LISTED).join(", ") + (more > 0 ? ` and ${formatNumber(more)} more` : "");
}

/** What stands between a signal and its orbit; undefined once it is resolved. It has no solution until it is tried. */
export function lackOf({ solution, heardBy }: { solution?: Solution; heardBy: readonly string[] }): string | undefined {
  if (solution) return solution.verdict.status === "unresolved" ? solution.verdict.reason : undefined;
  if (heardBy.length === 1) {
    return `Heard only by ${heardBy[0]}. It needs a second station at the same time, or several passes of Doppler.`;
  }
  return "Waiting for the solver. Signals take turns, within the station's solver.cpu_share.";
}

function objectName({ name, noradId }: Candidate): string {
  return name && noradId !== undefined ? `${name} (${noradId})` : name || `object ${noradId ?? "without a number"}`;
}

/** What the catalogue says, in a few words. */
export function summariseMatch(match: Match | null): string {
  if (!match) return "Not in the catalogue";
  return match.status === "identified"
    ? objectName(match.object)
    : `One of ${listNames(match.candidates.map(objectName))}`;
}
