import { SPEED_OF_LIGHT_MPS } from "../../src/astro/constants.ts";
import { GLONASS_CHANNEL_OFFSET, type GnssSystem } from "../../src/formats/gnss.ts";

/** The layout of RTCM 3's Multiple Signal Messages, of which only the first-band cells are read. */

/** Up to 25 bits from bit `at`, most significant first. */
export function unsignedBits(bytes: Uint8Array, at: number, width: number): number {
  return leftAligned(bytes, at) >>> 32 - width;
}

export function signedBits(bytes: Uint8Array, at: number, width: number): number {
  return leftAligned(bytes, at) >> 32 - width;
}

function leftAligned(bytes: Uint8Array, at: number): number {
  const k = at >> 3, last = bytes.length - 1;
  // Bytes past the end only fill bits that are shifted away, and reading there is slow.
  const word = k + 3 <= last
    ? bytes[k]! << 24 | bytes[k + 1]! << 16 | bytes[k + 2]! << 8 | bytes[k + 3]!
    : bytes[k]! << 24 | bytes[Math.min(k + 1, last)]! << 16 | bytes[Math.min(k + 2, last)]! << 8;
  return word << (at & 7);
}

interface Constellation {
  readonly system: GnssSystem;
  /** The RINEX number of the first satellite in the mask. */
  readonly firstNumber: number;
  /** The signal ids of the open first-band signal, the best first. */
  readonly signalIds: readonly number[];
}

/** The pilot, both parts, and the data. */
const B1C_SIGNAL_IDS = [31, 32, 30];
const FIRST_MSM_DECADE = 107;
/** For messages 107x to 113x. The last is NavIC, which has no open first-band signal here. */
const CONSTELLATIONS: readonly (Constellation | undefined)[] = [
  { system: "G", firstNumber: 1, signalIds: [2] },
  { system: "R", firstNumber: 1, signalIds: [2] },
  { system: "E", firstNumber: 1, signalIds: [2, 5, 4] },
  { system: "S", firstNumber: 20, signalIds: [2] },
  { system: "J", firstNumber: 1, signalIds: [2] },
  { system: "C", firstNumber: 1, signalIds: [2, 4, ...B1C_SIGNAL_IDS] },
  undefined,
];

const CLOCK_STEERING_AT = 65;
const SATELLITE_MASK_AT = 73;
const SIGNAL_MASK_AT = 137;
const CELL_MASK_AT = 169;
const MAX_CELLS = 64;
const LIGHT_MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000;
const NO_ROUGH_RANGE = 255;

/** The widths in bits of a cell's fields, and the milliseconds or dB-Hz in one unit of each. */
const STANDARD = { range: 15, phase: 22, lock: 4, snr: 6, rangeMs: 2 ** -24, phaseMs: 2 ** -29, snrDbHz: 1 };
const EXTENDED = { range: 20, phase: 24, lock: 10, snr: 10, rangeMs: 2 ** -29, phaseMs: 2 ** -31, snrDbHz: 1 / 16 };

export interface MsmCell {
  /** The satellite's number as in RINEX. */
  readonly number: number;
  readonly pseudorangeM?: number;
  readonly phaseRangeM?: number;
  readonly rateMps?: number;
  readonly snrDbHz?: number;
  /** Grows with the time for which the phase has been tracked without a break. */
  readonly lockIndicator: number;
  /** Only MSM5 and MSM7 carry it. */
  readonly glonassChannel?: number;
  readonly isB1c: boolean;
}

export interface Msm {
  /** Undefined for a constellation or a level (MSM1 to MSM3) that is not read. */
  readonly system?: GnssSystem;
  /** 30 bits whose meaning depends on the system. */
  readonly epochField: number;
  /** More messages of this epoch follow. */
  readonly hasMore: boolean;
  /** The receiver says that its clock runs free, within a millisecond of true time (DF411). */
  readonly isUnsteered: boolean;
  /** Higher for a message that tells more: rates first, and then finer steps. */
  readonly richness: number;
  readonly cells: readonly MsmCell[];
}

export function isMsm(type: number): boolean {
  const decade = Math.floor(type / 10) - FIRST_MSM_DECADE;
  return decade >= 0 && decade < CONSTELLATIONS.length && type % 10 >= 1 && type % 10 <= 7;
}

/** The numbers, from 1, of the bits that are set in a mask of whole 16-bit words. */
function maskedIds(payload: Uint8Array, at: number, width: number): number[] {
  const ids: number[] = [];
  for (let offset = 0; offset < width; offset += 16) {
    for (let bits = unsignedBits(payload, at + offset, 16); bits !== 0;) {
      const zeros = Math.clz32(bits);
      ids.push(offset + zeros - 15);
      bits ^= 1 << 31 - zeros;
    }
  }
  return ids;
}

