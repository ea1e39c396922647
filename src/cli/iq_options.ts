import { type Command, InvalidArgumentError } from "commander";
import type { IqOptions } from "../../hw/sdr/stream/iq_options.ts";
import * as limits from "../../hw/sdr/stream/measure_options.ts";
import { parseSampleFormat, SAMPLE_FORMAT_HINT, type SampleFormat } from "../../hw/sdr/stream/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ, MIN_SAMPLE_RATE_HZ } from "../../hw/sdr/stream/tuning.ts";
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
  readonly utcOffset?: number;
  readonly carrier?: number | readonly number[];
  readonly bandwidth?: number;
  readonly steady?: boolean;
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

function utcOffsetArgument(text: string): number {
  const [, sign, hours, minutes = "0"] =
    /^(?:UTC)?([+-]?)(\d\d?)(?::?([0-5]\d))?$/i.exec(text.trim().replace(/^(?:Z|UTC)$/i, "0")) ?? [];
  if (!(Number(hours) <= 14)) throw new InvalidArgumentError("Expected hours ahead of UTC, such as +02:00, -5 or 0.");
  return (sign === "-" ? -60 : 60) * (60 * Number(hours) + Number(minutes));
}

export function stepArgument(text: string): number {
  const seconds = durationArgument(text), steps = seconds / MIN_GRID_STEP_S;
  if (steps >= 1 && Math.abs(steps - Math.round(steps)) < 1e-6) return seconds;
  throw new InvalidArgumentError("Expected a whole number of milliseconds, such as 100ms or 30s.");
}

export function addRecordingOptions(command: Command): Command {
  return command
    .optionsGroup("IQ samples (SigMF, WAV and the names that SDR programs give state most of these):")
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

export function addTimeOptions(command: Command): Command {
  return command
    .option("--start <time>", "the UTC time of the first sample", timeArgument)
    .option("--utc-offset <hh:mm>", "how far the local time in the file's name is ahead of UTC", utcOffsetArgument);
}

export function addIqOptions(command: Command): Command {
  const falseAlarmArgument = numberArgument(limits.MIN_FALSE_ALARM_RATE, limits.MAX_FALSE_ALARM_RATE);
  return addTimeOptions(addRecordingOptions(command))
    .optionsGroup("Measuring IQ samples:")
    .option(
      "--waveform <name|file>",
      "what to look for: any, for every satellite in the band; carrier, bpsk, qpsk, fsk or orbcomm, also as NAME=fsk@437.15M; gps-l1ca; sbas-l1; a waveform " +
        "file, or a folder of them; may be repeated",
      repeatedArgument,
    )
    .option(
      "--carrier <hz>",
      "the nominal carrier, against which Doppler is stated (default: the centre); may be repeated",
      (text, earlier: readonly number[] = []) => [...earlier, radioFrequencyArgument(text)],
    )
    .option(
      "--bandwidth <hz>",
      "the widest signal to expect (default: 50k, and 150k for qpsk)",
      frequencyArgument(limits.MIN_BANDWIDTH_HZ, limits.MAX_BANDWIDTH_HZ),
    )
    .option("--steady", "also measure a bare carrier that does not move, such as a geostationary beacon")
    .option("--step <duration>", "the time between epochs (default: 1s)", stepArgument)
    .option("--snapshot <duration>", "how much of a code is measured at each epoch (default: 40ms)", snapshotArgument)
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
    utcOffsetS: flags.utcOffset,
    waveforms: flags.waveform,
    carriersHz: flags.carrier === undefined ? undefined : [flags.carrier].flat(),
    bandwidthHz: flags.bandwidth,
    keepsSteady: flags.steady,
    stepS: flags.step,
    snapshotS: flags.snapshot,
    maxDopplerHz: flags.maxDoppler,
    falseAlarmRate: flags.falseAlarmRate,
  };
}
