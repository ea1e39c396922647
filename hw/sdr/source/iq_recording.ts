import type { Instant } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { nameFromPath } from "../../../src/formats/names.ts";
import { type IqOptions, type RecordingHints, sigmfStem } from "../stream/iq_options.ts";
import { bytesPerSample, SAMPLE_FORMAT_HINT } from "../stream/sample_format.ts";
import { isSpectrogram } from "../stream/spectrogram_files.ts";
import type { Tuning } from "../stream/tuning.ts";
import { type Capture, capturesOf, givenStart, isUnsetClock } from "./captures.ts";
import { type Description, type Extent, oneExtent } from "./description.ts";
import { differences, NAME_PRECISION, TYPED_PRECISION } from "./disagreements.ts";
import { factsOfName } from "./file_names.ts";
import { isRiff, readRiff } from "./riff.ts";
import { SampleFile } from "./sample_file.ts";
import { describeSdriq } from "./sdriq.ts";
import { readSigmf, readSigmfArchive } from "./sigmf.ts";
import { describeWav } from "./wav.ts";

export type { Capture };

const SATNOGS_DOUBT = "SatNOGS takes the predicted Doppler out of its IQ, so what is measured is only the remainder, " +
  "and gives no orbit";

/** Names of files whose bytes are not the bare samples. Read as such they would give nothing, or wrong ranges. */
const WRAPPED_NAMES: readonly (readonly [ending: RegExp, cure: string])[] = [
  [/\.(?:gz|bz2|xz|zst|z|zip|7z)$/i, "unpack it"],
  [/\.(?:ogg|mp3|flac|opus|w64)$/i, "turn it into WAV, as `sox IN OUT.wav` does"],
  [/\.ziq$/i, "have SatDump save it as cs16"],
];

/** An open file of samples: raw, WAV or SigMF. */
export interface IqRecording extends Disposable, Pick<Description, "positionEcefM" | "dopplerDoubt" | "localStart"> {
  readonly path: string;
  /** What the file calls its station, or else a name from its own. */
  readonly station: string;
  readonly tuning: Tuning;
  readonly captures: readonly Capture[];
  /** Fills `buffer` with the samples of a capture from the given one on, and returns it. */
  read(capture: Capture, firstSample: number, buffer: Uint8Array): Promise<Uint8Array>;
}

export interface OpenOptions extends RecordingHints, Pick<IqOptions, "carriersHz" | "waveforms"> {
  onWarning(message: string): void;
}

/** The error for something that neither the recording nor the user has said. */
function unknownSetting(path: string, what: string, flag: string, key: string): InputError {
  return new InputError(path, `${what} is not known; give ${flag} (in a station's config, ${key})`);
}

/** Throws an InputError where the time is not known. */
export function startOf({ start }: Capture, { path, localStart }: IqRecording): Instant {
  if (start && !isUnsetClock(start)) return start;
  if (start) {
    const problem = `it says that it started at ${formatIsoUtc(start)}, so the recorder's clock was not set`;
    throw new InputError(path, `${problem}; give --start TIME (in a station's config, start)`);
  }
  if (!localStart) throw unknownSetting(path, "the time of the first sample", "--start TIME", "start");
  throw new InputError(
    path,
    `it started at ${formatIsoUtc(localStart).slice(0, 19)} local time, but in which time zone? Give --utc-offset, ` +
      "such as +02:00, or the time in UTC with --start (in a station's config, start)",
  );
}

export async function openIqRecording(path: string, options: OpenOptions): Promise<IqRecording> {
  const stem = sigmfStem(path), sigmf = stem === undefined ? undefined : await readSigmf(stem, options.onWarning);
  const file = await SampleFile.open(sigmf?.dataPath ?? path);
  try {
    const description = sigmf ? await withinDataset(sigmf, file) : await describe(file, options);
    const { extents = oneExtent(0, file.size), station = nameFromPath(path), trailingBytes = 0 } = description;
    const tuning = tuningOf(path, description, options), sampleBytes = bytesPerSample(tuning.format);
    for (const message of disagreementsIn(path, description, options)) options.onWarning(`${path}: ${message}`);
    const heldBytes = extents.reduce((sum, { bytes, count }) => sum + bytes * count, -trailingBytes);
    return {
      ...description,
      path,
      station,
      tuning,
      captures: capturesOf(description, { ...options, ...tuning }, heldBytes),
      read: (capture, firstSample, buffer) =>
        readExtents(file, extents, capture.atByte + firstSample * sampleBytes, buffer),
      [Symbol.dispose]: () => file[Symbol.dispose](),
    };
  } catch (error) {
    file[Symbol.dispose]();
    throw error;
  }
}

