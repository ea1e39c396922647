/** The chunks of a WAV or RF64 file, as recorders really leave them. */
import { InputError } from "../../../src/base/input_error.ts";
import type { Extent } from "./description.ts";
import type { SampleFile } from "./sample_file.ts";

const FILE_HEADER_BYTES = 12;
const CHUNK_HEADER_BYTES = 8;
const READ_BYTES = 2 ** 17;
/** Of a chunk that describes the samples, this much is kept. */
const MAX_BODY_BYTES = 2 ** 16;
const MAX_CHUNKS = 2 ** 21;
const MAX_EXTENTS = 4096;
const SIZE_MODULUS = 2 ** 32;
const DESCRIBING = new Set(["fmt ", "ds64", "auxi"]);
/** A `kiwi` chunk's age of fix stops at 252 or 254 s, by the firmware, and is 255 where there has never been one. */
const STALE_FIX_S = 252;

export interface Riff {
  readonly bodies: ReadonlyMap<string, DataView>;
  readonly extents: readonly Extent[];
  /** KiwiSDR's stamps, each with how many bytes of samples come before it. Undefined without `kiwi` chunks. */
  readonly stamps?: readonly { readonly atByte: number; readonly timeOfWeekS: number }[];
  readonly isCutShort: boolean;
}

function textOf(view: DataView, at: number): string {
  return String.fromCharCode(...new Uint8Array(view.buffer, view.byteOffset + at, 4));
}

export async function isRiff(file: SampleFile): Promise<boolean> {
  return /^(?:RIFF|RF64|BW64).{4}WAVE/s.test(await file.head(FILE_HEADER_BYTES));
}

/** The file's own size is never read, since some programs get it wrong. */
export async function readRiff(file: SampleFile): Promise<Riff> {
  const bodies = new Map<string, DataView>(), extents: Extent[] = [], viewAt = bufferedViews(file);
  let stamps: Riff["stamps"] & unknown[] | undefined, dataBytes = 0, isCutShort = false;
  for (let at = FILE_HEADER_BYTES, chunks = 0; at + CHUNK_HEADER_BYTES <= file.size; chunks++) {
    if (chunks >= MAX_CHUNKS || extents.length > MAX_EXTENTS) {
      throw new InputError(file.path, "it has too many chunks; split it");
    }
    const header = await viewAt(at, CHUNK_HEADER_BYTES),
      id = textOf(header, 0),
      held = file.size - (at += CHUNK_HEADER_BYTES);
    let size = header.getUint32(4, true);
    if (!isChunkId(id)) break;
    if (id === "data") {
      const ds64 = bodies.get("ds64");
      const isLong = ds64 !== undefined && ds64.byteLength >= 16 && size === SIZE_MODULUS - 1;
      if (isLong) size = Number(ds64.getBigUint64(8, true));
      else if (held - size >= SIZE_MODULUS && !stamps) size += SIZE_MODULUS * Math.floor((held - size) / SIZE_MODULUS);
      // A recorder that was stopped hard, or wrote to a pipe, leaves a size that no chunk follows.
      const next = await afterChunk(at, size);
      const isFollowed = file.size - next < CHUNK_HEADER_BYTES || await isChunkAt(next);
      isCutShort ||= size > held && !(isLong ? size >= 2 ** 62 : isPlaceholder(size));
      if (size > held || (!isFollowed && !stamps)) size = held;
      addExtent(extents, at, size);
      dataBytes += size;
    } else if (id === "kiwi" && size >= 10 && held >= size) {
      const body = await viewAt(at, 10), timeOfWeekS = body.getUint32(2, true) + body.getUint32(6, true) / 1e9;
      stamps ??= [];
      if (body.getUint8(0) < STALE_FIX_S && timeOfWeekS > 0) stamps.push({ atByte: dataBytes, timeOfWeekS });
    } else if (DESCRIBING.has(id) && !bodies.has(id)) {
      bodies.set(id, new DataView((await file.read(at, new Uint8Array(Math.min(size, held, MAX_BODY_BYTES)))).buffer));
    }
    at = await afterChunk(at, size);
  }
  return { bodies, extents, stamps, isCutShort };

  /** A chunk of odd size should be followed by a byte of padding, which some writers forget. */
  async function afterChunk(at: number, size: number): Promise<number> {
    const end = at + size;
    if (size % 2 === 0) return end;
    if (end + CHUNK_HEADER_BYTES >= file.size) return end + 1;
    const isUnpadded = /^[a-z]/i.test(textOf(await viewAt(end, CHUNK_HEADER_BYTES), 0)) && !await isChunkAt(end + 1);
    return isUnpadded ? end : end + 1;
  }

  async function isChunkAt(at: number): Promise<boolean> {
    const header = await viewAt(at, CHUNK_HEADER_BYTES);
    return isChunkId(textOf(header, 0)) && header.getUint32(4, true) <= file.size - at;
  }
}

/** A writer that cannot know the size puts about the largest signed or unsigned one. */
function isPlaceholder(size: number): boolean {
  return [SIZE_MODULUS / 2, SIZE_MODULUS].some((largest) => Math.abs(size - largest) <= READ_BYTES);
}

function isChunkId(id: string): boolean {
  return /^[\w ]{4}$/.test(id);
}

/** A file of many small chunks would otherwise take a system call for each. */
function bufferedViews(file: SampleFile): (at: number, length: number) => Promise<DataView> {
  const buffer = new Uint8Array(READ_BYTES);
  let from = 0, to = 0;
  return async (at, length) => {
    if (at < from || at + length > to) {
      [from, to] = [at, Math.min(file.size, at + READ_BYTES)];
      await file.read(from, buffer.subarray(0, to - from));
    }
    return new DataView(buffer.buffer, at - from, length);
  };
}

/** Evenly spaced chunks of one size are one extent. */
function addExtent(extents: Extent[], atByte: number, bytes: number): void {
  const last = extents.at(-1);
  if (bytes === 0) return;
  if (last?.bytes === bytes && (last.count === 1 || atByte === last.atByte + last.count * last.pitch)) {
    extents[extents.length - 1] = { ...last, pitch: (atByte - last.atByte) / last.count, count: last.count + 1 };
  } else extents.push({ atByte, bytes, pitch: bytes, count: 1 });
}
