import { concatenate, startsWithBytes } from "./bytes.ts";

/** Enough for `TextStreamDecoder` to tell the encoding from its first piece. */
export const ENCODING_MARK_BYTES = 4;

const MAX_UTF8_SEQUENCE_BYTES = 4;
const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** UTF-16 shows by its byte-order mark or, without one, by the zero halves of its first two letters. */
function utf16Label(head: Uint8Array): string | undefined {
  if (startsWithBytes(head, [0xff, 0xfe]) || (head[0] && head[1] === 0 && head[2] && head[3] === 0)) return "utf-16le";
  if (startsWithBytes(head, [0xfe, 0xff]) || (head[0] === 0 && head[1] && head[2] === 0 && head[3])) return "utf-16be";
  return undefined;
}

/** Where the last, perhaps unfinished, UTF-8 sequence starts; the length if the bytes end in ASCII. */
function startOfOpenSequence(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at > bytes.length - MAX_UTF8_SEQUENCE_BYTES && bytes[at]! >= 0x80; at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return bytes.length;
}

function tryUtf8(bytes: Uint8Array): string | undefined {
  try {
    return strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Turns bytes into text piece by piece: UTF-8 or UTF-16, with Windows-1252 for any word that is not valid UTF-8. */
export class TextStreamDecoder {
  /** The first word that had to be read as Windows-1252. No file says which code page it is in. */
  guessedWord: string | undefined;
  #utf16: TextDecoder | undefined;
  #isFirstPiece = true;
  #held: Uint8Array = new Uint8Array(0);

  /** No-break spaces become plain ones: text in columns that is copied from a page or a mail is full of them. */
  decode(bytes: Uint8Array, isLast: boolean): string {
    return this.#decodeExactly(bytes, isLast).replaceAll("\u00a0", " ");
  }

  #decodeExactly(bytes: Uint8Array, isLast: boolean): string {
    if (this.#isFirstPiece) {
      this.#isFirstPiece = false;
      const label = utf16Label(bytes);
      if (label) this.#utf16 = new TextDecoder(label);
      else if (startsWithBytes(bytes, [0xef, 0xbb, 0xbf])) bytes = bytes.subarray(3);
    }
    if (this.#utf16) return this.#utf16.decode(bytes, { stream: !isLast });
    if (this.#held.length > 0) bytes = concatenate([this.#held, bytes]);
    const end = isLast ? bytes.length : startOfOpenSequence(bytes);
    this.#held = Uint8Array.from(bytes.subarray(end));
    const whole = bytes.subarray(0, end);
    return tryUtf8(whole) ?? this.#decodeMixed(whole);
  }

  #decodeMixed(bytes: Uint8Array): string {
    // Windows-1252 has one character for each byte, so a place in the text is a place in the bytes.
    const lenientUtf8 = new TextDecoder("utf-8", { ignoreBOM: true });
    const text = new TextDecoder("windows-1252").decode(bytes);
    return text.replace(/[\u0080-\uffff]+/g, (run, at: number) => {
      const asUtf8 = lenientUtf8.decode(bytes.subarray(at, at + run.length));
      if (!asUtf8.includes("\ufffd")) return asUtf8;
      this.guessedWord ??= /\p{L}*$/u.exec(text.slice(Math.max(0, at - 20), at))![0] + run +
        /^\p{L}*/u.exec(text.slice(at + run.length, at + run.length + 20))![0];
      return run;
    });
  }
}
