/** Improves given elements, from too few passes for a blind solve. */
import type { MeanElements } from "../../../astro/elements.ts";
import { secondsBetween } from "../../../astro/instant.ts";
import { Sgp4Orbit } from "../../../astro/sgp4.ts";
import { type FitContext, logOddsAgainstChance, withoutStrangers } from "../../fit/association/foreign_passes.ts";
import { align, fitKnown, leadAllowanceS, ledBy, movedToEpoch, OFF_TRACK } from "./known_orbit.ts";
import { passesNear } from "./rough_fit.ts";
import { uncertaintyOf } from "../../doppler/uncertainty.ts";
import { inconsistency, type Judgement, looseness, redundancyOf } from "../../verdict/doppler_tests.ts";

/** Elements made before a launch, or borrowed from a neighbour, may be this early or late besides their ageing. */
const GUESSED_LEAD_S = 120;
/** Off the track they may be so many times worse than is usual. */
const MAX_OFF_TRACK_SCALE = 10;
/** The elements are vouched for by the user, so the passes need only to agree with them better than by chance. */
const LEAST_LOG_ODDS = Math.log(20);

const DISAGREEMENT: Judgement = {
  objection: {
    code: "no-fit",
    problem: "The passes do not follow the prior. Check that it is this satellite's, and of about their date.",
  },
};

export function improvePrior(elements: MeanElements, context: FitContext, ambiguityS: number): Judgement {
  const { data } = context, orbit = movedToEpoch(elements, data.epoch);
  if (!orbit) return DISAGREEMENT;
  const reachS = GUESSED_LEAD_S + 2 * leadAllowanceS(elements, secondsBetween(data.epoch, elements.epoch));
  const { leadS } = align(new Sgp4Orbit(elements), data, reachS), passes = passesNear(ledBy(orbit, leadS), data);
  const fitted = passes.length > 0 && fitKnown({ elements, orbit, leadS, isDoubtful: true }, passes, context);
  const best = fitted && withoutStrangers(fitted, context), uncertainty = best && uncertaintyOf(best);
  if (!best || !uncertainty || best.fit.scales.get(OFF_TRACK)! > MAX_OFF_TRACK_SCALE) return DISAGREEMENT;
  const logOdds = logOddsAgainstChance(best, context) / best.inflation;
  if (!(logOdds > LEAST_LOG_ODDS)) return DISAGREEMENT;
  const evidence = { log10FalseAlarms: -logOdds / Math.LN10, redundancy: redundancyOf(best) };
  return { objection: inconsistency(best, data) ?? looseness(uncertainty, ambiguityS), best, uncertainty, evidence };
}
