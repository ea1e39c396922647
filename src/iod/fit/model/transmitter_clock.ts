import { SPEED_OF_LIGHT_MPS } from "../../../astro/constants.ts";
import { wrapCentred } from "../../../astro/wrap.ts";
import { median } from "../../../base/statistics.ts";
import type { Arc, Observable } from "../../data/arc.ts";
import type { Fit } from "../../../estimation/least_squares.ts";
import { blocksOf } from "../measurements/tdoa_model.ts";
import type { TransmitterClock } from "../../solution.ts";

interface CommonTerm {
  readonly timeS: number;
  readonly value: number;
}

/** A clock counts as steady where a straight line follows it to this share of a cycle, or of the ranges' width. */
const STEADY_SHARE = 0.02;
/** A carrier counts as steady within about this, as a range rate. */
const STEADY_RATE_MPS = 100;
const MIN_EPOCHS = 4;

/** The transmitter's clock, from what all the stations of an epoch have in common once the orbit is taken out. */
export function transmitterClock(fit: Fit, arc: Arc): TransmitterClock {
  const ranges = commonTerms(fit, arc, "range"), rates = commonTerms(fit, arc, "rate").map(({ value }) => value);
  const rateMps = median(rates), { modulus, garbageWidth } = arc.range;
  const stepRatesMps = ranges.slice(1)
    .map(({ timeS, value }, k) => wrapCentred(value - ranges[k]!.value, modulus) / (timeS - ranges[k]!.timeS));
  // The carrier need not share the code's oscillator, so the code's own rate is tried too.
  const line = [rateMps, median(stepRatesMps), 0].filter(Number.isFinite)
    .map((guessMps) => followLine(ranges, guessMps, modulus))
    .find(({ misfitM }) => ranges.length >= MIN_EPOCHS && misfitM < STEADY_SHARE * garbageWidth);
  if (line) {
    return {
      biasS: wrapCentred(-line.offsetM, modulus) / SPEED_OF_LIGHT_MPS,
      drift: -line.rateMps / SPEED_OF_LIGHT_MPS,
    };
  }
  const isSteady = median(rates.map((value) => Math.abs(value - rateMps))) < STEADY_RATE_MPS;
  return isSteady ? { drift: -rateMps / SPEED_OF_LIGHT_MPS } : {};
}

function commonTerms(fit: Fit, arc: Arc, observable: Observable): CommonTerm[] {
  return blocksOf(fit, arc, observable).flatMap(({ block, residuals, isInlier }, epoch) => {
    const row = isInlier.indexOf(true);
    return row < 0 ? [] : { timeS: arc.timesS[epoch]!, value: block.residuals[row]! - residuals[row]! };
  });
}

/** Fits a line to wrapped values, working outwards from the reference time so that each is unwrapped by those before. */
function followLine(
  terms: readonly CommonTerm[],
  guessMps: number,
  modulus: number,
): { offsetM: number; rateMps: number; misfitM: number } {
  const outwards = terms.toSorted((a, b) => Math.abs(a.timeS) - Math.abs(b.timeS));
  let rateMps = guessMps, offsetM = (outwards[0]?.value ?? 0) - guessMps * (outwards[0]?.timeS ?? 0);
  // The guess weighs as much as two points a second apart: enough to start on.
  let count = 0, sumT = 0, sumV = 0, sumTT = 1, sumTV = guessMps;
  const misfit = ({ timeS, value }: CommonTerm): number => wrapCentred(value - offsetM - rateMps * timeS, modulus);
  for (const term of outwards) {
    const wholeM = offsetM + rateMps * term.timeS + misfit(term);
    count++;
    sumT += term.timeS;
    sumV += wholeM;
    sumTT += term.timeS ** 2;
    sumTV += term.timeS * wholeM;
    rateMps = (count * sumTV - sumT * sumV) / (count * sumTT - sumT ** 2);
    offsetM = (sumV - rateMps * sumT) / count;
  }
  return { offsetM, rateMps, misfitM: Math.max(...outwards.map((term) => Math.abs(misfit(term)))) };
}
