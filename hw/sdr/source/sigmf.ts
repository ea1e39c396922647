import { basename, dirname, join } from "node:path";
import { z } from "zod";
import { geodeticToEcef } from "../../../src/astro/frames.ts";
import type { Instant } from "../../../src/astro/instant.ts";
import { formatIsoUtc } from "../../../src/astro/utc.ts";
import type { Vector3 } from "../../../src/astro/vector.ts";
import { InputError, quote } from "../../../src/base/input_error.ts";
import { VERSION } from "../../../src/base/version.ts";
import { isOnGround } from "../../../src/formats/stations_csv.ts";
import { decodeText, type Warn } from "../../../src/formats/text.ts";
import { parseTypedTime } from "../../../src/formats/typed_time.ts";
import { parseJson, readJsonFile } from "../stream/json_file.ts";
import { parseSampleFormat } from "../stream/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ } from "../stream/tuning.ts";
import { type CaptureNote, type Description, oneExtent } from "./description.ts";
import type { SampleFile } from "./sample_file.ts";
import { tarMembers } from "./tar.ts";

const MAX_METADATA_BYTES = 16 * 2 ** 20;

const count = z.number().int().nonnegative();

/** A count of samples since some long-past moment can be more than a double holds. */
const index = z.union([z.bigint(), count.transform(BigInt)], "expected a whole number from 0");

const sampleRate = z.number().min(MIN_SAMPLE_RATE_HZ).max(MAX_SAMPLE_RATE_HZ);

const point = z.object({ coordinates: z.array(z.number()).min(2) });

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
    "core:sample_rate": sampleRate.optional(),
    "core:num_channels": z.literal(1, "only one channel can be read; split the recording").optional(),
    "core:dataset": z.string().optional(),
    "core:offset": index.default(0n),
    "core:geolocation": z.unknown().optional(),
    "core:trailing_bytes": count.default(0),
  }),
  captures: z.array(z.object({
    "core:sample_start": index.default(0n),
    "core:global_index": index.optional(),
    "core:geolocation": z.unknown().optional(),
    "core:header_bytes": count.default(0),
    "core:frequency": z.number().min(0).max(MAX_RADIO_HZ).optional(),
    "core:datetime": datetime.optional(),
    "core:sample_rate": sampleRate.optional(),
    "sdrangel:sample_rate": sampleRate.optional(),
  })).default([]).refine(
    (captures) =>
      captures.every((capture, k) => capture["core:sample_start"] >= (captures[k - 1]?.["core:sample_start"] ?? 0)),
    "they must be in the order of core:sample_start",
  ),
});

type Metadata = z.output<typeof metadata>;

/** `stem` is the path without `.sigmf-meta` or `.sigmf-data`. */
export async function readSigmf(stem: string, onWarning: Warn): Promise<Description> {
  const path = `${stem}.sigmf-meta`, content = await readJsonFile(path, metadata, MAX_METADATA_BYTES);
  const dataset = content.global["core:dataset"];
  const dataPath = dataset === undefined ? `${stem}.sigmf-data` : join(dirname(stem), basename(dataset));
  return { ...describe(content, (problem) => onWarning(`${path}: ${problem}`)), dataPath };
}

/** An archive is a tar file, and is read where it lies. */
export async function readSigmfArchive(file: SampleFile, onWarning: Warn): Promise<Description> {
  const { path } = file, members = (await tarMembers(file)).filter(({ name }) => !basename(name).startsWith("._"));
  const [meta, ...others] = members.filter(({ name }) => name.endsWith(".sigmf-meta"));
  if (!meta || meta.bytes > MAX_METADATA_BYTES) {
    throw new InputError(path, "this archive holds no SigMF metadata, or too much");
  }
  if (others.length > 0) {
    throw new InputError(path, `this archive holds ${others.length + 1} recordings; unpack it with tar, and give one`);
  }
  const content = parseJson(decodeText(await file.read(meta.atByte, new Uint8Array(meta.bytes))), metadata, path);
  const wanted = basename(content.global["core:dataset"] ?? meta.name.replace(/meta$/, "data"));
  const data = members.find(({ name }) => basename(name) === wanted);
  if (!data) throw new InputError(path, `this archive lacks its samples, ${quote(wanted)}; copy it again`);
  const description = describe(content, (problem) => onWarning(`${path}: ${problem}`));
  return { ...description, dataPath: path, extents: oneExtent(data.atByte, data.bytes) };
}

function describe({ global, captures }: Metadata, onWarning: Warn): Omit<Description, "dataPath"> {
  // Sample numbers should count from core:offset, and some recorders count from the file's start all the same.
  const stated = global["core:offset"], offset = (captures[0]?.["core:sample_start"] ?? 0n) >= stated ? stated : 0n;
  // How far the stream's own count is ahead of the file's. It grows where samples were lost.
  let ahead = stated - offset;
  // The standard has one rate for a recording, but SDRangel's goes on when its rate is changed.
  const ratesHz = captures.map((it) =>
    it["sdrangel:sample_rate"] ?? it["core:sample_rate"] ?? global["core:sample_rate"]
  );
  const sampleRateHz = ratesHz[0] ?? global["core:sample_rate"];
  const notes = captures.map((capture, index): CaptureNote => {
    const { "core:sample_start": first, "core:global_index": streamIndex = first + ahead } = capture;
    const lostSamples = index === 0 ? 0 : Math.max(0, Number(streamIndex - first - ahead));
    ahead = streamIndex - first;
    return {
      firstSample: Number(first - offset),
      lostSamples,
      headerBytes: capture["core:header_bytes"],
      centerHz: capture["core:frequency"],
      otherSampleRateHz: ratesHz[index] === sampleRateHz ? undefined : ratesHz[index],
      start: capture["core:datetime"],
    };
  });
  return {
    format: global["core:datatype"],
    sampleRateHz,
    trailingBytes: global["core:trailing_bytes"],
    captures: notes.length > 0 ? notes : [{ firstSample: 0, headerBytes: 0 }],
    positionEcefM: positionOf(captures[0]?.["core:geolocation"] ?? global["core:geolocation"], onWarning),
  };
}

/** A position that is wrong does not keep the samples from being read. */
function positionOf(geolocation: unknown, onWarning: Warn): Vector3 | undefined {
  if (geolocation === undefined || geolocation === null) return undefined;
  const [longitudeDeg = NaN, latitudeDeg = NaN, heightM] = point.safeParse(geolocation).data?.coordinates ?? [];
  const ecefM = geodeticToEcef({ latitudeDeg, longitudeDeg, heightM: heightM ?? 0 });
  if (!(Math.abs(latitudeDeg) <= 90 && isOnGround(ecefM)) || (latitudeDeg === 0 && longitudeDeg === 0)) {
    onWarning("core:geolocation is not a point on the ground, as longitude, latitude and height; it was left out");
    return undefined;
  }
  if (heightM === undefined) {
    onWarning("core:geolocation has no height, so 0 m was taken; a stations file overrides it");
  }
  return ecefM;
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
