/** What is taken off the stations' times and levels. */
import { type Instant, secondsBetween } from "../../astro/instant.ts";
import type { ShapedTrack } from "./shape.ts";

export interface ClockReading {
  /** The clock minus true time. */
  readonly offsetS: number;
  readonly sigmaS: number;
  /** Whether it is a hundred times likelier to be wrong than sound. Only then is it corrected. */
  readonly isWrong: boolean;
}

/** A clock keeps its offset until it is set, as by an owner who has been told that it is wrong. */
export interface ClockSpell extends ClockReading {
  /** By the clock itself. The first spell has no start. */
  readonly start?: Instant;
}

/** By station. */
export interface Calibration {
  /** In time order. */
  readonly clocks: ReadonlyMap<string, readonly ClockSpell[]>;
  readonly oscillatorsMps: ReadonlyMap<string, number>;
}

/** What is taken off one track. */
export interface Correction {
  readonly clockS: number;
  readonly oscillatorMps: number;
}

export function spellOf({ station, shape }: ShapedTrack, { clocks }: Calibration): ClockSpell | undefined {
  return clocks.get(station)?.findLast(({ start }) => !start || secondsBetween(shape.start, start) >= 0);
}

export function correctionOf(track: ShapedTrack, calibration: Calibration): Correction {
  const spell = spellOf(track, calibration);
  return {
    clockS: spell?.isWrong ? spell.offsetS : 0,
    oscillatorMps: calibration.oscillatorsMps.get(track.station) ?? 0,
  };
}
