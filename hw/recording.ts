import { InputError, quote } from "../src/base/input_error.ts";
import { type ByteChunks, CutShortError, fileChunks, peeking, sourceName } from "../src/formats/bytes.ts";
import { unpacked } from "../src/formats/compression.ts";
import { readObservationLines } from "../src/formats/observation_lines.ts";
import type { ObservationBatches, ReadContext } from "../src/formats/observation_source.ts";
import { decodeText } from "../src/formats/text.ts";
import { MAX_SIGNALS, MAX_STATIONS } from "../src/observation/observation.ts";

/** A file's format has to show within this many bytes, after unpacking. */
export const HEAD_BYTES = 32 * 1024;

export interface RecordingOptions extends Omit<ReadContext, "source"> {
  /** What messages call the file; by default its path. */
  readonly source?: string;
  /** Doppler with the wrong sign is always reported. With this it is also left as the receiver gave it. */
  readonly keepDopplerSign?: boolean;
}

type Context = RecordingOptions & ReadContext;

/** Reads the observations in a file of any supported format, told apart by content. `-` is standard input. */
export async function* readRecording(path: string, options: RecordingOptions): ObservationBatches {
  const context: Context = { ...options, source: options.source ?? sourceName(path) };
  const chunks = unpacked(fileChunks(path), context.source);
  try {
    yield* checked(peeking(chunks, HEAD_BYTES, (head, whole) => readByContent(head, whole, context)), context);
  } catch (error) {
    if (!(error instanceof CutShortError)) throw error;
    context.onWarning(error.message);
  }
}

async function* readByContent(head: Uint8Array, chunks: ByteChunks, context: Context): ObservationBatches {
  const text = decodeText(head);
  if (text.trim() === "" && head.length < HEAD_BYTES) throw new InputError(context.source, "the file is empty");
  yield* readObservationLines(chunks, context);
}

/** Holds every format to the limits on names, and points out Doppler that cannot be used. */
async function* checked(batches: ObservationBatches, { source, onWarning }: Context): ObservationBatches {
  const stations = new Set<string>(), signals = new Set<string>();
  const withoutCarrier = new Set<string>();
  for await (const batch of batches) {
    for (const { station, signal, dopplerHz, carrierHz } of batch) {
      stations.add(station);
      signals.add(signal);
      if (dopplerHz !== undefined && carrierHz === undefined) withoutCarrier.add(signal);
    }
    if (stations.size > MAX_STATIONS) throw tooMany(source, MAX_STATIONS, "stations");
    if (signals.size > MAX_SIGNALS) throw tooMany(source, MAX_SIGNALS, "signals");
    yield batch;
  }
  if (withoutCarrier.size === 0) return;
  onWarning(`${source}: Doppler without a carrier frequency cannot be used: ${quote([...withoutCarrier].join(" "))}`);
}

function tooMany(source: string, limit: number, things: string): InputError {
  return new InputError(source, `it names more than ${limit} ${things}; split it, or check the order of its columns`);
}
