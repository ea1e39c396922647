import { type Command, InvalidArgumentError } from "commander";
import type { IqOptions } from "../../hw/sdr/iq_options.ts";
import * as limits from "../../hw/sdr/measure/options.ts";
import { parseSampleFormat, SAMPLE_FORMAT_HINT, type SampleFormat } from "../../hw/sdr/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ, MIN_SAMPLE_RATE_HZ } from "../../hw/sdr/tuning.ts";
import type { Instant } from "../astro/instant.ts";
import { MIN_GRID_STEP_S } from "../observation/grid.ts";
import { durationArgument, numberArgument, repeatedArgument } from "./arguments.ts";
import { frequencyArgument, timeArgument } from "./quantity_arguments.ts";

/** The flags that say what a file of samples is. */
export interface RecordingFlags {
  readonly sampleRate?: number;
  readonly center?: number;
  readonly sampleFormat?: SampleFormat;
  readonly if?: number;
  readonly conjugate?: boolean;
}

/** With the flags that say how it is measured. */
export interface IqFlags extends RecordingFlags {
  readonly start?: Instant;
  readonly waveform?: readonly string[];
  readonly step?: number;
  readonly snapshot?: number;
  readonly maxDoppler?: number;
  readonly falseAlarmRate?: number;
}

export const radioFrequencyArgument = frequencyArgument(MIN_RADIO_HZ, MAX_RADIO_HZ);
export const sampleRateArgument = frequencyArgument(MIN_SAMPLE_RATE_HZ, MAX_SAMPLE_RATE_HZ);

function sampleFormatArgument(text: string): SampleFormat {
  const format = parseSampleFormat(text);
  if (!format) throw new InvalidArgumentError(`Expected ${SAMPLE_FORMAT_HINT}.`);
  return format;
}

function snapshotArgument(text: string): number {
  const seconds = durationArgument(text);
  if (seconds >= limits.MIN_SNAPSHOT_S && seconds <= limits.MAX_SNAPSHOT_S) return seconds;
  throw new InvalidArgumentError(`Expected ${limits.SNAPSHOT_HINT}.`);
}

function stepArgument(text: string): number {
  const seconds = durationArgument(text), steps = seconds / MIN_GRID_STEP_S;
  if (steps >= 1 && Math.abs(steps - Math.round(steps)) < 1e-6) return seconds;
  throw new InvalidArgumentError("Expected a whole number of milliseconds, such as 100ms or 30s.");
}

export function addRecordingOptions(command: Command): Command {
  return command
    .optionsGroup("IQ samples (a SigMF recording states most of these itself):")
    .option("--sample-rate <hz>", "samples a second, such as 2048000 or 2.048M", sampleRateArgument)
    .option("--center <hz>", "the frequency that the radio was tuned to", radioFrequencyArgument)
    .option("--sample-format <format>", `${SAMPLE_FORMAT_HINT} (default: the file's ending)`, sampleFormatArgument)
    .option(
      "--if <hz>",
      "where the centre lies in the samples (default: 0)",
      frequencyArgument(-MAX_RADIO_HZ, MAX_RADIO_HZ),
    )
    .option("--conjugate", "the spectrum is mirrored: samples are I - jQ");
}

export function addIqOptions(command: Command): Command {
  const falseAlarmArgument = numberArgument(limits.MIN_FALSE_ALARM_RATE, limits.MAX_FALSE_ALARM_RATE);
  return addRecordingOptions(command)
    .option("--start <time>", "the UTC time of the first sample", timeArgument)
    .optionsGroup("Measuring IQ samples:")
    .option("--waveform <gps-l1ca|file>", "what to look for; may be repeated", repeatedArgument)
    .option("--step <duration>", "the time between epochs (default: 1s)", stepArgument)
    .option("--snapshot <duration>", "how much is measured at each epoch (default: 40ms)", snapshotArgument)
    .option(
      "--max-doppler <hz>",
      "how far to search (default: 35 ppm of the carrier)",
      frequencyArgument(0, MAX_RADIO_HZ),
    )
    .option("--false-alarm-rate <chance>", "of a detection in a snapshot of noise (default: 1e-6)", falseAlarmArgument);
}

export function iqOptionsFrom(flags: IqFlags): IqOptions {
  return {
    format: flags.sampleFormat,
    sampleRateHz: flags.sampleRate,
    centerHz: flags.center,
    intermediateHz: flags.if,
    isConjugate: flags.conjugate,
    start: flags.start,
    waveforms: flags.waveform,
    stepS: flags.step,
    snapshotS: flags.snapshot,
    maxDopplerHz: flags.maxDoppler,
    falseAlarmRate: flags.falseAlarmRate,
  };
}
