import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import type { Listening } from "../stream/detector.ts";
import { type Block, type Findings, MAX_BLOCK_SAMPLES } from "../stream/detector_bank.ts";
import { bytesPerSample, decodeSamples } from "../stream/sample_format.ts";
import { type Capture, type IqRecording, startOf } from "./iq_recording.ts";

/** Detectors on this thread or on another. */
export interface BlockTaker<Result extends Pick<Findings, "nextSample">> {
  readonly shortestRunS: number;
  push(block: Block): Result | Promise<Result>;
}

/** Feeds a recording to detectors, and gives what each block yields. What none of them wants is never read. */
export async function* findingsIn<Result extends Pick<Findings, "nextSample">>(
  recording: IqRecording,
  taker: BlockTaker<Result>,
  onProgress?: (share: number) => void,
): AsyncGenerator<Result> {
  const { sampleRateHz, format } = recording.tuning, sampleBytes = bytesPerSample(format);
  const captures = recording.captures.filter(({ sampleCount }) =>
    sampleCount + 0.5 >= taker.shortestRunS * sampleRateHz
  );
  if (captures.length === 0) {
    const needed = formatDuration(Number(taker.shortestRunS.toPrecision(3)));
    throw new InputError(recording.path, `it is too short: a measurement needs ${needed} without a gap`);
  }
  const buffer = new Uint8Array(MAX_BLOCK_SAMPLES * sampleBytes);
  for (const [index, capture] of captures.entries()) {
    const tag = { time: startOf(capture, recording), sample: 0 }, runSamples = capture.sampleCount;
    let findings = await taker.push({ runSamples, firstSample: 0, tag, bytes: new Uint8Array(0) });
    for (let firstSample = findings.nextSample; firstSample < runSamples; firstSample = findings.nextSample) {
      onProgress?.((index + firstSample / runSamples) / captures.length);
      const room = buffer.subarray(0, (runSamples - firstSample) * sampleBytes);
      yield findings = await taker.push({ firstSample, tag, bytes: await recording.read(capture, firstSample, room) });
    }
  }
}

/** Gives one piece of work the spans of a capture that it asks for, and returns what it makes of them. */
export async function serveSpans<Result>(
  recording: IqRecording,
  capture: Capture,
  work: Listening<Result>,
): Promise<Result> {
  const { tuning } = recording, sampleBytes = bytesPerSample(tuning.format);
  let bytes = new Uint8Array(0), samples: ComplexArray = new Float32Array(0), wanted = work.next();
  while (!wanted.done) {
    const { from, to } = wanted.value, count = to - from;
    if (samples.length < 2 * count) {
      [bytes, samples] = [new Uint8Array(count * sampleBytes), new Float32Array(2 * count)];
    }
    wanted = work.next(
      decodeSamples(await recording.read(capture, from, bytes.subarray(0, count * sampleBytes)), tuning, samples),
    );
  }
  return wanted.value;
}
