/** SDRangel's own format, `.sdriq`: a header of 32 bytes, and then the samples. */
import { crc32 } from "node:zlib";
import { instantFromUnixMs } from "../../../src/astro/utc.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { parseSampleFormat } from "../stream/sample_format.ts";
import { MAX_RADIO_HZ, MAX_SAMPLE_RATE_HZ, MIN_RADIO_HZ, MIN_SAMPLE_RATE_HZ } from "../stream/tuning.ts";
import { type Description, oneExtent } from "./description.ts";
import { within } from "./file_names.ts";
import type { SampleFile } from "./sample_file.ts";

const HEADER_BYTES = 32;
const AT = { sampleRate: 0, centre: 4, start: 12, sampleBits: 20, checksum: 28 } as const;
/** Samples of 24 bits are stored in 32. */
const FORMATS = new Map([[16, "cs16"], [24, "cs32"]]);
/** Until version 6.16.2 the start was in seconds. As milliseconds this is in 1973, and as seconds it is never reached. */
const LEAST_MILLISECONDS = 1e11;
const MOST_MILLISECONDS = 1e13;

export async function describeSdriq(file: SampleFile): Promise<Description> {
  const { path, size } = file;
  if (size < HEADER_BYTES) throw new InputError(path, "the file holds no samples");
  const bytes = await file.read(0, new Uint8Array(HEADER_BYTES));
  const header = new DataView(bytes.buffer);
  if (crc32(bytes.subarray(0, AT.checksum)) !== header.getUint32(AT.checksum, true)) {
    throw new InputError(path, "its header is damaged, or older than SDRangel 4.2.1; mend it with rescuesdriq");
  }
  const stamp = Number(header.getBigUint64(AT.start, true));
  const unixMs = within(stamp < LEAST_MILLISECONDS ? 1000 * stamp : stamp, 0, MOST_MILLISECONDS);
  return {
    dataPath: path,
    extents: oneExtent(HEADER_BYTES, size - HEADER_BYTES),
    format: parseSampleFormat(FORMATS.get(header.getUint32(AT.sampleBits, true)) ?? ""),
    sampleRateHz: within(header.getUint32(AT.sampleRate, true), MIN_SAMPLE_RATE_HZ, MAX_SAMPLE_RATE_HZ),
    captures: [{
      firstSample: 0,
      headerBytes: 0,
      centerHz: within(Number(header.getBigUint64(AT.centre, true)), MIN_RADIO_HZ, MAX_RADIO_HZ),
      start: unixMs === undefined ? undefined : instantFromUnixMs(unixMs),
    }],
  };
}
