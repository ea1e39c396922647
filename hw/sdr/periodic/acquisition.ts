import { type ComplexArray, shiftFrequency } from "../dsp/complex.ts";
import { Correlator, LANES, type PowerSummary, type TunedBlock } from "../dsp/correlator.ts";
import { parabolaPeak } from "../dsp/peak.ts";
import { Resampler } from "../dsp/resampler.ts";
import type { Replica } from "../waveform/replica.ts";
import { type Carrier, dopplerCycles, type SignalState, type Timebase } from "../waveform/signal_state.ts";

/** Doppler bins are half the width of a period's response, so a signal between two loses at most 0.9 dB. */
const BINS_PER_HARMONIC = 2;
const RESAMPLER_LOBES = 4;
/** The correlation peak is taken to reach this many of its half-widths to each side. */
const PEAK_REACH = 4;

export interface DopplerWindow {
  readonly centerHz: number;
  readonly reachHz: number;
}

/** The strongest cell of a search. */
export interface Candidate {
  readonly replica: Replica;
  readonly state: SignalState;
  /** Its power over the mean power of the other delays. */
  readonly contrast: number;
  /** The periods summed, and as how many independent looks they count against interference. */
  readonly periods: number;
  readonly looks: number;
  /** How many cells were searched for this waveform. */
  readonly cells: number;
}

export interface SearchLayout {
  /** The delays searched in a period: a power of two. */
  readonly size: number;
  readonly maxPeriods: number;
  /** The half-width of the correlation peak, in periods. */
  readonly peakWidth: number;
  readonly maxRateHzPerS: number;
}

/** The Doppler bins and rates to try, in groups of as many neighbouring bins as the correlator has lanes. */
export function searchGrid(
  window: DopplerWindow,
  { periodS, maxRateHzPerS }: { readonly periodS: number; readonly maxRateHzPerS: number },
  periods: number,
): { readonly groups: number; readonly rates: number; readonly binHz: number; readonly rateStepHzPerS: number } {
  const binHz = 1 / (BINS_PER_HARMONIC * periodS);
  // A rate half a step wrong is a quarter of a bin off at each end of the snapshot.
  const rateStepHzPerS = binHz / (periods * periodS);
  const rates = 2 * Math.round(maxRateHzPerS / rateStepHzPerS) + 1;
  return { groups: Math.max(1, Math.ceil(2 * window.reachHz / (binHz * LANES))), rates, binHz, rateStepHzPerS };
}

/**
 * The search over delay, Doppler and Doppler rate for waveforms of one carrier and period. Each period is correlated
 * by itself and the powers are summed, so data that flips the sign does little harm.
 */
export class Acquisition {
  readonly #correlator: Correlator;
  readonly #codes = new Map<Replica, Float32Array>();
  #resampler?: Resampler;
  #timebase!: Timebase;
  #periods = 0;

  constructor(private readonly layout: SearchLayout) {
    this.#correlator = new Correlator(layout.size, layout.maxPeriods);
  }

  /** Takes in a snapshot, with the carrier moved to zero and a whole number of samples to the period. */
  load(samples: ComplexArray, timebase: Timebase, scratch: ComplexArray): void {
    const { size, maxPeriods } = this.layout, periodSamples = timebase.periodS * timebase.sampleRateHz;
    this.#timebase = timebase;
    this.#periods = Math.min(maxPeriods, Math.floor((samples.length / 2 + 1) / periodSamples));
    const centred = scratch.subarray(0, samples.length);
    centred.set(samples);
    if (timebase.offsetHz !== 0) shiftFrequency(centred, -timebase.offsetHz / timebase.sampleRateHz);
    this.#resampler ??= new Resampler(periodSamples / size, RESAMPLER_LOBES);
    this.#resampler.resample(centred, this.#correlator.samples.subarray(0, 2 * size * this.#periods));
  }

  /** The best cell for each replica, in their order, from at most `maxPeriods` in the middle of the snapshot. */
  find(replicas: readonly Replica[], window: DopplerWindow, maxPeriods = Infinity): Candidate[] {
    const periods = Math.min(maxPeriods, this.#periods);
    const { groups, rates, binHz, rateStepHzPerS } = searchGrid(window, { ...this.#timebase, ...this.layout }, periods);
    const best: Candidate[] = [], cells = groups * rates * LANES * this.layout.size;
    for (let k = 0; k < groups * rates; k++) {
      const group = {
        dopplerHz: window.centerHz + (k % groups - (groups - 1) / 2) * LANES * binHz,
        dopplerRateHzPerS: (Math.floor(k / groups) - (rates - 1) / 2) * rateStepHzPerS,
      };
      const laneHz = (lane: number): number => group.dopplerHz + (lane - (LANES - 1) / 2) * binHz;
      const blocks = this.#tune(periods, group, laneHz);
      replicas.forEach((replica, index) => {
        this.#correlator.correlate(this.#codeOf(replica), blocks).forEach((summary, lane) => {
          const { delay, contrast, looks } = this.#weighPeak(summary, lane, periods);
          if (best[index] && best[index].contrast >= contrast) return;
          const codePhase = -delay / this.layout.size - this.#timebase.startS / this.#timebase.periodS;
          const state = { ...group, dopplerHz: laneHz(lane), codePhase };
          best[index] = { replica, state, contrast, looks, periods, cells };
        });
      });
    }
    return best;
  }

  /** Tunes the middle periods to a group of bins, and says how far code Doppler has delayed each. */
  #tune(periods: number, group: Carrier, laneHz: (lane: number) => number): TunedBlock[] {
    const { startS, periodS, carrierHz } = this.#timebase, size = this.layout.size;
    return Array.from({ length: periods }, (_, index) => {
      const block = index + Math.floor((this.#periods - periods) / 2), timeS = startS + (block + 0.5) * periodS;
      this.#correlator.tune(block, (lane) => (laneHz(lane) + group.dopplerRateHzPerS * timeS) * periodS / size);
      return { block, shift: Math.round(-dopplerCycles(group, timeS) / carrierHz / periodS * size) };
    });
  }

  #codeOf(replica: Replica): Float32Array {
    let code = this.#codes.get(replica);
    if (!code) this.#codes.set(replica, code = this.#correlator.prepareCode(replica.sampled(this.layout.size)));
    return code;
  }

  /** Holds a lane's peak against its other delays, which measure the noise whatever its level and spectrum. */
  #weighPeak(summary: PowerSummary, lane: number, periods: number): { delay: number; contrast: number; looks: number } {
    const { size, peakWidth } = this.layout, reach = Math.min(size / 4, Math.ceil(PEAK_REACH * peakWidth * size));
    const powerAt = (offset: number): number => this.#correlator.powerAt(lane, summary.highestAt + offset);
    let { sum, sumOfSquares } = summary;
    for (let offset = -reach; offset <= reach; offset++) {
      sum -= powerAt(offset);
      sumOfSquares -= powerAt(offset) ** 2;
    }
    const others = size - 2 * reach - 1, mean = sum / others;
    const contrast = mean > 0 ? summary.highest / mean : 0;
    // Another signal's cross-correlation is the same in every period and does not average out. It shows as more
    // spread among the delays than noise would have, and then the periods count as fewer looks.
    const looks = Math.min(periods, Math.max(1, mean ** 2 / (sumOfSquares / others - mean ** 2)));
    const delay = summary.highestAt + parabolaPeak(powerAt(-1) ** 0.5, powerAt(0) ** 0.5, powerAt(1) ** 0.5);
    return { delay, contrast, looks };
  }
}
