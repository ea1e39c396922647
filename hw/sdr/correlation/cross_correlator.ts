import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import type { Instant } from "../../../src/astro/instant.ts";
import { norm, subtract, type Vector3 } from "../../../src/astro/vector.ts";
import { formatDuration } from "../../../src/base/duration.ts";
import { withScratch } from "../dsp/scratch.ts";
import { frequencyAt, sigmaAt } from "../dsp/sweep_fit.ts";
import { decibels, type Measurement, rounded } from "../stream/detector.ts";
import { DEFAULT_FALSE_ALARM_RATE } from "../stream/measure_options.ts";
import { MAX_DOPPLER_FRACTION, maxDopplerRateHzPerS } from "../waveform/waveform.ts";
import { type AlignmentFit, fitAlignment } from "./alignment_fit.ts";
import { type Pair, searchAmbiguity, type SearchArea, valuesIn } from "./ambiguity_search.ts";
import { MIN_COMPARED_SAMPLES } from "./cross_spectra.ts";

/** No two places on Earth are further apart than this, and NTP keeps two clocks within that. */
const MAX_BASELINE_M = 12_760_000;
const CLOCK_SLACK_S = 0.002;
/** However low the carrier, two dials may differ by this. */
const MIN_REACH_HZ = 20;
/** Each search is this many times longer or narrower than the one beside it. */
const LADDER = 4;
const NARROWER_STEPS = 4;
const MAX_SEARCHED_SAMPLES = 2 ** 19;
/** A rival is as good as the best where it has this share of its power, or is within this many sigmas of it. */
const RIVAL_SHARE = 0.8;
const RIVAL_SIGMAS = 4;
/** A fit must pass the search's threshold by this factor: it is freer, and noise that comes in bursts is less tame. */
const FIT_MARGIN = 1.6;
/** Ranges start from this light time, about that of a geostationary satellite, so that none is negative. */
export const COMMON_DELAY_S = 0.125;

/** One station against the reference, at the epoch. Plain data. */
export interface Difference {
  readonly delayS: number;
  readonly delaySigmaS: number;
  readonly frequencyHz: number;
  readonly frequencySigmaHz: number;
  /** The correlation's power over the noise density. */
  readonly cn0Hz: number;
}

/** A difference, why none can be given, or neither where the two share no signal. */
export interface Outcome {
  readonly difference?: Difference;
  readonly ambiguity?: string;
}

export interface CorrelationLimits {
  readonly maxDelayS: number;
  readonly maxDopplerHz?: number;
  /** Where the frequency difference was last time. */
  readonly expectedHz?: number;
  readonly falseAlarmRate?: number;
  /** The most correlation values to compute. About 10⁸ take a second. */
  readonly budget: number;
}

/** What a baseline allows. Without both positions, it is what the Earth allows. */
export function maxDelayBetween(a?: Vector3, b?: Vector3): number {
  return (a && b ? norm(subtract(a, b)) : MAX_BASELINE_M) / SPEED_OF_LIGHT_MPS + CLOCK_SLACK_S;
}

/** Searches cheaply first, and further or longer only while nothing is found. */
export function correlatePair(pair: Pair, limits: CorrelationLimits): Outcome {
  const { falseAlarmRate = DEFAULT_FALSE_ALARM_RATE, budget } = limits, areas = areasFor(pair, limits);
  const maxRateHzPerS = Math.max(1, 2 * maxDopplerRateHzPerS(pair.reference.centerHz));
  let outcome: Outcome = {}, spent = 0, longestAmbiguous = 0;
  for (const area of areas) {
    const values = valuesIn(pair, area);
    if (area.length <= longestAmbiguous) continue;
    if (spent > 0 && spent + values > budget) break;
    spent += values;
    const threshold = Math.log(values * areas.length / falseAlarmRate);
    let { isRidge, strong, fits: [best, rival] } = look(pair, area, threshold, maxRateHzPerS);
    // Many peaks may be alike in a short stretch, with the true one not among the highest.
    const length = Math.max(...areas.map((each) => each.length));
    if (best && strong > 1 && area.length < length) {
      const longest = { ...area, length, frequencyHz: best.frequencyHz, reachHz: pair.reference.sampleRateHz / length };
      ({ isRidge, strong, fits: [best, rival] } = look(pair, longest, threshold, maxRateHzPerS));
    }
    if (best && !(rival && isRival(best, rival))) return { difference: differenceOf(best) };
    if (best && rival) {
      const apart = formatDuration(Number(Math.abs(best.delayS - rival.delayS).toPrecision(5)));
      return { ambiguity: `a rival peak ${apart} from the best fits as well, as a periodic signal gives` };
    }
    // More samples may yet show traffic beside the tone.
    if (isRidge && strong > 0) {
      [outcome, longestAmbiguous] = [{ ambiguity: "every delay fits alike, as a bare carrier gives" }, area.length];
    }
  }
  return outcome;
}

