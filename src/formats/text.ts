import { InputError, quote } from "../base/input_error.ts";
import { type ByteChunks, concatenate, CutShortError, fileChunks, sourceName, withHead } from "./bytes.ts";
import { unpacked } from "./compression.ts";
import { ENCODING_MARK_BYTES, TextStreamDecoder } from "./encoding.ts";

/** The longest line of any file or stream that is read line by line. */
export const MAX_LINE_CHARS = 16_384;

export type Warn = (message: string) => void;

function codePageWarning(source: string, word: string): string {
  return `${source}: the text is not UTF-8, so it was read as Windows-1252, giving ${quote(word)}; ` +
    "if that is wrong, save the file as UTF-8";
}

/** The text of a whole file in any encoding that people save, without its byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  return new TextStreamDecoder().decode(bytes, true);
}

/** Splits at Unix, Windows and old Mac line ends. Text that ends in one gives a last, empty line. */
export function splitLines(text: string): string[] {
  return text.includes("\r") ? text.split(/\r\n?|\n/) : text.split("\n");
}

/**
 * A whole text file of at most `maxBytes`, unpacked if it is compressed, with every line end as `\n`. `onWarning`
 * hears of a guessed code page and of a compressed file cut short; without it, the latter is an error.
 */
export async function readTextFile(path: string, maxBytes: number, onWarning?: Warn): Promise<string> {
  const source = sourceName(path);
  const pieces: Uint8Array[] = [];
  let size = 0, isCutShort = false;
  try {
    for await (const chunk of unpacked(fileChunks(path), source)) {
      size += chunk.length;
      if (size > maxBytes) throw tooLarge(source, maxBytes);
      pieces.push(chunk);
    }
  } catch (error) {
    if (!(error instanceof CutShortError && onWarning)) throw error;
    onWarning(error.message);
    isCutShort = true;
  }
  const decoder = new TextStreamDecoder();
  const text = decoder.decode(concatenate(pieces), true).replace(/\r\n?/g, "\n");
  if (decoder.guessedWord) onWarning?.(codePageWarning(source, decoder.guessedWord));
  return isCutShort ? text.slice(0, text.lastIndexOf("\n") + 1) : text;
}

function tooLarge(source: string, maxBytes: number): InputError {
  const limit = maxBytes >= 2 ** 20 ? `${+(maxBytes / 2 ** 20).toFixed(1)} MiB` : `${maxBytes} bytes`;
  return new InputError(
    source,
    `it is larger than ${limit}, the most for this kind of file; check that it is the right one`,
  );
}

/** Cuts a stream of bytes into lines, in bounded memory. */
export class LineSplitter {
  readonly #decoder = new TextStreamDecoder();
  #openLine = "";
  #isSkipping = false;
  #endedInReturn = false;
  #lineCount = 0;

  /** A line over `MAX_LINE_CHARS` is reported as soon as it gets there, and is delivered as an empty one. */
  constructor(private readonly onLongLine: (lineNumber: number) => void) {}

  get guessedWord(): string | undefined {
    return this.#decoder.guessedWord;
  }

  /** The lines that these bytes complete. */
  push(bytes: Uint8Array): string[] {
    const text = this.#decoder.decode(bytes, false);
    if (text === "") return [];
    const lines = splitLines(this.#endedInReturn && text.startsWith("\n") ? text.slice(1) : text);
    this.#endedInReturn = text.endsWith("\r");
    lines[0] = this.#isSkipping ? "" : this.#openLine + lines[0];
    if (lines.length > 1) this.#isSkipping = false;
    for (let k = 0; k < lines.length; k++) {
      if (lines[k]!.length <= MAX_LINE_CHARS) continue;
      this.onLongLine(this.#lineCount + k + 1);
      lines[k] = "";
      this.#isSkipping = k === lines.length - 1;
    }
    this.#openLine = lines.pop()!;
    this.#lineCount += lines.length;
    return lines;
  }

  /** Takes out what follows the last line end, so that any further bytes start a new line. */
  end(): string {
    const rest = this.#openLine + this.#decoder.decode(new Uint8Array(0), true);
    const wasSkipping = this.#isSkipping;
    this.#openLine = "";
    this.#isSkipping = false;
    return wasSkipping ? "" : rest;
  }
}

/** For a fault in a last line that has no line end. */
export function cutShortWarning({ place, problem }: InputError): string {
  return `${place}: the file seems cut short in this row, which is left out (${problem})`;
}

export interface LineBatch {
  readonly lines: readonly string[];
  /** The batch is the file's last line alone, and that has no line end: it may have been cut short. */
  readonly isUnterminated: boolean;
}

/** The lines of a file, in batches. A line that is too long is an error. `onWarning` hears of a guessed code page. */
export async function* lineBatches(chunks: ByteChunks, source: string, onWarning?: Warn): AsyncGenerator<LineBatch> {
  const splitter = new LineSplitter((lineNumber) => {
    const problem = `the line is longer than ${MAX_LINE_CHARS} characters; check that this is the right file`;
    throw new InputError(`${source}:${lineNumber}`, problem);
  });
  let hasWarned = false;
  // Before the lines are read, since a wrong guess may be why one of them is refused.
  const warnOfGuess = (): void => {
    if (hasWarned || !splitter.guessedWord) return;
    hasWarned = true;
    onWarning?.(codePageWarning(source, splitter.guessedWord));
  };
  for await (const chunk of withHead(chunks, ENCODING_MARK_BYTES)) {
    const lines = splitter.push(chunk);
    warnOfGuess();
    yield { lines, isUnterminated: false };
  }
  const lastLine = splitter.end();
  warnOfGuess();
  if (lastLine !== "") yield { lines: [lastLine], isUnterminated: true };
}
