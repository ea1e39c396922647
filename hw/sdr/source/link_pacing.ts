import { addSeconds, type Instant, secondsBetween } from "../../../src/astro/instant.ts";

/** Servers send blocks of a power of two of bytes: rtl_tcp's are 256 KiB. */
const BLOCK_SIZES = [20, 19, 18, 17, 16, 15, 14].map((exponent) => 2 ** exponent);
/** A size is the server's when, for this many of its last so many blocks, the pause before outlasts any within. */
const REMEMBERED_BLOCKS = 8;
const BURSTS_NEEDED = 6;
const PAUSE_RATIO = 2;
/** Reads no larger than this, with no pause between blocks, are those of a link that is full. */
const TRICKLE_BYTES = 8192;
const TRICKLE_BLOCKS = 16;
/** A block's first read took its own while on the link. A busy computer stretches that estimate, so it has a bound. */
const MAX_TRANSIT_S = 0.001;

interface Blocking {
  readonly bytes: number;
  pauseBeforeS: number;
  longestWithinS: number;
  /** How long the block so far has taken since its first read of so many bytes. */
  takenS: number;
  firstBytes: number;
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
    takenS: 0,
    firstBytes: 0,
    wereBursts: [],
  }));
  /** A server keeps its blocks, so what was found stands while the computer is too busy to see the pauses. */
  #found?: Blocking;
  #latest?: Instant;
  #trickledBytes = 0;

  /** The link never pauses, so nothing shows how late it brings the samples. */
  get isSaturated(): boolean {
    return this.#trickledBytes > TRICKLE_BLOCKS * 2 ** 18;
  }

  /** Notes a read, and gives a time by which the server had its last sample. */
  sentBy(atByte: number, length: number, now: Instant): Instant {
    const pauseS = this.#latest ? secondsBetween(now, this.#latest) : 0, end = atByte + length;
    this.#latest = now;
    for (const blocking of this.#blockings) {
      const startsBlock = atByte % blocking.bytes === 0;
      blocking.takenS = startsBlock ? 0 : blocking.takenS + pauseS;
      if (!startsBlock) blocking.longestWithinS = Math.max(blocking.longestWithinS, pauseS);
      else Object.assign(blocking, { pauseBeforeS: pauseS, longestWithinS: 0, firstBytes: length });
      if (Math.floor(end / blocking.bytes) === Math.floor(atByte / blocking.bytes)) continue;
      const isBurst = end % blocking.bytes === 0 && blocking.pauseBeforeS > PAUSE_RATIO * blocking.longestWithinS;
      if (blocking.wereBursts.push(isBurst) > REMEMBERED_BLOCKS) blocking.wereBursts.shift();
      blocking.pauseBeforeS = 0;
    }
    const seen = this.#blockings.find(({ wereBursts }) => wereBursts.filter(Boolean).length >= BURSTS_NEEDED);
    const found = this.#found = seen ?? this.#found;
    this.#trickledBytes = found
      ? 0
      : this.#trickledBytes + (length <= TRICKLE_BYTES ? length : -Math.min(length, this.#trickledBytes));
    // Only a block that has come whole, and in one burst, is known to have been sent at once.
    if (!found || end % found.bytes !== 0 || !found.wereBursts.at(-1)) return now;
    const transitS = Math.min(MAX_TRANSIT_S, found.takenS * found.firstBytes / found.bytes);
    return addSeconds(now, -found.takenS - transitS);
  }
}