/** How many peaks of one search stand out, and the fits of those that hold up, the best first. */
function look(
  pair: Pair,
  area: SearchArea,
  threshold: number,
  maxRateHzPerS: number,
): { isRidge: boolean; strong: number; fits: AlignmentFit[] } {
  const { peaks, isRidge } = withScratch(() => searchAmbiguity(pair, area)),
    strong = peaks.filter(({ snr }) => snr > threshold);
  const fits = strong.flatMap((peak) => isRidge ? [] : fitAlignment(pair, peak, area.length, maxRateHzPerS) ?? []);
  return {
    isRidge,
    strong: strong.length,
    fits: fits.filter(({ snr }) => snr > FIT_MARGIN * threshold).sort((a, b) => b.snr - a.snr),
  };
}

/** Every length of search at every width, the cheapest first. Those about the frequency expected count as cheaper. */
function areasFor(pair: Pair, { maxDelayS, maxDopplerHz, expectedHz }: CorrelationLimits): SearchArea[] {
  const { samples, sampleRateHz, centerHz } = pair.reference,
    longest = Math.min(MAX_SEARCHED_SAMPLES, samples.length / 2);
  const widestHz = Math.min(
    sampleRateHz / 2,
    maxDopplerHz ?? Math.max(MIN_REACH_HZ, 2 * MAX_DOPPLER_FRACTION * centerHz),
  );
  const areas = new Map<string, SearchArea>();
  for (let wanted = 2 * MIN_COMPARED_SAMPLES; wanted < LADDER * longest; wanted *= LADDER) {
    // Where the other's samples are no longer than these, some are left at each end to slide over.
    const spare = Math.min(
      longest / 4,
      Math.max(0, maxDelayS * sampleRateHz - (pair.other.samples.length / 2 - longest) / 2),
    );
    const length = Math.floor(Math.min(wanted, longest - 2 * spare)), cellHz = sampleRateHz / length;
    const add = (frequencyHz: number, reachHz: number): void => {
      areas.set(`${length} ${frequencyHz} ${Math.round(2 * reachHz / cellHz)}`, {
        maxDelayS,
        frequencyHz,
        reachHz,
        length,
      });
    };
    if (length < MIN_COMPARED_SAMPLES) break;
    if (expectedHz !== undefined) {
      for (const cells of [1, LADDER ** 2]) add(expectedHz, Math.min(widestHz, cells * cellHz));
    }
    for (let step = 0; step <= NARROWER_STEPS; step++) add(0, widestHz / LADDER ** step);
  }
  const costOf = (area: SearchArea): number => valuesIn(pair, area) / (area.frequencyHz === expectedHz ? LADDER : 1);
  return [...areas.values()].sort((a, b) => costOf(a) - costOf(b));
}

function isRival(best: AlignmentFit, rival: AlignmentFit): boolean {
  const isElsewhere =
    Math.abs(best.delayS - rival.delayS) > 2 * RIVAL_SIGMAS * Math.hypot(best.delaySigmaS, rival.delaySigmaS);
  return isElsewhere &&
    (rival.snr > RIVAL_SHARE * best.snr || Math.sqrt(best.snr) - Math.sqrt(rival.snr) < RIVAL_SIGMAS);
}

/** The other station's samples at the epoch are the reference's of a delay earlier. */
function differenceOf(fit: AlignmentFit): Difference {
  const atS = -fit.delayS, laterS = atS - fit.timeS;
  return {
    delayS: fit.delayS + fit.delayRate * laterS,
    delaySigmaS: Math.hypot(fit.delaySigmaS, fit.delayRateSigma * laterS),
    // The fit counts cycles by the reference's time, which runs slower than the other's by the delay's rate.
    frequencyHz: frequencyAt(fit.sweep, atS) / (1 + fit.delayRate),
    frequencySigmaHz: Math.hypot(sigmaAt(fit.sweep, atS), fit.frequencyHz * fit.delayRateSigma),
    cn0Hz: fit.snr / fit.durationS,
  };
}

/** What the rows of one epoch and one reference have in common. */
export interface CommonTerm {
  readonly time: Instant;
  readonly signal: string;
  readonly carrierHz: number;
  readonly delayS: number;
}

/** A difference's error is both stations', so each row takes half of its variance. */
export function rowOf({ time, signal, carrierHz, delayS }: CommonTerm, difference: Difference): Measurement {
  return {
    time,
    signal,
    pseudorangeM: SPEED_OF_LIGHT_MPS * (delayS + difference.delayS),
    dopplerHz: difference.frequencyHz,
    carrierHz,
    ambiguityS: 0,
    snrDbHz: decibels(difference.cn0Hz),
    pseudorangeSigmaM: rounded(SPEED_OF_LIGHT_MPS * difference.delaySigmaS * Math.SQRT1_2),
    dopplerSigmaHz: rounded(difference.frequencySigmaHz * Math.SQRT1_2),
  };
}

/** The reference's own row, which is as exact as the difference that another station found. */
export function referenceRowOf(common: CommonTerm, difference: Difference): Measurement {
  return rowOf(common, { ...difference, delayS: 0, frequencyHz: 0 });
}
