import { TWO_PI } from "../../../src/astro/constants.ts";
import { cross, dot, scale, type Vector3 } from "../../../src/astro/vector.ts";
import { type Complex, cyclesOf, phasor, power, times } from "../dsp/complex.ts";
import { scanForPeak } from "../dsp/peak.ts";
import { sumOf } from "../dsp/sum.ts";
import { type Carrier, dopplerCycles, type Timebase } from "../waveform/signal_state.ts";
import { maxDopplerRateHzPerS } from "../waveform/waveform.ts";
import type { Period } from "./despread.ts";
import { type PeriodSum, retuned, strengthOf, sumPeriod } from "./period_sums.ts";

/** How far from the search's bin the carrier is sought, and in what steps, in cycles per period. */
const SCAN_REACH = 1.25;
const SCAN_STEP = 1 / 6;
/** The phase is followed across periods only where its square has this much energy over the noise density. */
const MIN_SQUARED_SNR = 16;
/** Squared phases repeat every half cycle per period. The rough fit must put the rivals this many sigmas away. */
const MIN_SIGMAS_TO_ALIAS = 8;
/** The fine fit looks this many of the rough fit's sigmas to each side. */
const FINE_REACH_SIGMAS = 5;
/** A steady carrier leaves at most this share of its power in quadrature. */
const MAX_QUADRATURE_SHARE = 0.05;
const FIT_STEPS = 3;

export interface CarrierFit {
  readonly change: Carrier;
  /** The standard deviation of the Doppler at a time. */
  sigmaHzAt(timeS: number): number;
}

/**
 * What the carrier lacks in despread periods. It is fitted to the phase across the whole snapshot where that can be
 * followed, and otherwise to the phase within each period, which is far less exact but needs no steady carrier.
 */
export function fitCarrier(periods: readonly Period[], timebase: Timebase, rateSoFarHzPerS: number): CarrierFit {
  const rough = fitWithinPeriods(periods, timebase);
  const tuned = retuned(periods, rough.change), { noise, snr } = strengthOf(tuned), periodSnr = snr / periods.length;
  const canFollow = snr * periodSnr / (4 * periodSnr + 2) >= MIN_SQUARED_SNR && periods.length >= 3 &&
    MIN_SIGMAS_TO_ALIAS * rough.sigmaHzAt(0) < 1 / (2 * timebase.periodS);
  if (!canFollow) return rough;
  const sums = tuned.map(sumPeriod);
  const start = searchSquaredPhase(sums, FINE_REACH_SIGMAS * rough.sigmaHzAt(0), timebase, rateSoFarHzPerS);
  const fine = fitAcrossPeriods(sums, start, { noise, snr, rateSoFarHzPerS, carrierHz: timebase.carrierHz });
  if (!fine) return rough;
  return { ...fine, change: { ...fine.change, dopplerHz: fine.change.dopplerHz + rough.change.dopplerHz } };
}

function fitWithinPeriods(periods: readonly Period[], { periodS, carrierHz }: Timebase): CarrierFit {
  const powerAt = (dopplerHz: number): number =>
    sumOf(periods, (period) => power(turnedSum(period, { dopplerHz, dopplerRateHzPerS: 0 }, 1)));
  const dopplerHz = scanForPeak(powerAt, SCAN_REACH / periodS, SCAN_STEP / periodS);
  const change = { dopplerHz, dopplerRateHzPerS: 0 };
  const snr = Math.max(1, strengthOf(retuned(periods, change)).snr);
  const spreadS2 = sumOf(periods, spreadOf) / sumOf(periods.flat(), (segment) => segment.energy);
  const sigmaHz = Math.sqrt((1 + periods.length / snr) / (2 * snr * spreadS2)) / TWO_PI;
  return { change, sigmaHzAt: (timeS) => Math.hypot(sigmaHz, timeS * maxDopplerRateHzPerS(carrierHz)) };
}

function spreadOf(period: Period): number {
  const meanS = sumPeriod(period).timeS;
  return sumOf(period, ({ energy, timeS }) => energy * (timeS - meanS) ** 2);
}

/**
 * The sum of the correlations with a carrier taken off, or of their squares, in which data has no sign. It is the inner
 * loop of both scans, and so is written out to allocate nothing.
 */
function turnedSum(parts: readonly PeriodSum[], carrier: Carrier, exponent: 1 | 2): Complex {
  let sumRe = 0, sumIm = 0;
  for (const { prompt, timeS } of parts) {
    const angleRad = TWO_PI * dopplerCycles(carrier, timeS), cos = Math.cos(angleRad), sin = Math.sin(angleRad);
    const re = prompt.re * cos + prompt.im * sin, im = prompt.im * cos - prompt.re * sin;
    sumRe += exponent === 1 ? re : re * re - im * im;
    sumIm += exponent === 1 ? im : 2 * re * im;
  }
  return { re: sumRe, im: sumIm };
}

