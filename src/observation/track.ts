import type { Instant } from "../astro/instant.ts";
import { formatIsoUtc } from "../astro/utc.ts";
import type { Observation } from "./observation.ts";

/** The most points in one track. It is over half an hour at one a second, and longer than any low pass. */
export const MAX_TRACK_POINTS = 2000;

/** The frequency that a station heard at one moment, by its own clock and oscillator. */
export interface TrackPoint {
  readonly time: Instant;
  readonly frequencyHz: number;
  /** This and the SNR are 0 where they are not known. */
  readonly sigmaHz: number;
  readonly snrDbHz: number;
}

/** One unbroken hearing of one transmitter, whose name and rest frequency are not known. */
export interface Track {
  /** Unique at its station. */
  readonly name: string;
  /** About how wide the signal is; 0 where that is not known. */
  readonly widthHz: number;
  /** The oldest first, and at least one. */
  readonly points: readonly TrackPoint[];
}

/** By when and where it began, which no other track of the station shares. */
export function nameTrack({ time, frequencyHz }: Pick<TrackPoint, "time" | "frequencyHz">): string {
  return `${formatIsoUtc(time).replace(/[-:]|\.\d*/g, "")}-${Math.round(frequencyHz)}`;
}

/** The middle of the frequencies heard, to a kilohertz. Doppler is stated against it, for want of the rest frequency. */
function nominalCarrierHz({ points }: Track): number {
  const middleHz = (points[0]!.frequencyHz + points.at(-1)!.frequencyHz) / 2;
  return Math.max(1, Math.round(middleHz / 1000)) * 1000;
}

/** A row for each point. Until it is known which object it is, a track stands as a signal under its own name. */
export function observationsOfTrack(track: Track, station: string): Observation[] {
  const carrierHz = nominalCarrierHz(track);
  return track.points.map(({ time, frequencyHz, sigmaHz, snrDbHz }) => ({
    time,
    station,
    signal: track.name,
    track: track.name,
    dopplerHz: frequencyHz - carrierHz,
    carrierHz,
    ambiguityS: 0,
    snrDbHz: snrDbHz || undefined,
    dopplerSigmaHz: sigmaHz || undefined,
  }));
}

/** Every so many of them, and the last, so that about `count` remain. */
export function thinned<Point>(points: readonly Point[], count: number): Point[] {
  const every = Math.ceil(points.length / count);
  return points.filter((_, k) => k % every === 0 || k === points.length - 1);
}
