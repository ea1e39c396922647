/** Where TDOA gives no orbit, one-way Doppler may. */
import type { MeanElements } from "../../astro/elements.ts";
import type { Stations } from "../../observation/observation.ts";
import type { SignalSample } from "../../observation/selection.ts";
import type { ReasonCode, Solution } from "../solution.ts";
import { type DopplerOptions, solveDoppler } from "./solve.ts";

export interface FallbackOptions extends Pick<DopplerOptions, "budget" | "prior" | "fdoaOrbit"> {
  /** Solves the TDOA again, from this orbit alone. Undefined unless that resolves it. */
  retryTdoa(start: MeanElements): Solution | undefined;
}

/** Doppler is too coarse to overrule ranges that contradict each other, as they do after a small manoeuvre. */
const FINAL_CODES: readonly ReasonCode[] = ["inconsistent-data", "budget-exhausted"];
/** With these the TDOA had nothing to work on, so the Doppler's reason is the more useful. */
const EMPTY_CODES: readonly ReasonCode[] = ["no-common-view", "no-range"];

/** `tdoa` is the solution from common view, which stands unless the Doppler does better. */
export function fallBackOnDoppler(
  tdoa: Solution,
  sample: SignalSample,
  stations: Stations,
  { retryTdoa, ...options }: FallbackOptions,
): Solution {
  if (tdoa.verdict.status === "resolved" || FINAL_CODES.includes(tdoa.verdict.code)) return tdoa;
  const hasRanges = !EMPTY_CODES.includes(tdoa.verdict.code), ambiguityS = hasRanges ? tdoa.data.ambiguityS : 0;
  const starts = tdoa.orbit ? [tdoa.orbit.elements] : [];
  const { budget, prior } = options;
  const found = solveDoppler(sample, stations, { ...options, seed: tdoa.search.seed, starts, ambiguityS });
  if (!found) return tdoa;
  const isBlind = found.verdict.status === "resolved" && !found.doppler.priorEpoch;
  const settled = hasRanges && isBlind ? retryTdoa(found.orbit!.elements) : undefined;
  const search = { ...tdoa.search, isWarmStart: false, evaluations: budget.spent };
  if (settled) return { ...settled, search };
  if (hasRanges && found.verdict.status === "unresolved" && !prior) return { ...tdoa, search };
  const unused = hasRanges ? [`The ranges were not used. ${tdoa.verdict.reason}`] : [];
  const solution = { signal: tdoa.signal, ...found, basis: "doppler" as const, search };
  return { ...solution, notes: [...tdoa.notes, ...found.notes, ...unused] };
}
