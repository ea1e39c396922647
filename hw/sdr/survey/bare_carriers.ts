import { SIDEBAND_RATIO } from "../dsp/comb.ts";
import { type Line, LineFinder, type LineSearch } from "../dsp/lines.ts";
import { withScratch } from "../dsp/scratch.ts";
import { type Baseband, durationOf, type Spectrum } from "../dsp/spectrum.ts";
import { frequencyAt, sweepsTogether } from "../dsp/sweep_fit.ts";

/** How many lines of a stretch are looked at. Spurs take up some. */
const MAX_LINES = 24;
/** A short burst is also sought in parts of the stretch, each this many times shorter and half over the last. */
const PARTS = 4;
const MIN_PART_SAMPLES = 256;
/** Two fits are of one line where they are this many of the shorter one's resolution cells apart, or less. */
const SAME_LINE_CELLS = 8;
/** Fits are ranked by energy, with a little more for length, lest a part win by its luck with the noise. */
const LENGTH_PREFERENCE = 1.25;
/** The lines of one transmitter's comb lie within this of each other: the deviation of narrow FM. */
const COMB_REACH_HZ = 5000;

/** A carrier, and the length of the stretch that showed it best. */
export interface BareCarrier extends Line {
  readonly durationS: number;
}

/**
 * The lines of a stretch, whether they last through it, are keyed, or come in one short burst. Summing along every drift
 * hears some decibels deeper than the boxes do, and is too slow for more than a channel.
 */
export function findBareCarriers(
  baseband: Baseband,
  spectrum: Spectrum,
  search: LineSearch & { chance: number },
): BareCarrier[] {
  const { samples, sampleRateHz } = baseband, total = samples.length / 2, count = Math.floor(total / PARTS);
  const linesIn = (part: Baseband, chance: number, fromS: number, whole?: Spectrum): BareCarrier[] =>
    withScratch(() => new LineFinder(part, search, whole).find(MAX_LINES, chance))
      .map((line) => ({ ...line, timeS: fromS + line.timeS, durationS: durationOf(part) }));
  const found = linesIn(baseband, search.chance / 2, 0, spectrum);
  for (let from = 0; count >= MIN_PART_SAMPLES && from + count <= total; from += count >> 1) {
    const part = { ...baseband, samples: samples.subarray(2 * from, 2 * (from + count)) };
    found.push(...linesIn(part, search.chance / (4 * PARTS), from / sampleRateHz));
  }
  const energyOf = ({ amplitude, durationS }: BareCarrier): number => amplitude ** 2 * durationS ** LENGTH_PREFERENCE,
    kept: BareCarrier[] = [];
  for (const line of found.sort((a, b) => energyOf(b) - energyOf(a))) {
    if (kept.length < MAX_LINES && !kept.some((other) => explains(other, line))) kept.push(line);
  }
  // Of a comb that sweeps, as a tone on FM makes, the strongest line is seldom the carrier.
  return kept.filter((line) => !isInComb(line, kept));
}

function isInComb(line: BareCarrier, all: readonly BareCarrier[]): boolean {
  const isEqual = (other: BareCarrier): boolean =>
    other !== line && Math.min(other.amplitude / line.amplitude, line.amplitude / other.amplitude) > SIDEBAND_RATIO &&
    Math.abs(frequencyAt(other, line.timeS) - line.frequencyHz) < COMB_REACH_HZ && sweepsTogether(line, other);
  const isStill = sweepsTogether(line, { ...line, rateHzPerS: 0 });
  return !isStill && all.some(isEqual);
}

/** Whether the weaker is the same line again, or no more than what a cut through the stronger leaks so far from it. */
function explains(stronger: BareCarrier, weaker: BareCarrier): boolean {
  const [short, long] = stronger.durationS < weaker.durationS ? [stronger, weaker] : [weaker, stronger];
  const sweptHz = Math.abs(short.rateHzPerS - long.rateHzPerS) * weaker.durationS / 2;
  const cells = (Math.abs(frequencyAt(long, short.timeS) - short.frequencyHz) - sweptHz) * short.durationS;
  return cells < Math.max(SAME_LINE_CELLS, stronger.amplitude / weaker.amplitude);
}
