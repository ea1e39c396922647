/** Runs the detectors on samples in memory. */
import { type DetectorSetup, Monitor } from "../../../hw/sdr/detectors.ts";
import type { ComplexArray } from "../../../hw/sdr/dsp/complex.ts";
import type { Measurement } from "../../../hw/sdr/stream/detector.ts";
import { MAX_BLOCK_SAMPLES } from "../../../hw/sdr/stream/detector_bank.ts";
import { parseSampleFormat } from "../../../hw/sdr/stream/sample_format.ts";
import type { Tuning } from "../../../hw/sdr/stream/tuning.ts";
import { type Instant, instantFromGps, secondsBetween } from "../../../src/astro/instant.ts";

export interface TimedMeasurement extends Measurement {
  /** From the first sample. */
  readonly timeS: number;
}

export function floatTuning(sampleRateHz: number, centerHz: number): Tuning {
  return { format: parseSampleFormat("cf32")!, sampleRateHz, centerHz, intermediateHz: 0, isConjugate: false };
}

export function monitorOf(setup: Omit<DetectorSetup, "stepS" | "allowsOffGrid"> & Partial<DetectorSetup>): Monitor {
  return new Monitor({ stepS: 1, allowsOffGrid: true, ...setup });
}

/** One run. By default it starts half a second before an epoch, so that each whole second of it is one window. */
export function measureRun(
  monitor: Monitor,
  samples: ComplexArray,
  start: Instant = instantFromGps(1e9, 0.5),
): TimedMeasurement[] {
  const count = samples.length / 2, rows: Measurement[] = [];
  for (let firstSample = 0; firstSample < count; firstSample += MAX_BLOCK_SAMPLES) {
    const part = samples.subarray(2 * firstSample, 2 * (firstSample + MAX_BLOCK_SAMPLES));
    const bytes = new Uint8Array(part.buffer, part.byteOffset, part.byteLength),
      runSamples = firstSample === 0 ? count : undefined;
    rows.push(...monitor.push({ runSamples, firstSample, tag: { time: start, sample: 0 }, bytes }).measurements);
  }
  return rows.map((row) => ({ ...row, timeS: secondsBetween(row.time, start) }));
}
