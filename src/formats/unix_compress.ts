import { type ByteChunks, CHUNK_BYTES, CutShortError, DamagedArchiveError, peeking } from "./bytes.ts";

const HEADER_BYTES = 3;
const FIRST_CODE_BITS = 9;
const MAX_CODE_BITS = 16;
const CLEAR_CODE = 256;
/** Codes are written eight at a time, and a change of width abandons the rest of the group. */
const CODES_PER_GROUP = 8;

/** Unpacks the `.Z` format of Unix compress (LZW), in which GNSS archives kept their files until 2020. */
export function uncompress(chunks: ByteChunks, source: string): ByteChunks {
  return peeking(chunks, HEADER_BYTES, async function* (head, whole) {
    if (head.length < HEADER_BYTES) throw new CutShortError(source);
    const decoder = new LzwDecoder(head[2]!, source);
    for await (const chunk of whole) yield* decoder.push(chunk);
    if (decoder.isInsideCode) throw new CutShortError(source);
  });
}

class LzwDecoder {
  // Each code stands for the string of an earlier code and one more byte.
  readonly #prefix = new Uint16Array(1 << MAX_CODE_BITS);
  readonly #lastByte = Uint8Array.from({ length: 1 << MAX_CODE_BITS }, (_, code) => code);
  readonly #length = new Uint16Array(1 << MAX_CODE_BITS).fill(1);
  readonly #output = new Uint8Array(CHUNK_BYTES + (1 << MAX_CODE_BITS));
  readonly #maxBits: number;
  readonly #firstFreeCode: number;
  #outputLength = 0;
  #nextCode: number;
  #previousCode = -1;
  #previousFirstByte = 0;
  #codeBits = FIRST_CODE_BITS;
  #codesInGroup = 0;
  #bits = 0;
  #bitCount = 0;
  #bytesToSkip = HEADER_BYTES;

  constructor(flags: number, private readonly source: string) {
    this.#maxBits = flags & 0x1f;
    if (this.#maxBits < FIRST_CODE_BITS || this.#maxBits > MAX_CODE_BITS) throw new DamagedArchiveError(this.source);
    const hasClearCode = (flags & 0x80) !== 0;
    this.#nextCode = this.#firstFreeCode = hasClearCode ? CLEAR_CODE + 1 : CLEAR_CODE;
  }

  /** The format has no end mark. A whole spare byte is the only sign of a cut that it gives. */
  get isInsideCode(): boolean {
    return this.#bitCount >= 8;
  }

  *push(chunk: Uint8Array): Generator<Uint8Array> {
    for (let at = 0; at < chunk.length;) {
      at = this.#fillOutput(chunk, at);
      yield this.#output.slice(0, this.#outputLength);
      this.#outputLength = 0;
    }
  }

  #fillOutput(chunk: Uint8Array, at: number): number {
    for (; at < chunk.length && this.#outputLength < CHUNK_BYTES; at++) {
      if (this.#bytesToSkip > 0) {
        this.#bytesToSkip--;
        continue;
      }
      this.#bits |= chunk[at]! << this.#bitCount;
      this.#bitCount += 8;
      if (this.#bitCount < this.#codeBits) continue;
      const code = this.#bits & ((1 << this.#codeBits) - 1);
      this.#bits >>>= this.#codeBits;
      this.#bitCount -= this.#codeBits;
      this.#codesInGroup = (this.#codesInGroup + 1) % CODES_PER_GROUP;
      if (code === CLEAR_CODE && this.#firstFreeCode > CLEAR_CODE) this.#clear();
      else this.#expand(code);
    }
    return at;
  }

  #clear(): void {
    this.#nextCode = this.#firstFreeCode;
    this.#previousCode = -1;
    this.#setCodeBits(FIRST_CODE_BITS);
  }

  #expand(code: number): void {
    const previous = this.#previousCode, next = this.#nextCode;
    const addsEntry = previous >= 0 && next < 1 << this.#maxBits;
    if (code > next || (code === next && !addsEntry)) throw new DamagedArchiveError(this.source);
    if (addsEntry) {
      // Right as it stands where the code is the very entry being added; otherwise mended below.
      this.#lastByte[next] = this.#previousFirstByte;
      this.#prefix[next] = previous;
      this.#length[next] = this.#length[previous]! + 1;
    }
    const start = this.#outputLength;
    this.#outputLength += this.#length[code]!;
    for (let at = this.#outputLength - 1, link = code; at >= start; at--, link = this.#prefix[link]!) {
      this.#output[at] = this.#lastByte[link]!;
    }
    this.#previousCode = code;
    this.#previousFirstByte = this.#output[start]!;
    if (!addsEntry) return;
    this.#lastByte[this.#nextCode++] = this.#previousFirstByte;
    if (this.#nextCode === 1 << this.#codeBits && this.#codeBits < this.#maxBits) this.#setCodeBits(this.#codeBits + 1);
  }

  #setCodeBits(codeBits: number): void {
    const unusedCodes = (CODES_PER_GROUP - this.#codesInGroup) % CODES_PER_GROUP;
    this.#bytesToSkip = (unusedCodes * this.#codeBits - this.#bitCount) / 8;
    this.#bits = this.#bitCount = this.#codesInGroup = 0;
    this.#codeBits = codeBits;
  }
}
