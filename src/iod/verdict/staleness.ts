/** The newest data is never passed over: it is fitted, or the forecast covers it, or the verdict is withheld. */
import { addSeconds } from "../../astro/instant.ts";
import { formatIsoUtc } from "../../astro/utc.ts";
import { OUTLIER_SIGMAS } from "../../estimation/outlier_filter.ts";
import type { Dataset } from "../data/dataset.ts";
import { unresolved } from "../data/shortage.ts";
import { ATMOSPHERE } from "../fit/measurements/real_errors.ts";
import { basisOf, type Estimate, fittedPasses, lookTimesS, manoeuvresOf, referenceOf } from "../fit/model/estimate.ts";
import { couldBeStrays, explainedLooks, hasStrays, LEAST_LOOKS, ownStretch } from "../fit/model/looks.ts";
import type { FittedOrbit, Verdict } from "../solution.ts";
import { missesLastPass } from "./later_passes.ts";

/** Whether the orbit's own looks run to the end of the data. */
export function isCurrent(estimate: Estimate): boolean {
  return ownStretch(estimate).to === lookTimesS(estimate.model).length;
}

export function staleness(estimate: Estimate, orbit: FittedOrbit | undefined, data: Dataset): Verdict | undefined {
  const { model } = estimate;
  const timesS = lookTimesS(model);
  const next = explainedLooks(estimate).lastIndexOf(true) + 1;
  const missesLater = basisOf(model) === "tdoa" && orbit && missesLastPass(orbit, data);
  if (isAccountedFor(estimate, next) && !missesLater) return undefined;
  const lastS = timesS[Math.max(0, Math.min(next, ownStretch(estimate).to) - 1)]!;
  const time = formatIsoUtc(addSeconds(referenceOf(model), Math.round(lastS))).slice(0, 16).replace("T", " ");
  return unresolved(
    "inconsistent-data",
    `The data after ${time} UTC does not fit the orbit before it, and does not yet give a new one. The transmitter ` +
      "may have manoeuvred, or another may have taken its name.",
  );
}

/** Whether the looks from `next` on, none of which fits, leave the orbit standing. */
function isAccountedFor(estimate: Estimate, next: number): boolean {
  const { model, freshBurn } = estimate;
  const misses = lookTimesS(model).length - next;
  if (misses === 0) return basisOf(model) === "tdoa" || !hasFreshMisses(explainedLooks(estimate));
  const areStrays = misses < LEAST_LOOKS && hasStrays(estimate) && couldBeStrays(misses, explainedLooks(estimate));
  if (basisOf(model) === "tdoa") return freshBurn ? !mayHaveMisreadManoeuvres(estimate) : areStrays;
  // One pass cannot tell a burn from a neighbour, unless the name is known to be shared and no burn would do.
  return areFromDoubtedStations(estimate, next) || (areStrays && !freshBurn);
}

/** A short last pass may fit any timing, and then cannot speak against two before it that are the first to miss. */
function hasFreshMisses(isExplained: readonly boolean[]): boolean {
  return isExplained.indexOf(false) === isExplained.length - LEAST_LOOKS && !isExplained.at(-2);
}

/** A last epoch that misses by more than the atmosphere could add casts doubt on the manoeuvres before it too. */
function mayHaveMisreadManoeuvres({ model, fit }: Estimate): boolean {
  const { residuals } = fit.blocks[model.tdoa.timesS.length - 1]!;
  const missM = residuals.length === 0 ? Infinity : Math.max(...residuals) - Math.min(...residuals);
  return manoeuvresOf(model).length > 0 && missM > OUTLIER_SIGMAS * ATMOSPHERE.range;
}

/** A station that never agreed with the orbit says nothing new by disagreeing again. */
function areFromDoubtedStations({ model }: Estimate, next: number): boolean {
  const { passes } = model.doppler!;
  const believed = new Set(fittedPasses(model).map(({ station }) => station));
  const doubted = new Set(passes.slice(0, next).map(({ station }) => station)).difference(believed);
  return passes.slice(next).every(({ station }) => doubted.has(station));
}
