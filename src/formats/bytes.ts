import { InputError, messageOf } from "../base/input_error.ts";

/** A file's content in pieces of bounded size. A reader may keep a piece: none is overwritten. */
export type ByteChunks = AsyncIterable<Uint8Array>;

/** The path that means standard input. */
export const STANDARD_INPUT = "-";

/** Small, so that what a reader makes of one chunk is garbage before the collector has to move it. */
export const CHUNK_BYTES = 32 * 1024;

/** A compressed file ended early. All that it held has been delivered, so a reader may treat this as a warning. */
export class CutShortError extends InputError {
  constructor(source: string) {
    super(source, "the compressed data is cut short; copy or download the file again for the rest");
  }
}

export class DamagedArchiveError extends InputError {
  constructor(source: string, options?: ErrorOptions) {
    super(source, "the compressed data is damaged; copy or download the file again", options);
  }
}

/** What messages call the file. */
export function sourceName(path: string): string {
  return path === STANDARD_INPUT ? "standard input" : path;
}

/** Why a file could not be opened or read, and the cure. */
export function unreadable(path: string, cause: unknown): InputError {
  const { NotFound, IsADirectory, PermissionDenied } = Deno.errors;
  let problem = `cannot be read: ${messageOf(cause)}`;
  if (cause instanceof NotFound) problem = "there is no such file; check the path";
  if (cause instanceof IsADirectory) problem = "this is a folder; name the files inside it";
  if (cause instanceof PermissionDenied) problem = "this user may not read the file; check its owner and mode";
  return new InputError(sourceName(path), problem, { cause });
}

/** The bytes of a file, or of standard input, as they stand. */
export async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  let file: Deno.FsFile | undefined;
  try {
    if (path !== STANDARD_INPUT) file = await Deno.open(path);
    while (true) {
      const buffer = new Uint8Array(CHUNK_BYTES);
      const count = await (file ?? Deno.stdin).read(buffer);
      if (count === null) return;
      yield buffer.subarray(0, count);
    }
  } catch (error) {
    throw unreadable(path, error);
  } finally {
    file?.close();
  }
}

export function concatenate(pieces: readonly Uint8Array[]): Uint8Array {
  if (pieces.length === 1) return pieces[0]!;
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

export function startsWithBytes(bytes: Uint8Array, start: readonly number[]): boolean {
  return start.every((byte, k) => bytes[k] === byte);
}

/** The same bytes, regrouped so that the first chunk holds at least `leastBytes`, or all that there is. */
export async function* withHead(chunks: ByteChunks, leastBytes: number): AsyncGenerator<Uint8Array> {
  const head: Uint8Array[] = [];
  let lackingBytes = leastBytes;
  try {
    for await (const chunk of chunks) {
      if (lackingBytes <= 0) {
        yield chunk;
        continue;
      }
      head.push(chunk);
      lackingBytes -= chunk.length;
      if (lackingBytes <= 0) yield concatenate(head);
    }
  } catch (error) {
    if (lackingBytes > 0 && head.length > 0) yield concatenate(head);
    throw error;
  }
  if (lackingBytes > 0) yield concatenate(head);
}

/** Lets `read` choose what to do from the first bytes, and closes the source however the reading ends. */
export async function* peeking<Item>(
  chunks: ByteChunks,
  headBytes: number,
  read: (head: Uint8Array, whole: ByteChunks) => AsyncIterable<Item>,
): AsyncGenerator<Item> {
  const rest = withHead(chunks, headBytes);
  try {
    const head: Uint8Array = (await rest.next()).value;
    const whole = async function* (): AsyncGenerator<Uint8Array> {
      for (let at = 0; at < head.length; at += CHUNK_BYTES) yield head.subarray(at, at + CHUNK_BYTES);
      yield* rest;
    };
    yield* read(head, whole());
  } finally {
    await rest.return(undefined);
  }
}
