/** A station's clock, from listed objects that all run early or late by the same amount. */
import { TWO_PI } from "../../astro/constants.ts";
import { addSeconds } from "../../astro/instant.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import { NAMING_LOG_ODDS, NEIGHBOUR } from "../neighbour.ts";
import { type ClockReading, type ClockSpell, spellOf } from "./calibration.ts";
import { type Listing, type Series, seriesOf } from "./listed_search.ts";
import { logSum } from "./odds.ts";
import { MAX_CLOCK_ERROR_S, type Sighting } from "./sightings.ts";
import type { Curve, Sky } from "./sky.ts";

/** One clock in ten is left to itself, and is then more often seconds out than a minute. */
const FREE_CLOCK = { logOdds: Math.log(0.1), scaleS: 10 } as const;
/** One in a hundred is set during the few days of a survey. */
const SETTING_LOG_ODDS = Math.log(0.01);
const AGREEMENT_SIGMAS = 3;
/** What the solver allows a clock that is kept on time. */
const KEPT_CLOCK_S = 0.15;
/** Of the witnesses, the share that are unlisted neighbours. It is small, unless the catalogue lacks what is heard. */
const NEIGHBOUR_SHARES = [
  { share: Math.exp(NEIGHBOUR.logOdds), probability: 0.9 },
  { share: 0.5, probability: 0.07 },
  { share: 0.95, probability: 0.03 },
] as const;
/** A vaguer reading says nothing that is of use. */
const MAX_SIGMA_S = 2;
const STEP_S = 0.1;
const STEPS = Array.from({ length: 2 * MAX_CLOCK_ERROR_S / STEP_S + 1 }, (_, k) => k * STEP_S - MAX_CLOCK_ERROR_S);

/** For each station whose clock the listed objects show, on a sky whose times are as they were tagged. */
export function readClocks(listing: Listing, sky: Sky): Map<string, ClockSpell[]> {
  const stations = seriesBy(({ track }) => track.station, listing, sky);
  return new Map([...stations].map(([station, series]) => [station, spellsIn(series, sky)]));
}

/** The sky's own clocks, with what is left of their errors added. */
export function rereadClocks(listing: Listing, sky: Sky): Map<string, ClockSpell[]> {
  const seriesBySpell = seriesBy(({ track }) => spellOf(track, sky.calibration), listing, sky);
  const reread = (spell: ClockSpell): ClockSpell => {
    const left = spell.isWrong ? readingOf(logLikelihoodOf(seriesBySpell.get(spell) ?? [])) : undefined;
    return left ? { ...spell, offsetS: spell.offsetS + left.offsetS, sigmaS: left.sigmaS } : spell;
  };
  return new Map([...sky.calibration.clocks].map(([station, spells]) => [station, spells.map(reread)]));
}

/** The likeliest first. */
function seriesBy<Key>(keyOf: (curve: Curve) => Key, { sightings, size }: Listing, sky: Sky): Map<Key, Series[]> {
  const keyOfSighting = ({ curve }: Sighting): Key => keyOf(curve);
  const series = [...sightings.values()]
    .flatMap((all) => [...Map.groupBy(all, keyOfSighting).values()])
    .flatMap((own) => seriesOf(own, sky, size))
    .filter(({ logOdds }) => logOdds > 0)
    .sort((a, b) => b.logOdds - a.logOdds);
  return Map.groupBy(series, ({ sightings }) => keyOfSighting(sightings[0]!));
}

/** The offset that most of one station's series show, and any other that those before or after them agree on. */
function spellsIn(series: readonly Series[], sky: Sky): ClockSpell[] {
  const logLikelihood = logLikelihoodOf(series);
  const main = readingOf(aboutItsPeak(logLikelihood));
  const mainTimesS = timesOf(series.filter((it) => main && isSureOf(it, main)));
  const spellBeyond = (direction: number): ClockSpell | undefined => {
    const endS = mainTimesS.at(direction > 0 ? -1 : 0);
    if (endS === undefined) return undefined;
    const beyond = series.filter((it) => timesOf([it]).every((timeS) => direction * (timeS - endS) > 0));
    const ofBeyond = logLikelihoodOf(beyond);
    if (SETTING_LOG_ODDS + logOddsOfDeparture(ofBeyond, main!) < NAMING_LOG_ODDS) return undefined;
    const reading = readingOf(ofBeyond);
    const nearestS = reading && timesOf(beyond.filter((it) => isSureOf(it, reading))).at(direction > 0 ? 0 : -1);
    return nearestS === undefined ? undefined : { ...reading!, start: addSeconds(sky.epoch, (endS + nearestS) / 2) };
  };
  const earlier = spellBeyond(-1);
  const later = spellBeyond(1);
  const spells = earlier || later
    ? [earlier && { ...earlier, start: undefined }, { ...main!, start: earlier?.start }, later]
    : [readingOf(logLikelihood)];
  return spells.filter((spell) => spell !== undefined);
}

