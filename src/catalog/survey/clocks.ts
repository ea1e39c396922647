/** A station's clock, from listed objects that all run early or late by the same amount. */
import { TWO_PI } from "../../astro/constants.ts";
import type { ElementSet } from "../../formats/element_set.ts";
import { NAMING_LOG_ODDS, NEIGHBOUR } from "../neighbour.ts";
import { type Listing, type Series, seriesOf } from "./listed_search.ts";
import { logSum } from "./odds.ts";
import { MAX_CLOCK_ERROR_S } from "./sightings.ts";
import type { Curve, Sky } from "./sky.ts";

/** One clock in ten is left to itself, and is then more often seconds out than a minute. */
const FREE_CLOCK = { logOdds: Math.log(0.1), scaleS: 10 } as const;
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

export interface ClockReading {
  /** The clock minus true time. */
  readonly offsetS: number;
  readonly sigmaS: number;
  /** Whether it is a hundred times likelier to be wrong than sound. */
  readonly isWrong: boolean;
}

/** For each station whose clock the listed objects show, what is left of its error in this sky. */
export function readClocks({ sightings, size }: Listing, sky: Sky): Map<string, ClockReading> {
  const series = [...sightings.values()]
    .flatMap((all) => [...Map.groupBy(all, ({ curve }) => curve.track.station).values()])
    .flatMap((own) => seriesOf(own, sky, size))
    .filter(({ logOdds }) => logOdds > 0)
    .sort((a, b) => b.logOdds - a.logOdds);
  const stations = Map.groupBy(series, ({ sightings: [first] }) => first!.curve.track.station);
  return new Map([...stations].flatMap(([station, own]) => {
    const reading = readingOf(logLikelihoodOf([...witnessesAmong(own)].map(witnessOf)));
    return reading ? [[station, reading] as const] : [];
  }));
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
  const leads = rivals.map(({ sightings, logOdds }) => {
    const weight = sightings.reduce((sum, it) => sum + it.usualLeadS ** -2, 0);
    return {
      leadS: sightings.reduce((sum, it) => sum + it.leadS * it.usualLeadS ** -2, 0) / weight,
      // The errors of one element set do not average out.
      sigmaS: Math.sqrt(sightings.length / weight),
      logOdds: logOdds - logGaussian(0, sightings[0]!.leadSigmaS),
    };
  });
  return {
    // A fast clock makes the satellite seem late.
    asListed: (offsetS) => logSum(leads.map((it) => it.logOdds + logGaussian(it.leadS + offsetS, it.sigmaS))),
    asNeighbour: logSum(leads.map((it) => it.logOdds + logGaussian(it.leadS, NEIGHBOUR.leadS))),
  };
}

/** For each of the steps. One witness alone shows no wrong clock, and nor do a few that agree among many that do not. */
function logLikelihoodOf(witnesses: readonly Witness[]): number[] {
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

function readingOf(logLikelihood: readonly number[]): ClockReading | undefined {
  const { logOdds, scaleS } = FREE_CLOCK;
  const sound = STEPS.map((offsetS, k) => logLikelihood[k]! + logGaussian(offsetS, KEPT_CLOCK_S));
  const free = STEPS.map((offsetS, k) => logLikelihood[k]! - Math.log(Math.PI * (scaleS + offsetS ** 2 / scaleS)));
  const logTotal = logSum(free);
  const meanOf = (valueAt: (offsetS: number) => number): number =>
    STEPS.reduce((sum, offsetS, k) => sum + valueAt(offsetS) * Math.exp(free[k]! - logTotal), 0);
  const offsetS = meanOf((it) => it);
  const sigmaS = Math.sqrt(meanOf((it) => (it - offsetS) ** 2));
  const isWrong = logOdds + logTotal - logSum(sound) > NAMING_LOG_ODDS;
  return isWrong || sigmaS < MAX_SIGMA_S ? { offsetS, sigmaS, isWrong } : undefined;
}
