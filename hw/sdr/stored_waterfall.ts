import type { Instant } from "../../src/astro/instant.ts";
import type { Waterfall } from "../../src/observation/waterfall.ts";
import { meanPowers } from "./dsp/spectrum.ts";
import type { AveragedSpectrogram } from "./survey/log_spectrum.ts";
import { levelsOf, WATERFALL_BINS, WATERFALL_ROWS } from "./waterfall.ts";

/** The picture of stored spectra, whose length is not known until they end. It shows the band of the first. */
export class StoredWaterfall {
  #rows: Waterfall["rows"][number][] = [];
  #first?: Pick<AveragedSpectrogram, "lowHz" | "binHz" | "bins" | "durationS">;
  #looks = 0;
  #looksPerRow = 1;

  add(gram: AveragedSpectrogram, time: Instant): void {
    const { lowHz, binHz, bins, durationS } = gram;
    const first = this.#first ??= { lowHz, binHz, bins, durationS };
    if (lowHz !== first.lowHz || bins !== first.bins || this.#looks++ % this.#looksPerRow > 0) return;
    // The highest of each pixel's bins, so that a line is not lost among them.
    const highest = new Float32Array(Math.min(bins, WATERFALL_BINS));
    meanPowers(gram).forEach((power, bin) => {
      const pixel = Math.floor(bin * highest.length / bins);
      highest[pixel] = Math.max(highest[pixel]!, power);
    });
    if (this.#rows.push({ time, levels: levelsOf(highest) }) < 2 * WATERFALL_ROWS) return;
    this.#rows = this.#rows.filter((_, k) => k % 2 === 0);
    this.#looksPerRow *= 2;
  }

  waterfalls(): Waterfall[] {
    if (!this.#first) return [];
    const { lowHz, binHz, bins, durationS } = this.#first;
    const band = { lowHz: lowHz - binHz / 2, highHz: lowHz + (bins - 0.5) * binHz };
    return [{ ...band, rowS: this.#looksPerRow * durationS, rows: this.#rows, marks: [] }];
  }
}
