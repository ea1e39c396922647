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
    const logLikelihood = new Float64Array(STEPS.length);
    for (const rivals of witnessesAmong(own)) addWitness(logLikelihood, rivals);
    const reading = readingOf(logLikelihood);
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

/** A witness is a listed object, a neighbour or chance. So one alone, however well heard, shows no wrong clock. */
function addWitness(logLikelihood: Float64Array, rivals: readonly Series[]): void {
  const leads = rivals.map(({ sightings, logOdds }) => {
    const weight = sightings.reduce((sum, it) => sum + it.usualLeadS ** -2, 0);
    return {
      leadS: sightings.reduce((sum, it) => sum + it.leadS * it.usualLeadS ** -2, 0) / weight,
      // The errors of one element set do not average out.
      sigmaS: Math.sqrt(sightings.length / weight),
      logOdds: logOdds - logGaussian(0, sightings[0]!.leadSigmaS),
    };
  });
  const ofNeighbours = leads.map((it) => it.logOdds + NEIGHBOUR.logOdds + logGaussian(it.leadS, NEIGHBOUR.leadS));
  const otherwise = logSum([0, ...ofNeighbours]);
  STEPS.forEach((offsetS, k) => {
    // A fast clock makes the satellite seem late.
    const odds = leads.reduce(
      (sum, it) => sum + Math.exp(it.logOdds + logGaussian(it.leadS + offsetS, it.sigmaS) - otherwise),
      0,
    );
    logLikelihood[k]! += Math.log1p(odds);
  });
}

function readingOf(logLikelihood: Float64Array): ClockReading | undefined {
  const { logOdds, scaleS } = FREE_CLOCK;
  const sound = STEPS.map((offsetS, k) => logLikelihood[k]! + logGaussian(offsetS, KEPT_CLOCK_S));
  const free = STEPS.map((offsetS, k) => logLikelihood[k]! - Math.log(Math.PI * (scaleS + offsetS ** 2 / scaleS)));
  const logTotal = logSum(free);
  if (logTotal + Math.log(STEP_S) < NAMING_LOG_ODDS) return undefined;
  const meanOf = (valueAt: (offsetS: number) => number): number =>
    STEPS.reduce((sum, offsetS, k) => sum + valueAt(offsetS) * Math.exp(free[k]! - logTotal), 0);
  const offsetS = meanOf((it) => it);
  return {
    offsetS,
    sigmaS: Math.sqrt(meanOf((it) => (it - offsetS) ** 2)),
    isWrong: logOdds + logTotal - logSum(sound) > NAMING_LOG_ODDS,
  };
}
