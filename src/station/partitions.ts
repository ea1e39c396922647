/** How a fleet shares out its work: signals by their names, and nameless tracks by their frequencies. */
import { crc32 } from "node:zlib";
import type { Track } from "../observation/track.ts";

/** Each solver needs a partition to itself. */
export const PARTITIONS = 64;

/** A band is this share of its frequency wide: 220 kHz at 437 MHz. */
const BAND_SHARE = 500e-6;
/** Two tracks of one transmitter lie this far apart at most, by their Doppler and their stations' oscillators. */
const MARGIN_SHARE = 100e-6;

export function partitionOf(signal: string): number {
  return crc32(signal) % PARTITIONS;
}

export function partitionOfFrequency(frequencyHz: number): number {
  return Math.floor(Math.log(frequencyHz) / BAND_SHARE) % PARTITIONS;
}

/** The frequency by which a track is shared out. */
export function middleHzOf({ points }: Track): number {
  return points[points.length >> 1]!.frequencyHz;
}

/** Near the edge of a band there are two, so that each holds every track of the transmitters that are its own. */
export function partitionsNear(frequencyHz: number): number[] {
  const edgesHz = [Math.max(1, frequencyHz * (1 - MARGIN_SHARE)), frequencyHz * (1 + MARGIN_SHARE)];
  return [...new Set(edgesHz.map(partitionOfFrequency))];
}
