import type { Instant } from "../../../src/astro/instant.ts";
import type { Band } from "../dsp/band.ts";
import { Resampler } from "../dsp/resampler.ts";
import { meanPower, Spectrum } from "../dsp/spectrum.ts";
import type { Channel } from "../stream/channel.ts";
import { type Excerpt, type Listening, type Run, spanAround } from "../stream/detector.ts";

/** The spectrum is levelled in up to so many bands of at least so many bins, down to this many times its median. */
const LEVELLED_BANDS = 1024;
const MIN_BAND_BINS = 16;
const MAX_OVER_MEDIAN = 4;
/** But not below this share of its upper quantile, or a narrow receiver's passband would be cut down to its stopband. */
const UPPER_QUANTILE = 0.98;
const MIN_OF_UPPER = 0.1;
/** An impulse is clipped at this many times the mean power. */
const CLIP_POWER = 8;
/** Enough to keep a strong carrier's skirts out of the band, and too little to cost much of the samples. */
const FADE_SHARE = 1 / 100;
const RESAMPLER_LOBES = 8;

/** Up to `lengthS` of a channel about a time, as far as the run holds it. */
export function* readExcerpt(
  channel: Channel,
  run: Pick<Run, "sampleCount" | "sampleAt">,
  { time, lengthS }: { readonly time: Instant; readonly lengthS: number },
): Listening<Excerpt> {
  const { sampleRateHz, centerHz, decimation } = channel;
  const span = spanAround(run.sampleAt(time) / decimation, Math.round(lengthS * sampleRateHz), channel.countIn(run));
  const samples = (yield* channel.read(run, span)).slice();
  return { samples, sampleRateHz, centerHz, startS: (span.from - run.sampleAt(time) / decimation) / sampleRateHz };
}

/**
 * The band alone, without what would outweigh the traffic or blunt its peak: a tuner's spurs, which stations
 * share, strong narrow signals and impulses. The filter has no delay.
 */
export function levelled(excerpt: Excerpt, band: Band): Excerpt {
  const spectrum = Spectrum.of(excerpt, { fadeShare: FADE_SHARE }), bins = spectrum.binsOf(band);
  const width = 2 * Math.max(MIN_BAND_BINS, Math.ceil(bins.length / 2 / LEVELLED_BANDS));
  const parts = Array.from(
    { length: Math.ceil(bins.length / width) },
    (_, k) => bins.subarray(k * width, (k + 1) * width),
  );
  const powers = Float32Array.from(parts, (samples) => meanPower({ samples })), sorted = powers.toSorted();
  const limit = Math.max(
    MAX_OVER_MEDIAN * sorted[sorted.length >> 1]!,
    MIN_OF_UPPER * sorted[Math.floor(UPPER_QUANTILE * sorted.length)]!,
  );
  parts.forEach((part, index) => {
    const gain = Math.sqrt(Math.min(1, limit / powers[index]!));
    for (let k = 0; gain < 1 && k < part.length; k++) part[k]! *= gain;
  });
  const { samples } = spectrum.extractAt(band, excerpt.centerHz, excerpt.sampleRateHz), mean = meanPower({ samples });
  for (let k = 0, usual = mean > 0 ? mean ** -0.5 : 0; k < samples.length; k += 2) {
    const size = samples[k]! ** 2 + samples[k + 1]! ** 2,
      gain = size > CLIP_POWER * mean ? Math.sqrt(CLIP_POWER / size) : usual;
    samples[k]! *= gain;
    samples[k + 1]! *= gain;
  }
  return { ...excerpt, samples };
}

export function atRate(excerpt: Excerpt, sampleRateHz: number): Excerpt {
  const step = excerpt.sampleRateHz / sampleRateHz;
  if (step === 1) return excerpt;
  const samples = new Float32Array(2 * Math.floor(excerpt.samples.length / 2 / step));
  new Resampler(step, RESAMPLER_LOBES).resample(excerpt.samples, samples);
  return { ...excerpt, samples, sampleRateHz };
}
