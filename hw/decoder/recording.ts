import type { Instant } from "../../src/astro/instant.ts";
import { InputError } from "../../src/base/input_error.ts";
import { type ByteChunks, CutShortError } from "../../src/formats/bytes.ts";
import { nameFromPath } from "../../src/formats/names.ts";
import type { ObservationBatches, ReadContext } from "../../src/formats/observation_source.ts";
import { DopplerSignCheck } from "../../src/observation/doppler_sign.ts";
import type { Observation } from "../../src/observation/observation.ts";
import { whyNoObservations } from "./diagnosis.ts";
import { Framer } from "./framer.ts";
import { StreamDecoder } from "./stream_decoder.ts";

/** Whether the start of a file holds UBX or RTCM 3. Their checksums tell them from text and from noise. */
export function isReceiverStream(head: Uint8Array): boolean {
  // In noise, a checksum holds by chance once in 30 GB. It always holds over zeros, which are no message.
  let hasFrame = false;
  const framer = new Framer({
    ubx: (message) => hasFrame ||= message !== 0,
    rtcm: () => hasFrame = true,
    damaged() {},
  });
  framer.push(head);
  framer.end();
  return hasFrame;
}

/**
 * Reads a recording of a UBX or RTCM 3 stream. The station is named after the file unless the context names it.
 * Doppler with the wrong sign is reported, and turned round unless `keepDopplerSign` is set.
 */
export async function* readReceiverStream(
  chunks: ByteChunks,
  context: ReadContext,
  { keepDopplerSign = false }: { readonly keepDopplerSign?: boolean } = {},
): ObservationBatches {
  const { source, onWarning } = context;
  const station = context.station ?? nameFromPath(source);
  const decoder = new StreamDecoder({
    source,
    station,
    protocols: ["ubx", "rtcm"],
    needsClock: false,
    nearTime: (latest) => latest ?? givenDate(context),
    onPosition: (ecefM) => context.onPosition(station, ecefM),
    onWarning,
    onCount() {},
  });
  const signCheck = new DopplerSignCheck({
    mend: !keepDopplerSign,
    onReversed: (message) => onWarning(`${source}: ${message}`),
  });
  let isEmpty = true;
  for await (const batch of decodeAll(chunks, decoder)) {
    if (batch.length === 0) continue;
    isEmpty = false;
    yield signCheck.push(batch);
  }
  if (isEmpty) throw new InputError(source, `it holds no observations: ${whyNoObservations(decoder, "recording")}`);
}

async function* decodeAll(chunks: ByteChunks, decoder: StreamDecoder): AsyncGenerator<Observation[]> {
  try {
    for await (const chunk of chunks) yield decoder.push(chunk);
  } catch (error) {
    if (error instanceof CutShortError) yield decoder.end();
    throw error;
  }
  yield decoder.end();
}

function givenDate({ source, nearDate }: ReadContext): Instant {
  if (nearDate) return nearDate;
  throw new InputError(
    source,
    "RTCM gives only the time of the week; say on what day it starts, with --date YYYY-MM-DD",
  );
}
