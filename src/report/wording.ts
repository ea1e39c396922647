/** Numbers and findings as people read them, the same in a terminal and on a page. */
import type { OrbitKind } from "../astro/elements.ts";
import type { Instant } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import { norm } from "../astro/vector.ts";
import { formatDuration } from "../base/duration.ts";
import type { Solution, StationFault } from "../iod/solution.ts";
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

/** What is wrong with a station, to follow its name: `its clock is off by 3 µs; left out of the fit`. */
export function describeFault(fault: StationFault): string {
  const sizes = [
    fault.clockOffsetS === undefined ? "" : formatDuration(fault.clockOffsetS),
    fault.frequencyOffsetHz === undefined ? "" : formatFrequency(fault.frequencyOffsetHz),
    fault.positionOffsetM === undefined ? "" : formatDistance(norm(fault.positionOffsetM)),
  ].filter((size) => size !== "");
  const amount = sizes.length === 0 ? "" : ` by ${sizes.join(" and ")}`;
  return `${FAULT_NAMES[fault.kind]}${amount}; left out of the fit`;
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
  if (heardBy.length === 1) return `Heard only by ${heardBy[0]}. A second station must hear it at the same time.`;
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
