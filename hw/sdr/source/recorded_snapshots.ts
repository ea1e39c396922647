import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { nextGridTime } from "../../../src/observation/grid.ts";
import { MIN_MEASURED_PERIODS, type Snapshot } from "../measure/meter.ts";
import { longestPeriodS, type MeterSettings, snapshotSamples } from "../measure/plan.ts";
import { bytesPerSample } from "../sample_format.ts";
import { type IqRecording, unknownSetting } from "./iq_recording.ts";

const NANOSECOND_S = 1e-9;

export interface EpochOptions {
  readonly stepS: number;
  /** A capture that holds no time of the grid is measured at its start, instead of being passed over. */
  readonly allowsOffGrid: boolean;
}

/** The snapshots of a recording, in its order. Each is valid until the next is asked for. */
export async function* recordedSnapshots(
  recording: IqRecording,
  settings: MeterSettings,
  epochs: EpochOptions,
): AsyncGenerator<Snapshot> {
  const { sampleRateHz, format } = recording.tuning, sampleBytes = bytesPerSample(format);
  const shortestS = MIN_MEASURED_PERIODS * longestPeriodS(settings);
  const captures = recording.captures.filter(({ sampleCount }) => sampleCount + 0.5 >= shortestS * sampleRateHz);
  if (captures.length === 0) {
    throw new InputError(
      recording.path,
      `it is too short: a measurement needs ${formatDuration(shortestS)} without a gap`,
    );
  }
  const buffer = new Uint8Array(snapshotSamples(settings) * sampleBytes);
  for (const capture of captures) {
    const { start, sampleCount } = capture, count = Math.min(sampleCount, buffer.length / sampleBytes);
    if (!start) throw unknownSetting(recording.path, "the time of the first sample", "--start TIME", "start");
    for (const time of epochsWithin(start, sampleCount / sampleRateHz, epochs)) {
      const timeAtSample = secondsBetween(time, start) * sampleRateHz;
      const first = Math.max(0, Math.min(sampleCount - count, Math.round(timeAtSample - count / 2)));
      const bytes = await recording.read(capture, first, buffer.subarray(0, count * sampleBytes));
      yield { time, timeAtSample: timeAtSample - first, bytes };
    }
  }
}

function* epochsWithin(start: Instant, lengthS: number, { stepS, allowsOffGrid }: EpochOptions): Generator<Instant> {
  let time = nextGridTime(addSeconds(start, -NANOSECOND_S), stepS);
  if (allowsOffGrid && secondsBetween(time, start) >= lengthS) yield start;
  for (; secondsBetween(time, start) < lengthS; time = nextGridTime(time, stepS)) yield time;
}
