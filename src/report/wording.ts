/** Numbers and findings as people read them, the same in a terminal and on a page. */
import type { OrbitKind } from "../astro/elements.ts";
import { type Instant, secondsBetween } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import { norm } from "../astro/vector.ts";
import { formatDuration } from "../base/duration.ts";
import { formatCount, formatDistance, formatFrequency } from "../base/phrases.ts";
import type { Manoeuvre, PreciseOrbit, Solution, StationFault } from "../iod/solution.ts";

export { formatBytes, formatCount, formatDistance, formatFrequency, formatNumber, listNames } from "../base/phrases.ts";

/** `2024-04-12 06:30:00`, in UTC. */
export function formatTime(instant: Instant): string {
  return formatIsoUtc(instant).replace("T", " ").replace(/\.\d+Z$/, "");
}

/** To the hertz, without needless zeros. */
export function formatMegahertz(frequencyHz: number): string {
  return `${Number((frequencyHz / 1e6).toFixed(6))} MHz`;
}

/** Tracks are mentioned only where there are any, and then observations only where there are any. */
export function formatHeld({ observations, tracks = 0 }: { observations: number; tracks?: number }): string {
  const parts = [
    (observations > 0 || tracks === 0) && formatCount(observations, "observation"),
    tracks > 0 && formatCount(tracks, "track"),
  ];
  return parts.filter(Boolean).join(" and ");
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

export function describeManoeuvre(manoeuvre: Manoeuvre): string {
  const { deltaVMps, deltaVSigmaMps } = manoeuvre;
  const [radial, along, cross] = deltaVMps.map((partMps) => partMps.toFixed(3));
  return `${norm(deltaVMps).toFixed(3)} ± ${deltaVSigmaMps.toFixed(3)} m/s (radial ${radial}, along ${along}, across ` +
    `${cross}) ${describeTiming(manoeuvre)} UTC`;
}

function describeTiming({ time, earliest, latest, start, end }: Manoeuvre): string {
  if (start && end) return `from ${formatTime(start)} to ${formatTime(end)}`;
  const withinS = Math.max(secondsBetween(latest, time), secondsBetween(time, earliest));
  return `within ${formatRoughDuration(withinS)} of ${formatTime(time)}`;
}

export function describePrecise({ sigmaM, spanSigmaM, numerical }: PreciseOrbit): string {
  const model = numerical ? "by numerical integration" : "by SGP4, as real forces fit this data no better";
  const overSpan = spanSigmaM === undefined ? "" : `; ${formatDistance(spanSigmaM)} over all of the data`;
  return `${formatDistance(sigmaM)}, ${model}${overSpan}`;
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

/** What stands between a signal and its orbit; undefined once it is resolved. It has no solution until it is tried. */
export function lackOf({ solution, heardBy }: { solution?: Solution; heardBy: readonly string[] }): string | undefined {
  const verdict = solution?.verdict;
  if (verdict?.status === "resolved") return undefined;
  // With too few rows for a pass the solver speaks of common view, which a lone station can do without.
  const isShortOfPasses = !verdict || verdict.code === "no-common-view";
  if (heardBy.length === 1 && isShortOfPasses) {
    return `Heard only by ${heardBy[0]}. It needs about five passes of Doppler, or a second station at the same time.`;
  }
  if (verdict) return verdict.reason;
  return "Waiting for the solver. Signals take turns, within the station's solver.cpu_share.";
}
