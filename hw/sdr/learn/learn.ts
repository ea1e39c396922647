import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { planSearch } from "../measure/plan.ts";
import { bytesPerSample, decodeSamples } from "../sample_format.ts";
import type { IqRecording } from "../source/iq_recording.ts";
import { formatMegahertz, inSamplesHz } from "../tuning.ts";
import { MIN_PERIOD_SAMPLES } from "../waveform/waveform.ts";
import { type WaveformContent, waveformSetOf } from "../waveform/waveform_file.ts";
import { findCarrier } from "./carrier.ts";
import { cleaned } from "./clean.ts";
import { fold } from "./fold.ts";
import { findPeriod, longestPeriod, MIN_LEARNED_PERIODS } from "./period.ts";
import { polish } from "./polish.ts";

/** Over more time an orbit's acceleration would smear the periods, and more samples would only cost memory. */
const MAX_LEARNED_S = 0.5;
const MAX_LEARNED_SAMPLES = 2 ** 21;
/** The least power of the learned waveform over the noise left in it. */
const MIN_WAVEFORM_SNR = 2;
/** A carrier further than this fraction from the nominal one is not Doppler and a poor oscillator, but a mistake. */
const MAX_CARRIER_ERROR = 100e-6;
/** A stated period further than this fraction from the one found is not that period. */
const MAX_PERIOD_ERROR = 2e-4;
/** The most by which the period found, times the number of periods, is usually out. */
const PERIOD_SLACK_SAMPLES = 1;

const STRONGER = "record it stronger or for longer, or --skip to where it is strongest";

export interface LearnOptions {
  readonly name: string;
  /** The transmitter's nominal carrier; by default the centre frequency. */
  readonly carrierHz?: number;
  /** The nominal period, where it is known. */
  readonly periodS?: number;
  /** Recorded time to pass over first. */
  readonly skipS?: number;
}

export interface Learned extends WaveformContent {
  readonly periodsAveraged: number;
  /** The carrier as it was received, less the nominal one. */
  readonly offsetHz: number;
  /** The offset is only that of the spectrum's centre, so the period may be out by as much as Doppler can make it. */
  readonly isOffsetGuess: boolean;
  /** The waveform's power over the noise left in it. */
  readonly snrDb: number;
}

/** Finds the waveform of the one periodic signal in a recording. Throws an InputError where there is none. */
export async function learnWaveform(recording: IqRecording, options: LearnOptions): Promise<Learned> {
  const { path, tuning } = recording, { sampleRateHz } = tuning, { name, carrierHz = tuning.centerHz } = options;
  const samples = await readStretch(recording, options.skipS ?? 0);
  const periodSamples = periodOf(samples, recording, options.periodS);
  const heardPeriodS = periodSamples / sampleRateHz, folding = fold(samples, periodSamples);
  const nominalCycles = inSamplesHz(tuning, carrierHz) * heardPeriodS - folding.removedCycles;
  // Doppler and the oscillator's error shorten the period by the same factor that they raise the carrier.
  const expectedCycles = options.periodS && nominalCycles + carrierHz * (options.periodS - heardPeriodS);
  const carrier = findCarrier(folding, expectedCycles), { values, snr } = polish(folding, carrier.cycles);
  if (!(snr >= MIN_WAVEFORM_SNR)) {
    const found = `a period of ${formatDuration(heardPeriodS)}`;
    throw new InputError(path, `the signal is too weak to learn with ${found}; ${STRONGER}`);
  }
  const offsetHz = (carrier.cycles - nominalCycles) / heardPeriodS;
  if (Math.abs(offsetHz) > MAX_CARRIER_ERROR * carrierHz) {
    const [heard, nominal] = [carrierHz + offsetHz, carrierHz].map(formatMegahertz);
    const problem = `the signal is at ${heard}, too far from ${nominal} for Doppler`;
    const cure = carrier.isGuess ? ", and its period with --period" : "";
    throw new InputError(path, `${problem}; give its nominal carrier with --carrier${cure}`);
  }
  const sentPeriodS = heardPeriodS * (1 + offsetHz / carrierHz);
  const periodS = options.periodS ?? likelyNominal(sentPeriodS, PERIOD_SLACK_SAMPLES / (samples.length / 2));
  const content: WaveformContent = { name, shape: "samples", values, carrierHz, periodS };
  const set = waveformSetOf(content, `${path}: the signal found`);
  // Planning a search refuses a waveform that no station could measure.
  planSearch(set, { tuning, sets: [set], maxDopplerHz: 0 });
  return {
    ...content,
    periodsAveraged: folding.periods,
    offsetHz,
    isOffsetGuess: carrier.isGuess,
    snrDb: 10 * Math.log10(snr),
  };
}

/** Designers choose round periods, and only an exact one can share its clock corrections with GPS's millisecond. */
function likelyNominal(periodS: number, relativeError: number): number {
  const round = Number(periodS.toPrecision(3));
  return Math.abs(round / periodS - 1) <= relativeError ? round : Number(periodS.toPrecision(10));
}

/** From `skipS` into the recorded samples to the end of that capture. */
async function readStretch(recording: IqRecording, skipS: number): Promise<ComplexArray> {
  const { tuning } = recording;
  let first = Math.round(skipS * tuning.sampleRateHz);
  for (const capture of recording.captures) {
    const count = Math.min(
      capture.sampleCount - first,
      MAX_LEARNED_SAMPLES,
      Math.round(MAX_LEARNED_S * tuning.sampleRateHz),
    );
    if (count >= MIN_LEARNED_PERIODS * MIN_PERIOD_SAMPLES) {
      const bytes = await recording.read(capture, first, new Uint8Array(count * bytesPerSample(tuning.format)));
      return cleaned(decodeSamples(bytes, tuning), tuning);
    }
    first = Math.max(0, first - capture.sampleCount);
  }
  throw new InputError(
    recording.path,
    `it is too short to learn from${skipS > 0 ? " after what --skip passes over" : ""}`,
  );
}

/** The period in samples. A stated one is never taken on trust, for folding noise long enough makes a shape of it. */
function periodOf(samples: ComplexArray, { path, tuning: { sampleRateHz } }: IqRecording, statedS?: number): number {
  const duration = (count: number): string => formatDuration(count / sampleRateHz);
  const found = findPeriod(samples);
  if (found === undefined) {
    const range = `${duration(MIN_PERIOD_SAMPLES)} to ${duration(longestPeriod(samples))}`;
    throw new InputError(path, `nothing in it repeats with a period from ${range}; ${STRONGER}`);
  }
  if (statedS === undefined) return found;
  // Data that flips the sign in a pattern can make the signal repeat only after several periods.
  const stated = statedS * sampleRateHz, part = found / Math.round(found / stated);
  if (part >= MIN_PERIOD_SAMPLES && Math.abs(part / stated - 1) <= MAX_PERIOD_ERROR) return part;
  const seen = `${Number((1e3 * found / sampleRateHz).toPrecision(6))} ms`;
  throw new InputError(path, `its signal repeats every ${seen}, which does not fit --period; correct or omit that`);
}
