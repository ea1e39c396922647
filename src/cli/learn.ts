import { type Command, InvalidArgumentError, Option } from "commander";
import { formatFrameFile, learnedFrameTarget } from "../../hw/sdr/frame/frame_file.ts";
import { learnWaveform } from "../../hw/sdr/learn/learn.ts";
import type { Learned } from "../../hw/sdr/learn/learned.ts";
import { openIqRecording } from "../../hw/sdr/source/iq_recording.ts";
import { formatMegahertz } from "../../hw/sdr/stream/tuning.ts";
import { DEFAULT_WAVEFORM_NAME, WAVEFORM_NAME, WAVEFORM_NAME_HINT } from "../../hw/sdr/waveform/file_parts.ts";
import { formatWaveformFile, waveformSetOf } from "../../hw/sdr/waveform_file.ts";
import { InputError, messageOf, printable } from "../base/input_error.ts";
import { durationArgument, positiveDurationArgument } from "./arguments.ts";
import { addRecordingOptions, iqOptionsFrom, radioFrequencyArgument, type RecordingFlags } from "./iq_options.ts";
import { print, warn } from "./output.ts";

interface LearnFlags extends RecordingFlags {
  readonly name: string;
  readonly output?: string;
  readonly carrier?: number;
  readonly period?: number;
  readonly skip?: number;
  readonly format: "text" | "json";
}

function nameArgument(text: string): string {
  if (!WAVEFORM_NAME.test(text)) throw new InvalidArgumentError(`Expected ${WAVEFORM_NAME_HINT}.`);
  return text;
}

export function define(command: Command): void {
  command
    .summary("learn the waveform of an unknown signal, or of its frames, from IQ samples")
    .description(
      "Finds the period of the one strong signal in a recording, removes its frequency offset, averages its periods " +
        "and writes a waveform file of what repeats: all of a code, or the sync word and pilots of a frame. Give that same file to every station. With a period of 1 ms, half a second at " +
        "50 dB-Hz is enough, or 40 ms at 56 dB-Hz.",
    )
    .argument("<recording>", "bare samples, a WAV file, or either file of a SigMF recording")
    .option("--name <name>", "what to call the signal; its hash is appended", nameArgument, DEFAULT_WAVEFORM_NAME)
    .option("-o, --output <file>", "where to write (default: SIGNAL.json, named after the signal)")
    .option("--carrier <hz>", "the transmitter's nominal carrier (default: the centre)", radioFrequencyArgument)
    .option("--period <duration>", "the nominal period, where it is known", positiveDurationArgument)
    .option("--skip <duration>", "recorded time to pass over first", durationArgument)
    .addOption(new Option("--format <format>", "how to print the summary").choices(["text", "json"]).default("text"))
    .addHelpText(
      "after",
      "\nExamples:\n  earshot learn pass.sigmf-meta --name beacon --output beacon.json\n" +
        "  earshot learn pass.cu8 --sample-rate 2.048M --center 437.3M --carrier 437.5M --skip 90s",
    )
    .action(learn);
  addRecordingOptions(command);
}

async function learn(path: string, flags: LearnFlags): Promise<void> {
  using recording = await openIqRecording(path, { ...iqOptionsFrom(flags), onWarning: warn });
  const { name, carrier: carrierHz, period: periodS, skip: skipS } = flags;
  const learned = await learnWaveform(recording, { name, carrierHz, periodS, skipS });
  const { content } = learned, isFrame = "originS" in content;
  const { signal } = isFrame ? learnedFrameTarget(content, path) : waveformSetOf(content, path).waveforms[0]!;
  const { output = `${signal}.json` } = flags;
  await writeNew(output, isFrame ? formatFrameFile(content) : formatWaveformFile(content));
  if (learned.isOffsetGuess) {
    warn(
      "the modulation does not show the carrier, so the period may be tens of ppm out, and range differences with " +
        "it; give --period if it is known",
    );
  }
  const summary = summaryOf(learned, signal, output);
  print(flags.format === "json" ? `${JSON.stringify(summary)}\n` : formatSummary(summary));
}

/** A waveform cannot be learned again to the same hash, and stations may depend on the old one, so none is replaced. */
async function writeNew(path: string, text: string): Promise<void> {
  try {
    await Deno.writeTextFile(path, text, { createNew: true });
  } catch (cause) {
    const exists = cause instanceof Deno.errors.AlreadyExists;
    if (exists && await Deno.readTextFile(path).catch(() => "") === text) return;
    const problem = exists ? "it exists already; remove it, or choose another --output" : messageOf(cause);
    throw new InputError(path, `cannot be written: ${problem}`, { cause });
  }
}

interface Summary {
  readonly signal: string;
  readonly file: string;
  readonly period_s: number;
  readonly carrier_hz: number;
  readonly offset_hz: number;
  readonly periods_averaged: number;
  readonly waveform_snr_db: number;
  readonly known_share: number;
}

function summaryOf(learned: Learned, signal: string, file: string): Summary {
  return {
    signal,
    file,
    period_s: learned.content.periodS!,
    carrier_hz: learned.content.carrierHz,
    offset_hz: Math.round(learned.offsetHz),
    periods_averaged: learned.periodsAveraged,
    waveform_snr_db: Math.round(10 * learned.snrDb) / 10,
    known_share: Number(learned.knownShare.toPrecision(3)),
  };
}

function formatSummary(summary: Summary): string {
  return `signal    ${summary.signal}
period    ${Number((1e3 * summary.period_s).toPrecision(8))} ms, of which ${
  Number((100 * summary.known_share).toPrecision(3))
}% repeats
carrier   ${formatMegahertz(summary.carrier_hz)}, heard ${summary.offset_hz} Hz from it
waveform  ${summary.waveform_snr_db} dB above its noise, from ${summary.periods_averaged} periods
file      ${printable(summary.file)}
`;
}
