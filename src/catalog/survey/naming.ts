/** Which listed object some curves are of, if any. The true one may always be unlisted. */
import { SPEED_OF_LIGHT_MPS } from "../../astro/constants.ts";
import { secondsBetween } from "../../astro/instant.ts";
import { Sgp4Orbit } from "../../astro/sgp4.ts";
import { formatCount, listNames } from "../../base/phrases.ts";
import { median, rms } from "../../base/statistics.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import { sight } from "../../iod/data/pass_residuals.ts";
import type { DopplerCandidate, DopplerIdentification } from "../doppler_identification.ts";
import { objectName } from "../match.ts";
import { NAMING_LOG_ODDS } from "../neighbour.ts";
import type { Arc } from "./arc.ts";
import { asUnknown, logOddsOfStrangers, looksOf } from "./growth.ts";
import { hzOfLevel } from "./level.ts";
import { fitSighted, isOnTime, type Listing } from "./listed_search.ts";
import { logSum } from "./odds.ts";
import { listedSatellite, neighbourOf } from "./priors.ts";
import type { Sighting } from "./sightings.ts";
import type { Curve, Sky } from "./sky.ts";

const MAX_CANDIDATES = 10;

export interface Naming {
  readonly identification: DopplerIdentification;
  /** Only where it is identified. */
  readonly set?: ElementSet;
}

interface Contender {
  readonly sighting: Sighting;
  readonly arc: Arc;
}

export class Namer {
  readonly #sightings: ReadonlyMap<Curve, readonly Sighting[]>;

  constructor(private readonly listing: Listing, private readonly sky: Sky) {
    const onTime = [...listing.sightings.values()].flat().filter(isOnTime);
    this.#sightings = Map.groupBy(onTime, ({ curve }) => curve);
  }

  /** `found` is the arc that brought the curves together. Without one they are no object, and get only candidates. */
  name(curves: readonly Curve[], found?: Arc): Naming {
    const contenders = this.#contenders(curves);
    const best = contenders[0];
    const unlisted = best ? this.#logOddsOfUnlisted(best, found ?? best.arc) : 0;
    const close = contenders.filter(({ arc }) => arc.logOdds > Math.max(unlisted, best!.arc.logOdds) - NAMING_LOG_ODDS);
    const rivals = logSum([unlisted, ...contenders.slice(1).map(({ arc }) => arc.logOdds)]);
    const isIdentified = found !== undefined && best !== undefined && best.arc.logOdds - rivals > NAMING_LOG_ODDS;
    const names = close.map(({ sighting }) => objectName(sighting.set));
    const passes = looksOf(curves).length;
    const identification: DopplerIdentification = {
      ...verdictOf(names, isIdentified),
      log10Margin: contenders[1] && (best!.arc.logOdds - contenders[1].arc.logOdds) / Math.LN10,
      passes,
      passesUsed: best ? passes : 0,
      candidates: contenders.map((it) => this.#candidateOf(it, best!, close.includes(it))),
    };
    return { identification, set: isIdentified ? best.sighting.set : undefined };
  }

  /** The objects that were sighted in most of the curves, each fitted to all of them. The likeliest first. */
  #contenders(curves: readonly Curve[]): Contender[] {
    const { sky, listing } = this;
    const bySet = Map.groupBy(curves.flatMap((curve) => this.#sightings.get(curve) ?? []), ({ set }) => set);
    const scored = [...bySet.values()].map((own) => ({
      sighting: own.reduce((a, b) => b.logOdds > a.logOdds ? b : a),
      score: own.reduce((sum, it) => sum + it.logOdds - (it.leadS / it.usualLeadS) ** 2 / 2, 0),
    }));
    return scored.sort((a, b) => b.score - a.score).slice(0, MAX_CANDIDATES).flatMap(({ sighting }) => {
      const prior = listedSatellite(sighting.set.elements, sighting.curve, sky, listing.size);
      const arc = fitSighted(sighting, prior, curves, sky);
      return arc && Number.isFinite(arc.logOdds) ? { sighting, arc } : [];
    }).sort((a, b) => b.arc.logOdds - a.arc.logOdds);
  }

  /** Strangers, one satellite on any orbit, or a neighbour of the best. */
  #logOddsOfUnlisted({ sighting, arc }: Contender, found: Arc): number {
    const neighbour = fitSighted(sighting, neighbourOf(arc.prior), arc.curves, this.sky);
    return logSum([logOddsOfStrangers(found), asUnknown(found)?.logOdds ?? 0, neighbour?.logOdds ?? 0]);
  }

  #candidateOf({ sighting: { set, leadS }, arc }: Contender, best: Contender, fits: boolean): DopplerCandidate {
    const { noradId, name, objectId, elements } = set;
    const epochS = secondsBetween(this.sky.epoch, elements.epoch);
    const orbit = new Sgp4Orbit(elements);
    const leftMps = arc.curves.flatMap(({ points }) => {
      const own = sight(orbit, points, epochS)?.map(({ rateMps }, k) => points[k]!.rateMps - rateMps) ?? [];
      const offsetMps = median(own);
      return own.map((value) => value - offsetMps);
    });
    return {
      noradId,
      name,
      objectId,
      dopplerRmsHz: rms(leftMps) * hzOfLevel(arc.levelMps) / SPEED_OF_LIGHT_MPS,
      log10Odds: (arc.logOdds - best.arc.logOdds) / Math.LN10,
      leadS,
      elementAgeS: epochS + median(arc.curves.map(({ middleS }) => middleS)),
      fits,
    };
  }
}

function verdictOf(names: readonly string[], isIdentified: boolean): Pick<DopplerIdentification, "status" | "summary"> {
  if (isIdentified) return { status: "identified", summary: `It is ${names[0]}.` };
  if (names.length === 0) return { status: "none", summary: "No listed object fits the Doppler." };
  const summary = names.length === 1
    ? `Only ${names[0]} fits, but so might a satellite that is not listed.`
    : `${formatCount(names.length, "object")} fit about equally well: ${listNames(names)}.`;
  return { status: "ambiguous", summary };
}