/** SigMF may describe a WAV file, and not say how long its header is. */
async function withinDataset(sigmf: Description, file: SampleFile): Promise<Description> {
  if (sigmf.captures[0]!.headerBytes > 0 || !await isRiff(file)) return sigmf;
  return { ...sigmf, extents: (await readRiff(file)).extents, trailingBytes: 0 };
}

async function describe(file: SampleFile, options: OpenOptions): Promise<Description> {
  const { path } = file;
  if (await isRiff(file)) return describeWav(file, options);
  if (/\.sdriq$/i.test(path)) return describeSdriq(file);
  if (/\.(?:sigmf|tar)$/i.test(path)) return readSigmfArchive(file, options.onWarning);
  if (/\.(?:wav|rf64)$/i.test(path)) {
    throw new InputError(path, "it does not start as a WAV file does; if it is bare samples, rename it");
  }
  for (const [name, cure] of WRAPPED_NAMES) {
    const ending = name.exec(path)?.[0];
    if (ending) throw new InputError(path, `samples cannot be read from inside a ${ending} file; ${cure}`);
  }
  if (isSpectrogram(path)) {
    throw new InputError(path, "these are strf's power spectra, not samples; earshot convert finds the tracks in them");
  }
  const { format, sampleRateHz, centerHz, start, isLocal, isSatnogs } = factsOfName(path);
  return {
    dataPath: path,
    format,
    sampleRateHz,
    captures: [{ firstSample: 0, headerBytes: 0, centerHz, start: isLocal ? undefined : start }],
    localStart: isLocal ? start : undefined,
    dopplerDoubt: isSatnogs ? SATNOGS_DOUBT : undefined,
  };
}

async function readExtents(
  file: SampleFile,
  extents: readonly Extent[],
  from: number,
  buffer: Uint8Array,
): Promise<Uint8Array> {
  let filled = 0;
  for (const { atByte, bytes, pitch, count } of extents) {
    for (let piece = Math.floor(from / bytes); piece < count && filled < buffer.length; piece++) {
      const into = Math.max(0, from - piece * bytes);
      filled += (await file.read(atByte + piece * pitch + into, buffer.subarray(filled, filled + bytes - into))).length;
    }
    from = Math.max(0, from - bytes * count);
  }
  return buffer;
}

function tuningOf(path: string, description: Description, hints: RecordingHints): Tuning {
  const { format = description.format, sampleRateHz = description.sampleRateHz } = hints;
  const { centerHz = description.captures[0]!.centerHz, intermediateHz = 0 } = hints;
  const isConjugate = hints.isConjugate === true || description.isLowerSideband === true;
  const doubt = description.dopplerDoubt === SATNOGS_DOUBT ? `${SATNOGS_DOUBT}; besides, ` : "";
  if (!format) {
    throw unknownSetting(path, `the sample format (${SAMPLE_FORMAT_HINT})`, "--sample-format", "sample_format");
  }
  if (!sampleRateHz) throw unknownSetting(path, `${doubt}the sample rate`, "--sample-rate HZ", "sample_rate_hz");
  if (!centerHz) throw unknownSetting(path, "the centre frequency", "--center HZ", "center_hz");
  return { format, sampleRateHz, centerHz, intermediateHz, isConjugate };
}

/** Says where the name differs from the content, where the user differs from both, and what is given in vain. */
function* disagreementsIn(path: string, description: Description, options: OpenOptions): Generator<string> {
  const { captures: [first], isStamped, localStart } = description;
  const start = first!.start && !isUnsetClock(first!.start) ? first!.start : undefined;
  const stated = { ...description, centerHz: first!.centerHz, start };
  const name = factsOfName(path);
  const named = { ...name, format: undefined, start: name.isLocal ? undefined : name.start };
  for (const { what, overruled, used } of differences(named, stated, NAME_PRECISION)) {
    yield `its name gives the ${what} as ${overruled}, but its content as ${used}; the content counts`;
  }
  const given = { ...options, start: givenStart(description, options) };
  for (const { what, overruled, used } of differences(stated, given, TYPED_PRECISION)) {
    yield isStamped && what === "start"
      ? `its GNSS stamps put the start at ${overruled}; the given start only says which week that was`
      : `it gives its ${what} as ${overruled}, but the given ${used} is used`;
  }
  if (options.utcOffsetS === undefined || (localStart && !options.start)) return;
  if (options.start) yield "--utc-offset has no effect beside --start, which is in UTC";
  else if (start) yield `--utc-offset has no effect, as the file gives its start in UTC, ${formatIsoUtc(start)}`;
}
