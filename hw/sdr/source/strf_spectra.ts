/** strf's spectrograms, as its rffft writes them: records of 256 bytes of text and then one power for each channel. */
import { join } from "node:path";
import type { Instant } from "../../../src/astro/instant.ts";
import { parseIsoUtc } from "../../../src/astro/utc.ts";
import { InputError, quote } from "../../../src/base/input_error.ts";
import type { Warn } from "../../../src/formats/text.ts";
import { strfFilesIn } from "../stream/spectrogram_files.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ } from "../stream/tuning.ts";
import { SampleFile } from "./sample_file.ts";

const HEADER_BYTES = 256;
const MIN_CHANNELS = 16;
const MAX_CHANNELS = 2 ** 20;
const MAX_LENGTH_S = 3600;
/** The 256 values of a byte span six times the record's RMS. */
const RMS_PER_BYTE_STEP = 6 / 256;

/** The mean power in each channel for a time. */
export interface StrfSpectrum {
  readonly start: Instant;
  readonly lengthS: number;
  /** The middle of the first channel. */
  readonly lowHz: number;
  readonly binHz: number;
  /** Valid until the next record is read. */
  readonly powers: Float32Array;
  /** The step to which the powers were rounded; 0 for floats. */
  readonly powerStep: number;
  /** How much of all the files has been read with this. */
  readonly share: number;
}

interface Header extends Omit<StrfSpectrum, "powers" | "share"> {
  readonly channels: number;
  readonly meanPower: number;
  readonly isBytes: boolean;
}

/** The records of a file, of a folder's files in the order of their names, or of a list of files. */
export async function* readStrfSpectra(
  path: string | readonly string[],
  onWarning: Warn,
): AsyncGenerator<StrfSpectrum> {
  const paths = typeof path !== "string" ? path : strfFilesIn(path)?.map((name) => join(path, name)) ?? [path];
  let bytes = new Uint8Array(0);
  let powers = new Float32Array(0);
  for (const [index, each] of paths.entries()) {
    using file = await SampleFile.open(each);
    for (let atByte = 0, record = 1; atByte < file.size; record++) {
      const hasHeader = atByte + HEADER_BYTES <= file.size;
      const header = hasHeader && parseHeader(await file.read(atByte, new Uint8Array(HEADER_BYTES)), each, record);
      const size = header ? header.channels * (header.isBytes ? 1 : 4) : Infinity;
      if (!header || atByte + HEADER_BYTES + size > file.size) {
        onWarning(`${each}: it is cut short in record ${record}, which is left out`);
        break;
      }
      if (bytes.length !== size) bytes = new Uint8Array(size);
      if (powers.length !== header.channels) powers = new Float32Array(header.channels);
      decodePowers(await file.read(atByte + HEADER_BYTES, bytes), header, powers);
      atByte += HEADER_BYTES + size;
      yield { ...header, powers, share: (index + atByte / file.size) / paths.length };
    }
  }
}

function parseHeader(bytes: Uint8Array, path: string, record: number): Header {
  const text = String.fromCharCode(...bytes).replace(/\0.*/s, "");
  const fault = (problem: string): InputError =>
    new InputError(path, `record ${record} ${problem}; the file is damaged, or is not one of rffft's`);
  if (!text.startsWith("HEADER")) throw fault("does not start with HEADER");
  const valueOf = (key: string): string | undefined => new RegExp(`^${key} +(\\S+)`, "m").exec(text)?.[1];
  const numberOf = (key: string, least: number, most: number): number => {
    const value = valueOf(key);
    if (Number(value) >= least && Number(value) <= most) return Number(value);
    throw fault(value === undefined ? `has no ${key}` : `has ${quote(value)} for ${key}, not ${least} to ${most}`);
  };
  const start = parseIsoUtc(valueOf("UTC_START") ?? "");
  if (!start) throw fault("has no UTC_START such as 2021-08-04T21:47:40.395");
  const channels = Math.floor(numberOf("NCHAN", MIN_CHANNELS, MAX_CHANNELS));
  const widthHz = numberOf("BW", 1, MAX_SAMPLE_RATE_HZ);
  const isBytes = valueOf("NBITS") === "8";
  // Silence has no RMS, and rffft then writes what dividing by it gives.
  const scaleOf = (key: string): number => valueOf(key)?.includes("nan") ? 0 : numberOf(key, 0, Infinity);
  return {
    start,
    lengthS: numberOf("LENGTH", 0, MAX_LENGTH_S),
    lowHz: numberOf("FREQ", Math.max(MIN_RADIO_HZ, widthHz), MAX_RADIO_HZ) - widthHz / 2,
    binHz: widthHz / channels,
    channels,
    isBytes,
    meanPower: isBytes ? scaleOf("MEAN") : 0,
    powerStep: isBytes ? RMS_PER_BYTE_STEP * scaleOf("RMS") : 0,
  };
}

/** What is no power, being negative or no number, becomes the least that the record can tell from zero. */
function decodePowers(bytes: Uint8Array, { isBytes, meanPower, powerStep }: Header, powers: Float32Array): void {
  const view = new DataView(bytes.buffer);
  for (let k = 0; k < powers.length; k++) {
    const power = Math.fround(isBytes ? meanPower + powerStep * view.getInt8(k) : view.getFloat32(4 * k, true));
    powers[k] = power > powerStep / 2 && power < Infinity ? power : powerStep / 2;
  }
}
