import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { type RecordingHints, sigmfStem } from "../iq_options.ts";
import { bytesPerSample, SAMPLE_FORMAT_HINT, sampleFormatOfName } from "../sample_format.ts";
import { formatMegahertz, type Tuning } from "../tuning.ts";
import { SampleFile } from "./sample_file.ts";
import { type Description, readSigmf } from "./sigmf.ts";

/** A run of samples without a gap. */
export interface Capture {
  readonly atByte: number;
  readonly sampleCount: number;
  /** The time of its first sample, where that is known. */
  readonly start?: Instant;
}

/** An open file of samples, raw or SigMF. */
export interface IqRecording extends Disposable {
  readonly path: string;
  readonly tuning: Tuning;
  readonly captures: readonly Capture[];
  /** Fills `buffer` with the samples of a capture from the given one on, and returns it. */
  read(capture: Capture, firstSample: number, buffer: Uint8Array): Promise<Uint8Array>;
}

export interface OpenOptions extends RecordingHints {
  onWarning(message: string): void;
}

/** The error for something that neither the recording nor the user has said. */
export function unknownSetting(path: string, what: string, flag: string, key: string): InputError {
  return new InputError(path, `${what} is not known; give ${flag} (in a station's config, ${key})`);
}

export async function openIqRecording(path: string, options: OpenOptions): Promise<IqRecording> {
  const stem = sigmfStem(path);
  const description = stem === undefined ? describeRaw(path) : await readSigmf(stem);
  const file = await SampleFile.open(description.dataPath);
  try {
    const tuning = tuningOf(path, description, options), sampleBytes = bytesPerSample(tuning.format);
    return {
      path,
      tuning,
      captures: capturesOf(description, { ...options, ...tuning }, file.size),
      read: (capture, firstSample, buffer) => file.read(capture.atByte + firstSample * sampleBytes, buffer),
      [Symbol.dispose]: () => file[Symbol.dispose](),
    };
  } catch (error) {
    file[Symbol.dispose]();
    throw error;
  }
}

function describeRaw(path: string): Description {
  const captures = [{ firstSample: 0, headerBytes: 0 }];
  return { dataPath: path, format: sampleFormatOfName(path), trailingBytes: 0, captures };
}

function tuningOf(path: string, description: Description, hints: RecordingHints): Tuning {
  const { format = description.format, sampleRateHz = description.sampleRateHz } = hints;
  const { centerHz = description.captures[0]!.centerHz, intermediateHz = 0, isConjugate = false } = hints;
  if (!format) {
    throw unknownSetting(path, `the sample format (${SAMPLE_FORMAT_HINT})`, "--sample-format", "sample_format");
  }
  if (!sampleRateHz) throw unknownSetting(path, "the sample rate", "--sample-rate HZ", "sample_rate_hz");
  if (!centerHz) throw unknownSetting(path, "the centre frequency", "--center HZ", "center_hz");
  return { format, sampleRateHz, centerHz, intermediateHz, isConjugate };
}

/** The captures at the first one's frequency, each cut to what the file holds. */
function capturesOf(description: Description, options: OpenOptions & Tuning, fileBytes: number): Capture[] {
  const { captures: notes, dataPath } = description, sampleBytes = bytesPerSample(options.format);
  const starts = startsOf(description, options), firstCenterHz = notes[0]!.centerHz;
  const captures: Capture[] = [];
  let headerBytes = 0, centerHz = firstCenterHz, retuned = 0, lost = 0;
  for (const [index, note] of notes.entries()) {
    headerBytes += note.headerBytes;
    centerHz = note.centerHz ?? centerHz;
    const atByte = headerBytes + note.firstSample * sampleBytes;
    const held = Math.floor((fileBytes - description.trailingBytes - atByte) / sampleBytes);
    const sampleCount = Math.min(held, (notes[index + 1]?.firstSample ?? Infinity) - note.firstSample);
    if (held <= 0) lost++;
    else if (centerHz !== firstCenterHz) retuned++;
    else captures.push({ atByte, sampleCount, start: starts[index] });
  }
  if (captures.length === 0) throw new InputError(dataPath, "the file holds no samples");
  const share = (count: number): string => `${count} of the ${notes.length} captures`;
  if (lost > 0) options.onWarning(`${dataPath}: the file is cut short, and lacks ${share(lost)}`);
  if (retuned > 0) {
    options.onWarning(`${dataPath}: left out ${share(retuned)}, not tuned to ${formatMegahertz(options.centerHz)}`);
  }
  return captures;
}

/** A capture without a stamp follows on from the one before. A start given by the user moves every stamp alike. */
function startsOf(
  { captures: notes }: Description,
  { start, sampleRateHz }: OpenOptions & Tuning,
): (Instant | undefined)[] {
  const firstStamp = notes[0]!.start, starts: (Instant | undefined)[] = [];
  const given = start && addSeconds(start, notes[0]!.firstSample / sampleRateHz);
  for (const [index, note] of notes.entries()) {
    const before = notes[index - 1], earlier = starts[index - 1];
    if (!before) starts.push(given ?? note.start);
    else if (note.start) {
      starts.push(given && firstStamp ? addSeconds(given, secondsBetween(note.start, firstStamp)) : note.start);
    } else {
      const samples = note.streamIndex === undefined
        ? note.firstSample - before.firstSample
        : note.streamIndex - (before.streamIndex ?? before.firstSample);
      starts.push(earlier && addSeconds(earlier, samples / sampleRateHz));
    }
  }
  return starts;
}
