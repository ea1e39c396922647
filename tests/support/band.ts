import { BusyBand } from "../../hw/sdr/simulation/busy_band.ts";
import { MAX_BLOCK_SAMPLES } from "../../hw/sdr/stream/detector_bank.ts";
import { Tracker } from "../../hw/sdr/survey/tracker.ts";
import { BAND_CENTER_HZ } from "../../scripts/bench/support/band_scenes.ts";
import { floatTuning, monitorOf } from "../../scripts/bench/support/sdr_trials.ts";
import { secondsBetween } from "../../src/astro/instant.ts";
import { Random } from "../../src/base/random.ts";
import { NOON } from "./iq.ts";

export function bandSamples(sources, { rateHz, lengthS, seed = 1 }) {
  return new BusyBand(sources, rateHz, new Random(seed)).next(Math.round(rateHz * lengthS));
}

/** The tracks in samples that start at noon. */
export function tracksInSamples(samples, rateHz) {
  const monitor = monitorOf({
    tuning: floatTuning(rateHz, BAND_CENTER_HZ),
    targets: [{ kind: "band", source: "any" }],
  });
  const looks = [];
  for (let firstSample = 0; 2 * firstSample < samples.length; firstSample += MAX_BLOCK_SAMPLES) {
    const bytes = new Uint8Array(samples.slice(2 * firstSample, 2 * (firstSample + MAX_BLOCK_SAMPLES)).buffer);
    const runSamples = firstSample === 0 ? samples.length / 2 : undefined;
    looks.push(...monitor.push({ runSamples, firstSample, tag: { time: NOON, sample: 0 }, bytes }).looks);
  }
  return tracksInLooks(looks);
}

export function tracksInLooks(looks) {
  const warnings = [];
  const tracker = new Tracker((message) => warnings.push(message));
  return { tracks: [...looks.flatMap((look) => tracker.push(look)), ...tracker.finish()], warnings };
}

export function errorsHz({ points }, source) {
  return points.map(({ time, frequencyHz }) =>
    frequencyHz - BAND_CENTER_HZ - source.frequencyAt(secondsBetween(time, NOON))
  );
}
