/** Finds the listed objects that were heard. */
import type { ElementSet } from "../../formats/element_set.ts";
import { Arc } from "./arc.ts";
import { grown } from "./growth.ts";
import { MEAN_LONGITUDE, MEAN_MOTION } from "../../astro/equinoctial.ts";
import { listedSatellite, type Prior, SOUND_CLOCK_S } from "./priors.ts";
import type { Sighting } from "./sightings.ts";
import { type Curve, restSigmaBetween, type Sky } from "./sky.ts";

const GATE_SIGMAS = 4;

/** A catalogue as the survey has it. */
export interface Listing {
  readonly size: number;
  readonly sightings: ReadonlyMap<ElementSet, readonly Sighting[]>;
}

/** Sightings of one object that agree in frequency and in lead. */
export interface Series {
  /** The likeliest first. */
  readonly sightings: readonly Sighting[];
  /** Roughly, ln of the odds that the object made them all, if its lead were known to be the first's. */
  readonly logOdds: number;
}

/** Each of one object's `sightings` is in one series. */
export function seriesOf(sightings: readonly Sighting[], sky: Sky, among: number): Series[] {
  const series: Series[] = [];
  let left = sightings.toSorted((a, b) => b.logOdds - a.logOdds);
  while (left.length > 0) {
    const first = left[0]!;
    const agrees = ({ curve, leadS, usualLeadS }: Sighting): boolean =>
      Math.abs(curve.restMps - first.curve.restMps) < GATE_SIGMAS * restSigmaBetween(curve, first.curve) &&
      Math.abs(leadS - first.leadS) < GATE_SIGMAS * Math.hypot(usualLeadS, first.usualLeadS);
    const own = left.filter(agrees);
    const logOdds = own.reduce(
      (sum, it) => sum + it.logOdds + (it === first ? 0 : Math.log(it.leadSigmaS / it.usualLeadS)),
      sky.logOddsOfSatellite(first.curve, among),
    );
    series.push({ sightings: own, logOdds });
    left = left.filter((it) => !agrees(it));
  }
  return series;
}

/** Whether the object is as early or late as its elements' age and a sound clock allow. */
export function isOnTime({ leadS, usualLeadS }: Sighting): boolean {
  return Math.abs(leadS) < GATE_SIGMAS * Math.hypot(usualLeadS, SOUND_CLOCK_S);
}

/** A fit of `curves` that starts from one of their sightings. */
export function fitSighted({ leadS }: Sighting, prior: Prior, curves: readonly Curve[], sky: Sky): Arc | undefined {
  const { means } = prior;
  return Arc.fit(prior, curves, sky, means.with(MEAN_LONGITUDE, means[MEAN_LONGITUDE]! + leadS * means[MEAN_MOTION]!));
}

/** An arc for each series that is likelier than not. They may share curves. The likeliest first. */
export function listedArcs({ sightings, size }: Listing, sky: Sky, isFree: (curve: Curve) => boolean): Arc[] {
  return [...sightings].flatMap(([{ elements }, own]) =>
    seriesOf(own.filter((it) => isOnTime(it) && isFree(it.curve)), sky, size)
      .filter(({ logOdds }) => logOdds > 0)
      .flatMap(({ sightings: [first] }) => {
        const arc = fitSighted(first!, listedSatellite(elements, first!.curve, sky, size), [first!.curve], sky);
        return arc ? grown(arc, isFree) : [];
      })
  ).sort((a, b) => b.logOdds - a.logOdds);
}
