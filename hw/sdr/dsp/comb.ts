import type { Band } from "./band.ts";
import { powersOf, removeSweep } from "./complex.ts";
import type { Line } from "./lines.ts";
import { copyOf, withScratch } from "./scratch.ts";
import { type Baseband, durationOf, Spectrum } from "./spectrum.ts";
import { frequencyAt } from "./sweep_fit.ts";

/** A line with less than half the power of another is its sideband. With more, it is its equal. */
export const SIDEBAND_RATIO = Math.SQRT1_2;
/** Keying and fading spread a line this far. The lowest tone that FM carries, 67 Hz, puts lines further apart. */
const OWN_REACH_HZ = 45;
const OWN_REACH_CELLS = 3;
/** That noise passes for an equal. */
const CHANCE = 1e-3;

/**
 * How many other lines in a band sweep with one, and are its equals. FSK and a tone on FM make several, of which the strongest is
 * not the carrier.
 */
export function countEquals(baseband: Baseband, line: Line, band: Band): number {
  const { sampleRateHz } = baseband;
  const durationS = durationOf(baseband);
  return withScratch(() => {
    const samples = copyOf(baseband.samples);
    removeSweep(samples, line.rateHzPerS / sampleRateHz ** 2, samples.length / 4);
    const spectrum = Spectrum.of({ ...baseband, samples }, { fadeShare: 0 });
    const powers = powersOf(spectrum.bins);
    const reach = Math.ceil(Math.max(OWN_REACH_HZ, OWN_REACH_CELLS / durationS) / spectrum.binHz);
    const own = spectrum.binAt(frequencyAt(line, durationS / 2));
    const share = Math.max(SIDEBAND_RATIO ** 2, Math.log(powers.length / CHANCE) / line.snr);
    const least = share * (line.amplitude * samples.length / 2) ** 2;
    let count = 0;
    const endBin = Math.min(powers.length, spectrum.binAt(band.highHz));
    for (let bin = Math.max(0, spectrum.binAt(band.lowHz)); bin < endBin; bin++) {
      if (powers[bin]! <= least || Math.abs(bin - own) <= reach) continue;
      count++;
      bin += reach;
    }
    return count;
  });
}
