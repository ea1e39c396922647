import { basename, dirname, join } from "node:path";
import { z } from "zod";
import type { Instant } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import { VERSION } from "../../../src/base/version.ts";
import { parseTypedTime } from "../../../src/formats/typed_time.ts";
import { readJsonFile } from "../json_file.ts";
import { parseSampleFormat, type SampleFormat } from "../sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ } from "../tuning.ts";

const MAX_METADATA_BYTES = 16 * 2 ** 20;

const count = z.number().int().nonnegative();

const datatype = z.string().transform((text, context) => {
  const format = parseSampleFormat(text);
  if (!format) context.addIssue("expected a SigMF type such as cf32_le, ci16_le or cu8");
  return format ?? z.NEVER;
});

const datetime = z.string().transform((text, context) => {
  const time = parseTypedTime(text);
  if (!("problem" in time)) return time;
  context.addIssue(time.problem);
  return z.NEVER;
});

const metadata = z.object({
  global: z.object({
    "core:datatype": datatype,
    "core:sample_rate": z.number().min(MIN_SAMPLE_RATE_HZ).max(MAX_SAMPLE_RATE_HZ).optional(),
    "core:num_channels": z.literal(1, "only one channel can be read; split the recording").optional(),
    "core:dataset": z.string().optional(),
    "core:offset": count.default(0),
    "core:trailing_bytes": count.default(0),
  }),
  captures: z.array(z.object({
    "core:sample_start": count.default(0),
    "core:global_index": count.optional(),
    "core:header_bytes": count.default(0),
    "core:frequency": z.number().min(0).max(MAX_RADIO_HZ).optional(),
    "core:datetime": datetime.optional(),
  })).default([]).refine(
    (captures) =>
      captures.every((capture, k) => capture["core:sample_start"] >= (captures[k - 1]?.["core:sample_start"] ?? 0)),
    "they must be in the order of core:sample_start",
  ),
});

/** What is said of a run of samples. */
export interface CaptureNote {
  /** In the data file. */
  readonly firstSample: number;
  /** In the stream that was recorded, lost samples included. */
  readonly streamIndex?: number;
  /** Bytes before the run that are no samples. */
  readonly headerBytes: number;
  readonly centerHz?: number;
  readonly start?: Instant;
}

/** What a recording says of itself. A raw file says next to nothing. */
export interface Description {
  readonly dataPath: string;
  readonly format?: SampleFormat;
  readonly sampleRateHz?: number;
  readonly trailingBytes: number;
  /** At least one. */
  readonly captures: readonly CaptureNote[];
}

/** `stem` is the path without `.sigmf-meta` or `.sigmf-data`. */
export async function readSigmf(stem: string): Promise<Description> {
  const { global, captures } = await readJsonFile(`${stem}.sigmf-meta`, metadata, MAX_METADATA_BYTES);
  const dataset = global["core:dataset"];
  // Sample numbers should count from core:offset, and some recorders count from the file's start all the same.
  const offset = (captures[0]?.["core:sample_start"] ?? 0) >= global["core:offset"] ? global["core:offset"] : 0;
  const notes = captures.map((capture) => ({
    firstSample: capture["core:sample_start"] - offset,
    streamIndex: capture["core:global_index"],
    headerBytes: capture["core:header_bytes"],
    centerHz: capture["core:frequency"],
    start: capture["core:datetime"],
  }));
  return {
    dataPath: dataset === undefined ? `${stem}.sigmf-data` : join(dirname(stem), basename(dataset)),
    format: global["core:datatype"],
    sampleRateHz: global["core:sample_rate"],
    trailingBytes: global["core:trailing_bytes"],
    captures: notes.length > 0 ? notes : [{ firstSample: 0, headerBytes: 0 }],
  };
}

/** A recording of signed bytes in bursts of equal length. */
export interface BurstRecording {
  readonly description: string;
  readonly sampleRateHz: number;
  readonly centerHz: number;
  readonly burstSamples: number;
  readonly starts: readonly Instant[];
}

export function formatSigmf({ description, sampleRateHz, centerHz, burstSamples, starts }: BurstRecording): string {
  const global = {
    "core:datatype": "ci8",
    "core:version": "1.2.0",
    "core:sample_rate": sampleRateHz,
    "core:description": description,
    "core:recorder": `earshot ${VERSION}`,
  };
  const captures = starts.map((start, index) => ({
    "core:sample_start": index * burstSamples,
    "core:frequency": centerHz,
    "core:datetime": formatIsoUtc(start),
  }));
  return `${JSON.stringify({ global, captures, annotations: [] }, null, 2)}\n`;
}
