/** Which catalogued object a signal is, by its Doppler alone. */
import { secondsBetween } from "../astro/instant.ts";
import { formatDuration } from "../base/duration.ts";
import type { ElementSet } from "../formats/element_set.ts";
import type { DopplerData } from "../iod/data/passes.ts";
import { rankOrbits } from "./doppler_ranking.ts";
import { LEAST_SHARE_EXPLAINED } from "../iod/fit/association/foreign_passes.ts";
import { formatCount, listNames } from "../base/phrases.ts";
import { objectName } from "./match.ts";
import { NAMING_LOG_ODDS } from "./neighbour.ts";

export interface DopplerCandidate {
  readonly noradId?: number;
  readonly name?: string;
  readonly objectId?: string;
  /** Of the rows about the elements as they are, with one frequency for each station. */
  readonly dopplerRmsHz: number;
  /** log10 of its odds against the first. */
  readonly log10Odds: number;
  /** How far the satellite runs ahead of the elements. */
  readonly leadS: number;
  /** From the epoch of the elements to the middle of the data. */
  readonly elementAgeS: number;
  /** Whether it follows the passes, within what that age allows. */
  readonly fits: boolean;
}

export interface DopplerIdentification {
  readonly status: "identified" | "ambiguous" | "none";
  /** What was found, and what would settle it. */
  readonly summary: string;
  /** log10 of the odds of the first over the second, where there is one. */
  readonly log10Margin?: number;
  readonly passes: number;
  readonly passesUsed: number;
  /** The likeliest first. Near misses are listed too. */
  readonly candidates: readonly DopplerCandidate[];
}

const MIN_LOG10_ODDS = NAMING_LOG_ODDS / Math.LN10;
/** Against a coincidence, ten to one is enough. */
const MIN_LOG10_OVER_CHANCE = 1;
const MAX_LISTED = 10;

export const NO_PASS: DopplerIdentification = {
  status: "none",
  summary: "There is no pass of Doppler: three rows or more from one station, with their frequency.",
  passes: 0,
  passesUsed: 0,
  candidates: [],
};

/** `sets` hold one element set for each object. */
export function identifyByDoppler(sets: readonly ElementSet[], data: DopplerData): DopplerIdentification {
  const { orbits, passes, logOddsOverChance, logOddsOverNeighbour } = rankOrbits(
    sets.map(({ elements }) => elements),
    data,
  );
  const all = orbits.map(({ index, logOdds, leadS, rmsHz, fits }): DopplerCandidate => {
    const { noradId, name, objectId, elements } = sets[index]!;
    const elementAgeS = secondsBetween(data.epoch, elements.epoch);
    return { noradId, name, objectId, dopplerRmsHz: rmsHz, log10Odds: logOdds / Math.LN10, leadS, elementAgeS, fits };
  });
  const isMixed = passes.length > 0 && passes.length < LEAST_SHARE_EXPLAINED * data.passes.length;
  const finding = isMixed
    ? {
      status: "none" as const,
      summary:
        `No object follows more than ${passes.length} of the ${data.passes.length} passes. They may be of several.`,
    }
    : judge(all, logOddsOverChance / Math.LN10, logOddsOverNeighbour / Math.LN10);
  return {
    ...finding,
    log10Margin: all[1] && -all[1].log10Odds,
    passes: data.passes.length,
    passesUsed: passes.length,
    candidates: all.slice(0, MAX_LISTED),
  };
}

function judge(
  candidates: readonly DopplerCandidate[],
  log10OverChance: number,
  log10OverNeighbour: number,
): Pick<DopplerIdentification, "status" | "summary"> {
  const close = candidates.filter(({ log10Odds }) => log10Odds > -MIN_LOG10_ODDS), [best] = close;
  if (!best || !close.some(({ fits }) => fits) || log10OverChance < -MIN_LOG10_ODDS) {
    const miss = best && !best.fits && Math.abs(best.leadS) > 1
      ? ` The nearest, ${objectName(best)}, would have to be ${formatDuration(Math.abs(best.leadS))} ${
        best.leadS > 0 ? "early" : "late"
      }; check the station's clock, and the catalogue's date.`
      : "";
    return { status: "none", summary: `No listed object fits the Doppler.${miss}` };
  }
  if (close.length > 1) {
    const names = listNames(close.map(objectName));
    const summary = `${formatCount(close.length, "object")} fit about equally well: ${names}. Later passes or newer ` +
      "elements may part them.";
    return { status: "ambiguous", summary };
  }
  if (log10OverChance < MIN_LOG10_OVER_CHANCE) {
    const summary = `Only ${objectName(best)} fits, but among so many objects that may be chance. Another pass ` +
      "would settle it.";
    return { status: "ambiguous", summary };
  }
  if (!(log10OverNeighbour >= MIN_LOG10_ODDS)) {
    const summary = `Only ${objectName(best)} fits, but so would an unlisted satellite on the same path. Newer ` +
      "elements or another pass would settle it.";
    return { status: "ambiguous", summary };
  }
  const margin = candidates[1]
    ? `10^${Math.floor(-candidates[1].log10Odds)} times likelier than ${objectName(candidates[1])}`
    : "and no other listed object comes near";
  return { status: "identified", summary: `It is ${objectName(best)}, ${margin}.` };
}
