import { InputError } from "../base/input_error.ts";
import { type ByteChunks, CHUNK_BYTES, CutShortError, DamagedArchiveError, peeking, startsWithBytes } from "./bytes.ts";

/** The most that one compressed file may unpack to. */
const MAX_UNPACKED_BYTES = 8 * 2 ** 30;
/** Measurements pack to a tenth at best, so a file that swells far more is refused early, whatever its size. */
const MAX_EXPANSION = 200;
/** `MAX_EXPANSION` applies from here on. */
export const UNCHECKED_EXPANSION_BYTES = 16 * 2 ** 20;

const GZIP_MAGIC = [0x1f, 0x8b];
const COMPRESS_MAGIC = [0x1f, 0x9d];
const LONGEST_MAGIC_BYTES = 6;
const UNREAD_CONTAINERS: readonly (readonly [magic: readonly number[], problem: string])[] = [
  [[0x50, 0x4b, 3, 4], "this is a zip archive or a workbook; unzip it, or save the sheet as CSV"],
  [[0xd0, 0xcf, 0x11, 0xe0], "this is an Excel workbook; save the sheet as CSV"],
  [[0x42, 0x5a, 0x68, 0x39, 0x31, 0x41], "this is bzip2 data; unpack it with bunzip2"],
  [[0xfd, 0x37, 0x7a, 0x58, 0x5a], "this is xz data; unpack it with unxz"],
  [[0x28, 0xb5, 0x2f, 0xfd], "this is Zstandard data; unpack it with unzstd"],
];

/** The content of a gzip or Unix compress file; any other bytes as they are. */
export function unpacked(chunks: ByteChunks, source: string): ByteChunks {
  return peeking(chunks, LONGEST_MAGIC_BYTES, async function* (head, whole) {
    const container = UNREAD_CONTAINERS.find(([magic]) => startsWithBytes(head, magic));
    if (container) throw new InputError(source, container[1]);
    if (startsWithBytes(head, GZIP_MAGIC)) yield* withinLimits(gunzip, whole, source);
    else if (startsWithBytes(head, COMPRESS_MAGIC)) {
      yield* withinLimits((await import("./unix_compress.ts")).uncompress, whole, source);
    } else yield* whole;
  });
}

type Unpacker = (chunks: ByteChunks, source: string) => ByteChunks;

async function* withinLimits(unpack: Unpacker, chunks: ByteChunks, source: string): ByteChunks {
  let packedBytes = 0, unpackedBytes = 0;
  const counted = async function* (): ByteChunks {
    for await (const chunk of chunks) {
      packedBytes += chunk.length;
      yield chunk;
    }
  };
  for await (const chunk of unpack(counted(), source)) {
    unpackedBytes += chunk.length;
    if (unpackedBytes > Math.min(MAX_UNPACKED_BYTES, UNCHECKED_EXPANSION_BYTES + MAX_EXPANSION * packedBytes)) {
      const limits = `${MAX_UNPACKED_BYTES / 2 ** 30} GiB or ${MAX_EXPANSION} times its size`;
      throw new InputError(source, `it unpacks to more than ${limits}; if it is sound, unpack it first`);
    }
    yield chunk;
  }
}

// node:zlib rather than DecompressionStream, whose output for one piece of input has no bound.
async function* gunzip(chunks: ByteChunks, source: string): ByteChunks {
  const { createGunzip } = await import("node:zlib");
  const inflater = createGunzip({ chunkSize: CHUNK_BYTES });
  // Not `pipe`, which can send the end along with the last piece: a cut would then cost that piece's content.
  const feed = async (): Promise<void> => {
    for await (const chunk of chunks) {
      if (inflater.destroyed) return;
      await new Promise((resolve) => inflater.write(chunk, resolve));
    }
    inflater.end();
  };
  feed().catch((error) => inflater.destroy(error));
  try {
    yield* inflater;
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    if ((cause as { code?: string }).code !== "Z_BUF_ERROR") throw new DamagedArchiveError(source, { cause });
    // The stream's iterator stops at an error, even with output still waiting.
    for (let rest = inflater.read(); rest !== null; rest = inflater.read()) yield rest;
    throw new CutShortError(source);
  }
}
