/** Improves given elements, from too few passes for a blind solve. */
import type { MeanElements } from "../../../astro/elements.ts";
import { secondsBetween } from "../../../astro/instant.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import type { EvaluationBudget } from "../../../estimation/budget.ts";
import type { DopplerData } from "../../data/passes.ts";
import { PRIOR_CONTRADICTED } from "../../data/shortage.ts";
import { withoutForeignPasses } from "../../fit/association/foreign_passes.ts";
import type { Lack, Proposal } from "../proposal.ts";
import { align, fitKnown, leadAllowanceS, ledBy, movedToEpoch, OFF_TRACK } from "./known_orbit.ts";
import { passesNear } from "./rough_fit.ts";
import { candidateOf } from "./screening.ts";

/** Elements made before a launch, or borrowed from a neighbour, may be this early or late besides their ageing. */
const GUESSED_LEAD_S = 120;
/** Off the track they may be so many times worse than is usual. */
const MAX_OFF_TRACK_SCALE = 10;

const CONTRADICTED: Lack = { basis: "doppler", verdict: PRIOR_CONTRADICTED };

export function proposeFromPrior(prior: MeanElements, data: DopplerData, budget: EvaluationBudget): Proposal | Lack {
  const orbit = movedToEpoch(prior, data.epoch);
  if (!orbit) return CONTRADICTED;
  const reachS = GUESSED_LEAD_S + 2 * leadAllowanceS(prior, secondsBetween(data.epoch, prior.epoch));
  const { leadS } = align(new Sgp4Orbit(prior), data, reachS);
  const passes = passesNear(ledBy(orbit, leadS), data);
  const known = { elements: prior, orbit, leadS, isDoubtful: true };
  const fitted = passes.length > 0 ? fitKnown(known, passes, { data, budget }) : undefined;
  const best = fitted && withoutForeignPasses(fitted, budget);
  if (!best || best.fit.scales.get(OFF_TRACK)! > MAX_OFF_TRACK_SCALE) return CONTRADICTED;
  return { candidate: candidateOf(best, data), logTries: 0, rivals: [], isExhaustive: true, isThorough: true, prior };
}
