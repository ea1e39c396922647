/** Finds UBX and RTCM 3 frames in a stream that may also hold NMEA, other traffic and noise. */

const UBX_SYNC = [0xb5, 0x62] as const;
const UBX_HEADER_BYTES = 6;
const UBX_CHECKSUM_BYTES = 2;
/** RXM-RAWX with 255 measurements, the longest message that matters. A longer length is taken for noise. */
const MAX_UBX_PAYLOAD_BYTES = 16 + 255 * 32;

const RTCM_PREAMBLE = 0xd3;
const RTCM_HEADER_BYTES = 3;
const RTCM_CRC_BYTES = 3;

const FRAME_BUFFER_BYTES = 65_536;

/** The two sums of UBX's Fletcher checksum, the first in the low byte. */
function ubxChecksum(bytes: Uint8Array, start: number, end: number): number {
  let a = 0, b = 0;
  for (let k = start; k < end; k++) {
    a = (a + bytes[k]!) | 0;
    b = (b + a) | 0;
  }
  return (a & 0xff) | (b & 0xff) << 8;
}

const CRC24Q_POLYNOMIAL = 0x1864cfb;
const CRC24Q_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 16;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x800000 ? crc << 1 ^ CRC24Q_POLYNOMIAL : crc << 1;
  return crc;
});

/** RTCM's CRC-24Q. It is 0 over a frame together with its own CRC. */
export function crc24q(bytes: Uint8Array, start: number, end: number): number {
  let crc = 0;
  for (let k = start; k < end; k++) crc = (crc << 8 & 0xffffff) ^ CRC24Q_TABLE[crc >> 16 ^ bytes[k]!]!;
  return crc;
}

export function ubxFrame(message: number, payload: ArrayLike<number>): Uint8Array {
  const end = UBX_HEADER_BYTES + payload.length;
  const frame = new Uint8Array(end + UBX_CHECKSUM_BYTES);
  frame.set([...UBX_SYNC, message >> 8, message, payload.length, payload.length >> 8]);
  frame.set(payload, UBX_HEADER_BYTES);
  const checksum = ubxChecksum(frame, UBX_SYNC.length, end);
  frame.set([checksum, checksum >> 8], end);
  return frame;
}

export function rtcmFrame(payload: ArrayLike<number>): Uint8Array {
  const end = RTCM_HEADER_BYTES + payload.length;
  const frame = new Uint8Array(end + RTCM_CRC_BYTES);
  frame.set([RTCM_PREAMBLE, payload.length >> 8, payload.length]);
  frame.set(payload, RTCM_HEADER_BYTES);
  const crc = crc24q(frame, 0, end);
  frame.set([crc >> 16, crc >> 8, crc], end);
  return frame;
}

/** A payload lies in the framer's buffer, and is valid only during the call. */
export interface FrameHandler {
  /** `message` is the class in the high byte and the id in the low. */
  ubx(message: number, payload: Uint8Array): void;
  rtcm(payload: Uint8Array): void;
  /** A frame failed its checksum where one was due: straight after a good one. */
  damaged(): void;
}

const NO_FRAME = 0;

export class Framer {
  readonly #buffer = new Uint8Array(FRAME_BUFFER_BYTES);
  #length = 0;
  #isInStep = false;

  constructor(private readonly handler: FrameHandler) {}

  push(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length;) {
      const piece = bytes.subarray(at, at + this.#buffer.length - this.#length);
      this.#buffer.set(piece, this.#length);
      this.#length += piece.length;
      at += piece.length;
      this.#scan(false);
    }
  }

  /** Gives up on an unfinished frame, and looks for whole ones inside it. True if the stream stopped within a frame. */
  end(): boolean {
    const isCutShort = this.#isInStep && this.#length > 0;
    this.#isInStep = false;
    this.#scan(true);
    return isCutShort && !this.#isInStep;
  }

  /** After a false start it moves on by one byte only, so that noise never swallows a good frame. */
  #scan(isAtEnd: boolean): void {
    const buffer = this.#buffer, length = this.#length;
    let at = 0;
    while (at < length) {
      const first = buffer[at];
      const size = first === UBX_SYNC[0] ? this.#ubxSize(at) : first === RTCM_PREAMBLE ? this.#rtcmSize(at) : NO_FRAME;
      const isWhole = at + size <= length;
      if (!isWhole && !isAtEnd) break;
      const isFrame = size !== NO_FRAME && isWhole && this.#deliver(at, at + size);
      this.#isInStep = isFrame;
      at += isFrame ? size : 1;
    }
    buffer.copyWithin(0, at, length);
    this.#length = length - at;
  }

  /** The size of the frame that may start here, or of its header while that is incomplete. */
  #ubxSize(at: number): number {
    const buffer = this.#buffer;
    if (at + 1 < this.#length && buffer[at + 1] !== UBX_SYNC[1]) return NO_FRAME;
    if (at + UBX_HEADER_BYTES > this.#length) return UBX_HEADER_BYTES;
    const payloadBytes = buffer[at + 4]! | buffer[at + 5]! << 8;
    return payloadBytes > MAX_UBX_PAYLOAD_BYTES ? NO_FRAME : UBX_HEADER_BYTES + payloadBytes + UBX_CHECKSUM_BYTES;
  }

  #rtcmSize(at: number): number {
    if (at + RTCM_HEADER_BYTES > this.#length) return RTCM_HEADER_BYTES;
    // The six bits above the ten of the length are always zero.
    const payloadBytes = this.#buffer[at + 1]! << 8 | this.#buffer[at + 2]!;
    return payloadBytes >= 1024 ? NO_FRAME : RTCM_HEADER_BYTES + payloadBytes + RTCM_CRC_BYTES;
  }

  #deliver(start: number, end: number): boolean {
    const buffer = this.#buffer;
    if (buffer[start] === RTCM_PREAMBLE) {
      if (crc24q(buffer, start, end) !== 0) return this.#reject();
      this.handler.rtcm(buffer.subarray(start + RTCM_HEADER_BYTES, end - RTCM_CRC_BYTES));
      return true;
    }
    const payloadEnd = end - UBX_CHECKSUM_BYTES;
    const sent = buffer[payloadEnd]! | buffer[payloadEnd + 1]! << 8;
    if (ubxChecksum(buffer, start + UBX_SYNC.length, payloadEnd) !== sent) return this.#reject();
    this.handler.ubx(
      buffer[start + 2]! << 8 | buffer[start + 3]!,
      buffer.subarray(start + UBX_HEADER_BYTES, payloadEnd),
    );
    return true;
  }

  #reject(): false {
    if (this.#isInStep) this.handler.damaged();
    return false;
  }
}
