import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { planSearch } from "../periodic/plan.ts";
import type { Capture, IqRecording } from "../source/iq_recording.ts";
import { bytesPerSample, decodeSamples } from "../stream/sample_format.ts";
import { inSamplesHz } from "../stream/tuning.ts";
import { MAX_PERIOD_SAMPLES, MIN_PERIOD_SAMPLES } from "../waveform/waveform.ts";
import { type WaveformContent, waveformSetOf } from "../waveform_file.ts";
import { findCarrier } from "./carrier.ts";
import { cleaned } from "./clean.ts";
import { fold, type Folding } from "./fold.ts";
import { learnFrame } from "./learn_frame.ts";
import { checkOffset, type Learned, type LearnOptions, MIN_WAVEFORM_SNR, STRONGER } from "./learned.ts";
import { findPeriod, MAX_PERIOD_ERROR, MIN_LEARNED_PERIODS } from "./period.ts";
import { polish } from "./polish.ts";

/** Over more time an orbit's acceleration would smear the periods, and more samples would only cost memory. */
const MAX_LEARNED_S = 0.5;
const MAX_LEARNED_SAMPLES = 2 ** 21;
/** The most by which the period found, times the number of periods, is usually out. */
const PERIOD_SLACK_SAMPLES = 1;

/**
 * Finds what repeats in the one strong signal of a recording: all of it, or else part of each frame. Throws an
 * InputError where nothing surely does.
 */
export async function learnWaveform(recording: IqRecording, options: LearnOptions): Promise<Learned> {
  const { path, tuning } = recording, { sampleRateHz } = tuning, capture = captureAfter(recording, options.skipS ?? 0);
  const count = Math.min(capture.sampleCount, MAX_LEARNED_SAMPLES, Math.round(MAX_LEARNED_S * sampleRateHz));
  const bytes = await recording.read(capture, 0, new Uint8Array(count * bytesPerSample(tuning.format)));
  const samples = cleaned(decodeSamples(bytes, tuning), tuning),
    found = findPeriod(samples, { longest: MAX_PERIOD_SAMPLES });
  const periodSamples = found && (options.periodS ? partNear(found, options.periodS * sampleRateHz) : found);
  const folding = periodSamples && fold(samples, periodSamples);
  if (folding && folding.repeatsInFull) return learnPeriodic(folding, periodSamples / sampleRateHz, recording, options);

  const frame = await learnFrame(recording, capture, options);
  if (frame) return frame;
  if (found && !periodSamples) {
    const seen = `${Number((1e3 * found / sampleRateHz).toPrecision(6))} ms`;
    throw new InputError(path, `its signal repeats every ${seen}, which does not fit --period; correct or omit that`);
  }
  const longestS = Math.min(10, capture.sampleCount / sampleRateHz / MIN_LEARNED_PERIODS);
  const range = `a period from ${formatDuration(MIN_PERIOD_SAMPLES / sampleRateHz)} to ${formatDuration(longestS)}`;
  const sought = options.periodS && options.periodS <= longestS ? "that period" : range;
  throw new InputError(path, `nothing in it repeats with ${sought}; ${STRONGER}`);
}

/**
 * A stated period is never taken on trust, for folding noise long enough makes a shape of it. Data that flips the sign
 * in a pattern can make the signal repeat only after several periods.
 */
function partNear(found: number, stated: number): number | undefined {
  const part = found / Math.round(found / stated);
  return part >= MIN_PERIOD_SAMPLES && Math.abs(part / stated - 1) <= MAX_PERIOD_ERROR ? part : undefined;
}

function learnPeriodic(
  folding: Folding,
  heardPeriodS: number,
  { path, tuning }: IqRecording,
  options: LearnOptions,
): Learned {
  const { name, carrierHz = tuning.centerHz } = options;
  const nominalCycles = inSamplesHz(tuning, carrierHz) * heardPeriodS - folding.removedCycles;
  // Doppler and the oscillator's error shorten the period by the same factor that they raise the carrier.
  const expectedCycles = options.periodS && nominalCycles + carrierHz * (options.periodS - heardPeriodS);
  const carrier = findCarrier(folding, expectedCycles), { values, snr } = polish(folding, carrier.cycles);
  if (!(snr >= MIN_WAVEFORM_SNR)) {
    const found = `a period of ${formatDuration(heardPeriodS)}`;
    throw new InputError(path, `the signal is too weak to learn with ${found}; ${STRONGER}`);
  }
  const offset = { offsetHz: (carrier.cycles - nominalCycles) / heardPeriodS, isOffsetGuess: carrier.isGuess };
  checkOffset(path, { ...offset, carrierHz });
  const sentPeriodS = heardPeriodS * (1 + offset.offsetHz / carrierHz);
  const relativeError = PERIOD_SLACK_SAMPLES / ((folding.periods + 1) * heardPeriodS * tuning.sampleRateHz);
  const periodS = options.periodS ?? likelyNominal(sentPeriodS, relativeError);
  const content: WaveformContent = { name, shape: "samples", values, carrierHz, periodS };
  const set = waveformSetOf(content, `${path}: the signal found`);
  // Planning a search refuses a waveform that no station could measure.
  planSearch(set, { tuning, sets: [set], maxDopplerHz: 0 });
  return { content, ...offset, periodsAveraged: folding.periods, snrDb: 10 * Math.log10(snr), knownShare: 1 };
}

/** Designers choose round periods, and only an exact one can share its clock corrections with GPS's millisecond. */
function likelyNominal(periodS: number, relativeError: number): number {
  const round = Number(periodS.toPrecision(3));
  return Math.abs(round / periodS - 1) <= relativeError ? round : Number(periodS.toPrecision(10));
}

/** From `skipS` into the recorded samples to the end of that capture. */
function captureAfter({ path, tuning, captures }: IqRecording, skipS: number): Capture {
  let first = Math.round(skipS * tuning.sampleRateHz);
  for (const { atByte, sampleCount } of captures) {
    if (sampleCount - first >= MIN_LEARNED_PERIODS * MIN_PERIOD_SAMPLES) {
      return { atByte: atByte + first * bytesPerSample(tuning.format), sampleCount: sampleCount - first };
    }
    first = Math.max(0, first - sampleCount);
  }
  throw new InputError(path, `it is too short to learn from${skipS > 0 ? " after what --skip passes over" : ""}`);
}
