import { secondsBetween } from "../../src/astro/instant.ts";
import type { Track } from "../../src/observation/track.ts";
import { LEVELS_PER_DB, NOISE_LEVEL, type Waterfall } from "../../src/observation/waterfall.ts";
import { type Band, isWithin } from "./dsp/band.ts";
import { meanPowers, medianInPlace, spectrogramOf } from "./dsp/spectrum.ts";
import { Channel } from "./stream/channel.ts";
import type { Detector, Listening, Measurement, Run } from "./stream/detector.ts";
import type { Tuning } from "./stream/tuning.ts";

export const WATERFALL_ROWS = 240;
export const WATERFALL_BINS = 1024;
const MIN_BINS = 128;
const MAX_MARKS = 4096;
/** A row is averaged over this many of the channel's samples at most. */
const MAX_ROW_SAMPLES = 2 ** 16;

export interface WaterfallOptions {
  readonly rowS: number;
  /** How much of each row's time is looked at. */
  readonly share: number;
}

export function levelsOf(powers: Float32Array): Uint8Array {
  const noise = medianInPlace(powers.slice());
  const levelOf = (power: number): number => NOISE_LEVEL + LEVELS_PER_DB * 10 * Math.log10(power / noise);
  return new Uint8Array(Uint8ClampedArray.from(powers, levelOf).buffer);
}

/** Each waterfall with the tracks that reach into its band. */
export function withTracks(waterfalls: readonly Waterfall[], tracks: readonly Track[]): Waterfall[] {
  return waterfalls.map((waterfall) => ({
    ...waterfall,
    tracks: tracks.filter(({ points }) => points.some(({ frequencyHz }) => isWithin(frequencyHz, waterfall))),
  }));
}

/** Keeps the latest spectra of a band, and the measurements in it. It takes its samples as any detector does. */
export class WaterfallRecorder implements Detector {
  readonly shortestRunS: number;
  readonly #channel: Channel;
  readonly #bins: number;
  readonly #rows: Waterfall["rows"][number][] = [];
  #marks: Waterfall["marks"][number][] = [];

  constructor(tuning: Tuning, band: Band, private readonly options: WaterfallOptions) {
    const { sampleRateHz } = this.#channel = new Channel(tuning, band);
    this.#bins = Math.max(
      MIN_BINS,
      Math.min(WATERFALL_BINS, 2 ** Math.floor(Math.log2(options.rowS * sampleRateHz / 2))),
    );
    this.shortestRunS = this.#bins / sampleRateHz;
  }

  *listen(run: Run): Listening {
    const channel = this.#channel,
      { sampleRateHz, centerHz, band } = channel,
      bins = this.#bins,
      total = channel.countIn(run);
    const hop = Math.max(1, this.options.rowS * sampleRateHz);
    const count = Math.max(bins, Math.min(MAX_ROW_SAMPLES, Math.floor(this.options.share * hop)));
    for (let row = 0, from = 0; from + bins <= total; from = Math.round(++row * hop)) {
      const samples = yield* channel.read(run, { from, to: Math.min(total, from + count) });
      const gram = spectrogramOf({ samples, sampleRateHz, centerHz }, bins);
      const binAt = (frequencyHz: number): number => Math.max(0, Math.round((frequencyHz - gram.lowHz) / gram.binHz));
      const powers = meanPowers(gram).subarray(binAt(band.lowHz), binAt(band.highHz));
      this.#rows.push({ time: run.timeOf(from * channel.decimation), levels: levelsOf(powers) });
      if (this.#rows.length > WATERFALL_ROWS) this.#rows.shift();
    }
  }

  mark(measurements: readonly Measurement[]): void {
    for (const { time, signal, carrierHz = NaN, dopplerHz = NaN } of measurements) {
      if (isWithin(carrierHz + dopplerHz, this.#channel.band)) {
        this.#marks.push({ time, signal, frequencyHz: carrierHz + dopplerHz });
      }
    }
    if (this.#marks.length <= MAX_MARKS) return;
    this.#marks = this.#shownMarks();
    if (this.#marks.length > MAX_MARKS / 2) this.#marks = this.#marks.filter((_, k) => k % 3 > 0);
  }

  waterfall(): Waterfall {
    return { ...this.#channel.band, rowS: this.options.rowS, rows: [...this.#rows], marks: this.#shownMarks() };
  }

  #shownMarks(): Waterfall["marks"][number][] {
    const [first] = this.#rows;
    return this.#marks.filter(({ time }) => !first || secondsBetween(time, first.time) > -this.options.rowS);
  }
}
