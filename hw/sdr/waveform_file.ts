import { createHash } from "node:crypto";
import { z } from "zod";
import { InputError } from "../../src/base/input_error.ts";
import type { FrameTarget } from "./frame/frame.ts";
import { frameFile, frameTargetOf } from "./frame/frame_file.ts";
import { SampleFile } from "./source/sample_file.ts";
import { readJsonFile } from "./stream/json_file.ts";
import { bytesPerSample, decodeSamples, type SampleFormat, sampleFormatOfName } from "./stream/sample_format.ts";
import type { Tuning } from "./stream/tuning.ts";
import {
  bytesOf,
  checkHash,
  commonKeys,
  DEFAULT_WAVEFORM_NAME,
  samplesOfBase64,
  signalNameOf,
  WAVEFORM_FORMAT,
} from "./waveform/file_parts.ts";
import { MAX_PERIOD_SAMPLES, MIN_PERIOD_SAMPLES, type Waveform, type WaveformSet } from "./waveform/waveform.ts";

/** A waveform that repeats in full keeps the first version, which every release reads. */
const VERSION = 1;
const MAX_FILE_BYTES = 4 * 2 ** 20;

const periodicFile = z.strictObject({
  ...commonKeys,
  version: z.literal(VERSION),
  period_s: z.number().min(1e-7).max(10),
  chips: z.string().regex(/^[01\s]*$/, "expected a string of 0 and 1").optional(),
  samples: z.base64().optional(),
}).refine(
  (file) => (file.chips === undefined) !== (file.samples === undefined),
  'expected "chips" or "samples", one only',
);

const waveformFile = z.looseObject({ format: commonKeys.format }).pipe(
  z.discriminatedUnion(
    "version",
    [periodicFile, frameFile],
    "expected the number 1 or 2; a later version needs a newer earshot",
  ) as unknown as z.ZodType<z.output<typeof periodicFile | typeof frameFile>, { format: typeof WAVEFORM_FORMAT }>,
);

/** What the file of a waveform that repeats in full holds. */
export interface WaveformContent extends Omit<Waveform, "signal"> {
  readonly name: string;
  readonly carrierHz: number;
  readonly periodS: number;
}

/** It covers all that changes a measurement, and nothing of how the file is laid out. */
function hashOf({ shape, carrierHz, periodS, values }: WaveformContent): string {
  return createHash("sha256").update(`${shape} ${carrierHz} ${periodS}\n`).update(bytesOf(values)).digest("hex");
}

export function waveformSetOf(content: WaveformContent, source: string): WaveformSet {
  const { name, shape, values, carrierHz, periodS } = content;
  const waveforms = [{ signal: signalNameOf(name, hashOf(content)), shape, values }];
  return { kind: "periodic", source, carrierHz, periodS, waveforms };
}

export function formatWaveformFile(content: WaveformContent): string {
  const { name, shape, values, carrierHz, periodS } = content;
  const body = shape === "samples"
    ? { samples: bytesOf(values).toString("base64") }
    : { chips: values.filter((_, k) => k % 2 === 0).map((chip) => chip < 0 ? 1 : 0).join("") };
  const head = { format: WAVEFORM_FORMAT, version: VERSION, name, carrier_hz: carrierHz, period_s: periodS };
  return `${JSON.stringify({ ...head, sha256: hashOf(content), ...body }, null, 2)}\n`;
}

/** A waveform file, or a raw file of one period as this tuning would record it. */
export async function readWaveformFile(
  path: string,
  tuning: Pick<Tuning, "sampleRateHz" | "centerHz">,
): Promise<WaveformSet | FrameTarget> {
  const format = sampleFormatOfName(path);
  if (format) return waveformSetOf(await readRawPeriod(path, format, tuning), path);
  const file = await readJsonFile(path, waveformFile, MAX_FILE_BYTES);
  if (file.version !== VERSION) return frameTargetOf(file, path);
  const content: WaveformContent = {
    name: file.name,
    carrierHz: file.carrier_hz,
    periodS: file.period_s,
    shape: file.chips === undefined ? "samples" : "chips",
    values: file.chips === undefined
      ? samplesOfBase64(file.samples!)
      : Float32Array.from([...file.chips.replace(/\s/g, "")].flatMap((chip) => [chip === "0" ? 1 : -1, 0])),
  };
  checkHash(file.sha256, hashOf(content), path);
  checkLength(content.values.length / 2, path);
  return waveformSetOf(content, path);
}

function checkLength(count: number, path: string): void {
  if (count >= MIN_PERIOD_SAMPLES && count <= MAX_PERIOD_SAMPLES) return;
  const allowed = `${MIN_PERIOD_SAMPLES} to ${MAX_PERIOD_SAMPLES}`;
  throw new InputError(path, `one period must be ${allowed} samples or chips, and this holds ${count}`);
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
