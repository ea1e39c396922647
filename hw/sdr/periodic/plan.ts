import { formatDuration } from "../../../src/base/duration.ts";
import { InputError } from "../../../src/base/input_error.ts";
import { LANES } from "../dsp/correlator.ts";
import { powerOfTwoAtLeast } from "../dsp/fourier.ts";
import { DEFAULT_SNAPSHOT_S, type MeasureOptions } from "../stream/measure_options.ts";
import { formatMegahertz, passband, type Tuning } from "../stream/tuning.ts";
import { Replica } from "../waveform/replica.ts";
import {
  MAX_DOPPLER_FRACTION,
  MAX_PERIOD_SAMPLES,
  MIN_PERIOD_SAMPLES,
  searchedRateHzPerS,
  type WaveformSet,
} from "../waveform/waveform.ts";
import { searchGrid, type SearchLayout } from "./acquisition.ts";

/** With the longest period, this bounds the search's memory at 100 MB. */
const MAX_SNAPSHOT_SAMPLES = 2 ** 20;
const MIN_SNAPSHOT_PERIODS = 4;
/** Over more periods, code Doppler would smear the peak between neighbouring Doppler bins. */
const MAX_SEARCHED_PERIODS = 128;
/** The cold search is nearly all the work, so it takes only this share of the snapshot, or this many periods. */
const COLD_SHARE = 1 / 4;
const MIN_COLD_PERIODS = 10;
/** The most correlation values in a cold search for one waveform: some seconds of one core. */
const MAX_SEARCH_VALUES = 2 ** 32;
/** The search keeps the band that holds this share of the power, and samples it this much faster than it must. */
const SEARCHED_POWER_SHARE = 0.85;
const SEARCH_OVERSAMPLING = 1.5;
/** The correlation peak must be narrower than this share of the period, or no delays are left to show the noise. */
const MAX_PEAK_WIDTH = 1 / 64;

export interface PeriodicSettings extends MeasureOptions {
  readonly tuning: Tuning;
  readonly sets: readonly WaveformSet[];
}

/** How one set of waveforms is searched for. */
export interface SearchPlan extends SearchLayout {
  readonly set: WaveformSet;
  readonly replicas: readonly Replica[];
  readonly maxDopplerHz: number;
  readonly coldPeriods: number;
}

export function longestPeriodS({ sets }: PeriodicSettings): number {
  return Math.max(...sets.map(({ periodS }) => periodS));
}

export function snapshotSamples(settings: PeriodicSettings): number {
  const lengthS = Math.max(settings.snapshotS ?? DEFAULT_SNAPSHOT_S, MIN_SNAPSHOT_PERIODS * longestPeriodS(settings));
  return Math.min(MAX_SNAPSHOT_SAMPLES, Math.round(lengthS * settings.tuning.sampleRateHz));
}

/** Throws an InputError for a waveform that this tuning cannot measure. */
export function planSearch(set: WaveformSet, settings: PeriodicSettings): SearchPlan {
  const { tuning, maxDopplerHz = MAX_DOPPLER_FRACTION * set.carrierHz } = settings;
  const periodSamples = set.periodS * tuning.sampleRateHz;
  refuseIf(tuningProblem(set, tuning), set);
  const replicas = set.waveforms.map((waveform) => new Replica(waveform, set, tuning)), typical = replicas[0]!;
  refuseIf(shapeProblem(typical), set);

  const harmonics = typical.harmonicsHolding(SEARCHED_POWER_SHARE);
  const wanted = Math.max(SEARCH_OVERSAMPLING * harmonics, harmonics + 2 * maxDopplerHz * set.periodS);
  const size = powerOfTwoAtLeast(Math.max(MIN_PERIOD_SAMPLES, Math.min(wanted, periodSamples)));
  const periods = Math.floor((snapshotSamples(settings) + 1) / periodSamples);
  const maxPeriods = Math.min(MAX_SEARCHED_PERIODS, periods);
  const coldPeriods = Math.min(maxPeriods, Math.max(MIN_COLD_PERIODS, Math.round(COLD_SHARE * periods)));
  const maxRateHzPerS = searchedRateHzPerS(set.carrierHz, maxDopplerHz);
  const { groups, rates } = searchGrid({ centerHz: 0, reachHz: maxDopplerHz }, { ...set, maxRateHzPerS }, coldPeriods);
  if (groups * LANES * rates * coldPeriods * size > MAX_SEARCH_VALUES) {
    const search = `a search of ±${Math.round(maxDopplerHz)} Hz with a period of ${formatDuration(set.periodS)}`;
    throw new InputError(set.source, `${search} would take too long; lower the maximum Doppler or the sample rate`);
  }
  // Beyond half the searched rate the bins would wrap round and find a signal twice.
  const reachHz = Math.min(maxDopplerHz, (Math.min(size, periodSamples) - LANES) / (2 * set.periodS));
  const layout = { size, maxPeriods, peakWidth: typical.peakWidth(), maxRateHzPerS };
  return { ...layout, set, replicas, maxDopplerHz: reachHz, coldPeriods };
}

function refuseIf(problem: string | undefined, { source }: WaveformSet): void {
  if (problem) throw new InputError(source, problem);
}

function tuningProblem({ carrierHz, periodS }: WaveformSet, tuning: Tuning): string | undefined {
  const { lowHz, highHz } = passband(tuning), periodSamples = Math.round(periodS * tuning.sampleRateHz);
  if (!(carrierHz > lowHz && carrierHz < highHz)) {
    const band = `${formatMegahertz(lowHz)} to ${formatMegahertz(highHz)}`;
    const cure = tuning.format.isComplex ? "check the centre frequency, which is in Hz" : "real samples need their IF";
    return `its carrier, ${formatMegahertz(carrierHz)}, is not inside the sampled band of ${band}; ${cure}`;
  }
  if (periodSamples >= MIN_PERIOD_SAMPLES && periodSamples <= MAX_PERIOD_SAMPLES) return undefined;
  return `its period is ${periodSamples} samples, and must be ${MIN_PERIOD_SAMPLES} to ${MAX_PERIOD_SAMPLES}; ` +
    "check the sample rate, which is in Hz";
}

function shapeProblem(replica: Replica): string | undefined {
  if (!(replica.powerInBand > 0 && replica.peakWidth() < MAX_PEAK_WIDTH)) {
    return "too little of its bandwidth is sampled to measure a delay; a tone or a code of a few chips will not do";
  }
  if (!replica.hasTwinPeak()) return undefined;
  return "two delays fit it equally well; the file must hold one period only, and a linear chirp cannot be measured";
}