/** Undefined where the message is too short for what its masks promise. */
export function readMsm(type: number, payload: Uint8Array): Msm | undefined {
  if (payload.length * 8 < CELL_MASK_AT) return undefined;
  const level = type % 10;
  const constellation = level >= 4 ? CONSTELLATIONS[Math.floor(type / 10) - FIRST_MSM_DECADE] : undefined;
  const cells = constellation ? readCells(payload, constellation, level) : [];
  const epochField = unsignedBits(payload, 24, 15) << 15 | unsignedBits(payload, 39, 15);
  const hasMore = unsignedBits(payload, 54, 1) === 1, isUnsteered = unsignedBits(payload, CLOCK_STEERING_AT, 2) === 0;
  const richness = level % 2 * 10 + level;
  return cells && { system: constellation?.system, epochField, hasMore, isUnsteered, richness, cells };
}

/** For each satellite, the index among all the message's cells of its best first-band one, or -1. */
function chooseCells(
  payload: Uint8Array,
  satelliteCount: number,
  ranks: readonly number[],
): { chosen: number[]; chosenRanks: number[]; cellCount: number } {
  const chosen: number[] = [], chosenRanks: number[] = [];
  let cellCount = 0, at = CELL_MASK_AT;
  for (let satellite = 0; satellite < satelliteCount; satellite++) {
    let best = -1, bestRank = MAX_CELLS;
    for (const rank of ranks) {
      if (unsignedBits(payload, at++, 1) === 0) continue;
      if (rank >= 0 && rank < bestRank) [best, bestRank] = [cellCount, rank];
      cellCount++;
    }
    chosen.push(best);
    chosenRanks.push(bestRank);
  }
  return { chosen, chosenRanks, cellCount };
}

/** A signed field, in which the most negative number means that there is no value. */
function valueOrNaN(payload: Uint8Array, at: number, width: number): number {
  const value = signedBits(payload, at, width);
  return value === -1 << width - 1 ? NaN : value;
}

function readCells(payload: Uint8Array, constellation: Constellation, level: number): MsmCell[] | undefined {
  const satellites = maskedIds(payload, SATELLITE_MASK_AT, 64), count = satellites.length;
  const ranks = maskedIds(payload, SIGNAL_MASK_AT, 32).map((id) => constellation.signalIds.indexOf(id));
  const wholeMsAt = CELL_MASK_AT + count * ranks.length;
  if (count * ranks.length > MAX_CELLS || wholeMsAt > payload.length * 8) return undefined;
  const { chosen, chosenRanks, cellCount } = chooseCells(payload, count, ranks);

  // Each field is sent for all satellites, or all cells, before the next field begins.
  const hasRates = level % 2 === 1, cell = level >= 6 ? EXTENDED : STANDARD;
  const infoAt = wholeMsAt + 8 * count, partMsAt = infoAt + (hasRates ? 4 * count : 0);
  const roughRateAt = partMsAt + 10 * count, rangeAt = roughRateAt + (hasRates ? 14 * count : 0);
  const phaseAt = rangeAt + cell.range * cellCount, lockAt = phaseAt + cell.phase * cellCount;
  const snrAt = lockAt + (cell.lock + 1) * cellCount, rateAt = snrAt + cell.snr * cellCount;
  if (rateAt + (hasRates ? 15 * cellCount : 0) > payload.length * 8) return undefined;

  const cells: MsmCell[] = [];
  for (let k = 0; k < count; k++) {
    const index = chosen[k]!;
    if (index < 0) continue;
    const wholeMs = unsignedBits(payload, wholeMsAt + 8 * k, 8);
    const isRanged = wholeMs !== NO_ROUGH_RANGE && wholeMs !== 0;
    const roughMs = isRanged ? wholeMs + unsignedBits(payload, partMsAt + 10 * k, 10) / 1024 : NaN;
    const rangeMs = roughMs + cell.rangeMs * valueOrNaN(payload, rangeAt + cell.range * index, cell.range);
    const phaseMs = roughMs + cell.phaseMs * valueOrNaN(payload, phaseAt + cell.phase * index, cell.phase);
    const rateMps = hasRates
      ? valueOrNaN(payload, roughRateAt + 14 * k, 14) + valueOrNaN(payload, rateAt + 15 * index, 15) / 1e4
      : NaN;
    cells.push({
      number: satellites[k]! - 1 + constellation.firstNumber,
      pseudorangeM: rangeMs * LIGHT_MILLISECOND_M || undefined,
      phaseRangeM: phaseMs * LIGHT_MILLISECOND_M || undefined,
      rateMps: Number.isNaN(rateMps) ? undefined : rateMps,
      snrDbHz: cell.snrDbHz * unsignedBits(payload, snrAt + cell.snr * index, cell.snr) || undefined,
      lockIndicator: unsignedBits(payload, lockAt + cell.lock * index, cell.lock),
      glonassChannel: hasRates ? unsignedBits(payload, infoAt + 4 * k, 4) - GLONASS_CHANNEL_OFFSET : undefined,
      isB1c: B1C_SIGNAL_IDS.includes(constellation.signalIds[chosenRanks[k]!]!),
    });
  }
  return cells;
}
