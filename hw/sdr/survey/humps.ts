import { widthOf } from "../dsp/band.ts";
import { withScratch } from "../dsp/scratch.ts";
import { type Baseband, durationOf, HANN_POWER, spectrogramOf } from "../dsp/spectrum.ts";
import { type Emission, findEmissions } from "./emissions.ts";
import { OVERLAP_EFFICIENCY, SURVEY_BIN_HZ } from "./log_spectrum.ts";

/** Enough for the lines of an idle pattern, and the hump that they make together. */
const LIMITS = { count: 32, widthHz: Infinity };
const MAX_BINS = 1024;
const MIN_BINS = 32;
/** Fewer cells of time and frequency hold too few symbols to show a carrier. */
const MIN_CELLS = 64;

/** The emissions in one channel's samples that could be modulated signals, those of most energy first. */
export function findHumps(baseband: Baseband, limit: number): Emission[] {
  const wanted = Math.min(MAX_BINS, baseband.sampleRateHz / SURVEY_BIN_HZ, baseband.samples.length / 2 / 4);
  return withScratch(() => {
    const gram = spectrogramOf(baseband, Math.max(MIN_BINS, 2 ** Math.floor(Math.log2(wanted))));
    const timing = { firstFrameS: 0.5 / gram.binHz, durationS: durationOf(baseband) };
    const powerScale = 1 / (HANN_POWER * gram.bins ** 2);
    return findEmissions({ ...gram, ...timing, averages: OVERLAP_EFFICIENCY, powerScale }, LIMITS)
      .filter(({ extent, fromS, toS }) => widthOf(extent) * (toS - fromS) >= MIN_CELLS)
      .sort((a, b) => energyOf(b) - energyOf(a))
      .slice(0, limit);
  });
}

function energyOf({ power, fromS, toS }: Emission): number {
  return power * (toS - fromS);
}
