import { type ByteChunks, CutShortError } from "../bytes.ts";
import { type LineBatch, lineBatches } from "../text.ts";

/** Hands out a file's lines so many at a time, for a format that says how many come next. */
export class LineCursor {
  /** The number of the last line handed out. */
  lineNumber = 0;
  /** The compressed file ended early. */
  isCutShort = false;
  readonly #batches: AsyncIterator<LineBatch>;
  #lines: readonly string[] = [];
  #at = 0;
  /** Since the last `find`. These are kept, so that they can be put back. */
  #lastTaken = 0;
  #endsUnterminated = false;

  constructor(chunks: ByteChunks, source: string) {
    this.#batches = lineBatches(chunks, source);
  }

  /** The last line handed out is the file's last, and has no line end. */
  get isAtUnterminatedEnd(): boolean {
    return this.#endsUnterminated && this.#at === this.#lines.length;
  }

  /** Fewer than `count` only at the end of the file. */
  async take(count: number): Promise<string[]> {
    while (this.#lines.length - this.#at < count && await this.#readMore());
    const taken = this.#lines.slice(this.#at, this.#at + count);
    this.#at += taken.length;
    this.#lastTaken += taken.length;
    this.lineNumber += taken.length;
    return taken;
  }

  /** The next whole lines, which stay to be taken. */
  async peek(count: number): Promise<string[]> {
    while (this.#lines.length - this.#at < count && await this.#readMore());
    return this.#lines.slice(this.#at, Math.min(this.#at + count, this.#lines.length - Number(this.#endsUnterminated)));
  }

  /** Undoes the taking of the last `count` lines. */
  putBack(count: number): void {
    this.#at -= count;
    this.lineNumber -= count;
  }

  /** Passes over lines up to the first that is wanted, and hands that out. */
  async find(isWanted: (line: string) => boolean): Promise<string | undefined> {
    do {
      while (this.#at < this.#lines.length) {
        const line = this.#lines[this.#at++]!;
        this.lineNumber++;
        this.#lastTaken = 0;
        if (isWanted(line)) return line;
      }
    } while (await this.#readMore());
    return undefined;
  }

  async #readMore(): Promise<boolean> {
    try {
      const { done, value } = await this.#batches.next();
      if (done) return false;
      const kept = Math.min(this.#at, this.#lastTaken);
      this.#lines = this.#lines.slice(this.#at - kept).concat(value.lines);
      this.#at = kept;
      this.#endsUnterminated = value.isUnterminated;
      return true;
    } catch (error) {
      if (!(error instanceof CutShortError)) throw error;
      this.isCutShort = true;
      return false;
    }
  }
}
