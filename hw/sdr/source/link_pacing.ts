import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";

/** Servers send blocks of a power of two of bytes: rtl_tcp's are 256 KiB. */
const BLOCK_SIZES = [20, 19, 18, 17, 16, 15, 14].map((exponent) => 2 ** exponent);
/** A size is the server's when, for this many of its last so many blocks, the pause before outlasts any within. */
const REMEMBERED_BLOCKS = 8;
const BURSTS_NEEDED = 6;
const PAUSE_RATIO = 2;
/** Reads no larger than this, with no pause between blocks, are those of a link that is full. */
const TRICKLE_BYTES = 8192;
const TRICKLE_BLOCKS = 16;

interface Blocking {
  readonly bytes: number;
  pauseBeforeS: number;
  longestWithinS: number;
  readonly wereBursts: boolean[];
}

/**
 * A server sends a block only once it is full, and a link then takes a while to carry it: 22 ms at 100 Mbit/s. So the
 * block's first byte, not its last, tells when its last sample was taken. The pauses show where the blocks are.
 */
export class LinkPacing {
  readonly #blockings: Blocking[] = BLOCK_SIZES.map((bytes) => ({
    bytes,
    pauseBeforeS: 0,
    longestWithinS: 0,
    wereBursts: [],
  }));
  #latest?: Instant;
  #trickledBytes = 0;

  /** The link never pauses, so nothing shows how late it brings the samples. */
  get isSaturated(): boolean {
    return this.#trickledBytes > TRICKLE_BLOCKS * 2 ** 18;
  }

  /** Notes a read, and gives how many bytes the server is known to have had by now. */
  sentBytes(atByte: number, length: number, now: Instant): number {
    const pauseS = this.#latest ? secondsBetween(now, this.#latest) : 0, end = atByte + length;
    this.#latest = now;
    for (const blocking of this.#blockings) {
      const startsBlock = atByte % blocking.bytes === 0;
      if (!startsBlock) blocking.longestWithinS = Math.max(blocking.longestWithinS, pauseS);
      else Object.assign(blocking, { pauseBeforeS: pauseS, longestWithinS: 0 });
      if (Math.floor(end / blocking.bytes) === Math.floor(atByte / blocking.bytes)) continue;
      const isBurst = end % blocking.bytes === 0 && blocking.pauseBeforeS > PAUSE_RATIO * blocking.longestWithinS;
      if (blocking.wereBursts.push(isBurst) > REMEMBERED_BLOCKS) blocking.wereBursts.shift();
      blocking.pauseBeforeS = 0;
    }
    const found = this.#blockings.find(({ wereBursts }) => wereBursts.filter(Boolean).length >= BURSTS_NEEDED);
    this.#trickledBytes = found
      ? 0
      : this.#trickledBytes + (length <= TRICKLE_BYTES ? length : -Math.min(length, this.#trickledBytes));
    return found ? found.bytes * Math.ceil(end / found.bytes) : end;
  }
}
