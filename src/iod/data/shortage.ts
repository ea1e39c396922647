/** Verdicts that need no fit, and the words that all reasons share. */
import { ELEMENT_COUNT } from "../../astro/equinoctial.ts";
import { formatDuration } from "../../base/duration.ts";
import type { Arc } from "./arc.ts";
import type { ReasonCode, Verdict } from "../solution.ts";

/** Fewer spare TDOAs than this cannot show their own noise level. */
export const MIN_REDUNDANCY = 3;
/** All but B*. */
export const KEPLER_ELEMENT_COUNT = ELEMENT_COUNT - 1;

export function unresolved(code: ReasonCode, reason: string): Verdict {
  return { status: "unresolved", code, reason };
}

/** What is lacking for any search at all, if anything is. */
export function shortage(arc: Arc): Verdict | undefined {
  const { range, rate } = arc, least = KEPLER_ELEMENT_COUNT + MIN_REDUNDANCY;
  if (arc.epochs.length === 0) {
    return unresolved(
      "no-common-view",
      "No two stations measured it at the same moment. It needs stations with a common view, on one time grid.",
    );
  }
  const searchable = rate.independent + (arc.hasWholeRanges ? range.independent : 0);
  const hasFewRanges = range.independent > 0 && range.independent < least;
  if (searchable > KEPLER_ELEMENT_COUNT && !hasFewRanges && arc.epochs.length >= 3) return undefined;
  const fdoas = hasDerivedRates(arc) ? 0 : rate.independent;
  const need = fdoas === 0 && !arc.hasWholeRanges && !hasFewRanges
    ? "Ambiguous ranges without Doppler need the same stations at many epochs in a row."
    : `It needs at least ${least} of each over 3 epochs: a longer arc, or more stations.`;
  return unresolved(
    "too-few-measurements",
    `There are only ${range.independent} TDOA and ${fdoas} FDOA measurements. ${need}`,
  );
}

function hasDerivedRates({ rows }: Arc): boolean {
  return rows.some(({ isRateDerived }) => isRateDerived);
}

export function noRange(): Verdict {
  return unresolved(
    "no-range",
    "There is Doppler alone, so nothing confirms the orbit. It needs ranges from two stations or more.",
  );
}

export function noFit(arc: Arc): Verdict {
  return unresolved(
    "no-fit",
    "No orbit fits the ranges. Check the signal's period, and the stations' clocks and positions. If those are " +
      `right, it needs ${hasDerivedRates(arc) ? "Doppler, ranges at shorter steps, " : ""}${moreData(arc)}.`,
  );
}

export const NO_FIT_OF_PASSES: Verdict = unresolved(
  "no-fit",
  "No orbit fits the passes. Check the stations' positions, that times are UTC, and the sign of the Doppler.",
);

export const PRIOR_CONTRADICTED: Verdict = unresolved(
  "no-fit",
  "The passes do not follow the prior. Check that it is this satellite's, and of about their date.",
);

export function chanceFit(arc: Arc): Verdict {
  return unresolved(
    "chance-fit",
    `The best orbit fits the ranges no better than chance might. It needs ${moreData(arc)}, or less noise; check the ` +
      "signal's period and the stations' clocks too.",
  );
}

export function kilometres(metres: number): string {
  return Number.isFinite(metres) ? `${Number((metres / 1000).toPrecision(2))} km` : "any distance";
}

export function moreData(arc: Arc): string {
  const spanS = arc.timesS.at(-1)! - arc.timesS[0]!;
  return `more stations (it has ${arc.stations.length}) or a longer arc (it has ${formatDuration(spanS)})`;
}

export const MISPLACED_STATION = unresolved(
  "inconsistent-data",
  "The ranges fit only if a station stands elsewhere, and the others are too few to say where. Check the stations' " +
    "positions, and the sign of each longitude.",
);

/** Undefined for `resolved`. */
export function codeOf(verdict: Verdict): ReasonCode | undefined {
  return verdict.status === "unresolved" ? verdict.code : undefined;
}
