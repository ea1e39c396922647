import type { Bytes } from "./identity.ts";
import { Refusal } from "./refusal.ts";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
/** Enough for 2^53. */
const MAX_VARINT_BYTES = 8;

export function malformed(problem: string): Refusal {
  return new Refusal("malformed", `it sent a malformed message: ${problem}`);
}

/** Builds a message from the field types of docs/protocol.md. */
export class ByteWriter {
  #bytes = new Uint8Array(64);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  byte(value: number): this {
    this.#reserve(1);
    this.#bytes[this.#length++] = value;
    return this;
  }

  /** A whole number from 0 to 2^53 - 1, as LEB128. */
  unsigned(value: number): this {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.byte(rest % 128 + 128);
    return this.byte(rest);
  }

  /** A whole number under 2^52 in size, zigzag coded. */
  signed(value: number): this {
    return this.unsigned(value < 0 ? -2 * value - 1 : 2 * value);
  }

  float(value: number): this {
    this.#reserve(8);
    new DataView(this.#bytes.buffer).setFloat64(this.#length, value, true);
    this.#length += 8;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
    return this;
  }

  sized(bytes: Uint8Array): this {
    return this.unsigned(bytes.length).raw(bytes);
  }

  text(text: string): this {
    if (!/^[ -~]*$/.test(text)) return this.sized(encoder.encode(text));
    this.unsigned(text.length);
    for (let k = 0; k < text.length; k++) this.byte(text.charCodeAt(k));
    return this;
  }

  finish(): Bytes {
    return this.#bytes.subarray(0, this.#length);
  }

  #reserve(count: number): void {
    if (this.#length + count <= this.#bytes.length) return;
    const larger = new Uint8Array(Math.max(4 * this.#bytes.length, this.#length + count));
    larger.set(this.#bytes);
    this.#bytes = larger;
  }
}

/** Reads what a ByteWriter wrote. Anything else ends in a Refusal. */
export class ByteReader {
  #at = 0;

  constructor(private readonly bytes: Bytes) {}

  get isAtEnd(): boolean {
    return this.#at === this.bytes.length;
  }

  byte(): number {
    return this.bytes[this.#advance(1)]!;
  }

  unsigned(most = Number.MAX_SAFE_INTEGER): number {
    let value = 0;
    for (let k = 0, weight = 1; k < MAX_VARINT_BYTES; k++, weight *= 128) {
      const byte = this.byte();
      value += (byte & 127) * weight;
      if (value > most) break;
      if (byte < 128) return value;
    }
    throw malformed("a number is too large");
  }

  signed(): number {
    const zigzag = this.unsigned();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  float(): number {
    const value = new DataView(this.bytes.buffer, this.bytes.byteOffset).getFloat64(this.#advance(8), true);
    if (!Number.isFinite(value)) throw malformed("a number is not finite");
    return value;
  }

  raw(count: number): Bytes {
    return this.bytes.subarray(this.#advance(count), this.#at);
  }

  rest(): Bytes {
    return this.raw(this.bytes.length - this.#at);
  }

  sized(mostBytes: number): Bytes {
    return this.raw(this.unsigned(mostBytes));
  }

  text(): string {
    const start = this.#advance(this.unsigned());
    // Names are short and nearly always ASCII, where a TextDecoder is several times slower than this.
    let text = "";
    for (let k = start; k < this.#at; k++) {
      if (this.bytes[k]! >= 128) return decodeUtf8(this.bytes.subarray(start, this.#at));
      text += String.fromCharCode(this.bytes[k]!);
    }
    return text;
  }

  expectEnd(): void {
    if (!this.isAtEnd) throw malformed("bytes follow its end");
  }

  #advance(count: number): number {
    if (this.#at + count > this.bytes.length) throw malformed("it is cut short");
    this.#at += count;
    return this.#at - count;
  }
}

function decodeUtf8(bytes: Bytes): string {
  try {
    return decoder.decode(bytes);
  } catch {
    throw malformed("a name is not UTF-8");
  }
}
