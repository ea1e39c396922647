import { TWO_PI } from "../../../src/astro/constants.ts";
import { type Instant, secondsBetween } from "../../../src/astro/instant.ts";
import type { Detection } from "../stream/look.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";

/** The Doppler rate of the lowest passes changes by about its own size in this time: their distance over their speed. */
export const PASS_TURN_S = 50;
/** A small transmitter's frequency, and its rate, stray by these fractions as it is keyed and warms. */
const KEYING_SHIFT = 5e-8;
const KEYING_DRIFT_PER_S = 2e-8;
/** Its oscillator walks by about this fraction in a second. */
const WALK = 1e-8;
/** What a signal sends, and what measures it, move its apparent centre by about this share of its width. */
const CENTRE_SHARE = 0.05;
/** A measured rate is weighed by Student's t with these degrees of freedom, as a burst may chirp. */
const RATE_FREEDOM = 3;

/** A Kalman filter's state: a frequency and its rate, with their covariance. */
export interface DopplerState {
  readonly time: Instant;
  readonly frequencyHz: number;
  readonly rateHzPerS: number;
  readonly frequencyVariance: number;
  readonly covariance: number;
  readonly rateVariance: number;
}

/** How well a detection follows from a state. */
export interface Innovation {
  readonly sigmas: number;
  /** The log density of its frequency, per hertz, and how much likelier its rate is than one at random. */
  readonly logDensity: number;
}

export function stateOf(detection: Detection): DopplerState {
  const { time, frequencyHz } = detection;
  const frequencyVariance = frequencyNoiseOf(detection);
  const rateVariance = (maxDopplerRateHzPerS(frequencyHz) / 3) ** 2;
  return withRate({ time, frequencyHz, rateHzPerS: 0, frequencyVariance, covariance: 0, rateVariance }, detection);
}

/** The rate walks at random, the faster the steeper the curve is, so what stands still is expected to stay so. */
export function predicted(state: DopplerState, time: Instant): DopplerState {
  const { frequencyHz, rateHzPerS, frequencyVariance, covariance, rateVariance } = state;
  const gapS = secondsBetween(time, state.time);
  const spanS = Math.abs(gapS);
  const rateNoise = (rateHzPerS ** 2 + rateVariance) / PASS_TURN_S / 3;
  return {
    time,
    frequencyHz: frequencyHz + rateHzPerS * gapS,
    rateHzPerS,
    frequencyVariance: frequencyVariance + 2 * covariance * gapS + rateVariance * gapS ** 2 +
      rateNoise * spanS ** 3 / 3 + (WALK * frequencyHz) ** 2 * spanS,
    covariance: covariance + rateVariance * gapS + rateNoise * gapS * spanS / 2,
    rateVariance: rateVariance + rateNoise * spanS,
  };
}

export function innovationOf(prediction: DopplerState, detection: Detection): Innovation {
  const variance = prediction.frequencyVariance + frequencyNoiseOf(detection);
  const sigmas = Math.abs(detection.frequencyHz - prediction.frequencyHz) / Math.sqrt(variance);
  const logDensity = -(sigmas ** 2 + Math.log(TWO_PI * variance)) / 2;
  if (!detection.rate) return { sigmas, logDensity };
  const rateVariance = prediction.rateVariance + rateNoiseOf(detection);
  const squared = (detection.rate.hzPerS - prediction.rateHzPerS) ** 2 / rateVariance;
  const logRateDensity = -((RATE_FREEDOM + 1) * Math.log1p(squared / RATE_FREEDOM) + Math.log(TWO_PI * rateVariance)) /
    2;
  return { sigmas, logDensity: logDensity + logRateDensity + Math.log(maxDopplerRateHzPerS(detection.frequencyHz)) };
}

export function updated(state: DopplerState, detection: Detection): DopplerState {
  const prediction = predicted(state, detection.time);
  const { frequencyVariance, covariance } = prediction;
  const variance = frequencyVariance + frequencyNoiseOf(detection);
  const missHz = detection.frequencyHz - prediction.frequencyHz;
  return withRate(corrected(prediction, [frequencyVariance, covariance], missHz, variance), detection);
}

function withRate(state: DopplerState, detection: Detection): DopplerState {
  if (!detection.rate) return state;
  const miss = detection.rate.hzPerS - state.rateHzPerS;
  const variance = state.rateVariance + rateNoiseOf(detection);
  const widening = Math.max(1, (RATE_FREEDOM + miss ** 2 / variance) / (RATE_FREEDOM + 1));
  return corrected(state, [state.covariance, state.rateVariance], miss, variance * widening);
}

/** One measurement's update, from its covariances with frequency and rate, and its miss with the variance of that. */
function corrected(
  state: DopplerState,
  [withFrequency, withRate]: readonly [number, number],
  miss: number,
  variance: number,
): DopplerState {
  return {
    time: state.time,
    frequencyHz: state.frequencyHz + withFrequency * miss / variance,
    rateHzPerS: state.rateHzPerS + withRate * miss / variance,
    frequencyVariance: state.frequencyVariance - withFrequency ** 2 / variance,
    covariance: state.covariance - withFrequency * withRate / variance,
    rateVariance: state.rateVariance - withRate ** 2 / variance,
  };
}

function frequencyNoiseOf({ sigmaHz, widthHz, frequencyHz }: Detection): number {
  return sigmaHz ** 2 + (CENTRE_SHARE * widthHz) ** 2 + (KEYING_SHIFT * frequencyHz) ** 2;
}

function rateNoiseOf({ rate, frequencyHz }: Detection): number {
  return rate!.sigmaHzPerS ** 2 + (KEYING_DRIFT_PER_S * frequencyHz) ** 2;
}
