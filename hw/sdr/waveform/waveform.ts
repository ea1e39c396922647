import { SPEED_OF_LIGHT_MPS } from "../../../src/astro/constants.ts";
import type { Instant } from "../../../src/astro/instant.ts";
import { wrapPositive } from "../../../src/astro/wrap.ts";
import { type Complex, type ComplexArray, elementOf, phasor, scaled, times, ZERO } from "../dsp/complex.ts";
import { fourier, sinc } from "../dsp/fourier.ts";

/** The fewest and the most samples in one period, in a file or at a receiver's rate. */
export const MIN_PERIOD_SAMPLES = 32;
export const MAX_PERIOD_SAMPLES = 2 ** 18;

/** The most by which orbital motion and a cheap oscillator together change a frequency, as a fraction of it. */
export const MAX_DOPPLER_FRACTION = 35e-6;
/** The range acceleration overhead at a height of 300 km. */
const MAX_ACCELERATION_MPS2 = 200;

/** A signal that could sweep from the middle of the search band to its edge faster than this is not sought. */
const MIN_SWEEP_S = 10;

/** One period of a signal. Data may flip its sign where a period starts. Plain data, so it crosses to a worker. */
export interface Waveform {
  readonly signal: string;
  readonly values: ComplexArray;
  /** `chips` are rectangular pulses; `samples` are points on a curve with no higher frequency than they can hold. */
  readonly shape: "chips" | "samples";
}

/** Waveforms that share a carrier and a period, and so are searched together. */
export interface WaveformSet {
  readonly kind: "periodic";
  /** What the user called it, for messages. */
  readonly source: string;
  readonly carrierHz: number;
  readonly periodS: number;
  readonly waveforms: readonly Waveform[];
}

export function maxDopplerRateHzPerS(carrierHz: number): number {
  return carrierHz * MAX_ACCELERATION_MPS2 / SPEED_OF_LIGHT_MPS;
}

/** How far to each side the Doppler rate is searched. A narrow search in Doppler is for a slow transmitter. */
export function searchedRateHzPerS(carrierHz: number, maxDopplerHz: number): number {
  return Math.min(maxDopplerRateHzPerS(carrierHz), maxDopplerHz / MIN_SWEEP_S);
}

/** The waveform's Fourier series: the amplitude of each whole number of cycles per period. */
export function harmonicsOf({ values, shape }: Waveform): (harmonic: number) => Complex {
  const count = values.length / 2, spectrum = fourier(values);
  return (harmonic) => {
    const bin = scaled(elementOf(spectrum, wrapPositive(harmonic, count)), 1 / count);
    if (shape === "samples") return 2 * Math.abs(harmonic) < count ? bin : ZERO;
    return times(bin, scaled(phasor(-harmonic / (2 * count)), sinc(harmonic / count)));
  };
}

/**
 * How far `time` is into a period, from 0 to 1, counting periods from the start of GPS time. It is worked in whole
 * femtoseconds, because the nearest double to 1 ms would by now be 8 m out.
 */
export function periodFraction(time: Instant, periodS: number): number {
  const periodFs = BigInt(Math.round(periodS * 1e15));
  const timeFs = BigInt(time.gpsSecond) * 10n ** 15n + BigInt(time.nanosecond) * 10n ** 6n;
  return wrapPositive(Number(timeFs % periodFs) / Number(periodFs), 1);
}
