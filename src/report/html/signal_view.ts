import type { Instant } from "../../astro/instant.ts";
import type { FittedOrbit, Solution } from "../../iod/solution.ts";
import type { Stations } from "../../observation/observation.ts";
import type { DopplerIdentification } from "../../catalog/doppler_identification.ts";
import type { Match } from "../../catalog/match.ts";
import type { Tone } from "./parts.ts";

/** One signal as the views take it, from a report or from a running station. */
export interface SignalView {
  readonly name: string;
  /** Leads to the signal's own view. */
  readonly link: string;
  readonly heardBy: readonly string[];
  /** Absent until the signal has been tried. */
  readonly solution?: Solution;
  readonly solutionAgeS?: number;
  readonly match?: Match | null;
  readonly identification?: DopplerIdentification;
  /** Three lines, and never of a best guess. */
  readonly tle?: readonly string[];
  /** Where the data behind `tle` ends, if that is from an earlier solution. */
  readonly tleAsOf?: Instant;
  /** Whether `tle` is the catalogue's. */
  readonly isTleListed?: boolean;
  /** Where a station serves the orbit, by the name of each format. */
  readonly downloads?: readonly (readonly [format: string, link: string])[];
  /** In place of the solver's reason, which a station brings up to date. */
  readonly lack?: string;
  /** Peers that resolved it to another orbit. */
  readonly disputedBy?: readonly string[];
}

/** The network that the signals are drawn against. */
export interface Network {
  readonly stations: Stations;
  /** The station whose page this is, and its clock. A report has neither. */
  readonly home?: string;
  readonly now?: Instant;
}

export function verdictOf({ solution, disputedBy = [] }: SignalView): { tone: Tone; label: string } {
  if (!solution) return { tone: "idle", label: "Waiting" };
  if (solution.verdict.status === "unresolved") return { tone: "warn", label: "Unresolved" };
  return disputedBy.length > 0 ? { tone: "bad", label: "Disputed" } : { tone: "good", label: "Resolved" };
}

/** A best guess is not an orbit to plot among the others, or to hand on. */
export function resolvedOrbitOf({ solution }: SignalView): FittedOrbit | undefined {
  return solution?.verdict.status === "resolved" ? solution.orbit : undefined;
}
