import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { z } from "zod";
import { didYouMean, InputError } from "../../../src/base/input_error.ts";
import type { ComplexArray } from "../dsp/complex.ts";
import { readJsonFile } from "../json_file.ts";
import {
  bytesPerSample,
  decodeSamples,
  parseSampleFormat,
  type SampleFormat,
  sampleFormatOfName,
} from "../sample_format.ts";
import { SampleFile } from "../source/sample_file.ts";
import { MAX_RADIO_HZ, MIN_RADIO_HZ, type Tuning } from "../tuning.ts";
import { GPS_L1CA, gpsL1ca } from "./gps_l1ca.ts";
import { MAX_PERIOD_SAMPLES, MIN_PERIOD_SAMPLES, type Waveform, type WaveformSet } from "./waveform.ts";

const FORMAT = "earshot-waveform";
const VERSION = 1;
const MAX_FILE_BYTES = 4 * 2 ** 20;
const HASH_DIGITS_IN_NAME = 8;
export const DEFAULT_WAVEFORM_NAME = "waveform";
export const WAVEFORM_NAME: RegExp = /^[A-Za-z0-9][\w.-]{0,47}$/;
export const WAVEFORM_NAME_HINT = "up to 48 letters, digits, dots, dashes and underscores, the first a letter or digit";

const waveformFile = z.strictObject({
  format: z.literal(FORMAT, `expected "${FORMAT}"; earshot learn writes such files`),
  version: z.literal(VERSION, `expected the number ${VERSION}; a later version needs a newer earshot`),
  name: z.string().regex(WAVEFORM_NAME, `expected ${WAVEFORM_NAME_HINT}`).default(DEFAULT_WAVEFORM_NAME),
  carrier_hz: z.number().min(MIN_RADIO_HZ).max(MAX_RADIO_HZ),
  period_s: z.number().min(1e-7).max(10),
  sha256: z.string().optional(),
  chips: z.string().regex(/^[01\s]*$/, "expected a string of 0 and 1").optional(),
  samples: z.base64().optional(),
}).refine(
  (file) => (file.chips === undefined) !== (file.samples === undefined),
  'expected "chips" or "samples", one only',
);

/** What a waveform file holds. */
export interface WaveformContent extends Omit<Waveform, "signal"> {
  readonly name: string;
  readonly carrierHz: number;
  readonly periodS: number;
}

function bytesOf(values: ComplexArray): Buffer {
  return Buffer.from(values.buffer, values.byteOffset, values.byteLength);
}

/** It covers all that changes a measurement, and nothing of how the file is laid out. */
function hashOf({ shape, carrierHz, periodS, values }: WaveformContent): string {
  return createHash("sha256").update(`${shape} ${carrierHz} ${periodS}\n`).update(bytesOf(values)).digest("hex");
}

/** The signal's name ends in the start of the hash, so stations with different waveforms never mix their ranges. */
export function waveformSetOf(content: WaveformContent, source: string): WaveformSet {
  const { name, shape, values, carrierHz, periodS } = content;
  const signal = `${name}-${hashOf(content).slice(0, HASH_DIGITS_IN_NAME)}`;
  return { source, carrierHz, periodS, waveforms: [{ signal, shape, values }] };
}

export function formatWaveformFile(content: WaveformContent): string {
  const { name, shape, values, carrierHz, periodS } = content;
  const body = shape === "samples"
    ? { samples: bytesOf(values).toString("base64") }
    : { chips: values.filter((_, k) => k % 2 === 0).map((chip) => chip < 0 ? 1 : 0).join("") };
  const head = { format: FORMAT, version: VERSION, name, carrier_hz: carrierHz, period_s: periodS };
  return `${JSON.stringify({ ...head, sha256: hashOf(content), ...body }, null, 2)}\n`;
}

/** A built-in set by its name, a waveform file, or a raw file of one period as this tuning would record it. */
export async function loadWaveforms(
  nameOrPath: string,
  tuning: Pick<Tuning, "sampleRateHz" | "centerHz">,
  directory?: string,
): Promise<WaveformSet> {
  if (nameOrPath.toLowerCase() === GPS_L1CA) return gpsL1ca();
  const path = directory === undefined ? nameOrPath : resolve(directory, nameOrPath);
  const suggestion = didYouMean(nameOrPath, [GPS_L1CA]);
  if (suggestion && !await Deno.stat(path).catch(() => undefined)) {
    throw new InputError(nameOrPath, `there is no such waveform or file${suggestion}`);
  }
  const format = sampleFormatOfName(path);
  const content = format ? await readRawPeriod(path, format, tuning) : await readWaveformFile(path);
  checkLength(content.values.length / 2, path);
  return waveformSetOf(content, path);
}

function checkLength(count: number, path: string): void {
  if (count >= MIN_PERIOD_SAMPLES && count <= MAX_PERIOD_SAMPLES) return;
  const allowed = `${MIN_PERIOD_SAMPLES} to ${MAX_PERIOD_SAMPLES}`;
  throw new InputError(path, `one period must be ${allowed} samples or chips, and this holds ${count}`);
}

async function readWaveformFile(path: string): Promise<WaveformContent> {
  const file = await readJsonFile(path, waveformFile, MAX_FILE_BYTES);
  const content: WaveformContent = {
    name: file.name,
    carrierHz: file.carrier_hz,
    periodS: file.period_s,
    shape: file.chips === undefined ? "samples" : "chips",
    values: file.chips === undefined
      ? decodeSamples(Buffer.from(file.samples!, "base64"), { format: parseSampleFormat("cf32")!, isConjugate: false })
      : Float32Array.from([...file.chips.replace(/\s/g, "")].flatMap((chip) => [chip === "0" ? 1 : -1, 0])),
  };
  if (file.sha256 === undefined || file.sha256.toLowerCase() === hashOf(content)) return content;
  throw new InputError(
    path,
    "the content does not match its sha256; copy the file again, or remove that key if you edited it",
  );
}

async function readRawPeriod(
  path: string,
  format: SampleFormat,
  { sampleRateHz, centerHz }: Pick<Tuning, "sampleRateHz" | "centerHz">,
): Promise<WaveformContent> {
  using file = await SampleFile.open(path);
  const count = Math.floor(file.size / bytesPerSample(format));
  checkLength(count, path);
  const values = decodeSamples(await file.read(0, new Uint8Array(file.size)), { format, isConjugate: false });
  return { name: DEFAULT_WAVEFORM_NAME, shape: "samples", values, carrierHz: centerHz, periodS: count / sampleRateHz };
}