/** A clock that has been set gives two peaks, and their mean is the offset at no time. */
function aboutItsPeak(logLikelihood: readonly number[]): number[] {
  const peakS = STEPS[logLikelihood.indexOf(Math.max(...logLikelihood))]!;
  return logLikelihood.map((value, k) => Math.abs(STEPS[k]! - peakS) <= MAX_SIGMA_S ? value : -Infinity);
}

/** In order. */
function timesOf(series: readonly Series[]): Float64Array {
  return Float64Array.from(series.flatMap(({ sightings }) => sightings.map(({ curve }) => curve.middleS))).sort();
}

function isSureOf(series: Series, clock: ClockReading): boolean {
  const { leadS, sigmaS } = leadOf(series);
  return series.logOdds > NAMING_LOG_ODDS &&
    Math.abs(leadS + clock.offsetS) < AGREEMENT_SIGMAS * Math.hypot(sigmaS, clock.sigmaS);
}

function leadOf({ sightings }: Series): { leadS: number; sigmaS: number } {
  const weight = sightings.reduce((sum, it) => sum + it.usualLeadS ** -2, 0);
  return {
    leadS: sightings.reduce((sum, it) => sum + it.leadS * it.usualLeadS ** -2, 0) / weight,
    // The errors of one element set do not average out.
    sigmaS: Math.sqrt(sightings.length / weight),
  };
}

/** Series of one object, or of the same curves, are rival accounts of one witness. */
function witnessesAmong(series: readonly Series[]): Set<Series[]> {
  const witnesses = new Map<Curve | ElementSet, Series[]>();
  for (const each of series) {
    const keys = [...each.sightings.map(({ curve }) => curve), each.sightings[0]!.set];
    const rivals = keys.map((key) => witnesses.get(key)).find(Boolean) ?? [];
    rivals.push(each);
    for (const key of keys) witnesses.getOrInsert(key, rivals);
  }
  return new Set(witnesses.values());
}

function logGaussian(value: number, sigma: number): number {
  return -0.5 * (value / sigma) ** 2 - Math.log(Math.sqrt(TWO_PI) * sigma);
}

/** As ln of odds against chance: that it is a listed object, given a clock's offset; and that it is a neighbour of one. */
interface Witness {
  asListed(offsetS: number): number;
  readonly asNeighbour: number;
}

function witnessOf(rivals: readonly Series[]): Witness {
  const leads = rivals.map((series) => ({
    ...leadOf(series),
    logOdds: series.logOdds - logGaussian(0, series.sightings[0]!.leadSigmaS),
  }));
  return {
    // A fast clock makes the satellite seem late.
    asListed: (offsetS) => logSum(leads.map((it) => it.logOdds + logGaussian(it.leadS + offsetS, it.sigmaS))),
    asNeighbour: logSum(leads.map((it) => it.logOdds + logGaussian(it.leadS, NEIGHBOUR.leadS))),
  };
}

/** For each of the steps. One witness alone shows no wrong clock, and nor do a few that agree among many that do not. */
function logLikelihoodOf(series: readonly Series[]): number[] {
  const witnesses = [...witnessesAmong(series)].map(witnessOf);
  return STEPS.map((offsetS) => {
    const asListed = witnesses.map((witness) => witness.asListed(offsetS));
    return logSum(NEIGHBOUR_SHARES.map(({ share, probability }) =>
      witnesses.reduce(
        (sum, { asNeighbour }, k) =>
          sum + logSum([0, Math.log(1 - share) + asListed[k]!, Math.log(share) + asNeighbour]),
        Math.log(probability),
      )
    ));
  });
}

/** With the prior of a clock that is left to itself. */
function logPosteriorOf(logLikelihood: readonly number[]): number[] {
  const { scaleS } = FREE_CLOCK;
  return STEPS.map((offsetS, k) => logLikelihood[k]! - Math.log(Math.PI * (scaleS + offsetS ** 2 / scaleS)));
}

/** ln of how much likelier the witnesses are with a clock that is left to itself than with one at this offset. */
function logOddsOfDeparture(logLikelihood: readonly number[], from: Omit<ClockReading, "isWrong">): number {
  const sigmaS = Math.hypot(KEPT_CLOCK_S, from.sigmaS);
  const kept = STEPS.map((offsetS, k) => logLikelihood[k]! + logGaussian(offsetS - from.offsetS, sigmaS));
  return logSum(logPosteriorOf(logLikelihood)) - logSum(kept);
}

function readingOf(logLikelihood: readonly number[]): ClockReading | undefined {
  const free = logPosteriorOf(logLikelihood);
  const logTotal = logSum(free);
  const meanOf = (valueAt: (offsetS: number) => number): number =>
    STEPS.reduce((sum, offsetS, k) => sum + valueAt(offsetS) * Math.exp(free[k]! - logTotal), 0);
  const offsetS = meanOf((it) => it);
  const sigmaS = Math.sqrt(meanOf((it) => (it - offsetS) ** 2));
  const isWrong = FREE_CLOCK.logOdds + logOddsOfDeparture(logLikelihood, { offsetS: 0, sigmaS: 0 }) > NAMING_LOG_ODDS;
  return isWrong || sigmaS < MAX_SIGMA_S ? { offsetS, sigmaS, isWrong } : undefined;
}
