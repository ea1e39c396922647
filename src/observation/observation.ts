import { SPEED_OF_LIGHT_MPS } from "../astro/constants.ts";
import type { Instant } from "../astro/instant.ts";
import type { Vector3 } from "../astro/vector.ts";
import { wrapPositive } from "../astro/wrap.ts";

/** What one station measured of one signal at one moment. A missing value is undefined, never 0. */
export interface Observation {
  /** The receiver's time tag. True time is this minus `clockBiasS`. */
  readonly time: Instant;
  readonly station: string;
  readonly signal: string;
  /** The unbroken hearing that it is part of. Where the transmitter has no name, `signal` is this too. */
  readonly track?: string;
  /** Known only modulo c × `ambiguityS`. */
  readonly pseudorangeM?: number;
  /** Positive when approaching. It is usable only with `carrierHz`. */
  readonly dopplerHz?: number;
  /** The nominal carrier. */
  readonly carrierHz?: number;
  /** The signal's period; 0 where the range is whole. */
  readonly ambiguityS: number;
  /** Receiver clock minus true time. */
  readonly clockBiasS?: number;
  /** The rate of `clockBiasS`, in seconds per second. */
  readonly clockDrift?: number;
  readonly snrDbHz?: number;
  readonly pseudorangeSigmaM?: number;
  readonly dopplerSigmaHz?: number;
}

/** Earth-fixed (WGS 84) antenna positions in metres, by station name. */
export type Stations = ReadonlyMap<string, Vector3>;

/** The longest station or signal name, in UTF-16 code units. */
export const MAX_NAME_LENGTH = 64;
/** The most stations and signals in one run or one network. */
export const MAX_STATIONS = 1000;
export const MAX_SIGNALS = 1000;

/** The rate of the pseudo-range, both clocks' drift included. */
export function dopplerToRangeRateMps(dopplerHz: number, carrierHz: number): number {
  return -SPEED_OF_LIGHT_MPS * dopplerHz / carrierHz;
}

export function rangeRateToDopplerHz(rateMps: number, carrierHz: number): number {
  return -rateMps * carrierHz / SPEED_OF_LIGHT_MPS;
}

export function isCarrier(carrierHz: number | undefined): carrierHz is number {
  return carrierHz! > 0 && carrierHz! < Infinity;
}

/** The observation's Doppler as the rate of its pseudo-range, where it has one. */
export function pseudorangeRateMps({ dopplerHz, carrierHz }: Observation): number | undefined {
  return dopplerHz !== undefined && isCarrier(carrierHz) ? dopplerToRangeRateMps(dopplerHz, carrierHz) : undefined;
}

/** The observation as it would be if the signal repeated every `ambiguityS`. */
export function withAmbiguity(observation: Observation, ambiguityS: number): Observation {
  const { pseudorangeM } = observation;
  const wrappedM = pseudorangeM === undefined ? undefined : wrapPositive(pseudorangeM, SPEED_OF_LIGHT_MPS * ambiguityS);
  return { ...observation, pseudorangeM: wrappedM, ambiguityS };
}

/** Whether what is known modulo `periodS` is also known modulo `ofS`. A period of 0 is endless. */
export function isMultipleOfPeriod(periodS: number, ofS: number): boolean {
  const ratio = periodS / ofS;
  return periodS === 0 || (ratio > 0.5 && Math.abs(ratio - Math.round(ratio)) < 1e-9);
}

/** The period modulo which the most of these ranges are known; of two as good, the longer. */
export function commonPeriodS(periodsS: readonly number[]): number | undefined {
  const served = (ofS: number): number => periodsS.filter((periodS) => isMultipleOfPeriod(periodS, ofS)).length;
  return [...new Set(periodsS)].map((periodS) => ({ periodS, served: served(periodS) }))
    .sort((a, b) => b.served - a.served || (b.periodS || Infinity) - (a.periodS || Infinity))[0]?.periodS;
}