function searchSquaredPhase(
  sums: readonly PeriodSum[],
  reachHz: number,
  { periodS, carrierHz }: Timebase,
  rateSoFarHzPerS: number,
): Carrier {
  const durationS = sums.at(-1)!.timeS - sums[0]!.timeS, rateStep = 1 / durationS ** 2;
  const rates = Math.round(maxDopplerRateHzPerS(carrierHz) / rateStep);
  let best = { dopplerHz: 0, dopplerRateHzPerS: 0 }, bestPower = 0;
  for (let k = -rates; k <= rates; k++) {
    const dopplerRateHzPerS = k * rateStep - rateSoFarHzPerS;
    const powerAt = (dopplerHz: number): number => power(turnedSum(sums, { dopplerHz, dopplerRateHzPerS }, 2));
    const dopplerHz = scanForPeak(powerAt, Math.min(reachHz, 1 / (4 * periodS)), 1 / (6 * durationS));
    if (powerAt(dopplerHz) > bestPower) [best, bestPower] = [{ dopplerHz, dopplerRateHzPerS }, powerAt(dopplerHz)];
  }
  return best;
}

interface FitContext {
  readonly noise: number;
  readonly snr: number;
  readonly carrierHz: number;
  readonly rateSoFarHzPerS: number;
}

/** Least squares for phase, frequency and rate, each period taking the sign that suits it. Undefined for a misfit. */
function fitAcrossPeriods(sums: readonly PeriodSum[], start: Carrier, context: FitContext): CarrierFit | undefined {
  const { noise, snr, carrierHz, rateSoFarHzPerS } = context, energy = sumOf(sums, (sum) => sum.energy);
  const amplitude = Math.sqrt(snr * noise / energy), weightPerEnergy = 2 * TWO_PI ** 2 * snr / energy;
  // A short snapshot cannot tell the rate, so it is held to what orbits allow.
  const rateWeight = maxDopplerRateHzPerS(carrierHz) ** -2;
  const basisOf = ({ timeS }: PeriodSum): Vector3 => [1, timeS, timeS ** 2 / 2];
  const vectorOf = (element: (index: number) => number): Vector3 => [element(0), element(1), element(2)];
  const [phaseRow, frequencyRow, rateRow] = inverse([0, 1, 2].map((i) =>
    vectorOf((j) => {
      const prior = i === 2 && j === 2 ? rateWeight : 0;
      return prior + sumOf(sums, (sum) => weightPerEnergy * sum.energy * basisOf(sum)[i]! * basisOf(sum)[j]!);
    })
  ));

  let change = start, cycles = cyclesOf(turnedSum(sums, start, 2)) / 2;
  const quadratureOf = ({ prompt, timeS }: PeriodSum): number => {
    const { re, im } = times(prompt, phasor(-cycles - dopplerCycles(change, timeS)));
    return Math.sign(re) * im;
  };
  for (let step = 0; step < FIT_STEPS; step++) {
    const pull = vectorOf((i) => {
      const prior = i === 2 ? -rateWeight * (rateSoFarHzPerS + change.dopplerRateHzPerS) : 0;
      return prior +
        sumOf(sums, (sum) => weightPerEnergy * quadratureOf(sum) / (TWO_PI * amplitude) * basisOf(sum)[i]!);
    });
    cycles += dot(phaseRow, pull);
    change = {
      dopplerHz: change.dopplerHz + dot(frequencyRow, pull),
      dopplerRateHzPerS: change.dopplerRateHzPerS + dot(rateRow, pull),
    };
  }

  const misfit = sumOf(sums, (sum) => 2 * quadratureOf(sum) ** 2 / (sum.energy * noise));
  if (misfit > sums.length + 4 * Math.sqrt(2 * sums.length) + 2 * MAX_QUADRATURE_SHARE * snr) return undefined;
  const inflation = Math.max(1, misfit / sums.length) * (1 + sums.length / (2 * snr));
  const varianceAt = (timeS: number): number => frequencyRow[1] + 2 * timeS * frequencyRow[2] + timeS ** 2 * rateRow[2];
  return { change, sigmaHzAt: (timeS) => Math.sqrt(inflation * varianceAt(timeS)) };
}

/** Of a symmetric 3 × 3 matrix. */
function inverse(rows: readonly Vector3[]): [Vector3, Vector3, Vector3] {
  const [a, b, c] = rows as [Vector3, Vector3, Vector3], factor = 1 / dot(a, cross(b, c));
  return [scale(cross(b, c), factor), scale(cross(c, a), factor), scale(cross(a, b), factor)];
}
