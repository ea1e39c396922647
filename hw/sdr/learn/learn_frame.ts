import { instantFromGps } from "../../../src/astro/instant.ts";
import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { Monitor } from "../detectors.ts";
import { atUnitPower } from "../dsp/complex.ts";
import { MAX_FRAME_PERIOD_S } from "../frame/frame.ts";
import { type FrameContent, learnedFrameTarget } from "../frame/frame_file.ts";
import type { Capture, IqRecording } from "../source/iq_recording.ts";
import { findingsIn } from "../source/recorded_blocks.ts";
import { MAX_PERIOD_SAMPLES } from "../waveform/waveform.ts";
import { findKnownPart } from "./known_part.ts";
import { checkOffset, type Learned, type LearnOptions, MIN_WAVEFORM_SNR, STRONGER } from "./learned.ts";
import { findPeriod } from "./period.ts";
import { readSignal } from "./stretch.ts";

/** A sound card's or a dongle's clock is out by up to this, so a period this near a round one is taken as that. */
const MAX_CLOCK_ERROR = 50e-6;
/** What is learned must then be found in this share of some epochs, spread over the same recording. */
const CHECKED_EPOCHS = 4;
const MIN_FOUND_SHARE = 0.5;
/** The check needs no true time, only one that does not look like a clock that was never set. */
const CHECK_START = instantFromGps(1.4e9);

/**
 * Finds what repeats in a signal that carries data. Undefined where nothing does. Throws an InputError where something
 * does, but not surely enough to measure with.
 */
export async function learnFrame(
  recording: IqRecording,
  capture: Capture,
  options: LearnOptions,
): Promise<Learned | undefined> {
  const { path, tuning } = recording, { name, carrierHz = tuning.centerHz } = options;
  const signal = await readSignal(recording, capture, carrierHz), { samples, sampleRateHz } = signal;
  const stated = options.periodS && options.periodS * sampleRateHz;
  const periodSamples = findPeriod(samples, {
    stated,
    longest: MAX_FRAME_PERIOD_S * sampleRateHz * 1.001,
    isFrame: true,
  });
  if (periodSamples === undefined) return undefined;
  const offsetHz = signal.centerHz - carrierHz, heardPeriodS = periodSamples / sampleRateHz;
  const known = findKnownPart(samples, periodSamples);
  const unsure = (cause: string): InputError =>
    new InputError(
      path,
      `something repeats every ${formatDuration(Number(heardPeriodS.toPrecision(6)))}, but ${cause}; ${STRONGER}`,
    );
  if (!known || !(known.snr >= MIN_WAVEFORM_SNR)) throw unsure("too weakly to learn");
  checkOffset(path, { carrierHz, offsetHz, isOffsetGuess: signal.isCarrierGuess });

  const periodS = options.periodS ?? likelyNominal(heardPeriodS * (1 + offsetHz / carrierHz));
  const kept = atUnitPower(known.samples.subarray(0, 2 * MAX_PERIOD_SAMPLES));
  const frame = { name, carrierHz, periodS, samples: kept, sampleRateHz: known.size / periodS, originS: 0 };
  const heard = {
    ...capture,
    sampleCount: Math.min(capture.sampleCount, Math.floor(samples.length / 2 / sampleRateHz * tuning.sampleRateHz)),
  };
  if (!await isFoundAgain(frame, offsetHz, { ...recording, captures: [{ ...heard, start: CHECK_START }] })) {
    throw unsure("too little of it, or too unevenly, to be found again");
  }
  const knownShare = kept.filter((part) => part !== 0).length / 2 / known.size;
  const snrDb = 10 * Math.log10(known.snr);
  return {
    content: frame,
    periodsAveraged: known.frames,
    offsetHz,
    isOffsetGuess: signal.isCarrierGuess,
    snrDb,
    knownShare,
  };
}

/** Designers choose a round period, or a round number of frames a second. */
function likelyNominal(periodS: number): number {
  const round = [Number(periodS.toPrecision(2)), 1 / Number((1 / periodS).toPrecision(2))];
  return round.find((each) => Math.abs(each / periodS - 1) <= MAX_CLOCK_ERROR) ?? Number(periodS.toPrecision(10));
}

async function isFoundAgain(frame: FrameContent, offsetHz: number, recording: IqRecording): Promise<boolean> {
  const { tuning, captures: [capture] } = recording,
    targets = [learnedFrameTarget(frame, `${recording.path}: the frame found`)];
  const stepS = Math.ceil(1000 * capture!.sampleCount / tuning.sampleRateHz / CHECKED_EPOCHS) / 1000;
  const monitor = new Monitor({
    tuning,
    targets,
    stepS,
    allowsOffGrid: true,
    maxDopplerHz: 2 * Math.abs(offsetHz) + 1e-5 * frame.carrierHz,
  });
  let found = 0;
  for await (const { measurements } of findingsIn(recording, monitor)) found += measurements.length;
  return found >= MIN_FOUND_SHARE * CHECKED_EPOCHS;
}
